"""Starter studies with changes, as dictionaries and as files."""

import tomllib
from pathlib import Path

from freqdesign.studies.starters import starter_text


def changed(name, **sections):
    """A starter with keys changed. None takes out a key, or a whole section."""
    values = tomllib.loads(starter_text(name))
    for section, change in sections.items():
        merged = values.get(section, {}) | change if isinstance(change, dict) else change
        values[section] = without_none(merged) if isinstance(merged, dict) else merged
    return without_none(values)


def without_none(values):
    return {key: value for key, value in values.items() if value is not None}


def saved(name, *replacements, path=None):
    """Write a starter into the current folder, with (old, new) replacements in its text."""
    text = starter_text(name)
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    file = Path(path or f"{name}.toml")
    file.write_text(text, encoding="utf-8")
    return file
