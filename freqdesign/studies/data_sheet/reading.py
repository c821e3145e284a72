"""From a study as a data sheet puts it to the keys and units that its models take.

This runs before validation, for study files and for the rows of a list alike.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Annotated, Any

from pydantic.fields import FieldInfo

from freqdesign import units
from freqdesign.errors import Fault, InputError, quoted
from freqdesign.formatting import with_unit
from freqdesign.models.valves.flow_coefficient import WATER_DENSITY
from freqdesign.schema.amounts import Amount
from freqdesign.schema.fields import LengthOrZero, Ratio, as_choice, measure_of, measured, types_in
from freqdesign.schema.keys import Measured, described
from freqdesign.schema.spec import Spec
from freqdesign.schema.vocabulary import choice_called, key_called
from freqdesign.studies.data_sheet.flow_cases import case_keys, read_cases
from freqdesign.studies.data_sheet.restated import Restated, dimension_in, restated, section_of
from freqdesign.studies.data_sheet.shorthand import read_shorthand
from freqdesign.units import Dimension
from freqdesign.units.tolerance import has_tolerance, nominal_text, with_limits
from freqdesign.units.typed import Toleranced

_LEVELS = ("lowest_level", "highest_level")
#: Lengths that may be given as the pressure of that much liquid.
_HEADS = ("span", "outlet_head", "inlet_head", "pump_heads", "line_loss", "static_head")


class VesselLiquid(Spec):
    """The liquid of a level or surge study, which turns mass into volume and pressure into head."""

    density: Measured[Annotated[float, measured(units.DENSITY, above=0)] | None] = described(
        "The liquid's density, for flows by mass and for a span or head as a pressure", default=None
    )
    specific_gravity: Measured[Ratio | None] = described(
        "The liquid's specific gravity, instead of the density", default=None
    )

    def faults(self) -> Iterator[Fault]:
        return self._one_of("density", "specific_gravity")


class _RangeEnds(Spec):
    lower_range_value: Amount | None = described("The reading at 0 %", default=None)
    upper_range_value: Amount | None = described("The reading at 100 %", default=None)


class _SensorZero(Spec):
    zero_level: Measured[LengthOrZero | None] = described(
        "The height above the vessel's bottom that reads 0 %, for levels in percent", default=None
    )


@cache
def keys_of(study: type[Spec]) -> dict[str, FieldInfo]:
    """Every dotted key that a file may give for this kind of study."""
    keys = dict(fields_of(study))
    keys |= case_keys(keys)
    if "sensor" in study.model_fields:
        keys |= fields_of(_RangeEnds, "sensor.")
    if "vessel" in study.model_fields:
        keys |= [*fields_of(_SensorZero, "sensor."), *fields_of(VesselLiquid, "fluid.")]
    return keys


def in_own_words(
    values: Mapping[str, Any], study: type[Spec]
) -> tuple[dict[str, Any], list[Fault]]:
    """The values as the `study` takes them, and the faults that were met on the way.

    A value at fault gets a stand-in where it can, so that the study's own faults are found too.
    """
    faults: list[Fault] = []
    own = _renamed(values, "", keys_of(study), faults)
    read_shorthand(own, faults)
    read_cases(own, keys_of(study), faults)
    if "vessel" in study.model_fields:
        _read_by_density(own, keys_of(study), faults)
        _read_levels(own, faults)
        if isinstance((valve := section_of(own, "valve")).get("capacity"), Restated):
            valve.pop("specific_gravity", None)  # it has done its job
    return own, faults


def fields_of(model: type[Spec], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """The model's dotted keys. One that several types of a section share comes once for each."""
    for name, field in model.model_fields.items():
        sections = [each for each in types_in(field) if issubclass(each, Spec)]
        for section in sections:
            yield from fields_of(section, f"{prefix}{name}.")
        if not sections:
            yield prefix + name, field


def _renamed(
    values: Mapping[str, Any], prefix: str, keys: Mapping[str, FieldInfo], faults: list[Fault]
) -> dict[str, Any]:
    inside = (key.removeprefix(prefix) for key in keys if key.startswith(prefix))
    names = tuple(dict.fromkeys(key.partition(".")[0] for key in inside))
    section = prefix.rstrip(".").rpartition(".")[2]
    own: dict[str, Any] = {}
    for word, value in values.items():
        name = word if word in names else key_called(str(word), section, names) or word
        if name != word and (values.get(name) is not None or name in own):
            faults.append(Fault(prefix + word, f"is another name for {name}; keep one"))
        elif isinstance(value, Mapping) and name in names:
            own[name] = _renamed(value, f"{prefix}{name}.", keys, faults)
        elif isinstance(value, str):
            own[name] = choice_called(value, f"{section}.{name}".lstrip("."))
        elif value is not None or name not in own:
            own[name] = value
    return own


def _converted(text: str, old: Dimension, new: Dimension, change: Callable[[float], float]) -> str:
    """Text in another dimension, with its tolerance and in its own system of units."""
    if has_tolerance(text):
        limits = with_limits(text, old, unit_required=True)
        ends = [limits.low, limits.high]
    else:
        ends = [units.to_si(text, old, unit_required=True)]
    shown = [
        units.in_system(change(end), new, units.system_of([nominal_text(text)])) for end in ends
    ]
    return f"{' to '.join(f'{number:.6g}' for number, _ in shown)} {shown[0][1]}"


def _briefly(text: str, dimension: Dimension) -> str:
    system = units.system_of([nominal_text(text)])
    value = with_limits(text, dimension, unit_required=True) if has_tolerance(text) else text
    return with_unit(units.to_si(value, dimension), dimension, system)


