"""`Mend`: changes to a study, rounded as they are printed, with some room to spare.

Nothing here is trusted. `Study.first_that_passes` types each `Mend` into the user's own study.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from freqdesign import units
from freqdesign.design.intervals import Intervals, nearest, reciprocals
from freqdesign.formatting import intervals_text, limit_text, listed, number, rounded, time_unit
from freqdesign.models.controllers.controller import Controller
from freqdesign.models.controllers.dials import gain_dial, readings
from freqdesign.models.controllers.forms import Settings
from freqdesign.units.typed import Toleranced

#: A recommended gain, area or volume stands this far inside the edge of what passes.
ROOM = 1.2
_INSIDE = 1 + 1e-7


@dataclass(frozen=True)
class Mend:
    """Values by dotted key, as a user would type them, and the same in words."""

    changes: Mapping[str, object] = field(default_factory=dict)
    phrases: tuple[str, ...] = ()
    #: Whether the study has been seen to pass with it. A sum of two has not been.
    tried: bool = field(default=False, compare=False)

    def __add__(self, other: "Mend") -> "Mend":
        return Mend({**self.changes, **other.changes}, self.phrases + other.phrases)

    def __str__(self) -> str:
        return listed(self.phrases)


class Remedy(NamedTuple):
    """A key that could be changed. `phrase` has a place for its figure, as in ``a band of {}``."""

    key: str
    phrase: str
    value: float
    allowed: Intervals
    dimension: units.Dimension
    system: units.UnitSystem = "si"
    solved: bool = False

    def value_text(self) -> str:
        """A value that was solved for. It is a least value, so it is rounded up."""
        shown = limit_text(self.value / _INSIDE, self.dimension, self.system, up=True)
        inside = any(low * 1.0001 < self.value < high for low, high in self.allowed)
        return self.phrase.format(shown) + (", as a trial" if inside or not self.allowed else "")

    def range_text(self) -> str:
        """Every allowable range."""
        if self.allowed == ((0.0, math.inf),):
            return "any " + self.phrase.removeprefix("a ").replace(" of {}", "")
        return self.phrase.format(intervals_text(self.allowed, self.dimension, self.system))

    def mend(self, target: float, held: object = None) -> Mend:
        """A round figure near `target`. A tolerance that the key `held` is kept in proportion."""
        low, high = nearest(self.allowed, target) if self.allowed else (0.0, math.inf)
        # Rounding may use up half of the room, and no more.
        within = (
            max(math.sqrt(low * target), target / 1.1),
            min(math.sqrt(high * target), target * 1.1),
        )
        text = round_figure(target, within, self.dimension, self.system) + tolerance_text(held)
        bare = self.dimension is units.RATIO and not tolerance_text(held)
        return Mend({self.key: float(text) if bare else text}, (self.phrase.format(text),))


def with_room(allowed: Intervals, present: float, room: float = ROOM) -> float:
    """The value nearest the present one with this `room` on both sides, or as much as there is."""
    low, high = nearest(allowed, present)
    if high < low * room**2:
        return math.sqrt(low * high)
    return min(max(present, low * room), high / room)


def round_figure(
    target: float, within: tuple[float, float], dimension: units.Dimension, system: units.UnitSystem
) -> str:
    """The value with its unit, to the fewest figures from two up that keep it `within` a range."""
    shown, unit = units.in_system(target, dimension, system)
    if dimension is units.TIME:
        unit, seconds = time_unit(target)
        shown /= seconds
    for digits in range(2, 10):
        figure = float(f"{shown:.{digits}g}")
        if within[0] <= target * figure / shown <= within[1]:
            break
    return number(figure, unit, digits)


def gain_remedy(controller: Controller, gain: float, allowed: Intervals) -> Remedy:
    """Allowable gains in the terms that the study used: a gain if it gave one, or else a band."""
    dial = gain_dial(controller)
    alike = " (all three terms scaled alike)" if controller.form == "parallel" else ""
    scaled = tuple((low * dial.scale, high * dial.scale) for low, high in allowed)
    return Remedy(
        f"controller.{dial.key}",
        f"a {dial.name} of {{}}{alike}",
        dial.held(gain),
        reciprocals(allowed) if dial.inverse else scaled,
        dial.dimension,
        solved=controller.proportional_gain is None,
    )


def gain_mend(controller: Controller, gain: float, allowed: Intervals, room: float = ROOM) -> Mend:
    """The allowable gain or band with some room that is nearest to `gain`."""
    remedy = gain_remedy(controller, gain, allowed)
    mend = remedy.mend(
        with_room(remedy.allowed, remedy.value, room), controller.band or controller.gain
    )
    if controller.form != "parallel":
        return mend
    new_gain = float(str(mend.changes[remedy.key]).partition(" ")[0])
    return Mend(
        settings_mend(controller, controller._settings()._replace(gain=new_gain)).changes,
        mend.phrases,
    )


def settings_mend(controller: Controller, settings: Settings) -> Mend:
    """Other settings to four figures, under the keys and in the units that were typed.

    They are rounded towards less gain and less integral action.
    """
    mend = Mend()
    for dial, reading in readings(controller, settings).items():
        up = dial.key in ("band", "reset_time", "integral_time")
        figure, tolerance = rounded(reading, up=up), tolerance_text(getattr(controller, dial.key))
        text = number(figure, dial.unit) + tolerance
        article = "an" if dial.key.startswith("integral") else "a"
        mend += Mend(
            {f"controller.{dial.key}": text if dial.unit or tolerance else figure},
            (f"{article} {dial.name} of {text}",),
        )
    return mend


def reset_mend(controller: Controller, settings: Settings) -> Mend:
    """The part of `settings_mend` that sets the integral action."""
    whole = settings_mend(controller, settings)
    pairs = zip(whole.changes.items(), whole.phrases, strict=True)
    kept = (
        Mend(dict([change]), (phrase,))
        for change, phrase in pairs
        if "reset" in change[0] or "integral" in change[0]
    )
    return next(kept)


def tolerance_text(held: object) -> str:
    """A value's tolerance, as a share that can be typed after another; empty if it has none."""
    if not isinstance(held, Toleranced) or held.low == held.high:
        return ""
    return f" ± {number(100 * (held.high / held - 1), '%')}"
