import base64
import math
import re
from itertools import product

import numpy as np
import oracle
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy.optimize import brentq

import freqdesign as fd

RAMP = {"type": "integrating", "gain": "1 / min", "dead_time": "1 min"}


def study(controller, process=RAMP, **require):
    return fd.GenericStudy(process=process, controller=controller, require={"ms": 1.4} | require)


def ramp(gain=1.0, minutes=1.0):
    return fd.integrator(gain / 60) * fd.dead_time(60 * minutes)


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ({"gain": 1, "reset_time": "2 min"}, {"gain": (0.2821, ""), "reset_time": (6.743, "min")}),
        (
            {"band": "90 %", "integral_time": "0.03 h"},
            {"band": (100 / 0.2821, "%"), "integral_time": (6.743 / 60, "h")},
        ),
        (
            {"gain": "9 %/ft", "span": "10 ft", "reset_rate": "1 repeats/min"},
            {"gain": (2.821, "%/ft"), "reset_rate": (1 / 6.743, "repeats/min"), "span": (10, "ft")},
        ),
    ],
)
def test_settings_come_back_as_they_were_typed(typed, expected):
    # The optimum for e^(−s)/s at M_s 1.4 is a gain of 0.2821 and a reset time of 6.743.
    result = study(typed).check()
    found = {key: str(text).partition(" ") for key, text in result.retuned.to_dict().items()}
    assert {key: (float(figure), unit) for key, (figure, _, unit) in found.items()} == {
        key: (approx(figure, rel=0.01), unit) for key, (figure, unit) in expected.items()
    }
    assert oracle.passes(result.retuned.transfer() * ramp(), ms=1.4)
    assert result.to_json()["retuned"] == approx({"gain": 0.2821, "reset_time_s": 404.6}, rel=0.01)


def test_gain_and_reset_time_can_be_read_whatever_was_typed():
    retuned = study({"band": "90 %", "reset_rate": "1/min"}).check().retuned
    assert (retuned.gain, retuned.reset_time) == approx((0.2821, 404.6), rel=0.01)


def test_a_loop_that_passes_is_not_retuned():
    assert fd.example("generic").check().to_json()["retuned"] is None


@pytest.mark.parametrize(
    "terms",
    [
        {"form": "series", "reset_time": 90, "derivative_time": 9, "derivative_filter_n": 5},
        {"form": "parallel", "integral_gain": "1/min", "derivative_gain": "5 s", "scan_time": 2},
    ],
)
def test_a_pid_stays_a_pid_of_its_form(terms):
    typed = fd.Controller(gain=1, **terms)
    retuned = study(typed).check().retuned
    assert retuned.to_dict().keys() == typed.to_dict().keys()
    assert (retuned.form, retuned.derivative_filter) == (typed.form, typed.derivative_filter)
    assert oracle.passes(retuned.transfer() * ramp(), ms=1.4)
    assert retuned.gain / retuned.reset_time > 1.5 * 0.2821 / 404.6


def test_retuning_and_the_map_cover_the_tolerances():
    doubted = RAMP | {"gain": "1/min ± 15 %", "dead_time": "1 min ± 30 %"}
    result = study({"gain": 0.5, "reset_time": "3 min"}, doubted).check()
    corners = [ramp(*each) for each in product((0.85, 1.15), (0.7, 1.3))]
    assert all(oracle.passes(result.retuned.transfer() * each, ms=1.4) for each in corners)
    # The worst corner alone would allow this much integral action.
    alone = 0.2821 / (1.15 * 1.3) / (404.6 * 1.3)
    assert 0.9 * alone < result.retuned.gain / result.retuned.reset_time < 1.005 * alone
    passing = [each for each in result._adviser.settings_map.passing.items() if each[1]]
    for reset_time, ((low, high),) in passing[6::12]:
        for gain, passes in ((low / 1.02, 0), (low * 1.02, 1), (high / 1.02, 1), (high * 1.02, 0)):
            law = fd.Controller(gain=gain, reset_time=reset_time).transfer()
            assert all(oracle.passes(law * each, ms=1.4) for each in corners) == passes


def test_retuning_covers_every_load():
    result = fd.example("pressure").changed({"controller.reset_time": "1 s"}).check()
    law, limits = result.retuned.transfer(), result.study.requirement.limits()
    assert len(result.plants) > 2
    assert all(oracle.passes(law * each.transfer(), **limits) for each in result.plants.values())


