"""A surge vessel and its settings on trial: the largest steps, or any history of inflow."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from freqdesign import units
from freqdesign.analysis.friction import HarmonicBalance
from freqdesign.design.real_plant.cycle import Swing, standing_swing
from freqdesign.design.real_plant.loop import harmonic_balance, pace_of, radians_for
from freqdesign.design.real_plant.response import Experiment, set_point_input
from freqdesign.design.surge.plant import SurgePlant, reach
from freqdesign.design.surge.response import SurgeResponse
from freqdesign.design.surge.together import Steps, run_together
from freqdesign.models.controllers.controller import Controller
from freqdesign.models.surge.linear import LinearSurge
from freqdesign.simulation.nonlinear.inputs import Input, changes_of
from freqdesign.simulation.nonlinear.stepper import Case, Runs, Stepper, require_length
from freqdesign.systems.transfer import Transfer, time_constants

#: A step response is followed for this many of the loop's time constants.
_SETTLING = 12
#: The level has passed its peak within this share of that time.
_PEAKED = 0.5
#: Time steps, as shares of the loop's fastest time constant: for a step, and for a long record.
_FINE, _COARSE = 0.012, 0.1
_ENOUGH_STEPS = 5000
_CONTROLLER = Controller()


@dataclass(frozen=True)
class SurgeLoop:
    """A plant with its volume (m³), gain (percent per percent) and reset rate (per second)."""

    plant: SurgePlant
    volume: float
    gain: float
    reset_rate: float

    @classmethod
    def tuned(cls, plant: SurgePlant, volume: float, speed: float, reset: float) -> "SurgeLoop":
        """From a flow per volume and a reset rate, both per second, to the controller's terms.

        On a square-root scale the gain is taken at the greatest flow, where it is lowest. Without
        reset, the limits must span the outputs that the range of flow needs.
        """
        least, most = plant.flows
        outputs = float(plant.output(most) - plant.output(least))
        flow_range = plant.flow_slope(most) if reset else (most - least) / outputs
        return cls(plant, volume, speed * volume / plant.share_of_span / flow_range, reset)

    @cached_property
    def controller(self) -> Controller:
        """The P or PI terms. The controller's own lags are in the plant's dynamics."""
        return _CONTROLLER.with_values(gain=self.gain, reset_rate=self.reset_rate)

    def linear(self, flow: float, level_slope: float = 1.0) -> LinearSurge:
        """The loop linearised at a flow, and where d(level)/d(fill) is `level_slope`."""
        plant = self.plant
        per_fill = self.gain * plant.share_of_span * level_slope * plant.flow_slope(flow)
        return LinearSurge(per_fill / self.volume, self.reset_rate, plant.dynamics)

    def resting_fill(self, flow: float) -> float:
        """The fill at which the loop rests under a steady flow."""
        if self.reset_rate:
            return 0.5
        plant, (fills, levels) = self.plant, self.plant.shape
        level = 0.5 + (plant.output(flow) - plant.bias) / (self.gain * plant.share_of_span)
        return float(np.interp(level, levels, fills))

    def at_rest(self, flow: float) -> LinearSurge:
        """The loop linearised where it rests under a steady flow."""
        return self.linear(flow, self.plant.level_slope(self.resting_fill(flow)))

    def ends(self) -> tuple[LinearSurge, LinearSurge]:
        """The loop at its highest and at its lowest gain, over all flows and levels."""
        (least, most), (gentle, steep) = self.plant.flows, self.plant.level_slopes
        return self.linear(least, steep), self.linear(most, gentle)

    @cached_property
    def _terms(self) -> Transfer:
        return self.controller.transfer()

    @cached_property
    def _set_point(self) -> float:
        """With integral action the level rests where the vessel is half full."""
        level = float(np.interp(0.5, *self.plant.shape)) if self.reset_rate else 0.5
        return level * self.plant.share_of_span

    def case(self, start_flow: float, time_step: float) -> Case:
        """The loop at rest, for the simulator."""
        rest = self.resting_fill(start_flow), float(self.plant.output(start_flow)), start_flow
        return Case(self._terms, self._set_point, *rest, self.volume, time_step)

    def scaled(self, factor: float) -> "SurgeLoop":
        """Quicker by a factor, with the same damping."""
        return replace(self, gain=self.gain * factor, reset_rate=self.reset_rate * factor)

    def enlarged(self, factor: float) -> "SurgeLoop":
        """In a vessel larger by a factor, with the same flows."""
        return replace(self, volume=self.volume * factor, gain=self.gain * factor)

    def speeds(self) -> tuple[float, float]:
        """The loop's slowest and fastest rate, per second, over all flows and levels."""
        fast, slow = (max(end.gain, math.sqrt(end.gain * end.reset_rate)) for end in self.ends())
        return slow, fast

    def settling_time(self) -> float:
        """How long a step response is followed, in s."""
        return _SETTLING / self.speeds()[0] + 4 * sum(time_constants(self.plant.dynamics))

    def after_steps(self, step: float) -> dict[str, SurgeResponse]:
        """The response to the largest step from each place where it may be worst, by name."""
        return step_responses([(self, step)])[0]

    def _steps(self, step: float) -> dict[str, tuple[float, float]]:
        """Without integral action the level may also rest at a waist, where it moves fastest."""
        plant, (least, most) = self.plant, self.plant.flows
        steps, rows = end_steps(plant, step), len(plant.fills) - 1
        waist = int(np.diff(plant.fills).argmin())
        if self.reset_rate or waist in (0, rows - 1):
            return steps
        output = plant.bias + self.gain * plant.share_of_span * ((waist + 0.5) / rows - 0.5)
        flow = float(plant.flow(np.clip([output], 0, 1))[0])
        for way, end in (("up", flow + step), ("down", flow - step)):
            if least <= min(flow, end) and max(flow, end) <= most:
                steps[f"the step {way} from the narrowest level"] = flow, end
        return steps

    def _planned(self, step: float, share: float = 1.0) -> Steps:
        starts, ends = np.array([*self._steps(step).values()]).T
        length, fast = self.settling_time(), self.speeds()[1]
        count = max(min(length * fast / _FINE, _ENOUGH_STEPS), length * fast / _COARSE)
        require_length(count)
        cases = [self.case(flow, length / math.ceil(count)) for flow in starts]
        return Steps(self.plant, cases, ends, math.ceil(share * math.ceil(count)))

    def filling(self, step: float) -> "SurgeLoop":
        """Gain and reset scaled together until the worst step just reaches a limit."""
        loop, free = self, replace(self.plant, limit_stops=False)
        best = math.inf, self
        for _ in range(8):
            (runs,) = run_together([replace(loop, plant=free)._planned(step, _PEAKED)])
            used = float(reach(runs.state).max())
            if abs(used - 1) >= best[0]:
                break  # the lags have taken over, and tighter settings do not help
            best = abs(used - 1), loop
            if best[0] < 3e-4:
                break
            loop = loop.scaled(min(used, 1.5) ** 1.1)
        return best[1]

    def simulate(
        self, time: Any, inflow: Any, set_point: Any = None, *, whole: bool = False
    ) -> SurgeResponse:
        """Follow an inflow and a set point, as `changes_of` takes them, starting in balance."""
        plant, fastest = self.plant, self.speeds()[1]
        flows = Input("inflow", inflow, partial(units.to_si, dimension=units.VOLUME_FLOW))
        length, (load, target) = changes_of(time, flows, set_point_input(set_point, *plant.span))
        wanted = max(_FINE / fastest, min(_COARSE / fastest, length / _ENOUGH_STEPS))
        if whole and (parts := plant.inner_in_parts):
            wanted = min(wanted, _COARSE / pace_of([parts.open_loop]))
        typical = min(load.spacing, target.spacing, length)
        steps = length * math.ceil(typical / wanted) / typical
        require_length(steps)
        rest = (plant.usual_flow or sum(plant.flows) / 2) if load.rest is None else load.rest
        start = min(rest, plant.most_flow), length / max(1, round(steps))
        case = self._whole_case(*start) if whole else self.case(*start)
        experiment = Experiment(plant.process(whole=whole), case, length, load, target)
        return SurgeResponse.of_experiment(plant, experiment)

    def _whole_case(self, start_flow: float, time_step: float) -> Case:
        case, plant = self.case(start_flow, time_step), self.plant
        if parts := plant.inner_in_parts:
            return case._replace(
                controller=case.controller * parts.outer_lags, output=start_flow / plant.wide_open
            )
        return case

    def friction_swing(self) -> tuple[Swing, HarmonicBalance | None] | None:
        """The cycle that valve friction keeps up, and its describing function's account of it.

        It is tried near the greatest flow, where a square-root scale has its lowest gain.
        """
        plant, (least, most), friction = self.plant, self.plant.flows, self.plant.valve.friction
        if friction is None:
            return None
        flow, parts = min(least + 0.75 * (most - least), 0.75 * plant.most_flow), plant.flow_loop
        loops = [self.at_rest(flow).loop(), *([parts.open_loop] if parts else [])]
        equipment = replace(plant.process(whole=True), stops=None)
        case = self._whole_case(flow, radians_for(friction) / pace_of(loops))

        def start(upset: float) -> Callable[[int], Runs]:
            stepper = Stepper(equipment, [case])
            load = flow - upset * (plant.wide_open if parts else plant.flow_slope(flow))
            return lambda steps: stepper.advance(np.full((steps, 1), load))

        swing = standing_swing(start, friction)
        return swing and (swing, harmonic_balance(friction, loops))


def step_responses(loops: Sequence[tuple[SurgeLoop, float]]) -> list[dict[str, SurgeResponse]]:
    """`SurgeLoop.after_steps` of many loops, each with its step, at array speed."""
    planned = [loop._planned(step) for loop, step in loops]
    return [
        {
            name: SurgeResponse.of(loop.plant, runs, np.full(plan.length, plan.inflows[n]), n)
            for n, name in enumerate(loop._steps(step))
        }
        for (loop, step), plan, runs in zip(loops, planned, run_together(planned), strict=True)
    ]


def end_steps(plant: SurgePlant, step: float) -> dict[str, tuple[float, float]]:
    """The inflow before and after a step up and down, at each end of the range of flow."""
    least, most = plant.flows
    return {
        "the step up to the greatest flow": (min(most - step, plant.most_flow), most),
        "the step down from the greatest flow": (min(most, plant.most_flow), most - step),
        "the step up from the least flow": (least, least + step),
        "the step down to the least flow": (min(least + step, plant.most_flow), least),
    }
