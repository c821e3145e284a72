"""Loops with sound margins that a stated step, or their range of loads, would still defeat."""

import math

import numpy as np
import pytest
from pytest import approx

import freqdesign as fd

PLAIN = fd.LevelStudy(
    vessel={"diameter": "2 m"},
    process={"flow": "45 m3/h"},
    sensor={"type": "transmitter", "span": "1.5 m", "lag": "2 s"},
    valve={"capacity": "90 m3/h", "lag": "5 s", "dead_time": "1 s"},
    controller={"gain": 4, "reset_time": "300 s"},
    require={"ms": 2},
)


def levels(diameter, gain, reset, flows, *, equal=False, stroke=1e-9, band=0.0, length=1500):
    """`PLAIN` by Euler's method, in m. The flows are m³/h, and the valve was last closing."""
    before, after = flows
    lift = 1 + math.log(before / 90) / math.log(50) if equal else before / 90
    stem, integral, level, seen, found = lift, lift - band / 2, 0.0, 0.0, []
    step, on_the_way = 0.05, [integral] * 20
    for _ in range(round(length / step)):
        flow = 90 * (50 ** (lift - 1) if equal else lift)
        level += step * (after - flow) / 3600 / (math.pi * diameter**2 / 4)
        seen += step * (level / 1.5 - seen) / 2
        on_the_way.append(output := min(max(gain * seen + integral, 0), 1))
        integral = output - gain * seen + step * gain * seen / reset
        signal = on_the_way.pop(0)
        stem = min(max(stem, signal - band / 2), signal + band / 2)
        lift += step * min(max((stem - lift) / 5, -1 / stroke), 1 / stroke)
        found.append(level)
    return np.array(found)


