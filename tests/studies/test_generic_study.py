import pytest
from pytest import approx
from samples import changed

import freqdesign as fd


def test_the_starter_has_the_reference_values():
    result = fd.check(fd.example("generic"))
    assert (result.margins.phase_margin, result.margins.ms) == approx((46.86, 1.7035), rel=1e-4)
    ((narrowest, widest),) = result.allowable_band
    assert (2 / widest, 2 / narrowest) == approx((0.11931, 1.09551), rel=5e-5)


def test_a_runaway_with_too_little_gain():
    process = {"type": "runaway", "gain": 3, "lag": "10 s", "dead_time": "1 s"}
    controller = {"gain": 0.2, "reset_time": None}
    result = fd.check(changed("generic", process=process, controller=controller, require=None))
    assert result.reason() == "The loop is unstable, because its gain is too low."
    assert result.advice() == (
        "A gain of 0.4 mends it. It passes with a gain of 0.3334 to 5.025. With no margin "
        "required, that runs to the very edge of stability."
    )


def test_coefficients_in_minutes_equal_the_named_process():
    process = {"type": "coefficients", "gain": None, "numerator": [1], "denominator": [1, 0]}
    result = fd.check(changed("generic", process=process | {"time_unit": "min"}))
    assert result.margins.ms == approx(1.7035, rel=1e-4)


@pytest.mark.parametrize(("version", "message"), [(2, "upgrade"), ("one", "write format = 1")])
def test_other_formats_are_refused(version, message):
    with pytest.raises(fd.InputError, match=message):
        fd.load_study(changed("generic", format=version))
