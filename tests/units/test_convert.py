import contextlib
import math
import pickle
import subprocess
import sys

import numpy as np
import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from freqdesign import units as u
from freqdesign.errors import InputError
from freqdesign.units.dimensions import DIMENSIONS
from freqdesign.units.spelling import read_unit
from freqdesign.units.vocabulary import COMMON, WORDS

# Legal definitions, written out so that pint is not its own witness.
INCH, FOOT, POUND, GAS = 0.0254, 0.3048, 0.45359237, 8.314462618
GALLON = 231 * INCH**3
PSI = POUND * 9.80665 / INCH**2
SCF = 14.696 * PSI * FOOT**3 / (GAS * 519.67 / 1.8)

SPELLINGS = [
    (u.LENGTH, 1.5, "1,5 m|1500 MM|150cm|1.5 M|1½ metres"),
    (u.LENGTH, 3 * FOOT, "3ft|3 FT|3'|36\"|36 in.|3\u00a0feet"),
    (u.LENGTH, 1.5 * INCH, '1 1/2 in|1-1/2"|0 ft 1.5 in'),
    (u.AREA, FOOT**2, "1 sq ft|1 sq. ft.|1 ft²|1 ft^2|1 ft**2|1 SQFT|144 square inches"),
    (u.AREA, GALLON / FOOT, "1 gal/ft|1 gallon per foot"),
    (u.VOLUME_PER_LENGTH, 1, "1 L/mm|1 m2"),
    (u.VOLUME, 42 * GALLON, "1 bbl|42 US gal|9702 cu in|9702 in^3"),
    (u.TIME, 60, "1 MIN|60 Sec|1/60 hr|60000 ms|1 min/repeat"),
    (u.RATE, 1 / 60, "1/min|1 / min|1 1/min|1 per minute|1 repeats/min|1 min⁻¹|1 min-1"),
    (u.RATE, 1 / 60, "1 %/min/%|1 (%/min)/%|1 %/(% min)"),
    (u.FREQUENCY, math.tau, "1 Hz|1 cps|60 cpm|60 rpm|1 cycle/s|360 deg/s|1000 mHz"),
    (u.ANGLE, 45, f"45|45°|45 deg|45 Degrees|{math.pi / 4} rad"),
    (u.RATIO, 0.3, "0.3|30 %|3/10|0.3 psi/psi"),
    (u.PERCENT, 0.5, "50%|50 per cent"),
    (u.VOLUME_FLOW, GALLON / 60, "1 gpm|1 GPM|60 gph|1 gal/min|1 US gpm|0.00144 MGD"),
    (u.VOLUME_FLOW, 0.001, "3.6 m3/h|3,6 m³/hr|3.6 M3/H|60 l/min|60 lpm|1 L/s|3.6 cu m/h"),
    (u.VOLUME_FLOW, 42 * GALLON / 86400, "1 bpd|1 bbl/d|1 BBL/DAY"),
    (u.VOLUME_FLOW, FOOT**3, "1 cfs|1 ft3/s|60 acfm|1 cusec"),
    (u.MASS_FLOW, 1, "3.6 t/h|3600 kg/hr|1 kg s^-1|3.6 metric tons/h"),
    (u.MASS_FLOW, POUND, "1 lbs/s|3600 lb/hr|3600 #/hr|3.6 klb/h|1.8 short ton/h"),
    (u.STANDARD_FLOW, 101325 / GAS / 273.15, "3600 Nm3/h|3600 Nm³/hr|3600 NM3/H"),
    (u.STANDARD_FLOW, 101325 / GAS / 288.15, "3600 Sm3/h|3600 sm3/h"),
    (u.STANDARD_FLOW, SCF, "3600 scfh|60 SCFM|0.0864 MMscfd"),
    (u.STANDARD_FLOW, 1, "3.6 kmol/h|3.6 kg-mol/h"),
    (u.FLOW_RAMP, 5 * GALLON / 3600, "5 gpm/min|5 gal/min2|5 gpm per min"),
    (u.PRESSURE, 85 * PSI + 101325, "85 psig|85 PSIG|85 psi (g)|85 psi gauge|85 lb/in2 g"),
    (u.PRESSURE, 201325, "1 barg|1 bar(g)|100 kPag|0.1 MPaG|201.325 kPa abs|2.01325 bara"),
    (u.PRESSURE, 98066.5 + 101325, "1 kg/cm2g|1 kg/cm² (G)|10000 mmH2O g"),
    (u.PRESSURE, 101325, "1 atm|760 torr|0 psig|101325 Pa(a)"),
    (u.PRESSURE_DIFFERENCE, PSI, "1 psi|1 psig|1 psia|1 psid|1 lb/sq in"),
    (u.PRESSURE_DIFFERENCE, 98066.5, "1 kg/cm2|10000 mmH2O|10 m WC|0.980665 barg"),
    (u.PRESSURE_DIFFERENCE, 9806.65 * INCH, '1 inH2O|1 in. w.c.|1" WC|1 inches of water'),
    (u.TEMPERATURE, 293.15, "68 F|20 C|20 °C|20ºC|68 degF|68 deg. F|527.67 R|293.15 K|20 ℃"),
    (u.VELOCITY, FOOT, "1 ft/s|1 fps|60 FT/MIN"),
    (u.DENSITY, 1000, "1000 kg/m3|1 g/cc|1 kg/L"),
    (u.MOLAR_MASS, 0.029, "29 g/mol|29 lb/lbmol|29 kg/kmol"),
    (u.MASS, POUND, "1 lb|453.59237 g"),
]
REFUSED = [
    (u.PRESSURE, "85 psi|6 bar|600 kPa|6 kg/cm2|700 mmHg", "gauge or absolute"),
    (u.PRESSURE, "5 psid", "is a difference"),
    (u.PRESSURE, "-20 psig", "below a full vacuum"),
    (u.TEMPERATURE, "-300 C", "below absolute zero"),
    (u.FREQUENCY, "1/s|3 1/s|2/min", "radians or cycles"),
    (u.RATE, "1 Hz|1 rpm|1 rad/s", "2π"),
    (u.RATE, "1 %/min", "%/min/%"),
    (u.TIME, "5 m", "is a length, but a time .* write min"),
    (u.VOLUME_FLOW, "5 gal/m", "write min"),
    (u.VOLUME_FLOW, "5 Nm3/h|5 scfm", "is a standard gas flow, but a volume flow"),
    (u.VOLUME_FLOW, "5 mgd|5 Mbbl/d", "ambiguous"),
    (u.VOLUME_FLOW, "200 gmp", "did you mean 'gpm'"),
    (u.STANDARD_FLOW, "5 Mscfd|5 nm3/h", "ambiguous"),
    (u.MASS_FLOW, "5 ton/h|5 T/h|5 tph", "ambiguous"),
    (u.PRESSURE_DIFFERENCE, "1 mPa|1 MPA|1 mpag", "write MPa"),
    (u.LENGTH, "5 mil|5 Mm", "ambiguous"),
    (u.LENGTH, "3 ft 14 in|1.5 ft 2 in", "whole feet"),
    (u.LENGTH, "3'6|3'1|5-10 ft|2*3 m|1 m^99|1 m/|1 m/s s|1 ()|1 m+1|1 (m|1 *", "not known"),
    (u.LENGTH, "|tall|nan m", "a length such as '3 ft'"),
    (u.RATIO, "45 deg|1 rad", "is an angle, but a ratio"),
    (u.RATIO, "2 repeats", "not a ratio"),
    (u.PERCENT, "5 deg|5 %/%", "but a percentage"),
    (u.ANGLE, "45 %", "is a percentage, but an angle"),
    (u.MOLAR_MASS, "29", "29 g/mol"),
]


