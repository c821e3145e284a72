"""A header that is known by its words, and may take several rows: groups, names and units."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

from freqdesign.files.tables.grid import Row, filled, is_comment
from freqdesign.files.tables.layout import Layout, bare_unit, is_unit, name_and_unit, under_header
from freqdesign.files.tables.marks import marks, names_a_unit

_AMOUNT = re.compile(r"[-+.]?\d(?!/[a-z])")
_FEW_WORDS = re.compile(r"[^\W\d]+(?: [^\W\d]+){0,2}")
_LATER_CASE = re.compile(r"(?i)(max(imum)?|nor(m|mal)?|nom(inal)?|oper(ating)?)\.?")
_MOST_ROWS = 3


@dataclass(frozen=True)
class Words:
    """Tells whether text is the heading of a known column, or of a group of columns."""

    is_heading: Callable[[str], bool]
    is_group: Callable[[str], bool] = lambda _: False

    def count(self, cells: list[str]) -> int:
        """How many cells of a row are known headings."""
        if is_comment(cells):
            return 0
        return sum(self.is_heading(cell) for cell in cells if cell and not _AMOUNT.match(cell))


def amounts_in(cells: list[str]) -> int:
    """How many cells start with a number."""
    return sum(bool(_AMOUNT.match(cell)) for cell in cells)


def with_minimum_spelled(cells: list[str]) -> list[str]:
    """Just before "Max" or "Normal", "min" is a case and no unit of time."""
    for place, cell in enumerate(cells[:-1]):
        if cell.lower() in ("min", "min.") and _LATER_CASE.fullmatch(cells[place + 1]):
            cells = [*cells[:place], "Minimum", *cells[place + 1 :]]
    return cells


def is_units_row(cells: list[str]) -> bool:
    """Whether a row among the data holds units in place of values."""
    if amounts_in(cells) or is_comment(cells):
        return False
    known = sum(names_a_unit(bare_unit(cell)) for cell in cells[1:] if bare_unit(cell))
    return bool(known) and 2 * known >= sum(bool(bare_unit(cell)) for cell in cells[1:])


def header_at(rows: Sequence[Row], index: int, words: Words) -> tuple[int, Layout]:
    """The index of the first row of the header that row `index` is in, and its layout."""
    first = last = index
    while last + 1 < min(len(rows), index + _MOST_ROWS) and _continues(
        rows[last][1], rows[last + 1][1], words
    ):
        last += 1
    while first > max(0, last + 1 - _MOST_ROWS) and _groups(rows[first - 1], rows[first], words):
        first -= 1
    layout = under_header(rows, last)
    if first == last:
        return first, layout
    stack = [cells for _, cells in rows[first : last + 1]]
    spread = [*map(_spread, stack, stack[1:]), stack[-1]]
    columns = [_joined(parts, words) for parts in zip_longest(*spread, fillvalue="")]
    groups, names = map(list, zip(*columns, strict=True))
    header = rows[last][0], names
    return first, replace(layout, header=header, groups=groups, height=len(stack))


def _spread(upper: list[str], lower: list[str]) -> list[str]:
    """A group covers the columns that it is merged over, or else those up to the next group."""
    spread, group, reach = [], "", 0.0
    for column, (above, below) in enumerate(zip_longest(upper, lower, fillvalue="")):
        if above:
            group = above
            reach = column + (marks(above).across or (float("inf") if below else 0))
        spread.append(above or (group if column <= reach and below else ""))
    return spread


def _joined(parts: Sequence[str], words: Words) -> tuple[str, str]:
    """A column's group and its heading, from the cells that are above one another."""
    *groups, name = [part for part in dict.fromkeys(parts) if part] or [""]
    if groups and not bare_unit(name) and not name.lower().startswith("unit"):
        name = groups.pop()
    elif groups and is_unit(name) and not _names_a_column(groups[-1], name, words):
        name = f"{groups.pop()} ({bare_unit(name)})"
    return " ".join(" ".join(groups).split()), name


def _names_a_column(group: str, name: str, words: Words) -> bool:
    """Whether a word such as Ms or Min is a heading here, though it could be a unit."""
    under_a_group = words.is_group(group) and words.is_heading(name)
    return under_a_group or words.is_heading(_together(group, name))


def _continues(upper: list[str], lower: list[str], words: Words) -> bool:
    """Whether the lower row holds the rest of the headings, and so is no data."""
    if amounts_in(lower) or is_comment(lower):
        return False
    pairs = [pair for pair in zip_longest(_spread(upper, lower), lower, fillvalue="") if pair[1]]
    joined = [bool(above) and words.is_heading(_together(above, below)) for above, below in pairs]
    alone = [words.is_heading(below) and not is_unit(below) for _, below in pairs]
    grouped = any(words.is_group(above) for above, _ in pairs)
    if lower != upper and (any(joined) or sum(alone) > (0 if grouped else 2)):
        return True
    return _divides_a_heading(upper, lower)


def _divides_a_heading(upper: list[str], lower: list[str]) -> bool:
    """Whether a row with no tag has words under a heading and under the gap to the right of it."""
    pairs = [*zip_longest(upper, lower, fillvalue="")]
    if next((below for above, below in pairs if above), "tag"):
        return False
    return any(
        all(pair) and not above and below and not is_unit(below)
        for pair, (above, below) in pairwise(pairs)
    )


def _groups(above: Row, below: Row, words: Words) -> bool:
    """Whether the row above the headings groups them, and so is no title."""
    (upper_line, upper), (lower_line, lower) = above, below
    if upper_line + 1 < lower_line or is_comment(upper) or 2 * amounts_in(upper) >= filled(upper):
        return False
    pairs = [pair for pair in zip_longest(upper, lower, fillvalue="") if pair[0]]
    if any(not name and words.is_heading(group) for group, name in pairs):
        return True
    at_the_edge = any(upper[: next(n for n, name in enumerate(lower) if name) + 1])
    if filled(upper) == 1 and at_the_edge:
        return False
    # A title starts at the table's edge, or runs across most of it.
    narrow = len(pairs) > 1 or 0 < marks(pairs[0][0]).across < filled(lower) / 2 - 1
    if narrow and not at_the_edge and all(_FEW_WORDS.fullmatch(group) for group, _ in pairs):
        return True
    return any(
        words.is_group(group) or words.is_heading(_together(group, name)) for group, name in pairs
    )


def _together(group: str, name: str) -> str:
    """The two as one heading; nothing if the lower is only a unit."""
    if not bare_unit(name) or (is_unit(name) and name not in ("Min", "MIN", "Min.", "MIN.", "Ms")):
        return ""
    return f"{name_and_unit(group)[0]} {name}"
