"""`Requirement`: what a loop must meet besides being stable."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from freqdesign.analysis.batch import Floats
from freqdesign.analysis.margins import MEASURES, Margins, MarginTable
from freqdesign.analysis.transfer import finite
from freqdesign.display import number
from freqdesign.errors import Fault, InputError

STABILITY = "stability"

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


@dataclass(frozen=True, kw_only=True)
class Requirement:
    """Least phase margin (degrees), gain margin (up and down) and delay margin (s); most M_p, M_s.

    >>> print(Requirement(phase_margin=45, mp=1.3))
    phase margin ≥ 45° and M_p ≤ 1.3
    """

    phase_margin: float | None = None
    mp: float | None = None
    ms: float | None = None
    gain_margin: float | None = None
    delay_margin: float | None = None

    def __post_init__(self) -> None:
        faults = []
        for name, value in self.limits().items():
            valid, wanted = _VALID[name]
            try:
                object.__setattr__(self, name, finite(value, "it"))
            except InputError as error:
                faults.append(Fault(name, str(error)))
                continue
            if not valid(value):
                faults.append(Fault(name, f"is {float(value):g}, and must be {wanted}"))
        if faults:
            raise InputError(faults)

    def limits(self) -> dict[str, float]:
        """The limits that are set, by name."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def describe(self, name: str) -> str:
        """One limit, or `"stability"`, in words."""
        if name == STABILITY:
            return name
        label, unit = MEASURES[name]
        return f"{label} {'≤' if name in _PEAKS else '≥'} {number(getattr(self, name), unit)}"

    def unmet(self, margins: Margins) -> tuple[str, ...]:
        """The names of the limits that these margins miss; `"stability"` alone if unstable."""
        if not margins.stable:
            return (STABILITY,)
        return tuple(name for name in self.limits() if not self._ratio(name, margins) >= 1)

    def reserve(self, margins: Margins | MarginTable) -> Floats:
        """How well the hardest limit is met: 1 or more passes, 0 is unstable.

        With no limit set it is ``1 + 1/M_s``, which still ranks loops by their distance from −1.
        """
        ratios = [self._ratio(name, margins) for name in self.limits()]
        least = np.min(ratios, axis=0) if ratios else 1 + 1 / np.asarray(margins.ms, dtype=float)
        return np.where(margins.stable, least, 0.0)

    def hardest(self, margins: Margins | MarginTable) -> str | None:
        """The name of the limit with the least in hand, in any stable loop; None if none is set."""
        least = {name: np.fmin.reduce(self._ratio(name, margins).ravel()) for name in self.limits()}
        return min(least, key=least.__getitem__, default=None)

    def _ratio(self, name: str, margins: Margins | MarginTable) -> Floats:
        achieved, limit = np.asarray(getattr(margins, name), dtype=float), getattr(self, name)
        if name == "gain_margin":
            achieved = np.minimum(achieved, np.asarray(margins.lower_gain_margin, dtype=float))
        if limit == 0:
            return np.full_like(achieved, np.inf)
        ratio: Floats = limit / achieved if name in _PEAKS else achieved / limit
        return ratio * (1 + _ROUNDING)

    def __str__(self) -> str:
        return " and ".join(map(self.describe, self.limits())) or STABILITY
