"""Numbers as people write them: decimal commas, fractions, feet and inches."""

import math
import re
import unicodedata

from freqdesign.errors import InputError, quoted

LONGEST_TEXT = 100
#: Drawings write one of these before a diameter.
DIAMETER_SIGNS = "Øø⌀"
_LARGEST_EXPONENT = 200
#: No one writes a fraction, other than 1/n, with a part this large.
_LARGEST_PART = 100

_PLAIN = str.maketrans(
    dict.fromkeys("−–‐‑⁻", "-")
    | dict.fromkeys("⁄∕", "/")
    | dict.fromkeys("′’", "'")
    | dict.fromkeys("″”“", '"')
    | dict.fromkeys("º˚", "°")
)
_VULGAR = re.compile(" ?([¼-¾⅐-⅞])")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_FRACTION = re.compile(r"(?:(\d+)(?: ?- ?| ))?(\d+) ?/ ?(\d+)(?![\d.,])", re.ASCII)
_DECIMAL = re.compile(
    r"(\.?\d(?:[\d.,]| (?=\d{3}(?!\d)))*)(?:(?:[eE]| ?[x×*·] ?10\^)([+-]?\d+))?", re.ASCII
)
_FEET_THEN_INCHES = re.compile(
    r"""(?:'|ft\.?|feet|foot) ?-? ?([0-9].*?) ?(?:"|''|in\.?|inch|inches)""", re.IGNORECASE
)


def split_number(text: str) -> tuple[float, str]:
    """The number at the start of the text, and the unit's text after it.

    >>> split_number("1 1/2 in"), split_number("0,5/min"), split_number("3 ft 6 in")
    ((1.5, 'in'), (0.5, '/min'), (42.0, 'in'))
    """
    return _split(text, None)


def parse_number(text: str, *, decimal: str | None = None) -> float:
    """A number with no unit. `decimal` is "." or "," where the decimal mark is known.

    >>> parse_number("1.500,5"), parse_number("1,500", decimal=".")
    (1500.5, 1500.0)
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is '.' or ',', not {quoted(decimal)}")
    number, rest = _split(text, decimal)
    if rest:
        raise InputError(f"{quoted(text)} is not a plain number")
    return number


def tidy(text: str) -> str:
    """The text with typographers' spaces, signs, fractions and powers in their plain forms."""
    text = _SUPERSCRIPT.sub(lambda found: "^" + unicodedata.normalize("NFKC", found[0]), text)
    text = _VULGAR.sub(lambda found: " " + unicodedata.normalize("NFKC", found[1]), text)
    return " ".join(text.translate(_PLAIN).split())


def lone_fraction(text: str) -> tuple[int, int] | None:
    """The top and bottom of a fraction that opens the text, if they could be two values instead.

    >>> lone_fraction("5/8 s"), lone_fraction("1 5/8 s"), lone_fraction("1/2 s")
    ((5, 8), None, None)
    """
    found = _FRACTION.match(text.strip()) if "/" in text else None
    return (int(found[2]), int(found[3])) if found and not found[1] and int(found[2]) > 1 else None


def _split(text: str, decimal: str | None) -> tuple[float, str]:
    if len(text) > LONGEST_TEXT:
        raise InputError(f"{quoted(text)} is too long: the limit is {LONGEST_TEXT} characters")
    plain = tidy(text).lstrip(DIAMETER_SIGNS + " ")
    sign = -1.0 if plain.startswith("-") else 1.0
    try:
        number, rest = _unsigned(plain[1:].lstrip() if plain[:1] in "+-" else plain, decimal)
        if found := _FEET_THEN_INCHES.fullmatch(rest):
            inches, left_over = _unsigned(found[1], decimal)
            if left_over or inches >= 12 or not number.is_integer():
                raise InputError("is not whole feet and under 12 inches, as in '3 ft 6 in'")
            number, rest = 12 * number + inches, "in"
    except InputError as error:
        raise InputError(f"{quoted(text)} {error}") from None
    return sign * number, rest


def _unsigned(text: str, decimal: str | None) -> tuple[float, str]:
    if found := _FRACTION.match(text):
        number = _fraction(found[1], int(found[2]), int(found[3]))
    elif found := _DECIMAL.match(text):
        exponent = int(found[2] or 0)
        number = float(f"{_with_point(found[1], decimal)}e{exponent}")
        if abs(exponent) > _LARGEST_EXPONENT or not math.isfinite(number):
            raise InputError(f"is out of range: the limit on exponents is ±{_LARGEST_EXPONENT}")
    else:
        raise InputError("does not start with a number")
    return number, text[found.end() :].strip()


def _fraction(whole: str | None, top: int, bottom: int) -> float:
    if bottom == 0:
        raise InputError("divides by zero")
    if whole and top >= bottom:
        raise InputError("is not a whole number and a proper fraction, as in '1 1/2'")
    # Copying 1½ out of a document often gives 11/2.
    if bottom in (2, 4, 8) and top > 10 and top % 2 and top % 10 < bottom:
        raise InputError(f"is ambiguous: write {top // 10} {top % 10}/{bottom} or {top / bottom}")
    # A slash also stands between two values, as in open/close times or the ends of a range.
    ordinary = top == 1 or (math.gcd(top, bottom) == 1 and max(top, bottom) <= _LARGEST_PART)
    if not whole and not ordinary:
        raise InputError(
            "is no ordinary fraction, and may be two values; give one number, "
            f"or a range such as '{min(top, bottom)} to {max(top, bottom)}'"
        )
    return int(whole or 0) + top / bottom


def _with_point(digits: str, decimal: str | None) -> str:
    """The digits with no thousands marks and with a decimal point, if one reading fits."""
    readings = [found for mark in decimal or ".," if (found := _reading(digits, mark))]
    if not readings:
        mark = f" with '{decimal}' as its decimal mark" if decimal else ""
        raise InputError(f"is not a well-formed number{mark}")
    # A lone point is always a decimal point, so only a lone comma can be read two ways.
    if len(readings) == 2 and "," in digits:
        raise InputError(f"is ambiguous: write {readings[0]} or {float(readings[1])}")
    return readings[0]


def _reading(digits: str, mark: str) -> str | None:
    whole, _, part = digits.partition(mark)
    grouping = ", " if mark == "." else ". "
    grouped = rf"\d*|[1-9]\d{{0,2}}([{grouping}])\d{{3}}(?:\1\d{{3}})*"
    if not (re.fullmatch(grouped, whole) and re.fullmatch(r"\d*|(?:\d{3} )+\d{3}", part)):
        return None
    if mark == "," and digits.endswith(","):
        return None
    return re.sub(r"\D", "", whole) + (f".{part.replace(' ', '')}" if part else "")
