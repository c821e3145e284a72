"""Physical figures and ranges in words, in the reader's units."""

import math
from collections.abc import Callable, Sequence

from freqdesign import units
from freqdesign.display import number, rounded


def figure(
    value: float | units.Quantity,
    dimension: units.Dimension,
    system: units.UnitSystem,
    digits: int = 4,
) -> str:
    """An SI value or a quantity, with its unit."""
    return number(*units.in_system(value, dimension, system), digits=digits)


def limit(value: float, dimension: units.Dimension, system: units.UnitSystem, *, up: bool) -> str:
    """A limit, rounded towards the side that passes."""
    shown, unit = units.in_system(value, dimension, system)
    return number(rounded(shown, up=up), unit)


def intervals_text(
    intervals: Sequence[tuple[float, float]], dimension: units.Dimension, system: units.UnitSystem
) -> str:
    """Ranges in words.

    >>> intervals_text([(0.0, 1.0), (2.00001, math.inf)], units.LENGTH, "si")
    '1 m or less, or 2.001 m or more'
    """

    return ranges_text(
        intervals, lambda end, up: limit(end, dimension, system, up=up), "none passes"
    )


def ranges_text(
    intervals: Sequence[tuple[float, float]], edge: Callable[[float, bool], str], empty: str
) -> str:
    """`edge` words one end, given whether it is to be rounded up. `empty` stands for no range."""

    def text(low: float, high: float) -> str:
        if math.isinf(high):
            return f"{edge(low, True)} or more" if low else "any"
        end = edge(high, False)
        return f"{edge(low, True)} to {end}" if low else f"{end} or less"

    return ", or ".join(text(low, high) for low, high in intervals) or empty


def duration(seconds: float, digits: int = 3) -> str:
    """A time in the unit that suits it.

    >>> duration(0.2), duration(480), duration(86400)
    ('0.2 s', '8 min', '24 h')
    """
    unit, size = time_unit(seconds)
    return number(seconds / size, unit, digits)


def time_unit(seconds: float) -> tuple[str, float]:
    """The unit that suits a time, and its length in seconds."""
    return ("s", 1.0) if seconds < 120 else ("min", 60.0) if seconds < 18000 else ("h", 3600.0)


def listed(items: Sequence[str], joint: str = "and") -> str:
    """``a, b and c``."""
    return f" {joint} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def sentence(text: str) -> str:
    """With a capital and a full stop."""
    return f"{text[:1].upper()}{text[1:]}."
