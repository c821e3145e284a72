"""The `[require]` section of a study with a feedback loop."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from freqdesign import units
from freqdesign.analysis.requirement import Requirement
from freqdesign.errors import Fault, InputError
from freqdesign.models import Spec
from freqdesign.models.fields import Ratio, Time, measured

_Angle = Annotated[float, measured(units.ANGLE)]


def _from_decibels(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower().endswith("db"):
        return 10 ** (min(units.parse_number(value.strip()[:-2]), 999) / 20)
    return value


_Gain = Annotated[Ratio, BeforeValidator(_from_decibels)]
_LIMITS = ("phase_margin", "mp", "ms", "gain_margin", "delay_margin")


class Require(Spec):
    """A `Requirement` as it is typed, with units."""

    phase_margin: _Angle | None = Field(None, description="The least phase margin")
    mp: _Gain | None = Field(
        None, description="The greatest M_p, the peak of |T|, as a ratio or in dB"
    )
    ms: _Gain | None = Field(
        None, description="The greatest M_s, the peak of |S|, as a ratio or in dB"
    )
    gain_margin: _Gain | None = Field(
        None, description="The least gain margin, up and down, as a ratio or in dB"
    )
    delay_margin: Time | None = Field(None, description="The least delay margin")

    def faults(self) -> Iterator[Fault]:
        try:
            Requirement(**{name: vars(self).get(name) for name in _LIMITS})
        except InputError as error:
            yield from error.faults

    @property
    def requirement(self) -> Requirement:
        """The limits, for the engine."""
        return Requirement(**{name: getattr(self, name) for name in _LIMITS})

    def assumptions(self) -> tuple[str, ...]:
        if self.given(*_LIMITS):
            return ()
        return ("No margin is required, so the loop is held to stability alone.",)


def _as_table(value: Any) -> Any:
    return value.limits() if isinstance(value, Requirement) else value


#: Lets a study built in Python take a `Requirement` too.
TAKES_REQUIREMENT = BeforeValidator(_as_table)
