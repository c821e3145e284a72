"""The one list of limits: a bad design must not pass, and the edges must be true."""

import math
from pathlib import Path

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from samples import changed

import freqdesign as fd

CASES = Path(__file__).with_name("verdicts")


def case(name, **changes):
    study = fd.load_study(CASES / f"{name}.toml")
    return study.changed({key.replace("__", "."): value for key, value in changes.items()})


def limits(check):
    return {each["name"]: each for each in check.to_json()["limits"]}


def unmet(check):
    return {each.name for each in check.limits if not each.met}


def peak_by_python_control(area, gain, step=30 / 3600):
    """The loop of level-sized.toml."""
    s = control.tf("s")
    lags = control.tf(*control.pade(1, 6)) / (5 * s + 1) / (2 * s + 1)
    outflow = gain * (1 + 1 / (300 * s)) * (90 / 3600) / 1.5 * lags
    level = control.feedback(1 / (area * s), outflow)
    return step * control.step_response(level, np.linspace(0, 600, 6001)).outputs.max()


def test_a_valve_of_half_the_size_fails():
    check = case("half-size-valve").check()
    found = limits(check)["valve_capacity"]
    assert (found["value"], found["where"], found["met"]) == (approx(170 / 90), "100 % load", False)
    assert (check.passed, check.wide_open_load) == (False, approx(90 / 170, abs=1e-4))
    assert (check.allowable_band, check.size.intervals) == ((), ())
    assert case("half-size-valve", require__highest_load="50 %").check().passed


def test_schuders_valve_cannot_pass_his_highest_load():
    check = fd.check(changed("pressure", require={"highest_load": None}))
    assert check.to_json()["unmet"] == ["valve_capacity"]
    assert fd.check(changed("pressure", require={"highest_load": "91.7 %"})).passed
    assert not fd.check(changed("pressure", require={"highest_load": "91.9 %"})).passed


def test_a_load_above_those_listed_can_be_required():
    study = case("half-size-valve", valve__capacity="180 m3/h", controller__band="120 %")
    assert study.check().passed
    assert unmet(study.changed({"require.highest_load": "110 %"}).check()) == {"valve_capacity"}


def test_the_valve_must_pass_the_flow_at_every_corner():
    check = case("tolerance-small-valve").check()
    assert (unmet(check), limits(check)["valve_capacity"]["value"]) == (
        {"valve_capacity"},
        approx(80 / 63),
    )
    assert check.spread.share_passing == approx((117 - 80) / (117 - 63), abs=0.005)
    assert check.to_json()["tolerance"]["allowable_band_percent"] == []


def test_each_limit_is_found_at_its_own_worst_corner():
    check = case("tolerance-small-valve", process__flow="60 m3/h", controller__band="50 %").check()
    found = limits(check)
    assert found["valve_capacity"]["value"] == approx(60 / 63)
    largest = case(
        "tolerance-small-valve",
        process__flow="60 m3/h",
        controller__band="50 %",
        valve__capacity="117 m3/h",
    )
    assert found["mp"]["value"] == approx(largest.check().margins.mp)


def test_a_step_that_the_valve_cannot_match_fails():
    check = case("step-beyond-valve").check()
    assert limits(check)["load_step"]["value"] == approx(500 / 90)
    assert not check.passed


@pytest.mark.parametrize(("step", "passes"), [("9 m3/h", True), ("11 m3/h", False)])
def test_a_step_comes_on_top_of_the_stated_flow(step, passes):
    assert (
        case("tolerance-small-valve", valve__capacity="90 m3/h", load_step=step).check().passed
        == passes
    )


def test_a_step_from_the_top_of_the_listed_loads_warns():
    check = case("half-size-valve", process__flow="85 m3/h", load_step="20 m3/h").check()
    assert check.passed
    assert any(
        each.startswith("From 100 % load up, the valve could not") for each in check.warnings
    )


def test_an_offset_beyond_the_span_fails_at_any_size():
    check = case("step-leaves-span").check()
    assert (unmet(check), check.to_json()["minimum_area_m2"]) == ({"span"}, None)
    assert check.load_step.response.final_value == approx(200 / 300 * 2)
    assert "The offset alone is 1.33 m, whatever the size" in check.reason()


def test_the_level_limits_count_when_they_are_inside_the_span():
    levels = {"vessel__lowest_level": "1 m", "vessel__highest_level": "1.4 m"}
    study = case("step-leaves-span", controller__band="50 %", vessel__diameter="2 m")
    assert study.check().passed  # an offset of 0.33 m
    assert unmet(
        case("step-leaves-span", controller__band="50 %", vessel__diameter="2 m", **levels).check()
    ) == {"level_limits"}


