import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import freqdesign as fd
from freqdesign.plots.curves import frequency_span, response_curve


def curve_of(loop):
    margins = fd.margins(loop)
    return response_curve(loop, margins, frequency_span(loop, margins))


@given(st.floats(-6, 6), st.floats(-4, -1))
def test_a_resonance_is_smooth_and_reaches_its_peak(log_frequency, log_damping):
    damping = 10**log_damping
    curve = curve_of(fd.second_order(10**log_frequency, damping))
    assert curve.magnitude.max() == pytest.approx(0.5 / damping / np.sqrt(1 - damping**2))
    assert np.abs(np.diff(curve.phase)).max() < 2.1


def test_pure_dead_time_goes_round_once():
    assert curve_of(0.5 * fd.dead_time(2)).phase[-1] == pytest.approx(-360, abs=3)


def test_endless_turns_are_not_followed():
    curve = curve_of(fd.integrator(1e5) * fd.dead_time(1))
    turning = np.diff(curve.phase)[curve.followed[:-1] & curve.followed[1:]]
    assert np.abs(turning).max() < 2.1
    assert np.abs(turning).sum() < 7 * 360
    assert curve.followed[np.abs(curve.magnitude - 1).argmin()]
