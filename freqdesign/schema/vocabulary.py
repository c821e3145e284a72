"""What data sheets call the sections, keys and choices of a study.

Study files and loop lists share these words. One is here only if it has a single meaning.
"""

import re
from collections.abc import Collection
from functools import cache, lru_cache

SECTIONS = {
    "vessel": "tank, drum, separator, equipment",
    "sensor": "transmitter, level transmitter, pressure transmitter, instrument, measurement",
    "valve": "control valve, actuator, final element",
    "controller": "tuning, PID, controller tuning",
    "require": "requirement, requirements, required, criteria, limits, target, targets",
    "process": "process conditions",
    "fluid": "medium",
    "inflow": "feed",
}

_LEAST_FLOW = "min flow, flow min, flow rate min"
_NORMAL_FLOW = "normal flow, flow normal, flow rate normal, operating flow"
_GREATEST_FLOW = "max flow, flow max, flow rate max, design flow, peak flow"
#: "DP min" is that of the minimum case. Were the least drop meant, the drops would rise with the
#: flow, which is refused.
_DROP_AT = ", ".join(
    f"{drop} at {{0}} flow, {drop} {{0}}, {{0}} {drop}" for drop in ("DP", "ΔP", "pressure drop")
)
#: A key with no section has its words in every section.
KEYS = {
    "tag": "tag no, tag number, tag name, loop tag, controller tag, instrument tag, loop, loop no, "
    "loop number, loop ID, loop name",
    "kind": "loop kind, loop type, type of loop",
    "lag": "T63, tau, τ, time constant, lag time",
    "dead_time": "delay, time delay, theta, θ",
    "span": "range, calibrated range, cal range, calibrated span, measuring range, level range, "
    "pressure range, DP range",
    "sensor.lag": "damping, damping time",
    "controller.band": "PB, proportional band, prop band, P band, Xp",
    "controller.gain": "Kc, Kp, proportional gain",
    "controller.reset_time": "Ti, Tn, reset, integral",
    "controller.reset_rate": "repeats",
    "controller.derivative_time": "Td, Tv, rate time, derivative",
    "controller.integral_gain": "Ki",
    "controller.derivative_gain": "Kd",
    "controller.scan_time": "scan, scan period, execution time, execution period, sample time",
    "controller.lag": "PV filter, PV filter time",
    "controller.form": "algorithm, PID form",
    "vessel.diameter": "ID, inside diameter, internal diameter, inner diameter, dia, Ø",
    "vessel.length": "T/T, T/T length, length T/T, tan-tan, tan-tan length, tangent length",
    "vessel.shape": "orientation, orient",
    "vessel.heads": "head type, ends",
    "vessel.area": "surface area, cross-section",
    "vessel.lowest_level": "LLL, BWL, low level, low liquid level, min level, level min",
    "vessel.highest_level": "HLL, TWL, high level, high liquid level, max level, level max",
    "valve.pressure_drop": "DP, ΔP, delta P, differential pressure",
    "valve.cv": "rated Cv, Cv rated, Cv100, Cvs, selected Cv, Cv selected",
    "valve.kv": "rated Kv, Kv rated, Kv100, Kvs, selected Kv, Kv selected",
    "valve.trim": "char, characteristic, flow characteristic, inherent characteristic",
    "valve.stroke_time": "stroking time, full stroke time, travel time",
    "valve.slope": "installed gain",
    "vapour_pressure": "vapor pressure",
    "specific_gravity": "SG, sp gr, relative density",
    "fluid.density": "liquid density, operating density, rho, ρ",
    "fluid.type": "phase, state",
    "fluid.molar_mass": "MW, mol wt, molecular weight, mol weight, molecular mass",
    "fluid.heat_capacity_ratio": "Cp/Cv, gamma, γ, specific heat ratio, ratio of specific heats",
    "fluid.temperature": "temp, operating temperature, operating temp, oper temp, "
    "vessel temperature",
    "process.flow": f"{_NORMAL_FLOW}, flow rate, liquid flow",
    "process.normal_flow": _NORMAL_FLOW,
    "process.minimum_flow": _LEAST_FLOW,
    "process.maximum_flow": _GREATEST_FLOW,
    "process.full_load": _GREATEST_FLOW,
    "valve.drop_at_minimum_flow": _DROP_AT.format("min"),
    "valve.drop_at_normal_flow": _DROP_AT.format("normal"),
    "valve.drop_at_maximum_flow": _DROP_AT.format("max"),
    "process.volume": "vessel volume, gas volume, system volume",
    "process.pressure": "operating pressure, pressure operating, controlled pressure, "
    "vessel pressure",
    "process.supply_pressure": "upstream pressure, pressure upstream",
    "process.downstream_pressure": "pressure downstream",
    "inflow.maximum": f"max inflow, {_GREATEST_FLOW}",
    "inflow.minimum": f"min inflow, {_LEAST_FLOW}",
    "inflow.largest_step": "load step, max step",
    "require.phase_margin": "PM, min phase margin",
    "require.gain_margin": "GM, min gain margin",
    "require.deviation": "max deviation, allowed deviation",
    "require.mp": "max Mp, Mp max",
    "require.ms": "max Ms, Ms max",
    "sensor.lower_range_value": "LRV, range low, range min, span min",
    "sensor.upper_range_value": "URV, range high, range max, span max",
}

