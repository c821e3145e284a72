"""Studies of a feedback loop, whatever its hardware, and their outcome."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, cast

from freqdesign import units
from freqdesign.analysis.allowable import AllowableGain, Edge
from freqdesign.analysis.margins import Margins
from freqdesign.analysis.requirement import Requirement
from freqdesign.design.assessment import Assessment, assess
from freqdesign.design.intervals import Intervals, reciprocals
from freqdesign.design.limits import INNER, Limit
from freqdesign.design.load_step import Load, LoadStep, json_suffix, load_step, may_reach
from freqdesign.design.real_plant.cycle import LimitCycle
from freqdesign.design.real_plant.response import (
    PlantResponse,
    one_load,
)
from freqdesign.errors import Fault
from freqdesign.formatting import intervals_text, number, sentence, with_unit
from freqdesign.models.cascade import FlowLoop, Inner
from freqdesign.models.controllers.controller import Controller
from freqdesign.models.operating_point import Plant
from freqdesign.models.valves.actuator import Actuator
from freqdesign.results import Table
from freqdesign.schema.keys import Section, described
from freqdesign.simulation.nonlinear.inputs import History, Input, Times
from freqdesign.simulation.nonlinear.stepper import Steady
from freqdesign.studies import cascade, cycling, verdict
from freqdesign.studies.advice import LoopAdvice, Sizer
from freqdesign.studies.figures import edge_causes, inner_figures, loop_figures, margin_figures
from freqdesign.studies.judge import Duty, Point, inner_margins
from freqdesign.studies.measured_parts import range_warnings, response_files
from freqdesign.studies.mends import Mend
from freqdesign.studies.passing import Family, Ranges
from freqdesign.studies.predictor_advice import PredictorAdvice
from freqdesign.studies.region import Region, region_of
from freqdesign.studies.simulations import Simulations
from freqdesign.studies.study import Check, Study
from freqdesign.studies.tolerances.duties import search_duties
from freqdesign.studies.tolerances.search import Search
from freqdesign.studies.tolerances.spread import Spread
from freqdesign.systems.transfer import Linear

_DRAWN = 150
#: A solved value is set this far inside, since a second search may find a slightly worse case.
_SEARCH_ROOM = 1 + 1e-5


class LoopStudy(Study):
    """A study with a controller, and limits that it must meet."""

    controller: Section[Controller] = described("The controller", default_factory=Controller)
    require: Section[Requirement] = described("What is to be met", default_factory=Requirement)

    def faults(self) -> Iterator[Fault]:
        yield from self._foreign_limits(self.require, "deviation", "cycle", *self._own_limits)
        require, size, band = self.require, self.size_left_out(), self._band_left_out
        sizing = require.given("deviation", "hold_up")
        if size and band and not sizing:
            problem = f"missing; give the band or {size}, as only one can be solved for"
            yield Fault("controller.band", f"{problem} without require.deviation")
        if (band or (size and not sizing)) and not require.limits():
            unknown = "the band" if band else size
            problem = f"solving for {unknown} needs a margin to meet; add one, such as mp = 1.3"
            yield Fault("require", problem)
        for key in ("deviation", "cycle"):
            yield from cycling.faults(require, key, self._variable)

    def assumptions(self) -> tuple[str, ...]:
        notes = list(super().assumptions())
        if not self.require.limits():
            notes.append("No margin is required, so the loop is held to stability alone.")
        if self._step_counts:
            notes += self._step_assumptions()
        return tuple(notes)

    def warnings(self) -> tuple[str, ...]:
        notes = [*super().warnings(), *cycling.idle_limit(self.require, self._actuator)]
        if self._actuator.stroke_time and not self._step_counts:
            notes.append(
                "valve.stroke_time bears on large moves alone. State load_step or "
                "require.deviation to have it judged, or give lag for small ones."
            )
        return tuple(notes)

    def size_left_out(self) -> str:
        """The name of the size that is to be solved for, if one is."""
        return ""

    @property
    def requirement(self) -> Requirement:
        """The margins to be met."""
        return self.require.requirement

    def resonances(self) -> dict[str, float]:
        """The natural frequencies of the hardware, in rad/s, by what a colleague calls them."""
        return {}

    if TYPE_CHECKING:

        def check(self) -> "LoopCheck": ...

    def nominal_check(self) -> "LoopCheck":
        return self._check_of(self._solved(Family.of(self._duty())))

    def _solved(self, family: Family) -> Family:
        """With the gain and the size that were left out chosen to suit the whole family."""
        if not self.size_left_out():
            return family.scaled(gain=family.narrowest_band()) if self._band_left_out else family
        if not self._band_left_out:
            return family.scaled(size=family.least_size())
        return family.scaled(*family.smallest() or (family.narrowest_band(), 1.0))

    def _check_of(self, family: Family) -> "LoopCheck":
        """The check of a family of one."""
        (duty,) = family.duties
        found = assess(duty.loops(), duty.requirement, duty.gain)
        if duty.model:
            found = replace(found, _gains=lambda: _scaled(family.margin_gains, duty.gain))
        return self._outcome(self, duty.limits(found.limits, *inner_margins([duty])), found, family)

    @property
    def _inner(self) -> Inner | None:
        """The inner loop, if this is a cascade."""
        return None

    @property
    def _outcome(self) -> type["LoopCheck"]:
        return LoopCheck

    @property
    def _own_limits(self) -> tuple[str, ...]:
        """The keys of `[require]` that this kind of study takes, besides margins and deviation."""
        return ()

    @property
    def _band_left_out(self) -> bool:
        return self.controller.proportional_gain is None

    @property
    def _step_counts(self) -> bool:
        """Whether the load step is a limit. One that nobody asked about only warns."""
        return bool(self.given("load_step") or self.require.deviation)

    @property
    @abstractmethod
    def _variable(self) -> units.Dimension:
        """What a change of the controlled variable measures."""

    @abstractmethod
    def _duty(self) -> Duty:
        """What the loop is asked to do, with a gain or a size of 1 where that was left out."""

    @abstractmethod
    def _load(self) -> Load:
        """The step of load, as stated or by default."""

    def _sizer(self) -> Sizer | None:
        """How the size is spoken of; None if the process has none."""
        return None

    def _rooms(self) -> dict[str, float]:
        """How far the variable may move after the step, by the limit that says so."""
        span, require = self._load().span, self.require
        asked = {"deviation": require._distance("deviation", span)} if require.deviation else {}
        return asked | {"span": span / 2}

    def _room(self) -> float:
        """How far the variable can move from the middle, within its span and any level limits."""
        return min(room for name, room in self._rooms().items() if name != "deviation")

    def _duty_of(self, points: Mapping[str, Point], size: float, **more: Any) -> Duty:
        gain = self.controller.proportional_gain or 1.0
        rooms = self._rooms() if self._step_counts else {}
        shape = self.controller.transfer() / gain
        more |= {"typed": self.controller, "inner_typed": self._inner and self._inner.controller}
        load, require = self._load(), self.require
        more["cycle"] = require._distance("cycle", load.span) if require.cycle else None
        return Duty(shape, gain, size, points, self.requirement, load, rooms, **more)

    @property
    @abstractmethod
    def _actuator(self) -> Actuator:
        """What moves the valve."""

    @abstractmethod
    def _load_input(self, given: Any) -> Input:
        """A load for `LoopCheck.simulate`, and how to read it."""

    def _wired(self, steady: Steady | None, **parts: Any) -> Steady | None:
        """With the controller's scan, and with any other `parts` of the equipment."""
        if steady is None:
            return None
        scan_time = self.controller.scan_time
        return steady._replace(equipment=replace(steady.equipment, scan_time=scan_time, **parts))

    def _step_assumptions(self) -> Iterator[str]:
        load = self._load()
        if not self.given("load_step"):
            yield f"With no load_step, the deviation is that after {load.text(self.units)}."
        yield f"The {load.variable} is taken to start in the middle of its span."
        yield (
            "The step is simulated on the real plant, up and down. While the output is saturated, "
            "the integral is taken to follow it, as in a velocity algorithm."
        )


