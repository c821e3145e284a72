"""Which key of a study each column of a loop list stands for."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, cached_property, lru_cache
from typing import Literal

from pydantic.fields import FieldInfo

from freqdesign.errors import InputError, quoted
from freqdesign.files.tables.headings import Words
from freqdesign.files.tables.layout import name_and_unit
from freqdesign.files.tables.marks import names_a_unit, same_unit
from freqdesign.schema.amounts import Amount
from freqdesign.schema.fields import choices_of, measure_of, types_in
from freqdesign.schema.vocabulary import SECTIONS, section_words, spelled, words_for
from freqdesign.studies.data_sheet.reading import keys_of
from freqdesign.studies.loading import BY_KIND
from freqdesign.units import Dimension
from freqdesign.units.matching import fits
from freqdesign.units.spelling import read_unit

NOTE = "note"

#: What a word with no section means, where several sections have it.
_USUAL = {"sensor.span", "fluid.specific_gravity"}
_FREE_TEXT = re.compile(
    r"(note|comment|remark|description).*|(line|body|valve|pipe)(size|rating|class)"
    r"|(valve|body|controller|actuator|control|signal|io)type"
    r"|design(pressure|press|temperature|temp)|(nor(liquid)?level|nll|hhll|llll)|set ?point|sp"
    r"|(control|controller)action|viscosity|shutoff(dp|δp|pressure)?|hazardousarea|pos|descriptor"
    r"|(high|low|hh|ll|hi|lo)?(alarm|trip)s?(high|low|hh|ll|hi|lo)?"
    rf"|({'|'.join(spelled(word) for each in SECTIONS for word in section_words(each))}|loop)?"
    r"(description|desc|service|duty|location|plant|site|unit|area|system|train|project|client|line"
    r"|equipment|vessel|drawing|dwg|p&id|pid|pefs|document|doc|datasheet|sheet|ref|reference|rev"
    r"|revision|item|row|no|nr|sno|slno|srno|serial|#|tag|name|status|date|by|author|engineer|owner"
    r"|(prepared|checked|approved|revised|issued)(by|on|date)?|issue|manufacturer|mfr|make|maker"
    r"|vendor|supplier|model|material|rating|action|fail(ure|safe)?(action|position|mode)?|mode"
    r"|signal|io|dcs|sil|priority|criticality|positioner|fluid|medium|product|po|order|qty|quantity)"
    r"(no|nr|num|number|#|ref|name|code|tag|description|date|status)?"
)
#: Words that any piece of equipment has, so that a heading above them changes their meaning.
_LOOSE = {
    *("gain", "kp", "diameter", "id", "dia", "ø", "insidediameter", "internaldiameter", "length"),
    *("innerdiameter", "height", "area", "volume", "range", "span", "pressure", "temperature"),
    *("temp", "flow", "capacity", "type", "density", "max", "min", "time", "deadband", "cv", "kv"),
    *("period", "slope", "td", "dp", "tag", "tagno", "name", "shape", "band", "damping", "travel"),
}
_FILLER = {
    *("data", "details", "settings", "dimensions", "size", "geometry", "general", "loop", "input"),
    *("inputs", "identification", "hardware", "dynamics", "response", "times", "parameters"),
    *("properties", "conditions", "operating", "existing", "present", "current", "and", "&"),
    *("dcs", "plc", "installed", "as", "found", "built", "as-found", "as-built", "spec"),
}
#: Under such a heading, a bare word is that of some other loop or thing.
_ELSEWHERE = re.compile(
    r"(?i)inner|secondary|slave|predictor|swell|flow control|alarm|\btrip|relief|scada|historian"
    r"|\bseal|\bfill|nozzle|\bboot|bypass"
)
#: What stands under such a heading has no part in control.
_APART = re.compile(
    r"(?i)(alarm|trip|interlock|sis|esd|psv|historian|archive)s?( settings| limits)?"
)
_FOOTNOTE = re.compile(r"(?i)\s*(?:[*†‡]+|[(\[](?:see )?notes? ?[\d, ]+[)\]]|(?<=\s)\(\d\))\s*$")


@dataclass(frozen=True)
class Key:
    """A dotted key, and what its cells hold."""

    name: str
    holds: Literal["number", "numbers", "truth", "text"]
    dimension: Dimension | None
    choices: tuple[str, ...]


@dataclass(frozen=True)
class Heading:
    """A column's name and unit, and the heading above it in a header of two rows."""

    name: str
    unit: str = ""
    group: str = ""

    @cached_property
    def title(self) -> str:
        """The group and the name, without saying anything twice."""
        said = spelled(self.name).startswith(spelled(self.group))
        return self.name if said else f"{self.group} {self.name}"

    def __str__(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


@dataclass(frozen=True)
class Meaning:
    """The keys that a heading could mean (none, one or too many), and the unit of its cells."""

    keys: tuple[Key, ...] = ()
    unit: str = ""
    #: The keys that it would mean, but for the heading above it.
    barred: tuple[Key, ...] = ()
    #: Whether the heading above it was of no help, and might have meant something else.
    despite_group: bool = False


def without_footnote(text: str) -> str:
    """Text without a closing asterisk or "(note 2)"."""
    return _FOOTNOTE.sub("", text) or text if len(text) < 300 else text


def heading_of(name: str, unit: str = "", group: str = "") -> Heading:
    """A heading without its footnote's mark, which may have been taken for its unit."""
    if unit and not without_footnote(f"x ({unit})").endswith(")"):
        unit = ""
    name = without_footnote(name).rstrip("¹²³⁴" if ")" in name or "]" in name else "")
    name, own = name_and_unit(name) if not unit or name.endswith((")", "]")) else (name, "")
    clash = names_a_unit(unit) and not same_unit(own, unit)
    if unit and own and (clash or not names_a_unit(own)):  # as in "Lag (valve) (s)"
        return Heading(f"{name} ({own})", unit, without_footnote(group))
    if unit and own and not names_a_unit(unit):  # as in "DP (bar) (shut-off)"
        return Heading(f"{name} ({unit})", own, without_footnote(group))
    return Heading(name, own or unit, without_footnote(group))


def is_free_text(heading: Heading) -> bool:
    """Whether a column is one that offices keep beside the figures."""
    if _APART.fullmatch(heading.group):
        return True
    by_section = f"{_section_of(heading.group) or ''} {heading.name}"
    names = (
        each for name in (heading.title, heading.name, by_section) for each in _without_unit(name)
    )
    return any(_FREE_TEXT.fullmatch(spelled(name)) for name in names)


def keys_called(name: str, kind: str) -> tuple[Key, ...]:
    """The keys of a kind that a name with no unit could mean."""
    return _spellings(kind).get(spelled(name), ())


@lru_cache(maxsize=4096)
def meaning(heading: Heading, kind: str) -> Meaning:
    """What a column stands for in a row of this kind."""
    section, barred = _section_of(heading.group), Meaning()
    if _APART.fullmatch(heading.group):
        return Meaning()
    for name, unit, split in _readings(heading):
        grouped = (
            keys_called(f"{group} {name}", kind) for group in (heading.group, section) if group
        )
        keys = next(filter(None, grouped), ())
        if keys and (not split or _suits(unit, keys[0])):
            return Meaning(keys, unit)
        keys = keys_called(name, kind)
        if not keys or (split and not _suits(unit, keys[0])):
            continue
        own = tuple(key for key in keys if key.name.partition(".")[0] == section)
        general = section == "" or (section == "process" and spelled(name) not in ("gain", "kp"))
        if own or general or not (spelled(name) in _LOOSE or _ELSEWHERE.search(heading.group)):
            return Meaning(own or keys, unit, despite_group=not (own or general))
        barred = Meaning(barred=keys)
    return barred


def keys_of_any_kind(heading: Heading) -> list[Key]:
    """The keys that a heading could mean, whatever the row."""
    return [key for kind in BY_KIND for key in meaning(heading, kind).keys]


def nearest_key(heading: Heading) -> str | None:
    """The key that an unknown heading is a slip of the fingers for."""
    known = {
        spelling: keys[0].name if len(keys) == 1 else keys[0].name.rpartition(".")[2]
        for kind in reversed(BY_KIND)
        for spelling, keys in _spellings(kind).items()
        if len(spelling) > 3 and (not names_a_unit(heading.unit) or _fits(heading.unit, keys[0]))
    }
    typed = spelled(heading.title[:100])
    for spelling in get_close_matches(typed, known, n=5, cutoff=0.7):
        # In a symbol such as Cg or Fd, another letter is another quantity.
        symbol = len(re.split(r"[\s._]", heading.title)[-1]) < 4
        alike = typed[0] == spelling[0] and (not symbol or sorted(typed) == sorted(spelling))
        if alike and _one_slip_apart(typed, spelling):
            return known[spelling]
    return None


def told_columns(pairs: Iterable[str]) -> dict[str, Heading]:
    """From ``Heading=key`` or ``Heading=note``, what to read each heading as."""
    told = {}
    for pair in pairs:
        typed, _, key = (part.strip() for part in pair.rpartition("="))
        if not typed or not key:
            raise InputError(f'--column takes "Heading=key" or "Heading=note", not {quoted(pair)}')
        heading = heading_of(key)
        if key.lower() != NOTE and not keys_of_any_kind(heading):
            nearest = nearest_key(heading)
            mend = (
                f"did you mean '{nearest}'?" if nearest else "give one such as valve.lag, or note"
            )
            raise InputError(f"--column {quoted(pair)}: {quoted(key)} is not a key; {mend}")
        told[typed] = heading
    return told


@lru_cache(maxsize=4096)
def _is_heading(cell: str) -> bool:
    # Every text cell of a list is asked, so most are turned away by their first letters.
    known = len(cell) < 100 and (spelled(cell)[:3] in _openings() or not cell[:3].isalpha())
    return known and bool(keys_of_any_kind(heading_of(cell)))


@cache
def _openings() -> set[str]:
    return {spelling[:3] for kind in BY_KIND for spelling in _spellings(kind)}


def _is_group(cell: str) -> bool:
    return bool(_section_of(name_and_unit(cell)[0]))


WORDS = Words(_is_heading, _is_group)


def _readings(heading: Heading) -> Iterator[tuple[str, str, bool]]:
    """Each way to take a heading as a name and a unit, and whether the name was split for it."""
    name, unit = heading.name, heading.unit
    if spelled(unit) == "min":  # as in "Flow (min)"
        yield f"{name} {unit}", "", False
    if unit and not names_a_unit(unit):  # as in "Lag (valve)", or "Proportional band (PB)"
        yield from ((each, "", False) for each in (f"{unit} {name}", f"{name} {unit}"))
        if any(keys_called(unit, kind) == keys_called(name, kind) != () for kind in BY_KIND):
            unit = ""
    yield name, unit, False
    inner, aside = name_and_unit(name)
    if aside:
        yield from ((each, unit, False) for each in (f"{aside} {inner}", f"{inner} {aside}"))
        if any(keys_called(aside, kind) == keys_called(inner, kind) != () for kind in BY_KIND):
            yield inner, unit, False
    # The unit % may have come from the column's cells.
    yield from ((*parts, True) for parts in _splits(name) if unit in ("", "%", parts[1]))


def _splits(name: str) -> Iterator[tuple[str, str]]:
    """As in "Band %", "Diameter, mm", "Lag / s" and "Span in mm"."""
    for gap in re.finditer(r"\s+in\s+(?=\S)|\s*[,/_:-]\s*|\s+|(?=%)", name[:100]):
        before, after = name[: gap.start()], name[gap.end() :]
        named = before and (_any_key(before) or _FREE_TEXT.fullmatch(spelled(before)))
        if named and names_a_unit(after):
            yield before, after


def _without_unit(name: str) -> list[str]:
    return [name, *(before for before, _ in _splits(name))]


def _any_key(name: str) -> bool:
    return any(keys_called(name, kind) for kind in BY_KIND)


def _fits(unit: str, key: Key) -> bool:
    try:
        return key.dimension is None or fits(read_unit(unit), key.dimension)
    except InputError:
        return False


def _suits(unit: str, key: Key) -> bool:
    """In "Flow min" and "Pressure in", the last word is no unit."""
    plain = len(unit) > 1 and unit.lower() not in ("min", "in", "at", "rev")
    return key.holds.startswith("number") and (
        plain or (_fits(unit, key) and bool(key.dimension or unit == "%"))
    )


def _one_slip_apart(typed: str, spelling: str) -> bool:
    """One letter added, lost or changed, or two that have changed places."""
    while typed and typed[:1] == spelling[:1]:
        typed, spelling = typed[1:], spelling[1:]
    swapped = typed[1::-1] + typed[2:]
    return spelling in (typed[1:], swapped) or spelling[1:] in (typed, typed[1:])


@lru_cache(maxsize=1024)
def _section_of(group: str) -> str | None:
    """The section that a group names: "" if it says nothing of its columns, None if unknown."""
    names = {spelled(word): each for each in SECTIONS for word in section_words(each)}
    words = [word for word in re.split(r"[\s/:]+", group.lower()) if word and word not in _FILLER]
    if found := names.get(spelled("".join(words))):
        return found
    sections = {names.get(word) for word in words}
    return "" if not words else sections.pop() if len(sections) == 1 else None


@cache
def _spellings(kind: str) -> dict[str, tuple[Key, ...]]:
    keys = [_key(name, field) for name, field in keys_of(BY_KIND[kind]).items()]
    others: dict[str, list[Key]] = {}
    bare: dict[str, list[Key]] = {}
    full: dict[str, list[Key]] = {}
    for key in keys:
        section, _, name = key.name.rpartition(".")
        words = words_for(".".join(key.name.split(".")[-2:]))
        # These sections repeat the others' words, such as gain and lag, so they are always named.
        if not key.name.startswith(("inner.", "predictor.", "swell.")):
            bare.setdefault(spelled(name), []).append(key)
            for word in words:
                others.setdefault(spelled(word), []).append(key)
        for first in section_words(section) if section else ():
            full |= {spelled(first + word): [key] for word in (name, *words)}
    found = others | full | bare | {spelled(key.name): [key] for key in keys}
    return {
        spelling: tuple([key for key in same if key.name in _USUAL] or same)
        for spelling, same in found.items()
    }


def _key(name: str, field: FieldInfo) -> Key:
    if measure := measure_of(field):
        dimension = None if measure.varies else measure.dimension
        return Key(name, "numbers" if measure.many else "number", dimension, ())
    types = set(types_in(field))
    return Key(
        name,
        "number" if Amount in types else "truth" if bool in types else "text",
        None,
        choices_of(field),
    )
