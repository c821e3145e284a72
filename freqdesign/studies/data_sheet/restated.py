"""Values that were not taken just as they were typed, and what is said of them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from freqdesign import units
from freqdesign.errors import InputError, quoted
from freqdesign.formatting import number
from freqdesign.schema.amounts import Amount
from freqdesign.schema.spec import Spec
from freqdesign.units import Dimension
from freqdesign.units.numerals import lone_fraction
from freqdesign.units.tolerance import nominal_text
from freqdesign.units.typed import Typed

INCHES = re.compile(r'(?i)(\bin\.?|inch(es)?|")$')


class Restated(str):
    """A value that was worked out from what was typed, with a `note` that says how."""

    note = ""


def restated(text: str, note: str) -> Restated:
    """The text, with its note."""
    value = Restated(text)
    value.note = note
    return value


def section_of(values: dict[str, Any], name: str) -> dict[str, Any]:
    """A section's keys, to be changed in place; none if it is absent or is no section."""
    found = values.get(name)
    return found if isinstance(found, dict) else {}


def dimension_in(value: object, *dimensions: Dimension) -> Dimension | None:
    """Which of the dimensions text has. A bare number has the first."""
    with suppress(InputError):
        if isinstance(value, str):
            return units.dimension_among(nominal_text(value), dimensions)
    return None


@lru_cache(maxsize=4096)
def unit_in(text: str) -> str:
    """What follows the first number in a text."""
    try:
        return units.split_number(nominal_text(text))[1]
    except InputError:
        return ""


def restatements(model: Spec) -> Iterator[str]:
    """A sentence for each value of a model that was worked out from what was typed."""
    notes = (text.note for _, text in _typed_texts(model) if isinstance(text, Restated))
    return iter(dict.fromkeys(notes))


def fraction_warnings(model: Spec) -> Iterator[str]:
    """A slash also stands between two values, so only a fraction of an inch is taken in silence."""
    for key, text in _typed_texts(model):
        if (pair := lone_fraction(text)) and not INCHES.search(text):
            yield (
                f"{key} of {quoted(text)} is read as the fraction {number(pair[0] / pair[1])}. If "
                f"it is two values, give one, or the range '{min(pair)} to {max(pair)}'."
            )


def _typed_texts(value: object, key: str = "") -> Iterator[tuple[str, str]]:
    """Each figure of a model as it was typed, with its dotted key."""
    if isinstance(value, Spec):
        for name, part in vars(value).items():
            yield from _typed_texts(part, f"{key}.{name}".lstrip("."))
    elif isinstance(value, Amount | tuple):
        for part in value if isinstance(value, tuple) else [value.value]:
            yield from _typed_texts(part, key)
    elif isinstance(value, Typed):
        yield key, value.text