def peak(gain, reset_time):
    """After a tenth of output as a load on the ramp, by Euler's method in minutes."""
    step, level, area, sent = 0.002, [0.0], 0.0, [0.0] * 500
    for _ in range(4000):
        area += level[-1] * step
        sent.append(0.1 - gain * (level[-1] + area * 60 / reset_time))
        level.append(level[-1] + step * sent[-501])
    return max(level)


def test_retuning_and_the_map_hold_the_deviation():
    result = study({"gain": 0.1, "reset_time": "3 min"}, deviation="26.5 %").check()
    assert peak(0.2821, 404.6) > 0.265 > peak(result.retuned.gain, result.retuned.reset_time)
    reset_time, ((low, _),) = [*result._adviser.settings_map.passing.items()][-6]
    assert peak(low, reset_time) == approx(0.265, rel=0.005)


def test_retuning_comes_first_when_only_an_absurd_gain_would_pass():
    process = {"type": "self-regulating", "gain": 10, "lag": "100 s", "dead_time": "1 s"}
    result = study({"gain": 1, "reset_time": "2 s"}, process, ms=1.8).check()
    assert result.recommended.keys() == {"controller.gain", "controller.reset_time"}


def test_a_new_gain_alone_is_advised_in_engineering_units():
    result = study({"gain": "4 %/ft ± 5 %", "span": "10 ft", "reset_time": "20 min"}).check()
    assert re.fullmatch(r"2\.\d %/ft ± 5 %", result.recommended["controller.gain"])


def test_the_edge_of_stability_on_the_map():
    # At the edge, ωTi = tan ω and K = ω sin ω, with time in minutes.
    stable = study({"gain": 0.2, "reset_time": "9 min"}).check()._adviser.settings_map.stable
    frequency = brentq(lambda w: math.tan(w) - 9 * w, 1, 1.57)
    assert stable[540.0] == ((0.0, approx(frequency * math.sin(frequency))),)


def test_the_chart_is_in_the_terms_that_were_typed():
    result = study({"band": "90 %", "reset_rate": "1 repeats/min"}).check()
    ax = fd.plots.settings_map(result, ax=Figure().add_subplot())
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        "Reset rate (repeats/min)",
        "Proportional band (%)",
    )
    points = {line.get_label(): np.ravel(line.get_data()) for line in ax.lines}
    assert points["present"] == approx([1, 90])
    assert points["proposed"] == approx([1 / 6.743, 100 / 0.2821], rel=0.01)
    (region,) = (each.get_xy() for each in ax.patches if each.get_label() == "passes")
    assert (region[:, 0] / region[:, 1]).max() == approx(0.2821 / 6.743 / 100, rel=0.01)


@pytest.mark.parametrize("name", ["level", "pressure"])
def test_a_loop_without_reset_has_a_map_too(name):
    ax = fd.plots.settings_map(fd.example(name).check(), ax=Figure().add_subplot())
    assert {"passes", "present, no reset"} <= set(ax.get_legend_handles_labels()[1])


def test_the_report_and_the_sliders_show_the_map(tmp_path, monkeypatch):
    failing = study({"gain": "9 %/ft", "span": "10 ft", "reset_time": "2 min"})
    fd.write_report(tmp_path / "page.html", failing)
    page = (tmp_path / "page.html").read_text("utf-8")
    (image,) = re.findall(r"base64,([^\"]+)", page)
    assert b"Controller gain (%/ft)" in base64.b64decode(image)
    drawn = []
    monkeypatch.setattr("freqdesign.widget.notebook_png", lambda each: drawn.append(each) or b"")
    explorer = fd.explore(failing)
    explorer.sliders["gain"].value = "2 %/ft"
    assert explorer.result.assessment.gain == approx(0.2)
    assert np.ravel(drawn[-1].axes[2].lines[-1].get_data()) == approx([2, 2])


def test_the_map_marks_the_gain_that_the_advice_leads_with():
    check = fd.example("generic").changed({"controller.gain": 0.6, "controller.band": None}).check()
    ax = fd.plots.settings_map(check, ax=Figure().add_subplot())
    (marked,) = (line for line in ax.lines if line.get_label() == "recommended")
    assert marked.get_ydata() == approx([check.recommended["controller.gain"]])
