"""From the text of a loop list's cell to the value that a study file would hold."""

import re
from collections.abc import Iterable
from functools import lru_cache

from freqdesign.errors import InputError, option, quoted
from freqdesign.files.tables.grid import NARROW, kind_of
from freqdesign.files.tables.marks import marks, names_a_unit
from freqdesign.files.tables.numerals import marks_shown
from freqdesign.files.tables.workbook import UNCALCULATED
from freqdesign.studies.data_sheet.restated import unit_in
from freqdesign.studies.lists.meanings import Key, without_footnote
from freqdesign.units import split_number
from freqdesign.units.numerals import DIAMETER_SIGNS
from freqdesign.units.tolerance import PLUS_OR_MINUS, nominal_text

_NOTHING = {"", "-", "–", "—", "n/a", "n.a.", "--", "---"}
_BOOLEANS = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)
_BETWEEN_ITEMS = re.compile(r"[;|\n]|,(?!\d)|(?<=[^\d\s]),")
_TOLERANCE = re.compile(rf"\s*(?:{PLUS_OR_MINUS.pattern})")
_AMBIGUOUS = re.compile(r"(?<![\d.,])(?<!\d )([1-9]\d{0,2})([.,])(\d{3})(?![\d.,eE])")
_OPENS_AS_NUMBER = re.compile(rf"[-+−~<>{DIAMETER_SIGNS}]? ?[.,]?\d")
_DOTS = re.compile(r"(?<=\d)\.\.\.?(?=\d)")
_DITTO = {'"', "''", "″", "”", "„", "〃", "-do-", "do.", "ditto", "dto."}
_NUMBER_OR_PAIR = re.compile(r"-?[1-9]\d*,\d+")


def is_empty(cell: str) -> bool:
    """Whether a cell leaves its key out."""
    return cell.lower() in _NOTHING


def is_ditto(cell: str) -> bool:
    """Whether a cell stands for the one above it."""
    return cell.lower() in _DITTO


def is_amount(cell: str) -> bool:
    """Whether a cell holds a figure, well or badly written, and not a date or a numbered sentence.

    >>> [is_amount(cell) for cell in ("8/12", "3 ft", "1. Lags are from tests", "2026-09-01")]
    [True, True, False, False]
    """
    if not _OPENS_AS_NUMBER.match(cell) or kind_of(cell) == "stamp":
        return marks(cell).uncalculated
    return len(re.findall(r"[^\W\d]{2,}", cell)) < 2 or names_a_unit(unit_in(cell))


def with_unit(text: str, unit: str) -> str:
    """A value with its column's unit, unless it has one of its own.

    >>> [with_unit(text, "s") for text in ("2", "200 ms", "0.2 ± 30 %", "0.1 to 0.3")]
    ['2 s', '200 ms', '0.2 s ± 30 %', '0.1 to 0.3 s']
    """
    if not unit:
        return text
    if spread := _TOLERANCE.search(text, 1):
        return with_unit(text[: spread.start()], unit) + text[spread.start() :]
    return f"{text} {unit}" if _is_bare(text) else text


@lru_cache(maxsize=4096)
def _is_bare(text: str) -> bool:
    try:
        return not split_number(nominal_text(text))[1]
    except InputError:
        return False


class CellReader:
    """Reads the cells of one list, whose numbers together show its decimal mark.

    A spreadsheet writes bare numbers in its own way and leaves "3 ft" as it was typed, so the two
    sorts of cell are judged apart.
    """

    def __init__(self, numbers: Iterable[str], separator: str, decimal: str | None) -> None:
        self._separator, self._given = separator, decimal
        sorts: dict[bool, list[str]] = {True: [], False: []}
        for cell in numbers:
            if not self._is_stored_number(cell):
                sorts[kind_of(cell) == "number"].append(cell)
        self._shown = {bare: marks_shown(cells) for bare, cells in sorts.items()}
        #: The first number whose point or comma was taken to mark thousands.
        self.thousands = ""
        #: The first text in a workbook, such as 1.200, whose point had nothing to go by.
        self.unproven = ""

    def value(self, cell: str, key: Key, unit: str) -> str | bool | list[str]:
        """The value of a cell that is not empty."""
        if marks(cell).uncalculated:
            raise InputError(UNCALCULATED)
        if marks(cell).partly_struck:
            raise InputError(f"{quoted(cell)} is partly struck out; delete the old value")
        if key.holds == "text":
            return cell.translate(NARROW) if key.choices else str(cell)
        if key.holds == "truth":
            if cell.lower() not in _BOOLEANS:
                raise InputError(f"must be true or false, not {quoted(cell)}")
            return _BOOLEANS[cell.lower()]
        if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
            raise InputError(f"{cell} is a date, as a spreadsheet makes of 8/12; give one number")
        if self._is_stored_number(cell):
            return with_unit(str(cell), unit)
        cell = without_footnote(str(cell))
        if key.holds == "number":
            return with_unit(self._with_point(cell), unit)
        items = [with_unit(item, unit) for item in self._items(cell)]
        return items[0] if len(items) == 1 else items

    def _items(self, cell: str) -> list[str]:
        bracketed = cell[0] + cell[-1] == "[]"
        items = [item.strip() for item in _BETWEEN_ITEMS.split(cell[1:-1] if bracketed else cell)]
        items = [re.sub(r'^"(.*)"$', r"\1", item) for item in items if item]
        items = [self._with_point(item) for item in items]
        if len(items) == 1 and _NUMBER_OR_PAIR.fullmatch(items[0]):
            commas = self._separator != "," and self._shown[True] == {","} and not bracketed
            if self._given != "," and not commas:
                one, two = items[0].replace(",", "."), items[0].replace(",", "; ")
                raise InputError(f"{quoted(cell)} may be one number or two; write {one} or {two}")
        return items

    def _is_stored_number(self, cell: str) -> bool:
        """A workbook's own numbers have a point, whatever its user sees."""
        if self._separator != "workbook" or "," in cell or marks(cell).typed:
            return False
        return bool(marks(cell).suffix) or (cell.isascii() and kind_of(cell) == "number")

    def _with_point(self, cell: str) -> str:
        """The cell with any number such as 1,500 written so that it has one reading."""
        cell = cell if cell.isascii() else cell.translate(NARROW)
        cell = _DOTS.sub("…", cell) if ".." in cell else cell
        if not _AMBIGUOUS.search(cell):
            return cell
        return _AMBIGUOUS.sub(lambda found: self._resolved(found, kind_of(cell) == "number"), cell)

    def _resolved(self, found: re.Match[str], bare: bool) -> str:
        whole, mark, part = found.groups()
        decimal = self._given or self._decimal_mark(mark, bare)
        if decimal is None:
            mend = f", or give {option('decimal', '.')} or {option('decimal', ',')}"
            raise InputError(
                f"{quoted(found[0])} may have a decimal mark or a thousands mark; write "
                f"{whole}{part} or {whole}{mark}{part}0{mend if option('decimal') else ''}"
            )
        if decimal == mark:
            if bare and self._separator == "workbook" and not (self._given or self._shown[True]):
                self.unproven = self.unproven or f"{whole}.{part}"
            return f"{whole}.{part}"
        self.thousands = self.thousands or found[0]
        return whole + part

    def _decimal_mark(self, mark: str, bare: bool) -> str | None:
        own, others = self._shown[bare], self._shown[not bare]
        if len(own) == 1:
            return next(iter(own))
        if own or others:
            return mark if own | others == {mark} else None
        return "." if mark == "." and self._separator != ";" else None