def spread(table):
    return [
        (dimension, text, last) for dimension, texts, last in table for text in texts.split("|")
    ]


@pytest.fixture(scope="module")
def foreign():
    registry = pint.UnitRegistry()
    registry.define(f"psig = {PSI} * pascal; offset: 101325")
    return registry.Quantity


@pytest.mark.parametrize(
    ("dimension", "text", "expected"), spread((d, texts, si) for d, si, texts in SPELLINGS)
)
def test_spellings(dimension, text, expected):
    assert u.to_si(text, dimension, unit_required=True) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("dimension", "text", "message"), spread(REFUSED))
def test_refusals_quote_the_text_and_say_why(dimension, text, message):
    with pytest.raises(InputError, match=message) as caught:
        u.to_si(text, dimension)
    assert text in str(caught.value)


def test_every_word_is_defined():
    assert all(read_unit(word).scale > 0 for word in [*WORDS, *COMMON.split()])


def test_equal_values_in_different_units_compare_equal():
    assert u.to_si("12 in", u.LENGTH) == u.to_si("1 ft", u.LENGTH) == 0.3048
    assert u.to_si("32 F", u.TEMPERATURE) == u.to_si("0 C", u.TEMPERATURE)


def test_bare_numbers():
    assert u.to_si(np.float32(2), u.PRESSURE) == u.to_si("2", u.LENGTH) == 2
    assert u.to_si(45, u.ANGLE, unit_required=True) == 45
    assert u.to_si(0.5, u.PERCENT) == 0.5
    with pytest.raises(InputError, match="write 50 %"):
        u.to_si(50, u.PERCENT, unit_required=True)
    with pytest.raises(InputError, match=r"needs a unit.*3 ft"):
        u.to_si("3", u.LENGTH, unit_required=True)


@pytest.mark.parametrize("value", [True, np.True_, math.nan, math.inf, 10**400, None, [1], 1j])
def test_what_is_no_finite_number_is_refused(value):
    with pytest.raises(InputError, match="a length"):
        u.to_si(value, u.LENGTH)


