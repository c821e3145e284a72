"""The `level` study: a vessel, a sensor, a valve and a controller."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal

from pydantic import Field

from freqdesign import units
from freqdesign.analysis.requirement import Requirement
from freqdesign.analysis.transfer import Transfer
from freqdesign.design.assessment import Assessment, Intervals, assess, lowest, typical
from freqdesign.design.vessel_size import VesselSize, diameter_of, vessel_size
from freqdesign.design.wording import duration, figure
from freqdesign.display import Table, number
from freqdesign.errors import Fault
from freqdesign.models import Controller, Displacer, SelfRegulation, Sensor, Valve, Vessel
from freqdesign.models.dynamics import capacity_response, time_constants
from freqdesign.models.level import level_components
from freqdesign.studies.loop import LoopCheck, LoopStudy
from freqdesign.studies.verdict import Remedy


class LevelStudy(LoopStudy):
    """A level loop. Leave out the band, or the vessel's size, and it is solved for."""

    kind: Literal["level"] = Field("level", description="The kind of study")
    vessel: Vessel = Field(default_factory=Vessel, description="The vessel")
    process: SelfRegulation | None = Field(
        None, description="The flow and heads, if the level regulates itself"
    )
    sensor: Sensor = Field(description="The level sensor")
    valve: Valve = Field(description="The valve and its actuator")

    def faults(self) -> Iterator[Fault]:
        if self.controller.proportional_gain is None and not self.vessel.sized:
            problem = "missing; give the band or the vessel's size, as only one can be solved for"
            yield Fault("controller.band", problem)
        yield from super().faults()

    def _left_out(self) -> str:
        return super()._left_out() if self.vessel.sized else "the vessel's size"

    def plants(self) -> dict[str, Transfer]:
        return self._plants(self._areas())

    def resonances(self) -> dict[str, float]:
        found = {"the actuator's resonance": self.valve.natural_frequency}
        if isinstance(self.sensor, Displacer):
            found = {"the cage resonance": self.sensor.frequency, **found}
        return {name: frequency for name, frequency in found.items() if frequency}

    def check(self) -> "LevelCheck":
        gain, areas = self.controller.proportional_gain, self._areas()
        found = self._assess(areas, gain)
        size = self._size(self.controller.with_gain(found.gain), self.requirement)
        if len(areas) > 1:
            found = self._between_levels(areas, found, size.intervals)
        warnings = (*self._loop_warnings(found), *self._warnings())
        return LevelCheck(self, not found.unmet, warnings, found, size, min(areas.values()))

    def _assess(self, areas: dict[str, float], gain: float | None) -> Assessment:
        return assess(self._at_unit_gain(self._plants(areas)), self.requirement, gain)

    def _size(self, controller: Controller, requirement: Requirement) -> VesselSize:
        return vessel_size(self.sensor, self.valve, controller, requirement, self.process)

    def _plants(self, areas: dict[str, float]) -> dict[str, Transfer]:
        rest = level_components(self.sensor, self.valve)
        factor = self.process.factor if self.process else 0.0
        return {name: rest * capacity_response(area, factor) for name, area in areas.items()}

    def _areas(self) -> dict[str, float]:
        """Surface areas by name: the vessel's over its range, or else the least that passes."""
        vessel = self.vessel
        if not vessel.sized:
            allowed = self._size(self.controller, self.requirement).intervals
            stable = allowed or self._size(self.controller, Requirement()).intervals
            return {self.tag: lowest(allowed) or typical(stable)}
        if vessel.constant_area:
            return {self.tag: vessel.surface_area(0.0)}
        return {
            f"a level of {figure(level, units.LENGTH, self.units)}": vessel.surface_area(level)
            for level in vessel.levels()
        }

    def _between_levels(
        self, areas: dict[str, float], found: Assessment, allowed: Intervals
    ) -> Assessment:
        """A narrow range of failing areas may lie between the levels that were tried."""
        smallest, largest = min(areas.values()), max(areas.values())
        gaps = [(below[1] + above[0]) / 2 for below, above in pairwise(allowed)]
        extra = {
            f"a surface of {figure(area, units.AREA, self.units)}": area
            for area in gaps
            if smallest < area < largest
        }
        return self._assess(areas | extra, found.gain) if extra else found

    def _warnings(self) -> Iterator[str]:
        vessel, capacity = self.vessel, self.valve.capacity
        if self.process and self.process.flow > capacity:
            flow, most = (
                figure(each, units.VOLUME_FLOW, self.units)
                for each in (self.process.flow, capacity)
            )
            yield f"The steady flow of {flow} is more than the valve's capacity of {most}."
        if vessel.given("lowest_level"):
            travel = (vessel.highest_level or 0.0) - (vessel.lowest_level or 0.0)
            if travel > self.sensor.span * (1 + 1e-9):
                yield "The stated range of level is wider than the sensor's span."


