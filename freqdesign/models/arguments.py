"""A function's arguments read as a model's fields are: to SI, with every fault named."""

from freqdesign import units
from freqdesign.errors import Fault, InputError
from freqdesign.models.fields import measured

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
