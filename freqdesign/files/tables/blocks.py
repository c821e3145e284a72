"""Every table in a file that people laid out: on several sheets, or one below another."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, zip_longest

from freqdesign.errors import InputError, quoted
from freqdesign.files.tables.delimited import text_grid
from freqdesign.files.tables.grid import HEAD_ROWS, Grid, Row, filled, is_comment
from freqdesign.files.tables.headings import (
    Words,
    amounts_in,
    header_at,
    is_units_row,
    with_minimum_spelled,
)
from freqdesign.files.tables.layout import Layout, bare_unit, name_and_unit
from freqdesign.files.tables.marks import filled_down, names_a_unit
from freqdesign.files.tables.reading import sheet_of
from freqdesign.files.tables.sheet import Sheet
from freqdesign.files.tables.workbook import opens_as_workbook, workbook_grids
from freqdesign.files.text import decode

#: A row with this many known headings is a header, wherever it stands.
_SURE = 3


@dataclass(frozen=True)
class Page:
    """The tables of a text file, or of one sheet. A sheet that was not read has none."""

    title: str
    tables: tuple[Sheet, ...] = ()
    hidden: bool = False
    has_header: bool = False


def read_pages(
    source: str, data: bytes, words: Words, *, sheet: str | None, largest_rows: int
) -> list[Page]:
    """The tables in a file's `data`. A new one starts at each header, and at each row of units."""
    if not opens_as_workbook(data):
        return [_page(source, text_grid(decode(data), largest_rows), words, largest_rows)]

    def wanted(head: list[Row]) -> bool:
        return any(words.count(cells) > 1 for _, cells in head)

    pages = []
    for grid in workbook_grids(io.BytesIO(data), sheet, largest_rows, wanted):
        try:
            pages.append(_page(source, grid, words, largest_rows))
        except InputError as error:
            raise InputError(f"sheet {quoted(grid.title)}: {error}") from None
    return pages


def _page(source: str, grid: Grid, words: Words, largest_rows: int) -> Page:
    rows = [(line, with_minimum_spelled(cells)) for line, cells in grid.rows if any(cells)]
    blocks = list(_blocks(rows, words))
    list(filled_down(chain.from_iterable(body for _, body in blocks)))
    tables = tuple(
        sheet_of(source, grid, _with_asides(layout), body, largest_rows)
        for layout, body in blocks
        if not all(is_comment(cells) for _, cells in body)
    )
    return Page(grid.title, tables, grid.hidden, bool(blocks))


def _blocks(rows: list[Row], words: Words) -> Iterator[tuple[Layout, list[Row]]]:
    headers = list(_headers(rows, words))
    ends = [*(first for first, _ in headers[1:]), len(rows)]
    before = None
    for (_, layout), end in zip(headers, ends, strict=False):
        body = rows[layout.start : end]
        layout = _repeated(layout, before) if before else layout
        start = 0
        for index, (_, cells) in enumerate(body):
            if is_units_row(cells):
                yield layout, body[start:index]
                layout, start = _in_units(layout, cells), index + 1
        yield layout, body[start:]
        before = layout


def _headers(rows: list[Row], words: Words) -> Iterator[tuple[int, Layout]]:
    counts = [
        words.count(cells) if n < HEAD_ROWS or 2 * amounts_in(cells) < filled(cells) else 0
        for n, (_, cells) in enumerate(rows)
    ]
    sure = [n for n, count in enumerate(counts) if count >= max(_SURE, amounts_in(rows[n][1]) + 1)]
    if not sure and any(counts[:HEAD_ROWS]):
        sure = [max(range(len(rows[:HEAD_ROWS])), key=lambda n: (counts[n], filled(rows[n][1])))]
    done = 0
    for index in sure:
        if index >= done:
            first, layout = header_at(rows, index, words)
            yield max(first, done), layout
            done = layout.start


def _repeated(layout: Layout, before: Layout) -> Layout:
    """A header that is printed again on a new page may leave out its groups and its units."""
    layout = replace(layout, start=0)
    if _headings(layout) != _headings(before):
        return layout
    return replace(
        layout, groups=layout.groups or before.groups, units=layout.units or before.units
    )


def _in_units(layout: Layout, units: Sequence[str]) -> Layout:
    """The same columns, with the units that a later row gives them."""
    assert layout.header is not None
    headings, kept = [], []
    for heading, old, new in zip_longest(_headings(layout), layout.units, units, fillvalue=""):
        given = bool(bare_unit(new))
        headings.append(name_and_unit(heading)[0] if given else heading)
        kept.append(new if given else old)
    return replace(layout, start=0, header=(layout.header[0], headings), units=kept)


def _with_asides(layout: Layout) -> Layout:
    """Above a row of units, the bracket in "Flow (normal)" is a part of the name."""
    assert layout.header is not None
    headings = [
        f"{heading} ({bare_unit(unit)})"
        if bare_unit(unit) and (aside := name_and_unit(heading)[1]) and not names_a_unit(aside)
        else heading
        for heading, unit in zip_longest(_headings(layout), layout.units, fillvalue="")
    ]
    return replace(layout, header=(layout.header[0], headings))


def _headings(layout: Layout) -> list[str]:
    return layout.header[1] if layout.header else []
