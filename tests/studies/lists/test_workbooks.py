"""Lists as offices lay them out. Each is held against the same loop in plain keys."""

import csv
import datetime

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

import freqdesign as fd
from freqdesign.errors import options_as
from freqdesign.studies.lists.meanings import told_columns
from freqdesign.studies.lists.sources import read_source

HEADER = ["Tag", "Kind", "Diameter (mm)", "Sensor type", "Span (mm)", "Capacity (m3/h)",
          "Valve lag (s)", "Valve dead time (s)", "Band (%)", "Reset time (min)"]  # fmt: skip
ROW = ["LIC-1", "level", 1200, "transmitter", 1000, 360, 12, 1, 20, 10]
SI = pytest.approx((1.2, 1.0, 0.1, 12, 1, 0.2, 600))
BOTH = pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
N = None


def row(**cells):
    """The usual row, with other cells under some letters."""
    return [cells.get(letter, cell) for letter, cell in zip("ABCDEFGHIJ", ROW, strict=True)]


@pytest.fixture
def read(tmp_path):
    def reader(rows, edit=None, *, merged=(), suffix=".xlsx", columns=(), **options):
        path = tmp_path / f"loops{suffix}"
        if suffix == ".csv":
            with path.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(rows)
        else:
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, lines in (rows if isinstance(rows, dict) else {"Loops": rows}).items():
                page = book.create_sheet(title)
                for line in lines:
                    page.append(line)
            for cells in merged:
                page.merge_cells(cells)
            if edit:
                edit(page)
            book.save(path)
        with options_as("flag"):
            return read_source(path, told=told_columns(columns), **options)

    return reader


def figures(entry):
    loop = entry.study()
    valve, controller = loop.valve, loop.controller
    sizes = loop.vessel.diameter, loop.sensor.span, valve.capacity
    return *sizes, *valve.lag, valve.dead_time, controller.band, controller.reset_time


def all_usual(source, count):
    assert not source.faults
    assert [figures(entry) for entry in source.entries] == [SI] * count


def refusal(source, index=0):
    with pytest.raises(fd.InputError) as caught:
        source.entries[index].study()
    return str(caught.value)


def notes(source):
    return " ".join(source.notes)


def formatted(cell, style):
    return lambda page: setattr(page[cell], "number_format", style)


def test_a_merged_cell_counts_for_each_of_its_rows_and_no_more(read):
    rows = [HEADER, ROW, row(B=N, G=N), row(B=N, G=N), row(G=N)]
    source = read(rows, merged=["G2:G4", "B2:B4"])
    assert [entry.study().valve.lag for entry in source.entries] == [(12,), (12,), (12,), ()]
    assert "each of rows 2, 3 and 4" in notes(source)


def test_a_loop_that_is_two_rows_high_is_one_loop(read):
    all_usual(read([HEADER, ROW, [], ROW], merged=[f"{c}2:{c}3" for c in "ABCDEFGHIJ"]), 2)


def test_a_cell_merged_over_two_keys_is_refused(read):
    source = read([HEADER, row(H=N), row(G=N, H=N)], merged=["G2:H3"])
    assert all("merged over column 'Valve dead time'" in refusal(source, n) for n in (0, 1))


@pytest.mark.parametrize(
    ("value", "style"),
    [(0.2, '0.0 "min"'), (0.2, r"0.0\ \m\i\n"), (12, '0" sec"'), (0.2, 'General" min";-0'),
     (12000, '#,##0 "ms"_)'), (12000, '0.0,"s"'), (12, "#,##0.00_);[Red](0)"), (12, "0.0E+00"),
     (12, '[<1]0.0 "min";0 "s"'), (0.2, '[>=1]0 "s";0.0 "min"'), (12, '[<1]0%;General'),
     (12, '[>99]0 "ms";[>50]0 "h";0'), (0.2, '[Blue]"a;b "0.0 "min"')],
)  # fmt: skip
def test_a_number_is_read_as_it_is_shown(read, value, style):
    all_usual(read([HEADER, row(G=value), ROW], formatted("G2", style)), 2)


def test_a_format_gives_a_column_its_unit_and_an_unknown_one_a_note(read):
    header = [*HEADER[:6], "Valve lag", *HEADER[7:]]
    all_usual(read([header, row(G=0.2)], formatted("G2", '0.0 "min"')), 1)
    assert "'Minuten'" in notes(read([HEADER, ROW], formatted("G2", '0 "Minuten"')))


