"""What level and pressure studies share: a real valve, over a range of loads."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, cast

from freqdesign import units
from freqdesign.design.assessment import assess
from freqdesign.design.limits import Limit, at_least, at_most
from freqdesign.design.trims.installed import InstalledCharacteristic
from freqdesign.design.trims.ranking import TrimDesign, design_trim
from freqdesign.errors import InputError
from freqdesign.formatting import limit_text, number, sentence
from freqdesign.models.cascade import FlowLoop
from freqdesign.models.operating_point import Cascade, LoadPoint, Meter
from freqdesign.models.valves.actuator import Actuator
from freqdesign.models.valves.valve import ControlValve, Valve
from freqdesign.results import Table
from freqdesign.schema.amounts import Amount
from freqdesign.schema.keys import Section, described
from freqdesign.simulation.nonlinear.stepper import Secondary, Steady
from freqdesign.studies import cascade, valve_range
from freqdesign.studies.advice import LoopAdvice
from freqdesign.studies.judge import Duty, Point
from freqdesign.studies.loop import LoopCheck, LoopStudy
from freqdesign.studies.mends import ROOM, Mend, Remedy
from freqdesign.studies.passing import Family
from freqdesign.studies.real_plant import RealPlant
from freqdesign.systems.transfer import Transfer

_CAPACITY_LIMITS = ("valve_capacity", "load_step")
#: With one load listed, the valve's gain is also looked at down to this share of it.
_TURNDOWN = 0.2


class HardwareStudy(LoopStudy):
    """A loop whose valve must pass its loads. Loads are shares of the full flow."""

    inner: Section[FlowLoop | None] = described(
        "The flow loop that the controller sets, in a cascade", default=None
    )

    def files(self) -> tuple[Path, ...]:
        return *super().files(), *([Path(self._valve.trim_file)] if self._valve.trim_file else [])

    def resonances(self) -> dict[str, float]:
        return self._valve.resonances()

    def assumptions(self) -> tuple[str, ...]:
        valve = self._valve
        if not self._loads() or valve.given("rangeability"):
            return super().assumptions()
        taken = f"The valve's rangeability is taken as {number(valve.rangeability)}:1."
        return *super().assumptions(), taken

    @property
    @abstractmethod
    def _valve(self) -> ControlValve: ...

    @abstractmethod
    def _loads(self) -> list[float]:
        """The loads that are checked, rising; none if no flow is stated."""

    @abstractmethod
    def _load_point(self, size: float, load: float) -> LoadPoint:
        """The loop at a load, with a surface area in m² or a volume in m³."""

    @property
    def _inner(self) -> FlowLoop | None:
        return self.inner

    @abstractmethod
    def _inner_span(self, inner: FlowLoop) -> float:
        """The span of the inner sensor, in the unit of the loads' flows."""

    @abstractmethod
    def _valve_regulation(self, load: float) -> float:
        """The part of the self-regulation Z that acts through the control valve, at a load."""

    def _meter(self, load: float) -> Meter | None:
        if self.inner is None:
            return None
        sensor = self.inner.sensor.transfer() / self._inner_span(self.inner)
        return Meter(sensor, self._valve_regulation(load))

    def _cascaded(self, point: Point, load: float, span: float) -> Point:
        """The point with any inner loop closed round its valve. `span` is the outer sensor's."""
        if self.inner is None or (meter := self._meter(load)) is None:
            return point
        valve = cast(Transfer, point.plant.valve) * span
        return point.under(Cascade(self.inner.controller.transfer(), valve, meter, span))

    def _point_of(self, found: LoadPoint) -> Point:
        """A load, found for a size of 1, under the trim that is fitted and any inner loop."""
        plant = found.parts(self._valve.characteristic.slope(found.fraction))
        point = Point(plant, found.capacity, found.self_regulation)
        return self._cascaded(point, found.load, found.span)

    def _metered_point(self, size: float, load: float) -> LoadPoint:
        """`_load_point`, for the loop that the trim bears on: in a cascade, the inner one."""
        return replace(self._load_point(size, load), meter=self._meter(load))

    def _span_limit(self, flows: dict[str, float]) -> tuple[Limit, ...]:
        """An inner loop cannot ask for a flow above its span. The flows are by name."""
        if self.inner is None or not flows:
            return ()
        name = max(flows, key=flows.__getitem__)
        in_use = flows[name] / self._inner_span(self.inner)
        return (at_most(cascade.SPAN, in_use, 1.0, units.PERCENT, name),)

    @property
    def _actuator(self) -> Actuator:
        return self._valve

    def _real(
        self, steady: Callable[[float], Steady | None], flows: Mapping[str, float], full: float
    ) -> RealPlant:
        """The real plant at these `flows` by name, where 100 % load is the flow `full`."""
        highest = full * max(self.require.highest_load or 0.0, *self._loads())
        return RealPlant(steady, flows, highest, self._valve)

    def _wired(self, steady: Steady | None, **parts: Any) -> Steady | None:
        if inner := self.inner:
            controller = inner.controller.transfer(), inner.controller.scan_time
            parts["inner"] = Secondary(
                *controller, inner.sensor.transfer(), self._inner_span(inner)
            )
        return super()._wired(steady, **parts)

    def _step_assumptions(self) -> Iterator[str]:
        yield from super()._step_assumptions()
        if len(self._loads()) > 1:
            yield "The step is tried at each load, and ends within the highest if it can."

    def _output_at(self, load: float, error: float) -> float:
        """The output that holds a load with a standing `error` in SI, which opens the valve.

        It is NaN if the variable cannot stray so far.
        """
        flow, fraction = self._flow_and_opening(load, error)
        if self.inner:
            return flow / self._inner_span(self.inner)
        return math.nan if math.isnan(flow) else self._valve.characteristic.lift(min(fraction, 1))

    def _flow_and_opening(self, load: float, error: float) -> tuple[float, float]:
        """The flow at that load and error, and the share of the flow coefficient that passes it."""
        point = self._load_point(1.0, load)
        return point.flow, point.fraction

    def _coefficient_needed(self, in_use: float) -> float:
        """The share of the flow coefficient that passes this share of the wide-open flow."""
        return in_use

    def _valve_limits(self, points: list[LoadPoint]) -> tuple[Limit, ...]:
        """The valve must pass the highest load and a stated step, and control at most loads."""
        highest = self.require.highest_load or points[-1].load
        passed = [point for point in points if point.load < highest]
        passed += [point for point in points if point.load == highest] or [
            self._load_point(1.0, highest)
        ]
        fullest = max(passed, key=lambda point: point.flow / point.wide_open_flow)
        named = len(points) > 1 or highest != 1
        in_use = fullest.flow / fullest.wide_open_flow
        middle = sorted(points, key=lambda point: point.fraction)[len(points) // 2]
        least = valve_range.least_fraction(self._valve)
        limits = [at_most("valve_capacity", in_use, 1.0, units.PERCENT, fullest.name * named)]
        limits += [
            at_least("rangeability", middle.fraction, least, units.PERCENT, middle.name * named)
        ]
        flows = {point.name: point.flow for point in passed}
        if self._step_counts:
            limits.append(self._step_capacity(points[0]))
            flows["the flow after the step"] = points[0].flow + abs(self._load().size)
        return *limits, *self._span_limit(flows)

    def _step_capacity(self, start: LoadPoint) -> Limit:
        """Whether the valve can match the load step, made upwards from a load."""
        flow = start.flow + abs(self._load().size)
        try:
            in_use = flow / self._load_point(1.0, start.load * flow / start.flow).wide_open_flow
        except InputError:  # the pressures themselves give out before that load
            in_use = math.inf
        where = start.name if len(self._loads()) > 1 else ""
        return at_most("load_step", in_use, 1.0, units.PERCENT, where)


@dataclass(frozen=True)
class HardwareCheck(LoopCheck):
    """The outcome of a level or pressure study."""

    study: HardwareStudy

    @cached_property
    def wide_open_load(self) -> float | None:
        """The share of full load at which the valve runs out of capacity; None if it never does."""
        loads, highest = self.study._loads(), self.study.require.highest_load or 0.0
        point_at = partial(self.study._load_point, 1.0)
        return valve_range.wide_open_load(point_at, max(1.0, highest, *loads)) if loads else None

    @cached_property
    def installed(self) -> InstalledCharacteristic | None:
        """The valve's lift and installed gain at each load; None if no flow is stated."""
        study = self.study
        if not (loads := study._loads()):
            return None
        point_at, trim = partial(study._load_point, self._duty.size), study._valve.characteristic
        terms = self._duty.load.dimension, point_at, self._last_load()
        return InstalledCharacteristic(tuple(loads), trim, *terms).in_units(study.units)

    def _last_load(self) -> float:
        """Where the installed curve ends: wide open, unless the pressures are unknown so far."""
        found = self.wide_open_load
        return found * (1 - 1e-4) if found else max(1.0, *self.study._loads())

    @property
    def _at_valve(self) -> Duty:
        """The loop whose controller moves the valve."""
        return self._duty.inner or self._duty

    def _trim_tables(self, trims: TrimDesign | None) -> tuple[Table, ...]:
        tables = trims.tables(self.study.units) if trims else ()
        whose = " (bands of the inner controller)" if self.inner else ""
        return tuple(replace(each, title=each.title + whose) for each in tables)

    def _trims(self, flow_dimension: units.Dimension) -> TrimDesign:
        study, duty = self.study, self._at_valve
        point_at = partial(study._metered_point, self._duty.size)
        design = design_trim(
            point_at,
            study._loads(),
            study._valve,
            duty.controller,
            duty.requirement,
            flow_dimension,
        )
        return design.in_units(study.units)

    @abstractmethod
    def _ranked_trims(self) -> TrimDesign | None:
        """The ranking of trims, if the study lists loads."""

    def _advising(self, family: Family) -> LoopAdvice:
        advice = super()._advising(family)
        if isinstance(advice, cascade.InnerAdvice):
            return advice
        return _ValveAdvice(**vars(advice), check=self)

    def _warnings(self) -> Iterator[str]:
        yield from super()._warnings()
        study, installed = self.study, self.installed
        if installed is None:
            return
        points = [row.point for row in installed.rows]
        yield from valve_range.valve_warnings(study._valve, points, self.wide_open_load)
        yield from valve_range.installed_warnings(study._valve, installed.rows)
        yield from self._offset_warnings(installed)
        if self.passed and any(point.installed for point in points):
            yield from self._unlisted_load_warnings(installed)
        if study._step_counts or len(points) == 1:
            yield from self._step_warnings(points)

    def _offset_warnings(self, installed: InstalledCharacteristic) -> Iterator[str]:
        """Without reset, only a standing error moves the output from one load to another."""
        study, duty = self.study, self._duty
        loads = [row.point.load for row in installed.rows if row.lift is not None]
        if duty.controller.integrators or len(loads) < 2 or not self.passed:
            return
        room = study._room()
        ends = study._output_at(loads[0], -room), study._output_at(loads[-1], room)
        needed, reach = ends[1] - ends[0], duty.gain * 2 * room / duty.load.span
        if needed > reach * (1 + 1e-9):
            yield (
                f"With no reset, the {duty.load.variable} moves the output by only "
                f"{number(100 * reach, '%', 3)} within its span and limits, and the listed loads "
                f"need {number(100 * needed, '%', 3)}. Add reset or narrow the band, unless the "
                "bias is set again for each load."
            )

    def _unlisted_load_warnings(self, installed: InstalledCharacteristic) -> Iterator[str]:
        """An installed gain may peak between the listed loads, or below a lone one."""
        loads, duty = installed.loads, self._at_valve
        lowest = loads[0] * (_TURNDOWN if len(loads) == 1 else 1.0)
        others = installed._rows_at([lowest + (loads[-1] - lowest) * n / 16 for n in range(16)])
        steepest = max(others, key=lambda row: row.gain)
        if steepest.gain <= max(row.gain for row in installed.rows) * 1.001:
            return
        point = self.study._metered_point(self._duty.size, steepest.point.load)
        loop = point.loop(duty.controller * duty.gain, installed.trim.slope(point.fraction))
        which = "inner loop" if self.inner else "loop"
        if (found := assess({point.name: loop}, duty.requirement, duty.gain)).unmet:
            outcome = "misses its margins" if found.margins.stable else "is unstable"
            yield (
                f"At {number(100 * point.load, '%', 3)} load, which is not listed, the valve's "
                f"installed gain is {number(steepest.gain, digits=3)} and the {which} {outcome}. "
                "If the plant runs there, add it to process.loads."
            )

    def _step_warnings(self, points: list[LoadPoint]) -> Iterator[str]:
        """Where the valve could not match the load step, although that does not fail the loop."""
        study, step = self.study, self._duty.load.text(self.study.units)
        highest = study.require.highest_load or math.inf
        passed = (
            each for each in points if each.load <= highest and each.flow <= each.wide_open_flow
        )
        tight = next((each for each in passed if not study._step_capacity(each).met), None)
        if tight and not study._step_counts:
            yield (
                f"The valve has too little capacity in hand to match {step}. That step is a "
                "default; state load_step to make this a limit."
            )
        elif tight and tight is not points[0]:
            yield (
                f"From {tight.name} up, the valve could not match {step}, so the step is taken to "
                "end within the listed loads. If it need not, raise require.highest_load."
            )

    def _tables(self) -> tuple[Table, ...]:
        installed = self.installed.tables(self.study.units) if self.installed else ()
        margins, controller, *others = super()._tables()
        return margins, controller, *installed, *others

    def _figures(self) -> dict[str, Any]:
        trims, installed = self._ranked_trims(), self.installed
        loads = {"loads": valve_range.load_figures(installed, trims)} if installed else {}
        return super()._figures() | loads | (valve_range.trim_figures(trims) if trims else {})


@dataclass(frozen=True)
class _ValveAdvice(LoopAdvice):
    """Adds another size of valve, and another trim, to what may be advised."""

    check: HardwareCheck

    def _mends(self) -> Iterator[Mend | None]:
        if self.family.valve_fits:
            yield from super()._mends()
        else:
            yield from (self._completed(self._resized(factor)) for factor in (1, 1.5, 3))
        if better := self._better_trim:
            yield better[0] + (better[1].mend or Mend())

    def _resized(self, factor: float) -> Mend | None:
        """A valve that the greatest flow takes to about 80 % of its flow coefficient."""
        valve = self.check.study._valve
        nominal, worst = map(self._needed, (self.check._nominal_limits, self.check.limits))
        factor *= ROOM * (worst if math.isfinite(worst) else nominal)
        if not math.isfinite(factor):
            return None
        if isinstance(valve, Valve) and valve.authority < 1:
            return self._resized_in_its_line(valve, factor)
        if capacity := cast(Amount | float | None, getattr(valve, "capacity", None)):
            size = capacity if isinstance(capacity, Amount) else Amount(capacity, units.VOLUME_FLOW)
            remedy = Remedy(
                "valve.capacity",
                "a valve capacity of {}",
                size.value,
                (),
                size.dimension,
                self.study.units,
            )
            return remedy.mend(size.value * factor, size.value)
        key = "cv" if valve.cv else "kv"
        column = valve.cv or valve.kv
        remedy = Remedy(
            f"valve.{key}", f"a {key.capitalize()} of {{}}", column[-1], (), units.RATIO
        )
        mend = remedy.mend(column[-1] * factor, column[-1] if len(column) == 1 else None)
        if len(column) == 1:
            return mend
        scale = cast(float, mend.changes[remedy.key]) / column[-1]
        return Mend({remedy.key: [each * scale for each in column]}, (f"{mend} on the same curve",))

    def _needed(self, limits: Sequence[Limit]) -> float:
        in_use = max(each.value or 0.0 for each in limits if each.name in _CAPACITY_LIMITS)
        return self.check.study._coefficient_needed(in_use)

    def _resized_in_its_line(self, valve: Valve, factor: float) -> Mend:
        """The line stays, so a larger valve has less authority and gains less than its size."""
        whole = valve.authority + (1 - valve.authority) * factor**2
        capacity, authority = valve.wide_open_flow * factor / whole**0.5, valve.authority / whole
        mend = Mend()
        for key, phrase, target, dimension in (
            ("capacity", "a valve capacity of {}", capacity, units.VOLUME_FLOW),
            ("authority", "an authority of {} in the same line", authority, units.RATIO),
        ):
            close = ((target / 1.005, target * 1.005),)
            remedy = Remedy(f"valve.{key}", phrase, target, close, dimension, self.study.units)
            mend += remedy.mend(target, getattr(valve, key))
        return mend

    def _dead_end(self) -> str:
        if not self.family.valve_fits and math.isinf(self._needed(self.check._nominal_limits)):
            return (
                "No valve is large enough, as that flow leaves no drop for it. Raise the "
                "pressure, cut the loss in the line, or ask for less flow."
            )
        return super()._dead_end()

    def _completed(self, valve: Mend | None) -> Mend | None:
        """Another valve changes the loop's gain, so the band may have to change with it."""
        other = valve and self._advice_with(valve)
        return (
            valve + (other.mend or Mend()) if valve and other and other.family.valve_fits else None
        )

    def _advice_with(self, mend: Mend) -> LoopAdvice | None:
        try:
            check = cast(HardwareCheck, self.study.changed(mend.changes)._judged())
        except InputError:
            return None
        return LoopCheck._advising(check, check._variants or check._own)

    @cached_property
    def _better_trim(self) -> tuple[Mend, LoopAdvice] | None:
        """The best trim by its margins, if it is not the one fitted and some band passes."""
        trims = None if self.check.inner else self.check._ranked_trims()
        best = trims and trims.recommended
        if not (trims and best and best.load) or best is trims.fitted:
            return None
        changes = self.check.study._valve.trim_changes(best.name)
        trim = Mend(
            {f"valve.{key}": value for key, value in changes.items()},
            (f"{trims.label(best)} trim",),
        )
        other = self._advice_with(trim)
        return (trim, other) if other and other.gains and (other.passed or other.mend) else None

    def _further(self) -> Iterator[str]:
        yield from super()._further()
        if len(self.family.duties) > 1 or self._size_left_out or self.check.inner:
            return
        if not (trims := self.check._ranked_trims()):
            return
        if better := self._better_trim:
            trim, other = better
            band = limit_text(1 / other.gains[-1][1], units.PERCENT, "si", up=True)
            room = f"; {other.mend} leaves some room" if other.mend else ""
            yield sentence(f"{trim} is the better choice, with a band down to {band}{room}")
        elif trims.recommended is trims.fitted and trims.fitted.load and self.family.valve_fits:
            yield "No standard trim does better than the one fitted."
