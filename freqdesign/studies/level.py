"""The `level` study: a vessel, a sensor, a valve and a controller."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import pairwise, product
from typing import TYPE_CHECKING, Annotated, Any, Literal

from freqdesign import units
from freqdesign.design.intervals import Intervals
from freqdesign.design.limits import Limit, at_most
from freqdesign.design.load_step import Load
from freqdesign.design.sizing.vessel import VesselSize, diameter_of, shortcut_area
from freqdesign.design.trims.ranking import TrimDesign
from freqdesign.errors import Fault, InputError
from freqdesign.formatting import duration, listed, number, with_unit
from freqdesign.lockstep import one_by_one
from freqdesign.models.cascade import FlowLoop
from freqdesign.models.dynamics import capacity_response
from freqdesign.models.level import Sensor, level_loads, level_point, level_valve
from freqdesign.models.level_balance import steady_level
from freqdesign.models.operating_point import LoadPoint, Plant
from freqdesign.models.sensors.displacer import Displacer
from freqdesign.models.valves.installation import Installation
from freqdesign.models.valves.valve import Valve
from freqdesign.models.vessels.self_regulation import SelfRegulation, self_regulation_factor
from freqdesign.models.vessels.swell import Swell
from freqdesign.models.vessels.vessel import Vessel
from freqdesign.results import Table
from freqdesign.schema.fields import VolumeFlow
from freqdesign.schema.keys import Measured, Section, described
from freqdesign.simulation.nonlinear.inputs import Input
from freqdesign.simulation.nonlinear.stepper import Steady
from freqdesign.studies.advice import Sizer
from freqdesign.studies.figures import edge_causes
from freqdesign.studies.hardware import HardwareCheck, HardwareStudy
from freqdesign.studies.judge import Duty, HoldUp, Point
from freqdesign.studies.loop import LoopCheck
from freqdesign.studies.mends import Mend, Remedy
from freqdesign.studies.passing import Family
from freqdesign.studies.real_plant import RealPlant
from freqdesign.studies.trim_file import READS_TRIM_FILE
from freqdesign.systems.transfer import Transfer, time_constants

#: Two heads within this factor are taken to be the same one.
_SAME_HEAD = 1.25


@one_by_one
@lru_cache(maxsize=8)
def _named_areas(vessel: Vessel, system: units.UnitSystem) -> dict[str, float]:
    """Kept, since one check asks for them several times."""
    return {
        f"a level of {with_unit(level, units.LENGTH, system)}": vessel.surface_area(level)
        for level in vessel.levels()
    }


class LevelStudy(HardwareStudy):
    """A level loop. Leave out the band, or the vessel's size, and it is solved for.

    With a `deviation` or a `hold_up` required, both may be left out, for the smallest vessel.

    References
    ----------
    Schuder, *The Dynamics of Level and Pressure Control*, part I.

    Examples
    --------
    >>> study = LevelStudy(
    ...     sensor={"type": "transmitter", "span": "1.5 m", "lag": "2 s"},
    ...     valve={"capacity": "90 m3/h", "lag": "5 s", "dead_time": "1 s"},
    ...     controller={"reset_time": "5 min"},
    ...     load_step="30 m3/h",
    ...     require={"mp": 1.3, "deviation": "50 mm"},
    ... )
    >>> round(study.check().size.minimum_diameter.m_as("m"), 2)
    1.57
    """

    kind: Literal["level"] = described("The kind of study", default="level")
    vessel: Section[Vessel] = described("The vessel", default_factory=Vessel)
    process: Section[SelfRegulation | None] = described(
        "The flow and loads, and the heads if the level regulates itself", default=None
    )
    sensor: Section[Sensor] = described("The level sensor")
    valve: Section[Annotated[Valve, READS_TRIM_FILE]] = described("The valve and its actuator")
    swell: Section[Swell | None] = described("Shrink and swell, if the liquid boils", default=None)
    load_step: Measured[VolumeFlow | None] = described(
        "The step of inflow; a tenth of the valve's capacity if left out", default=None
    )

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        if self.inner and self.inner.sensor.span.dimension is not units.VOLUME_FLOW:
            yield Fault("inner.sensor.span", 'must be a flow of liquid by volume, as in "60 m3/h"')
        if self.process is not None:
            return
        if self.valve.trim != "linear":
            problem = "its slope changes with the flow; give [process] flow, or the slope instead"
            yield Fault("valve.trim", problem)
        for key in self.valve.varying_keys[:1]:
            problem = "makes the valve's gain change with the flow; give [process] flow and loads"
            yield Fault(f"valve.{key}", problem)
        for key in self.require.given("hold_up", "highest_load"):
            yield Fault(
                f"require.{key}", 'needs the flow; give it in [process], as in flow = "50 m3/h"'
            )

    def warnings(self) -> tuple[str, ...]:
        return *super().warnings(), *self._idle_keys()

    def _idle_keys(self) -> Iterator[str]:
        if self.valve.given("rangeability") and not self.process:
            yield "valve.rangeability counts for nothing without a [process] flow to hold it to."
        if not self.vessel.sized and self.vessel.shape != "vertical":
            keys = listed([f"vessel.{key}" for key in self.vessel.given("shape", "heads")])
            yield (
                f"With no size given, a straight-sided vessel is solved for, whatever {keys} may "
                "be. Give a size with that least surface area, and check again."
            )

    def assumptions(self) -> tuple[str, ...]:
        inner, process = self.inner, self.process
        if not (inner and process and process.factor) or inner.given("stream"):
            return super().assumptions()
        stream = (
            "The inner loop is taken to control the outflow, and so to undo the outlet's "
            'self-regulation. If it is on the feed, give inner.stream = "inflow".'
        )
        return *super().assumptions(), stream

    def size_left_out(self) -> str:
        return "" if self.vessel.sized else "the vessel's size"

    def resonances(self) -> dict[str, float]:
        cage = self.sensor if isinstance(self.sensor, Displacer) else None
        return ({"the cage resonance": cage.frequency} if cage else {}) | super().resonances()

    if TYPE_CHECKING:

        def check(self) -> "LevelCheck": ...

    @property
    def _outcome(self) -> type["LevelCheck"]:
        return LevelCheck

    @property
    def _own_limits(self) -> tuple[str, ...]:
        return "hold_up", "highest_load"

    @property
    def _variable(self) -> units.Dimension:
        return units.LENGTH

    @property
    def _valve(self) -> Valve:
        return self.valve

    @property
    def _travel(self) -> float:
        """The height of the working range, in m; zero if none is stated."""
        return (self.vessel.highest_level or 0.0) - (self.vessel.lowest_level or 0.0)

    @property
    def _line(self) -> Installation:
        return self.valve._installed(self.process.flow if self.process else None)

    def _coefficient_needed(self, in_use: float) -> float:
        return self._line.needed(in_use * self._line.wide_open_flow)

    def _inner_span(self, inner: FlowLoop) -> float:
        return inner.sensor.span.value

    def _valve_regulation(self, load: float) -> float:
        if not (self.inner and self.process):
            return 0.0
        process, outflow = self.process, self.inner.stream == "outflow"
        head = process.outlet_head if outflow else process.inlet_head
        return load * self_regulation_factor(process.flow, head) if head else 0.0

    def _sizer(self) -> Sizer:
        return _VesselSizer(self)

    def _load(self) -> Load:
        size, span = self.load_step or self._line.wide_open_flow / 10, self.sensor.span
        return Load(size, "inflow", units.VOLUME_FLOW, "level", units.LENGTH, span / 2, span)

    def _loads(self) -> list[float]:
        return sorted({*self.process.loads} or {1.0}) if self.process else []

    def _load_point(self, size: float, load: float) -> LoadPoint:
        assert self.process is not None
        return level_point(self.sensor, self.valve, self.process, size, load)

    def _rooms(self) -> dict[str, float]:
        narrower = 0 < self._travel < self.sensor.span * (1 - 1e-9)
        return super()._rooms() | ({"level_limits": self._travel / 2} if narrower else {})

    def _step_assumptions(self) -> Iterator[str]:
        yield from super()._step_assumptions()
        if self.process is None:
            yield (
                "With no [process] flow, the load step is made about the middle of the valve's "
                "range, whatever part of it is in use."
            )
        elif self.process.factor and not self.inner:
            yield "In the simulation the valve is taken to be on the outlet."

    def _duty(self) -> Duty:
        return self._duty_over(self._areas())

    def _duty_over(self, areas: dict[str, float]) -> Duty:
        """The duty at each of these surface areas, by name. Its size is the least of them."""
        loads, sensor = level_loads(self.sensor, self.valve, self.process), self.sensor.transfer()
        least, points, starts, shares = min(areas.values()), {}, [], {}
        for (level, area), (label, (load, valve, factor)) in product(areas.items(), loads.items()):
            name = " and ".join(filter(None, [level, label])) or self.tag
            plant = Plant(valve, capacity_response(area, factor), sensor)
            point = Point(plant, area / least, factor, swell=self.swell)
            points[name] = self._cascaded(point, load, self.sensor.span)
            starts += [name] if area == least or self.swell else []
            shares[name] = load
        hold_up = None
        if self.require.hold_up and self.process:
            hold_up = HoldUp(self._held_per_area(areas) / self.process.flow, self.require.hold_up)
        return self._duty_of(
            points,
            least,
            step_from=tuple(starts),
            fixed=self._fixed(),
            hold_up=hold_up,
            real=self._real_plant(shares, shaped=len(areas) > 1),
            point_at=self._point_at if self.process else None,
        )

    def _point_at(self, flow: float) -> Point:
        assert self.process is not None
        point = self._point_of(self._load_point(1.0, flow / self.process.flow))
        return point._replace(swell=self.swell)

    def _real_plant(self, loads: dict[str, float], *, shaped: bool) -> RealPlant:
        steady = partial(self._steady, self.vessel if shaped else None)
        if process := self.process:
            return self._real(
                steady, {name: load * process.flow for name, load in loads.items()}, process.flow
            )
        most = min(
            self.valve.wide_open_flow, self._inner_span(self.inner) if self.inner else math.inf
        )
        return RealPlant(steady, dict.fromkeys(loads, most / 2), None, self.valve)

    def _steady(self, shape: Vessel | None, flow: float) -> Steady | None:
        feed = bool(self.inner and self.inner.stream == "inflow")
        steady = steady_level(
            shape, self.sensor, self.valve, self.process, flow, valve_on_inlet=feed
        )
        return self._wired(steady, swell=self.swell and self.swell.per_volume() / self.sensor.span)

    def _load_input(self, given: Any) -> Input:
        return Input("load", given, partial(units.to_si, dimension=units.VOLUME_FLOW))

    def _fixed(self) -> tuple[Limit, ...]:
        if self.process:
            return self._valve_limits([self._load_point(1.0, load) for load in self._loads()])
        if not self._step_counts:
            return ()
        step = self._load().size
        matched = at_most("load_step", step / self.valve.wide_open_flow, 1.0, units.PERCENT)
        return matched, *self._span_limit({"the step of load": step})

    def _held_per_area(self, areas: dict[str, float]) -> float:
        """The volume of the working range, or else of the span, over the least area; in m."""
        vessel = self.vessel
        if len(areas) == 1 or not self._travel:
            return self._travel or self.sensor.span
        held = vessel.volume_at(vessel.highest_level or 0.0) - vessel.volume_at(
            vessel.lowest_level or 0.0
        )
        return held / min(areas.values())

    def _areas(self) -> dict[str, float]:
        """Surface areas by name, over the vessel's range; 1 m² if its size is left out."""
        vessel = self.vessel
        if not vessel.sized or vessel.constant_area:
            return {"": vessel.surface_area(0.0) if vessel.sized else 1.0}
        return dict(_named_areas(vessel, self.units))

    def _check_of(self, family: Family) -> LoopCheck:
        """A narrow range of failing areas may lie between the levels that were tried."""
        (duty,), areas = family.duties, self._areas()
        if len(areas) > 1:
            allowed = self._straight_sided(duty).margin_sizes
            gaps = (duty.size * (below[1] + above[0]) / 2 for below, above in pairwise(allowed))
            between = {
                f"a surface of {with_unit(area, units.AREA, self.units)}": area
                for area in gaps
                if duty.size < area < max(areas.values())
            }
            family = (
                Family.of(replace(self._duty_over(areas | between), gain=duty.gain))
                if between
                else family
            )
        return super()._check_of(family)

    def _straight_sided(self, duty: Duty) -> Family:
        """The same loop on a vessel that has the duty's least area at every level."""
        return Family.of(replace(self._duty_over({"": duty.size}), gain=duty.gain))


