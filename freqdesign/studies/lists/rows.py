"""The rows of one table of a loop list, each as a loop or as something written beside them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from freqdesign.errors import Fault, InputError, quoted
from freqdesign.files.tables.grid import kind_of
from freqdesign.files.tables.marks import marks, names_a_unit, same_unit
from freqdesign.schema.fields import as_choice
from freqdesign.schema.messages import not_a_choice
from freqdesign.schema.vocabulary import SURGE_SENSOR_LAG, choice_called, spelled
from freqdesign.studies.data_sheet.restated import INCHES, unit_in
from freqdesign.studies.lists import meanings
from freqdesign.studies.lists.cells import CellReader, is_amount, is_ditto, is_empty
from freqdesign.studies.lists.columns import Columns, is_choice, kind_called, kind_in_title
from freqdesign.studies.lists.entry import Entry
from freqdesign.studies.lists.meanings import Key
from freqdesign.studies.loading import BY_KIND
from freqdesign.units import PERCENT
from freqdesign.units.numerals import lone_fraction

_MISALIGNED = "has more cells than the header; put quotes round a cell that holds the separator"
#: An instrument's tag, such as 21-LIC-101A. Its first letter is what is measured.
_TAG = re.compile(
    r"(?i)(?:\w{1,6}[-_ ])??\d*([AFLPT])([DF]?)[IR]{0,2}[CVT][AV]?(?:\+-|[+±])?[-_ ]?\d[\w/-]*"
)
_TOTAL = re.compile(r"(?i)(sub-? ?|grand )?totals?\b|(sum|count|average|mean|number of)\b")
_SIZES = {"vessel.diameter", "vessel.area", "vessel.volume", "vessel.table_levels"}
#: What an office lists for every vessel, though only some kinds of study use it.
_CONDITIONS = {
    *("process.pressure", "process.volume", "fluid.temperature", "fluid.molar_mass"),
    *("fluid.density", "fluid.specific_gravity", "process.flow", "sensor.type"),
}
#: Headings that may be free text, with the key that each may be instead.
_TWO_FACED = {
    "id": "vessel.diameter",
    "vesselid": "vessel.diameter",
    "area": "vessel.area",
    "service": "process.service",
    "units": "units",
    "fluid": "fluid.type",
    "phase": "fluid.type",
    "state": "fluid.type",
    "setpoint": "process.pressure",
    "sp": "process.pressure",
    "setpressure": "process.pressure",
    "controllertype": "controller.form",
    "valvetype": "valve.trim",
    "trimtype": "valve.trim",
}
_GAUGE = re.compile(r"(?i)(bar|psi|pa|cm.|at) ?\(?g\)?$")
_ON_THE_OUTLET = re.compile(r"(?i)back.?press|\b(vent|flare|relief|spill.?back|blow.?off)")


class _UnusableColumnError(InputError):
    """A fault of the heading, which every row that fills the column shares."""


@dataclass
class Findings:
    """What is to be said once of a sheet, with the rows that it is true of."""

    stopped: dict[Fault, list[int]] = field(default_factory=lambda: defaultdict(list))
    #: Each sentence has ``{rows}`` in it.
    notes: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    #: Rows that are no loops, by line, with their first words.
    asides: dict[int, str] = field(default_factory=dict)


class Rows:
    """Turns the rows of a table into entries."""

    def __init__(
        self, table: Columns, reader: CellReader, findings: Findings, title: str, shown_title: str
    ) -> None:
        self.table, self.sheet, self.reader, self.findings = table, table.sheet, reader, findings
        self.sheet_kind, self.shown_title = kind_in_title(title), shown_title
        self.all_per_cent = {
            index
            for index, cells in enumerate(self.sheet.cells)
            if {cell[-1] for cell in {*cells} - {"0"} if kind_of(cell) == "number"} == {"%"}
        }

    def entries(self) -> Iterator[Entry]:
        """The loops. Banners, footnotes and totals go to the findings."""
        above: dict[int, str] = {}
        for row, line in enumerate(self.sheet.lines):
            each = enumerate(column[row] for column in self.sheet.cells)
            cells = {index: cell for index, cell in each if not is_empty(cell)}
            dittos = {n: above[n] for n, cell in cells.items() if is_ditto(cell) and n in above}
            if dittos:
                self._note("a ditto mark repeats the loop above", line)
                cells |= dittos
            if self._is_aside(cells):
                self.findings.asides[line] = next(iter(cells.values()), "-")
            else:
                above = cells
                yield self._entry(row, line, cells)

    def _is_aside(self, cells: dict[int, str]) -> bool:
        """A row is a loop if it has a kind, an instrument's tag or any figure, and is no total."""
        kind, tag = self._cell(cells, self.table.kind), self._cell(cells, self.table.tag)
        if (kind_called(kind) and not marks(kind).across) or _TAG.fullmatch(tag):
            return False
        if any(_TOTAL.match(cell) for cell in (next(iter(cells.values()), ""), tag, kind)):
            # Nobody adds up a trim or a type, so this may be the loop "Total condensate".
            others = (cells[n] for n in cells.keys() - {self.table.kind, self.table.tag})
            return not any(is_choice(cell) and not is_amount(cell) for cell in others)
        if len(cells) > 1 and get_close_matches(kind[:20].lower(), BY_KIND, cutoff=0.75):
            return False
        return not any(is_amount(cells[index]) for index in self.table.numeric & cells.keys())

    @staticmethod
    def _cell(cells: dict[int, str], index: int | None) -> str:
        return "" if index is None else cells.get(index, "")

    def _entry(self, row: int, line: int, cells: dict[int, str]) -> Entry:
        table, source = self.table, self.sheet.source
        place = " ".join(filter(None, [Path(source).stem[:150], self.shown_title, f"row {line}"]))
        tag = str(self._cell(cells, table.tag)) or place
        kind = self._kind(cells, line)
        found = _RowValues({"tag": tag, "kind": kind})
        if table.tag in cells:
            found.columns["tag"] = table.typed[table.tag].title
        if row in self.sheet.misaligned:
            found.faults.append(Fault("", _MISALIGNED))
        elif kind not in BY_KIND:
            absent = f"missing; use one of: {', '.join(BY_KIND)}"
            label = "kind" if table.kind is None else table.label(table.kind)
            found.faults.append(
                Fault(label, not_a_choice(kind, tuple(BY_KIND)) if kind else absent)
            )
        else:
            for index in sorted(cells.keys() - {table.kind, table.tag}):
                self._read_cell(found, index, cells, kind, line)
            self._drop_idle_sizes(found, line)
        typed = tuple((str(table.typed[index]), str(cell)) for index, cell in cells.items())
        return Entry(
            tag, found.values, source, line, typed, "; ".join(found.remarks), found.columns,
            faults=tuple(found.faults), shared=tuple(found.shared), sheet=self.shown_title,
            warnings=tuple(self._service_warnings(found, cells)),
        )  # fmt: skip

    def _drop_idle_sizes(self, found: "_RowValues", line: int) -> None:
        """An office lists the length and heads of every vessel, though only a drum's count."""
        vessel = found.values.get("vessel", {})
        if as_choice(choice_called(vessel.get("shape", ""), "vessel.shape")) != "vertical":
            return
        for key in ("length", "height", "heads"):
            if vessel.pop(key, None):
                label = quoted(found.columns[f"vessel.{key}"])
                self._note(f"a vertical vessel has no use for column {label}", line)

    def _kind(self, cells: dict[int, str], line: int) -> str:
        """With no column for it, the kind is that of the sheet's title, or else of the tag."""
        if self.table.kind is not None:
            typed = str(cells.get(self.table.kind, ""))
            return kind_called(typed) or typed
        if self.sheet_kind:
            return self.sheet_kind
        found = _TAG.fullmatch(self._cell(cells, self.table.tag))
        kind = (
            {"L": "level", "P": "pressure"}.get((found[1] + found[2]).upper(), "") if found else ""
        )
        if kind:
            note = f"There is no column 'kind', so by the tag a {kind} loop is taken for {{rows}}."
            self.findings.notes[note].append(line)
        return kind

    def _read_cell(
        self, found: "_RowValues", index: int, cells: dict[int, str], kind: str, line: int
    ) -> None:
        cell = cells[index]
        try:
            self._require_own_column(index, cell, kind)
            if key := self._key(index, cells, kind, line):
                heading = self.table.headings[index]
                meant = meanings.meaning(heading, kind)
                unit = meant.unit if meant.keys or key.holds == "text" else heading.unit
                _require_own_label(cell, key, kind)
                value = self._value(index, cell, key, unit, line)
                found.put(key.name, self.table.typed[index].title, value)
            elif not marks(cell).uncalculated:
                found.remarks.append(" ".join(cell.split()))
        except InputError as error:
            fault = Fault(self.table.label(index), str(error))
            found.faults.append(fault)
            if isinstance(error, _UnusableColumnError):
                self.findings.stopped[fault].append(line)
                found.shared.append(fault)

    def _require_own_column(self, index: int, cell: str, kind: str) -> None:
        """A cell that is merged over another key's column may be meant for either, or for both."""
        covered = range(index + 1, min(index + 1 + marks(cell).across, len(self.table.known)))
        for other in covered:
            if meanings.meaning(self.table.headings[other], kind).keys:
                label = self.table.label(other)
                raise InputError(f"is merged over {label}; unmerge it, and fill each cell")

    def _value(self, index: int, cell: str, key: Key, unit: str, line: int) -> Any:
        value = self.reader.value(cell, key, unit)
        # The table reader gives a column the unit % if its plain numbers all have it.
        doubt = index in self.all_per_cent and key.dimension is not PERCENT
        if doubt and value != self.reader.value(cell, key, ""):
            raise InputError("the column's other cells have a per cent sign; write this one so too")
        if key.holds.startswith("number"):
            for note in _notes_on(cell, unit, key):
                self.findings.notes[f"In {_braced(self.table.label(index))}, {note}."].append(line)
        return value

    def _key(self, index: int, cells: dict[int, str], kind: str, line: int) -> Key | None:
        """The key that a cell sets, or None for free text."""
        table, heading = self.table, self.table.headings[index]
        found = meanings.meaning(heading, kind)
        if found.keys and found.keys[0].name in ("tag", "kind"):
            return None  # a second column of names
        if index not in table.settled and spelled(heading.title) in _TWO_FACED:
            return self._key_by_cell(index, cells, kind, line)
        if len(found.keys) == 1:
            if spelled(heading.name) == "dp" and _GAUGE.search(found.unit):
                mend = table.mend(index, found.keys[0].name)
                raise _UnusableColumnError(f"is gauge, as a design pressure is; if a drop, {mend}")
            if found.despite_group and index not in table.settled:
                self._note(f"{table.label(index)} is read as {found.keys[0].name}", line)
            return found.keys[0]
        if found.keys:
            mend = table.mend(index, *(key.name for key in found.keys))
            raise _UnusableColumnError(f"is ambiguous for a {kind} loop; {mend}")
        if table.is_free_text(index) and not (found.barred and names_a_unit(heading.unit)):
            return None
        if found.barred:
            raise _UnusableColumnError(
                f"stands under {quoted(heading.group)}, and so may not be {found.barred[0].name}; "
                + table.mend(index, "KEY")
            )
        return self._key_of_another_kind(index, kind, line)

    def _note(self, said: str, line: int) -> None:
        self.findings.notes[f"{_braced(said[0].upper() + said[1:])}, in {{rows}}."].append(line)

    def _key_of_another_kind(self, index: int, kind: str, line: int) -> Key | None:
        """What stands in for it, or None if it has no bearing. One that could count is refused."""
        table, names = self.table, {key.name for key in self.table.known[index]}
        if not names:
            raise _UnusableColumnError(table.not_a_key(index))
        if kind == "surge" and "sensor.lag" in names:
            self._note(SURGE_SENSOR_LAG, line)
            return meanings.keys_called("controller.lag", kind)[0]
        if kind == "pressure" and "valve.inlet_pressure" in names:
            mend = table.mend(index, "process.supply_pressure", "process.pressure")
            raise _UnusableColumnError(f"is ambiguous for a pressure loop; {mend}")
        if not names & _CONDITIONS:
            mend = "check the row's kind, or clear the cell if it has no bearing on this loop"
            raise InputError(f"a {kind} loop has no such key; {mend}")
        self._note(f"a {kind} loop has no use for {table.label(index)}", line)
        return None

    def _key_by_cell(self, index: int, cells: dict[int, str], kind: str, line: int) -> Key | None:
        """Under a heading that is both a key and an office's word, the cell tells which."""
        heading, cell = self.table.headings[index], cells[index]
        name = _TWO_FACED[spelled(heading.title)]
        keys = meanings.keys_called(name, kind)
        others = {
            key.name
            for other in cells.keys() - {index}
            if spelled(self.table.headings[other].title) not in _TWO_FACED
            or self.table.headings[other].unit
            for key in meanings.meaning(self.table.headings[other], kind).keys
        }
        if not keys:
            return None
        if name == "process.pressure":
            if name in others:
                self._note(f"{self.table.label(index)} is not used, as another gives {name}", line)
            return None if name in others else keys[0]
        if name in _SIZES:
            with_unit = names_a_unit(heading.unit) or names_a_unit(unit_in(cell))
            return keys[0] if with_unit or (is_amount(cell) and not others & _SIZES) else None
        choices = keys[0].choices if name != "fluid.type" else ("gas", "vapour", "liquid", "steam")
        word = as_choice(choice_called(cell[:40], name))
        close = get_close_matches(word, choices, cutoff=0.85)
        return keys[0] if close and name not in others else None

    def _service_warnings(self, found: "_RowValues", cells: dict[int, str]) -> Iterator[str]:
        if found.values["kind"] != "pressure" or "process.service" in found.columns:
            return
        for index, cell in cells.items():
            name = spelled(self.table.headings[index].name)
            described = re.search("service|descr|duty", name) and _ON_THE_OUTLET.search(cell)
            if described or ("location" in name and re.search("(?i)outlet|downstream", cell)):
                yield (
                    f"The loop is described as {quoted(cell)}, but was checked as reducing, with "
                    "its valve on the inlet; give process.service to say where the valve is."
                )
                return