def test_the_default_step_only_warns_unless_a_deviation_is_required():
    study = case("step-leaves-span", load_step=None, controller__band="600 %")
    check = study.check()
    assert check.passed
    assert any("leaves its span" in each and "default" in each for each in check.warnings)
    required = study.changed({"require.deviation": "90 %"})
    assert unmet(required.nominal_check()) == {"span", "deviation"}


def test_the_smallest_vessel_and_its_band():
    check = case("level-sized").check()
    found = check.to_json()
    assert (found["area_m2"], found["minimum_diameter_m"]) == approx((1.937, 1.5705), rel=2e-4)
    assert 100 / found["band_percent"] == approx(12.78, rel=4e-4)
    assert peak_by_python_control(found["area_m2"], check.assessment.gain) == approx(0.05, rel=1e-4)
    assert (found["passed"], found["solved"]) == (True, ["vessel.diameter", "controller.band"])
    assert "Margins alone" not in check.advice()


def test_the_vessel_for_a_band_and_a_deviation_and_what_sets_each_edge():
    check = case("level-sized", controller__band="20 %", require__deviation="80 mm").check()
    assert check.area == approx(4.897, rel=2e-4)
    assert check.to_json()["allowable_area_set_by"] == [["deviation", "mp"]]
    assert "deviation ≤ 0.08 m" in str(check).partition("smallest set by")[2].splitlines()[0]


def test_the_band_for_a_vessel_and_a_deviation():
    check = case("level-sized", vessel__area="4 m2", vessel__shape=None).check()
    ((narrowest, widest),) = check.allowable_band
    assert peak_by_python_control(4, 1 / widest) == approx(0.05, rel=1e-4)
    assert check.to_json()["allowable_band_set_by"] == [["mp", "deviation"]]
    assert check.assessment.gain == approx(1 / narrowest)


def test_a_deviation_may_be_a_share_of_the_span():
    study = case("level-sized", controller__band="20 %", require__deviation=f"{8 / 1.5} %")
    assert study.check().area == approx(4.897, rel=2e-4)


def test_a_size_set_by_margins_alone_says_so_with_its_hold_up():
    check = case(
        "level-sized", controller__band="20 %", require__deviation=None, load_step=None
    ).check()
    assert check.to_json()["hold_up_s"] == approx(check.area * 1.5 / (90 / 3600))
    assert "Margins alone set the least size, and its hold-up time is just 45.5 s" in check.advice()


PUMPED = {"process": {"flow": "60 m3/h", "outlet_head": "1000 m"}, "require__hold_up": "5 min"}


def test_hold_up_is_over_the_span_or_the_working_range():
    study = case("level-sized", **PUMPED, controller__band="10 %")
    assert study.check().area == approx(5 / 1.5)  # 5 m³
    assert study.check().to_json()["allowable_area_set_by"][-1][0] == "hold_up"
    ranged = study.changed({"vessel.lowest_level": "0.2 m", "vessel.highest_level": "1.2 m"})
    assert ranged.check().area == approx(5)


def test_hold_up_of_a_drum_is_its_real_volume():
    drum = {
        "shape": "horizontal",
        "diameter": "2 m",
        "length": "2 m",
        "lowest_level": "0.5 m",
        "highest_level": "1.5 m",
    }
    check = case("level-sized", **PUMPED, controller__band="10 %", vessel=drum).check()
    segment = math.acos(0.5) - 0.5 * math.sqrt(0.75)
    assert limits(check)["hold_up"]["value"] == approx(2 * (math.pi - 2 * segment) * 60)
    assert (unmet(check), [*check.recommended]) == ({"hold_up"}, ["vessel.length"])


def test_a_gas_volume_for_a_deviation():
    study = fd.example("pressure").changed({"require.deviation": "15 psi", "process.volume": None})
    study = study.changed({"process.loads": ["15 %", "55 %"]})
    volume = study.nominal_check().volume
    verdicts = [study.changed({"process.volume": volume * by}).check() for by in (1.001, 0.999)]
    assert [unmet(each) for each in verdicts] == [set(), {"deviation"}]
    assert verdicts[0]._figures()["load_step"]["simulated_peak_pa"] == approx(
        15 * 6894.757, rel=1e-3
    )


def test_a_generic_deviation_is_a_share_of_span():
    process = {"type": "self-regulating", "gain": 2, "lag": "10 s"}
    study = fd.GenericStudy(process=process, controller={"gain": 2}, require={"deviation": "3 %"})
    check = study.check()
    assert limits(check)["deviation"]["value"] == approx(0.1 * 2 / (1 + 4))
    assert check.allowable_band == ((0, approx(2 / (0.2 / 0.03 - 1), rel=1e-5)),)


