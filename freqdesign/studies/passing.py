"""The gains and the sizes with which a loop meets every limit, and the cause of each edge.

Edges that margins set are exact. The deviation and the cycle are simulated, and are taken to cross
their bounds at most once on each side of a value that passes.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from freqdesign.analysis.allowable import AllowableGain, Edge, common_gain
from freqdesign.analysis.margins import STABILITY, MarginTable, at_frequency, margin_table
from freqdesign.analysis.requirement import Requirement
from freqdesign.design.intervals import Intervals, highest, lowest, reciprocals, typical
from freqdesign.design.limits import INNER
from freqdesign.design.sizing.capacity import Point, allowable_capacity, searched_capacity
from freqdesign.errors import Fault, InputError
from freqdesign.studies.judge import Duty, gains_of, inner_margins
from freqdesign.studies.predicted_gain import searched_gain
from freqdesign.systems.transfer import Linear

#: An open end of a range is tried this many times further out than the other end.
_FAR = 1e5
#: A margin's edge is simulated from this far inside, where the loop is sure to be stable.
_INSIDE = 1 + 1e-6
_ROUNDS = 12
#: How closely an edge is found, as a logarithm. Friction makes a simulated figure move in jumps.
_EXACT, _ROUGH = 1e-7, 2e-3
#: A room below this is that of a loop that never settles, and that edge is found only so closely.
_UNSETTLED, _JUMP = -15.0, 0.03


class End(NamedTuple):
    """One end of a range, the name of the limit that sets it, and where that limit bites."""

    value: float
    cause: str = ""
    detail: str = ""


Ranges = tuple[tuple[End, End], ...]
#: From a duty and a factor, the duty with its gain or its size multiplied by that factor.
_Scaling = Callable[[Duty, float], Duty]


def _intervals(ranges: Ranges, times: float = 1.0) -> Intervals:
    """The ends as plain numbers, multiplied by the gain or size that they are factors on."""
    return tuple((low.value * times, high.value * times) for low, high in ranges)


@dataclass(frozen=True)
class Family:
    """Duties that one gain and one size must all suit: a study, or the variants of its tolerances.

    Answers are factors on each duty's own gain and size. Slow searches run on the `critical` few.
    """

    duties: Sequence[Duty]
    critical: Sequence[Duty]

    @classmethod
    def of(cls, duty: Duty) -> "Family":
        """A family of one."""
        return cls([duty], [duty])

    def scaled(self, gain: float = 1.0, size: float = 1.0) -> "Family":
        """With every gain and size multiplied by these factors."""
        return self._each(lambda duty: duty.scaled(gain, size))

    def held_to(self, requirement: Requirement, *, step: bool = False) -> "Family":
        """Held to these margins alone, and with `step` to the simulated limits too."""
        others: dict[str, Any] = {"fixed": (), "hold_up": None}
        others |= {} if step else {"rooms": {}, "cycle": None}
        return self._each(lambda duty: replace(duty, requirement=requirement, **others))

    def _each(self, change: Callable[[Duty], Duty]) -> "Family":
        return Family([*map(change, self.duties)], [*map(change, self.critical)])

    @property
    def requirement(self) -> Requirement:
        """The margins to be met."""
        return self.duties[0].requirement

    @cached_property
    def valve_fits(self) -> bool:
        """Whether the limits that no gain or size can change are met."""
        return all(limit.met for duty in self.duties for limit in duty.fixed)

    @cached_property
    def inner_fits(self) -> bool:
        """Whether any inner loop keeps its margins, which no outer setting changes."""
        return all(limit.met for limits in inner_margins(self.duties) for limit in limits)

    @property
    def inner(self) -> "Family":
        """The inner loops of a cascade."""
        duties, critical = (
            [duty.inner for duty in each if duty.inner] for each in (self.duties, self.critical)
        )
        return Family(duties, critical)

    @cached_property
    def margin_gains(self) -> AllowableGain:
        """The factors on the gain that meet the margins alone."""
        return self._common_gain(self.requirement)

    @cached_property
    def gains(self) -> Ranges:
        """The factors on the gain that meet every limit."""
        return self._tuned_gains if self.tunable else ()

    @property
    def searched_at_every_gain(self) -> bool:
        """Whether these are the variants of a search that has closed in on each end of `gains`.

        That is so if margins alone bound the gain, to one range that is known for each variant.
        """
        first = self.duties[0]
        if len(self.duties) == 1 or first.simulated or first.friction or first.model:
            return False
        return all(len(each.edges) == 1 for each in gains_of(self.duties))

    @property
    def tunable(self) -> bool:
        """Whether the limits that the controller's settings cannot change are met."""
        return self.valve_fits and self.inner_fits and self.least_held <= 1 + 1e-9

    @cached_property
    def sizes(self) -> Ranges:
        """The factors on the size that meet every limit."""
        if not self.duties[0].size:  # a gas volume may be zero
            return self._each(lambda duty: replace(duty, size=1.0)).sizes
        # Where the size bears on an inner loop, `margin_sizes` has judged that too.
        inner_fits = not self.duties[0].simply_sized or self.inner_fits
        return self._built_sizes if self.valve_fits and inner_fits else ()

    def gain_intervals(self, gain: float) -> Intervals:
        """`gains` as controller gains, where a factor of 1 is this `gain`."""
        return _intervals(self.gains, gain)

    def size_intervals(self, size: float) -> Intervals:
        """`sizes` in SI, where a factor of 1 is this `size`, or 1 if that is zero."""
        return _intervals(self.sizes, size or 1.0)

    def narrowest_band(self) -> float:
        """The factor on the gain that is solved for; failing that, one worth showing."""
        for allowed in (_intervals(self._tuned_gains), self.margin_gains.intervals):
            if allowed:
                return highest(allowed) or typical(allowed)
        return typical(self._common_gain(Requirement()).intervals)

    def least_size(self) -> float:
        """The factor on the size that is solved for; failing that, one worth showing."""
        for allowed in (_intervals(self._built_sizes), self.margin_sizes):
            if allowed:
                return lowest(allowed) or typical(allowed)
        return typical(_allowable_sizes(self.critical, Requirement()))

    def smallest(self) -> tuple[float, float] | None:
        """The factors on gain and size of the smallest vessel that any gain lets pass.

        A higher gain holds the variable closer, so each size is tried at its narrowest band.
        """
        few = Family(self.critical, self.critical)

        def room(log_size: float) -> float:
            resized = few.scaled(size=math.exp(log_size))
            if resized.margin_gains.maximum == math.inf:
                problem = "missing; nothing limits the gain, so give the band, or the loop's lags"
                raise InputError([Fault("controller.band", problem)])
            gain = highest(resized.margin_gains.intervals)
            return _least_room(resized.scaled(gain / _INSIDE).critical) if gain else -1.0

        if (log_size := _last_rise(room, math.log(self.least_held or 1 / _FAR))) is None:
            return None
        size = math.exp(log_size) * _INSIDE**2
        return self.scaled(size=size).narrowest_band(), size

    def _common_gain(self, requirement: Requirement) -> AllowableGain:
        if self.duties[0].model:
            return searched_gain(self.duties, self.critical, requirement)
        if self.duties[0]._allowed and self.duties[0].requirement == requirement:
            counts = [len(duty.points) for duty in self.duties]
            if shared := _overlap(gains_of(self.duties), counts):
                return shared
        return common_gain(
            (loop for duty in self.duties for loop in duty.loops().values()), requirement
        )

    @cached_property
    def least_held(self) -> float:
        """The least factor on the size that gives the hold-up; 0 if none is required."""
        held = [(duty.hold_up, duty.size) for duty in self.duties if duty.hold_up]
        return max((each.least / (each.per_size * size) for each, size in held), default=0.0)

    @cached_property
    def _tuned_gains(self) -> Ranges:
        names = [name for duty in self.duties for name in duty.points]
        several = len(self.duties[0].points) > 1

        def end(edge: Edge | None, open_end: float) -> End:
            if edge is None:
                return End(open_end)
            if not edge.requirement:  # the search ends here
                return End(edge.gain)
            where = f", at {names[edge.loop]}" if several else ""
            return End(edge.gain, edge.requirement, f" {at_frequency(edge.frequency, 3)}{where}")

        ranges = tuple(
            (end(low, 0.0), end(high, math.inf)) for low, high in self.margin_gains.edges
        )
        return self._within_rooms(ranges, lambda duty, factor: duty.scaled(gain=factor))

    @cached_property
    def margin_sizes(self) -> Intervals:
        """The factors on the size that meet the margins alone.

        They are solved for the critical duties, and any other that fails at an edge joins those.
        """
        if self._size_divides_gain:
            return reciprocals(self.margin_gains.intervals)
        few, others = [*self.critical], self.duties if len(self.duties) > 1 else []
        for _ in range(_ROUNDS):
            allowed = _allowable_sizes(few, self.requirement)
            edges = {end for low, high in allowed for end in (low * (1 + 1e-7), high * (1 - 1e-7))}
            failing = [
                others[int(reserve.argmin()) * len(others) // len(reserve)]
                for edge in (edges - {0.0, math.inf} if others else ())
                if (reserve := self.requirement.reserve(_margins_at(others, edge))).min() < 1
            ]
            if not failing:
                return allowed
            few += failing
        return ()  # an edge that was seen to fail is never offered

    @property
    def _size_divides_gain(self) -> bool:
        """Whether every process is ``1/(C·s)``, so that a larger vessel is just a lower gain."""
        points = (point for duty in self.duties for point in duty.points.values())
        plain = all(point.capacity and not point.self_regulation for point in points)
        return plain and self.duties[0].simply_sized and not self.duties[0].model

    @cached_property
    def _built_sizes(self) -> Ranges:
        least = End(self.least_held, "hold_up")
        ranges = tuple(
            (
                least if least.value > low else self._size_end(low, 1 - 1e-6),
                self._size_end(high, 1 + 1e-6),
            )
            for low, high in self.margin_sizes
            if least.value < high
        )
        return self._within_rooms(ranges, lambda duty, factor: duty.scaled(size=factor))

    def _size_end(self, size: float, outside: float) -> End:
        limits = self.requirement.limits()
        if size in (0, math.inf):
            return End(size)
        outside_it = Family(self.critical, self.critical).scaled(size=size * outside)
        if not self.duties[0].simply_sized and not outside_it.inner_fits:
            inner = (each for limits in inner_margins(outside_it.duties) for each in limits)
            return End(size, INNER + min(inner, key=lambda limit: limit.reserve).name)
        if len(limits) <= 1 and "phase_margin" not in limits:
            return End(size, next(iter(limits), STABILITY))
        found = _margins_at(self.critical, size * outside)
        return End(size, (found.stable.all() and self.requirement.hardest(found)) or STABILITY)

    def _within_rooms(self, ranges: Ranges, scaling: _Scaling) -> Ranges:
        """The parts of the ranges that meet the simulated limits too."""
        if not self.critical[0].simulated:
            return ranges
        trial = _StepTrial(
            [(duty, start) for duty in self.critical for start in duty.starts()], scaling
        )
        return tuple(filter(None, (trial.part_of(low, high) for low, high in ranges)))


@dataclass(frozen=True)
class _StepTrial:
    """The load step from several starts, as the gain or the size is scaled."""

    cases: Sequence[tuple[Duty, str]]
    scaling: _Scaling

    def part_of(self, low: End, high: End) -> tuple[End, End] | None:
        """The part of a range in which every case keeps within its room."""
        bottom = low.value * _INSIDE or min(high.value, 1.0) / _FAR
        top = max(bottom, 1.0) * _FAR if math.isinf(high.value) else high.value / _INSIDE
        tried = np.geomspace(top, min(bottom, top), 5).tolist()
        passing = next((factor for factor in tried if self._passes(factor)), None)
        if passing is None:
            return None
        return self._moved_in(low, tried[-1], passing), self._moved_in(high, top, passing)

    def _room(self, case: tuple[Duty, str], factor: float) -> float:
        duty, start = case
        return self.scaling(duty, factor).room_left(start)

    def _crossing(
        self, case: tuple[Duty, str], failing: float, passing: float, room: float
    ) -> float:
        ends = math.log(failing), math.log(passing)
        within = _ROUGH if case[0].friction else _EXACT
        if room < _UNSETTLED:  # the figure jumps there, and each run near the jump is a long one
            ends = self._past_the_jump(case, *ends)
            if abs(ends[0] - ends[1]) < _JUMP:
                return math.exp(ends[1])
        return math.exp(_root(lambda log: self._room(case, math.exp(log)), *ends, within))

    def _past_the_jump(
        self, case: tuple[Duty, str], failing: float, passing: float
    ) -> tuple[float, float]:
        """Halve a range of logs until it is short, or the loop settles at both ends."""
        while abs(failing - passing) >= _JUMP:
            middle = (failing + passing) / 2
            room = self._room(case, math.exp(middle))
            failing, passing = (failing, middle) if room >= 0 else (middle, passing)
            if _UNSETTLED <= room < 0:
                break
        return failing, passing

    def _rooms(self, factor: float) -> Iterator[float]:
        """Each case's room, as far as the first that never settles."""
        for case in self.cases:
            yield (room := self._room(case, factor))
            if room < _UNSETTLED:
                return

    def _passes(self, factor: float) -> bool:
        return all(self._room(case, factor) >= 0 for case in self.cases)

    def _moved_in(self, end: End, factor: float, passing: float) -> End:
        """The end, moved from `factor` towards `passing` until the worst case there passes."""
        for _ in range(_ROUNDS if factor != passing else 0):
            rooms = [*self._rooms(factor)]
            if min(rooms) > -1e-6:
                break
            case = self.cases[rooms.index(min(rooms))]
            factor = self._crossing(case, factor, passing, min(rooms))
            duty, start = case
            where = f", from {start}" if len(duty.points) > 1 else ""
            used = self.scaling(duty, factor).shares_used(start)
            end = End(factor, max(used, key=used.__getitem__), where)
        return end


def _overlap(gains: Sequence[AllowableGain], counts: Sequence[int]) -> AllowableGain | None:
    """What single ranges of gain, each for a count of loops, have in common; None if in doubt."""
    if any(len(each.edges) != 1 for each in gains):
        return None
    lows, highs = zip(*(each.intervals[0] for each in gains), strict=True)
    if max(lows) * _INSIDE >= min(highs):
        return None

    def edge(place: int, side: int) -> Edge | None:
        found = gains[place].edges[0][side]
        return found and replace(found, loop=found.loop + sum(counts[:place]))

    edges = edge(lows.index(max(lows)), 0), edge(highs.index(min(highs)), 1)
    return replace(gains[0], edges=(edges,))


def _root(
    function: Callable[[float], float], one: float, other: float, within: float = _EXACT
) -> float:
    """Where a function turns positive. Of the two sides of a jump, it is the positive one."""
    from scipy.optimize import brentq

    values: dict[float, float] = {}
    found = brentq(lambda x: values.setdefault(x, function(x)), one, other, xtol=within)
    return min((x for x, value in values.items() if value > -1e-7), key=lambda x: abs(x - found))


def _least_room(duties: Sequence[Duty]) -> float:
    rooms = (duty.room_left(start) for duty in duties if duty.simulated for start in duty.starts())
    return min(rooms, default=1.0)


def _last_rise(function: Callable[[float], float], least: float) -> float | None:
    """Where a function of a log turns positive for good, from `least` up; None if it never does."""
    step, high = math.log(8), max(least, 0.0)
    while function(high) < 0:
        if (high := high + step) > max(least, 0.0) + math.log(_FAR):
            return None
    low = high
    while low > least:
        high, low = low, max(low - step, least)
        if function(low) < 0:
            return _root(function, low, high)
    return least


def _sizing_points(duties: Sequence[Duty]) -> list[Point]:
    """Each loop as ``rest/(factor·s + Z)``, where the factor is that on its duty's size."""
    points = []
    for duty in duties:
        for (valve, _, sensor, _), capacity, self_regulation, *_ in duty.points.values():
            own = capacity * duty.size
            points.append(
                (duty.controller * valve * sensor * (duty.gain / own), self_regulation / own)
            )
    return points


def _allowable_sizes(duties: Sequence[Duty], requirement: Requirement) -> Intervals:
    points = _sizing_points(duties)
    if duties[0].simply_sized:
        return allowable_capacity(points, requirement)
    return searched_capacity(lambda size: _loops_at(duties, size), points, requirement)


def _loops_at(duties: Sequence[Duty], size: float) -> list[Linear]:
    """Duty by duty, every loop that the size bears on, with this factor on the size."""
    loops: list[Linear] = []
    for duty in (each.scaled(size=size) for each in duties):
        loops += duty.loops().values()
        loops += duty.inner.loops().values() if duty.inner and not duty.simply_sized else ()
    return loops


def _margins_at(duties: Sequence[Duty], size: float) -> MarginTable:
    return margin_table(_loops_at(duties, size))
