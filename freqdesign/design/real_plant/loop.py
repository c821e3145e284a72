"""A real loop at rest at one load, and the peak that a step of load then brings."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from freqdesign.analysis.friction import Friction, HarmonicBalance
from freqdesign.arrays import Complexes, Floats
from freqdesign.simulation.nonlinear.controller import STEPS_TO_A_SCAN
from freqdesign.simulation.nonlinear.processes import Response
from freqdesign.simulation.nonlinear.stepper import Case, Steady, Stepper
from freqdesign.systems.transfer import Linear, Transfer, relative_degree, time_constants

#: The time step, in radians at the loop's `pace`.
_RADIANS = 0.05
#: A variable this many spans from its set point has run away.
RUNAWAY = 20.0
_FIRST_STEPS, _MOST_STEPS = 120, 16_000
#: A peak within this many steps is looked at again, in steps this many times shorter.
_EARLY, _FINER = 20, 6
#: A valve's slope may grow by this factor before the margins at the start are doubted.
_STEEPER = 1.2
#: A calm valve moves by this share of its whole move, and by so many dead bands more.
_CALM, _OWN_CYCLE = 0.1, 3.0
#: Swings last if they pass their middle so many times in the last quarter of a run.
_PASSES = 8


@dataclass(frozen=True)
class RealLoop:
    """The variable starts at its set point, in the middle of the span."""

    steady: Steady
    controller: Transfer
    size: float
    #: The linear open loops there, the outer one first. They set the time step.
    loops: Sequence[Linear]
    #: Any loop within the controller, such as that round a predictor's model.
    within: Sequence[Linear] = ()

    @cached_property
    def pace(self) -> float:
        """`pace_of` its loops."""
        return pace_of([*self.within, *self.loops])

    @property
    def is_instant(self) -> bool:
        """Whether a loop has no lag or dead time at all, so that no time step is short enough."""
        return any(not loop.delay and relative_degree(loop) <= 0 for loop in self.loops)

    def upset(self, travel: float) -> float:
        """The change of load that takes the valve this share of its travel towards the middle."""
        process, position = self.steady.equipment.process, self.steady.position
        travel = math.copysign(travel, 0.5 - position)
        if isinstance(process, Response):
            return -travel * (1.0 if process.first.integrators else abs(process.first.gain))
        return float(process.valve_flow(position + travel, 0.5) - process.valve_flow(position, 0.5))

    def time_step(self, radians: float) -> float:
        """In s. A scan that is longer than a step is divided evenly, so that it can be held."""
        step, equipment = radians / self.pace, self.steady.equipment
        scans = (equipment.scan_time, equipment.inner.scan_time if equipment.inner else 0.0)
        scan = min((each for each in scans if each > 2 * step), default=0.0)
        return scan / max(STEPS_TO_A_SCAN, math.ceil(scan / step)) if scan else step

    def case(self, time_step: float) -> Case:
        """The loop at rest, for the simulator."""
        _, position, load, capacity = self.steady
        return Case(self.controller, 0.5, 0.0, position, load, capacity * self.size, time_step)

    def stepper(self, time_step: float) -> Stepper:
        """A simulation from rest."""
        return Stepper(self.steady.equipment, [self.case(time_step)])

    def against(self, load: float) -> "RealLoop":
        """With the valve last moved the wrong way for this load, so all its dead band is ahead."""
        equipment = self.steady.equipment
        opens = (load > self.steady.load) != isinstance(equipment.process, Response)
        drive = replace(equipment.drive, last_moved=-1.0 if opens else 1.0)
        return replace(self, steady=self.steady._replace(equipment=replace(equipment, drive=drive)))

    def peak(self, load: float, finer: float = 1.0, linear: Callable[[], float] = float) -> float:
        """The furthest that the variable moves, as a share of span, after a step to this load.

        It is infinite if the step leaves the loop swinging for ever. A run that is cut short, as
        under a quick inner loop, gives no less than the `linear` peak.
        """
        step = self.time_step(radians_for(self.steady.equipment.drive.friction) / finer)
        stepper = self.stepper(step)
        moved = _until_past_its_peak(stepper, load)
        if moved.max() < RUNAWAY and _is_strained(stepper) and _keeps_swinging(stepper, load):
            return math.inf
        moved = _so_far(stepper)
        if len(moved) >= _MOST_STEPS and not _is_past(moved):
            return max(_highest(moved), linear())
        for _ in range(3):
            if moved.argmax() >= _EARLY:
                break
            step /= _FINER
            early = _moved(self.stepper(step), load, 2 * _EARLY * _FINER)
            if early.argmax() == len(early) - 1:
                break
            moved = np.r_[early, moved[2 * _EARLY :]]
        return _highest(moved)


def radians_for(friction: Friction | None) -> float:
    """The time step. A slip comes at a sample and not between two, so it needs a shorter one."""
    return _RADIANS / (5 if friction and friction.stick_slip else 1)


def at_the_valve(loops: Sequence[Linear], frequency: Floats) -> Complexes:
    """The frequency response of an outer loop and any inner one together, broken at the valve."""
    found: Complexes = np.prod([1 + each(1j * frequency) for each in loops], axis=0) - 1
    return found


def harmonic_balance(friction: Friction, loops: Sequence[Linear]) -> HarmonicBalance | None:
    """The cycle that the describing function predicts for these loops, if any."""
    return friction.balance(partial(at_the_valve, loops), frequencies_of(loops))


def frequencies_of(loops: Sequence[Linear]) -> Floats:
    """A grid over all that the loops do, in rad/s."""
    times = [time for loop in loops for time in _times(loop)] or [1.0]
    low, high = 1e-3 / max(times), 10 / min(times)
    return np.geomspace(low, high, round(60 * math.log10(high / low)))


def pace_of(loops: Sequence[Linear]) -> float:
    """The highest frequency at which feedback counts, in rad/s: for most loops, the crossover."""
    frequencies = frequencies_of(loops)
    gain = np.max([np.abs(loop(1j * frequencies)) for loop in loops], axis=0)
    pace, delay = float((frequencies * np.minimum(gain, 1.0)).max()), loops[-1].delay
    # A gain that never falls off only repeats itself, once in each dead time.
    return min(pace, 3 / delay) if delay and gain[-1] > 0.95 * gain[-20] else pace


def _times(loop: Linear) -> list[float]:
    crossover = [abs(loop.gain) ** (-1 / loop.integrators)] if loop.integrators > 0 else []
    own = [*time_constants(loop), *crossover]
    if not own or loop.integrators:
        return own
    # A high gain on one lag crosses over far above every corner.
    left = float(abs(loop(1j / min(own))))
    return own + [min(own) / left] * (1 < left < math.inf)


def _moved(stepper: Stepper, load: float, steps: int) -> Floats:
    stepper.advance(np.full((steps, 1), load))
    return _so_far(stepper)


def _so_far(stepper: Stepper) -> Floats:
    return np.nan_to_num(np.abs(stepper.runs.variable[:, 0] - 0.5), nan=math.inf)


def _until_past_its_peak(stepper: Stepper, load: float) -> Floats:
    moved = _moved(stepper, load, _FIRST_STEPS)
    while not _is_past(moved) and len(moved) < _MOST_STEPS and moved.max() < RUNAWAY:
        moved = _moved(stepper, load, len(moved) - 1)
    return moved


def _is_strained(stepper: Stepper) -> bool:
    """Whether the valve has met a stop, its greatest speed or a steeper part of its curve.

    If not, the margins still describe the loop, and it will settle.
    """
    runs, process = stepper.runs, stepper.equipment.process
    position, signal = runs.position[:, 0], runs.signal[:, 0]
    fastest = np.abs(np.diff(position)).max()
    if signal.min() <= 0 or signal.max() >= 1 or fastest >= 0.999 * stepper.stem.furthest:
        return True
    if isinstance(process, Response):
        return False
    lifts = np.clip([position[0], position.min(), position.max()], 1e-3, 1 - 1e-3).tolist()
    first, *others = (
        process.valve_flow(lift + 1e-3, 0.5) - process.valve_flow(lift - 1e-3, 0.5)
        for lift in lifts
    )
    return bool(max(others) > _STEEPER * first)


def _keeps_swinging(stepper: Stepper, load: float) -> bool:
    """Go on until the valve is calm, or swings larger than friction's own are seen to last."""
    friction = stepper.equipment.drive.friction
    while True:
        position = stepper.runs.position[:, 0]
        calm = _CALM * np.ptp(position) + (_OWN_CYCLE * friction.dead_band if friction else 0.0)
        last = np.array_split(position, 4)[-1]
        if np.ptp(position[len(position) // 2 :]) <= calm:
            return False
        passes = np.count_nonzero(np.diff(last > (last.min() + last.max()) / 2))
        if len(position) > _MOST_STEPS or passes > _PASSES:
            return bool(np.ptp(last) > calm and passes > 2)
        if _moved(stepper, load, len(position) - 1).max() >= RUNAWAY:
            return False


def _is_past(moved: Floats) -> bool:
    """Whether the swings are dying away, or for a long time have grown no more."""
    first, second, third, last = (part.max() for part in np.array_split(moved, 4))
    if first > second > third > last:
        return True
    no_more = 1 + 1e-4
    steady = last <= no_more * max(second, third) and third <= no_more * max(first, second)
    return bool(steady and len(moved) > 4 * _FIRST_STEPS)


def _highest(moved: Floats) -> float:
    """The top of a parabola through the highest sample, if the curve is smooth there."""
    top = int(moved.argmax())
    if not 1 < top < len(moved) - 1 or moved[top] >= RUNAWAY:
        return min(float(moved[top]), RUNAWAY)
    before, peak, after = moved[top - 1 : top + 2].tolist()
    bend = 2 * peak - before - after
    return float(peak + (after - before) ** 2 / (8 * bend) if 0 < bend < 0.02 * peak else peak)
