"""Nyquist's criterion, by counting signed crossings of the negative real axis.

With P open-loop poles in the right half plane, k·L has ``P − 2·Σ direction`` closed-loop roots
there, summed over the crossings at which ``k·|L| > 1``. Zero and infinite frequency lie on the
real axis, where the two halves of the contour meet, so a crossing there counts a half.
"""

import math
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from freqdesign.analysis.batch import (
    FREQUENCY,
    MAGNITUDE_SLOPE,
    PHASE,
    Batch,
    Flags,
    Floats,
    Indices,
)
from freqdesign.analysis.search import Search, half_turns_of, solve
from freqdesign.analysis.sweep import NOISE, Points, Sweep, with_axis_limits

#: Stands for the endless falling crossings of dead time at a magnitude that does not decay.
_ENDLESS = -1e9
_SAME_ROOT = 1e-8


@dataclass(slots=True)
class Crossings:
    """Where the loops of a batch cross the negative real axis, the contour's ends included."""

    row: Indices
    frequency: Floats
    log_magnitude: Floats
    direction: Floats  # positive where the phase rises
    unstable_poles: Floats  # (loop,); infinite where no gain can stabilise
    points: Points  # the crossings at finite frequency above zero

    def stable(self) -> Flags:
        """Whether each closed loop is stable at the gain it has."""
        count = len(self.unstable_poles)
        encircled = np.bincount(self.row, self.direction * (self.log_magnitude > 0), count)
        through_minus_one = np.bincount(self.row, np.abs(self.log_magnitude) < 1e-9, count)
        stable: Flags = (self.unstable_poles == 2 * encircled) & (through_minus_one == 0)
        return stable


def solve_with_crossings(sweep: Sweep, *others: Search) -> tuple[Crossings, list[Points]]:
    """Find the crossings, and solve other searches in the same run."""
    batch = sweep.batch
    turns = sweep.turns(sweep.data[PHASE])
    search = half_turns_of(sweep, itemgetter(PHASE), sweep.examined[:-1], turns)
    points, *found = solve(sweep, search, *others)
    first, last = sweep.ends()
    loops = np.arange(len(batch))
    opening = turns[first] - batch.start_phase / (2 * math.pi)
    closing = np.rint(batch.end_phase() / math.pi) / 2 - turns[last]
    direction = np.concatenate(
        [search.direction, opening, np.full(len(batch), _ENDLESS) if batch.delayed else closing]
    )
    log_magnitude = np.concatenate(
        [with_axis_limits(batch, points.row, points.data), batch.low_limit(), batch.high_limit()]
    )
    frequency = np.concatenate([points.data[FREQUENCY], loops * 0.0, loops + np.inf])
    row = np.concatenate([points.row, loops, loops])
    real = (direction != 0) & (log_magnitude > -np.inf)
    unstable_poles = (batch.decay[batch.zero_count :] < 0).sum(axis=0, dtype=float)
    unstable_poles[_cancels_on_axis(batch) | _is_even(sweep, first)] = np.inf
    crossings = Crossings(
        row[real], frequency[real], log_magnitude[real], direction[real], unstable_poles, points
    )
    return crossings, found


def _cancels_on_axis(batch: Batch) -> Flags:
    """A pole on the axis under a zero stays a closed-loop root, and the contour cannot see it."""
    split = batch.zero_count
    if not batch.on_axis[:split].any():
        return np.zeros(len(batch), dtype=bool)
    centre = np.where(batch.on_axis, batch.centre, np.nan)
    zeros, poles = centre[:split, None], centre[None, split:]
    return np.asarray((np.abs(zeros - poles) <= _SAME_ROOT * np.abs(poles)).any(axis=(0, 1)))


def _is_even(sweep: Sweep, first: Indices) -> Flags:
    """A response that is real at every frequency, like 1/s², mirrors its closed-loop roots."""
    real = np.abs(np.sin(sweep.data[PHASE])) < NOISE
    if not real.any():
        return np.zeros(len(first), dtype=bool)
    # A stray sample may sit exactly on a pole, halfway through the jump in phase.
    mostly_real = np.bincount(sweep.row, real) > 0.9 * np.bincount(sweep.row)
    varies = np.maximum.reduceat(np.abs(sweep.data[MAGNITUDE_SLOPE]), first) > 1e-6
    even: Flags = mostly_real & varies
    return even