def test_quantities_of_another_registry(foreign):
    for number, unit, dimension, expected in [
        (3, "ft", u.LENGTH, 3 * FOOT),
        (1, "kHz", u.FREQUENCY, 1000 * math.tau),
        (60, "rpm", u.FREQUENCY, math.tau),
        (68, "degF", u.TEMPERATURE, 293.15),
        (1, "psig", u.PRESSURE, PSI + 101325),
        (1, "psig", u.PRESSURE_DIFFERENCE, PSI),
        (1, "oil_barrel", u.VOLUME, 42 * GALLON),
        (math.pi, "rad", u.ANGLE, 180),
        (50, "percent", u.PERCENT, 0.5),
    ]:
        assert u.to_si(foreign(number, unit), dimension) == pytest.approx(expected, rel=1e-12)
    for unit, dimension in [
        ("psi", u.PRESSURE), ("Pa", u.PRESSURE), ("bbl/day", u.VOLUME_FLOW), ("F", u.TEMPERATURE),
        ("delta_degC", u.TEMPERATURE), ("1/s", u.FREQUENCY), ("Hz", u.RATE), ("", u.ANGLE),
        ("", u.LENGTH), ("deg", u.RATIO), ("dB", u.RATIO),
    ]:  # fmt: skip
        with pytest.raises(InputError):
            u.to_si(foreign(1, unit), dimension)


def test_pint_itself_is_left_alone_and_loads_late():
    u.registry()
    assert pint.Quantity(1, "bbl").m_as("gal") == pytest.approx(31.5)
    program = "import sys, freqdesign.units; sys.exit('pint' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


@pytest.mark.parametrize(
    ("si", "dimension", "unit"),
    [
        (GALLON / 60, u.VOLUME_FLOW, "gpm"),
        (GALLON / INCH, u.AREA, "gal/in"),
        (42 * GALLON, u.VOLUME, "bbl"),
        (PSI + 101325, u.PRESSURE, "psig"),
        (math.tau, u.FREQUENCY, "Hz"),
        (SCF / 3600, u.STANDARD_FLOW, "scfh"),
        (1 / 3600, u.VOLUME_FLOW, "m3/h"),
        (0.01, u.PERCENT, "%"),
    ],
)
def test_answers_convert(si, dimension, unit):
    answer = u.quantity(si, dimension).to(unit)
    assert answer.magnitude == pytest.approx(1)
    assert u.to_si(answer, dimension) == pytest.approx(si)
    assert u.to_si(answer.to_compact(), dimension) == pytest.approx(si)


def test_answers_survive_pickling():
    answer = u.quantity(2e5, u.PRESSURE).to("psig")
    assert pickle.loads(pickle.dumps(answer)) == answer


def test_dimension_among():
    flows = (u.MASS_FLOW, u.STANDARD_FLOW)
    assert u.dimension_among("5 scfh", flows) is u.STANDARD_FLOW
    assert u.dimension_among("5 lb/s", flows) is u.dimension_among(5, flows) is u.MASS_FLOW
    with pytest.raises(InputError, match=r"is a volume flow, but a mass flow .* or a standard"):
        u.dimension_among("5 gpm", flows)


def test_system_of():
    assert u.system_of(["85 psig", "3 ft", "2 m", "1 s", "2 s", "50 %", "LIC-101"]) == "us"
    assert u.system_of(["3 ft", "6 barg", "1 kg/cm2"]) == u.system_of([]) == "si"


def test_in_system():
    shown, label = u.in_system(np.array([0, FOOT, math.inf]), u.LENGTH, "us")
    assert (list(shown), label) == (pytest.approx([0, 1, math.inf]), "ft")
    assert u.in_system(u.to_si("0 F", u.TEMPERATURE), u.TEMPERATURE, "us") == (0, "°F")
    flows = u.quantity(np.array([1.0, 2.0]), u.VOLUME_FLOW)
    assert u.in_system(flows, u.VOLUME_FLOW, "si")[0] == pytest.approx([3600, 7200])
    with pytest.raises(InputError, match="is a volume flow"):
        u.in_system(flows, u.LENGTH, "si")


@pytest.mark.parametrize("dimension", DIMENSIONS, ids=lambda dimension: dimension.name)
@settings(max_examples=8)
@given(st.floats(1e-3, 1e6), st.sampled_from(["us", "si"]))
def test_what_is_shown_reads_back(dimension, si, system):
    number, label = u.in_system(si, dimension, system)
    assert u.to_si(f"{number} {label}", dimension) == pytest.approx(si, rel=1e-9)
    assert u.to_si(u.quantity(si, dimension), dimension) == si


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*WORDS, *"0123456789 /^()-.,'½²e"]) | st.text(max_size=2)),
    st.sampled_from(DIMENSIONS),
)
def test_any_text_gives_a_finite_number_or_an_input_error(pieces, dimension):
    with contextlib.suppress(InputError):
        assert math.isfinite(u.to_si("1" + "".join(pieces), dimension))
