import pytest
from pytest import approx

from freqdesign import InputError, units
from freqdesign.units.tolerance import has_tolerance, with_limits


@pytest.mark.parametrize(
    ("text", "dimension", "low", "high"),
    [
        ("0.2 s ± 30 %", units.TIME, "0.14 s", "0.26 s"),
        ("0,2s+/-30%", units.TIME, "0.14 s", "0.26 s"),
        ("0.2 +- 0.05 s", units.TIME, "0.15 s", "0.25 s"),
        ("2 min ± 0.5", units.TIME, "90 s", "150 s"),
        ("3 ft ± 1 1/2 in", units.LENGTH, "34.5 in", "37.5 in"),
        ("0.1 to 0.3 s", units.TIME, "0.1 s", "0.3 s"),
        ("30 s .. 2 min", units.TIME, "30 s", "120 s"),
        ("1e-1–3e-1 s", units.TIME, "0.1 s", "0.3 s"),
        ("1-3 min", units.TIME, "60 s", "180 s"),
        ("1 s - 3 s", units.TIME, "1 s", "3 s"),
        ("50 % ± 10 %", units.PERCENT, "45 %", "55 %"),
        ("45 to 55 %", units.PERCENT, "45 %", "55 %"),
        ("-2 ± 10 %", units.RATIO, -2.2, -1.8),
        ("-3 to -1", units.RATIO, -3, -1),
        ("500 psig ± 10 %", units.PRESSURE, "450 psig", "550 psig"),
        ("500 psig ± 20 psi", units.PRESSURE, "480 psig", "520 psig"),
        ("5 ± 1 barg", units.PRESSURE, "4 barg", "6 barg"),
        ("20 C ± 9 F", units.TEMPERATURE, "15 C", "25 C"),
        ("1 / min ± 20 %", units.RATE, "0.8/min", "1.2/min"),
    ],
)
def test_limits(text, dimension, low, high):
    assert has_tolerance(text)
    found = with_limits(text, dimension, unit_required=True)
    ends = units.to_si(low, dimension), units.to_si(high, dimension)
    assert (found.low, found.high, found) == approx((*ends, sum(ends) / 2))


@pytest.mark.parametrize("text", ["1-1/2 in", "1 - 1/2 in", "1e-3 s", "-5 psig", "3'-6\"", "2 s-1"])
def test_plain_values_are_not_ranges(text):
    assert not has_tolerance(text)


@pytest.mark.parametrize(
    "text", ["3 to 1 s", "1 s ± 1 ft", "1 s ± -5 %", "1 ± 2 ± 3 s", "1 ± 10 %", "1 s ±", "± 5 %"]
)
def test_refusals(text):
    with pytest.raises(InputError):
        with_limits(text, units.TIME, unit_required=True)
