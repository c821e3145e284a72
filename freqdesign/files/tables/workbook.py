"""The cells of an xlsx workbook as text."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from freqdesign.errors import InputError, quoted, suggestion
from freqdesign.files.tables.grid import (
    HEAD_ROWS,
    LARGEST_CELLS,
    Grid,
    Row,
    filled,
    kind_of,
    too_many,
)
from freqdesign.files.tables.marks import marked, marks, names_a_unit
from freqdesign.files.tables.number_format import around_number, codes_of, section_for
from freqdesign.files.tables.sheet_xml import SheetLooks, sheet_looks

_LARGEST_UNPACKED = 500_000_000
_LAST_ROW = 1_048_576
_FIRST_YEAR = 1910  # a date before this is a count of days from zero
UNCALCULATED = (
    "holds a formula whose result is not stored; "
    "open the workbook in a spreadsheet program and save it again"
)
_SAVE_AS = "save it as .xlsx or CSV"


def is_workbook(path: str) -> bool:
    """Whether a file begins as a zip archive does, whatever its name."""
    try:
        with open(path, "rb") as file:
            return opens_as_workbook(file.read(4))
    except OSError:
        return False  # the text reader says why


def opens_as_workbook(data: bytes) -> bool:
    """Whether these first bytes are those of a zip archive."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"this is an old .xls workbook, or one with a password; {_SAVE_AS}")
    return data.startswith(b"PK\x03\x04")


def workbook_grid(path: str, sheet: str | int | None, largest_rows: int) -> tuple[Grid, str]:
    """The rows of one sheet, and a note if that sheet was picked from several."""
    from openpyxl.utils import get_column_letter

    with _as_damage(), open(path, "rb") as file:
        _check_archive(file)
        page, note = _page(_opened(file, values=True), sheet)
        rows, looks = _read(file, page, largest_rows)
    for line, cells in rows:
        for column, cell in enumerate(cells, 1):
            if marks(cell).uncalculated:
                raise InputError(f"cell {get_column_letter(column)}{line} {UNCALCULATED}")
    return _grid(page, rows, looks), note


def workbook_grids(
    file: IO[bytes], sheet: str | None, largest_rows: int, wanted: Callable[[list[Row]], bool]
) -> list[Grid]:
    """The named sheet, or else all. One that is not `wanted` by its first rows is left empty."""
    with _as_damage():
        _check_archive(file)
        book = _opened(file, values=True)
        if sheet is not None:
            page = _page(book, sheet)[0]
            return [_grid(page, *_read(file, page, largest_rows))]
        return [
            _grid(page, *_read(file, page, largest_rows))
            if page.sheet_state == "visible" and wanted(head)
            else _grid(page, [], SheetLooks())
            for page in book.worksheets
            if (head := _head(page))
        ]


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError, ImportError):
        raise
    except Exception:  # openpyxl has no exception of its own for a damaged file
        raise InputError(f"the workbook is damaged; open it and {_SAVE_AS}") from None


def _grid(page: Any, rows: list[Row], looks: SheetLooks) -> Grid:
    hidden = page.sheet_state != "visible"
    return Grid(iter(rows), "workbook", page.title, hidden, looks.hidden_rows, looks.hidden_columns)


def _read(file: IO[bytes], page: Any, largest_rows: int) -> tuple[list[Row], SheetLooks]:
    from openpyxl.utils import range_boundaries

    rows, valueless = _rows(page, largest_rows)
    by_line = dict(rows)
    if valueless:
        for line, column, formula in _formulas(_opened(file, values=False)[page.title], valueless):
            cells = by_line.setdefault(line, [])
            cells += [""] * (column - len(cells))
            cells[column - 1] = marked(formula, uncalculated=formula != "=%")  # that is a trim
    with page._get_source() as source:
        looks = sheet_looks(source)

    def mark(line: int, column: int, **more: object) -> None:
        if any((cells := by_line.get(line, []))[column - 1 : column]):
            cells[column - 1] = marked(cells[column - 1], **more)

    for left, top, right, bottom in map(range_boundaries, looks.merged):
        if left and top and right and bottom:
            mark(top, left, down=bottom - top, across=right - left)
    for left, top, _, _ in map(range_boundaries, looks.partly_struck):
        mark(top or 0, left or 0, struck=True, partly_struck=True)
    return sorted(by_line.items()), looks


def _check_archive(file: IO[bytes]) -> None:
    with zipfile.ZipFile(file) as archive:
        parts = {part.filename: part.file_size for part in archive.infolist()}
    if "content.xml" in parts:
        raise InputError(f"this is an OpenDocument file (.ods); {_SAVE_AS}")
    if not any(name.startswith("xl/") and name.endswith("workbook.xml") for name in parts):
        raise InputError(f"this archive is not an .xlsx workbook; unpack it, or {_SAVE_AS}")
    if sum(parts.values()) > _LARGEST_UNPACKED:
        raise too_many("bytes when unpacked", _LARGEST_UNPACKED)