def test_the_smallest_vessel_over_the_tolerances_passes_at_every_corner():
    check = case("level-sized", valve__lag="5 s ± 30 %", valve__capacity="90 m3/h ± 10 %").check()
    chosen = {"vessel.area": check.area, "controller.gain": check.assessment.gain}

    def corners(values):
        ends = ((lag, capacity) for lag in (3.5, 6.5) for capacity in (81, 99))
        studies = (
            case("level-sized", valve__lag=lag, valve__capacity=flow / 3600) for lag, flow in ends
        )
        return [each.changed(values).check() for each in studies]

    assert check.passed
    assert all(each.passed for each in corners(chosen))
    tightest = [
        min(
            limit.reserve for each in corners(chosen) for limit in each.limits if limit.name == name
        )
        for name in ("mp", "deviation")
    ]
    assert tightest == approx([1, 1], abs=2e-3)


@pytest.mark.parametrize(
    ("name", "require", "words"),
    [
        ("level", {"deviation": "2 psi"}, "require.deviation: is a pressure difference"),
        ("pressure", {"deviation": "2 m"}, "require.deviation: is a length"),
        ("level", {"hold_up": "2 min"}, "require.hold_up: needs the flow"),
        ("pressure", {"hold_up": "2 min"}, "a pressure study has no use for it"),
        ("generic", {"highest_load": "90 %"}, "a generic study has no use for it"),
        ("surge", {"deviation": "1 m"}, "a surge study has no use for it"),
        ("level", {"outflow_rate": "1 gpm/min"}, "a level study has no use for it"),
    ],
)
def test_a_limit_that_cannot_be_judged_is_refused(name, require, words):
    with pytest.raises(fd.InputError, match=words):
        fd.load_study(changed(name, require=require))


def test_a_sweep_reads_the_same_limits():
    study = case("half-size-valve", controller__band="120 %")
    found = fd.sweep(study, {"valve.capacity": ["160 m3/h", "180 m3/h"]})
    assert found.grid("passed").tolist() == [0, 1]
    assert found.grid("limits.valve_capacity") == approx([170 / 160, 170 / 180])


@settings(max_examples=25)
@given(st.floats(0.5, 50), st.floats(0.05, 12))
def test_the_peak_agrees_with_python_control(area, gain):
    study = case("level-sized", vessel__area=area, vessel__shape=None, controller__gain=gain)
    check = study.check()
    if check.margins.stable and check.load_step.response.peak_time < 500:
        expected = peak_by_python_control(area, gain)
        assert check.load_step.response.peak == approx(expected, rel=2e-4)
        if max(gain * expected / 1.5, expected) < 0.6:  # neither output nor sensor saturates
            (deviation,) = (each for each in check.limits if each.name == "deviation")
            assert deviation.value == approx(expected, rel=5e-3)
    assert check.passed == all(each.met for each in check.limits)


def test_a_straight_table_is_judged_as_the_vessel_that_it_describes():
    levels = {"lowest_level": "0.2 m", "highest_level": "1.7 m"}
    table = {"table_levels": ["0 m", "1 m", "2 m"], "table_volumes": ["0 L", "4000 L", "8000 L"]}
    found = [
        case("level-sized", **PUMPED, controller__band="10 %", vessel=levels | size).check()
        for size in (table, {"area": "4 m2"})
    ]
    assert [each.value for each in found[0].limits] == approx(
        [each.value for each in found[1].limits]
    )


def offset_warning(study, band):
    check = study.changed({"controller.band": band}).check()
    assert check.passed
    return [each for each in check.warnings if each.startswith("With no reset")]


def test_a_band_too_wide_to_cover_the_flows_of_a_level_warns():
    """From 10 to 70 m³/h is 60 % of this valve, which a band of 167 % just covers."""
    study = fd.LevelStudy(
        vessel={"diameter": "2 m"},
        process={"flow": "70 m3/h", "loads": [1 / 7, 1]},
        sensor={"type": "transmitter", "span": "1 m"},
        valve={"capacity": "100 m3/h", "lag": "3 s"},
        controller={"band": "100 %"},
    )
    assert not offset_warning(study, "165 %")
    assert "need 60 %" in offset_warning(study, "168 %")[0]


@pytest.mark.parametrize("service", ["reducing", "back-pressure"])
def test_a_band_too_wide_to_cover_the_flows_of_a_pressure_warns(service):
    """A liquid from 10 to 0 barg, held at 5 ± 1: flows go with the roots of 4 and 6 bar over 5."""
    study = fd.PressureStudy(
        fluid={"type": "liquid"},
        process={"service": service, "full_load": "8 kg/s", "loads": [0.25, 1]}
        | {"supply_pressure": "10 barg", "pressure": "5 barg", "downstream_pressure": "0 barg"},
        sensor={"span": "2 bar"},
        valve={"capacity": "10 kg/s", "lag": "3 s"},
        controller={"band": "100 %"},
    )
    needed = 0.8 * (4 / 6) ** 0.5 - 0.2 * (6 / 4) ** 0.5
    assert not offset_warning(study, 0.99 / needed)
    assert f"need {100 * needed:.3g} %" in offset_warning(study, 1.01 / needed)[0]
