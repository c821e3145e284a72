"""One controller against a loop at each of its operating points: the verdict, and the band."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from freqdesign.analysis.allowable import AllowableGain, allowable_gains, common_gain
from freqdesign.analysis.margins import Margins, margin_table, margins
from freqdesign.analysis.requirement import Requirement
from freqdesign.analysis.transfer import Transfer
from freqdesign.display import Result, Table

Intervals = tuple[tuple[float, float], ...]

#: A solved value steps this far inside its edge, where a margin may jump.
_INSIDE = 1e-8


@dataclass(frozen=True)
class Assessment(Result):
    """`loops` are at the controller gain `gain`, named by operating point.

    `margins` are those of the `worst` of them, and `allowable` is in controller gain, for all.
    """

    gain: float
    loops: Mapping[str, Transfer]
    worst: str
    margins: Margins
    allowable: AllowableGain

    @property
    def requirement(self) -> Requirement:
        """What the loops were held to."""
        return self.allowable.requirement

    @property
    def unmet(self) -> tuple[str, ...]:
        """The limits missed at the worst operating point."""
        return self.requirement.unmet(self.margins)

    @property
    def bands(self) -> Intervals:
        """Allowable (narrowest, widest) proportional bands, as fractions, narrowest first."""
        return reciprocals(self.allowable.intervals)

    def points_conflict(self) -> bool:
        """Whether each operating point has a gain that passes, but no gain suits them all."""
        if self.allowable.edges:
            return False
        return all(each.edges for each in allowable_gains(self.loops.values(), self.requirement))

    def tables(self) -> tuple[Table, ...]:
        return (*self.margins.tables(), *self.allowable.tables())


def assess(
    loops: Mapping[str, Transfer], requirement: Requirement, gain: float | None
) -> Assessment:
    """Judge loops, given at a controller gain of 1, at `gain`; if None, at the most allowed."""
    allowable = common_gain(loops.values(), requirement)
    if gain is None:
        stable = allowable if allowable.edges else common_gain(loops.values(), Requirement())
        gain = highest(allowable.intervals) or typical(stable.intervals)
    scaled = {name: gain * loop for name, loop in loops.items()}
    worst = next(iter(scaled))
    if len(scaled) > 1:
        table = margin_table(scaled.values())
        # Where the limits cannot tell two points apart, the one nearer to −1 is the worse.
        ranks = zip(requirement.reserve(table).round(9), -table.ms, scaled, strict=True)
        worst = min(ranks, key=lambda rank: rank[:2])[2]
    return Assessment(gain, scaled, worst, margins(scaled[worst]), allowable)


def size_to_check(
    allowed_for: Callable[[Requirement], Intervals], requirement: Requirement
) -> float:
    """The least size that passes; if there is no such edge, one that is stable, for showing."""
    allowed = allowed_for(requirement)
    return lowest(allowed) or typical(allowed or allowed_for(Requirement()))


def reciprocals(intervals: Intervals) -> Intervals:
    """The intervals of 1/x, in rising order."""
    return tuple((1 / high, 1 / low if low else math.inf) for low, high in reversed(intervals))


def highest(intervals: Intervals) -> float | None:
    """Just inside the top of the last interval; None if there is no such edge."""
    if not intervals or math.isinf(intervals[-1][1]):
        return None
    return intervals[-1][1] * (1 - _INSIDE)


def lowest(intervals: Intervals) -> float | None:
    """Just inside the bottom of the last interval; None if there is no such edge."""
    return intervals[-1][0] * (1 + _INSIDE) if intervals and intervals[-1][0] else None


def typical(intervals: Intervals) -> float:
    """A value well inside the last interval, for showing a loop that has no edge to sit on."""
    if not intervals:
        return 1.0
    low, high = intervals[-1]
    if math.isinf(high):
        return max(1.0, 2 * low)
    return math.sqrt(low * high) if low else high / 2


def nearest(intervals: Sequence[tuple[float, float]], value: float) -> tuple[float, float]:
    """The interval that holds a value, or else the one that is the smallest ratio away."""
    return max(intervals, key=lambda interval: clearance([interval], value))


def clearance(intervals: Sequence[tuple[float, float]], value: float) -> float:
    """The log of the ratio from a value to the nearest edge: positive inside, negative outside."""
    ratios = (min(value / low if low else math.inf, high / value) for low, high in intervals)
    best = max(ratios, default=0.0)
    return math.log(best) if best else -math.inf
