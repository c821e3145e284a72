import pytest
from hypothesis import given
from hypothesis import strategies as st

from freqdesign.errors import InputError
from freqdesign.units import parse_number, split_number

NUMBERS = {
    "1,5": 1.5, "0,055": 0.055, "1,500.5": 1500.5, "1.500,5": 1500.5, "1.500": 1.5,
    "1,500,000": 1.5e6, "1.500.000": 1.5e6, "1234,567": 1234.567, "1,5000": 1.5,
    "1\u2009500": 1500, "12\u202f500,25": 12500.25, "1\u00a0500": 1500, "0.123 456": 0.123456,
    "1 1/2": 1.5, "1-1/2": 1.5, "1½": 1.5, "1 ½": 1.5, "-1-1/2": -1.5, "¾": 0.75, "3/8": 0.375,
    "11/16": 0.6875, "−2,5e−3": -0.0025, "1.5×10⁻³": 0.0015, "+.5": 0.5, "5.": 5, " 2E3 ": 2000,
}  # fmt: skip
MALFORMED = [
    "", "-", "nan", "inf", "1,5,0", "1..5", "1,", "12 34", "1/0", "1 3/2", "11/2", "1/2.5",
    "1e999", "1e-999", "2**3", "1+1", "0x10", "1_000", "10²", "٣", "1" * 101, "3 ft", "--1",
]  # fmt: skip


@pytest.mark.parametrize(("text", "expected"), NUMBERS.items())
def test_numbers(text, expected):
    assert parse_number(text) == expected


@pytest.mark.parametrize("text", MALFORMED)
def test_malformed_numbers_are_refused(text):
    with pytest.raises(InputError):
        parse_number(text)


def test_a_lone_comma_before_three_digits_needs_the_decimal_mark():
    with pytest.raises(InputError, match=r"'1,500 gal' is ambiguous: write 1500 or 1\.5"):
        split_number("1,500 gal")
    assert parse_number("1,500", decimal=",") == 1.5
    assert parse_number("1,500", decimal=".") == parse_number("1.500", decimal=",") == 1500
    for text, mark in [("1,5", "."), ("1.5", ","), ("1", ";")]:
        with pytest.raises(InputError, match="decimal mark"):
            parse_number(text, decimal=mark)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3ft", (3, "ft")),
        ('14"', (14, '"')),
        ("1/min", (1, "/min")),
        ("2 1/min", (2, "1/min")),
        ("3'-6½″", (42.5, "in")),
        ("-3 ft 6 in", (-42, "in")),
    ],
)
def test_split(text, expected):
    assert split_number(text) == expected


@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", "\u2009,", " ."]))
def test_grouped_numbers_come_back(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text) == hundredths / 100
