"""The boundary: values in as floats, and floats out as quantities or in display units."""

import math
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from functools import cache, lru_cache
from numbers import Real
from typing import Any, Literal, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from freqdesign.errors import InputError, quoted
from freqdesign.units.dimensions import (
    ANGLE,
    MOLAR_MASS,
    PERCENT,
    PRESSURE,
    RATIO,
    TEMPERATURE,
    TIME,
    Dimension,
)
from freqdesign.units.matching import conversion, datum_fault, fits, mismatch, nearest, wanted
from freqdesign.units.numerals import lone_fraction, split_number
from freqdesign.units.quantities import Quantity, Unit, is_quantity, registry, unit_of
from freqdesign.units.spelling import UnknownUnitError, read_unit
from freqdesign.units.vocabulary import METRIC_WORDS, US_WORDS

Value: TypeAlias = str | float | Quantity
UnitSystem: TypeAlias = Literal["us", "si"]

#: What a time may be cut into, besides a number of parts below ten.
_PARTS_OF_A_TIME = (10, 16, 60, 100)


def to_si(value: Value, dimension: Dimension, *, unit_required: bool = False) -> float:
    """Text, a pint quantity or a bare number as a float in the dimension's SI unit.

    A bare number is SI already (degrees for an angle, a fraction for a percentage). With
    `unit_required` it is taken only for an angle or a ratio.

    >>> round(to_si("85 psig", PRESSURE)), to_si("50 %", PERCENT)
    (687379, 0.5)
    """
    if isinstance(value, str):
        return _text_to_si(value, dimension, unit_required)
    return _to_si(value, dimension, unit_required)


def dimension_among(value: Value, dimensions: Iterable[Dimension]) -> Dimension:
    """The dimension that the value has. A bare number is taken to have the first.

    >>> dimension_among("20 C", [PRESSURE, TEMPERATURE]).name
    'temperature'
    """
    choices = tuple(dimensions)
    _, unit = _read(value, choices)
    if unit is None:
        return choices[0]
    fitting = [dimension for dimension in choices if fits(unit, dimension)]
    if not fitting:
        raise InputError(f"{quoted(value)} {mismatch(unit, choices)}")
    return min(fitting, key=lambda dimension: bool(datum_fault(unit, dimension)))


def quantity(si_value: float | NDArray[np.float64], dimension: Dimension) -> Quantity:
    """An answer as a pint quantity, which `to_si` takes back unchanged.

    >>> round(quantity(201325.0, PRESSURE).to("barg").magnitude, 9)
    1.0
    """
    answer: Quantity = registry().Quantity(si_value, _pint_unit(dimension))
    return answer


def system_of(texts: Iterable[str]) -> UnitSystem:
    """The system that most of the values are written in; "si" on a tie. Other text is skipped.

    >>> system_of(["3 ft", "200 gpm", "50 mm", "2 s", "vertical"])
    'us'
    """
    votes = Counter(map(_system_of_text, texts))
    return "us" if votes["us"] > votes["si"] else "si"


@overload
def in_system(
    value: float | Quantity, dimension: Dimension, system: UnitSystem
) -> tuple[float, str]: ...
@overload
def in_system(
    value: NDArray[np.float64], dimension: Dimension, system: UnitSystem
) -> tuple[NDArray[np.float64], str]: ...
def in_system(value: Any, dimension: Dimension, system: UnitSystem) -> tuple[Any, str]:
    """An SI float, an array or a quantity in the unit that engineers read, and that unit's label.

    >>> in_system(250000.0, PRESSURE, "si")
    (2.5, 'bara')
    """
    if system not in ("us", "si"):
        raise InputError(f"the system of units is 'us' or 'si', not {quoted(system)}")
    if is_quantity(value):
        scale, offset = _checked_conversion(value, unit_of(value), dimension)
        value = value.magnitude * scale + offset
    label = dimension.us_unit if system == "us" else dimension.metric_unit
    scale, offset = conversion(read_unit(label), dimension)
    above_zero = np.asarray(value, dtype=float) - offset
    # Rounding in the offset would show 0 °F as 1e-13 °F.
    shown = np.where(abs(above_zero) < 1e-14 * offset, 0.0, above_zero) / scale
    return (shown if shown.ndim else float(shown)), label


