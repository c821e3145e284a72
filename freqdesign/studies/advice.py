"""What to do about a feedback loop: one recommendation with some room, then the ranges."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

from freqdesign.analysis.margins import STABILITY
from freqdesign.design.assessment import Assessment
from freqdesign.design.intervals import Intervals, clearance
from freqdesign.design.tuning.methods import tuning_aim
from freqdesign.errors import InputError
from freqdesign.formatting import listed, sentence
from freqdesign.models.controllers.controller import Controller
from freqdesign.models.controllers.forms import Settings
from freqdesign.schema.tolerances import tolerances_of
from freqdesign.studies.cycling import less_friction
from freqdesign.studies.judge import Duty
from freqdesign.studies.mends import (
    ROOM,
    Mend,
    Remedy,
    gain_mend,
    gain_remedy,
    reset_mend,
    settings_mend,
    with_room,
)
from freqdesign.studies.passing import Family
from freqdesign.studies.retuning import Retuner
from freqdesign.studies.settings_map import SettingsMap, map_of
from freqdesign.studies.study import Study
from freqdesign.studies.tolerances.spread import in_proportion
from freqdesign.systems.transfer import time_constants

#: A gain this far, as a logarithm, from any that passes is no sensible mend.
_FAR_OFF = math.log(4)
#: A gain this far inside those that pass is clear of anything that a second search could find.
_CLEAR = math.log(1.05)


def near_enough(gains: Intervals, gain: float) -> bool:
    """Whether some gain passes that is near enough to this one to be a sensible mend."""
    return bool(gains) and clearance(gains, gain) >= -_FAR_OFF


#: Factors on the reset time that are tried against a cycle.
_LONGER_RESET = (1.5, 2, 3, 4, 6, 10)


class Sizer(ABC):
    """How a kind of study speaks of its size: a least surface area in m², or a volume in m³."""

    @property
    @abstractmethod
    def left_out(self) -> bool:
        """Whether the size is to be solved for."""

    @abstractmethod
    def remedy(self, size: float, allowed: Intervals) -> Remedy:
        """A size and its ranges, in the terms that the study used."""

    @abstractmethod
    def mend(self, target: float, allowed: Intervals) -> tuple[Mend, float] | None:
        """A round size near `target` as it would be typed, and that size; None if it has no key."""

    @abstractmethod
    def figures(self, allowed: Intervals) -> dict[str, Any]:
        """Ranges of size, for JSON."""

    @abstractmethod
    def hold_up_text(self, size: float) -> str:
        """How long the flow takes to fill a vessel of this size, and what to require instead."""


@dataclass(frozen=True)
class LoopAdvice:
    """`family` is what the advice must suit: the nominal `duty`, or all its tolerances."""

    study: Study
    controller: Controller
    sizer: Sizer | None
    duty: Duty
    family: Family
    assessment: Assessment
    passed: bool

    @cached_property
    def gains(self) -> Intervals:
        """The controller gains that pass."""
        return self.family.gain_intervals(self.duty.gain)

    @cached_property
    def sizes(self) -> Intervals:
        """The sizes that pass."""
        return self.family.size_intervals(self.duty.size) if self.sizer else ()

    def remedies(self) -> list[Remedy]:
        """The gain and the size, and what each may be while the other stays."""
        gain = gain_remedy(self.controller, self.duty.gain, self.gains)
        return [gain, self.sizer.remedy(self.duty.size, self.sizes)] if self.sizer else [gain]

    @cached_property
    def mend(self) -> Mend | None:
        """The recommendation. A loop that passes as it was typed needs none."""
        if self.passed and not (self._band_left_out or self._size_left_out):
            return None
        return self.study.first_that_passes(self._mends())

    @cached_property
    def retuning(self) -> Mend | None:
        """For a failing loop with reset, the settings with the most integral action that pass."""
        if self.passed or not (self.controller.has_reset and self.family.valve_fits):
            return None
        proposals = self._retuner.proposals()
        return self.study.first_that_passes(settings_mend(self.controller, s) for s in proposals)

    @cached_property
    def settings_map(self) -> SettingsMap:
        """The gains and reset times that pass. The proposal is the retuning, or else a new gain."""
        retuned, advised = self._settings_of(self.retuning), self._settings_of(self.mend)
        found = map_of(self._retuner, retuned or advised)
        return replace(found, recommended=advised) if retuned and advised != retuned else found

    def _settings_of(self, mend: Mend | None) -> Settings | None:
        """Those that a mend gives, if it changes the controller alone and leaves it with reset."""
        if not mend or not all(key.startswith("controller.") for key in mend.changes):
            return None
        changes = {key.removeprefix("controller."): each for key, each in mend.changes.items()}
        changed = self.controller.replace(**changes)
        return changed._settings() if changed.has_reset else None

    @cached_property
    def _retuner(self) -> Retuner:
        return Retuner(self.duty, self.family)

    @cached_property
    def least(self) -> Mend | None:
        """The smallest vessel and its band, rounded so that they pass."""
        return self.study.first_that_passes(map(self._vessel_and_band, (1.0005, 1.005)))

    def text(self) -> str:
        """The recommendation, the ranges, and what else is worth knowing."""
        return " ".join(filter(None, [self._lead(), self._ranges(), *self._further()]))

    @property
    def _band_left_out(self) -> bool:
        return self.controller.proportional_gain is None

    @property
    def _size_left_out(self) -> bool:
        return bool(self.sizer and self.sizer.left_out)

    def _mends(self) -> Iterator[Mend | None]:
        """Changes that should pass with some room, the likeliest to be wanted first."""
        duty = self.duty
        if self._size_left_out and self._band_left_out:
            yield self._vessel_and_band(ROOM)
        if not self.passed and self.gains and not near_enough(self.gains, duty.gain):
            yield self.retuning  # the reset time is then the real fault
        if self.gains and not self._size_left_out:
            yield self._new_gain()
        yield from (self._longer_reset, self._less_friction) if self._cycles else ()
        if self.sizer and self.sizes and not self._band_left_out:
            found = self.sizer.mend(with_room(self.sizes, duty.size), self.sizes)
            yield found and found[0]
        yield self.retuning
        if duty.rooms or duty.hold_up:
            yield self._vessel_and_band(ROOM)

    def _new_gain(self) -> Mend:
        """Another gain alone. Where the search has already answered for it, it is not run again."""
        mend = gain_mend(self.controller, self.duty.gain, self.gains)
        if not self.family.searched_at_every_gain or tolerances_of(self.controller):
            return mend
        with suppress(InputError):
            check = self.study.changed(mend.changes).nominal_check()
            gain = cast(Any, check.study).controller.proportional_gain
            return replace(mend, tried=check.passed and clearance(self.gains, gain) > _CLEAR)
        return mend

    @cached_property
    def _cycles(self) -> float | None:
        """The reserve of the limit on the cycle, if that is missed."""
        if self.passed or not (self.duty.cycle and self.assessment.margins.stable):
            return None
        reserve = min(
            limit.reserve for each in self.family.critical for limit in each.cycle_limits()
        )
        return reserve if reserve < 1 else None

    @cached_property
    def _longer_reset(self) -> Mend | None:
        """Less integral action at the same gain, or else none."""
        present = self._retuner.present
        for factor in _LONGER_RESET if self.controller.has_reset else ():
            settings = present._replace(reset_time=factor * present.reset_time)
            duties = self._retuner.tuned(self.family.critical, settings)
            if all(each.room_left(start) > 0.02 for each in duties for start in each.starts()):
                return self.study.first_that_passes([reset_mend(self.controller, settings)])
        keys = self.controller.given("reset_time", "integral_time", "reset_rate", "integral_gain")
        none = Mend(
            {f"controller.{key}": None for key in keys}, ("no reset (which leaves an offset)",)
        )
        return self.study.first_that_passes([none]) if keys else None

    @cached_property
    def _less_friction(self) -> Mend | None:
        assert self.duty.real is not None
        return self.study.first_that_passes(
            less_friction(self.duty.real.actuator, self._cycles or 1.0)
        )

    def _other_cures(self) -> Iterator[str]:
        """A cycle has three cures, and the one that is recommended may not be the one at hand."""
        if self.mend and self.gains and self.gains[0][0] > self.duty.gain:
            yield (
                "More gain helps here, against instinct: it drives the output through the dead "
                f"band before the {self.duty.load.variable} has drifted far."
            )
        reset, friction = (
            each if each is not self.mend else None
            for each in (self._longer_reset, self._less_friction)
        )
        cures = [f"{reset}"] * bool(reset) + [f"a valve with {friction} or less"] * bool(friction)
        if cures:
            yield f"At the present gain it is also mended by {', or by '.join(cures)}."

    def _vessel_and_band(self, room: float) -> Mend | None:
        """A vessel this many times the smallest that any band lets pass, and its band."""
        if not (self.sizer and self.family.valve_fits and self.duty.size):
            return None
        solved = self.passed and self._size_left_out and self._band_left_out
        if not (smallest := (1.0, 1.0) if solved else self.family.smallest()):
            return None
        least = smallest[1] * self.duty.size
        if not (found := self.sizer.mend(least * room, ((least, least * room**3),))):
            return None
        vessel, size = found
        gains = self.family.scaled(size=size / self.duty.size).gain_intervals(self.duty.gain)
        return vessel + gain_mend(self.controller, gains[-1][1], gains, room) if gains else None

    def _lead(self) -> str:
        if self.passed:
            return sentence(f"choose {self.mend}, which leaves some room") if self.mend else ""
        if self.mend is None:
            return self._dead_end()
        return sentence(f"{self.mend} {'mend' if len(self.mend.phrases) > 1 else 'mends'} it")

    def _ranges(self) -> str:
        remedies = self.remedies()
        solved = [each for each in remedies if each.solved and self.passed]
        passes = "passes throughout" if len(self.family.duties) > 1 else "passes"
        if len(solved) > 1:
            return sentence(f"the smallest that {passes} has {self.least}") if self.least else ""
        if not (ranges := [each.range_text() for each in solved or remedies if each.allowed]):
            return ""
        kept = "with the present reset time, " if self.mend and self.mend is self.retuning else ""
        found = sentence(f"{kept}it {passes} with {', or with '.join(ranges)}")
        found += in_proportion(tolerances_of(self.study))
        if self.duty.requirement.limits() or not self._ends_in_instability:
            return found
        return f"{found} With no margin required, that runs to the very edge of stability."

    @property
    def _ends_in_instability(self) -> bool:
        return any(end.cause == STABILITY for ends in self.family.gains for end in ends)

    def _further(self) -> Iterator[str]:
        yield from self._other_cures() if self._cycles else ()
        if self.mend and not self.gains and self.family.valve_fits and not self._size_left_out:
            yield self._no_band()
        if self.retuning and self.retuning is not self.mend:
            aim = tuning_aim(self.duty.requirement)
            kind = "well-damped PID" if self._retuner.present.derivative_time else "PI controller"
            yield f"The {kind} with the most integral action for {aim} has {self.retuning}."
        if self.sizer and self._size_left_out and self.passed and self.sizes[-1][0]:
            lowest, _ = self.family.sizes[-1]
            if not self._band_left_out and lowest.cause not in (
                *self.duty.rooms,
                "hold_up",
                "cycle",
            ):
                hold_up = self.sizer.hold_up_text(self.sizes[-1][0])
                yield f"Margins alone set the least size, and {hold_up}."

    def _dead_end(self) -> str:
        """Why there is no recommendation, and what else to try."""
        if not self.family.valve_fits:
            return "No band or size helps, and no size of this valve was found that passes."
        if self.gains:
            return ""
        # Less reset wins margin, but does not hold a step any closer.
        wants_margin = not (self.duty.rooms and self.family.margin_gains.edges)
        ideas = ["lengthen the reset time"] if self.controller.has_reset and wants_margin else []
        if len(self.family.duties) > 1:
            ideas.append("narrow the tolerances")
        if self.assessment.points_conflict():
            ideas.append("narrow the operating range")
        elif time_constants(self.assessment.loops[self.assessment.worst]):
            ideas.append("cut the lags and dead time")
        ideas += [] if self._retuner.present.derivative_time else ["add derivative action"]
        return f"{self._no_band()} Things to try: {listed([*ideas, 'ask for less'], 'or')}."

    def _no_band(self) -> str:
        if self.assessment.points_conflict():
            return "Each operating point has a band that passes, but no one band suits them all."
        if conflict := self.assessment.allowable.explain_conflict():
            return sentence(conflict)
        if len(self.family.duties) > 1:
            return "No band passes throughout."
        return f"{'With this size, no' if self.sizer else 'No'} band meets every limit."