def test_a_label_in_a_format_gets_a_note_and_that_of_another_key_is_refused(read):
    source = read([HEADER, ROW], formatted("I2", '"PB "0'))
    all_usual(source, 1)
    assert "Column I shows 'PB' before a number" in notes(source)
    said = refusal(read([HEADER, ROW], formatted("I2", '"Kc = "0')))
    assert "is shown as 'Kc 20', but the column is controller.band" in said


def test_a_loop_that_is_called_total_is_no_row_of_totals(read):
    loop, total = row(A="Total condensate", B=N), ["Total", N, 2400, N, N, 720, 21]
    source = read({"Level": [[line[0], *line[2:]] for line in (HEADER, ROW, loop, total)]})
    all_usual(source, 2)
    assert "Skipped row 4" in notes(source)


def test_a_diameter_may_have_its_sign(read):
    all_usual(read([HEADER, row(C="Ø1200"), row(C="⌀ 1.2 m")]), 2)


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_text_with_a_point_beside_decimal_commas_is_thousands(read, options):
    all_usual(read([HEADER, row(C="1.200", H="1,0")], **options), 1)


def test_wide_letters_and_digits(read):
    all_usual(read([HEADER, row(B="ｌｅｖｅｌ", C="１２００", D="ＤＰ")]), 1)


def test_text_with_a_point_and_nothing_to_go_by_gets_a_note(read):
    assert "Read the text 1.200 as 1.2" in notes(read([HEADER, row(C="1.200")]))


@pytest.mark.parametrize(
    "cell", ["8/12", "7/12", "12/8", "15/8", datetime.date(2026, 8, 12), "TBD"]
)
def test_two_times_in_a_cell_are_not_divided(read, cell):
    assert "lag" in refusal(read([HEADER, row(G=cell)]))


def test_a_fraction_that_may_be_two_values_gets_a_note(read):
    assert "slash is read as a fraction for row 2" in notes(read([HEADER, row(G="1/2")]))
    warned = read([HEADER, row(G="3/4")])
    assert "slash" not in notes(warned)
    assert "read as the fraction 0.75" in " ".join(warned.entries[0].study().check().warnings)


def test_hidden_and_struck_out_cells_are_named(read):
    def edit(page):
        page.row_dimensions[3].hidden = page.column_dimensions["H"].hidden = True
        for cell in (*page[4], page["G2"]):
            cell.font = Font(strike=True)

    source = read([HEADER, ROW, ROW, ROW], edit)
    all_usual(source, 3)
    for part in ("Row 3 is hidden", "Column H is hidden", "Row 4 is struck", "Cell G2 is struck"):
        assert part in notes(source)


def test_an_old_value_struck_out_beside_the_new_is_not_joined_to_it(read):
    cell = CellRichText(TextBlock(InlineFont(strike=True), "10"), "12")
    assert "partly struck out" in refusal(read([HEADER, row(G=cell)]))


GROUPS = ["Tag", "Kind", "Vessel", "Transmitter", N, "Control valve", N, N, "Tuning", N]
NAMES = [N, N, "ID", "Type", "Range", "Capacity", "T63", "Dead time", "PB", "Ti"]
UNITS = [N, N, "mm", "-", "mm", "m3/h", "s", "s", "%", "min"]
JOINED = [
    name and (f"{name} [{unit}]" if unit != "-" else name)
    for name, unit in zip(NAMES, UNITS, strict=True)
]


@BOTH
@pytest.mark.parametrize(
    "header",
    [
        [GROUPS, NAMES, UNITS],
        [GROUPS, JOINED],
        [["Project", "North plant"], ["Level loops"], GROUPS, JOINED],
        [["General", N, *GROUPS[2:]], ["Tag No.", "Loop type", *NAMES[2:]], UNITS],
        [[*HEADER[:5], "Valve", N, N, *HEADER[8:]], [*[N] * 5, *JOINED[5:8]]],
        [[*HEADER[:6], "Valve times (s)", N, *HEADER[8:]], [*[N] * 6, "Lag", "Dead time"]],
        [["Tag", "Kind", "ID", "Sensor", "Span", "Capacity", "Valve", "Valve", "Band", "Reset"],
         [N, N, "mm", "type", "mm", "m3/h", "lag (s)", "dead time (s)", "%", "time (min)"]],
        [["Loop", "Type", "Diameter, mm", "Sensor type", "Span in mm", "Capacity m3/h",
          "Valve lag / s", "Valve dead time\ns", "Band %", "Ti min"]],
        [["Tag", "Kind", "Inside diameter (mm)*", "Sensor type", "Span (mm) (Note 2)",
          "Capacity (m3/h)¹", "Lag (valve) (s)", "Valve delay [sec]", "Proportional band (PB) (%)",
          "Ti (min/rep)"]],
    ],
)  # fmt: skip
def test_headers_of_many_shapes(read, header, suffix):
    all_usual(read([*header, ROW, ROW], suffix=suffix), 2)


