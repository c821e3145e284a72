"""A function's arguments read as a model's fields are: to SI, with every fault named."""

import math
from contextlib import suppress
from numbers import Real
from typing import TypeVar

from freqdesign import units
from freqdesign.errors import Fault, InputError, quoted
from freqdesign.errors import wrong_type as wrong_type
from freqdesign.lockstep import as_float, isfinite
from freqdesign.schema.fields import measured

Kind = TypeVar("Kind")
Argument = tuple[units.Value, units.Dimension]


def positive(**values: Argument) -> list[float]:
    """Each value in SI, if all are above zero."""
    return _read(values, above=0)


def not_negative(**values: Argument) -> list[float]:
    """Each value in SI, if none is below zero."""
    return _read(values, above=None)


def dimension_of(name: str, value: units.Value, *choices: units.Dimension) -> units.Dimension:
    """Which of the dimensions an argument has. A bare number has the first."""
    try:
        return units.dimension_among(value, choices)
    except InputError as error:
        raise InputError([Fault(name, str(error))]) from None


def of_type(name: str, value: object, kind: type[Kind], mend: str) -> Kind:
    """The argument called `name`, if it is of the right class. `mend` says how to get one."""
    if not isinstance(value, kind):
        raise wrong_type(name, value, f"a {kind.__name__}", mend)
    return value


def unit_system(name: str, value: object) -> None:
    """Refuse an argument called `name` that is not a system of units."""
    if value not in ("si", "us"):
        raise InputError([Fault(name, f"must be 'us' or 'si', not {quoted(value)}")])


def _read(values: dict[str, Argument], above: float | None) -> list[float]:
    found, faults = [], []
    for name, (value, dimension) in values.items():
        try:
            found.append(measured(dimension, above=above, at_least=0).number(value, dimension))
        except InputError as error:
            faults.append(Fault(name, str(error)))
    if faults:
        raise InputError(faults)
    return found


def finite(value: object, name: str) -> float:
    """A plain finite number as a float; anything else is refused."""
    if isinstance(value, float) and math.isfinite(value):  # the usual case, and far quicker to tell
        return float(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            if isfinite(value):
                return as_float(value)
    raise InputError(f"{name} must be a finite plain number, not {quoted(value)}")
