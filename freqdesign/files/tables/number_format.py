"""What a workbook's number format shows beside a number."""

import operator
import re
from functools import lru_cache

_PART = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|(General|[Ee][-+]|.)')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+(?:\.\d*)?|-?\.\d+) *\]")
_TESTS = {
    **{"<": operator.lt, "<=": operator.le, "=": operator.eq},
    **{">": operator.gt, ">=": operator.ge, "<>": operator.ne},
}
_DIGITS = ("0", "#", "?", "@", "General")


def around_number(style: str, value: float) -> tuple[str, str, int]:
    r"""The text before and after a number, and how often the format divides it by a thousand.

    >>> around_number('"PB "0.0 "%"', 5), around_number('#,##0.0,\\m', 5)
    (('PB', '%', 0), ('', 'm', 1))
    """
    return _around(section_for(style, value))


def section_for(style: str, value: float) -> str:
    """The part of a format that shows a value. Those for negatives and zero only change the look.

    >>> section_for('[<1]0.0 "min";0 "s"', 5), section_for('0 "m";(0);"-"', -5)
    ('0 "s"', '0 "m"')
    """
    sections = _sections(style)
    for section in sections:
        found = _CONDITION.search(section)
        if not found or _TESTS[found[1]](value, float(found[2])):
            return section
    return "General"


def codes_of(style: str) -> str:
    """A format without its literal text, colours and conditions."""
    return "".join(code for *_, code in _PART.findall(style))


@lru_cache(maxsize=256)
def _sections(style: str) -> tuple[str, ...]:
    ends = [part.start() for part in _PART.finditer(style) if part[4] == ";"]
    return tuple(style[a + 1 : b] for a, b in zip([-1, *ends], [*ends, None], strict=True))


@lru_cache(maxsize=256)
def _around(section: str) -> tuple[str, str, int]:
    prefix, suffix, thousands = None, "", 0
    for *literals, code in _PART.findall(section):
        if code in _DIGITS:
            prefix, suffix, thousands = suffix if prefix is None else prefix, "", 0
        elif code == "," and not suffix:
            thousands += 1
        elif code != ".":
            suffix += "".join(literals) + code
    return (prefix or "").strip(" +("), suffix.strip(), thousands