@dataclass(frozen=True)
class _VesselSizer(Sizer):
    study: LevelStudy

    @property
    def left_out(self) -> bool:
        return not self.study.vessel.sized

    def remedy(self, size: float, allowed: Intervals) -> Remedy:
        vessel, system = self.study.vessel, self.study.units
        if vessel.shape == "vertical":
            diameters = tuple((diameter_of(low), diameter_of(high)) for low, high in allowed)
            terms = "a vessel diameter of {}", diameter_of(size), diameters, units.LENGTH
            return Remedy("vessel.diameter", *terms, system, self.left_out)
        varying = vessel.sized and not vessel.constant_area
        phrase = "a least surface area of {}" if varying else "a surface area of {}"
        return Remedy("vessel.area", phrase, size, allowed, units.AREA, system, self.left_out)

    def mend(self, target: float, allowed: Intervals) -> tuple[Mend, float] | None:
        vessel, remedy = self.study.vessel, self.remedy(target, allowed)
        if vessel.sized and not vessel.constant_area:
            mend = self._reshaped(target)
        else:
            mend = remedy.mend(remedy.value, vessel.diameter or vessel.area)
        if mend and not vessel.sized and vessel.shape != "vertical":
            shape = vessel.given("shape", "heads", "bottom_diameter")
            mend += Mend({f"vessel.{key}": None for key in shape})
        try:
            changed = mend and vessel.replace(
                **{key.partition(".")[2]: new for key, new in mend.changes.items()}
            )
        except InputError:
            return None
        return (mend, changed.area_range().smallest) if mend and changed else None

    def _reshaped(self, least_area: float) -> Mend | None:
        """A drum of another length, or a sphere or cone of another diameter."""
        from scipy.optimize import brentq

        vessel = self.study.vessel
        key = "length" if vessel.length else "diameter"
        if not (present := getattr(vessel, key)):
            return None

        def excess(log_size: float) -> float:
            try:
                area = vessel.replace(**{key: math.exp(log_size)}).area_range().smallest
            except InputError:  # too small to hold the working levels
                return -1.0
            return area / least_area - 1

        ends = math.log(present / 1e3), math.log(present * 1e3)
        if excess(ends[0]) * excess(ends[1]) > 0:
            return None
        size = math.exp(brentq(excess, *ends, xtol=1e-6))
        near = ((size / 1.02, size * 1.1),)
        remedy = Remedy(
            f"vessel.{key}", f"a vessel {key} of {{}}", size, near, units.LENGTH, self.study.units
        )
        return remedy.mend(size, present)

    def figures(self, allowed: Intervals) -> dict[str, Any]:
        return {
            "minimum_area_m2": allowed[-1][0] if allowed else None,
            "maximum_area_m2": allowed[-1][1] if allowed else None,
            "minimum_diameter_m": diameter_of(allowed[-1][0]) if allowed else None,
            "allowable_area_m2": allowed,
        }

    def hold_up(self, size: float) -> float:
        """Seconds for the flow, or else the valve's capacity, to fill the working range."""
        study = self.study
        flow = study.process.flow if study.process else study.valve.wide_open_flow
        return study._held_per_area(study._areas()) * size / flow

    def hold_up_text(self, size: float) -> str:
        flow = "the flow" if self.study.process else "the valve's capacity"
        return (
            f"its hold-up time is just {duration(self.hold_up(size))} at {flow}. For a vessel to "
            "build, require a deviation or a hold_up too"
        )


