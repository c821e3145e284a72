"""Where each tag's samples are: in a column, beside its own times, or in rows of a long export."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from freqdesign.errors import InputError, quoted, suggestion
from freqdesign.files.records.times import form_of
from freqdesign.files.tables.grid import kind_of
from freqdesign.files.tables.layout import bare_unit, is_unit, key_of, name_and_unit
from freqdesign.files.tables.sheet import Sheet
from freqdesign.units import split_number

Selector = str | int

_TAG = re.compile(r"(tag|var|variable|point|item|signal|channel|sensor)(name|id|index)?|name|field")
_VALUE = re.compile(r"(tag|var|point|item)?(value|val)|(mess)?wert|valeur|valor|reading")
_UNIT = re.compile(r"(eng|engineering)?units?|uom|eu|einheit")
_QUALITY = re.compile(r"(data|opc)?quality|status|validity")
_TIME_WORD = re.compile(r"time|zeit|stamp|sec|^t$|^x_value$", re.IGNORECASE)
_TIME_UNITS = ("ms", "s", "sec", "min", "h")


@dataclass(frozen=True)
class Tag:
    """One signal: a column of `table`, and its columns of times (none, given an interval)."""

    table: Sheet
    column: int
    clock: list[int]
    notes: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """The signal as a message names it."""
        return self.table.label(self.column)


def find_tags(table: Sheet, selectors: list[Selector], clock: list[int]) -> list[Tag]:
    """The signal that each selector names. Those of a wide table share one `Sheet`."""
    stacked = [_stacked_tag(table, selector, clock) for selector in selectors]
    wide = [table.column(one) for one, tag in zip(selectors, stacked, strict=True) if not tag]
    _refuse_mixed_tags(table, wide)
    clocks = [_own_clock(table, index, clock) for index in wide]
    table = _with_cell_units(table, [*wide, *(index for own in clocks for index in own)])
    if len({tuple(table.cells[index] for index in own) for own in [clock, *clocks]}) == 1:
        clocks = [clock] * len(wide)
    columns = (
        Tag(table, index, own, tuple(_on_its_times(table, index, own, clock)))
        for index, own in zip(wide, clocks, strict=True)
    )
    return [tag or next(columns) for tag in stacked]


def _on_its_times(table: Sheet, index: int, own: list[int], named: list[int]) -> Iterator[str]:
    """Says so where a column has times of its own, or may have."""
    label, before = table.label(index), index - 1
    if own != named:
        yield f"Took the times of {label} from column {own[-1] + 1}, which goes with it."
    elif named and before > named[-1] + 1 and _may_be_times(table, before, named[-1]):
        yield (
            f"Took the times of {label} from {table.label(named[-1])}. If they are in "
            f"{table.label(before)}, head both columns of times alike, as 'time'."
        )


def _may_be_times(table: Sheet, index: int, named: int) -> bool:
    """Other rising numbers, under a heading that sounds like time."""
    heading = _words(table.names[index])
    timely = any(map(_TIME_WORD.search, heading)) or table.units[index] in _TIME_UNITS
    if not timely or form_of(table, index) != "number" or table.cells[index] == table.cells[named]:
        return False
    with suppress(InputError):
        numbers = table.numbers(index)
        return bool((np.diff(numbers[np.isfinite(numbers)]) > 0).all())
    return False


def _with_cell_units(table: Sheet, columns: list[int]) -> Sheet:
    """The table with a unit for each of these columns whose numbers all carry the same one."""
    units = list(table.units)
    for index in set(columns):
        found = set()
        for cell in table.sample(index):
            with suppress(InputError):
                found.add(split_number(cell)[1])
        if not units[index] and len(found) == 1 and is_unit(unit := found.pop()):
            units[index] = unit
    return replace(table, units=tuple(units))


def _called(table: Sheet, pattern: re.Pattern[str]) -> list[int]:
    return [index for index, name in enumerate(table.names) if pattern.fullmatch(key_of(name))]


def _own_clock(table: Sheet, index: int, clock: list[int]) -> list[int]:
    """The times that go with a column, in a table that has times for each tag."""
    if not clock or index in clock:
        return clock
    named, form = clock[-1], form_of(table, clock[-1])
    others = (each for each in range(len(table.names)) if each not in (index, *clock))
    clocks = sorted([named, *(each for each in others if _is_clock(table, each, named, form))])
    # Neighbours, such as local time and UTC, are one clock told in two ways.
    if len(clocks) == clocks[-1] - clocks[0] + 1:
        return clock
    tag = _words(table.names[index])
    titled = [each for each in clocks if tag and tag < _words(table.names[each])]
    left = [each for each in clocks if each < index]
    values_first = clocks[0] == 1 and clocks == list(range(1, len(table.names), 2))
    if len(titled) == 1:
        own = titled[0]
    elif values_first:
        own = index + 1
    else:
        own = left[-1] if left else named
    beside = all(each in clocks for each in range(min(own, named), max(own, named)))
    return clock if beside else [own]


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", name.casefold()))


def _is_clock(table: Sheet, index: int, named: int, form: str) -> bool:
    """Plain numbers pass for times only under a heading like that of the times named."""
    if form != "number":
        # A stamp that stands for many rows, such as a batch's start, is not their time.
        cells = [cell for cell in table.cells[index] if cell]
        moving = form == "date" or 10 * len(set(cells)) > len(cells)
        return form_of(table, index) == form and moving
    if not all(_TIME_WORD.search(table.names[each]) for each in (index, named)):
        return False
    return _without_tag(table, index) == _without_tag(table, named)


def _without_tag(table: Sheet, index: int) -> str:
    """A heading such as "OP time" or "time_2", less its number and its neighbours' names."""
    name = key_of(table.names[index])
    for neighbour in table.names[index + 1 : index + 2] + table.names[max(index - 1, 0) : index]:
        if neighbour and key_of(neighbour) in name:
            name = name.replace(key_of(neighbour), "", 1)
            break
    return re.sub(r"[\W\d]+", "", name)