def test_a_group_covers_only_what_it_is_merged_over(read):
    rows = [[*GROUPS[:8], N, N], [*JOINED[:8], "Band (%)", "Reset time (min)"], ROW]
    all_usual(read(rows, merged=["A1:A2", "B1:B2", "D1:E1", "F1:H1"]), 1)


@BOTH
@pytest.mark.parametrize(
    ("group", "name"),
    [
        ("Valve", "Gain"),
        ("Process", "Gain"),
        ("Nozzle", "Length (mm)"),
        ("Valve", "Td (s)"),
        ("Slave", "Scan (s)"),
    ],
)
def test_a_word_under_another_group_is_not_the_usual_key(read, group, name, suffix):
    source = read([[*GROUPS, group], [*JOINED, name], [*ROW, 2]], suffix=suffix)
    assert f"stands under '{group}'" in refusal(source)


def test_three_rows_of_an_offices_own_words(read):
    groups = [*GROUPS[:8], "DCS tuning", N, N, "Control valve", "Process"]
    rows = [groups, [*NAMES, "Td", "Size", "Flow (nor.)"], [*UNITS, "s", "in", "m3/h"]]
    source = read([*rows, [*ROW, 4, 3, 36]])
    all_usual(source, 1)
    loop = source.entries[0].study()
    assert (loop.controller.derivative_time, loop.process.flow) == pytest.approx((4, 0.01))


def test_a_lone_group_is_told_from_a_title(read):
    boot = read([[N, N, "Boot"], HEADER, ROW], merged=["C1:D1"])
    assert "stands under 'Boot'" in refusal(boot)
    all_usual(read([[N, "Controller tuning"], [N, *HEADER], [N, *ROW]]), 1)
    all_usual(read([[N, N, "North plant"], HEADER, ROW], merged=["C1:J1"]), 1)


def test_only_a_vessel_that_is_said_to_be_vertical_may_list_its_length(read):
    source = read([[*HEADER, "Orientation", "T/T (mm)"], [*ROW, "V", 3000], [*ROW, N, 3000]])
    assert figures(source.entries[0]) == SI
    assert "vessel.length" in refusal(source, 1)


@BOTH
def test_a_later_row_of_units_or_header_rules_the_rows_below_it(read, suffix):
    other = [N, N, "m", N, "cm", "L/s", "min", N, "%", "s"]
    changed = row(C=1.2, E=100, F=100, G=0.2, J=600)
    rows = [GROUPS, NAMES, UNITS, ROW, other, changed, GROUPS, NAMES, changed]
    all_usual(read([*rows, [], HEADER[::-1], ROW[::-1]], suffix=suffix), 4)
    all_usual(read([HEADER, ROW, other, changed], suffix=suffix), 2)


def test_a_heading_and_a_row_of_units_must_agree(read):
    source = read([HEADER, [*UNITS[:6], "min"], ROW])
    assert "is in s by its heading, but in min" in refusal(source)


@BOTH
def test_banners_footnotes_and_totals_are_named_and_no_loops(read, suffix):
    rows = [HEADER, ["UNIT 21"], ROW, ["PRESSURE"], row(G="12*", H="1 (Note 1)"),
            ["Total", N, N, N, N, "=SUM(F3:F5)"], [N, N, "1. Lags are from vendor tests"],
            ["Prepared by", "AB", "2026-09-01"]]  # fmt: skip
    source = read(rows, suffix=suffix)
    all_usual(source, 2)
    assert all(f"{line} (" in notes(source) for line in (2, 4, 6, 7, 8))


