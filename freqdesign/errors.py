"""The one exception that bad input raises."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_UNPRINTABLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input, and the dotted key (``valve.lag``) where it is."""

    field: str
    problem: str

    def within(self, parent: str) -> "Fault":
        """The same fault, seen from the table that holds this one."""
        return Fault(".".join(part for part in (parent, self.field) if part), self.problem)

    def __str__(self) -> str:
        return printable(f"{self.field}: {self.problem}" if self.field else self.problem)


class InputError(ValueError):
    """Input that cannot be used. The message lists every fault and how to mend it."""

    def __init__(self, faults: str | Iterable[Fault], source: str = "") -> None:
        self.faults = (Fault("", faults),) if isinstance(faults, str) else tuple(faults)
        self.source = source
        super().__init__(self.faults, source)

    def __str__(self) -> str:
        prefix = f"{printable(self.source)}: " if self.source else ""
        if len(self.faults) == 1:
            return f"{prefix}{self.faults[0]}"
        listing = "".join(f"\n  - {fault}" for fault in self.faults)
        return f"{prefix}{len(self.faults)} faults{listing}"


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in _UNPRINTABLE else letter
        for letter in text
    )


def quoted(text: object, longest: int = 60) -> str:
    """Users' text for a message: short, quoted, and with control characters escaped."""
    shown = str(text)
    return repr(shown if len(shown) <= longest else shown[: longest - 1] + "…")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or all of them."""
    known = list(choices)
    nearest = get_close_matches(word[:100].lower(), known, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"use one of: {', '.join(known)}"
