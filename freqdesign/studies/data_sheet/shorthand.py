"""The short ways in which a data sheet writes a value: 0-1500 mm, 50:1, ATM and OFF."""

import re
from contextlib import suppress
from typing import Any

from freqdesign import units
from freqdesign.errors import Fault, InputError
from freqdesign.files.tables.marks import same_unit
from freqdesign.schema.fields import as_choice
from freqdesign.studies.data_sheet.restated import restated, section_of, unit_in
from freqdesign.units.numerals import tidy
from freqdesign.units.tolerance import ends_of, is_range

_RATIO_TO_ONE = re.compile(r"\s*([\d.,]+)\s*(?::\s*0?1(?::00)?|to 1)\s*")  # Excel makes 50:01:00
_FROM_ZERO = re.compile(r"\s*0(?![\d.,])")
_TANGENT_LINES = re.compile(r"(?i) \(?(T/T|T-T|TL-TL|tan-tan)\)?$")
_ATMOSPHERE = re.compile(r"(?i)\s*atm(os(pher(e|ic))?)?\.?\s*")
_REPEATS = re.compile(r"(?i)(rep(eat)?|rpt)s? ?(/|per)")
_AIR = 28.96  # g/mol
_ENDS = ("lower_range_value", "upper_range_value")
#: A flow coefficient is a bare number, which makers print with the unit of its test.
_IMPLIED_UNITS = {"kv": "m3/h", "cv": "gpm"}


def read_shorthand(values: dict[str, Any], faults: list[Fault]) -> None:
    """Write such values out, in place."""
    _read_spans(values, faults)
    _read_valve(section_of(values, "valve"))
    _read_gas(section_of(values, "fluid"))
    for loop in (values, section_of(values, "inner")):
        _read_actions(section_of(loop, "controller"))
    if isinstance(length := (vessel := section_of(values, "vessel")).get("length"), str):
        vessel["length"] = _TANGENT_LINES.sub("", length)
    process = section_of(values, "process")
    for key in ("supply_pressure", "pressure", "downstream_pressure"):
        if _ATMOSPHERE.fullmatch(typed := str(process.get(key))):
            process[key] = restated("1 atm", f"process.{key} of {typed} is read as 0 gauge.")


def _read_spans(values: dict[str, Any], faults: list[Fault]) -> None:
    """A calibrated range, or its two ends."""
    sensor, controller = section_of(values, "sensor"), section_of(values, "controller")
    if ends := [sensor.pop(key) for key in _ENDS if key in sensor]:
        if len(ends) < 2 or "span" in sensor:
            faults.append(Fault("sensor.span", f"give either span, or both {' and '.join(_ENDS)}"))
        sensor.setdefault("span", " to ".join(map(str, ends)))
    meter = section_of(section_of(values, "inner"), "sensor")
    if isinstance(span := meter.get("span"), str) and _FROM_ZERO.match(span) and is_range(span):
        meter["span"] = _width("inner.sensor.span", span)
    for name, section in (("sensor", sensor), ("controller", controller)):
        if isinstance(span := section.get("span"), str) and is_range(span):
            section["span"] = _width(f"{name}.span", span)


def _width(key: str, text: str) -> str:
    """A calibrated range's top less its bottom. What cannot be read is left for validation."""
    with suppress(InputError):
        (low, unit), (high, other) = map(units.split_number, ends_of(text))
        if unit == other:
            width = f"{abs(high - low):.12g} {unit}".strip()
            return restated(width, f"{key} is read as {width}, the width of the range {text}.")
    return text


def _read_valve(valve: dict[str, Any]) -> None:
    if found := _RATIO_TO_ONE.fullmatch(str(valve.get("rangeability"))):
        valve["rangeability"] = found[1]
    for key in valve.keys() & _IMPLIED_UNITS:
        valve[key] = _without(_IMPLIED_UNITS[key], valve[key])


def _without(implied: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_without(implied, item) for item in value]
    if isinstance(value, str) and (unit := unit_in(value)) and same_unit(unit, implied):
        return " ".join(tidy(value).replace(unit, "").split())
    return value


def _read_gas(fluid: dict[str, Any]) -> None:
    """A molecular weight with no unit, or a specific gravity: the molar mass over that of air."""
    with suppress(InputError):
        # No gas has a molecular weight below 2.
        if units.parse_number(str(fluid.get("molar_mass"))) >= 2:
            fluid["molar_mass"] = f"{fluid['molar_mass']} g/mol"
    if as_choice(fluid.get("type")) != "gas" or "molar_mass" in fluid:
        return
    with suppress(InputError):
        gravity = units.parse_number(str(fluid.get("specific_gravity")))
        mass = f"{gravity * _AIR:.4g} g/mol"
        note = f"A gas of specific gravity {gravity:g} has a molar mass of {mass}."
        fluid["molar_mass"] = restated(mass, note)
        del fluid["specific_gravity"]


def _read_actions(controller: dict[str, Any]) -> None:
    """Reset or derivative action that is off, and reset in repeats."""
    for key in ("reset_time", "reset_rate", "derivative_time"):
        if key in controller and str(controller[key]).strip().lower() in ("off", "none"):
            del controller[key]
    if _REPEATS.search(str(controller.get("reset_time"))) and "reset_rate" not in controller:
        controller["reset_rate"] = controller.pop("reset_time")
