"""A checked loop's real plant, as results: its limit cycle, its load steps, and any history."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from freqdesign import units
from freqdesign.design.real_plant.cycle import LimitCycle
from freqdesign.design.real_plant.loop import RealLoop, harmonic_balance
from freqdesign.design.real_plant.response import PlantResponse, experiment_on, set_point_input
from freqdesign.errors import InputError
from freqdesign.formatting import with_unit
from freqdesign.results import Table
from freqdesign.simulation.nonlinear.inputs import Input, changes_of
from freqdesign.studies.judge import Duty

_CYCLES_SHOWN = 5
#: A chart follows a loop for no more than this many radians at its pace.
_MOST_SHOWN = 2000


@dataclass(frozen=True)
class Simulations:
    """`worst` names the operating point with the least margin."""

    duty: Duty
    worst: str
    stable: bool
    system: units.UnitSystem

    @cached_property
    def cycles_at(self) -> str:
        """The operating point with the largest cycle; with none, the worst."""
        start = max(self.duty.starts(), key=self.duty.cycling) if self.stable else self.worst
        return start if self.stable and self.duty.swing(start) else self.worst

    @cached_property
    def limit_cycle(self) -> LimitCycle | None:
        """The oscillation that valve friction keeps up in a stable loop."""
        duty, load = self.duty, self.duty.load
        if not (duty.friction and self.stable and (swing := duty.swing(self.cycles_at))):
            return None
        loop, where = self._resting(self.cycles_at), self.cycles_at * (len(duty.points) > 1)
        predicted = harmonic_balance(duty.friction, loop.loops)
        found = LimitCycle.of(swing, load.span, load.variable_dimension, predicted, where)
        return found.in_units(self.system)

    def cycling(self) -> PlantResponse | None:
        """The upset that starts the limit cycle, and its first few periods."""
        if not (self.limit_cycle and (swing := self.duty.swing(self.cycles_at))):
            return None
        loop = self._resting(self.cycles_at)
        upset = loop.upset(swing.upset)
        length = min(_CYCLES_SHOWN * swing.period, _MOST_SHOWN / loop.pace)
        return self.follow(length, Input("load", upset, float), None, None, self.cycles_at)

    def follow(
        self, time: Any, load: Input, setpoint: Any, time_step: units.Value | None, start: str
    ) -> PlantResponse:
        """From a history's first load, or else from the operating point `start`."""
        named = self.duty.load
        target = set_point_input(setpoint, named.span, named.variable_dimension)
        length, (loads, targets) = changes_of(time, load, target)
        # A generic load is known only by its changes.
        flow = None if named.dimension is units.PERCENT else loads.rest
        loop = self._resting(start if flow is None else self._nearest(flow), flow)
        experiment = experiment_on(loop, length, loads, targets, time_step)
        return PlantResponse.of(experiment, named).in_units(self.system)

    def peaks(self, start: str) -> dict[tuple[float, float], float]:
        """The peaks of a stated step from an operating point, by the flows before and after it."""
        found = self.duty.real_peaks(start) if self.duty.rooms and self.stable else {}
        return {step: peak for step, peak in found.items() if peak is not None}

    def telling_step(self, start: str, length: float) -> tuple[str, PlantResponse] | None:
        """The worse of those steps in words, and its history, if the linear model misjudges it."""
        peaks = self.peaks(start)
        if not peaks or self.duty.peak(start) != max(peaks.values()):
            return None
        step = before, after = max(peaks, key=peaks.__getitem__)
        loop = self._resting(start, before).against(after)
        length = min(length, _MOST_SHOWN / loop.pace)
        _, (load, still) = changes_of(
            length, Input("load", after - before, float), Input("", None, float)
        )
        return self._words(step), PlantResponse.of(
            experiment_on(loop, length, load, still), self.duty.load
        )

    def tables(self, start: str) -> tuple[Table, ...]:
        """The peaks from an operating point, and any limit cycle."""
        dimension = self.duty.load.variable_dimension
        rows = [
            (
                self._words(step),
                "never settles" if math.isinf(peak) else with_unit(peak, dimension, self.system, 3),
            )
            for step, peak in self.peaks(start).items()
        ]
        steps = (Table("Peak on the real plant, by simulation", tuple(rows)),) if rows else ()
        return steps + (self.limit_cycle.tables(self.system) if self.limit_cycle else ())

    def _words(self, step: tuple[float, float]) -> str:
        load = self.duty.load
        before, after = (with_unit(flow, load.dimension, self.system) for flow in step)
        return f"{load.name} from {before} to {after}"

    def _nearest(self, flow: float) -> str:
        real = self.duty.real
        assert real is not None
        return min(self.duty.starts(), key=lambda name: abs(real.flows[name] - flow))

    def _resting(self, start: str, flow: float | None = None) -> RealLoop:
        duty = self.duty
        if loop := duty.real_loop(start, flow):
            return loop
        assert duty.real is not None
        flow = duty.real.flows[start] if flow is None else flow
        if duty.real.steady(flow):
            problem = "the loop has no lag or dead time at all, so no time step is short enough"
            raise InputError(f"{problem}; give the valve's lag")
        shown = with_unit(flow, duty.load.dimension, self.system)
        raise InputError(f"the valve cannot hold the first load, {shown}; start within its range")
