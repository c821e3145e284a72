"""Writes docs/study-keys.md from the models. Run it after changing a key."""

from pathlib import Path
from typing import get_args

from freqdesign.models import Spec
from freqdesign.models.fields import choices_of, measure_of
from freqdesign.models.flow import Flow
from freqdesign.studies.loading import KINDS

PAGE = Path(__file__).parent.parent / "docs" / "study-keys.md"
OPENING = """\
# Study keys

Every key of every kind of study. [Study files](study-files.md) explains how they go together, and
[Units](units.md) how values are typed. In Python the same names are keyword arguments.
"""


def models_in(annotation, base=Spec):
    if isinstance(annotation, type) and issubclass(annotation, base):
        return [annotation]
    return [model for part in get_args(annotation) for model in models_in(part, base)]


def value_of(field):
    if models_in(field.annotation, Flow):
        return "mass, standard or liquid flow"
    if choices := choices_of(field):
        return ", ".join(f"`{choice}`" for choice in choices)
    if measure := measure_of(field):
        return measure.dimension.name + (", or a list" if measure.many else "")
    return {bool: "`true`, `false`", int: "whole number"}.get(type(field.default), "text")


def default_of(field):
    if field.is_required():
        return "required"
    if field.default in (None, (), "") or field.default_factory:
        return ""
    if measure := measure_of(field):
        values = field.default if measure.many else [field.default]
        return ", ".join(measure.shown(value, {"type": ""}) for value in values)
    return f"`{str(field.default).lower()}`"


def table(model, seen):
    rows, sections = ["| key | value | default | meaning |", "|---|---|---|---|"], []
    for key, field in model.model_fields.items():
        if field.exclude:
            continue
        inner = models_in(field.annotation)
        value = " or ".join(f"[{each.__name__}](#{each.__name__.lower()})" for each in inner)
        name = f"[{key}]" if inner else key
        rows.append(
            f"| `{name}` | {value or value_of(field)} | {default_of(field)} | {field.description} |"
        )
        sections += [each for each in inner if each not in seen]
        seen.update(inner)
    return "\n".join(rows), sections


def page():
    seen, parts = set(), [OPENING]
    for kind in KINDS:
        rows, sections = table(kind, seen)
        parts.append(f'## kind = "{kind.model_fields["kind"].default}"\n\n{rows}\n')
        parts += [f"### {each.__name__}\n\n{table(each, seen)[0]}\n" for each in sections]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
