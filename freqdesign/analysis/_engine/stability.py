"""Nyquist's criterion, by counting signed crossings of the negative real axis.

With P open-loop poles in the right half plane, k·L has ``P − 2·Σ direction`` closed-loop roots
there, summed over the crossings at which ``k·|L| > 1``. Zero and infinite frequency lie on the
real axis, where the two halves of the contour meet, so a crossing there counts a half.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from freqdesign.analysis._engine.batch import FREQUENCY, MAGNITUDE_SLOPE, PHASE
from freqdesign.analysis._engine.constants import TURN, ZERO
from freqdesign.analysis._engine.samples import NOISE, Samples
from freqdesign.analysis._engine.search import Crossings
from freqdesign.arrays import Flags, Floats, Indices

#: What sets an edge or a verdict when no limit does.
STABILITY = "stability"
#: The number of the curve that every search puts first: the phase in turns.
PHASE_CROSSOVER = 0
#: Stands for the endless falling crossings of dead time at a magnitude that does not decay.
ENDLESS = -1e9


@dataclass(slots=True)
class Contour:
    """The points that a search found, with both ends of each loop, by loop and frequency.

    `direction` is that of a phase crossover, positive where the phase rises, and zero at the other
    points. The ends have a `curve` of −1.
    """

    loop: Indices
    #: For each loop, where its points start.
    starts: Indices
    #: For each loop; infinite where no gain can stabilise.
    unstable_poles: Floats
    frequency: Floats
    log_magnitude: Floats
    phase: Floats
    direction: Floats
    curve: Floats

    @classmethod
    def of(cls, samples: Samples, found: Crossings) -> "Contour":
        """Add zero and infinite frequency to what was found."""
        batch, response, sides = samples.batch, found.response, found.sides[PHASE_CROSSOVER]
        loops, zero, infinite, no_curve = _ends(len(samples.first))
        leaving = sides[samples.first] - batch.low_phase / TURN
        if batch.rolls_off or batch.delayed:
            arriving = zero if batch.rolls_off else zero + ENDLESS
        else:
            arriving = np.rint(batch.high_phase / math.pi) / 2 - sides[samples.last]
        direction = found.direction.copy()
        direction[found.curve.nonzero()] = ZERO
        # Each field at zero frequency, at the points found, and at infinite frequency.
        fields = np.concatenate([
            zero, response[FREQUENCY], infinite,
            batch.low_log_magnitude, batch.log_magnitude(found.loop, response),
            batch.high_log_magnitude,
            batch.low_phase, response[PHASE], batch.high_phase,
            leaving, direction, arriving,
            no_curve, found.curve, no_curve,
        ])  # fmt: skip
        loop = np.concatenate([loops, found.loop, loops])
        fields, starts, poles = fields.reshape(-1, len(loop)), loops, batch.unstable_poles
        if len(loops) > 1:
            order = loop.argsort(kind="stable")
            loop, fields = loop[order], fields.take(order, axis=1)
            starts = loop.searchsorted(loops)
        if found.had_ties:
            poles = np.where(_is_even(samples), np.inf, poles)
        return cls(loop, starts, poles, fields[0], fields[1], fields[2], fields[3], fields[4])

    def points_of(self, loop: int) -> slice:
        """Where one loop's points are."""
        start, *later = self.starts[loop : loop + 2].tolist()
        return slice(start, later[0] if later else None)

    def unstable_roots(self) -> Floats:
        """The closed-loop roots on the right, at the loop's own gain; infinite if one is hidden."""
        outside = self.direction * np.heaviside(self.log_magnitude, ZERO)
        encircled = np.add.reduceat(outside, self.starts)
        roots: Floats = self.unstable_poles - (encircled + encircled)
        return roots


@lru_cache(maxsize=32)
def _ends(count: int) -> tuple[Indices, Floats, Floats, Floats]:
    """For so many loops: their numbers, the frequency at each end, and the `curve` of an end."""
    return np.arange(count), np.zeros(count), np.full(count, np.inf), np.full(count, -1.0)


def _is_even(samples: Samples) -> Flags:
    """Whether L(s) = L(−s), like 1/s². Closed-loop roots then pair as ±s, and are never stable."""
    real = np.abs(np.sin(samples.response[PHASE])) < NOISE
    # A stray sample may sit exactly on a pole, halfway through the jump in phase.
    mostly_real = np.bincount(samples.loop, real) > 0.9 * np.bincount(samples.loop)
    varies = np.maximum.reduceat(np.abs(samples.response[MAGNITUDE_SLOPE]), samples.first) > 1e-6
    return np.asarray(mostly_real & varies)
