import math

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import freqdesign as fd


def test_integrator_with_dead_time_in_closed_form():
    found = fd.margins(fd.integrator(2) * fd.dead_time(0.3))
    assert found.phase_margin == approx(90 - math.degrees(0.6), rel=1e-10)
    assert found.gain_margin == approx(math.pi / 1.2, rel=1e-10)
    assert found.delay_margin == approx(math.pi / 4 - 0.3, rel=1e-10)
    assert (found.lower_gain_margin, found.lower_gain_margin_frequency) == (math.inf, None)
    assert [point.phase for point in found.phase_crossovers[:2]] == [-180, -540]
    assert found.phase_crossovers[1].frequency == approx(2.5 * math.pi / 0.3)


@pytest.mark.parametrize("damping", [1e-4, 0.01, 0.5])
def test_peak_of_a_second_order_closed_loop(damping):
    found = fd.margins(fd.transfer([1], [1, 2 * damping, 0]))
    assert found.mp == approx(1 / (2 * damping * math.sqrt(1 - damping**2)), rel=1e-9)
    assert [peak.frequency for peak in found.peaks] == approx([math.sqrt(1 - 2 * damping**2)])


def test_every_crossover_matches_python_control():
    system = control.tf([0.57], [0.004, 0.042, 0.12, 1, 0])
    gains, _, _, at_phase, at_gain, _ = control.stability_margins(system, returnall=True)
    found = fd.margins(system)
    assert len(at_gain) == 3
    assert [point.frequency for point in found.gain_crossovers] == approx(at_gain)
    assert [point.frequency for point in found.phase_crossovers] == approx(at_phase)
    assert found.gain_margin == approx(gains[0])


def test_both_peaks_of_a_cage_loop_are_listed():
    loop = fd.integrator(0.5) * fd.second_order(5, 0.05) * fd.lag(5)
    peaks = fd.margins(loop).peaks
    closed = control.feedback(loop.to_control())
    assert len(peaks) == 2
    assert [peak.magnitude for peak in peaks] == approx(
        [abs(closed(1j * p.frequency)) for p in peaks]
    )


def test_pure_dead_time():
    found = fd.margins(0.5 * fd.dead_time(2))
    assert (found.gain_margin, found.mp, found.ms) == approx((2, 1, 2))
    assert found.phase_margin == found.delay_margin == math.inf


def test_a_rising_magnitude_behind_dead_time_is_limited_at_infinite_frequency():
    found = fd.margins(fd.transfer([0.8, 0.1], [1, 1], delay=1))
    assert (found.gain_margin, found.ms, found.mp) == approx((1.25, 5, 4))
    assert found.gain_margin_frequency == math.inf


def test_gain_above_one_at_infinite_frequency_has_no_delay_margin():
    found = fd.margins(fd.transfer([2, 1], [1, 1]))
    assert (found.stable, found.delay_margin) == (True, 0)


def test_a_resonance_thousands_of_turns_behind_dead_time_is_found():
    loop = 1e-4 * fd.second_order(1000, 1e-4) * fd.dead_time(1000)
    assert fd.margins(loop).gain_margin == approx(2, rel=1e-3)


@pytest.mark.parametrize(
    "loop",
    [
        fd.transfer([8], [1, 3, 3, 1]),
        fd.transfer([1], [1, 0, 0]),
        fd.transfer([1], [1, 0, 1]),
        fd.transfer([1, 1], [1, 1, 0, 0]),
        fd.transfer([-1], [1, 1]),
        fd.transfer([-1, 1], [1, 1]),
        fd.transfer([-1], [1]),
        fd.dead_time(1),
        fd.integrator(math.pi / 2) * fd.dead_time(1),
        fd.transfer([1, -1], [1, 1]) * fd.transfer([0.5], [1, -1]),
        fd.transfer([1, 0], [1, 1]) * fd.integrator(),
        fd.transfer([1, 0, 4], np.polymul([1, 0, 4], [1, 1])),
        1e30 * fd.integrator() * fd.dead_time(1),
    ],
    ids=str,
)
def test_roots_on_the_axis_and_cancelled_unstable_poles_are_unstable(loop):
    found = fd.margins(loop)
    assert not found.stable
    assert {found.phase_margin, found.gain_margin, found.mp, found.ms, found.delay_margin} == {None}


def test_improper_loops_are_refused():
    with pytest.raises(fd.InputError, match="improper"):
        fd.margins(fd.transfer([1, 1, 1], [1, 1]))


def test_results_print_as_tables():
    found = fd.margins(fd.transfer([2], [1, 3, 3, 1]))
    assert "gain margin        4 " in str(found)
    assert "at 1.732 rad/s" in found._repr_html_()
    assert "1 of them stable" in str(fd.margin_table([fd.lag(1), -2 * fd.lag(1)]))


def test_a_pole_on_the_axis_that_feedback_barely_moves_is_not_called_robust():
    shape = fd.lag(1) ** 7 * fd.second_order(5, 0)
    assert fd.margins(0.1 * shape).ms == approx(1 / math.sin(7 * math.atan(5) - 3 * math.pi), 1e-3)
    assert not fd.margins(1e-6 * shape).stable


@given(st.floats(0.05, 0.95), st.floats(0.01, 100))
def test_margins_that_repeat_at_every_turn_are_placed_at_the_first(gain, delay):
    found = fd.margins(gain * fd.dead_time(delay))
    places = found.gain_margin_frequency, found.mp_frequency, found.ms_frequency
    assert places == pytest.approx([math.pi / delay] * 3)


def test_a_table_of_many_loops_in_closed_form():
    gains = np.linspace(0.1, 5, 1001)  # enough to be worked in several batches and blocks
    found = fd.margin_table(fd.integrator(gain) * fd.dead_time(0.3) for gain in gains)
    assert found.phase_margin == approx(90 - np.degrees(0.3 * gains), rel=1e-9)
    assert found.gain_margin == approx(np.pi / 0.6 / gains, rel=1e-9)
