"""Loops that trap grid-based tools, against independently computed values."""

import json
from pathlib import Path

import numpy as np
import pytest

import freqdesign as fd

CASES = json.loads(Path(__file__).with_name("hard_loops.json").read_text())
each_case = pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])


def loop_of(case, time_unit=1.0):
    def scaled(coefficients):
        return np.array(coefficients) * time_unit ** np.arange(len(coefficients))[::-1]

    return fd.transfer(scaled(case["num"]), scaled(case["den"]), delay=case["delay"] * time_unit)


def flat(intervals):
    return [float(edge) for interval in intervals for edge in interval]


@each_case
def test_margins(case):
    found = fd.margins(loop_of(case))
    assert found.stable is case["stable"]
    for name in ("phase_margin", "mp", "ms"):
        expected = pytest.approx(float(case[name]), rel=1e-5) if case["stable"] else None
        assert getattr(found, name) == expected


@each_case
def test_allowable_gain(case):
    for entry in case["allowable"]:
        found = fd.allowable_gain(loop_of(case), **entry["require"])
        assert flat(found.intervals) == pytest.approx(flat(entry["intervals"]), rel=1e-4)


@each_case
@pytest.mark.parametrize("time_unit", [1e-6, 3600.0, 3e7])
def test_edges_do_not_depend_on_the_time_unit(case, time_unit):
    for entry in case["allowable"]:
        seconds = fd.allowable_gain(loop_of(case), **entry["require"])
        other = fd.allowable_gain(loop_of(case, time_unit), **entry["require"])
        assert flat(other.intervals) == pytest.approx(flat(seconds.intervals), rel=1e-8)


def test_a_table_of_mixed_loops_equals_one_loop_at_a_time():
    loops = [gain * loop_of(case) for case in CASES for gain in (0.3, 1.0, 1.7)]
    table = fd.margin_table(loops)
    for place, loop in enumerate(loops):
        single = fd.margins(loop)
        assert table.stable[place] == single.stable
        for name in (
            "phase_margin",
            "gain_margin",
            "lower_gain_margin",
            "delay_margin",
            "mp",
            "ms",
        ):
            expected = getattr(single, name) if single.stable else np.nan
            assert getattr(table, name)[place] == pytest.approx(expected, rel=1e-8, nan_ok=True)