@dataclass(frozen=True)
class LoopCheck(Check):
    """The outcome of a level, pressure or generic study, at the worst of its operating points.

    Attributes
    ----------
    assessment : Assessment
        The open loops, and their margins and allowable gain for the margins alone.
    """

    study: LoopStudy
    assessment: Assessment
    #: The nominal loop, at the gain and size that were checked.
    _own: Family = field(repr=False, compare=False)
    #: With tolerances, the variants that were tried.
    _variants: Family | None = field(default=None, kw_only=True, repr=False, compare=False)

    @property
    def margins(self) -> Margins:
        """The margins at the worst operating point."""
        return self.assessment.margins

    @property
    def loop(self) -> Linear:
        """The open loop at the worst operating point."""
        return self.assessment.loops[self.assessment.worst]

    @property
    def plants(self) -> dict[str, Plant]:
        """The loop without its controller, at each operating point by name."""
        return self._duty.plants()

    @cached_property
    def inner(self) -> Assessment | None:
        """A cascade's inner loop, with the outer one in manual; None if there is no cascade."""
        duty = self._duty.inner
        return assess(duty.loops(), duty.requirement, duty.gain) if duty else None

    @cached_property
    def _speed_ratio(self) -> float | None:
        return cascade.speed_ratio(self.inner, self.assessment) if self.inner else None

    @property
    def allowable_band(self) -> Intervals:
        """(narrowest, widest) proportional bands that meet every limit, as fractions."""
        return reciprocals(self._nominal.gains)

    @property
    def solved(self) -> tuple[str, ...]:
        study, sizer = self.study, self.study._sizer()
        size = (sizer.remedy(1.0, ()).key,) if sizer and sizer.left_out else ()
        return size + (("controller.band",) if study._band_left_out else ())

    @cached_property
    def retuned(self) -> Controller | None:
        """For a failing loop with reset, the settings with the most integral action that pass."""
        mend = self._adviser.retuning
        return self.study.changed(mend.changes).controller._with_readings() if mend else None

    @cached_property
    def load_step(self) -> LoadStep:
        """The response to the study's step of load, at the worst operating point."""
        duty, start = self._duty, self._step_start
        named = start if len(duty.points) > 1 else ""
        found = load_step(duty.law, self.plants[start], duty.load, named)
        return found.in_units(self.study.units)

    @property
    def limit_cycle(self) -> LimitCycle | None:
        """The oscillation that valve friction keeps up, at its largest; None if there is none."""
        return self._simulations.limit_cycle

    def simulate(
        self,
        time: Times,
        load: History | None = None,
        *,
        setpoint: History | None = None,
        inflow: History | None = None,
        time_step: units.Value | None = None,
    ) -> PlantResponse:
        """Simulate the real, nonlinear plant under a load or a set point, starting in balance.

        It has the vessel's shape, the installed characteristic, saturation, stroke time, friction,
        scans, dead time and any inner loop. A run may have up to 500 000 time steps.

        Parameters
        ----------
        time : array_like, or one time
            Rising times in s, with units, or as dates or durations. Two rows at one time make a
            step there. One time is the length of the run.
        load : array_like, one flow, Step, Ramp, Sine or Recorded, optional
            The inflow or demand that holds from each time until the next: with units, or in m³/s
            (level), kg/s (pressure) or shares of the output (generic). One flow is a step of that
            size. Anything but a history is a change from the worst operating point.
        setpoint : optional
            The same for the set point, in percent of span or in the variable's units. Only its
            changes count, from the middle of the span.
        inflow : optional
            Another name for `load`, as in a surge study.
        time_step : str, Quantity or float, optional
            By default it suits the loop, and halving it moves no figure by 1 %.

        Returns
        -------
        PlantResponse
            The measurement, output and valve position, with the `linear` response beside them.

        Examples
        --------
        >>> from freqdesign import example
        >>> response = example("level-sized").check().simulate("10 min", load="30 m3/h")
        >>> round(response.peak, 3)  # m
        0.05
        """
        loads = self.study._load_input(one_load(load, inflow))
        return self._simulations.follow(time, loads, setpoint, time_step, self.assessment.worst)

    @property
    def _step_start(self) -> str:
        """The operating point at which the load step is a limit, or else the worst."""
        start = self.assessment.worst
        for limit in self._nominal_limits:
            if limit.name in self._duty.rooms and (limit.name == "deviation" or not limit.met):
                start = limit.where or start
        return start

    @cached_property
    def _simulations(self) -> Simulations:
        return Simulations(self._duty, self.assessment.worst, self.margins.stable, self.study.units)

    @property
    def _duty(self) -> Duty:
        return self._own.duties[0]

    @cached_property
    def _adviser(self) -> LoopAdvice:
        return self._advising(self._variants or self._own)

    def _advising(self, family: Family) -> LoopAdvice:
        study, inner = self.study, self.study._inner
        advice = (PredictorAdvice if self._duty.model else LoopAdvice)(
            study,
            study.controller,
            study._sizer(),
            self._duty,
            family,
            self.assessment,
            self.passed,
        )
        # A span comes before the valve, and the valve before the inner settings.
        if cascade.span_in_use(family.duties) or (family.valve_fits and not family.inner_fits):
            span = inner.sensor.span if isinstance(inner, FlowLoop) else None
            return cascade.InnerAdvice(**vars(advice), span=span)
        return advice

    @cached_property
    def _nominal(self) -> LoopAdvice:
        """The ranges at the nominal values, whatever the tolerances."""
        return self._advising(self._own) if self._variants else self._adviser

    def _mend(self) -> Mend | None:
        return self._adviser.mend

    def _advice(self) -> str:
        return self._adviser.text()

    def _region(self) -> tuple[Region, Sizer] | None:
        """The sizes and gains that pass; None if the loop has no size to vary."""
        sizer = self.study._sizer()
        return (
            (region_of(self._adviser.family, self._duty), sizer)
            if sizer and self._duty.size
            else None
        )

    def _implied_limits(self) -> dict[str, str]:
        study = self.study
        cycle = None if study.require.cycle else self.limit_cycle
        return cycling.implied_limit(study.require, cycle, study._room(), self._duty.load.span)

    def _search(self) -> Search[Duty]:
        return search_duties(self.study, self._duty, lambda study: study._duty())

    def _solved_again(self, found: Search[Duty]) -> "LoopCheck | None":
        if not self.solved:
            return None
        earlier = self._variants.critical if self._variants else ()
        family = Family([*found.cases, *earlier], [*found.critical(), *earlier])
        moved = self.study._solved(family)
        before, after = family.duties[0], moved.duties[0]
        gain, size = after.gain / before.gain, after.size / before.size if before.size else 1.0
        gain /= _SEARCH_ROOM if self.study._band_left_out else 1.0
        size *= _SEARCH_ROOM**2 if self.study.size_left_out() else 1.0
        check = self.study._check_of(Family.of(self._duty.scaled(gain, size)))
        return replace(check, _variants=Family(family.critical, family.critical).scaled(gain, size))

    def _worst_case(self, found: Search[Duty]) -> "LoopCheck":
        variant: LoopStudy = found.worst()
        return variant._check_of(Family.of(replace(found.critical()[0], step_from=())))

    def _with_spread(self, found: Search[Duty]) -> Self:
        return replace(super()._with_spread(found), _variants=Family(found.cases, found.critical()))

    def _advised(self) -> Self:
        advice, spread = self._adviser, cast(Spread[Self], self.spread)
        family, worst = advice.family, spread.worst.assessment
        point = [*worst.loops].index(worst.worst)
        drawn = (
            *family.critical,
            *family.duties[:_DRAWN],
            *family.duties[spread.sample_size :][: 2 * _DRAWN],
        )
        loops = tuple([*duty.loops().values()][min(point, len(duty.points) - 1)] for duty in drawn)
        bands = [[100 * end for end in band] for band in reciprocals(advice.gains)]
        figures = {"allowable_band_percent": bands}
        figures |= advice.sizer.figures(advice.sizes) if advice.sizer else {}
        advised = replace(
            self, spread=replace(spread, advice=advice.text(), throughout=figures, family=loops)
        )
        vars(advised)["_adviser"] = advice  # its searches are slow, so they are kept
        return advised

    def _reason(self) -> str:
        study, solved = self.study, self._nominal.remedies() if self.solved else []
        given = [remedy.value_text() for remedy in solved if remedy.solved]
        if len(given) > 1 and self.passed and self._adviser.least:
            given = list(self._adviser.least.phrases)
        others = [
            each for each in self._nominal_limits if not each.is_margin and not _inner_margin(each)
        ]
        unmet = (
            verdict.missed(each, self._duty.load, study.units)
            for each in others
            if not each.met and each.value is not None and each.name != "cycle"
        )
        missed = list(dict.fromkeys(unmet))
        cycle, cycles = cycling.limit_among(others), ""
        if self.margins.stable and self._duty.friction:
            cycles = cycling.clause(cycle, self.limit_cycle, study.units)
        missed, cycles = (
            ([*missed, cycles], "") if cycles and cycle and not cycle.met else (missed, cycles)
        )
        clauses = verdict.clauses(self.assessment, study.resonances(), missed)
        if inner := self.inner:
            place = 0 if self.assessment.unmet else -1
            clauses[place] = cascade.about("outer", self.assessment, clauses[place])
            said = cascade.about("inner", inner, *verdict.clauses(inner, study.resonances()))
            clauses = [said, *clauses] if inner.unmet else [*clauses, said]
        met = verdict.kept(others, self._duty.load, study.units)
        opening = f"with {' and '.join(given)}, " if given else ""
        return " ".join(
            map(
                sentence,
                filter(None, [opening + clauses[0], *clauses[1:], self._offset(), met, cycles]),
            )
        )

    def _offset(self) -> str:
        """Says so if the offset of a controller without reset misses a limit by itself."""
        duty = self._duty
        if not (duty.rooms and self.margins.stable) or self.passed:
            return ""
        offset = abs(self.load_step.response.final_value or 0.0)
        if offset <= min(duty.rooms.values()):
            return ""
        shown = with_unit(offset, duty.load.variable_dimension, self.study.units, 3)
        return f"the offset alone is {shown}" + (
            ", whatever the size" if self.study._sizer() else ""
        )

    def _range_warnings(self) -> Iterator[str]:
        files, cases = (
            response_files(self.study),
            [self, self.spread.worst] if self.spread else [self],
        )
        yield from range_warnings(files, (case.assessment for case in cases))
        yield from cascade.inner_range_warnings(files, (case.inner for case in cases))

    def _warnings(self) -> Iterator[str]:
        yield from self._range_warnings()
        found, scan = self.margins, self.study.controller.scan_time
        yield from verdict.ringing(self.assessment)
        acting = [point.frequency for point in found.gain_crossovers]
        if (
            scan
            and max([*acting, *self.study.resonances().values()], default=0) * scan > math.pi / 3
        ):
            yield (
                "The loop acts at a frequency with fewer than six scans to a cycle, where dead "
                "time is a poor model of the scan. Treat the margins as rough."
            )
        if self.inner:
            yield from cascade.inner_warnings(self.inner, self._speed_ratio)
        top = self._duty.model and self._adviser.family.margin_gains.limit
        if top and not top.requirement:
            yield (
                "No limit was reached at the highest gain that was tried, where the allowable "
                "gain is made to end. Give process.dead_time a tolerance, or require a "
                "delay_margin."
            )
        yield from cycling.warnings(self.limit_cycle, self.limits, self.study.units)
        if found.stable and not self._duty.rooms:
            yield from self._default_step_warnings()

    def _default_step_warnings(self) -> Iterator[str]:
        duty = replace(self._duty, rooms=self.study._rooms(), real=None)
        room, controller = min(duty.rooms.values()), duty.law
        near = (
            name
            for name, plant in self.plants.items()
            if may_reach(controller, plant, duty.load.size, room)
        )
        if starts := tuple(near):
            for limit in replace(duty, step_from=starts).step_limits():
                if not limit.met:
                    found = sentence(verdict.missed(limit, duty.load, self.study.units))
                    yield f"{found} That step is a default; state load_step to make this a limit."
                    return

    def _tables(self) -> tuple[Table, ...]:
        (found,) = self.margins.tables()
        where = f" at {self.assessment.worst}, the worst" if len(self.assessment.loops) > 1 else ""
        response = self.load_step.tables(self.study.units) if self.margins.stable else ()
        if self._simulations.peaks(self._step_start):
            response = tuple(replace(each, title=f"{each.title} (linear)") for each in response)
        response += self._simulations.tables(self._step_start)
        inner = (cascade.inner_table(self.inner, self._speed_ratio),) if self.inner else ()
        own = *inner, *self._own_tables()
        return Table(found.title + where, found.rows), self._controller_table(), *own, *response

    def _own_tables(self) -> tuple[Table, ...]:
        return ()

    def _controller_table(self) -> Table:
        found, system, gains = self.assessment, self.study.units, self._nominal.gains
        rows = [
            ("checked at", f"band {number(100 / found.gain, '%')}, gain {number(found.gain)}"),
            ("allowable band", intervals_text(self.allowable_band, units.PERCENT, system)),
            ("allowable controller gain", intervals_text(gains, units.RATIO, system)),
            *self._causes(self._own.gains, "widest", "narrowest")[::-1],
        ]
        if not gains and found.bands:
            rows.append(
                ("band for the margins alone", intervals_text(found.bands, units.PERCENT, system))
            )
        return Table("Controller", tuple(rows))

    def _causes(self, ranges: Ranges, low: str, high: str) -> list[tuple[str, str]]:
        """A row for each edge, naming the limit that sets it."""
        words = {limit.name: limit.describe(self.study.units) for limit in self._nominal_limits}
        ends = (each for pair in ranges for each in zip((low, high), pair, strict=True))
        return [
            (f"{side} set by", words[end.cause] + end.detail) for side, end in ends if end.cause
        ]

    def _at_checked_band(self, table: Table, ranges: Ranges) -> Table:
        band = number(100 / self.assessment.gain, "%")
        rows = (*table.rows, *self._causes(ranges, "smallest", "largest"))
        return Table(f"{table.title}, at a band of {band}", rows)

    def _main_figures(self) -> dict[str, Any]:
        return margin_figures(self.margins)

    def _figures(self) -> dict[str, Any]:
        # A simulation costs more than all the rest, so long lists get it only on request.
        asked = self._duty.rooms and self.margins.stable
        suffix = json_suffix(self._duty.load.variable_dimension)
        simulated = {
            f"simulated_peak{suffix}": max(
                self._simulations.peaks(self._step_start).values(), default=None
            )
        }
        return loop_figures(self.assessment, self._nominal_limits, self.allowable_band) | {
            "allowable_band_set_by": edge_causes(self._own.gains, reverse=True),
            "retuned": self.retuned and self.retuned._settings().figures(),
            "load_step": self.load_step.figures() | simulated if asked else None,
            "limit_cycle": self.limit_cycle and self.limit_cycle.figures(),
            "inner": inner_figures(self.inner, self._speed_ratio) if self.inner else None,
        }


def _inner_margin(limit: Limit) -> bool:
    return limit.name.startswith(INNER) and limit.name != cascade.SPAN


def _scaled(allowed: AllowableGain, gain: float) -> AllowableGain:
    """From factors on a gain to gains."""

    def moved(edge: Edge | None) -> Edge | None:
        return edge and replace(edge, gain=edge.gain * gain)

    return replace(allowed, edges=tuple((moved(low), moved(high)) for low, high in allowed.edges))
