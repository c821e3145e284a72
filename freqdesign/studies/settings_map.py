"""The region of controller gain and reset time that passes, at every load and tolerance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from freqdesign.analysis.allowable import allowable_gains, common_gains
from freqdesign.analysis.requirement import Requirement
from freqdesign.design.intervals import Intervals, overlap
from freqdesign.design.tuning.optimum import Search
from freqdesign.models.controllers.forms import Settings
from freqdesign.studies.passing import Family
from freqdesign.studies.retuning import Retuner
from freqdesign.systems.transfer import time_constants

#: The reset times run from this far below the shortest that matters to this far above the longest.
_BELOW, _ABOVE = 5.0, 12.0
_RESET_TIMES = 48
#: A load step is simulated, so it gets fewer.
_SIMULATED_TIMES = 14
#: Where the region begins, ends or jumps, the step in reset time is halved this often.
_HALVINGS = 5
_JUMP = math.log(2)
#: All the variants of the tolerances are tried at this many reset times, to find the worst ones.
_PROBES = 4

#: The gains that pass, by reset time in seconds, in rising order.
Slice = dict[float, Intervals]


@dataclass(frozen=True)
class SettingsMap:
    """Gains are dimensionless. The derivative time stays at its present value."""

    present: Settings
    proposed: Settings | None
    stable: Slice
    margins: Slice
    #: What meets every limit.
    passing: Slice
    #: The same at the proposed derivative time, if that is another.
    passing_as_proposed: Slice
    #: What the advice leads with, if that is not the proposal.
    recommended: Settings | None = None


def map_of(retuner: Retuner, proposed: Settings | None) -> SettingsMap:
    """The map about the present and the proposed settings."""
    present, requirement = retuner.present, retuner.nominal.requirement
    marks = [each.reset_time for each in (present, proposed) if each and each.reset_time < math.inf]
    rate, nominal = present.derivative_time, Retuner(retuner.nominal, Family.of(retuner.nominal))
    best = None if proposed else replace(nominal.search, accepts=lambda _: True).best_pi()
    of_note = [*marks, *([best.reset_time] if best else [])]
    of_note = of_note or time_constants(nominal.search.cases[0].plant) or [1.0]
    ends = min(of_note) / _BELOW, max(of_note) * _ABOVE
    worst = _worst(retuner, np.geomspace(*ends, _PROBES).tolist() + marks, rate)
    times = [*np.geomspace(*ends, _RESET_TIMES).tolist(), *marks]

    def meeting(wanted: Requirement, derivative_time: float) -> Slice:
        return _slice(replace(worst.search, requirement=wanted), times, derivative_time)

    margins, other = meeting(requirement, rate), {}
    if proposed and not math.isclose(proposed.derivative_time, rate):
        other_rate = proposed.derivative_time
        other = _all_limits(retuner, meeting(requirement, other_rate), marks, other_rate)
    passing = _all_limits(retuner, margins, marks, rate)
    return SettingsMap(present, proposed, meeting(Requirement(), rate), margins, passing, other)


def _worst(retuner: Retuner, reset_times: Sequence[float], derivative_time: float) -> Retuner:
    """For the critical duties, and those that set an edge at any of these reset times."""
    if len(retuner.duties) == 1:
        return retuner
    owners = [place for place, duty in enumerate(retuner.duties) for _ in duty.points]
    places = set(range(len(retuner.family.critical)))
    for reset_time in reset_times:
        loops = retuner.search.loops(reset_time, derivative_time)
        allowed = allowable_gains(loops, retuner.nominal.requirement)
        ends = np.array([(each.intervals or [(0.0, 0.0)])[-1] for each in allowed])
        places |= {owners[int(ends[:, 0].argmax())], owners[int(ends[:, 1].argmin())]}
    duties = [duty for place, duty in enumerate(retuner.duties) if place in places]
    return Retuner(retuner.nominal, Family(duties, duties))


def _slice(search: Search, reset_times: Sequence[float], derivative_time: float) -> Slice:
    """The exact gains that meet the margins, with more reset times where they change abruptly."""
    found: Slice = {}
    for _ in range(_HALVINGS + 1):
        families = [search.loops(each, derivative_time) for each in reset_times]
        allowed = (each.intervals for each in common_gains(families, search.requirement))
        found = dict(sorted([*found.items(), *zip(reset_times, allowed, strict=True)]))
        reset_times = _between_unlike(found)
    return found


def _between_unlike(found: Slice) -> list[float]:
    def unlike(one: Intervals, other: Intervals) -> bool:
        if len(one) != len(other):
            return True
        logs = np.log(np.clip([one, other], 1e-30, 1e30))
        return bool((abs(logs[0] - logs[1]) > _JUMP).any())

    pairs = zip(found, [*found][1:], strict=False)
    return [math.sqrt(short * long) for short, long in pairs if unlike(found[short], found[long])]


def _all_limits(
    retuner: Retuner, margins: Slice, marks: Sequence[float], derivative_time: float
) -> Slice:
    """Of the gains that meet the margins, those that meet the other limits too."""
    family = retuner.family
    if not family.tunable:
        return dict.fromkeys(margins, ())
    if not retuner.nominal.simulated:
        return margins

    def passing(reset_time: float) -> Intervals:
        duties = retuner.tuned(family.critical, Settings(1.0, reset_time, derivative_time))
        return overlap(Family(duties, duties).gain_intervals(1.0), margins[reset_time])

    every = [*margins]
    times = {*every[:: math.ceil(len(every) / _SIMULATED_TIMES)], every[-1], *marks}
    found = {each: passing(each) for each in sorted(times)}
    # Between a reset time that has gains and one that has none, the tip is sought more closely.
    for _ in range(_HALVINGS):
        for short, long in zip([*found], [*found][1:], strict=False):
            between = [each for each in every if short < each < long]
            if between and len(found[short]) != len(found[long]):
                middle = between[len(between) // 2]
                found[middle] = passing(middle)
        found = dict(sorted(found.items()))
    return found