CHOICES = {
    "kind": {
        "level": "level control",
        "pressure": "pressure control",
        "surge": "averaging, averaging level",
    },
    "valve.trim": {
        "equal percentage": "=%, EQ%, EQ, EP, EQP, equal %, equal percent, equal pct",
        "linear": "lin",
        "quick opening": "QO, quick open",
    },
    "sensor.type": {
        "transmitter": "DP, DP cell, DP transmitter, differential pressure, radar, GWR, "
        "guided wave, guided wave radar, hydrostatic, ultrasonic",
        "displacer": "caged displacer, torque tube",
    },
    "vessel.shape": {"vertical": "V, vert", "horizontal": "H, hor, horiz", "sphere": "spherical"},
    "vessel.heads": {
        "ellipsoidal": "2:1, 2:1 SE, 2:1 ellipsoidal, 2:1 elliptical, elliptical",
        "hemispherical": "hemi",
        "torispherical": "F&D, ASME F&D",
    },
    "fluid.type": {"gas": "natural gas, fuel gas, air, instrument air", "vapour": "vapor"},
    "process.service": {"reducing": "pressure reducing, let-down", "back-pressure": ""},
}

#: Words that may mean a key, or something else. They earn a hint, and are never read as the key.
_DOUBTFUL = {
    "gain": "k",
    "heat_capacity_ratio": "k",
    "derivative_filter_n": "n",
    "lag": "filter",
    "frequency_response": "response, response_file, frd",
    "kind": "type",
    "case_flows": "flow, flows",
    "pressure": "set_point, setpoint, sp",
}
SURGE_SENSOR_LAG = "a surge study takes the sensor's lag as controller.lag"


@lru_cache(maxsize=4096)
def spelled(name: str) -> str:
    """A name without its case and the marks between its words, and with min, nor and max short."""
    plain = re.sub(r"[-./:\s_\u200b\ufeff]+", "", name.replace("@", "at")).casefold()
    return re.sub(r"(min|max)imum|(nor)m(?:al|(?!in|ax))", r"\1\2", plain)


def words_for(key: str) -> list[str]:
    """The other names of a dotted key."""
    own = dict.fromkeys([key, key.rpartition(".")[2]])
    return [word for each in own if each in KEYS for word in KEYS[each].split(", ")]


def section_words(section: str) -> list[str]:
    """A section's own name, and its others."""
    return [section, *filter(None, SECTIONS.get(section, "").split(", "))]


def key_called(word: str, section: str, keys: Collection[str]) -> str | None:
    """The one of a section's `keys` that a word names. The top of a file has the section "".

    >>> key_called("PB", "controller", ["gain", "band"]), key_called("Cv", "valve", ["cv"])
    ('band', 'cv')
    """
    return _spellings(section, tuple(keys)).get(spelled(word))


def choice_called(word: str, key: str) -> str:
    """The choice of a dotted key that a word names; the word itself if it is no other's name.

    >>> choice_called("=%", "valve.trim")
    'equal percentage'
    """
    for choice, others in CHOICES.get(key, {}).items():
        if spelled(word) and spelled(word) in map(spelled, [choice, *others.split(", ")]):
            return choice
    return word


def hint_for(word: str, keys: Collection[str]) -> str:
    """The end of a message about a key that goes by another name here; empty if none is known."""
    if "stroke_time" in keys and "strok" in word.lower():
        return "did you mean 'stroke_time'?"
    if spelled(word) == "damping" and "damping_ratio" in keys:
        return ""
    if tuple(keys) == ("span",) and key_called(word, "sensor", ["lag"]):
        return SURGE_SENSOR_LAG
    if word == "frequency_response" and "cage_diameter" in keys:
        return 'for a displacer that was tested whole, write type = "transmitter"'
    found = (key_called(word, section, keys) for section in SECTIONS)
    doubtful = (key for key in keys if word.lower() in _DOUBTFUL.get(key, "").split(", "))
    meant = next(filter(None, found), None) or (word and next(doubtful, None))
    return f"did you mean '{meant}'?" if meant else ""


@cache
def _spellings(section: str, keys: tuple[str, ...]) -> dict[str, str]:
    others = {
        spelled(word): key
        for key in keys
        for word in (words_for(f"{section}.{key}") if section else _top_words(key))
    }
    return others | {spelled(key): key for key in keys}


def _top_words(key: str) -> list[str]:
    return [*words_for(key), *section_words(key)]