def _read_by_density(
    values: dict[str, Any], keys: Mapping[str, FieldInfo], faults: list[Fault]
) -> None:
    """Flows by mass as flows by volume, and pressures as heads."""
    known_faults = len(faults)
    density = _density(values, faults)
    lacking = "needs the liquid's density: add fluid.density or fluid.specific_gravity"
    if isinstance(density, Toleranced):
        lacking, density = "needs one density, with no tolerance: put the tolerance here", None
    told = len(faults) > known_faults

    def read(key: str, value: Any, new: Dimension, old: Dimension, factor: float) -> Any:
        if isinstance(value, list):
            return [read(key, item, new, old, factor) for item in value]
        if dimension_in(value, new, old) is not old:
            return value
        if not density and not told:
            faults.append(Fault(key, f"{quoted(value)} is a {old.name}, and {lacking}"))
        try:
            text = _converted(value, old, new, lambda si: si * factor / (density or WATER_DENSITY))
        except InputError:
            return value
        liquid = with_unit(density or WATER_DENSITY, units.DENSITY, units.system_of([text]))
        earlier = f"{value.note} " if isinstance(value, Restated) else ""
        note = f"{earlier}{key} of {value} is {_briefly(text, new)} of a liquid of {liquid}."
        return restated(text, note)

    for key, new, old, factor in _by_density(keys):
        section, _, name = key.rpartition(".")
        if name in (table := section_of(values, section) if section else values):
            table[name] = read(key, table[name], new, old, factor)


def _by_density(keys: Mapping[str, FieldInfo]) -> Iterator[tuple[str, Dimension, Dimension, float]]:
    """Each key that takes another dimension too: both, and the factor beside 1 over the density."""
    for key, field in keys.items():
        dimension = measure.dimension if (measure := measure_of(field)) else None
        if dimension is units.VOLUME_FLOW:
            yield key, dimension, units.MASS_FLOW, 1.0
        elif dimension is units.LENGTH and key.rpartition(".")[2] in _HEADS:
            yield key, dimension, units.PRESSURE_DIFFERENCE, 1 / units.GRAVITY


def _density(values: dict[str, Any], faults: list[Fault]) -> float | None:
    """Take the [fluid] section out. A valve that is sized by Cv or Kv is told of it."""
    valve, given = section_of(values, "valve"), values.pop("fluid", None) or {}
    if not isinstance(given, Mapping):
        faults.append(Fault("fluid", f"must be a table of keys and values, not {quoted(given)}"))
        return None
    own = valve.get("specific_gravity")
    try:
        liquid = VesselLiquid(**(given or {"specific_gravity": own}))
    except InputError as error:
        faults += [fault.within("fluid") for fault in error.faults if given]
        return None
    gravity = liquid.specific_gravity or (liquid.density and liquid.density / WATER_DENSITY)
    if not gravity:
        return None
    if given and own is not None:
        faults.append(Fault("valve.specific_gravity", "the fluid section gives it too; keep one"))
    elif given and valve.keys() & {"cv", "kv", "trim_file"} and "capacity" not in valve:
        valve["specific_gravity"] = given.get("specific_gravity") or _converted(
            str(given["density"]), units.DENSITY, units.RATIO, lambda si: si / WATER_DENSITY
        )
    density = gravity * WATER_DENSITY
    spread = isinstance(liquid.specific_gravity or liquid.density, Toleranced)
    return Toleranced(density) if spread else density


def _read_levels(values: dict[str, Any], faults: list[Fault]) -> None:
    """Levels in percent of the sensor's span, as heights."""
    vessel, sensor = section_of(values, "vessel"), section_of(values, "sensor")
    shares = [
        key
        for key in _LEVELS
        if dimension_in(vessel.get(key), units.LENGTH, units.PERCENT) is units.PERCENT
    ]
    try:
        zero = _SensorZero(zero_level=sensor.pop("zero_level", None)).zero_level
    except InputError as error:
        faults += [fault.within("sensor") for fault in error.faults]
        zero = 0.0
    if not shares:
        return
    # Where the area is the same at every level, only the distance between the two counts.
    upright = as_choice(vessel.get("shape", "vertical")) in ("vertical", "given")
    if zero is None and (not upright or "table_levels" in vessel or len(shares) == 1):
        problem = "add sensor.zero_level, the height above the vessel's bottom that reads 0 %"
        faults.append(Fault(f"vessel.{shares[0]}", f"is in percent of the span; {problem}"))
    try:
        typed = str(sensor.get("span"))
        limits = (
            with_limits(typed, units.LENGTH, unit_required=True) if has_tolerance(typed) else typed
        )
        span = units.to_si(limits, units.LENGTH, unit_required=True)
        heights = [
            _converted(
                vessel[key], units.PERCENT, units.LENGTH, lambda share: (zero or 0) + share * span
            )
            for key in shares
        ]
    except InputError:
        problem = "is in percent of the span; give sensor.span, or this level as a height"
        faults.append(Fault(f"vessel.{shares[0]}", problem))
        return
    system = units.system_of([nominal_text(typed)])
    datum = "the sensor's zero" if zero is None else "the bottom"
    for key, text in zip(shares, heights, strict=True):
        height = with_unit(units.to_si(nominal_text(text), units.LENGTH), units.LENGTH, system)
        note = f"vessel.{key} of {vessel[key]} of the sensor's span is {height} above {datum}."
        vessel[key] = restated(text, note)
