"""Read the text of a unit. It is matched against a small grammar and never evaluated."""

import re
from dataclasses import replace
from functools import cache, lru_cache

from freqdesign.errors import InputError, quoted
from freqdesign.units.dimensions import ATMOSPHERE
from freqdesign.units.numerals import tidy
from freqdesign.units.quantities import PRESSURE_POWERS, Datum, Powers, Unit, registry, unit_of
from freqdesign.units.vocabulary import AMBIGUOUS, PHRASES, WORDS

_MOST_FACTORS = 6
# No one writes a power of 1, so 3'1 is a slip and not 3 ft.
_FACTOR = re.compile(r"([^0-9^+-]+)(?:\^?(-[1-4]|[2-4]))?")
# A total for each period, as in m3/15 min.
_PER_PERIOD = re.compile(r"([^/]+)/ *(\()?([1-9]\d{0,3})[ -]?([A-Za-z]+)(?(2)\)) *")
_DATUM = re.compile(
    r"(?i)(.+?)[ _,-]*[(\[]?(g|gauge|gage|ü|a|abs|absolute|d|diff|differential)[)\]]? *"
)
_DATUMS: dict[str, Datum] = {"g": "gauge", "ü": "gauge", "a": "absolute", "d": "difference"}


class UnknownUnitError(InputError):
    """A unit that is not in the vocabulary, for which the caller may suggest another."""


@lru_cache(maxsize=2048)
def read_unit(text: str) -> Unit:
    """The size and powers of a unit such as ``m³/hr`` or ``kg/cm2 (g)``."""
    plain = tidy(text)
    for pattern, replacement in PHRASES:
        plain = re.sub(pattern, replacement, plain)
    try:
        return _pressure_with_datum(plain) or _per_period(plain) or _quotient(plain)
    except UnknownUnitError:
        raise UnknownUnitError(f"the unit {quoted(text)} is not known") from None


def _pressure_with_datum(text: str) -> Unit | None:
    found = _DATUM.fullmatch(text)
    if not found:
        return None
    try:
        unit = _quotient(found[1])
    except UnknownUnitError:
        return None
    if unit.powers != PRESSURE_POWERS:
        return None
    datum = _DATUMS[found[2][0].lower()]
    return replace(unit, datum=datum, offset=ATMOSPHERE if datum == "gauge" else 0.0)


def _per_period(text: str) -> Unit | None:
    found = _PER_PERIOD.fullmatch(text)
    if not found or (period := _quotient(found[4])).powers != Powers(time=1):
        return None
    return _quotient(found[1]).times(replace(period, scale=int(found[3]) * period.scale), -1)


def _quotient(text: str) -> Unit:
    factors = _factors(text)
    if len(factors) > _MOST_FACTORS:
        raise UnknownUnitError(text)
    if len(factors) == 1 and factors[0][1] == 1:
        return factors[0][0]
    unit = Unit()
    for factor, exponent in factors:
        unit = unit.times(factor, exponent)
    return unit


def _factors(text: str) -> list[tuple[Unit, int]]:
    """Each word with its power. Division runs from left to right."""
    top, *divisors = re.sub(r"^\(([^()]*)\)", r"\1", text.strip()).split("/")
    factors = [] if divisors and top.strip() == "1" else [_factor(word) for word in top.split()]
    for divisor in map(str.strip, divisors):
        bracketed = divisor.startswith("(") and divisor.endswith(")")
        words = (divisor[1:-1] if bracketed else divisor).split()
        # Without brackets, a/b c might be a/(b c) or (a/b) c.
        if not words or (len(words) > 1 and not bracketed):
            raise UnknownUnitError(text)
        factors += [(unit, -exponent) for unit, exponent in map(_factor, words)]
    if text and not factors:
        raise UnknownUnitError(text)
    return factors


def _factor(text: str) -> tuple[Unit, int]:
    found = _FACTOR.fullmatch(text)
    if not found:
        raise UnknownUnitError(text)
    word, folded = found[1], found[1].lower()
    if word not in WORDS and folded in AMBIGUOUS:
        raise InputError(f"{quoted(word)} is ambiguous; {AMBIGUOUS[folded]}")
    if word not in WORDS and folded not in WORDS:
        raise UnknownUnitError(text)
    return _word(word if word in WORDS else folded), int(found[2] or 1)


@cache
def _word(word: str) -> Unit:
    return replace(unit_of(registry().Quantity(1, WORDS[word])), words=frozenset([word]))