@dataclass(frozen=True)
class LevelCheck(LoopCheck):
    """The outcome of a `LevelStudy`. `size` holds the vessels that pass at the checked band."""

    study: LevelStudy
    size: VesselSize
    #: The smallest surface area that was checked, in m².
    area: float

    def _remedies(self) -> list[Remedy]:
        return [*super()._remedies(), self._vessel_remedy()]

    def _vessel_remedy(self) -> Remedy:
        study, allowed = self.study, self.size.intervals
        solved = not study.vessel.sized
        if study.vessel.shape == "vertical":
            diameters = tuple((diameter_of(low), diameter_of(high)) for low, high in allowed)
            phrase, value = "a vessel diameter of {}", diameter_of(self.area)
            return Remedy(phrase, value, diameters, units.LENGTH, study.units, solved)
        phrase = "a surface area of {}" + ("" if study.vessel.constant_area else " at every level")
        return Remedy(phrase, self.area, allowed, units.AREA, study.units, solved)

    def tables(self) -> tuple[Table, ...]:
        (allowed,) = self.size.tables(self.study.units)
        title = f"{allowed.title}, at a band of {number(100 / self.assessment.gain, '%')}"
        hardware = Table("Loop", tuple(self._hardware()))
        return (*super().tables(), replace(allowed, title=title), hardware)

    def _hardware(self) -> Iterator[tuple[str, str]]:
        study = self.study
        label = "surface area" if study.vessel.constant_area else "least surface area"
        yield label, figure(self.area, units.AREA, study.units)
        yield "K_v", number(self._velocity_gain(), "/s")
        if isinstance(study.sensor, Displacer):
            frequency = number(study.sensor.frequency, "rad/s")
            yield "cage", f"{frequency}, damping ratio {number(study.sensor.damping)}"
        if study.process:
            others = time_constants(level_components(study.sensor, study.valve, study.controller))
            slight = study.process.negligible(self.area, max(others, default=0.0))
            effect = "slight by Schuder's rule, but included" if slight else "too fast to neglect"
            time_constant = duration(self.area / study.process.factor)
            yield "self-regulation", f"time constant {time_constant}: {effect}"

    def _velocity_gain(self) -> float:
        study = self.study
        return self.assessment.gain * level_components(study.sensor, study.valve).gain / self.area

    def _figures(self) -> dict[str, Any]:
        allowed, shortcut, sensor = self.size.intervals, self.size.shortcut_area, self.study.sensor
        return super()._figures() | {
            "area_m2": self.area,
            "minimum_area_m2": allowed[-1][0] if allowed else None,
            "maximum_area_m2": allowed[-1][1] if allowed else None,
            "minimum_diameter_m": diameter_of(allowed[-1][0]) if allowed else None,
            "allowable_area_m2": allowed,
            "shortcut_area_m2": None if shortcut is None else shortcut.magnitude,
            "velocity_gain_per_s": self._velocity_gain(),
            "cage_frequency_rad_s": sensor.frequency if isinstance(sensor, Displacer) else None,
        }
