"""Whether a surge vessel and its settings do their job: the one list of their limits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from freqdesign import units
from freqdesign.analysis.requirement import Requirement
from freqdesign.design.assessment import Assessment, assess, assess_each
from freqdesign.design.limits import Limit, at_most
from freqdesign.design.real_plant.cycle import LimitCycle
from freqdesign.design.surge.cycling import Cycling, steady_cycles
from freqdesign.design.surge.history import History
from freqdesign.design.surge.loop import SurgeLoop, step_responses
from freqdesign.design.surge.plant import TOUCH, reach
from freqdesign.design.surge.response import SurgeResponse
from freqdesign.models.surge.cycle import SurgeCycle
from freqdesign.systems.transfer import Linear

#: Settings and volumes are given to four figures, and the rate comes from a simulation.
_RATE_TOLERANCE = 1e-3
RECORD = "the record"


@dataclass(frozen=True)
class SurgeDuty:
    """All that a vessel must cope with and meet, in SI. Each upset is taken alone."""

    #: The largest step of inflow; 0 if none is stated.
    step: float
    #: The amplitude and the period.
    cycle: tuple[float, float] | None
    history: History | None
    requirement: Requirement
    rate: float | None
    #: The greatest cycle that friction may keep up, as a share of span.
    friction_cycle: float | None = None

    def assess(self, loop: SurgeLoop) -> Assessment:
        """The margins at both ends of the loop's gain, which the scale and the shape move."""
        return assess(_ends(loop), self.requirement, loop.gain)

    def trial(self, loop: SurgeLoop) -> "Trial":
        """Put a loop through its margins and, if it is stable, through every upset."""
        return trials([(self, loop)])[0]

    def _with_other_upsets(
        self, loop: SurgeLoop, found: Assessment, steps: dict[str, SurgeResponse]
    ) -> "Trial":
        if not found.margins.stable:
            return Trial(loop, self, found)
        history = self.history
        replay = {RECORD: loop.simulate(history.time, history.flow)} if history else {}
        cycles = steady_cycles(loop, *self.cycle, found.margins.ms or 1.0) if self.cycle else ()
        return Trial(loop, self, found, replay | steps, tuple(cycles))


def _ends(loop: SurgeLoop) -> dict[str, Linear]:
    highest, lowest = (end.loop() for end in loop.ends())
    ends = {"its highest gain": highest, "its lowest gain": lowest}
    return {"level loop": highest} if highest == lowest else ends


def trials(wanted: Sequence[tuple[SurgeDuty, SurgeLoop]]) -> list["Trial"]:
    """The trial of each loop, with the steps of them all simulated side by side."""
    found = assess_each([(_ends(loop), duty.requirement, loop.gain) for duty, loop in wanted])
    stepped = {
        place: (loop, duty.step)
        for place, (duty, loop) in enumerate(wanted)
        if duty.step and found[place].margins.stable
    }
    steps = dict(zip(stepped, step_responses([*stepped.values()]), strict=True))
    return [
        duty._with_other_upsets(loop, found[place], steps.get(place, {}))
        for place, (duty, loop) in enumerate(wanted)
    ]


def limits_with(wanted: Sequence[tuple["Trial", SurgeLoop]]) -> list[tuple[Limit, ...]]:
    """The limits of each loop, under the duty of the trial that it is paired with."""
    fresh = [(trial, loop) for trial, loop in wanted if loop not in trial._others]
    found = trials([(trial.duty, loop) for trial, loop in fresh])
    for (trial, loop), other in zip(fresh, found, strict=True):
        trial._others[loop] = other.limits
    return [trial._others[loop] for trial, loop in wanted]


