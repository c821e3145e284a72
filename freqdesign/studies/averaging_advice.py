"""What to do about a surge vessel: one recommendation with some room, then the edge."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from freqdesign import units
from freqdesign.design.surge.averaging import RESET_SAVES
from freqdesign.design.surge.balance import balanced, keeps_margins, limits_across, share_used
from freqdesign.design.surge.loop import SurgeLoop
from freqdesign.design.surge.sizing import SurgeSizing
from freqdesign.design.surge.trial import Trial
from freqdesign.errors import InputError
from freqdesign.formatting import limit_text, number, sentence, with_unit
from freqdesign.models.controllers.controller import Controller
from freqdesign.models.controllers.dials import readings
from freqdesign.models.controllers.forms import Settings
from freqdesign.models.surge.hardware import SurgeVessel
from freqdesign.models.valves.actuator import Actuator
from freqdesign.schema.tolerances import tolerances_of
from freqdesign.studies.cycling import less_friction
from freqdesign.studies.mends import ROOM, Mend, Remedy, round_figure
from freqdesign.studies.study import Study

#: Shares by which a figure may be moved to make it round: a recommended one, and an edge.
_ROUND, _EXACT = 0.02, 1e-7
#: Less room than this on the level and on the outflow rate is not worth the name.
_SOME_ROOM = 1.03
#: An edge that fails as it is rounded is moved in by each of these in turn.
_NUDGES = (1.0, 1.002, 1.01, 1.04)
_RESET_KEYS = ("reset_time", "integral_time", "reset_rate", "integral_gain")
_SIZES = {"volume": units.VOLUME, "area": units.AREA, "length": units.LENGTH}


class Terms(NamedTuple):
    """The user's own vessel, controller and units, in which a design is typed."""

    vessel: SurgeVessel
    controller: Controller
    system: units.UnitSystem

    def settings(self, loop: SurgeLoop, slack: float = _EXACT) -> Mend:
        """The loop's P or PI settings, under the user's own keys. The lags and the scan stay."""
        old, reset_time = self.controller, 1 / loop.reset_rate if loop.reset_rate else math.inf
        like = old if old.proportional_gain else old.replace(gain=1.0)
        mend = Mend({f"controller.{key}": None for key in old.given(*_RESET_KEYS)})
        if not loop.reset_rate:
            like = like.replace(**dict.fromkeys(_RESET_KEYS))
        elif not like.has_reset and like.form != "parallel":
            like = like.replace(reset_rate=None, reset_time=reset_time)
        for dial, reading in readings(like, Settings(loop.gain, reset_time, 0.0)).items():
            value = units.to_si(number(reading, dial.unit), dial.dimension)
            held = getattr(old, dial.key)
            mend += self._figure(f"controller.{dial.key}", value, dial.dimension, slack, held)
        bias = number(100 * loop.plant.bias, "%", 3)
        return mend if loop.reset_rate else mend + Mend({}, (f"no reset (bias {bias})",))

    def design(self, loop: SurgeLoop, room: float = 1.0, slack: float = _EXACT) -> Mend:
        """A vessel `room` times the loop's, with settings that share the room out."""
        size, vessel = self.size(loop.volume * room, slack)
        room = (vessel.working_volume or 0.0) / loop.volume
        return size + self.settings(loop.enlarged(room).scaled(room**-0.5), slack)

    def size(self, volume: float, slack: float = _EXACT) -> tuple[Mend, SurgeVessel]:
        """A size that holds about `volume`, and no less if it is exact; and that vessel."""
        vessel = self.vessel
        if vessel.table_volumes:
            mend = self._table(volume / (vessel.working_volume or volume), slack)
        else:
            key = next(iter(vessel.given(*_SIZES, "diameter")), "volume")
            dimension = _SIZES.get(key, units.LENGTH)
            shown = limit_text(self._solved(key, volume), dimension, self.system, up=True)
            value, held = units.to_si(shown, dimension), getattr(vessel, key)
            mend = self._figure(f"vessel.{key}", value, dimension, slack, held)
        changes = {key.removeprefix("vessel."): new for key, new in mend.changes.items()}
        return mend, vessel.replace(**changes)

    def _solved(self, key: str, volume: float) -> float:
        """The value of one key at which the vessel holds a volume between the same limits."""
        if key == "volume":
            return volume
        from scipy.optimize import newton

        def excess(size: float) -> float:
            return (self.vessel.with_values(**{key: float(size)}).working_volume or 0.0) - volume

        now = float(getattr(self.vessel, key))
        return float(newton(excess, now, x1=1.1 * now, tol=1e-9 * now))

    def _table(self, factor: float, slack: float) -> Mend:
        factor = float(limit_text(factor, units.RATIO, "si", up=True))
        text = round_figure(factor, _about(factor, slack), units.RATIO, "si")
        volumes = [
            self._figure("row", float(text) * each, units.VOLUME, _EXACT, each).changes["row"]
            if each
            else with_unit(0.0, units.VOLUME, self.system)
            for each in self.vessel.table_volumes
        ]
        return Mend({"vessel.table_volumes": volumes}, (f"{text} times each volume in the table",))

    def _figure(
        self, key: str, value: float, dimension: units.Dimension, slack: float, held: object
    ) -> Mend:
        name = key.rpartition(".")[2].replace("_", " ").replace("area", "surface area")
        allowed = (_about(value, 2 * slack),)
        article = "an" if name.startswith("integral") else "a"
        remedy = Remedy(key, f"{article} {name} of {{}}", value, allowed, dimension, self.system)
        return remedy.mend(value, held)


