"""The search over the tolerances of a feedback loop, whose cases are duties."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from freqdesign.design.intervals import Intervals, nearest
from freqdesign.studies.judge import Duty, gains_of, judge
from freqdesign.studies.tolerances.search import FAR, Judged, Model, Search, search
from freqdesign.studies.tolerances.worst_case import Effort

_EFFORT = Effort(sample=500, corners=128, line=9, rounds=6)
#: For cases that need a simulation, or that have dead time inside and so are solved one by one.
_SLOW_EFFORT = Effort(sample=200, corners=64, line=5, rounds=4)
#: A cycle takes many periods to settle.
_FRICTION_EFFORT = Effort(sample=40, corners=16, line=3, rounds=2)


def search_duties(study: Model, duty: Duty, duty_of: Callable[[Model], Duty]) -> Search[Duty]:
    """`duty` is the nominal one, with any gain or size that was solved for. Variants keep those."""
    own = duty_of(study)
    gain, size = duty.gain / own.gain, duty.size / own.size if own.size else 1.0
    # Simulating every point of every variant would take minutes; the worst case gets them all.
    starts = sorted(duty.starts(), key=duty.room_left)[:2] if duty.simulated else []
    places = [[*duty.points].index(start) for start in starts]

    def case_of(variant: Model) -> Duty:
        scaled = duty_of(variant).scaled(gain, size)
        names = [*scaled.points]
        step_from = tuple(names[min(n, len(names) - 1)] for n in places)
        case = scaled if step_from == scaled.step_from else replace(scaled, step_from=step_from)
        case.loops()  # they are kept, and so are made for all the variants at once
        return case

    return search(study, case_of, _judged, _effort(duty))


def _effort(duty: Duty) -> Effort:
    if duty.simulated and duty.friction:
        return _FRICTION_EFFORT
    return _SLOW_EFFORT if duty.rooms or duty.inner_typed or duty.model else _EFFORT


def _judged(duties: Sequence[Duty]) -> list[tuple[Duty, Judged]]:
    """Each duty's limits, and the logs of the factors by which its gain may rise and fall."""
    return [
        (duty, Judged(limits, _gain_room(gains.intervals)))
        for duty, limits, gains in zip(duties, judge(duties), gains_of(duties), strict=True)
    ]


def _gain_room(intervals: Intervals) -> tuple[float, float]:
    if not intervals:
        return -FAR, -FAR
    low, high = nearest(intervals, 1.0)
    return math.log(high), -math.log(low) if low else math.inf