@lru_cache(maxsize=16384)
def _text_to_si(text: str, dimension: Dimension, unit_required: bool) -> float:
    number = _to_si(text, dimension, unit_required)
    if dimension is TIME and (pair := lone_fraction(text)):
        top, bottom = pair
        if max(pair) >= 10 and not (top < bottom and bottom in _PARTS_OF_A_TIME):
            raise InputError(
                f"{quoted(text)} may be the times to open and to close; give one number, "
                f"or a range such as '{min(pair)} to {max(pair)}'"
            )
    # Without the rounding noise of its factor, 12 in equals 1 ft and passes a limit of 1 ft.
    short = float(f"{number:.12g}")
    return short if math.isclose(short, number, rel_tol=2e-15) else number


def _to_si(value: Value, dimension: Dimension, unit_required: bool) -> float:
    number, unit = _read(value, (dimension,))
    if unit is None:
        _check_bare(number, dimension, unit_required)
    else:
        scale, offset = _checked_conversion(value, unit, dimension)
        number = number * scale + offset
    if not math.isfinite(number):
        raise InputError(f"{quoted(value)} is too large")
    if number < 0 and dimension in (PRESSURE, TEMPERATURE):
        floor = "a full vacuum" if dimension == PRESSURE else "absolute zero"
        raise InputError(f"{quoted(value)} is below {floor}")
    return number


def _check_bare(number: float, dimension: Dimension, unit_required: bool) -> None:
    if unit_required and dimension == PERCENT:
        choices = f"{number:g} %" + (f" or {100 * number:g} %" if 0 < number < 5 else "")
        raise InputError(f"'{number:g}' needs a per cent sign; write {choices}, in quotes")
    if unit_required and dimension not in (ANGLE, RATIO):
        raise InputError(f"'{number:g}' needs a unit: {wanted(dimension)} is expected")
    # No gas comes near 1 kg/mol, so this is a molecular weight, a thousand times too large.
    if dimension == MOLAR_MASS and number >= 1:
        raise InputError(f"a bare molar mass is in kg/mol; write '{number:g} g/mol'")


def _checked_conversion(value: Value, unit: Unit, dimension: Dimension) -> tuple[float, float]:
    fault = datum_fault(unit, dimension) if fits(unit, dimension) else mismatch(unit, (dimension,))
    if fault:
        raise InputError(f"{quoted(value)} {fault}")
    return conversion(unit, dimension)


def _read(value: object, dimensions: tuple[Dimension, ...]) -> tuple[float, Unit | None]:
    """The number and its unit, which is None for a bare number."""
    if isinstance(value, str):
        return _read_text(value, dimensions)
    if is_quantity(value):
        return _finite(value.magnitude, dimensions), unit_of(value)
    return _finite(value, dimensions), None


def _read_text(text: str, dimensions: tuple[Dimension, ...]) -> tuple[float, Unit | None]:
    try:
        number, spelling = split_number(text)
    except InputError as error:
        if any(letter.isnumeric() for letter in text):
            raise
        raise InputError(f"{error}; {wanted(*dimensions)} is expected") from None
    try:
        return number, read_unit(spelling) if spelling else None
    except UnknownUnitError as error:
        raise InputError(f"{quoted(text)}: {error}; {nearest(spelling, dimensions)}") from None
    except InputError as error:
        raise InputError(f"{quoted(text)}: {error}") from None


def _finite(value: object, dimensions: tuple[Dimension, ...]) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real | Decimal):
        raise InputError(f"{quoted(value)} is not {wanted(*dimensions)}")
    try:
        number = float(value)
    except (OverflowError, ValueError):
        raise InputError(f"the number is out of range; {wanted(*dimensions)} is expected") from None
    if not math.isfinite(number):
        raise InputError(f"'{number}' is not a finite number; {wanted(*dimensions)} is expected")
    return number


@cache
def _pint_unit(dimension: Dimension) -> Any:
    return registry().Unit(dimension.si_unit)


@lru_cache(maxsize=16384)
def _system_of_text(text: str) -> UnitSystem | None:
    try:
        words = read_unit(split_number(text)[1]).words
    except InputError:
        return None
    us, metric = (not words.isdisjoint(known) for known in (US_WORDS, METRIC_WORDS))
    return None if us == metric else "us" if us else "si"