class _RowValues:
    """A row as its cells are read."""

    def __init__(self, values: dict[str, Any]) -> None:
        self.values = values
        self.columns: dict[str, str] = {}
        self.remarks: list[str] = []
        self.faults: list[Fault] = []
        self.shared: list[Fault] = []

    def put(self, key: str, column: str, value: Any) -> None:
        if key in self.columns:
            raise InputError(f"column {quoted(self.columns[key])} gives {key} too; keep one")
        self.columns[key] = column
        *sections, last = key.split(".")
        table = self.values
        for section in sections:
            table = table.setdefault(section, {})
        table[last] = value


def _require_own_label(cell: str, key: Key, kind: str) -> None:
    """A number's format may show "PB 50" in a column of gains."""
    label = marks(cell).prefix.rstrip(":= ")
    if label and (named := meanings.keys_called(label, kind)) and key not in named:
        raise InputError(
            f"is shown as {quoted(f'{label} {cell}')}, but the column is {key.name}; move it to "
            f"a column for {named[0].name}, or clear its number format"
        )


def _notes_on(cell: str, unit: str, key: Key) -> Iterator[str]:
    """How a cell was read, where its writer may have meant something else."""
    fraction = "/" in cell and re.match(r"\d+ ?/ ?\d", cell) and unit_in(f"{cell} m")
    # The study itself warns of a lone fraction.
    if fraction and not (lone_fraction(cell) or INCHES.search(unit_in(cell) or unit)):
        yield "a slash is read as a fraction for {rows}"
    if re.fullmatch(r"\d+-(\d|1[01])", cell) and same_unit(unit, "ft"):
        yield "a hyphen is read as a range, not as feet and inches, for {rows}"
    if key.name == "controller.gain" and (unit_in(cell) or unit) == "%":
        yield "a gain in percent is read as that share of 1, not as a band, for {rows}"
    if marks(cell).down:
        yield "a merged cell counts for each of {rows}"
    if unit and not names_a_unit(unit) and unit_in(cell) not in ("", unit):
        yield f"{_braced(quoted(unit))} is no unit, and is ignored for {{rows}}"


def _braced(text: str) -> str:
    """Users' text within a template."""
    return text.replace("{", "{{").replace("}", "}}")