@dataclass(frozen=True)
class LevelCheck(HardwareCheck):
    """The outcome of a `LevelStudy`."""

    study: LevelStudy

    @cached_property
    def size(self) -> VesselSize:
        """The vessels that meet every limit at the checked band."""
        study = self.study
        shortcut = shortcut_area(study.sensor, study.valve, study.process, self._duty.gain)
        # Schuder's shortcut knows neither an inner loop nor an inverse response.
        shortcut = None if study.inner or study.swell else shortcut
        return VesselSize(self._sized.size_intervals(self.area), shortcut).in_units(study.units)

    @property
    def area(self) -> float:
        """The smallest surface area that was checked, in m²."""
        return self._duty.size

    @cached_property
    def trims(self) -> TrimDesign | None:
        """The valve slope that each load needs at that area; None unless loads were given."""
        process = self.study.process
        return self._trims(units.VOLUME_FLOW) if process and process.loads else None

    @cached_property
    def _sized(self) -> Family:
        """Where the area changes with level, the answer is one that must hold at every level."""
        varying = len(self.study._areas()) > 1
        return self.study._straight_sided(self._duty) if varying else self._own

    def _ranked_trims(self) -> TrimDesign | None:
        return self.trims

    def _warnings(self) -> Iterator[str]:
        yield from super()._warnings()
        if self.study._travel > self.study.sensor.span * (1 + 1e-9):
            yield "The stated range of level is wider than the sensor's span."
        yield from self._choking_warnings()
        yield from self._curve_warnings()
        yield from self._head_warnings()

    def _last_load(self) -> float:
        process = self.study.process
        return self.study._line.wide_open_flow / process.flow if process else 1.0

    def _flows(self) -> dict[str, float]:
        """The flow at each load by name; with no process, the valve's capacity."""
        if self.installed is None:
            return {"full lift": self.study._line.wide_open_flow}
        return {row.point.name: row.point.flow for row in self.installed.rows}

    def _choking_warnings(self) -> Iterator[str]:
        line, system = self.study._line, self.study.units
        flows = {name: min(flow, line.wide_open_flow) for name, flow in self._flows().items()}
        if choked := [name for name, flow in flows.items() if line.chokes(flow)]:
            flow = flows[choked[-1]]
            driving, whole = (
                with_unit(drop.value, units.PRESSURE_DIFFERENCE, system, 3)
                for drop in (line.driving_drop(flow), line.drop.at(flow))
            )
            yield (
                f"The valve is choked at {_span_of(choked)}: at {choked[-1]}, only {driving} of "
                f"its {whole} drop drives the flow. Its capacity and gain allow for that."
            )
        if flashing := [name for name, flow in flows.items() if line.flashes(flow)]:
            yield (
                f"The liquid flashes at {_span_of(flashing)}, as the valve's outlet is below its "
                "vapour pressure. The valve and the line after it must suit two-phase flow."
            )
        if cavitating := [name for name in choked if name not in flashing]:
            yield f"The liquid cavitates at {_span_of(cavitating)}, which can wreck a plain trim."

    def _curve_warnings(self) -> Iterator[str]:
        valve = self.study.valve
        for key in valve.given("case_flows", "pump_flows"):
            low, *_, high = getattr(valve, key)
            flows = self._flows().items()
            if beyond := [name for name, flow in flows if not low / 1.001 <= flow <= high * 1.001]:
                yield (
                    f"At {listed(beyond[:3] + ['more'] * (len(beyond) > 3))} the flow is outside "
                    f"valve.{key}, so the drop there is extrapolated by a square law."
                )

    def _head_warnings(self) -> Iterator[str]:
        """A head that is the valve's drop alone overstates the self-regulation."""
        study, process = self.study, self.study.process
        if not (process and process.outlet_head and study.valve.varying_keys):
            return
        if study.valve.capacity:
            return
        head = study._line.driving_head(process.flow) / study.valve._weight
        on_inlet = process.inlet_head and process.inlet_head > head / _SAME_HEAD
        if process.outlet_head < head / _SAME_HEAD and not on_inlet:
            yield (
                "If this valve is on the outlet, process.outlet_head overstates the "
                "self-regulation: valve and line together act as a head of "
                f"{with_unit(head, units.LENGTH, study.units, 3)}. Give that, or leave it out."
            )

    def _own_tables(self) -> tuple[Table, ...]:
        (allowed,) = self.size.tables(self.study.units)
        if len(self.study._areas()) > 1:  # the advice keeps the shape, and so has other figures
            allowed = replace(allowed, title=f"{allowed.title} with straight sides")
        trims = self._trim_tables(self.trims)
        hardware = Table("Loop", tuple(self._hardware()))
        return self._at_checked_band(allowed, self._sized.sizes), hardware, *trims

    def _hardware(self) -> Iterator[tuple[str, str]]:
        study = self.study
        label = "surface area" if study.vessel.constant_area else "least surface area"
        yield label, with_unit(self.area, units.AREA, study.units)
        flow = "the flow" if study.process else "the valve's capacity"
        yield "hold-up time", f"{duration(_VesselSizer(study).hold_up(self.area))} at {flow}"
        yield (
            "velocity gain K_v",
            number(self._velocity_gain(), "/s") + " at full load" * bool(study.valve.varying_keys),
        )
        if isinstance(study.sensor, Displacer):
            frequency = number(study.sensor.frequency, "rad/s")
            yield "cage", f"{frequency}, damping ratio {number(study.sensor.damping)}"
        if swell := study.swell:
            yield "shrink and swell", _swell_text(swell, self.area)
        if study.process and study.process.factor and study._valve_regulation(1.0):
            yield "self-regulation", "the inner loop works against the valve's part; included"
        elif study.process and study.process.factor:
            others = self._valve() * study.sensor.transfer() * study.controller.transfer()
            slight = study.process.negligible(self.area, max(time_constants(others), default=0.0))
            effect = "slight by Schuder's rule, but included" if slight else "too fast to neglect"
            time_constant = duration(self.area / study.process.factor)
            yield "self-regulation", f"time constant {time_constant}: {effect}"

    def _valve(self) -> Transfer:
        study = self.study
        return level_valve(study.sensor, study.valve, study.process)

    def _velocity_gain(self) -> float:
        study = self.study
        point = Point(Plant(self._valve(), Transfer(), Transfer()))
        valve = study._cascaded(point, 1.0, study.sensor.span).plant.valve
        return self.assessment.gain * valve.gain / self.area

    def _figures(self) -> dict[str, Any]:
        shortcut, sensor, sizer = (
            self.size.shortcut_area,
            self.study.sensor,
            _VesselSizer(self.study),
        )
        own = {
            "allowable_area_set_by": edge_causes(self._sized.sizes),
            "hold_up_s": sizer.hold_up(self.area),
            "shortcut_area_m2": None if shortcut is None else shortcut.magnitude,
            "velocity_gain_per_s": self._velocity_gain(),
            "cage_frequency_rad_s": sensor.frequency if isinstance(sensor, Displacer) else None,
        }
        return (
            super()._figures() | {"area_m2": self.area} | sizer.figures(self.size.intervals) | own
        )


def _swell_text(swell: Swell, area: float) -> str:
    lead = swell.height / swell.flow * area - swell.lag
    if lead <= 0:
        return "too slight to turn the level the wrong way, but included"
    return f"an inverse response, with a right-half-plane zero at {number(1 / lead, 'rad/s', 3)}"


def _span_of(loads: list[str]) -> str:
    return loads[0] if len(loads) == 1 else f"{loads[0].removesuffix(' load')} to {loads[-1]}"