@pytest.mark.parametrize("cells", [["LIC-7"], row(A="Drum", B=N), ["Drum", "levl"], row(G="=6*2")])
def test_an_unfinished_loop_is_no_banner(read, cells):
    source = read([HEADER, ROW, cells])
    assert [bool(entry.faults) for entry in source.entries] == [False, True]


def test_every_sheet_of_loops_is_read_and_the_others_are_named(read):
    bare = [[line[0], *line[2:]] for line in (HEADER, ROW)]
    sheets = {
        "Cover": [["Rev", "Date"], ["A", "2026-09-01"]],
        "North": [HEADER, ROW],
        "Level loops": bare,
        "South": bare,
        "Valves": [["Tag", "Cv", "DP (bar)", "Rangeability"], ["LV-1", 40, 2, 50]],
        "Old": [HEADER, ROW],
    }
    source = read(sheets, lambda page: setattr(page, "sheet_state", "hidden"))
    all_usual(source, 3)
    assert source.entries[2].place.endswith("sheet 'South', row 2")
    assert "not 'Cover', 'Valves' and 'Old' (hidden)" in notes(source)
    assert "by the tag a level loop" in notes(source)
    all_usual(read(sheets, sheet="old"), 1)


def test_office_columns_are_free_text(read):
    office = {"P&ID No.": "D-1", "Status": "IFC", "Area": 21, "Unit": "CDU", "ID": 7, "Rev.": "B",
              "Valve tag": "LV-1", "Line size (in)": 4, "Loop No": 101, "Fail action": "FC",
              "Checked by": "AB", "Fluid": "Crude", "Design pressure, barg": 10,
              "Temperature (C)": 40}  # fmt: skip
    source = read([[*office, *HEADER], [*office.values(), *ROW]])
    all_usual(source, 1)
    assert source.entries[0].tag == "LIC-1"
    assert source.entries[0].remarks == "; ".join(map(str, office.values()))


@pytest.mark.parametrize(("name", "cell"), [("Area", 7), ("ID", 1200)])
def test_a_size_with_no_unit_is_not_lost_as_free_text(read, name, cell):
    assert "needs a unit" in refusal(read([[*HEADER[:2], name, *HEADER[3:]], row(C=cell)]))


@pytest.mark.parametrize(
    ("name", "cell", "mend"),
    [("Response (s)", 4, '"Response=KEY"'), ("Plug", "EQ%", '"Plug=KEY"'),
     ("Valve slop", 1, "'valve.slope'"), ("Valve Cg", 1, "=KEY"), ("Stroke", 9, "=KEY"),
     ("DP (barg)", 9, "design pressure"), ("Colour", "red", '"Colour=note"')],
)  # fmt: skip
def test_what_may_be_a_setting_is_never_called_a_note(read, name, cell, mend):
    message = refusal(read([[*HEADER, name], [*ROW, cell]]))
    assert mend in message
    assert ("note" in message) == (name == "Colour")


def test_a_column_is_settled_without_editing_the_file(read):
    header = [*HEADER[:2], "Bore", *HEADER[3:6], "Response, s", "Wait (s)", *HEADER[8:], "Gain", N]
    columns = ["bore=diameter (mm)", "Response, s=valve.lag", "Wait=valve.dead_time", "Gain=note",
               "column 12=note"]  # fmt: skip
    all_usual(read([header, [*ROW, 3, 4]], columns=columns), 1)


def test_a_data_sheets_values_in_a_list(read):
    header = ["Tag", "ID (m)", "Sensor type", "LRV (mmH2O)", "URV (mmH2O)", "Density (kg/m3)",
              "Kv", "DP (bar)", "Characteristic", "Rangeability", "Normal flow (t/h)", "Kc",
              "Reset (repeats/min)", "LLL (%)", "HLL (%)"]  # fmt: skip
    ratio = datetime.timedelta(hours=30, minutes=1)  # what a spreadsheet makes of 30:1
    cells = ["21-LIC-101A", 2, "DP cell", -1000, 200, 800, 60, 2, "=%", ratio, 28.8, 2, 0.5, 20, 80]
    loop = (
        read([header, cells], lambda page: setattr(page["I2"], "data_type", "s")).entries[0].study()
    )
    valve, vessel = loop.valve, loop.vessel
    assert (valve.trim, valve.rangeability) == ("equal percentage", 30)
    found = loop.sensor.span, loop.process.flow, vessel.highest_level - vessel.lowest_level
    assert found == pytest.approx((1.5, 0.01, 0.9))
    assert (valve.specific_gravity, loop.controller.reset_rate) == pytest.approx(
        (0.8, 1 / 120), 1e-3
    )


