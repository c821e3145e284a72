"""The allowable gain of a controller inside a Smith predictor.

The predictor feeds the controller's output back round it, so the loop is not in proportion to the
gain, and the engine's edges do not apply. Each gain is judged as it would be typed.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from freqdesign.analysis.allowable import AllowableGain, Edge
from freqdesign.analysis.instability import is_stable
from freqdesign.analysis.margins import STABILITY, margin_table, margins
from freqdesign.analysis.requirement import Requirement
from freqdesign.arrays import Floats
from freqdesign.design.sizing.capacity import first_look, positive_ranges
from freqdesign.errors import InputError
from freqdesign.studies.judge import Duty
from freqdesign.systems.transfer import Linear, time_constants

#: The search ends where the model's own loop is this many times faster than its dead time.
_FASTEST = 20.0
#: It starts at a loop gain so low that the predictor no longer counts.
_SLIGHT = 0.01
_ROUNDS = 8
_OUTSIDE = 1 + 1e-6


def searched_gain(
    duties: Sequence[Duty], critical: Sequence[Duty], requirement: Requirement
) -> AllowableGain:
    """The factors on the gain that suit all the duties. The search's own end names no limit.

    They are solved for the critical duties, and any other that fails at an edge joins those.
    """
    if duties[0].model and not is_stable(duties[0].model):  # its poles stay in the closed loop
        return AllowableGain(requirement, (), (STABILITY,))
    few, (low, high) = [*critical], _searched(duties[0])

    def room(logs: Floats) -> Floats:
        least = [_reserves(few, gain, requirement).min() for gain in np.exp(logs).tolist()]
        return np.asarray(np.log(np.clip(least, 0.5, 2.0)))

    for _ in range(_ROUNDS):
        ranges = positive_ranges(room, first_look(math.log(low), math.log(high)))
        ends = [min(end, high) for pair in ranges for end in pair if end]
        failing = [
            duties[int(reserves.argmin())]
            for gain in (ends if len(duties) > len(few) else ())
            if (reserves := _reserves(duties, gain, requirement)).min() < 1 - 1e-9
        ]
        if not failing:
            break
        few += failing
    else:
        ranges = ()  # a gain that was seen to fail is never offered
    edges = tuple(
        (
            _edge(few, bottom, 1 / _OUTSIDE, requirement) if bottom else None,
            _edge(few, top, _OUTSIDE, requirement) if top < math.inf else Edge(high, "", math.inf),
        )
        for bottom, top in ranges
    )
    stable = edges or (requirement.limits() and searched_gain(few, few, Requirement()).edges)
    conflict = tuple(requirement.limits()) if stable else (STABILITY,)
    return AllowableGain(requirement, edges, () if edges else conflict)


def _searched(duty: Duty) -> tuple[float, float]:
    """The least and greatest factors on the gain that are tried. They take in the present gain."""
    assert duty.model is not None
    own = duty.controller * duty.gain * replace(duty.model, delay=0.0)
    slow = 0.1 / (sum(time_constants(own)) + duty.model.delay)
    low = _SLIGHT / float(own.magnitude(slow))
    high = max(1 / float(own.magnitude(_FASTEST / duty.model.delay)), low / _SLIGHT**2)
    return min(low, 0.5), max(high, 1.0)


def _loops(duties: Sequence[Duty], gain: float) -> list[Linear]:
    return [loop for duty in duties for loop in duty.scaled(gain).loops().values()]


def _reserves(duties: Sequence[Duty], gain: float, requirement: Requirement) -> Floats:
    """One for each duty. A gain at which the engine cannot decide the loop does not pass."""
    try:
        return requirement.reserve(margin_table(_loops(duties, gain)))
    except InputError:
        return np.zeros(len(duties))


def _edge(duties: Sequence[Duty], gain: float, outside: float, requirement: Requirement) -> Edge:
    """The edge at a gain that just passes, named by what fails just outside it."""
    worst = [duties[int(_reserves(duties, gain * outside, requirement).argmin())]]
    try:
        beyond = margins(*_loops(worst, gain * outside))
    except InputError:
        return Edge(gain, "", math.inf)
    if beyond.stable and (name := requirement.hardest(beyond)):
        return Edge(gain, name, getattr(beyond, f"{name}_frequency") or 0.0)
    return Edge(gain, STABILITY, margins(*_loops(worst, gain)).ms_frequency or 0.0)
