"""What a workbook shows beside a cell's value: merging, a unit in its format, striking, hiding."""

import math
from collections.abc import Iterable, Iterator, Sequence

from freqdesign.errors import InputError, quoted
from freqdesign.files.tables.grid import Grid, Row, kind_of
from freqdesign.formatting import listed
from freqdesign.units.spelling import UnknownUnitError, read_unit

_MOST_NAMED = 12


class Marked(str):
    """The text of a workbook's cell that holds more than its text says."""

    #: A number that was typed as text, so that its point may mark thousands.
    typed = False
    #: What its number format writes before and after it.
    prefix = suffix = ""
    struck = False
    partly_struck = False
    #: A formula whose result is not stored. The text is the formula.
    uncalculated = False
    #: The further rows and columns that it is merged over.
    down = across = 0


_PLAIN = Marked()


def marks(cell: str) -> Marked:
    """A cell's marks; any plain text has none."""
    return cell if isinstance(cell, Marked) else _PLAIN


def marked(text: str, **more: object) -> Marked:
    """The text with further marks."""
    cell = Marked(text)
    vars(cell).update(vars(marks(text)), **more)
    return cell


def filled_down(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows, changed in place so that a merged cell is in each row that it covers."""
    covering: dict[int, tuple[int, str]] = {}
    for line, cells in rows:
        for column, cell in enumerate(cells):
            if isinstance(cell, Marked) and cell.down:
                covering[column] = line + cell.down, cell
        covering = {column: held for column, held in covering.items() if held[0] >= line}
        for column, (_, cell) in covering.items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = cell
        yield line, cells


def names_a_unit(text: str) -> bool:
    """Whether text is in the vocabulary of units, even if it is one of the ambiguous words."""
    try:
        return len(text) < 40 and bool(read_unit(text).words)
    except InputError as error:
        return not isinstance(error, UnknownUnitError)


def same_unit(one: str, other: str) -> bool:
    """Whether two spellings may be of one unit, as s and sec are, or bar and barg."""
    try:
        a, b = read_unit(one), read_unit(other)
    except InputError:
        return one == other
    zeros_differ = a.datum and b.datum and a.datum != b.datum
    return a.powers == b.powers and math.isclose(a.scale, b.scale) and not zeros_differ


def with_shown_units(cells: tuple[str, ...], unit: str) -> tuple[tuple[str, ...], str]:
    """A column's cells and unit. A unit in a number's format counts as typed after the number."""
    shown = {marks(cell).suffix for cell in cells if kind_of(cell) == "number"}
    known = set(filter(names_a_unit, shown))
    if not unit and len(shown) == 1 and known:
        return cells, known.pop()
    others = {each for each in known if not (unit and same_unit(each, unit))}
    return tuple(
        marked(f"{cell} {marks(cell).suffix}", **vars(cell))
        if marks(cell).suffix in others
        else cell
        for cell in cells
    ), unit


def notes_on(grid: Grid, lines: Sequence[int], columns: Sequence[Sequence[str]]) -> Iterator[str]:
    """What was read although a person who looks at the sheet might leave it out."""
    from openpyxl.utils import get_column_letter

    letters = [get_column_letter(index + 1) for index in range(len(columns))]
    struck_rows, struck_cells = [], []
    for line, cells in zip(lines, zip(*columns, strict=True), strict=True):
        struck = [n for n, cell in enumerate(cells) if marks(cell).struck]
        if 2 * len(struck) > sum(map(bool, cells)):
            struck_rows.append(line)
        else:
            struck_cells += [f"{letters[n]}{line}" for n in struck]
    hidden = [
        letters[n] for n, cells in enumerate(columns) if n in grid.hidden_columns and any(cells)
    ]
    yield _read_anyway("Row", [line for line in lines if line in grid.hidden_rows], "hidden")
    yield _read_anyway("Column", hidden, "hidden")
    yield _read_anyway("Row", struck_rows, "struck out")
    yield _read_anyway("Cell", struck_cells, "struck out")
    for letter, column in zip(letters, columns, strict=True):
        for suffix in sorted({marks(cell).suffix for cell in column})[:_MOST_NAMED]:
            if any(map(str.isalpha, suffix)) and not names_a_unit(suffix):
                yield (
                    f"Column {letter} shows {quoted(suffix)} after a number; that is no known "
                    "unit, and was not read."
                )
        for prefix in sorted({marks(cell).prefix for cell in column} - {""})[:_MOST_NAMED]:
            yield f"Column {letter} shows {quoted(prefix)} before a number; that was not read."


def some_of(places: Sequence[object]) -> str:
    """Rows, columns or cells for a message, cut short if they are many."""
    rest = [f"{len(places) - _MOST_NAMED:,} more"] if len(places) > _MOST_NAMED else []
    return listed([*map(str, places[:_MOST_NAMED]), *rest])


def _read_anyway(noun: str, places: Sequence[object], state: str) -> str:
    if len(places) > 1:
        return f"{noun}s {some_of(places)} are {state}, but were read."
    return f"{noun} {places[0]} is {state}, but was read." if places else ""
