"""One step test, as each kind of logger would save it."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import freqdesign as fd

TIME = list(range(0, 160, 4))
OP = [40 + 5 * (time >= 60) for time in TIME]
PV = [round(50 + time**2 / 1000, 3) for time in TIME]
ROWS = list(zip(TIME, OP, PV, strict=True))


def stamp(second, form="%Y-%m-%d %H:%M:%S"):
    return (datetime(2024, 3, 25, 23, 59, 10) + timedelta(seconds=second)).strftime(form)


def lines(*rows):
    return "".join(
        (row if isinstance(row, str) else ",".join(map(str, row))) + "\n" for row in rows
    )


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("exports") / "test.csv"

    def read(text, time=1, columns=("OP", "PV"), **options):
        path.write_text(text, encoding="utf-8")
        return fd.read_record(path, time=time, columns=columns, **options)

    return read


def rows_of(record):
    return list(zip(record.time.tolist(), *(each.tolist() for each in record.values), strict=True))


def said(record, words):
    return any(words in note for note in record.notes)


@pytest.mark.parametrize(
    "interval", ["4 s", "4000 ms", 4, timedelta(seconds=4), np.timedelta64(4, "s")]
)
def test_an_interval_stands_in_for_times(read, interval):
    text = lines("OP,PV", *zip(OP, [*PV[:5], "Bad", *PV[6:]], strict=True))
    assert rows_of(read(text, None, interval=interval)) == ROWS[:5] + ROWS[6:]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "name the column of times with time, or .* interval"),
        ({"interval": "4"}, "needs a unit"),
        ({"interval": "0 s"}, "above zero"),
        ({"interval": "4 s", "time": 1}, "stands in for the times"),
        ({"interval": "4 s"}, "line 4 holds no data"),
    ],
)
def test_refusals_of_an_interval(read, options, message):
    with pytest.raises(fd.InputError, match=message):
        read("OP,PV\n1,2\n1,3\n,\n2,4\n", **{"time": None} | options)


def labview(*blocks, step="4.0\t4.0", samples=40):
    text = "LabVIEW Measurement\t\nSeparator\tTab\nDate\t2024/03/25\n***End_of_Header***\t\n\t\n"
    for start, clock, rows in blocks:
        text += (
            f"Channels\t2\t\nSamples\t{samples}\t{samples}\nDate\t2024/03/25\t2024/03/25\n"
            f"Time\t{clock}\t{clock}\nY_Unit_Label\t%\tdegC\nX0\t{start}\t{start}\n"
            f"Delta_X\t{step}\n***End_of_Header***\nX_Value\tOP\tPV\tComment\n"
        ) + "".join(f"\t{op:.6f}\t{pv:.6f}\n" for _, op, pv in rows)
    return text


@pytest.mark.parametrize(
    "text",
    [
        labview((0, "09:00:00.25", ROWS)),
        labview((0, "09:00:00.25", ROWS)).replace(".", ","),
        labview((0, "09:00:00.25", ROWS)).replace("\t", ","),
        labview((0, "09:00:00.25", ROWS[:10]), (40, "09:00:00.25", ROWS[10:])),
        labview((0, "09:00:00.25", ROWS[:10]), (0, "09:00:40.25", ROWS[10:])),
    ],
    ids=["plain", "decimal commas", "commas", "blocks by X0", "blocks by stamp"],
)
def test_labview(read, text):
    record = read(text, None)
    assert (rows_of(record), record.units) == (ROWS, ("%", "degC"))


def test_labview_without_a_true_interval(read):
    with pytest.raises(fd.InputError, match="Delta_X above it is not one number"):
        read(labview((0, "09:00:00", ROWS), step="4.0\t2.0"))
    one_at_a_time = labview((0, "09:00:00", ROWS), step="1.000000\t1.000000", samples=1)
    with pytest.raises(fd.InputError, match="give interval"):
        read(one_at_a_time)
    assert rows_of(read(one_at_a_time, None, interval="4 s")) == ROWS


def test_plc_trend(read):
    head = 'Trend Name:,"Bump"\nSample Period:,"4000" ms\n\nStart Time:,3/25/2024,23:59:10;250\n'
    rows = (("Data", stamp(time, "%m/%d/%Y,%H:%M:%S;250"), op, pv) for time, op, pv in ROWS)
    record = read(head + lines('Header:,Date,Time,"OP","PV"', *rows), "Date+Time")
    assert (rows_of(record), record.start.microsecond) == (ROWS, 250_000)


def test_milliseconds_in_a_column_of_their_own(read):
    rows = ((stamp(n // 4, "%m/%d/%Y,%H:%M:%S"), 250 * (n % 4), n) for n in range(9))
    record = read(lines("Date,Time,Millitm,x", *rows), "Date", "x")
    assert rows_of(record) == [(n / 4, n) for n in range(9)]


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%H:%M:%S"])
@given(by_tag=st.booleans(), newest_first=st.booleans(), on_change=st.booleans())
def test_long_export(read, form, by_tag, newest_first, on_change):
    rows = [(time, "OP", op, "%") for time, op, _ in ROWS if not on_change or time in (0, 60)]
    rows += [(time, "PV", pv, "degC") for time, _, pv in ROWS] + [(8, "MODE", "MAN", "")]
    rows = (rows if by_tag else sorted(rows))[:: -1 if newest_first else 1]
    text = lines("Stamp,Tag,Value,Unit", *((stamp(time, form), *rest) for time, *rest in rows))
    record = read(text)
    assert (rows_of(record), record.names, record.units) == (ROWS, ("OP", "PV"), ("%", "degC"))
    assert all(",PV," in text.splitlines()[line - 1] for line in record.lines)


def test_a_long_export_is_never_read_as_one_signal(read):
    rows = [row for time, op, pv in ROWS for row in ((time, 7, op), (time + 1, 8, pv))]
    text = lines("t,TagIndex,Value", *rows)
    with pytest.raises(fd.InputError, match=r"mixes '7' and '8'.*'TagIndex=7'"):
        read(text, columns="Value")
    assert read(text, columns="TagIndex=8").values[0].tolist() == PV


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,tag,value\n0,OP,1\n0,PV1,2\n", "did you mean 'PV1'|use one of: OP, PV1"),
        ("t,tag,a,b\n0,OP,1,1\n0,PV,2,2\n", "could be in column 'a' or column 'b'"),
        ("t,tag,value,unit\n0,OP,1,%\n0,PV,2,m\n1,PV,2,ft\n", "from 'm' to 'ft' at line 4"),
        ("t,tag,value\n0,PV,1\n1,PV,3\n5,OP,2\n6,OP,3\n", "under two usable times in common"),
    ],
)
def test_refusals_of_a_long_export(read, text, message):
    with pytest.raises(fd.InputError, match=message):
        read(text)


def test_bad_quality_ends_a_held_value(read):
    moves = [(0, "OP", 40, "Good"), (20, "OP", 0, "Bad"), (60, "OP", 45, "Good")]
    rows = moves + [(time, "PV", pv, "Good") for time, _, pv in ROWS]
    assert rows_of(read(lines("t,tag,value,quality", *rows))) == ROWS[:5] + ROWS[15:]


def side_by_side(inputs, heading, write=stamp):
    left = [(write(time), op) for time, op in inputs] + [("", "")] * len(ROWS)
    return lines(heading, *((*a, write(t), pv) for a, (t, _, pv) in zip(left, ROWS, strict=False)))


@pytest.mark.parametrize("time", [1, 3])
@pytest.mark.parametrize(
    ("heading", "write"),
    [
        ("OP time,OP,PV time,PV", stamp),
        ("when,OP,when,PV", stamp),
        ("OP time,OP,PV time,PV", str),
        ("Time,OP,Time.1,PV", str),
        ("t,OP,t,PV", lambda time: 45356.375 + time / 86400),
    ],
)
def test_times_for_each_tag(read, time, heading, write):
    assert rows_of(read(side_by_side([(0, 40), (60, 45)], heading, write), time)) == ROWS


def test_a_slowly_sampled_move_is_put_midway(read):
    inputs = [(2 * time, 40 + 5 * (time >= 30)) for time in TIME]
    record = read(side_by_side(inputs, "OP time,OP,PV time,PV"), "PV time")
    assert rows_of(record) == ROWS
    assert said(record, "out by 4 s either way")


@pytest.mark.parametrize(
    ("heading", "write", "other"),
    [("t,OP,run time,PV", str, lambda t: 2 * t), ("t,OP,batch,PV", stamp, lambda t: stamp(0))],
)
def test_other_times_are_not_a_tags_clock(read, heading, write, other):
    assert rows_of(read(lines(heading, *((write(t), u, other(t), y) for t, u, y in ROWS)))) == ROWS


@pytest.mark.parametrize("heading", ["t,OP,t_meas,PV", "Time A,OP,Zeit B,PV", "t,OP,x (s),PV"])
def test_times_under_an_unlike_heading_get_a_note(read, heading):
    record = read(lines(heading, *((t, u, t + 2, y) for t, u, y in ROWS)))
    assert said(record, "head both columns of times alike")


def test_a_move_between_samples_keeps_its_time(read):
    record = read(side_by_side([(0, 40), (61, 45)], "t,OP,t,PV", str))
    assert rows_of(record)[15:18] == [(60, 40, 53.6), (61, 45, approx(53.724)), (64, 45, 54.096)]


def test_values_logged_on_change_are_held(read):
    levels = [round(pv / 2) * 2 for pv in PV]
    cells = (
        [value if not row or value != column[row - 1] else "" for row, value in enumerate(column)]
        for column in (OP, levels)
    )
    record = read(lines("t,OP,PV", *zip(TIME, *cells, strict=True)))
    assert rows_of(record) == list(zip(TIME, OP, levels, strict=True))


def test_a_slow_measurement_is_not_held(read):
    record = read(lines("t,OP,PV", *((t, op, "" if t % 8 else pv) for t, op, pv in ROWS)))
    assert rows_of(record) == [*ROWS[:15:2], (60, 45, approx(53.616)), *ROWS[16::2]]


def test_an_input_with_no_first_value_is_named(read):
    record = read(lines("t,OP,PV", *((t, op if t == 60 else "", pv) for t, op, pv in ROWS)))
    assert said(record, "'OP' has no value before line 17")


def test_a_step_in_the_first_two_rows(read):
    record = read("t,OP,PV\n0,0,20\n0,9,20\n2,9,21\n4,9,22\n")
    assert (record.start, rows_of(record)[:3]) == (-2, [(0, 0, 20), (2, 9, 20), (4, 9, 21)])


@given(
    step=st.sampled_from([0.25, 1, 3, 4, 7, 12, 45, 90, 240, 420, 7200]), digits=st.integers(8, 11)
)
def test_spreadsheet_days_at_any_spacing(read, step, digits):
    rows = ((f"{45356.375 + n * step / 86400:.{digits}f}", n) for n in range(30))
    assert read(lines("t,x", *rows), 1, "x").time == approx(step * np.arange(30), abs=2e-3)


@pytest.mark.parametrize("step", [0.0005, 0.01, 0.0265, 0.1, 1, 60])
def test_seconds_since_midnight_are_not_days(read, step):
    rows = ((round(45356 + n * step, 4), n) for n in range(300))
    assert read(lines("t,x", *rows), 1, "x").time == approx(step * np.arange(300))


def test_a_time_unit_that_overrules_the_header_is_named(read):
    assert said(read("t (min),x\n0,1\n1,2\n", 1, "x", time_unit="h"), "One of the two is wrong")


def test_two_days_shown_as_times_of_day(tmp_path):
    book = openpyxl.Workbook()
    for row in range(1, 10):
        book.active.append([(row - 1) / 4, row])
        book.active.cell(row, 1).number_format = "h:mm:ss"
    book.save(tmp_path / "a.xlsx")
    record = fd.read_record(tmp_path / "a.xlsx", time=1, columns=2)
    assert (record.time / 3600).tolist() == list(range(0, 54, 6))


def test_identify_takes_dates_and_an_opening_step():
    seconds = np.r_[0, np.arange(0, 200, 2)]
    stamps = pandas.Series(pandas.Timestamp("2024-03-25") + pandas.to_timedelta(seconds, unit="s"))
    output = -3 * np.expm1(-np.maximum(seconds - 4, 0) / 30)
    found = fd.identify(stamps, np.arange(101) > 0, output)
    figures = [each.value for each in (found.gain, found.lags[0], found.dead_time)]
    assert figures == approx([3, 30, 4], rel=0.02)


def test_a_blank_value_in_a_long_export_is_named(read):
    rows = [row for t, u, y in ROWS for row in ((t, "OP", "" if t == 8 else u), (t, "PV", y))]
    record = read(lines("t,tag,value", *rows))
    assert rows_of(record) == ROWS[:2] + ROWS[3:]
    assert said(record, "'OP' (empty), at line 6")
