"""Valve friction: its describing function, its cycle, and the verdict and advice on both."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from samples import changed

import freqdesign as fd
from freqdesign.analysis.friction import Friction
from freqdesign.design.real_plant.cycle import swing_of

INTEGRATOR = {"type": "integrating", "gain": "1 /s"}, {"gain": 0.4, "reset_time": 2}
FOPDT = (
    {"type": "self-regulating", "gain": 3, "lag": 10, "dead_time": 10},
    {"gain": 0.2, "reset_time": 10},
)


def stem(signal, band, jump):
    """The two-parameter model as Kano and others state it, from where the stem last stopped."""
    stopped_at, direction, moving, position = signal[0], 1, False, signal[0] - (band - jump) / 2
    for before, now in pairwise(signal):
        if moving and (now - before) * direction < 0:
            stopped_at, moving = before, False
        if not moving and -direction * (now - stopped_at) > band:
            direction, moving = -direction, True
        moving = moving or direction * (now - stopped_at) > jump
        position = now - direction * (band - jump) / 2 if moving else position
        yield position


@settings(max_examples=20)
@given(st.floats(0.55, 8), st.floats(0, 1.4))
def test_the_describing_function_is_the_first_harmonic(amplitude, jump):
    phase = np.linspace(0, 2 * math.tau, 8001)
    position = np.array([*stem(amplitude * np.cos(phase), 1.0, jump)])[4000:]
    harmonic = 2 * np.mean(position * np.exp(-1j * phase[4001:])) / amplitude
    assert Friction(1.0, jump).describing_function(amplitude) == approx(harmonic, abs=4e-3)


@pytest.mark.parametrize(
    ("loop", "band", "jump", "amplitude", "period", "predicted"),
    [
        (INTEGRATOR, 3, 0, 4.04, 18.4, 17.3),
        (INTEGRATOR, 3, 3, 3.72, 9.79, 9.78),
        (FOPDT, 5, 2, 4.30, 142, 198),
    ],
)
def test_cycles_from_a_separate_simulation(loop, band, jump, amplitude, period, predicted):
    valve = {"dead_band": f"{band} %", "stick_slip": f"{jump} %"}
    check = fd.GenericStudy(process=loop[0], controller=loop[1], valve=valve).check()
    found = check.to_json()["limit_cycle"]
    assert found == approx({"amplitude": amplitude / 100, "period_s": period}, rel=0.015)
    assert math.tau / check.limit_cycle.predicted.frequency == approx(predicted, rel=0.005)
    assert check.passed
    assert "cycling for ever" in " ".join(check.warnings)
    finer = swing_of(check._duty.real_loop("loop"), finer=2)
    assert finer[:2] == approx(tuple(found.values()), rel=0.01)


def test_dead_band_alone_cannot_keep_a_self_regulating_process_cycling():
    study = fd.GenericStudy(process=FOPDT[0], controller=FOPDT[1], valve={"dead_band": "5 %"})
    check = study.check()
    assert check.limit_cycle is None
    assert check.to_json()["limit_cycle"] is None
    assert not check.warnings


@pytest.fixture(scope="module")
def cycling():
    return fd.example("level-dead-band").check()


def test_a_level_with_ample_margins_fails_by_its_cycle(cycling):
    found = cycling.to_json()
    assert found["unmet"] == ["cycle"]
    assert found["mp"] == approx(1.20, abs=0.005)
    assert found["limit_cycle"] == approx({"amplitude_m": 0.00799, "period_s": 1786}, rel=0.005)


def test_more_gain_halves_the_cycle():
    check = fd.example("level-dead-band").changed({"controller.gain": 4}).nominal_check()
    assert check.passed
    assert check.limit_cycle.figures() == approx(
        {"amplitude_m": 0.00395, "period_s": 1521}, rel=0.005
    )


def test_each_cure_passes_as_it_is_printed(cycling):
    advice, study = cycling.advice(), cycling.study
    assert "against instinct" in advice
    assert cycling.recommended["controller.gain"] > 3.2
    assert "no reset" in advice
    assert "a dead band of 1.2 %" in advice
    for changes in (
        cycling.recommended,
        {"controller.reset_time": None},
        {"valve.dead_band": "1.2 %"},
    ):
        assert study.changed(changes).nominal_check().passed
    assert not study.changed({"valve.dead_band": "1.3 %"}).nominal_check().passed


def test_the_widest_band_is_set_by_the_cycle(cycling):
    ((_, widest),) = cycling.allowable_band
    for factor, passed in ((0.999, True), (1.02, False)):
        changes = {"controller.gain": 1 / (widest * factor)}
        assert cycling.study.changed(changes).nominal_check().passed == passed


def test_a_tolerance_on_the_dead_band_counts():
    study = fd.example("level-dead-band").changed({"valve.dead_band": "0.8 to 1.4 %"})
    assert study.nominal_check().passed
    assert not study._judged().passed


def test_an_inner_flow_loop_takes_up_most_of_the_cycle():
    alone = changed("level-cascade", valve={"stick_slip": "2 %"})
    inside = fd.load_study(alone).nominal_check().limit_cycle
    outside = fd.load_study(alone | {"inner": None}).nominal_check().limit_cycle
    assert inside.amplitude < outside.amplitude / 2
    assert inside.period < outside.period / 2


def test_a_surge_vessel_cycles_as_the_same_level_loop_does():
    study = fd.SurgeStudy(
        inflow={"maximum": "90 m3/h", "largest_step": "5 m3/h"},
        vessel={"diameter": "2 m", "lowest_level": "0 m", "highest_level": "1.5 m"},
        valve={"lag": ["5 s", "2 s"], "dead_time": "1 s", "dead_band": "2 %"},
        controller={"gain": 2, "reset_time": "5 min"},
        require={"cycle": "5 mm"},
    )
    check = study.check()
    assert check.to_json()["limit_cycle"] == approx(
        {"amplitude_m": 0.00799, "period_s": 1786}, rel=0.01
    )
    assert not check.passed
    assert check.recommended == {"valve.dead_band": "1.2 %"}


def test_a_limit_on_the_cycle_of_a_valve_with_no_friction_warns():
    check = fd.example("level-dead-band").changed({"valve.dead_band": None}).check()
    assert check.passed
    assert "taken to have no friction" in check.warnings[0]


def test_a_slow_stroke_fails_a_step_that_the_linear_model_passes():
    study = fd.example("level-sized").changed(
        {"vessel.diameter": "1.7 m", "controller.band": "7.6 %"}
    )
    slow = study.changed({"valve.stroke_time": "3 min"}).nominal_check()
    assert study.nominal_check().passed
    assert slow.load_step.response.peak < 0.05
    # The valve ramps through a third of its travel in 60 s, so at least a triangle is stored.
    least = 30 / 3600 * 60 / 2 / (math.pi * 1.7**2 / 4)
    (deviation,) = (each for each in slow.limits if each.name == "deviation")
    assert not deviation.met
    assert least < deviation.value < 1.2 * least


def test_a_solved_vessel_goes_by_the_worse_direction():
    process, valve = {"flow": "45 m3/h"}, {"trim": "equal percentage"}
    study = fd.load_study(
        changed(
            "level-sized", process=process, valve=valve, controller={"gain": 4}, require={"mp": 2}
        )
    )
    check = study.changed({"require.deviation": "110 mm"}).nominal_check()
    down = check.simulate("20 min", load="-30 m3/h")
    assert check.passed
    assert down.peak == approx(-0.11, rel=0.005)
    assert check.load_step.response.peak < 0.9 * 0.11


def test_a_study_with_no_step_and_no_friction_is_not_simulated(monkeypatch):
    monkeypatch.setattr("freqdesign.design.real_plant.loop.Stepper", None)
    assert fd.example("level-drum").check().to_json()["limit_cycle"] is None


def test_the_outer_loops_return_is_not_counted_in_an_inner_cycle():
    inner = {
        "sensor": {"span": "90 m3/h", "lag": "1 s"},
        "controller": {"gain": 0.7, "reset_time": "5 s"},
    }
    check = fd.load_study(
        changed("level-dead-band", valve={"stick_slip": "2 %"}) | {"inner": inner}
    ).nominal_check()
    settled = check.simulate("70 min", load="0.9 m3/h").deviation
    swing = np.ptp(settled[-len(settled) // 5 :]) / 2
    assert check.limit_cycle.amplitude.magnitude == approx(swing, rel=0.1)


def test_a_surge_step_meets_the_whole_dead_band():
    def travel(**valve):
        study = fd.SurgeStudy(
            inflow={"maximum": "90 m3/h", "largest_step": "10 m3/h"},
            vessel={"volume": "5 m3"},
            valve={"lag": "5 s", **valve},
            controller={"gain": 1},
        )
        steps = study.nominal_check().trial.upsets
        return np.ptp(steps["the step down from the greatest flow"].level), np.ptp(
            steps["the step up from the least flow"].level
        )

    # At a gain of 1, the level moves as far as the output must: the step, and the dead band.
    assert travel() == approx((1 / 9, 1 / 9), rel=0.01)
    assert max(travel(dead_band="5 %")) == approx(1 / 9 + 0.05, rel=0.01)


def wandering(dead_band):
    """The level swings by about the proportional band times the dead band."""
    return fd.example("level-dead-band").changed(
        {"controller.gain": 0.1, "controller.reset_time": "20 min", "valve.dead_band": dead_band}
        | {"require.cycle": None, "require.mp": None}
    )


def test_a_cycle_that_leaves_the_span_fails_with_no_limit_stated():
    assert wandering("2 %").check().passed
    check = wandering("15 %").check()
    assert [limit.name for limit in check.limits if not limit.met] == ["cycle"]
    assert "With no require.cycle" in " ".join(check.notes())
    assert wandering("15 %").changed(check.recommended).check().passed


def test_a_slow_drift_under_an_inner_cycle_is_not_counted_as_the_cycle():
    """The flow's cycle is the inner loop's own, so the volume that it moves is the same."""

    def volume(diameter, gain):
        changes = {"vessel.diameter": diameter, "controller.gain": gain}
        study = fd.example("level-cascade").changed(
            changes | {"controller.reset_time": None, "valve.stick_slip": "2 %"}
        )
        return study.nominal_check().limit_cycle.amplitude.m_as("m") * diameter**2

    assert volume(8, 0.5) == approx(volume(1.2, 1), rel=0.1)
