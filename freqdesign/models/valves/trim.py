"""Valve characteristics: the fraction of capacity that is open at each lift."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

from freqdesign.errors import Fault, InputError
from freqdesign.formatting import number
from freqdesign.lockstep import log, one_by_one, power, sqrt
from freqdesign.results import Result, Table

#: The least slope used, so that a table that levels off still gives a loop.
_FLATTEST = 1e-3
#: Below this lift a plug is entering its seat.
_SEAT = 0.002


class Trim(ABC):
    """An inherent flow characteristic. Lift and fraction of capacity both run from 0 to 1."""

    @abstractmethod
    def fraction(self, lift: float) -> float:
        """The fraction of capacity at a lift."""

    @abstractmethod
    def slope(self, fraction: float) -> float:
        """d(fraction)/d(lift) where that fraction of capacity is open."""

    def passing(self, lift: float) -> float:
        """`fraction`, for a valve that shuts tight in the last of its travel."""
        return (
            self.fraction(lift) if lift > _SEAT else self.fraction(_SEAT) * max(lift, 0.0) / _SEAT
        )

    def lift(self, fraction: float) -> float:
        """The lift at which that fraction of capacity is open: 0 or 1 beyond the curve's ends."""
        if not self.least_fraction < fraction < 1:
            return float(fraction >= 1)
        low, high = 0.0, 1.0
        for _ in range(45):
            middle = (low + high) / 2
            low, high = (middle, high) if self.fraction(middle) < fraction else (low, middle)
        return (low + high) / 2

    @property
    def least_fraction(self) -> float:
        """The fraction of capacity below which the curve does not reach."""
        return self.fraction(0.0)


@dataclass(frozen=True)
class Linear(Trim):
    """``fraction = lift``."""

    def fraction(self, lift: float) -> float:
        return lift

    def slope(self, fraction: float) -> float:
        return 1.0


@dataclass(frozen=True)
class StatedSlope(Linear):
    """A valve known only by its slope as installed. Its lift is taken as for a linear trim."""

    stated: float

    def slope(self, fraction: float) -> float:
        return self.stated


@dataclass(frozen=True)
class EqualPercentage(Trim):
    """``fraction = rangeability**(lift − 1)``, so the slope is ``fraction · ln rangeability``."""

    rangeability: float = 50.0

    def __post_init__(self) -> None:
        if not 1 < self.rangeability < math.inf:
            raise InputError("the rangeability must be above 1, such as 50")

    def fraction(self, lift: float) -> float:
        return power(self.rangeability, lift - 1)

    def slope(self, fraction: float) -> float:
        return fraction * log(self.rangeability)


@dataclass(frozen=True)
class QuickOpening(Trim):
    """``fraction = √lift``, the usual idealisation."""

    def fraction(self, lift: float) -> float:
        return sqrt(lift)

    def slope(self, fraction: float) -> float:
        return 0.5 / fraction


@dataclass(frozen=True)
class TableTrim(Trim, Result):
    """A maker's table, joined by a monotone cubic (PCHIP), whose slope is continuous and positive.

    `travel` ends at 1 or at 100. `capacity` may be Cv, Kv or percent: only its shape counts.

    >>> round(TableTrim([0, 50, 100], [0, 10, 20]).slope(0.3), 6)
    1.0
    """

    travel: Sequence[float]
    capacity: Sequence[float]

    def __post_init__(self) -> None:
        if faults := list(table_faults(self.travel, self.capacity)):
            raise InputError(faults)
        for name in ("travel", "capacity"):
            values = [float(value) for value in getattr(self, name)]
            object.__setattr__(self, name, tuple(value / values[-1] for value in values))

    @cached_property
    def _curve(self) -> Any:
        """Over the travel in which the valve opens, leaving out any dead travel at the ends."""
        from scipy.interpolate import PchipInterpolator

        opening = slice(self.capacity.count(self.capacity[0]) - 1, self.capacity.index(1.0) + 1)
        return PchipInterpolator(self.travel[opening], self.capacity[opening])

    def fraction(self, lift: float) -> float:
        return float(self._curve(min(max(lift, self._curve.x[0]), self._curve.x[-1])))

    @one_by_one
    def slope(self, fraction: float) -> float:
        from scipy.optimize import brentq

        knots = self._curve.x
        if self.fraction(knots[0]) < fraction < self.fraction(knots[-1]):
            lift = brentq(lambda x: self._curve(x) - fraction, knots[0], knots[-1], xtol=1e-14)
            return max(float(self._curve(lift, 1)), _FLATTEST)
        # Outside the table, take the steeper of the end slope and the end chord: more gain is the
        # safer assumption.
        end, inner = (knots[-1], knots[-2]) if fraction > self.capacity[0] else knots[:2]
        chord = (self._curve(end) - self._curve(inner)) / (end - inner)
        return float(max(self._curve(end, 1), chord))

    def tables(self) -> tuple[Table, ...]:
        lifts = [step / 10 for step in range(11)]
        rows = tuple((number(100 * x), number(100 * self.fraction(x), digits=3)) for x in lifts)
        return (Table("Trim", rows, ("lift %", "capacity %")),)


def table_faults(
    travel: Sequence[float],
    capacity: Sequence[float],
    name: str = "capacity",
    rows: Sequence[str] = (),
) -> Iterator[Fault]:
    """What is wrong with a table of capacity against travel. `rows` names its rows."""
    if len(travel) != len(capacity) or len(travel) < 2:
        counts = f"has {len(capacity)} values and travel has {len(travel)}"
        yield Fault(name, f"{counts}; give one for each travel, and at least two")
        return
    rows = rows or [f"row {place + 1}" for place in range(len(travel))]
    if not all(0 <= value < math.inf for value in (*travel, *capacity)):
        yield Fault(name, "every travel and capacity must be a number, and not negative")
        return
    for row, (before, after) in zip(rows[1:], pairwise(travel), strict=True):
        if after <= before:
            yield Fault("travel", f"{row} is not above the row before; list the travel rising")
            return
    if not any(math.isclose(travel[-1], full) for full in (1, 100)):
        yield Fault("travel", "must end at 100 %; give the travel in percent of the full stroke")
    for row, (before, after) in zip(rows[1:], pairwise(capacity), strict=True):
        if after < before or capacity[0] < after == before < capacity[-1]:
            change = f"falls from {before:g} to {after:g}" if after < before else "does not rise"
            yield Fault(name, f"{change} at {row}; a valve's capacity must rise with its travel")
    if len(set(capacity)) == 1:
        yield Fault(name, "never rises; a valve's capacity must rise with its travel")
