"""One controller against a loop at each of its operating points: the verdict, and the band."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from freqdesign.analysis.allowable import AllowableGain, allowable_gains, common_gain
from freqdesign.analysis.margins import Margins, MarginTable, margin_table, margins_of_each
from freqdesign.analysis.requirement import Requirement
from freqdesign.design.intervals import Intervals, reciprocals
from freqdesign.design.limits import Limit, margin_limits
from freqdesign.results import Result, Table
from freqdesign.systems.transfer import Linear


@dataclass(frozen=True)
class Assessment(Result):
    """One controller judged against a loop at each of its operating points.

    Attributes
    ----------
    gain : float
        The controller gain that was judged.
    loops : dict of str to Transfer or DelaySystem
        The open loop at that gain, by the name of each operating point.
    worst : str
        The name of the operating point that meets the requirement least well.
    margins : Margins
        The margins at that point.
    requirement : Requirement
        The margins that the loops were held to.
    limits : tuple of Limit
        Stability and each margin, at the operating point that is worst for it.
    """

    gain: float
    loops: Mapping[str, Linear]
    worst: str
    margins: Margins
    requirement: Requirement
    limits: tuple[Limit, ...]
    #: Finds `allowable` for a loop that is not in proportion to the controller's gain.
    _gains: Callable[[], AllowableGain] | None = field(default=None, repr=False, compare=False)
    #: The margins of each of `loops`, if there are several.
    _table: MarginTable | None = field(default=None, repr=False, compare=False)

    @cached_property
    def allowable(self) -> AllowableGain:
        """The controller gains that meet the margins at every operating point."""
        if self._gains:
            return self._gains()
        return common_gain((loop / self.gain for loop in self.loops.values()), self.requirement)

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
        if self.allowable.edges or len(self.loops) == 1:
            return False
        return all(each.edges for each in allowable_gains(self.loops.values(), self.requirement))

    def tables(self) -> tuple[Table, ...]:
        return (*self.margins.tables(), *self.allowable.tables())


def assess(loops: Mapping[str, Linear], requirement: Requirement, gain: float) -> Assessment:
    """Judge open loops by their margins. They are at the controller gain `gain`."""
    return assess_each([(loops, requirement, gain)])[0]


def assess_each(
    wanted: Sequence[tuple[Mapping[str, Linear], Requirement, float]],
) -> list[Assessment]:
    """`assess` with each of many sets of arguments."""
    ranked = [_worst_point(loops, requirement) for loops, requirement, _ in wanted]
    worst = [loops[name] for (loops, *_), (name, _) in zip(wanted, ranked, strict=True)]
    assessments = []
    for (loops, requirement, gain), (name, table), found in zip(
        wanted, ranked, margins_of_each(worst), strict=True
    ):
        limits = tuple(margin_limits(requirement, found if table is None else table, [*loops]))
        assessments.append(Assessment(gain, loops, name, found, requirement, limits, _table=table))
    return assessments


def _worst_point(
    loops: Mapping[str, Linear], requirement: Requirement
) -> tuple[str, MarginTable | None]:
    """Its name, and if there are several points, the margins of each."""
    if len(loops) == 1:
        return next(iter(loops)), None
    table = margin_table(loops.values())
    # Where the limits cannot tell two points apart, the one nearer to −1 is the worse.
    ranks = zip(requirement.reserve(table).round(9), -table.ms, loops, strict=True)
    return min(ranks, key=lambda rank: rank[:2])[2], table