def swings(history):
    return np.ptp(history[-len(history) // 5 :]) > 0.1 * np.abs(history).max()


def stepped(diameter, gain, reset, flows, **more):
    changes = {
        "vessel.diameter": f"{diameter} m",
        "controller.gain": gain,
        "controller.reset_time": f"{reset} s",
        "process.flow": f"{flows[0]} m3/h",
        "load_step": f"{flows[1] - flows[0]} m3/h",
    }
    return PLAIN.changed(changes | {f"valve.{key}": value for key, value in more.items()})


@pytest.mark.parametrize(("gain", "settles"), [(3.5, True), (5, False)])
def test_a_step_onto_a_steeper_part_of_the_trim_must_settle(gain, settles):
    loop = 0.8, gain, 60, (15, 55)
    check = stepped(*loop, trim="equal percentage").nominal_check()
    assert swings(levels(*loop, equal=True)) != settles
    assert check.margins.ms < 2
    assert check.passed == settles
    assert ("never settles" in check.reason()) != settles


@pytest.mark.parametrize(("stroke", "settles"), [(30, True), (240, False)])
def test_a_slow_stroke_must_not_keep_the_loop_swinging(stroke, settles):
    loop = 1, 3, 30, (45, 63)
    check = stepped(*loop, stroke_time=f"{stroke} s").nominal_check()
    history = levels(*loop, stroke=stroke, length=3000)
    assert swings(history) != settles
    assert np.abs(history).max() < 0.75
    assert check.passed == settles


def test_the_advice_for_a_loop_that_never_settles_does_settle():
    check = stepped(0.8, 5, 60, (15, 55), trim="equal percentage").check()
    gain = check.recommended["controller.gain"]
    assert not swings(levels(0.8, gain, 60, (15, 55), equal=True))
    assert check.to_json()["passed"] is False


def test_the_step_meets_the_whole_dead_band():
    loop = 2, 4, 300, (45, 50)
    study = stepped(*loop, dead_band="4 %").changed({"require.deviation": "25 mm"})
    (deviation,) = (each for each in study.nominal_check().limits if each.name == "deviation")
    assert deviation.value == approx(levels(*loop, band=0.04).max(), rel=0.005)
    assert not deviation.met


@pytest.mark.parametrize(("gain", "warned"), [(0.6, True), (0.9, False)])
def test_a_band_without_reset_must_reach_every_load(gain, warned):
    loads = {"process.flow": "80 m3/h", "process.loads": ["10 %", "100 %"]}
    study = PLAIN.changed(loads | {"controller.gain": gain, "controller.reset_time": None})
    assert any("loads need 80 %" in each for each in study.nominal_check().warnings) == warned


def test_a_step_on_a_slowly_draining_tank_under_flow_control_is_simulated():
    inner = {
        "sensor": {"span": "70 m3/h", "lag": "1 s"},
        "controller": {"gain": 0.4, "reset_time": "5 s"},
    }
    changes = {"inner": inner, "process.outlet_head": "8 m", "load_step": "5 m3/h"}
    study = PLAIN.changed(changes | {"vessel.diameter": "6 m", "controller.reset_time": None})
    (span,) = (each for each in study.nominal_check().limits if each.name == "span")
    assert span.value == approx(5 / 70 / 4 * 1.5, rel=0.01)  # the offset


def test_a_run_that_is_cut_short_does_not_understate_the_peak():
    inner = {
        "sensor": {"span": "70 m3/h", "lag": "1 s"},
        "controller": {"gain": 0.4, "reset_time": "5 s"},
    }
    friction = {"valve.dead_band": "3 %", "valve.stick_slip": "1 %", "load_step": "10 m3/h"}
    slow = {"vessel.diameter": "6 m", "controller.gain": 1, "controller.reset_time": None}
    check = PLAIN.changed({"inner": inner} | friction | slow).nominal_check()
    (span,) = (each for each in check.limits if each.name == "span")
    assert span.value == approx(10 / 70 * 1.5, rel=0.01)  # the offset


def liquid(process, **more):
    return fd.PressureStudy(
        fluid={"type": "liquid", "specific_gravity": 1},
        process={"service": "back-pressure", "full_load": "50 m3/h", "loads": ["80 %"]}
        | {"supply_pressure": "10 bara", "pressure": "5 bara", "downstream_pressure": "1 bara"}
        | process,
        sensor={"span": "10 bar", "lag": "0.5 s"},
        valve={"kv": 40, "lag": "2 s", "dead_time": "0.5 s"},
        controller={"gain": 0.5, "reset_time": "2 s"},
    ).changed(more)


@pytest.mark.parametrize(
    ("process", "drop"),
    [
        ({"supply_pressure_at_full_load": "6 bara"}, 4),
        ({"service": "reducing", "downstream_pressure_at_full_load": "4 bara"}, 5),
    ],
)
def test_a_step_is_as_large_as_stated_though_the_load_moves_its_own_far_pressure(process, drop):
    """At rest again, the valve passes 48 m³/h under a drop that the load does not change."""
    check = liquid(process | {"own_flow_droop": True}, load_step="8 m3/h").nominal_check()
    position = check.simulate("200 s", load="8 m3/h").position[-1]
    assert 40 * position * math.sqrt(drop) == approx(48, rel=2e-3)
    figures = check.to_json()["load_step"]
    assert figures["simulated_peak_pa"] == approx(abs(figures["peak_pa"]), rel=0.25)


@pytest.mark.parametrize(("end", "settles"), [(12, True), (6, False)])
def test_a_step_must_not_end_at_a_flow_where_the_loop_is_unstable(end, settles):
    """A liquid's gain goes inversely with its flow, so the gain margin goes with the flow."""
    study = liquid({"loads": ["40 %"]}, **{"controller.gain": 0.9})
    gain_margin = study.nominal_check().margins.gain_margin
    assert (gain_margin * end / 20 > 1) == settles
    check = study.changed({"load_step": f"{20 - end} m3/h"}).nominal_check()
    (span,) = (limit for limit in check.limits if limit.name == "span")
    assert math.isfinite(span.value) == settles


def test_the_volume_under_a_gas_cascade_is_solved_for_a_deviation():
    study = fd.PressureStudy(
        fluid={"type": "gas", "sonic_velocity": "340 m/s"},
        process={"service": "back-pressure", "full_load": "1 kg/s", "loads": ["80 %"]}
        | {"supply_pressure": "8 bara", "pressure": "5 bara", "downstream_pressure": "3 bara"},
        sensor={"span": "3 bar", "lag": "0.5 s"},
        valve={"capacity": "2 kg/s", "lag": "2 s", "dead_time": "0.3 s"},
        controller={"gain": 1, "reset_time": "25 s"},
        inner={
            "controller": {"gain": 0.3, "reset_time": "2 s"},
            "sensor": {"span": "1.5 kg/s", "lag": "0.5 s"},
        },
        require={"ms": 2, "deviation": "0.2 bar"},
    )
    least = study.nominal_check().volume
    verdicts = (study.changed({"process.volume": least * x}).nominal_check() for x in (0.99, 1.01))
    assert [each.passed for each in verdicts] == [False, True]
