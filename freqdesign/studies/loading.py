"""From a study file, or its keys and values, to a study."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, overload

from freqdesign.errors import InputError
from freqdesign.files.relative_paths import beside
from freqdesign.files.text import read_text
from freqdesign.files.toml import parse_toml
from freqdesign.schema.arguments import wrong_type
from freqdesign.schema.choice import choose
from freqdesign.schema.fields import as_choice, units_required
from freqdesign.schema.vocabulary import choice_called, key_called
from freqdesign.studies.data_sheet.reading import in_own_words, keys_of
from freqdesign.studies.generic import GenericStudy
from freqdesign.studies.level import LevelCheck, LevelStudy
from freqdesign.studies.loop import LoopCheck
from freqdesign.studies.pressure import PressureCheck, PressureStudy
from freqdesign.studies.study import Check, Study, flattened
from freqdesign.studies.surge import SurgeCheck, SurgeStudy

KINDS: tuple[type[Study], ...] = (LevelStudy, PressureStudy, SurgeStudy, GenericStudy)
BY_KIND = {str(kind.model_fields["kind"].default): kind for kind in KINDS}

Source = str | os.PathLike[str] | Mapping[str, Any]
_SEE_STARTERS = 'example("level") gives a study to start from'
LARGEST_STUDY = 1_000_000
LIST_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")


def load_study(source: Source) -> Study:
    """Read a study from a TOML file, or from a dictionary laid out like one.

    Parameters
    ----------
    source : str, path or dict
        The file, or its keys and values. Every value with a dimension needs its unit.

    Returns
    -------
    Study
        A `LevelStudy`, `PressureStudy`, `SurgeStudy` or `GenericStudy`, as its ``kind`` says.

    Examples
    --------
    >>> process = {"type": "self-regulating", "gain": 2, "lag": "5 min", "dead_time": "30 s"}
    >>> load_study({"kind": "generic", "process": process, "controller": {"gain": 1}}).process.lag
    (300.0,)
    """
    if isinstance(source, Mapping):
        with units_required():
            return _from_values(source)
    if not isinstance(source, str | os.PathLike):
        raise wrong_type("source", source, "a file's name or a dictionary", _SEE_STARTERS)
    try:
        with beside(Path(source)):
            return load_study(read_study_file(source))
    except InputError as error:
        raise InputError(error.faults, source=os.fspath(source)) from None


def _from_values(values: Mapping[str, Any]) -> Study:
    typed = next((value for word, value in values.items() if _is_key(word, "kind")), "")
    model = BY_KIND.get(as_choice(choice_called(str(typed), "kind")))
    kinds = KINDS if model else _likeliest(values)
    own, faults = in_own_words(values, model or kinds[0])
    try:
        study = choose(KINDS, "kind", own, likely=kinds)
    except InputError as error:
        told = {fault.field for fault in faults}
        faults += [fault for fault in error.faults if fault.field not in told]
        raise InputError(faults) from None
    if faults:
        raise InputError(faults)
    return study


def _likeliest(values: Mapping[str, Any]) -> tuple[type[Study], ...]:
    """The kind that knows most of a file's keys, by which a file with no kind is judged."""

    def known(kind: type[Study]) -> int:
        own, _ = in_own_words(values, kind)
        return len(dict(flattened(own)).keys() & keys_of(kind).keys())

    return (max(KINDS, key=known),)


def _is_key(word: object, key: str) -> bool:
    return key_called(str(word), "", [key]) is not None


def tagged(values: Mapping[str, Any], name: str) -> dict[str, Any]:
    """A file's values, with its `name` as the tag if it has none by any word."""
    word = "tag" if "tag" in values else next((key for key in values if _is_key(key, "tag")), "")
    return {"tag": values.get(word, name)} | {key: values[key] for key in values if key != word}


@overload
def check(study: LevelStudy) -> LevelCheck: ...
@overload
def check(study: PressureStudy) -> PressureCheck: ...
@overload
def check(study: SurgeStudy) -> SurgeCheck: ...
@overload
def check(study: GenericStudy) -> LoopCheck: ...
@overload
def check(study: Study | Source) -> Check: ...
def check(study: Study | Source) -> Check:
    """Say whether a loop passes, why, and what would mend it.

    Parameters
    ----------
    study : Study, str, path or dict
        A study, a study file, or a dictionary laid out like one.

    Returns
    -------
    Check
        The verdict and its figures: a `LevelCheck`, `PressureCheck`, `SurgeCheck` or `LoopCheck`.

    Examples
    --------
    >>> from freqdesign import example
    >>> check(example("level")).passed
    True
    """
    return as_study(study).check()


def as_study(study: Study | Source) -> Study:
    """An argument called `study`, read if it is a file or a dictionary."""
    if not isinstance(study, Study | str | os.PathLike | Mapping):
        raise wrong_type("study", study, "a study, a file's name or a dictionary", _SEE_STARTERS)
    return study if isinstance(study, Study) else load_study(study)


def read_study_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keys and values of a study file, tagged with its name if it has no tag."""
    if Path(path).suffix.lower() in LIST_SUFFIXES:
        raise InputError("this is a list of loops, not one study; give it to `freqdesign check`")
    return tagged(parse_toml(read_text(path, largest_bytes=LARGEST_STUDY)), Path(path).stem)