@BOTH
def test_flows_under_one_heading_are_the_loads(read, suffix):
    header = [[*HEADER, "Flow", N, N], [N] * 10 + ["Min", "Normal", "Max"]]
    units = [N] * 10 + ["m3/h"] * 3
    source = read([*header, units, [*ROW, 60, 240, 300]], suffix=suffix)
    assert source.entries[0].study().process.loads == (0.25, 1, 1.25)


def beside(group, names, cells):
    """The usual row, with further columns under one heading."""
    rest = [N] * (len(names) - 1)
    return [[*HEADER, group, *rest], [N] * len(HEADER) + names, [*ROW, *cells]]


@pytest.mark.parametrize("names", [["Min.", "Nor.", "Max."], ["min", "norm", "max"]])
@pytest.mark.parametrize("group", ["Flow", "Flow rate"])
def test_the_minimum_case_is_not_minutes(read, group, names):
    source = read(beside(group, names, ["60 m3/h", "240 m3/h", "300 m3/h"]))
    assert source.entries[0].study().process.loads == (0.25, 1, 1.25)


def test_cases_in_brackets(read):
    header = [*HEADER, "Flow (min)", "Flow (normal)", "Flow (m3/h) (max)"]
    source = read([header, [*ROW, "60 m3/h", "240 m3/h", 300]])
    assert source.entries[0].study().process.loads == (0.25, 1, 1.25)


@pytest.mark.parametrize("group", ["Alarms", "Historian", "Trip settings"])
def test_what_has_no_part_in_control_is_free_text(read, group):
    source = read(beside(group, ["Deadband (%)", "Sample time (s)"], [2, 60]))
    study = source.entries[0].study()
    assert (study.valve.dead_band, study.controller.scan_time) == (0, 0)


@pytest.mark.parametrize(
    ("group", "names"),
    [
        ("Flow controller", ["Td (s)", "Scan (s)"]),
        ("Seal fluid", ["SG", "Notes"]),
        ("Required", ["Cv", "Notes"]),
        ("Positioner", ["Deadband (%)", "Notes"]),
    ],
)
def test_a_key_of_some_other_thing_is_not_taken_for_the_loops(read, group, names):
    assert f"stands under '{group}'" in refusal(read(beside(group, names, [2, 2])))


def test_a_key_under_an_unknown_group_is_named(read):
    source = read(beside("Plant test", ["Td (s)", "Scan (s)"], [2, 1]))
    assert "'Plant test Scan' is read as controller.scan_time" in notes(source)


@pytest.mark.parametrize("heading", ["Diameter (mm) (boot)", "Diameter (boot) (mm)"])
def test_a_word_in_brackets_is_not_dropped(read, heading):
    assert "boot" in refusal(read([[*HEADER[:2], heading, *HEADER[3:]], ROW]))


@pytest.mark.parametrize("cell", ["0...1.000", "0..1.000", "0 ... 1.000", "300...1.300"])
def test_a_range_with_dots_keeps_to_the_decimal_mark(read, cell):
    source = read([HEADER, row(E=cell)], suffix=".csv", decimal=",")
    assert source.entries[0].study().sensor.span == 1


def test_ditto_marks_off_and_a_kv_with_its_unit(read):
    header = [*HEADER[:5], "Kvs (m3/h)", *HEADER[6:], "DP (bar)", "Controller type"]
    first = [*row(F=100), 1, "Series"]
    source = read([header, first, [*row(A="LIC-2", F='"', G="-do-", J="OFF"), 1, "PID"]])
    one, two = (entry.study() for entry in source.entries)
    assert (one.controller.form, two.controller.form) == ("series", "ideal")
    assert (two.valve.kv, two.valve.lag, two.controller.has_reset) == ((100,), (12,), False)
    assert "ditto" in notes(source)


def test_a_column_that_explains_another_is_not_offered_as_a_note(read):
    assert "note" not in refusal(read([[*HEADER, "Gain type"], [*ROW, "PB"]]))


def test_equal_percent_that_a_workbook_holds_as_a_formula(read):
    source = read([[*HEADER, "Flow (m3/h)", "Trim"], [*ROW, 100, "=%"]])
    assert source.entries[0].study().valve.trim == "equal percentage"
