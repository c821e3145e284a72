import csv
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import changed

import freqdesign as fd
from freqdesign.schema.spec import Spec
from freqdesign.studies.data_sheet.reading import keys_of
from freqdesign.studies.lists import sources
from freqdesign.studies.lists.meanings import keys_called
from freqdesign.studies.lists.sources import read_source
from freqdesign.studies.loading import BY_KIND
from freqdesign.studies.starters import starter_text
from freqdesign.studies.study import flattened

KEYS = sorted({key for kind in BY_KIND.values() for key in keys_of(kind)})
LEVEL = {
    "tag": "L", "kind": "level", "diameter": "3 ft", "sensor.type": "transmitter", "span": "1 m",
    "capacity": "300 gpm", "band": "50 %",
}  # fmt: skip
COEFFICIENTS = {"kind": "generic", "type": "coefficients", "numerator": "1", "band": "50 %"}


@pytest.fixture
def read(tmp_path):
    """Saves rows, given as dictionaries, as a list and reads it."""

    def reader(*rows, separator=",", workbook=False, **options):
        names = list(dict.fromkeys(name for row in rows for name in row))
        grid = [names, *([row.get(name) for name in names] for row in rows)]
        path = tmp_path / ("loops.xlsx" if workbook else "loops.csv")
        if workbook:
            book = openpyxl.Workbook()
            for row in grid:
                book.active.append(row)
            book.save(path)
        else:
            with path.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, delimiter=separator).writerows(grid)
        return read_source(path, **options)

    return reader


def study(source, row=0):
    return source.entries[row].study()


def contents(model):
    """Every value, whether it was given or is a default."""
    return {k: vars(v) if isinstance(v, Spec) else v for k, v in vars(model).items()}


def faults(source, row=0):
    with pytest.raises(fd.InputError) as caught:
        study(source, row)
    return " ".join(map(str, source.entries[row].located(caught.value.faults)))


@pytest.mark.parametrize("workbook", [False, True])
def test_a_row_is_the_same_study_as_its_toml(read, workbook):
    names = ["level", "level-drum", "level-tolerances", "pressure", "surge", "generic"]
    source = read(*(dict(flattened(changed(name))) for name in names), workbook=workbook)
    assert [entry.study() for entry in source.entries] == [fd.example(name) for name in names]


def test_the_starter_list_has_every_kind_and_the_starters_values(tmp_path):
    (tmp_path / "loops.txt").write_text(starter_text("list"), encoding="utf-16")
    studies = [entry.study() for entry in read_source(tmp_path / "loops.txt").entries]
    assert {each.kind for each in studies} == set(BY_KIND)
    names = ["level", "level-second-peak", "pressure", "surge", "generic"]
    assert list(map(contents, studies)) == [contents(fd.example(name)) for name in names]


def test_no_two_keys_share_a_spelling():
    for kind, study in BY_KIND.items():
        for name in keys_of(study):
            assert [key.name for key in keys_called(name, kind)] == [name]


@pytest.mark.parametrize(
    ("heading", "cell", "lags"),
    [
        ("valve.lag", "2 s", (2,)),
        ("Valve Lag [min]", "2", (120,)),
        ("VALVE_LAG (min)", "200 ms", (0.2,)),
        ("valve lag (s)", "2; 0.5", (2, 0.5)),
        ("valve lag (s)", "2, 1 min", (2, 60)),
        ("valve lag", '["2 s","0.5 s"]', (2, 0.5)),
        ("valve lag", "2 s | 0,5 s", (2, 0.5)),
        ("valve lag (s)", "", ()),
        ("valve lag (s)", "-", ()),
    ],
)
def test_headings_units_and_lists(read, heading, cell, lags):
    assert study(read(LEVEL | {heading: cell})).valve.lag == lags


@pytest.mark.parametrize(
    "cell", ["0.2 ± 50 %", "0.2 +/- 0.1", "0.1 to 0.3", "0.1 - 0.3", "0.2 ± 6 s", "6 to 18 s"]
)
def test_a_tolerance_takes_the_unit_of_its_column(read, cell):
    (lag,) = study(read(LEVEL | {"valve lag (min)": cell})).valve.lag
    assert (lag.low, lag, lag.high) == pytest.approx((6, 12, 18))


def test_a_per_cent_sign_does_not_spread_to_other_cells(read):
    valve = LEVEL | {"valve.natural_frequency": "1 rad/s"}
    source = read(*(valve | {"valve.damping_ratio": cell} for cell in ("70 %", "0.6 to 0.8")))
    assert "per cent sign" in faults(source, 1)


@pytest.mark.parametrize(
    ("cell", "other", "separator", "metres"),
    [
        ("1,500", "0,5", ";", 1.5),
        ("1.500", "0,5", ";", 1500),
        ("1,500", "0.5", ",", 1500),
        ("1.500", "0.5", ";", 1.5),
        ("1.500", "2", ",", 1.5),
        ("1,500 m", "0,5", ";", 1.5),
        ("1.500 m", "0,5", ";", None),
        ("1.500", "2", ";", None),
        ("1,500", "2", "\t", None),
    ],
)
def test_the_lists_decimal_mark(read, cell, other, separator, metres):
    row = LEVEL | {"span": None, "span (m)": cell, "slope": other, "notes": "1,5 and 2.5"}
    source = read(row, separator=separator)
    if metres:
        assert study(source).sensor.span == metres
        assert bool(source.notes) == (metres == 1500)
    else:
        assert "thousands mark" in faults(source)
        mark = cell[1]
        assert study(read(row, separator=separator, decimal=mark)).sensor.span == 1.5