def _about(value: float, slack: float) -> tuple[float, float]:
    return value / (1 + slack), value * (1 + slack)


@dataclass(frozen=True)
class SurgeAdvice:
    """`cases` are what the advice must suit: the nominal trial, then any critical variants."""

    study: Study
    terms: Terms
    sizing: SurgeSizing
    cases: tuple[Trial, ...]
    passed: bool
    valve: Actuator
    #: Solved values that the verdict itself has tried as they are printed.
    proven: Mend | None = None

    @cached_property
    def mend(self) -> Mend | None:
        """The recommendation. A study that passes as it was typed needs none."""
        if self.passed and not self._settings_left_out:
            return None
        return (
            self._freed or self._retuning or self._resizing or (self.edge if self.passed else None)
        )

    @cached_property
    def _freed(self) -> Mend | None:
        """Less friction, if its cycle is the only fault: more gain would spoil the smoothing."""
        unmet = [each for case in self.cases for each in case.limits if not each.met]
        if not unmet or any(each.name != "cycle" for each in unmet):
            return None
        reserve = min(each.reserve for each in unmet)
        return self.study.first_that_passes(less_friction(self.valve, reserve))

    @cached_property
    def edge(self) -> Mend | None:
        """The gentlest settings if new settings are enough, or else the smallest vessel."""
        if self.passed and self.proven:
            return self.proven
        if self._retuned and (self.passed or self._retuning):
            return self.study.first_that_passes(
                self.terms.settings(self._retuned.scaled(each)) for each in _NUDGES
            )
        return self._designed(self._smallest, _NUDGES, _EXACT)

    def text(self) -> str:
        """The recommendation, and then the edge of what passes."""
        if self.mend is None:
            ideas = "a larger vessel, a faster valve or flow loop, or a lower reset rate"
            return "" if self.passed else f"Try {ideas}."
        if self._freed:
            return sentence(f"a valve with {self._freed} or less mends it")
        if not self.passed:
            lead = sentence(f"{self.mend} mend it" + ("" if self._roomy else ", with little room"))
        else:
            room = "some" if self._roomy else "little"
            lead = sentence(f"choose {self.mend}, which leaves {room} room")
        return " ".join([lead, *self._further()])

    @property
    def _loop(self) -> SurgeLoop:
        return self.cases[0].loop

    @property
    def _settings_left_out(self) -> bool:
        return self.terms.controller.proportional_gain is None

    @property
    def _roomy(self) -> bool:
        if self._retuning:
            return self._retuning == self._roomy_settings and self._room >= _SOME_ROOM
        return self._resizing is not None

    @cached_property
    def _retuned(self) -> SurgeLoop | None:
        """The gentlest settings that suit every case in the user's own vessel."""
        if self.terms.vessel.working_volume is None:
            return None
        if self._settings_left_out:
            return self._loop if self.passed else None
        best = self.sizing.for_vessel(self._loop.volume)
        return balanced(self.cases, best.loop, resize=False) if best.passed else None

    @cached_property
    def _room(self) -> float:
        """The factor by which those settings are tightened, to share the room with the level."""
        rate = self._retuned and share_used(
            limits_across(self.cases, self._retuned), "outflow_rate"
        )
        return min(rate**-0.5 if rate else math.inf, ROOM)

    @cached_property
    def _roomy_settings(self) -> Mend | None:
        if self._retuned is None or self._room <= 1:
            return None
        slack = min(_ROUND, (self._room - 1) / 4)
        # Tighter settings cost margin, which less integral action wins back.
        tighter = self._retuned.scaled(self._room)
        damped = (
            replace(tighter, reset_rate=tighter.reset_rate / self._room**n) for n in (0, 1, 2)
        )
        suited = (
            self.terms.settings(loop, slack)
            for loop in dict.fromkeys(damped)
            if keeps_margins(self.cases, loop)
        )
        return self.study.first_that_passes(suited)

    @cached_property
    def _retuning(self) -> Mend | None:
        if self._retuned is None or self._roomy_settings:
            return self._roomy_settings
        edges = (self.terms.settings(self._retuned.scaled(each)) for each in _NUDGES)
        return (self.passed and self.proven) or self.study.first_that_passes(edges)

    @cached_property
    def _resizing(self) -> Mend | None:
        if self.passed and self.terms.vessel.working_volume:
            return None
        return self._designed(self._smallest, (ROOM, ROOM**2, ROOM**4), _ROUND)

    @cached_property
    def _smallest(self) -> SurgeLoop | None:
        """The least vessel of the user's own shape that suits every case, with its settings."""
        if self.terms.vessel.working_volume is None:
            return self._loop if self.passed else balanced(self.cases, self._loop, resize=True)
        sizing = self.sizing
        with suppress(InputError):
            if found := sizing.smallest(self._loop.volume):
                # A sphere, or a drum with heads, changes its shape as it grows.
                fills = self.terms.size(max(found.loop.volume, self._loop.volume))[1].fills()
                if not np.allclose(fills, sizing.plant.fills, atol=1e-4):
                    reshaped = replace(sizing, plant=replace(sizing.plant, fills=fills))
                    found = reshaped.smallest(self._loop.volume) or found
                loop = found.loop.enlarged(max(self._loop.volume / found.loop.volume, 1.0))
                return balanced(self.cases, loop, resize=True)
        return None

    def _designed(
        self, loop: SurgeLoop | None, rooms: tuple[float, ...], slack: float
    ) -> Mend | None:
        with suppress(InputError):  # the shape may not allow so large a size at these levels
            designs = (self.terms.design(loop, room, slack) for room in rooms if loop)
            return self.study.first_that_passes(designs)
        return None

    def _further(self) -> Iterator[str]:
        throughout = " throughout" if tolerances_of(self.study) else ""
        # Under tolerances each further figure costs a search, which settings are not worth.
        costly = throughout and not self.proven
        if self._retuning and (costly or not self._roomy):
            return
        if self.edge and self.edge != self.mend:
            if self._retuning:
                yield sentence(f"the gentlest found to pass{throughout} are {self.edge}")
            else:
                yield sentence(f"the smallest found to pass{throughout} has {self.edge}")
        if not throughout and (smaller := self._smaller_with_reset()):
            yield sentence(f"with an overshoot of the outflow, {smaller} pass too")

    def _smaller_with_reset(self) -> Mend | None:
        loop, duty = self._loop, self.sizing.duty
        if loop.reset_rate or self.terms.vessel.working_volume or duty.history:
            return None
        least, most = loop.plant.flows
        if duty.step > RESET_SAVES * (most - least):
            return None
        found = replace(self.sizing, prefer_reset=True).smallest()
        smaller = found and found.passed and found.loop.volume < 0.95 * loop.volume
        return self._designed(found.loop, _NUDGES, _EXACT) if found and smaller else None