def _opened(file: IO[bytes], *, values: bool) -> Any:
    from openpyxl import load_workbook

    # Given an open file, openpyxl does not judge it by its name.
    return load_workbook(file, read_only=True, data_only=values, keep_links=False, rich_text=True)


def _page(book: Any, sheet: str | int | None) -> tuple[Any, str]:
    pages = book.worksheets
    if sheet is not None:
        wanted = str(sheet).strip().casefold()
        found = [page for page in pages if page.title.strip().casefold() == wanted]
        found += [page for number, page in enumerate(pages, 1) if str(number) == wanted]
        if not found:
            hint = suggestion(str(sheet), [page.title for page in pages])
            raise InputError(f"there is no sheet {quoted(sheet)}; {hint}")
        return found[0], ""
    visible = [page for page in pages if page.sheet_state == "visible"]
    heights = [(page, height) for page in visible if (height := _table_height(page))]
    # A cover sheet of notes often comes before the table.
    page = next((page for page, height in heights if height > 1), (visible or pages)[0])
    others = ", ".join(quoted(other.title) for other, _ in heights if other is not page)
    return page, f"Read the sheet {quoted(page.title)}, not {others}." if others else ""


def _table_height(page: Any) -> int:
    """The number of rows near the top that have two cells or more."""
    return sum(filled(cells) > 1 for _, cells in _head(page))


def _head(page: Any) -> list[Row]:
    page.reset_dimensions()
    rows = enumerate(islice(page.iter_rows(), HEAD_ROWS), 1)
    return [(number, cells) for number, row in rows if any(cells := list(map(_text, row)))]


def _rows(page: Any, largest_rows: int) -> tuple[list[Row], set[tuple[int, int]]]:
    """The rows, and the places of cells that are stored without a value."""
    page.reset_dimensions()  # some programs store a wrong size
    rows: list[Row] = []
    valueless: set[tuple[int, int]] = set()
    count = 0
    for number, row in enumerate(islice(page.iter_rows(), _LAST_ROW), 1):
        cells = list(map(_cell, row))
        if "" in cells:
            valueless.update((number, cell.column) for cell in row if _is_valueless(cell))
        if any(cells):
            rows.append((number, cells))
        if len(rows) > largest_rows + HEAD_ROWS:
            raise too_many("rows", largest_rows)
        if (count := count + len(cells)) > LARGEST_CELLS:
            raise too_many("cells", LARGEST_CELLS)
    return rows, valueless


def _is_valueless(cell: Any) -> bool:
    # A formula whose result is empty text has another type, and a gap has no column.
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "column")


def _formulas(page: Any, places: set[tuple[int, int]]) -> Iterator[tuple[int, int, str]]:
    page.reset_dimensions()
    for row in islice(page.iter_rows(), max(places)[0]):
        for cell in row:
            if cell.data_type == "f" and (cell.row, cell.column) in places:
                yield cell.row, cell.column, cell.value if isinstance(cell.value, str) else "="


def _cell(cell: Any) -> str:
    """A cell's text, with its marks."""
    text, value = _text(cell), cell.value
    if not text:
        return text
    runs = value if isinstance(value, list) else ()  # text in several fonts
    if any(getattr(getattr(run, "font", None), "strike", False) for run in runs):
        text = marked(text, struck=True, partly_struck=True)
    if isinstance(value, str | list) and "." in text and kind_of(text) == "number":
        text = marked(text, typed=True)
    if not cell.has_style:
        return text
    if cell.data_type == "n" and not text.endswith("%"):
        prefix, suffix, thousands = around_number(cell.number_format or "", value)
        if thousands and (not suffix or names_a_unit(suffix)):
            text = f"{value / 1000**thousands:.15g}"
        text = marked(text, prefix=prefix, suffix=suffix) if prefix or suffix else text
    return marked(text, struck=True) if cell.font.strike else text


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        style = cell.number_format or ""
        if "%" in style and "%" in codes_of(section_for(style, value)):
            return f"{100 * value:.15g} %"
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.datetime) and value.year < _FIRST_YEAR:
        value = _elapsed(cell) or value
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).strip()


def _elapsed(cell: Any) -> datetime.timedelta | None:
    """A cell shown as h:mm:ss comes as a date once it passes 24 hours."""
    if re.search("[dy]", codes_of(cell.number_format), re.I):
        return None
    elapsed: datetime.timedelta = cell.value - cell.parent.parent.epoch
    # Spreadsheets count a 29 February 1900, which never was.
    return elapsed - datetime.timedelta(days=cell.value < datetime.datetime(1900, 3, 1))