def _stacked_tag(table: Sheet, selector: Selector, clock: list[int]) -> Tag | None:
    """The rows of a long export that a selector names, as a table with that tag for a heading."""
    if not isinstance(selector, str) or not (found := _tag_column(table, selector)):
        return None
    column, name = found
    if not clock:
        raise InputError(f"{quoted(name)} is a tag of a long export; name its column of times")
    value = _value_column(table, column, clock)
    part = _rows_of(table, [row for row, cell in enumerate(table.cells[column]) if cell == name])
    names, units, cells = list(part.names), list(part.units), list(part.cells)
    names[value], unit = name_and_unit(name)
    units[value] = _stacked_unit(part, name) or unit or units[value]
    notes = [f"Took {quoted(name)} from its rows in {table.label(value)}."]
    for index in _called(part, _QUALITY):
        marked = zip(cells[value], cells[index], strict=True)
        cells[value] = tuple(mark if key_of(mark)[:3] == "bad" else cell for cell, mark in marked)
        if len(marks := {mark for mark in cells[index] if key_of(mark)[:3] != "bad"}) > 1:
            shown = ", ".join(quoted(mark, 20) for mark in sorted(marks)[:4])
            notes.append(f"Rows of {quoted(name)} with {part.names[index]} {shown} were all kept.")
    part = replace(part, names=tuple(names), units=tuple(units), cells=tuple(cells))
    return Tag(_with_cell_units(part, [value, *clock]), value, clock, tuple(notes))