@dataclass(frozen=True)
class Trial:
    """How a loop fared. An unstable one has only its margins."""

    loop: SurgeLoop
    duty: SurgeDuty
    assessment: Assessment
    #: The response to the record and to each step, by name.
    upsets: Mapping[str, SurgeResponse] = field(default_factory=dict)
    cycles: tuple[Cycling, ...] = ()
    #: The limits of other loops under the same duty, since advice returns to those that it tried.
    _others: dict[SurgeLoop, tuple[Limit, ...]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        """Stability, the margins, the level limits and any outflow rate, each where it is worst."""
        level = _worst("level_limits", self._reaches, 1.0, units.PERCENT, 2 * TOUCH)
        # A stop holds the level at its limit, which is still a failure.
        if self.limit_reached is not None:
            level = replace(level, reserve=min(level.reserve, 0.999))
        limits = [*self.assessment.limits, level]
        if rate := self.duty.rate:
            limits.append(
                _worst("outflow_rate", self._rates, rate, units.FLOW_RAMP, _RATE_TOLERANCE)
            )
        if allowed := self.duty.friction_cycle:
            span, dimension = self.loop.plant.span
            found = self.limit_cycle.amplitude.magnitude if self.limit_cycle else 0.0
            stable = self.assessment.margins.stable
            limits.append(
                _worst("cycle", {"": found} if stable else {}, allowed * span, dimension, 0.0)
            )
        return tuple(limits)

    @cached_property
    def limit_cycle(self) -> LimitCycle | None:
        """The cycle that valve friction keeps up in a stable loop, if there is one."""
        found = self.loop.friction_swing() if self.assessment.margins.stable else None
        return found and LimitCycle.of(found[0], *self.loop.plant.span, found[1])

    @property
    def reserve(self) -> float:
        """How well the hardest limit is met: from 1 up passes, and 0 is unstable."""
        return min(limit.reserve for limit in self.limits)

    @property
    def passed(self) -> bool:
        """Whether every limit is met."""
        return self.reserve >= 1

    @property
    def responses(self) -> tuple[SurgeResponse, ...]:
        """To the record, and then to each step."""
        return tuple(self.upsets.values())

    @property
    def worst(self) -> SurgeResponse | None:
        """The response that reaches a limit, or else the one with the fastest outflow."""
        limited = [each for each in self.responses if each.limit_reached is not None]
        most = max((each.outflow_rate.magnitude for each in self.responses), default=0.0)
        fastest = (each for each in self.responses if each.outflow_rate.magnitude >= 0.99 * most)
        return max(
            limited or fastest, key=lambda each: round(np.ptp(each.outflow), 9), default=None
        )

    @property
    def worst_cycle(self) -> Cycling | None:
        """The cycle about the mean flow at which the outflow changes fastest."""
        return max(self.cycles, key=lambda each: each.outflow_rate, default=None)

    @cached_property
    def cycle(self) -> SurgeCycle | None:
        """The amplitudes and lags of that cycle, with the loop linearised there."""
        if not (self.worst_cycle and self.duty.cycle):
            return None
        loop, mean, plant = self.loop, self.worst_cycle.mean, self.loop.plant
        height = (plant.travel or math.nan) * plant.level_slope(loop.resting_fill(mean))
        return loop.at_rest(mean).cycle(*self.duty.cycle, loop.volume / height, plant.capacity)

    @property
    def outflow_rate(self) -> float:
        """The fastest change of outflow in any upset, in m³/s²."""
        return max(self._rates.values(), default=math.nan)

    @property
    def time_at_limits(self) -> float:
        """The longest that any response is at a limit, in s."""
        times = (float(each.time_at_limits.magnitude) for each in self.responses)
        return max(times, default=math.nan)

    @property
    def overpeak(self) -> float:
        """The furthest that the outflow overshoots the inflow, as a share of the step."""
        shares = (
            ((each.outflow - each.inflow[0]) / (each.inflow[-1] - each.inflow[0])).max() - 1
            for name, each in self.upsets.items()
            if name != RECORD
        )
        return max((max(0.0, float(share)) for share in shares), default=math.nan)

    @property
    def limit_reached(self) -> float | None:
        """The soonest that any response takes the level to a limit, in s."""
        times = (each.limit_reached for each in self.responses)
        return min((float(time.magnitude) for time in times if time is not None), default=None)

    @property
    def level_range(self) -> tuple[float, float] | None:
        """The lowest and highest level of any response, where the limits are 0 and 1."""
        levels = [float(end(each.level)) for each in self.responses for end in (np.min, np.max)]
        return (min(levels), max(levels)) if levels else None

    @property
    def _reaches(self) -> dict[str, float]:
        found = {name: float(reach(each.fill)) for name, each in self.upsets.items()}
        return found | {each.where: each.reach for each in self.cycles}

    @property
    def _rates(self) -> dict[str, float]:
        found = {name: float(each.outflow_rate.magnitude) for name, each in self.upsets.items()}
        return found | {each.where: each.outflow_rate for each in self.cycles}


def _worst(
    name: str, values: Mapping[str, float], bound: float, dimension: units.Dimension, slack: float
) -> Limit:
    if not values:
        return Limit(name, None, bound, 0.0, dimension=dimension)
    most = max(values.values())
    # Upsets that tie but for rounding must not swap places from one machine to the next.
    where = next(place for place, value in values.items() if value >= most * (1 - 1e-9))
    return at_most(name, most, bound, dimension, where, slack)
