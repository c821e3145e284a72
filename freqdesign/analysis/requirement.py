"""`Requirement`: what a loop must meet besides being stable."""

from collections.abc import Callable, Iterator
from typing import Annotated, Self

import numpy as np

from freqdesign import units
from freqdesign.analysis.margins import MEASURES, STABILITY, Margins, MarginTable
from freqdesign.arrays import Floats
from freqdesign.errors import Fault, InputError
from freqdesign.formatting import listed, number
from freqdesign.lockstep import as_float
from freqdesign.schema.amounts import Amount, one_of
from freqdesign.schema.arguments import of_type
from freqdesign.schema.fields import PositiveTime, measured
from freqdesign.schema.keys import Measured, described
from freqdesign.schema.spec import Spec

#: A loop set to an edge of its allowable gain must pass, and edges carry this much rounding.
_ROUNDING = 1e-7
_PEAKS = ("mp", "ms")
_VALID: dict[str, tuple[Callable[[float], bool], str]] = {
    "phase_margin": (lambda value: 0 <= value < 180, "from 0 to below 180 degrees"),
    "mp": (lambda value: value > 1, "above 1, since |T| is near 1 wherever control is good"),
    "ms": (lambda value: value > 1, "above 1, since |S| goes to 1 at high frequency"),
    "gain_margin": (lambda value: value >= 1, "a ratio of at least 1 (6 dB is 2)"),
    "delay_margin": (lambda value: value >= 0, "0 seconds or more"),
}
_Angle = Annotated[float, measured(units.ANGLE, decades=308)]
_Gain = Annotated[float, measured(units.RATIO, decades=308, decibels=True)]
_Delay = Annotated[float, measured(units.TIME, decades=308)]
_Deviation = Annotated[
    Amount,
    one_of(
        "length, pressure difference or percentage of span",
        units.LENGTH,
        units.PRESSURE_DIFFERENCE,
        units.PERCENT,
    ),
]
_Load = Annotated[float, measured(units.PERCENT, above=0, below=2.005)]
_FlowRamp = Annotated[float, measured(units.FLOW_RAMP, above=0)]


