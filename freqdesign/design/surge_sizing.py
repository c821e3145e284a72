"""Solving for a surge vessel's settings, or for the vessel too."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from freqdesign.analysis.requirement import Requirement
from freqdesign.design.averaging import averaging_control, reset_pays, surge_volume
from freqdesign.design.surge_history import History, gentlest_for, smallest_for
from freqdesign.design.surge_simulation import SurgePlant
from freqdesign.design.surge_trial import SurgeLoop
from freqdesign.design.surge_verdict import RATE_TOLERANCE, Trial, assess_surge, try_out
from freqdesign.errors import Fault, InputError
from freqdesign.models.averaging_hardware import Inflow

_CORRECTIONS = 10


@dataclass(frozen=True)
class SurgeSizing:
    """With a history the answers are for that; otherwise, for the inflow's largest step."""

    plant: SurgePlant
    inflow: Inflow
    history: History | None
    requirement: Requirement
    rate: float | None

    def given(self, volume: float, gain: float, reset_rate: float) -> Trial:
        """The verdict on a vessel and its settings."""
        return self._trial(SurgeLoop(self.plant, volume, gain, reset_rate))

    def best(self, volume: float) -> Trial:
        """The gentlest settings for a vessel; if none keeps the limits, settings that fail."""
        if self.history:
            loop = gentlest_for(self.plant, self.history, self.requirement, volume)
            if loop is None:
                return self.given(volume, 1 / self.plant.share_of_span, 0.0)
            return self._corrected(self._trial(replace(loop, plant=self.plant)), self._tighter)
        # Proportional control is simpler, so it stays unless reset pays or is needed.
        first = self._tuned(volume, reset=self._reset_pays())
        other = first if first.passed else self._tuned(volume, reset=not self._reset_pays())
        return other if other.passed else first

    def smallest(self) -> Trial:
        """The least vessel that passes, with its settings."""
        rate = self.rate or 0.0
        if self.history:
            loop = smallest_for(self.plant, self.history, self.requirement, rate)
            if loop is None:
                problem = "no vessel keeps to it over this record, with these margins; ask for less"
                raise InputError([Fault("require.outflow_rate", problem)])
            return self._corrected(self._trial(replace(loop, plant=self.plant)), self._roomier)
        volumes = surge_volume(self.plant.flows[1], self._step, rate)
        least = volumes.reset if self._reset_pays() else volumes.proportional
        first = self._tuned(float(least.magnitude), reset=self._reset_pays())
        return self._corrected(first, self._larger)

    @property
    def _step(self) -> float:
        return self.inflow.largest_step or 0.0

    def _reset_pays(self) -> bool:
        return reset_pays(self.plant.flows[1], self._step)

    def _trial(self, loop: SurgeLoop) -> Trial:
        return try_out(loop, self.inflow, self.history, self.requirement, self.rate)

    def _tuned(self, volume: float, *, reset: bool) -> Trial:
        rules = averaging_control(volume, self.plant.flows[1], self._step)
        loop = SurgeLoop.tuned(self.plant, volume, rules.optimum if reset else rules.proportional)
        adjustable = reset and assess_surge(loop, Requirement()).margins.stable
        return self._trial(loop.filling(self._step) if adjustable else loop)

    @staticmethod
    def _corrected(trial: Trial, correct: Callable[[Trial], Trial | None]) -> Trial:
        """A formula or a coarse replay gives a first answer, and the full trial has the say."""
        for _ in range(_CORRECTIONS):
            if trial.passed or (better := correct(trial)) is None:
                break
            trial = better
        return trial

    def _excess_rate(self, trial: Trial) -> float:
        excess = trial.outflow_rate / self.rate if self.rate else 1.0
        return min(excess, 2.0) if excess > 1 + RATE_TOLERANCE else 1.0

    def _larger(self, trial: Trial) -> Trial:
        growth = self._excess_rate(trial)
        volume = trial.loop.volume * (growth if growth > 1 else 1.2)
        return self._tuned(volume, reset=self._reset_pays())

    def _tighter(self, trial: Trial) -> Trial | None:
        if trial.limit_reached is None:
            return None
        return self._trial(trial.loop.scaled(max(trial.excursion, 1.003) ** 2))

    def _roomier(self, trial: Trial) -> Trial:
        loop = trial.loop.scaled(self._excess_rate(trial) ** -1.5)
        growth = max(trial.excursion, 1.003, 2 * trial.cycle_swing) if loop == trial.loop else 1.0
        return self._trial(replace(loop, volume=loop.volume * growth, gain=loop.gain * growth))
