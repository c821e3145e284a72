"""Nyquist's criterion, by counting signed crossings of the negative real axis.

With P open-loop poles in the right half plane, k·L has ``P − 2·Σ direction`` closed-loop roots
there, summed over the crossings at which ``k·|L| > 1``. Zero and infinite frequency lie on the
real axis, where the two halves of the contour meet, so a crossing there counts a half.
"""

import math
from dataclasses import dataclass

import numpy as np

from freqdesign.analysis.batch import MAGNITUDE_SLOPE, PHASE, Batch, Flags, Floats, Indices
from freqdesign.analysis.search import Found
from freqdesign.analysis.sweep import NOISE, Sweep, with_axis_limits

#: Stands for the endless falling crossings of dead time at a magnitude that does not decay.
_ENDLESS = -1e9
_SAME_ROOT = 1e-8
_AT_AN_END = -1


@dataclass(slots=True)
class Contour:
    """The points that a search found, with both ends of each loop, by loop and frequency.

    The search's first curve is the phase in turns. `direction` is that of its crossings, positive
    where the phase rises, and zero at the other points.
    """

    row: Indices
    curve: Floats
    frequency: Floats
    log_magnitude: Floats
    phase: Floats
    direction: Floats
    #: (loop,): where each loop's points start.
    starts: Indices
    #: (loop,): infinite where no gain can stabilise.
    unstable_poles: Floats

    @classmethod
    def of(cls, sweep: Sweep, found: Found) -> "Contour":
        """Add the ends to what was found."""
        batch, count = sweep.batch, len(sweep.batch)
        first, last = sweep.ends()
        inner = np.empty((5, len(found.row)))
        inner[:3] = found.data[:3]
        inner[3], inner[4] = found.direction * (found.curve == 0), found.curve
        if batch.has_axis_roots:
            inner[1] = with_axis_limits(batch, found.row, found.data)
        ends = _ends(batch, found.sides[0, first], found.sides[0, last])
        loops = np.arange(count)
        row = np.concatenate([loops, found.row, loops])
        order = row.argsort(kind="stable")
        table = np.concatenate([ends[0], inner, ends[1]], axis=1).take(order, axis=1)
        row = row[order]
        poles = _unstable_poles(sweep, first, touched=found.touched)
        return cls(
            row, table[4], table[0], table[1], table[2], table[3], row.searchsorted(loops), poles
        )

    def encircles_enough(self) -> Flags:
        """Whether the count leaves no closed-loop root on the right, at the loop's own gain."""
        encircled = np.add.reduceat(self.direction * (self.log_magnitude > 0), self.starts)
        enough: Flags = self.unstable_poles == encircled + encircled
        return enough


def _ends(batch: Batch, first_side: Floats, last_side: Floats) -> Floats:
    """(end, field, loop), with the fields frequency, log magnitude, phase, direction and curve."""
    ends = np.empty((2, 5, len(batch)))
    low, high = ends
    low[0], low[1], low[2] = 0.0, batch.low_limit(), batch.start_phase
    low[3] = first_side - batch.start_phase * (0.5 / math.pi)
    high[0], high[1], high[2] = math.inf, batch.high_limit(), batch.end_phase()
    if batch.relative_degree:
        high[3] = 0.0
    else:
        high[3] = _ENDLESS if batch.delayed else np.rint(high[2] / math.pi) / 2 - last_side
    ends[:, 4] = _AT_AN_END
    return ends


def _unstable_poles(sweep: Sweep, first: Indices, *, touched: bool) -> Floats:
    batch = sweep.batch
    count: Floats = np.add.reduce(batch.decay[batch.zero_count :] < 0, dtype=float)
    if batch.zero_count and np.count_nonzero(batch.on_axis[: batch.zero_count]):
        count[_cancels_on_axis(batch)] = np.inf
    if touched:
        count[_is_even(sweep, first)] = np.inf
    return count


def _cancels_on_axis(batch: Batch) -> Flags:
    """A pole on the axis under a zero stays a closed-loop root, and the contour cannot see it."""
    centre = np.where(batch.on_axis, batch.centre, np.nan)
    zeros, poles = centre[: batch.zero_count, None], centre[None, batch.zero_count :]
    return np.asarray((np.abs(zeros - poles) <= _SAME_ROOT * np.abs(poles)).any(axis=(0, 1)))


def _is_even(sweep: Sweep, first: Indices) -> Flags:
    """A response that is real at every frequency, like 1/s², mirrors its closed-loop roots."""
    real = np.abs(np.sin(sweep.data[PHASE])) < NOISE
    # A stray sample may sit exactly on a pole, halfway through the jump in phase.
    mostly_real = np.bincount(sweep.row, real) > 0.9 * np.bincount(sweep.row)
    varies = np.maximum.reduceat(np.abs(sweep.data[MAGNITUDE_SLOPE]), first) > 1e-6
    even: Flags = mostly_real & varies
    return even
