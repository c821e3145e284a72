"""From a study file, or its keys and values, to a study."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from freqdesign.errors import Fault, InputError
from freqdesign.models import units_required
from freqdesign.models.choice import choose
from freqdesign.studies.generic import GenericStudy
from freqdesign.studies.level import LevelStudy
from freqdesign.studies.nearby_files import beside
from freqdesign.studies.pressure import PressureStudy
from freqdesign.studies.study import Check, Study
from freqdesign.studies.surge import SurgeStudy
from freqdesign.studies.text import read_text

KINDS: tuple[type[Study], ...] = (LevelStudy, PressureStudy, SurgeStudy, GenericStudy)

LARGEST_STUDY = 1_000_000
LIST_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")


def load_study(source: str | os.PathLike[str] | Mapping[str, Any]) -> Study:
    """A study from a TOML file, or from a dictionary laid out like one. Values need their units."""
    if isinstance(source, Mapping):
        with units_required():
            return choose(KINDS, "kind", source)
    try:
        with beside(Path(source)):
            return load_study(read_study_file(source))
    except InputError as error:
        raise InputError(error.faults, source=os.fspath(source)) from None


def check(study: Study | str | os.PathLike[str] | Mapping[str, Any]) -> Check:
    """Check a study, a study file, or a dictionary laid out like one.

    >>> from freqdesign import example
    >>> check(example("level")).passed
    True
    """
    return (study if isinstance(study, Study) else load_study(study)).check()


def read_study_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keys and values of a study file, tagged with its name if it has no tag."""
    if Path(path).suffix.lower() in LIST_SUFFIXES:
        raise InputError("this is a list of loops, not one study; give it to `freqdesign check`")
    return {"tag": Path(path).stem} | parse_toml(read_text(path, largest_bytes=LARGEST_STUDY))


def parse_toml(text: str) -> dict[str, Any]:
    """TOML, with a syntax error put in terms of the line that has it."""
    try:
        values = tomllib.loads(text.replace("\xa0", " "))  # pasted text brings no-break spaces
    except (RecursionError, ValueError) as error:
        raise InputError([_syntax_fault(text, error)]) from None
    if not values:
        raise InputError("the file holds no study; `freqdesign example` lists starters")
    return values


def _syntax_fault(text: str, error: Exception) -> Fault:
    place = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
    if not place:
        return Fault("", f"this is not valid TOML ({str(error)[:80]}); check quotes and brackets")
    line = text.split("\n")[int(place[2]) - 1].strip()
    if "overwrite" in place[1] or "twice" in place[1]:
        mend = "this is given twice; keep one"
    elif re.search("[“”‘’„]", line):
        mend = 'use straight quotes, as in "3 ft"'
    elif "\\" in line:
        mend = "write a path with / between its folders"
    else:
        mend = 'write key = value, with text and units in quotes, as in diameter = "3 ft"'
    return Fault(f"line {place[2]}", f"cannot read {line[:60]!r}; {mend}")
