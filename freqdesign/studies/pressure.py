"""The `pressure` study: a gas volume or a closed liquid system, over its range of loads."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from operator import eq
from typing import TYPE_CHECKING, Annotated, Any, Literal

from freqdesign import units
from freqdesign.analysis.margins import margins
from freqdesign.design.intervals import Intervals
from freqdesign.design.load_step import Load
from freqdesign.design.sizing.volume import VolumeSize
from freqdesign.design.trims.ranking import TrimDesign
from freqdesign.errors import Fault, InputError
from freqdesign.formatting import duration, listed, number
from freqdesign.models.cascade import FlowLoop
from freqdesign.models.operating_point import LoadPoint, load_name
from freqdesign.models.pressure.fluid import Gas, Liquid
from freqdesign.models.pressure.loop import (
    Fluid,
    PressureValve,
    across_valve,
    balance,
    boiling_fault,
    liquid_law,
    pressure_points,
)
from freqdesign.models.pressure.process import PressureProcess
from freqdesign.models.pressure.storage import steady_pressure
from freqdesign.models.pressure.vapour import FREEZING, Vapour, is_permanent_gas, temperature_at
from freqdesign.models.sensors.transmitter import PressureSensor
from freqdesign.models.vessels.self_regulation import negligible
from freqdesign.results import Table
from freqdesign.schema.amounts import Amount, AnyFlow
from freqdesign.schema.arguments import dimension_of
from freqdesign.schema.keys import Measured, Section, described
from freqdesign.simulation.nonlinear.inputs import Input
from freqdesign.simulation.nonlinear.stepper import Steady
from freqdesign.studies.advice import Sizer
from freqdesign.studies.figures import edge_causes
from freqdesign.studies.hardware import HardwareCheck, HardwareStudy
from freqdesign.studies.judge import Duty, Point
from freqdesign.studies.mends import Mend, Remedy
from freqdesign.studies.trim_file import READS_TRIM_FILE
from freqdesign.systems.transfer import Linear, time_constants

#: A volume acts as one lump at frequencies below this share of sonic velocity over length.
_LUMPED = 0.1
#: A globe valve's F_L squared: a liquid chokes when it loses more of its inlet pressure.
_CHOKING = 0.81


class PressureStudy(HardwareStudy):
    """A pressure loop. Leave out the band, or the gas volume, and it is solved for.

    References
    ----------
    Schuder, *The Dynamics of Level and Pressure Control*, part II.

    Examples
    --------
    >>> study = PressureStudy(
    ...     fluid={"type": "gas", "molar_mass": "29 g/mol", "temperature": "20 C"},
    ...     process={"volume": "2 m3", "full_load": "1 kg/s", "pressure": "6 barg",
    ...              "supply_pressure": "20 barg", "downstream_pressure": "0 barg"},
    ...     sensor={"span": "10 bar", "lag": "0.3 s"},
    ...     valve={"kv": 16, "lag": "2 s"},
    ...     controller={"band": "50 %"},
    ...     require={"mp": 1.3},
    ... )
    >>> study.check().passed
    True
    """

    kind: Literal["pressure"] = described("The kind of study", default="pressure")
    fluid: Section[Fluid] = described("The fluid")
    process: Section[PressureProcess] = described("The volume, the pressures and the loads")
    sensor: Section[PressureSensor] = described("The pressure sensor")
    valve: Section[Annotated[PressureValve, READS_TRIM_FILE]] = described("The control valve")
    load_step: Measured[AnyFlow | None] = described(
        "The step of load; a tenth of full load if left out", default=None
    )

    def faults(self) -> Iterator[Fault]:
        process = self.process
        if isinstance(self.fluid, Liquid) and (process.volume or not process.self_regulation):
            key = "volume" if process.volume else "self_regulation"
            yield Fault(f"process.{key}", "a closed liquid system stores nothing; leave this out")
        for key, flow in self._flows().items():
            try:
                _ = flow and self.fluid.mass_flow(flow)
            except InputError as error:
                yield Fault(key, str(error))
        if self.valve.capacity and eq(*across_valve(process, process.pressures(0.0))):
            yield Fault("valve.capacity", "has no pressure drop at no load to refer to; give cv")
        if self.inner and self.inner.given("stream"):
            yield Fault("inner.stream", "process.service says where the valve is; leave this out")
        yield from self._liquid_faults()
        yield from self._vapour_faults()
        yield from super().faults()

    def _flows(self) -> dict[str, Amount | None]:
        flows = {"process.full_load": self.process.full_load, "valve.capacity": self.valve.capacity}
        inner = self.inner.sensor.span if self.inner else None
        return flows | {"load_step": self.load_step, "inner.sensor.span": inner}

    def _liquid_faults(self) -> Iterator[Fault]:
        fluid, process = self.fluid, self.process
        if not isinstance(fluid, Liquid):
            return
        if bool(fluid.vapour_pressure) != bool(self.valve.fl):
            keys = "fluid.vapour_pressure", "valve.fl"
            absent, given = keys if self.valve.fl else reversed(keys)
            yield Fault(absent, f"missing; it goes with {given}, to check choking")
        lowest = min(*process.pressure, process.pressures(process.highest_load).controlled)
        if fault := boiling_fault(fluid, lowest):
            yield fault.within("fluid")

    def _vapour_faults(self) -> Iterator[Fault]:
        fluid = self.fluid
        if isinstance(fluid, Vapour) and not fluid.temperature and is_permanent_gas(fluid):
            cold = self._saturation_text()
            saturated = f" If it really is saturated, give {cold}." if cold else ""
            problem = f"missing; {fluid.name} is a gas at any ordinary temperature, so give one"
            yield Fault("fluid.temperature", f'{problem}, such as "20 °C".{saturated}'.rstrip("."))

    def _saturation(self) -> list[float]:
        """The temperatures in K, rising, that are taken for a vapour that was given none."""
        fluid, process = self.fluid, self.process
        if not isinstance(fluid, Vapour) or fluid.temperature:
            return []
        pressures = {process.pressures(load).controlled for load in process.loads}
        try:
            return sorted(temperature_at(fluid, pressure) for pressure in pressures)
        except InputError:  # it does not boil at these pressures, which the check will report
            return []

    def _saturation_text(self) -> str:
        found = self._saturation()
        ends = found[:1] + found[-1:]
        shown = (units.in_system(each, units.TEMPERATURE, self.units) for each in ends)
        return " to ".join(dict.fromkeys(number(*each) for each in shown))

    def size_left_out(self) -> str:
        gas = not isinstance(self.fluid, Liquid)
        return "the volume" if gas and self.process.volume is None else ""

    def assumptions(self) -> tuple[str, ...]:
        return *self._fluid_assumptions(), *super().assumptions(), *self._hardware_assumptions()

    def _fluid_assumptions(self) -> Iterator[str]:
        if saturated := self._saturation_text():
            yield (
                f"The vapour is taken to be dry and saturated, at {saturated}, and none of it to "
                "condense."
            )

    def _hardware_assumptions(self) -> Iterator[str]:
        gas = not isinstance(self.fluid, Liquid)
        if gas and self.valve.capacity:
            yield (
                "The valve is taken to choke when its outlet is below half its inlet. For a "
                "rotary valve, which chokes sooner, give cv or kv and xt instead of capacity."
            )
        elif gas and not self.valve.given("xt"):
            yield "The valve's x_T is taken as 0.7, typical of a globe valve."
        if gas and self.inner:
            yield "The inner sensor is taken to be compensated for pressure, and so to read mass."
        if not self.sensor.given("lag", "dead_time", "frequency_response"):
            yield "The sensor is taken to respond at once, as no lag was given for it."

    def warnings(self) -> tuple[str, ...]:
        unused = [f"{key} is not used, as {reason}." for key, reason in self._unused_keys()]
        if min(self._saturation(), default=FREEZING) < FREEZING:
            unused.append(
                f"With no temperature given, the vapour is taken at {self._saturation_text()}, "
                "where it is saturated. If the line is warmer, give fluid.temperature."
            )
        return *super().warnings(), *unused

    def _unused_keys(self) -> Iterator[tuple[str, str]]:
        """Each key that was given but counts for nothing, with the reason."""
        fluid, valve, liquid = self.fluid, self.valve, isinstance(self.fluid, Liquid)
        if valve.given("xt") and liquid:
            yield "valve.xt", "it is for a gas; a liquid takes fl"
        elif valve.given("xt") and valve.capacity:
            yield "valve.xt", "the valve is sized by its capacity; size it by cv or kv instead"
        if valve.fl and not liquid:
            yield "valve.fl", "it is for a liquid; a gas takes xt"
        if self.process.pipe_length and liquid:
            yield "process.pipe_length", "a liquid's inertia and pressure waves are not modelled"
        dimensions = {flow.dimension for flow in self._flows().values() if flow}
        by_mass = units.STANDARD_FLOW not in dimensions
        if isinstance(fluid, Gas) and fluid.sonic_velocity and fluid.molar_mass and by_mass:
            yield "fluid.molar_mass", "sonic_velocity is given and every flow is a mass flow"
        if liquid and valve.capacity and dimensions == {units.MASS_FLOW}:
            for key in fluid.given("density", "specific_gravity"):
                yield f"fluid.{key}", "the valve's capacity and every other flow are mass flows"

    if TYPE_CHECKING:

        def check(self) -> "PressureCheck": ...

    @property
    def _outcome(self) -> type["PressureCheck"]:
        return PressureCheck

    @property
    def _own_limits(self) -> tuple[str, ...]:
        return ("highest_load",)

    @property
    def _variable(self) -> units.Dimension:
        return units.PRESSURE_DIFFERENCE

    @property
    def _valve(self) -> PressureValve:
        return self.valve

    def _inner_span(self, inner: FlowLoop) -> float:
        return self.fluid.mass_flow(inner.sensor.span)

    def _valve_regulation(self, load: float) -> float:
        if not self.process.self_regulation:
            return 0.0
        found = balance(self.fluid, self.process, self.valve, load)
        return found.valve.self_regulation(found.flow, found.pressures.controlled)

    def _flow_and_opening(self, load: float, error: float) -> tuple[float, float]:
        """A pressure that strays moves the load's flow, and the valve's."""
        if not self.process.self_regulation:
            return super()._flow_and_opening(load, error)
        found = balance(self.fluid, self.process, self.valve, load)
        supply, set_point, downstream = found.pressures
        pressure = set_point - error if found.valve.is_inlet else set_point + error
        if not downstream < pressure < supply:
            return math.nan, math.nan
        flow = found.restriction.flow(1.0, pressure)
        if flow >= found.valve.flow(1.0, pressure):
            return flow, 1.0
        return flow, found.valve.opening(flow, pressure).fraction

    def _sizer(self) -> Sizer | None:
        return None if isinstance(self.fluid, Liquid) else _VolumeSizer(self)

    def _load(self) -> Load:
        full_load = self.fluid.mass_flow(self.process.full_load)
        size = self.fluid.mass_flow(self.load_step) if self.load_step else full_load / 10
        drawn = self.process.service == "reducing"
        size, name = (-size, "demand") if drawn else (size, "inflow")
        supply, controlled, downstream = self.process.pressures(1.0)
        span = self.sensor.span
        fair = min(supply - controlled, controlled - downstream, span) / 2
        return Load(size, name, units.MASS_FLOW, "pressure", units.PRESSURE_DIFFERENCE, fair, span)

    def _loads(self) -> list[float]:
        return sorted({*self.process.loads})

    def _load_point(self, size: float, load: float) -> LoadPoint:
        return self._load_points(size, [load])[0]

    def _load_points(self, size: float, loads: list[float]) -> list[LoadPoint]:
        return [*pressure_points(self.fluid, self.process, self.sensor, self.valve, loads, size)]

    def _duty(self) -> Duty:
        found = self._load_points(1.0, self._loads())
        points = {each.name: self._point_of(each) for each in found}
        volume = 1.0 if self.size_left_out() else self.process.volume or 0.0
        full = self.fluid.mass_flow(self.process.full_load)
        real = self._real(self._steady, {each.name: each.flow for each in found}, full)
        fixed = self._valve_limits(found)
        return self._duty_of(points, volume, fixed=fixed, real=real, point_at=self._point_at)

    def _point_at(self, flow: float) -> Point:
        load = flow / self.fluid.mass_flow(self.process.full_load)
        return self._point_of(self._load_point(1.0, load))

    def _steady(self, flow: float) -> Steady | None:
        try:
            steady = flow > 0 and steady_pressure(
                self.fluid, self.process, self.sensor, self.valve, flow
            )
        except InputError:  # the pressures themselves give out before that load
            return None
        return self._wired(steady or None)

    def _load_input(self, given: Any) -> Input:
        def read(flow: Any) -> float:
            if isinstance(flow, int | float):
                return flow
            dimension = dimension_of(
                "", flow, units.MASS_FLOW, units.STANDARD_FLOW, units.VOLUME_FLOW
            )
            return self.fluid.mass_flow(Amount(units.to_si(flow, dimension), dimension))

        return Input("load", given, read)

    def _step_assumptions(self) -> Iterator[str]:
        yield from super()._step_assumptions()
        ends = (self.process.pressures(load) for load in (0.0, 1.0))
        if len({*ends}) > 1 and not self.process.own_flow_droop:
            yield "During the step, the other pressures are taken to stay as they were before it."

    def self_regulation_negligible(self, volume: float) -> bool:
        """Whether a `volume` in m³ is ten times slower than the rest at every load (eq. 6)."""
        counted = self.replace(process=self.process.replace(self_regulation=None))
        points = counted._load_points(volume, self._loads())
        slowest = max(
            time_constants(
                self.sensor.transfer() * self.valve.transfer() * self.controller.transfer()
            ),
            default=0.0,
        )
        return all(negligible(point.capacity, point.self_regulation, slowest) for point in points)


def _loads_text(loads: list[float]) -> str:
    """``5, 15 and 25 % load``."""
    return listed([*(number(100 * load) for load in loads[:-1]), load_name(loads[-1])])


def _operating_frequency(loop: Linear) -> float:
    """The highest gain crossover; with none, where the loop comes nearest to −1."""
    found = margins(loop)
    nearest = found.ms_frequency if found.ms_frequency != float("inf") else None
    return max((point.frequency for point in found.gain_crossovers), default=nearest or 0.0)


@dataclass(frozen=True)
class _VolumeSizer(Sizer):
    study: PressureStudy

    @property
    def left_out(self) -> bool:
        return self.study.process.volume is None

    def remedy(self, size: float, allowed: Intervals) -> Remedy:
        terms = size, allowed, units.GAS_VOLUME, self.study.units, self.left_out
        return Remedy("process.volume", "a volume of {}", *terms)

    def mend(self, target: float, allowed: Intervals) -> tuple[Mend, float] | None:
        mend = self.remedy(target, allowed).mend(target, self.study.process.volume)
        return mend, self.study.changed(mend.changes).process.volume or 0.0

    def figures(self, allowed: Intervals) -> dict[str, Any]:
        return {
            "allowable_volume_m3": allowed,
            "least_volume_m3": allowed[-1][0] if allowed else None,
        }

    def hold_up_text(self, size: float) -> str:
        fluid, process = self.study.fluid, self.study.process
        assert not isinstance(fluid, Liquid)
        pressure = process.pressures(1.0).controlled
        seconds = size * fluid.density(pressure, pressure) / fluid.mass_flow(process.full_load)
        return (
            f"its hold-up time is just {duration(seconds)} at full load. For a vessel to build, "
            "require a deviation too"
        )


@dataclass(frozen=True)
class PressureCheck(HardwareCheck):
    """The outcome of a `PressureStudy`."""

    study: PressureStudy

    @cached_property
    def trims(self) -> TrimDesign:
        """The worksheet, the ideal trim and the ranking of trims."""
        return self._trims(units.MASS_FLOW)

    @cached_property
    def size(self) -> VolumeSize | None:
        """The gas volumes that meet every limit at the checked band; None for a liquid."""
        sized = self.study._sizer() is not None
        return VolumeSize(self._nominal.sizes).in_units(self.study.units) if sized else None

    @property
    def volume(self) -> float:
        """The volume that was checked, in m³."""
        return self._duty.size

    def _ranked_trims(self) -> TrimDesign:
        return self.trims

    def _warnings(self) -> Iterator[str]:
        yield from super()._warnings()
        fluid, process = self.study.fluid, self.study.process
        pressures = [process.pressures(load) for load in process.loads]
        if isinstance(fluid, Liquid):
            yield from self._choking_warnings(fluid)
            return
        if not process.self_regulation and not self.study.self_regulation_negligible(self.volume):
            yield (
                "Self-regulation is left out, but by Schuder's rule it is too fast to neglect. "
                "Take out self_regulation = false."
            )
        if length := process.pipe_length:
            velocity = min(fluid.state(each.controlled).sonic_velocity for each in pressures)
            frequency = max(map(_operating_frequency, self.assessment.loops.values()))
            if frequency > _LUMPED * velocity / length:
                yield (
                    f"The loop works at up to {number(frequency, 'rad/s', 3)}, which is too high "
                    "for a lumped volume of this pipe length: it should be well below "
                    f"{number(velocity / length, 'rad/s', 3)}. The margins leave out "
                    "waves in the pipe."
                )

    def _choking_warnings(self, liquid: Liquid) -> Iterator[str]:
        process, law = self.study.process, liquid_law(liquid, self.study.valve)
        pressures = {load: process.pressures(load) for load in self.study._loads()}
        across = {load: across_valve(process, each) for load, each in pressures.items()}
        if not (boiling := liquid.vapour_pressure):
            if any(inlet - outlet > _CHOKING * inlet for inlet, outlet in across.values()):
                yield (
                    "The valve drops over 81 % of its inlet pressure, so the liquid may cavitate "
                    "or choke. Give fluid.vapour_pressure and valve.fl to count that."
                )
            return
        flashing = [load for load, (_, outlet) in across.items() if outlet < boiling]
        choked = [load for load, pair in across.items() if law.chokes(*pair)]
        if choked:
            cause = "" if flashing else " by cavitation, which can damage it"
            yield (
                f"At {_loads_text(choked)} the valve is choked{cause}. Its capacity, its gain and "
                "the self-regulation allow for that."
            )
        if flashing:
            yield (
                f"At {_loads_text(flashing)} the valve's outlet is below the vapour pressure, so "
                "the liquid flashes. The trim and the line after it must suit two-phase flow."
            )
        elif any(each.downstream < boiling for each in pressures.values()):
            yield (
                "The downstream pressure is below the vapour pressure, so the liquid flashes in "
                "the load. The load's restriction is still taken not to choke."
            )

    def _own_tables(self) -> tuple[Table, ...]:
        tables = self._trim_tables(self.trims)
        if self.size is None:
            return tables
        allowed = self._at_checked_band(self.size.tables(self.study.units)[0], self._own.sizes)
        slight = self.study.self_regulation_negligible(self.volume)
        rule = ("self-regulation", "slight by Schuder's rule" if slight else "too fast to neglect")
        return *tables, replace(allowed, rows=(*allowed.rows, rule))

    def _figures(self) -> dict[str, Any]:
        sizes = _VolumeSizer(self.study).figures(self.size.intervals if self.size else ())
        sizes["allowable_volume_set_by"] = edge_causes(self._own.sizes) if self.size else None
        sizes |= {} if self.size else {"allowable_volume_m3": None}
        own = {"volume_m3": self.volume, "wide_open_load": self.wide_open_load}
        return super()._figures() | sizes | own