def _tag_column(table: Sheet, selector: str) -> tuple[int, str] | None:
    """The column that holds this tag, and its spelling there. "id=3" names the column as well."""
    with suppress(InputError):
        table.column(selector)
        return None
    columns, tag = [index for index in range(len(table.names)) if _is_text(table, index)], selector
    listed = [index for index in _called(table, _TAG) if _called(table, _VALUE)]
    if "=" in selector:
        with suppress(InputError):
            heading, tag = selector.split("=", 1)
            columns = listed = [table.column(heading)]
    for spell in (str.strip, key_of, lambda cell: key_of(name_and_unit(cell)[0])):
        for index in [*(each for each in listed if each in columns), *columns]:
            names = sorted(cell for cell in set(table.cells[index]) if spell(cell) == spell(tag))
            if len(names) > 1:
                raise InputError(
                    f"{table.label(index)} has both {quoted(names[0])} and {quoted(names[1])}; "
                    "give one exactly as it is written"
                )
            if names and names[0]:
                return index, names[0]
    if listed and not selector.strip().isdecimal():
        known = [quoted(cell)[1:-1] for cell in dict.fromkeys(table.cells[listed[0]]) if cell]
        raise InputError(
            f"there is no column {quoted(selector)}, nor such a tag in {table.label(listed[0])}; "
            + suggestion(tag, known[:40])
        )
    return None


def _is_text(table: Sheet, index: int) -> bool:
    return any(not kind_of(cell) for cell in table.sample(index))


def _value_column(table: Sheet, tags: int, clock: list[int]) -> int:
    others = [index for index in range(len(table.names)) if index not in (tags, *clock)]
    found = [index for index in _called(table, _VALUE) if index in others]
    found = found or [index for index in others if form_of(table, index) == "number"]
    if not found:
        raise InputError(f"the tags in {table.label(tags)} have no column of values; export one")
    if len(found) > 1:
        which = " or ".join(map(table.label, found[:5]))
        raise InputError(
            f"the values of the tags in {table.label(tags)} could be in {which}; "
            "head the right column, and no other, 'value'"
        )
    return found[0]


def _stacked_unit(part: Sheet, name: str) -> str:
    for index in _called(part, _UNIT):
        units = [unit for unit in dict.fromkeys(part.cells[index]) if bare_unit(unit)]
        if len(units) > 1:
            raise InputError(
                f"{quoted(name)} changes from {quoted(units[0])} to {quoted(units[1])} at line "
                f"{part.lines[part.cells[index].index(units[1])]}; export it in one unit"
            )
        if units:
            return bare_unit(units[0])
    return ""


def _rows_of(table: Sheet, rows: list[int]) -> Sheet:
    return replace(
        table,
        cells=tuple(tuple(column[row] for row in rows) for column in table.cells),
        lines=tuple(table.lines[row] for row in rows),
        misaligned=frozenset(at for at, row in enumerate(rows) if row in table.misaligned),
    )


def _refuse_mixed_tags(table: Sheet, wanted: list[int]) -> None:
    """The column of values in a long export is no one signal, whatever its times."""
    if set(wanted) & set(_called(table, _VALUE)):
        for index in _called(table, _TAG):
            rows = zip(table.cells[index], table.cells[_called(table, _VALUE)[0]], strict=True)
            tags = list(dict.fromkeys(tag for tag, value in rows if tag and value))
            if 1 < len(tags) <= len(table.lines) / 2:
                raise _mixed(table, index, tags[0], tags[1])


def refuse_stacked_tags(table: Sheet, seconds: np.typing.NDArray[np.float64]) -> None:
    """A row for each tag at each time would otherwise be read as the last tag alone."""
    repeats = np.flatnonzero(np.diff(seconds) == 0)
    if 3 * len(repeats) < len(table.lines):
        return
    for index, cells in enumerate(table.cells):
        pairs = [(cells[row], cells[row + 1]) for row in repeats[:100]]
        if all(one != other and one and other and not kind_of(one) for one, other in pairs):
            raise _mixed(table, index, *pairs[0])


def _mixed(table: Sheet, index: int, one: str, other: str) -> InputError:
    example = f"{table.names[index] or index + 1}={one}" if kind_of(one) else one
    return InputError(
        f"{table.label(index)} mixes {quoted(one)} and {quoted(other)}; name a tag in place of a "
        f"column, as in {quoted(example)}"
    )