class Requirement(Spec):
    """The limits that a loop must meet: the ``[require]`` section of a study.

    The five margins serve for any loop. The other limits need hardware, so only studies take them.
    A bare phase margin is in degrees.

    Examples
    --------
    >>> print(Requirement(phase_margin=45, mp=1.3))
    phase margin ≥ 45° and M_p ≤ 1.3
    >>> round(Requirement(gain_margin="6 dB").gain_margin, 3)
    1.995
    """

    phase_margin: Measured[_Angle | None] = described("The least phase margin", default=None)
    mp: Measured[_Gain | None] = described(
        "The greatest M_p, the peak of the complementary sensitivity T, as a ratio or in dB",
        default=None,
    )
    ms: Measured[_Gain | None] = described(
        "The greatest M_s, the peak of the sensitivity function S, as a ratio or in dB",
        default=None,
    )
    gain_margin: Measured[_Gain | None] = described(
        "The least gain margin, up and down, as a ratio or in dB", default=None
    )
    delay_margin: Measured[_Delay | None] = described("The least delay margin", default=None)
    deviation: Measured[_Deviation | None] = described(
        "The furthest that the level, pressure or measurement may move after load_step",
        default=None,
        example="50 mm",
    )
    cycle: Measured[_Deviation | None] = described(
        "The greatest cycle that valve friction may keep up, as half of peak to peak",
        default=None,
        example="5 mm",
    )
    hold_up: Measured[PositiveTime | None] = described(
        "The least time for process.flow to fill a vessel's working range, or else its span",
        default=None,
        example="5 min",
    )
    highest_load: Measured[_Load | None] = described(
        "The load that the valve must pass; the highest that is listed if left out",
        default=None,
        example="90 %",
    )
    outflow_rate: Measured[_FlowRamp | None] = described(
        "The fastest that a surge vessel's outflow may change", default=None, example="5 gpm/min"
    )

    def faults(self) -> Iterator[Fault]:
        for name, value in self.limits().items():
            valid, wanted = _VALID[name]
            if not valid(value):
                yield Fault(name, f"is {value:g}, and must be {wanted}")

    def limits(self) -> dict[str, float]:
        """The margins that are set, by name, in degrees, seconds and ratios."""
        values = vars(self)
        return {name: values[name] for name in _VALID if values.get(name) is not None}

    def _distance(self, name: str, span: float) -> float:
        """The `deviation` or the `cycle` in SI, even if it was given in percent of the `span`."""
        given = getattr(self, name)
        return as_float(given.value * span if given.dimension is units.PERCENT else given.value)

    def hardware_limits(self) -> list[str]:
        """The names of the limits that are set, other than margins."""
        return self.given(*(name for name in type(self).model_fields if name not in _VALID))

    @property
    def requirement(self) -> Self:
        """The margins alone, as `allowable_gain`, `tune` and the charts take them."""
        others = self.hardware_limits()
        return self.replace(**dict.fromkeys(others)) if others else self

    def describe(self, name: str) -> str:
        """One margin's limit in words; `name` is its key, or ``"stability"``."""
        if name == STABILITY:
            return name
        label, unit = MEASURES[name]
        return f"{label} {'≤' if name in _PEAKS else '≥'} {number(getattr(self, name), unit)}"

    def unmet(self, margins: Margins) -> tuple[str, ...]:
        """The names of the limits that these `margins` miss; ``"stability"`` alone if unstable."""
        if not margins.stable:
            return (STABILITY,)
        return tuple(name for name in self.limits() if not self.achieved(name, margins)[1] >= 1)

    def reserve(self, margins: Margins | MarginTable) -> Floats:
        """How well these `margins` meet the hardest limit: 1 or more passes, 0 is unstable.

        With no limit set it is ``1 + 1/M_s``, which still ranks loops by their distance from −1.
        """
        ratios = [self.achieved(name, margins)[1] for name in self.limits()]
        least = np.min(ratios, axis=0) if ratios else 1 + 1 / np.asarray(margins.ms, dtype=float)
        return np.where(margins.stable, least, 0.0)

    def hardest(self, margins: Margins | MarginTable) -> str | None:
        """The name of the limit that these `margins` meet least well; None if none is set."""
        least = {
            name: np.fmin.reduce(self.achieved(name, margins)[1].ravel()) for name in self.limits()
        }
        return min(least, key=least.__getitem__, default=None)

    def achieved(self, name: str, margins: Margins | MarginTable) -> tuple[Floats, Floats]:
        """What these `margins` make of the limit called `name`, and the ratio that meets it."""
        achieved, limit = np.asarray(getattr(margins, name), dtype=float), getattr(self, name)
        if name == "gain_margin":
            achieved = np.minimum(achieved, np.asarray(margins.lower_gain_margin, dtype=float))
        if limit == 0:
            return achieved, np.full_like(achieved, np.inf)
        ratio: Floats = limit / achieved if name in _PEAKS else achieved / limit
        return achieved, ratio * (1 + _ROUNDING)

    def __str__(self) -> str:
        typed = self.to_dict() if self.hardware_limits() else {}
        others = (f"{name.replace('_', ' ')} {typed[name]}" for name in self.hardware_limits())
        return " and ".join([*map(self.describe, self.limits()), *others]) or STABILITY


def margins_required(requirement: object, name: str = "requirement") -> Requirement:
    """An argument that must be a `Requirement` on the margins alone."""
    found = of_type(name, requirement, Requirement, "build one as in Requirement(ms=1.6)")
    if others := found.hardware_limits():
        problem = f"only a study can judge {listed(others)}; give the margins alone"
        raise InputError([Fault(name, f"{problem}, as in study.requirement")])
    return found
