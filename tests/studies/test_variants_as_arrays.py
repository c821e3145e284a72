"""Variants that are built together, as arrays, are those that would be built one by one."""

from functools import partial
from types import FunctionType, MethodType

import numpy as np
import pytest
from samples import changed

import freqdesign as fd
from freqdesign import lockstep
from freqdesign.schema.amounts import Amount
from freqdesign.schema.spec import Spec
from freqdesign.schema.tolerances import Tolerance, varied
from freqdesign.studies.tolerances import search

TWO_LOADS = {"loads": ["20 %", "80 %"]}
BY_CV = {"capacity": None, "cv": 15, "trim": "equal percentage", "rangeability": 30}
GAS_TABLE = {
    "table_loads": ["0 %", "50 %", "100 %"],
    "supply_pressure": ["500 psig", "490 psig", "450 psig"],
    "supply_pressure_at_full_load": None,
}
NO_GAS = {"sonic_velocity": None, "heat_capacity_ratio": None}
STARTERS = "generic level level-dead-band level-drum level-pumped level-second-peak surge"
STUDIES = {name: changed(name) for name in STARTERS.split()} | {
    "cascade": changed("level-cascade"),
    "gas": changed("pressure", process=TWO_LOADS),
    "gas by Cv": changed("pressure", process=TWO_LOADS, valve=BY_CV),
    "gas by a table": changed("pressure", process=TWO_LOADS | GAS_TABLE),
    "own droop": changed("pressure", process=TWO_LOADS | GAS_TABLE | {"own_flow_droop": True}),
    "steam": changed("pressure", process=TWO_LOADS, fluid=NO_GAS | {"type": "steam"}, valve=BY_CV),
    "liquid": changed(
        "pressure", fluid=NO_GAS | {"type": "liquid"}, process=TWO_LOADS | {"volume": None}
    ),
    "PID": changed("generic", controller={"derivative_time": "5 s"}),
    "maker's trim": changed(
        "level-pumped",
        valve={"trim": "table", "travel": [0, 40, 100], "fraction": [0, 0.2, 1]},
    ),
}
#: Loads and levels name the operating points, so variants of them are built one by one.
NAMING = {"process.loads", "require.highest_load"}
ALONE = {
    "level-drum": {"vessel.diameter", "vessel.lowest_level", "vessel.highest_level"},
    "maker's trim": {"valve.travel", "valve.fraction"},
    # Closing the inner loop needs each variant's own roots.
    "cascade": {"inner.controller", "inner.sensor", "sensor.span"}
    | {"valve.capacity", "valve.dead_time", "valve.lag"},
}
SHARES = np.linspace(0.99, 0.999, 8)


def inputs_of(model, path=()):
    """The path and the value of each number that is given."""
    for key in model.given(*type(model).model_fields):
        held = getattr(model, key)
        if isinstance(held, Spec):
            yield from inputs_of(held, (*path, key))
        elif isinstance(held, tuple) and len(held) > 1:
            yield (*path, key, 1), held[1]
        elif isinstance(held, Amount | tuple | float):
            value = held.value if isinstance(held, Amount) else np.ravel(held)[0]
            yield (*path, key), float(value)


def made_ready(study):
    if isinstance(study, fd.SurgeStudy):
        return study, study._sizing()
    duty = study._duty()
    return duty, duty.loops()


def numbers_in(thing, seen):
    """Every number that can be reached, but for those that a cached property holds."""
    assert not isinstance(thing, lockstep.Varied)
    if isinstance(thing, float | complex):
        return [thing]
    if id(thing) in seen or isinstance(thing, type | str):
        return []
    seen = seen | {id(thing)}
    return [number for part in parts_of(thing) for number in numbers_in(part, seen)]


def parts_of(thing):
    if isinstance(thing, tuple | list):
        return thing
    if isinstance(thing, dict):
        return thing.values()
    if isinstance(thing, partial):
        return thing.func, thing.args, thing.keywords
    if isinstance(thing, MethodType):
        return [thing.__self__]
    if isinstance(thing, FunctionType):
        return [cell.cell_contents for cell in thing.__closure__ or ()]
    return [getattr(thing, name) for name in getattr(thing, "__match_args__", ())] or [
        getattr(thing, name) for name in getattr(type(thing), "model_fields", ())
    ]


def built_both_ways(study, path, value):
    """The variants from `in_lockstep`, the same one by one, and how many builds the first took."""
    tolerance, calls = Tolerance(path, value, 0.0, value, None), []

    def build(row):
        calls.append(row)
        return made_ready(varied(study, [tolerance], row))

    rows = value * SHARES[:, None]
    together = lockstep.in_lockstep(build, rows)
    return together, len(calls), [build(row) for row in rows.tolist()]


@pytest.mark.parametrize("name", STUDIES)
def test_each_input_gives_the_same_variants_in_one_build(name):
    study, alone = fd.load_study(STUDIES[name]), set()
    for path, value in inputs_of(study):
        try:
            together, builds, single = built_both_ways(study, path, value)
        except fd.InputError:  # such as a table of loads that no longer reaches 100 %
            continue
        for ours, expected in zip(together, single, strict=True):
            assert numbers_in(ours, set()) == pytest.approx(numbers_in(expected, set()), rel=1e-9)
        alone |= {".".join(path[:2])} if builds > 1 else set()
    assert alone - NAMING == ALONE.get(name, set())


def figures_in(value):
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return [figure for part in parts for figure in figures_in(part)]
    return [value] if isinstance(value, float | int) else []


TOLERANCED = {
    "level": changed("level-tolerances"),
    "drum": changed("level-drum", valve={"lag": "6 s ± 30 %"}, sensor={"span": "1.2 m ± 5 %"}),
    # The supply falls far enough for the valve to be sonic in some variants only.
    "gas": changed(
        "pressure",
        process=TWO_LOADS
        | {"supply_pressure": "150 to 250 psig", "supply_pressure_at_full_load": None},
        valve={"lag": "0.5 s ± 30 %"},
    ),
    "surge": changed("surge", valve={"lag": "5 s ± 30 %"}),
}


@pytest.mark.parametrize("name", TOLERANCED)
def test_the_result_is_that_of_building_each_variant_alone(name, monkeypatch):
    together = fd.load_study(TOLERANCED[name]).check().to_json()
    monkeypatch.setattr(search, "in_lockstep", lambda build, rows: [*map(build, rows.tolist())])
    alone = fd.load_study(TOLERANCED[name]).check().to_json()
    assert together["tolerance"]
    assert figures_in(together) == pytest.approx(figures_in(alone), rel=1e-6)