def test_a_workbooks_numbers_have_a_point_whatever_its_text_has(read):
    row = LEVEL | {"span": None, "span (m)": 1.125, "valve lag": "0,5 s", "slope": "1,5"}
    found = study(read(row, workbook=True))
    assert (found.sensor.span, found.valve.lag, found.valve.slope) == (1.125, (0.5,), 1.5)


def test_two_coefficients_are_not_taken_for_one_number(read):
    for cell in ("5,1", "[5,1]"):
        assert "write 5.1 or 5; 1" in faults(read(COEFFICIENTS | {"denominator": cell}))
    assert study(read(COEFFICIENTS | {"denominator": "[5, 1]"})).process.denominator == (5, 1)


def test_true_and_false(read):
    row = dict(flattened(changed("pressure")))
    source = read(*(row | {"self regulation": cell} for cell in ("TRUE", "no", "perhaps")))
    assert [study(source, n).process.self_regulation for n in (0, 1)] == [True, False]
    assert faults(source, 2).startswith("column 'self regulation': must be true or false")


def test_service_is_free_text_unless_it_places_a_pressure_valve(read):
    row = dict(flattened(changed("pressure", process={"service": None})))
    texts = ("Air reducing station", "Back-pressure", "Flare back pressure")
    source = read(*(row | {"Service": text} for text in texts), LEVEL | {"Service": "reducing"})
    assert [entry.remarks for entry in source.entries] == [texts[0], "", texts[2], "reducing"]
    assert source.entries[1].values["process"]["service"] == "Back-pressure"
    assert [bool(entry.warnings) for entry in source.entries] == [False, False, True, False]
    assert "checked as reducing" in source.entries[2].warnings[0]


def test_a_bad_column_is_told_once_and_stops_only_the_rows_that_fill_it(read):
    source = read(LEVEL, *[LEVEL | {"valve.lagg": "2 s"}] * 3, LEVEL | {"lag": "2 s", "spna": ""})
    unknown, ambiguous = map(str, source.faults)
    assert "did you mean 'valve.lag'? 3 rows fill it, from row 3" in unknown
    assert "controller.lag or sensor.lag or valve.lag" in ambiguous
    assert [bool(entry.faults) for entry in source.entries] == [False, True, True, True, True]
    assert "'spna'" in source.notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "levl"}, "column 'kind': 'levl' is not a choice; did you mean 'level'?"),
        ({"kind": ""}, "column 'kind': missing"),
        ({"diameter": "3"}, "column 'diameter': '3' needs a unit"),
        ({"vessel diameter": "1 m"}, "column 'diameter' gives vessel.diameter too"),
        ({"fluid.type": "gas"}, "a level loop has no such key"),
        ({"span": ""}, "sensor.span: missing"),
    ],
)
def test_a_bad_cell_is_named_by_its_column(read, change, message):
    assert message in faults(read(LEVEL | change))


def test_a_row_that_is_out_of_line_is_not_trusted(tmp_path):
    text = starter_text("list").replace("1 / min,1 min", "1 / min,1,5 min")
    (tmp_path / "loops.csv").write_text(text)
    assert "more cells than the header" in faults(read_source(tmp_path / "loops.csv"), 4)


def test_a_named_file_is_found_beside_the_list(read, tmp_path):
    (tmp_path / "trim.csv").write_text("travel,Cv\n0,0\n50,10\n100,40\n")
    source = read(
        dict(flattened(changed("pressure", valve={"trim": None}))) | {"trim file": "trim.csv"}
    )
    assert study(source).valve.fraction[1] > 0
    assert tmp_path / "trim.csv" in source.entries[0].named_files()


def test_a_list_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(sources, "MOST_LOOPS", 2)
    assert "the limit is 2 rows" in str(read(LEVEL, LEVEL, LEVEL).faults[0])


@settings(max_examples=100)
@given(st.sampled_from(KEYS), st.text('0159.,;[]"%±-/ sto', max_size=9))
def test_any_cell_gives_a_study_or_a_message(tmp_path_factory, heading, cell):
    text, path = io.StringIO(), tmp_path_factory.getbasetemp() / "any.csv"
    row = LEVEL | {f"{heading} (s)": cell}
    csv.writer(text).writerows([row, row.values()])
    path.write_text(text.getvalue(), encoding="utf-8")
    try:
        answer = study(read_source(path)).kind
    except fd.InputError as error:
        answer = str(error.faults[0])
    assert answer


def test_a_set_point_is_the_controlled_pressure_if_no_other_is_given(read):
    row = {
        "kind": "pressure", "fluid": "gas", "MW": 20, "temperature": "300 K", "volume": "9 m3",
        "max flow": "2 kg/s", "supply pressure": "9 bara", "downstream pressure": "1 bara",
        "span": "6 bar", "cv": 80, "band": "50 %", "Set point (bara)": 4,
    }  # fmt: skip
    source = read(row, row | {"Operating pressure": "5 bara"}, LEVEL | {"Set point (bara)": 4})
    pressures = [study(source, index).process.pressure for index in (0, 1)]
    assert pressures == [pytest.approx((4e5,)), pytest.approx((5e5,))]
    assert study(source, 2).kind == "level"
