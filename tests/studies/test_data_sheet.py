"""Study files in a data sheet's words, held against the same loops in the keys' own."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import changed

import freqdesign as fd
from freqdesign import units
from freqdesign.schema.vocabulary import KEYS
from freqdesign.studies.data_sheet.reading import keys_of
from freqdesign.studies.lists.meanings import keys_called
from freqdesign.studies.loading import BY_KIND

LEVEL = {
    "kind": "level",
    "vessel": {"diameter": "2 m"},
    "sensor": {"type": "transmitter", "span": "1.5 m", "lag": "2 s"},
    "valve": {"capacity": "100 m3/h", "lag": "5 s"},
    "controller": {"band": "50 %", "reset_time": "10 min", "derivative_time": "3 s"},
}
DRUM = {"shape": "horizontal", "length": "5 m", "lowest_level": "20 %", "highest_level": "80 %"}


def level(**sections):
    return fd.load_study(
        LEVEL | {name: LEVEL.get(name, {}) | keys for name, keys in sections.items()}
    )


def test_a_data_sheets_words_give_the_same_study():
    words = {
        "Kind": "Level",
        "tank": {"ID": "2 m"},
        "transmitter": {"type": "radar", "Range": "300-1800 mm", "damping": "2 s"},
        "valve": {"capacity": "100 m3/h", "T63": "5 s"},
        "tuning": {"PB": "50 %", "Ti": "10 min", "Td": "3 s"},
    }
    study = fd.load_study(words)
    assert study == fd.load_study(LEVEL)
    assert "sensor.span is read as 1500 mm" in study.assumptions()[0]
    assert fd.load_study(tomllib.loads(study.to_toml())) == study


def test_every_word_names_a_key_and_serves_lists_too():
    page = (Path(__file__).parents[2] / "docs" / "data-sheets.md").read_text("utf-8")
    for key, words in KEYS.items():
        assert all(f"`{word}`" in page for word in words.split(", ")), key
        owners = [
            (kind, name)
            for kind, study in BY_KIND.items()
            for name in keys_of(study)
            if key in (name, name.rpartition(".")[2]) and name.count(".") < 2
        ]
        assert owners, key
        for kind, name in owners:
            for word in words.split(", "):
                heading = f"{name.rpartition('.')[0]} {word}"
                assert [each.name for each in keys_called(heading, kind)] == [name], heading


@given(st.floats(400, 2000), st.floats(1, 500), st.floats(100, 5000))
def test_mass_and_pressure_go_by_the_density(density, tonnes, water):
    study = level(
        fluid={"density": f"{density} kg/m3"},
        valve={"capacity": f"{tonnes} t/h ± 10 %"},
        sensor={"span": f"0 to {water} mmH2O"},
    )
    flow = 1000 * tonnes / 3600 / density
    found = study.valve.capacity, study.valve.capacity.high, study.sensor.span
    assert found == pytest.approx((flow, 1.1 * flow, water / density), 1e-5)


def test_a_head_may_be_a_pressure_and_a_surge_inflow_a_mass():
    process = {"flow": "50 m3/h", "outlet_head": "2 bar"}
    study = level(fluid={"density": "800 kg/m3"}, process=process, valve={"trim": "=%"})
    assert study.process.outlet_head == pytest.approx(2e5 / 800 / 9.80665, 1e-5)
    surge = changed("surge", inflow={"maximum": "72 t/h"}) | {"fluid": {"density": "0.8 g/cc"}}
    assert fd.load_study(surge).inflow.maximum == pytest.approx(0.025)


def test_levels_in_percent_stand_on_the_sensors_zero():
    vessel = level(vessel=DRUM, sensor={"zero_level": "200 mm"}).vessel
    assert (vessel.lowest_level, vessel.highest_level) == pytest.approx((0.5, 1.4))


def test_a_molecular_weight_needs_no_unit():
    fluid = {"type": "gas", "MW": 18.5, "temperature": "30 C"}
    assert fd.load_study(changed("pressure") | {"fluid": fluid}).fluid.molar_mass == 0.0185


@pytest.mark.parametrize(
    ("sections", "parts"),
    [
        ({"valve": {"capacity": "85 t/h", "trim": "=%"}}, ["add fluid.density", "[process] flow"]),
        ({"sensor": {"span": "0-900 mmH2O"}}, ["sensor.span", "add fluid.density"]),
        ({"vessel": DRUM}, ["add sensor.zero_level"]),
        ({"controller": {"PB": "40 %"}}, ["another name for band"]),
        ({"sensor": {"span": "300/1800 mm"}}, ["'300 to 1800'"]),
        ({"sensor": {"URV": "2 m"}}, ["either span, or both"]),
        ({"fluid": {"SG": "0.7 to 0.8"}, "valve": {"capacity": "9 t/h"}}, ["one density"]),
        ({"fluid": {"densty": "800 kg/m3"}}, ["did you mean 'density'"]),
    ],
)
def test_one_message_says_what_to_add(sections, parts):
    with pytest.raises(fd.InputError) as caught:
        level(**sections)
    assert all(part in str(caught.value) for part in parts)


@pytest.mark.parametrize(
    ("text", "dimension", "si"),
    [
        ("0.6 MMSCMD", units.STANDARD_FLOW, 0.6e6 / 86400 * 101325 / 8.314462618 / 288.15),
        ("0.6 MMSm3/d", units.STANDARD_FLOW, 0.6e6 / 86400 * 101325 / 8.314462618 / 288.15),
        ("2 kNm³/h", units.STANDARD_FLOW, 2000 / 3600 * 101325 / 8.314462618 / 273.15),
        ("17 atg", units.PRESSURE, 17 * 98066.5 + 101325),
        ("17 atü", units.PRESSURE, 17 * 98066.5 + 101325),
        ("17 ata", units.PRESSURE, 17 * 98066.5),
    ],
)
def test_a_data_sheets_units(text, dimension, si):
    assert units.to_si(text, dimension) == pytest.approx(si)


@pytest.mark.parametrize(
    ("text", "dimension"),
    [("1 MMSCFH", units.STANDARD_FLOW), ("1 kgpm", units.VOLUME_FLOW), ("1 ksig", units.PRESSURE),
     ("1 Mt/h", units.MASS_FLOW), ("1 microseconds", units.TIME), ("1 um", units.LENGTH)],
)  # fmt: skip
def test_no_hint_offers_a_unit_of_another_size(text, dimension):
    with pytest.raises(fd.InputError) as caught:
        units.to_si(text, dimension)
    assert "did you mean" not in str(caught.value)


def test_a_cv_table_may_run_across_the_page(tmp_path):
    def valve(text):
        (tmp_path / "cv.csv").write_text(text)
        keys = {"trim_file": str(tmp_path / "cv.csv"), "trim": None, "capacity": None}
        return fd.load_study(changed("pressure", valve=keys)).valve

    across = "Maker's table\nTravel (%),10,40,70,100\nCv,0.8,2.9,8.3,15.2\nFL,0.9,0.9,0.9,0.8\n"
    assert (valve(across).travel, valve(across).cv) == ((10, 40, 70, 100), (0.8, 2.9, 8.3, 15.2))
    with pytest.raises(fd.InputError, match="several rows"):
        valve(across.replace("FL", "Cv 3 in"))


def test_a_valves_cases_are_the_loads_unless_a_process_is_given():
    valve = {"cv": 224, "trim": "eq%", "case_flows": ["30 m3/h", "90 m3/h", "2000 L/min"]}
    valve["case_pressure_drops"] = ["3.4 bar", "1.9 bar", "1 bar"]
    study = fd.load_study(LEVEL | {"valve": valve})
    assert (study.process.flow, *study.process.loads) == pytest.approx((1 / 30, 0.25, 0.75, 1))
    assert any("the loads are valve.case_flows" in each for each in study.assumptions())
    assert fd.load_study(tomllib.loads(study.to_toml())) == study
    stated = fd.load_study(LEVEL | {"valve": valve, "process": {"flow": "90 m3/h"}})
    assert stated.process.flow == pytest.approx(0.025)


def test_loads_may_be_typed_as_flows():
    study = level(process={"flow": "80 m3/h", "loads": ["20 m3/h", "50 %", "80 m3/h"]})
    assert study.process.loads == pytest.approx((0.25, 0.5, 1))
    gas = fd.example("pressure").to_dict()
    gas["process"] |= {"full_load": "10 MMSCFD", "loads": ["2 MMSCFD", "8 MMSCFD"]}
    gas["fluid"] = {"type": "gas", "MW": 19.5, "temperature": "100 degF"}
    assert fd.load_study(gas).process.loads == pytest.approx((0.2, 0.8))


def test_a_meters_range_from_zero_and_a_length_between_tangents_are_read():
    inner = {"controller": {"gain": 0.4}, "sensor": {"range": "0-120 m3/h"}}
    drum = DRUM | {"length": "7200 mm T/T", "lowest_level": "0.5 m", "highest_level": "1.5 m"}
    study = level(inner=inner, vessel=drum)
    assert (study.inner.sensor.span.value, study.vessel.length) == pytest.approx((1 / 30, 7.2))
    with pytest.raises(fd.InputError, match="is a range"):
        level(inner=inner | {"sensor": {"range": "20-120 m3/h"}})


def faults_of(values):
    with pytest.raises(fd.InputError) as caught:
        fd.load_study(values)
    return {fault.field: str(fault) for fault in caught.value.faults}


def test_a_file_with_no_kind_is_judged_as_the_kind_that_its_words_suit():
    words = {
        "type": "level",
        "tank": {"ID": "2 m"},
        "transmitter": {"type": "DP", "range": "0-1800 mm"},
        "valve": {"capacity": "100 m3/h", "T63": "5 s"},
        "tuning": {"PB": "50 %", "PV filter": "3 s"},
        "requirements": {"max deviation": "0.3 m"},
    }
    faults = faults_of(words)
    assert faults.keys() == {"kind", "type"}
    assert "did you mean 'kind'?" in faults["type"]


@pytest.mark.parametrize(
    ("starter", "section", "word", "mend"),
    [
        ("level", "valve", "flow", "'case_flows'"),
        ("pressure", "fluid", "k", "'heat_capacity_ratio'"),
        ("pressure", "process", "set_point", "'pressure'"),
        ("surge", "sensor", "damping", "controller.lag"),
    ],
)
def test_a_doubtful_word_earns_one_fault_with_its_mend(starter, section, word, mend):
    values = fd.example(starter).to_dict()
    (fault,) = faults_of(values | {section: values.get(section, {}) | {word: 1}}).values()
    assert mend in fault


@pytest.mark.parametrize(
    ("section", "key", "text", "value"),
    [
        ("valve", "lag", "3/4 s", 0.75),
        ("valve", "dead_time", "5/8 s", 0.625),
        ("controller", "reset_time", "3/2 min", 90),
        ("vessel", "diameter", "5/12 ft", 0.127),
        ("valve", "slope", "2/5", 0.4),
    ],
)
def test_a_fraction_is_read_as_released_with_a_warning(section, key, text, value):
    study = level(**{section: {key: text}})
    assert np.ravel(getattr(getattr(study, section), key)) == pytest.approx([value])
    assert any(
        f"{section}.{key} of '{text}' is read as the fraction" in w for w in study.warnings()
    )


@pytest.mark.parametrize("text", ["7/8 in", '3/4"', "1/2 m", "1 3/4 m"])
def test_a_plain_fraction_gets_no_warning(text):
    assert not level(sensor={"span": text}).warnings()


FLOWS = {"Min flow": "10 m3/h", "Normal flow": "40 m3/h", "Max flow": "50 m3/h"}
DROPS = {"DP @ min flow": "2.9 bar", "DP at normal flow": "1.7 bar", "ΔP at max flow": "1 bar"}


def pumped(process, **valve):
    return fd.load_study(LEVEL | {"process": process, "valve": {"kv": 60, "lag": "5 s"} | valve})


def test_three_cases_are_the_loads_and_the_drops():
    found = pumped(FLOWS, **DROPS).check().to_json()["loads"]
    assert [each["load"] for each in found] == [0.25, 1, 1.25]
    needed = [flow / drop**0.5 / 60 for flow, drop in ((10, 2.9), (40, 1.7), (50, 1))]
    assert [each["fraction_of_capacity"] for each in found] == pytest.approx(needed, rel=1e-3)


def test_a_valve_that_cannot_pass_the_maximum_case_fails():
    assert pumped(FLOWS, **DROPS).check().passed
    check = pumped(FLOWS, **DROPS | {"ΔP at max flow": "0.6 bar"}).check()
    assert [limit.name for limit in check.limits if not limit.met] == ["valve_capacity"]


def test_with_no_normal_flow_the_maximum_is_full_load():
    study = pumped({"Min flow": "10 m3/h", "Max flow": "50 m3/h"}, pressure_drop="2 bar")
    assert (study.process.flow * 3600, *study.process.loads) == pytest.approx((50, 0.2, 1))


@pytest.mark.parametrize(
    ("flows", "percents"),
    [
        ({"normal_flow": "3 lb/s"}, [5, 15, 25, 35, 45, 55, 60, 65, 75, 85, 95, 100]),
        ({"minimum_flow": "3.5 lb/s"}, [70, 75, 85, 95, 100]),
    ],
)
def test_naming_a_gas_flow_hides_no_load_above_the_minimum(flows, percents):
    values = fd.example("pressure").to_dict()
    values["process"] |= flows | {"full_load": "5 lb/s"}
    assert [100 * load for load in fd.load_study(values).process.loads] == pytest.approx(percents)


@pytest.mark.parametrize(
    ("process", "valve", "message"),
    [
        (FLOWS | {"Min flow": "45 m3/h"}, DROPS, "minimum_flow: '45 m3/h' is out of order"),
        (FLOWS | {"Max flow": "30 m3/h"}, DROPS, "maximum_flow: '30 m3/h' is out of order"),
        (FLOWS | {"Max flow": "90 m3/h"}, DROPS, "over twice flow"),
        (FLOWS | {"Min flow": "0 m3/h"}, {"DP": "1 bar"}, "one flow above zero"),
        (FLOWS | {"Min flow": 10}, {"DP": "1 bar"}, "one flow above zero"),
        (FLOWS | {"loads": ["50 %"]}, DROPS, "loads is given too"),
        (FLOWS, {"DP at max flow": "1 bar"}, "needs the drop at another flow"),
        (FLOWS, DROPS | {"DP": "1 bar"}, "valve.pressure_drop sets the flow too"),
        ({"flow": "40 m3/h"}, DROPS, "needs process.minimum_flow and process.maximum_flow"),
    ],
)
def test_cases_that_do_not_fit_together_are_refused(process, valve, message):
    with pytest.raises(fd.InputError, match=message):
        pumped(process, **valve)


def test_a_gas_is_known_by_its_gravity():
    values = fd.example("pressure").to_dict()
    study = fd.load_study(values | {"fluid": {"type": "gas", "SG": 0.6, "temp": "20 C"}})
    assert study.fluid.molar_mass == pytest.approx(0.6 * 0.028965, rel=1e-3)


def test_an_action_may_be_off():
    off = level(controller={"reset_time": "OFF", "derivative_time": "none"})
    assert off.controller == fd.Controller(band="50 %")


@pytest.mark.parametrize(
    ("key", "typed", "plain"),
    [
        ("kv", "40 m³/h", "40"),
        ("kv", "40m3/h ± 10 %", "40 ± 10 %"),
        ("kv", "36 m3/h to 44 m3/h", "36 to 44"),
        ("cv", "40 gpm", "40"),
    ],
)
def test_a_flow_coefficient_may_have_the_unit_of_its_test(key, typed, plain):
    def study(value):
        return level(valve={"capacity": None, "pressure_drop": "1 bar", key: value})

    assert study(typed).to_dict() == study(plain).to_dict()
    with pytest.raises(fd.InputError, match=f"valve.{key}"):
        study("40 L/min")


def test_a_pressure_loop_in_a_data_sheets_shorthand():
    short = changed(
        "pressure",
        fluid={"type": "Natural gas"},
        process={"downstream_pressure": "ATM", "pressure": "6 bar ü"},
    )
    study = fd.load_study(short)
    assert study.process.pressures(0.0)[1:] == pytest.approx((701325, 101325))
    assert study.fluid.type == "gas"
    assert "downstream_pressure of ATM is read as 0 gauge" in " ".join(study.assumptions())
