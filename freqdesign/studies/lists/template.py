"""A workbook to fill in: a sheet for each kind of study, made from the descriptions of its keys."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any, BinaryIO

from pydantic.fields import FieldInfo

from freqdesign import units
from freqdesign.files.toml import parse_toml
from freqdesign.schema.documentation import default_text, value_text
from freqdesign.schema.fields import choices_of, measure_of
from freqdesign.schema.vocabulary import words_for
from freqdesign.studies.data_sheet.reading import fields_of, keys_of
from freqdesign.studies.loading import BY_KIND
from freqdesign.studies.starters import starter_text
from freqdesign.studies.study import flattened

_FIRST_ROW, _LAST_ROW = 4, 1000
_FACE = "Calibri"
_ORDER = ("", "vessel", "inflow", "fluid", "process", "sensor", "valve", "controller", "require")
#: In sight beside those that a kind's starter uses. The others are folded away.
_EVERYDAY = {
    *("vessel.shape", "vessel.diameter", "vessel.length", "vessel.lowest_level"),
    *("vessel.highest_level", "vessel.volume", "fluid.density", "fluid.molar_mass"),
    *("fluid.temperature", "process.flow", "process.lag", "sensor.span", "sensor.lag", "valve.cv"),
    *("valve.capacity", "valve.pressure_drop", "valve.trim", "valve.lag", "valve.dead_time"),
    *("controller.band", "controller.gain", "controller.reset_time", "controller.derivative_time"),
    *("require.mp", "require.ms", "require.phase_margin"),
}
_GUIDE = (
    "Fill in a row for each loop, on the sheet of its kind. Row 4 of each sheet is an example.",
    "Point at a heading to read what its column holds. An empty cell leaves its key out.",
    "Row 3 has the units. Change one there, or type a unit after a number, as in 14 in.",
    "Where row 3 is empty and the value has a unit, type the unit after the number.",
    "A tolerance is typed as 5 ± 30 % or as 4 to 6, and a list as 2; 0.5.",
    "Leave out the band or the vessel's size, and it is solved for.",
    "Less common columns are folded away: press + above the sheet to see them.",
    "To check the loops: freqdesign check loops.xlsx --report loops.html",
)


@dataclass(frozen=True)
class _Column:
    group: str
    name: str
    unit: str = ""
    note: str = ""
    choices: tuple[str, ...] = ()
    example: str | float | None = None
    folded: bool = False


def write_template(file: BinaryIO, system: units.UnitSystem) -> None:
    """Write the workbook, with the units of this `system` in its third rows."""
    from openpyxl import Workbook

    book: Any = Workbook()
    book.active.title = "How to use"
    book.active.column_dimensions["A"].width = 100
    for line in _GUIDE:
        book.active.append([line])
    for kind in BY_KIND:
        page, columns = book.create_sheet(kind.capitalize()), list(_columns(kind, system))
        for number, column in enumerate(columns, 1):
            _write_column(page, number, column)
        _style_groups(page, columns)
        page.freeze_panes = f"B{_FIRST_ROW}"
    book.save(file)


def _columns(kind: str, system: units.UnitSystem) -> Iterator[_Column]:
    example = dict(flattened(parse_toml(starter_text(kind))))
    yield _Column("Loop", "Tag", note="The loop's name.", example=example["tag"])
    yield _Column("Loop", "Notes", note="Free text, copied to the results.", example="An example")
    variants: dict[str, list[FieldInfo]] = {}
    for key, field in [*fields_of(BY_KIND[kind]), *keys_of(BY_KIND[kind]).items()]:
        variants.setdefault(key, []).append(field)

    def folded(key: str) -> bool:
        return key not in example and key not in _EVERYDAY

    def place(key: str) -> tuple[int, str, bool]:
        section = key.rpartition(".")[0]
        return _ORDER.index(section) if section in _ORDER[1:] else len(_ORDER), section, folded(key)

    for key in sorted(
        variants.keys() - {"format", "tag", "kind"},
        key=lambda key: (place(key), [*variants].index(key)),
    ):
        section, _, name = key.rpartition(".")
        field, unit = variants[key][-1], _unit(key, variants[key][-1], system)
        choices = [choice for each in variants[key] for choice in choices_of(each)]
        yield _Column(
            section.replace(".", " ").capitalize() or "General",
            name.replace("_", " ").capitalize(),
            unit,
            _note(key, field, choices),
            ("true", "false") if isinstance(field.default, bool) else tuple(dict.fromkeys(choices)),
            _example(example.get(key), field, unit),
            folded(key),
        )


def _unit(key: str, field: FieldInfo, system: units.UnitSystem) -> str:
    measure = measure_of(field)
    if not measure or measure.varies:
        return ""
    if key.endswith(("reset_time", "integral_time", "derivative_time", "hold_up", "period")):
        return "min"
    own = {
        units.PRESSURE: ("psig", "barg"),
        units.ANGLE: ("deg", "deg"),
        units.RATE: ("1/min", "1/min"),
    }
    usual = measure.dimension.us_unit, measure.dimension.metric_unit
    return own.get(measure.dimension, usual)[system == "si"]


def _note(key: str, field: FieldInfo, choices: list[str]) -> str:
    lines = [f"{field.description}.", f"Key: {key}"]
    if not choices and value_text(field) != "text":
        lines.append(f"Takes: {value_text(field)}")
    if (default := default_text(field)) and not key.endswith(".type"):
        lines.append(f"If empty: {default}")
    if others := words_for(key):
        lines.append(f"Also called: {', '.join(others[:4])}")
    return "\n".join(lines).replace("`", "")


def _example(value: Any, field: FieldInfo, unit: str) -> str | float | None:
    """A starter's value, as a plain number in its column's unit if it has one."""
    measure = measure_of(field)
    if isinstance(value, list):
        return "; ".join(str(_example(item, field, unit)) for item in value)
    if not (unit and measure and isinstance(value, str)):
        return str(value).lower() if isinstance(value, bool) else value
    si, zero, one = (
        units.to_si(text, measure.dimension) for text in (value, f"0 {unit}", f"1 {unit}")
    )
    return float(f"{(si - zero) / (one - zero):.4g}")


def _write_column(page: Any, number: int, column: _Column) -> None:
    from openpyxl.comments import Comment
    from openpyxl.styles import Alignment, Border, Font, Side
    from openpyxl.worksheet.datavalidation import DataValidation

    heading, unit = page.cell(2, number, column.name), page.cell(3, number, column.unit or None)
    heading.font, unit.font = Font(_FACE, 11, bold=True), Font(_FACE, 11, italic=True)
    heading.alignment = unit.alignment = Alignment("center", "center", wrap_text=True)
    heading.comment = Comment(column.note, "freqdesign", height=160, width=340)
    unit.border = Border(bottom=Side("thin"))
    page.cell(_FIRST_ROW, number, column.example).alignment = Alignment("center")
    letter = heading.column_letter
    shape = page.column_dimensions[letter]
    shape.width = (
        24
        if column.name == "Notes"
        else max(13, *(len(each) + 3 for each in ("", *column.choices)))
    )
    shape.hidden, shape.outline_level = column.folded, int(column.folded)
    if column.choices and "," not in column.choices:
        menu = DataValidation("list", f'"{",".join(column.choices)}"', allow_blank=True)
        menu.add(f"{letter}{_FIRST_ROW}:{letter}{_LAST_ROW}")
        page.add_data_validation(menu)


def _style_groups(page: Any, columns: list[_Column]) -> None:
    from openpyxl.styles import Font, PatternFill

    first = 1
    for count, (group, members) in enumerate(groupby(column.group for column in columns)):
        last = first + len(list(members)) - 1
        page.cell(1, first, group).font = Font(_FACE, 12, bold=True)
        fill = PatternFill("solid", fgColor=("DDEBF7", "F2F2F2")[count % 2])
        for row in page.iter_rows(1, _FIRST_ROW - 1, first, last):
            for cell in row:
                cell.fill = fill
        page.merge_cells(start_row=1, end_row=1, start_column=first, end_column=last)
        first = last + 1
    page.row_dimensions[2].height = 48
