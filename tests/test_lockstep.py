"""`in_lockstep` gives what a plain loop over the rows gives, in fewer builds."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from freqdesign import InputError, Transfer, lag
from freqdesign.lockstep import in_lockstep, log, one_by_one, power, sqrt

ROWS = np.column_stack([np.linspace(1, 3, 32), np.linspace(5, 4, 32)])


def builds_of(build, rows=ROWS):
    """How many builds it takes, once the results are seen to be those of a plain loop."""
    calls = []

    def counted(row):
        calls.append(row)
        return build(*row)

    assert in_lockstep(counted, rows) == pytest.approx([build(*row) for row in rows.tolist()])
    return len(calls)


@one_by_one
def angle(x, y):
    return math.atan2(x, y)


@pytest.mark.parametrize(
    ("build", "builds"),
    [
        (lambda x, y: (2 - x) * y / (1 + x**2) + abs(-y), 1),
        (lambda x, y: sqrt(x) + log(y) + power(2.0, x) + np.float64(2) * x, 1),
        (lambda x, y: angle(x, y=y) + 1, 1),
        (lambda x, y: max(x, y), 1),
        (lambda x, y: 7.0, 1),
        (lambda x, y: x if x < 2 else -y, 1 + 2),
        (lambda x, y: x if x < 1.1 else -y, 1 + 1 + 2),  # two rows are too few for a group
        (lambda x, y: math.sin(x), 1 + 32),
        (lambda x, y: float(f"{x:.2f}"), 1 + 32),
        (lambda x, y: float(np.interp(x, [0, 9], [0, 1])), 1 + 32),
        (lambda x, y: len({x, 1.0}), 1 + 32),
    ],
)
def test_the_rows_stay_together_as_far_as_they_can(build, builds):
    assert builds_of(build) == builds


def test_rows_with_the_same_value_stay_together_where_a_plain_number_is_needed():
    rows = np.column_stack([np.repeat([1.0, 2.0], 16), ROWS[:, 1]])
    assert builds_of(lambda x, y: math.sin(x) * y, rows) == 1 + 2


def test_a_system_is_split_into_one_for_each_row():
    built = in_lockstep(lambda row: {"loop": row[0] * lag(row[1])}, ROWS)
    assert built == [{"loop": Transfer(x, poles=(-1 / y,))} for x, y in ROWS.tolist()]


def test_a_closure_or_a_foreign_object_never_keeps_the_arrays():
    @dataclass
    class Foreign:
        value: float

    closures = in_lockstep(lambda row: lambda: row[0], ROWS)
    foreign = in_lockstep(lambda row: Foreign(row[0]), ROWS)
    assert [each() for each in closures] == [each.value for each in foreign] == ROWS[:, 0].tolist()


def test_the_first_row_that_is_refused_is_the_one_reported():
    def build(row):
        if row[0] > 2:
            raise InputError(f"{row[0]:.3f} is too much")

    with pytest.raises(InputError, match=r"2\.032 is too much"):
        in_lockstep(build, ROWS)


def test_an_error_in_one_row_is_not_taken_for_them_all():
    def build(x, y):
        try:
            return one_by_one(math.acosh)(x - 0.5) + 1 / (x - 3)
        except (ValueError, ZeroDivisionError):
            return -1.0

    assert builds_of(build) == 1 + 32
    with pytest.raises(ZeroDivisionError):
        in_lockstep(lambda row: 1 / (row[0] - 3), ROWS)


@settings(max_examples=50)
@given(st.lists(st.tuples(*[st.integers(-3, 3).map(float) | st.floats(-9, 9)] * 2), max_size=60))
def test_branches_give_what_a_plain_loop_gives(rows):
    def build(x, y):
        if not y or abs(y) < 1e-3:
            return sorted([x, 1.0, -x])[1]
        return min(x / y, 2.0) if x > y else sqrt(y - x)

    builds_of(build, np.reshape(rows, (-1, 2)))
