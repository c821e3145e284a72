"""The columns of one table of a loop list: which hold the kind, the tag and figures."""

import re
from collections.abc import Mapping

from freqdesign.errors import option, quoted
from freqdesign.files.tables.grid import NARROW
from freqdesign.files.tables.marks import names_a_unit
from freqdesign.files.tables.sheet import Sheet
from freqdesign.schema.fields import as_choice
from freqdesign.schema.vocabulary import CHOICES, choice_called, spelled, words_for
from freqdesign.studies.lists import meanings
from freqdesign.studies.lists.cells import is_amount
from freqdesign.studies.lists.meanings import NOTE, Heading
from freqdesign.studies.loading import BY_KIND

#: Such a column says how to read another, so calling it a note would lose its meaning.
_ABOUT_ANOTHER = re.compile(
    r"(?i)\bunits\b|\buom\b|(gain|reset|integral)\W*(type|unit|mode)|cascade"
)


class Columns:
    """What the columns of one table are, after those that the user has `told` of."""

    def __init__(self, sheet: Sheet, told: Mapping[str, Heading]) -> None:
        self.sheet = sheet
        self.typed = list(map(meanings.heading_of, sheet.names, sheet.units, sheet.groups))
        self.headings, self.settled = list(self.typed), dict[int, str]()
        for index, typed in enumerate(self.typed):
            own = {spelled(each) for each in (str(typed), typed.title, f"column {index + 1}")}
            for name in (name for name in told if spelled(name) in own):
                self.settled[index] = name
                self.headings[index] = Heading(told[name].name, told[name].unit or _unit_of(typed))
        self.known = list(map(meanings.keys_of_any_kind, self.headings))
        self.kind, self.tag = self._kind_column(), self._tag_column()
        self.numeric = {
            index
            for index, keys in enumerate(self.known)
            if any(key.holds.startswith("number") for key in keys)
        }

    def label(self, index: int) -> str:
        """A column as a message names it."""
        return f"column {quoted(self.typed[index].title) if self.typed[index].name else index + 1}"

    def is_free_text(self, index: int) -> bool:
        """Whether a column may hold anything."""
        return meanings.is_free_text(self.headings[index])

    def _having(self, name: str) -> list[int]:
        return [n for n, keys in enumerate(self.known) if any(key.name == name for key in keys)]

    def _kind_column(self) -> int | None:
        found = sorted(self._having("kind"), key=lambda n: spelled(self.headings[n].name) != "kind")
        # A column "Type" is the kind if it holds kinds.
        found += [
            index
            for index, heading in enumerate(self.headings)
            if spelled(heading.name) == "type" and any(map(kind_called, self.sheet.cells[index]))
        ]
        return found[0] if found else None

    def _tag_column(self) -> int | None:
        order = [spelled(word) for word in ("tag", *words_for("tag"))]
        ranks = {word: rank for rank, word in enumerate(order)}
        return min(
            self._having("tag"),
            key=lambda n: (n not in self.settled, ranks.get(spelled(self.headings[n].name), 99)),
            default=None,
        )

    def not_a_key(self, index: int) -> str:
        """Why a column cannot be used, and the mend. What may be a setting is not called a note."""
        heading = self.typed[index]
        if nearest := heading.name and meanings.nearest_key(heading):
            return f"is not a key; did you mean '{nearest}'?"
        opening = "is not a key" if heading.name else "has no name"
        cells = set(self.sheet.cells[index])
        if names_a_unit(heading.unit) or any(is_amount(cell) or is_choice(cell) for cell in cells):
            return f"{opening}, and may hold a setting; {self.mend(index, 'KEY')}"
        if _ABOUT_ANOTHER.search(heading.name):
            return f"{opening}, and may change what another column means; say that there instead"
        return f"{opening}; if it is free text, {self.mend(index, NOTE)}"

    def mend(self, index: int, *keys: str) -> str:
        """How to say what a column is."""
        own = "head it with its key" if keys == ("KEY",) else f"call it {' or '.join(keys)}"
        name = self.typed[index].title.strip()[:60] or f"column {index + 1}"
        flag = f', or add --column "{name}={keys[0] if len(keys) == 1 else "KEY"}"'
        return own + flag * option("column").startswith("--")


def kind_called(word: str) -> str:
    """The kind of study that a word names, or ""."""
    kind = as_choice(choice_called(word[:40].translate(NARROW), "kind"))
    return kind if kind in BY_KIND else ""


def kind_in_title(title: str) -> str:
    """The kind of study that a sheet's title names, as "Level loops" does; "" unless just one."""
    kinds = {
        kind_called(word.removesuffix("s")) for word in re.findall("[a-z]+", title.lower())
    } - {""}
    several = re.search(r"(?i)flow|temp|high|low|&|\band\b", title)
    return kinds.pop() if len(kinds) == 1 and not several else ""


def _unit_of(heading: Heading) -> str:
    """A heading's unit, in brackets or as its last word."""
    last = re.split(r"[\s,]+", heading.name)[1:][-1:]
    doubtful = not last or last[0].lower() in ("min", "in", "at", "rev") or last[0].isupper()
    return heading.unit or ("" if doubtful or not names_a_unit(last[0]) else last[0])


def is_choice(cell: str) -> bool:
    """Whether a cell names one of some key's choices, such as a trim."""
    return len(cell) > 1 and any(choice_called(cell, key) in each for key, each in CHOICES.items())
