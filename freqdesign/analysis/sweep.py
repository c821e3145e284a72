"""`Sweep`: the sampled response of a batch, and the cells between its samples."""

import math
from dataclasses import dataclass

import numpy as np

from freqdesign.analysis.batch import (
    AXIS_DAMPING,
    FREQUENCY,
    LOG_MAGNITUDE,
    Batch,
    Flags,
    Floats,
    Indices,
)

#: Rounding error in a log magnitude or a phase stays well below this.
NOISE = 1e-11
#: Cells narrower than this, in ln ω, lie against a root on the axis and are left whole.
NARROW = AXIS_DAMPING


@dataclass(slots=True)
class Points:
    """Samples inside the cells of a sweep."""

    cell: Indices
    position: Floats  # 0 to 1 across the cell
    row: Indices
    data: Floats


@dataclass(slots=True)
class Sweep:
    """Samples of all loops end to end, by loop and then frequency. Cell i joins samples i, i + 1.

    A cell is `examined` unless it joins two loops, or dead time makes its phase irrelevant.
    """

    batch: Batch
    row: Indices
    data: Floats
    examined: Flags  # one for each sample; the last is False

    @classmethod
    def at(cls, batch: Batch, knots: Floats) -> "Sweep":
        """Evaluate each loop at its own row of frequencies."""
        row = np.arange(len(batch)).repeat(knots.shape[1])
        examined = np.ones(knots.shape, dtype=bool)
        examined[:, -1] = False
        return cls(batch, row, batch.evaluate(row, knots.ravel()), examined.ravel())

    def ends(self) -> tuple[Indices, Indices]:
        """Each loop's first and last sample."""
        bounds = self.row.searchsorted(np.arange(len(self.batch) + 1))
        return bounds[:-1], bounds[1:] - 1

    def widths(self) -> Floats:
        """Each cell's width in ln ω."""
        frequency = self.data[FREQUENCY]
        widths: Floats = np.log(frequency[1:] / frequency[:-1])
        return widths

    def inside(self, cell: Indices, position: Floats) -> Points:
        """Evaluate at positions that are linear in frequency across the cells."""
        left, right = self.data[FREQUENCY, cell], self.data[FREQUENCY, cell + 1]
        row = self.row[cell]
        return Points(
            cell, position, row, self.batch.evaluate(row, left + position * (right - left))
        )

    def including(self, *extra: Points, examined: Flags | None = None) -> "Sweep":
        """With more samples. By default their cells inherit `examined` from the one they split."""
        cell = np.concatenate([points.cell for points in extra])
        if not len(cell):
            return self
        position = np.concatenate([points.position for points in extra])
        keys = np.concatenate([np.arange(len(self.row)), cell + position.clip(1e-9, 1 - 1e-9)])
        order = keys.argsort(kind="stable")
        data = np.concatenate([self.data, *(points.data for points in extra)], axis=1)
        flags = self.examined[cell] if examined is None else examined
        return Sweep(
            self.batch,
            np.concatenate([self.row, self.row[cell]])[order],
            data.take(order, axis=1),
            np.concatenate([self.examined, flags])[order],
        )

    def settled(self, side: Floats, doubtful: Flags) -> Floats:
        """Give each sample that lies on a line the side of its neighbours.

        An asymptote may be the very line that is searched for, as −180° is for two integrators.
        Rounding must not turn the approach to it into a crossing.
        """
        if not doubtful.any():
            return side
        index = np.arange(len(side))
        first, last = (end[self.row] for end in self.ends())
        before = np.maximum.accumulate(np.where(doubtful, -1, index))
        after = np.minimum.accumulate(np.where(doubtful, len(side), index)[::-1])[::-1]
        return side[np.where(before >= first, before, np.where(after <= last, after, first))]

    def signs(self, values: Floats) -> Floats:
        """1 where the values are above zero and 0 where below."""
        return self.settled((values > 0).astype(float), np.abs(values) < NOISE)

    def turns(self, phase: Floats) -> Floats:
        """How many of the lines −180° + n·360° lie between zero and each phase, signed."""
        exact = phase * (0.5 / math.pi) + 0.5
        return self.settled(np.floor(exact), np.abs(exact - np.rint(exact)) < NOISE / 6)


def with_axis_limits(batch: Batch, row: Indices, data: Floats) -> Floats:
    """The log magnitudes, made infinite at roots on the imaginary axis."""
    log_magnitude: Floats = data[LOG_MAGNITUDE]
    resonant = batch.on_axis ^ batch.at_origin
    if not resonant.any():
        return log_magnitude
    centre = batch.centre[:, row]
    touching = resonant[:, row] & (np.abs(data[FREQUENCY] - centre) < 3 * NARROW * centre)
    order = batch.weight @ touching
    return np.where(order == 0, log_magnitude, np.copysign(np.inf, -order))
