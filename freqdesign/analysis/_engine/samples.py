"""`Samples`: the sampled response of a batch, and the cells between its samples."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from freqdesign.analysis._engine.batch import FREQUENCY, Batch
from freqdesign.arrays import Flags, Floats, Indices
from freqdesign.systems.transfer import AXIS_DAMPING

#: Rounding error in a log magnitude or a phase stays well below this.
NOISE = np.array(1e-11)
#: Cells narrower than this, in ln ω, lie against a root on the axis and are left whole.
NARROW = np.array(AXIS_DAMPING)


@dataclass(slots=True)
class Samples:
    """Samples of all loops end to end, by loop and then frequency. Cell i joins samples i, i + 1.

    A cell is `examined` unless it joins two loops, or dead time makes its phase irrelevant.
    """

    batch: Batch
    loop: Indices  # which loop each sample belongs to
    response: Floats
    examined: Flags  # one for each sample; the last is False
    #: Each loop's first and last sample.
    first: Indices
    last: Indices

    @classmethod
    def initial(cls, batch: Batch, added_delay: float = 0.0) -> "Samples":
        """Each loop at its initial frequencies."""
        frequencies = batch.initial_frequencies(added_delay)
        loop, examined, first, last = _even_layout(*frequencies.shape)
        response = batch.evaluate(loop, frequencies.ravel())
        return cls(batch, loop, response, examined.copy(), first, last)

    def widths(self) -> Floats:
        """Each cell's width in ln ω."""
        frequency = self.response[FREQUENCY]
        widths: Floats = np.log(frequency[1:] / frequency[:-1])
        return widths

    def split(self, cell: Indices, position: Floats, examined: Flags | None = None) -> "Samples":
        """With more samples, at positions from 0 to 1 that are linear in frequency across cells."""
        left, right = self.response[FREQUENCY][cell], self.response[FREQUENCY, 1:][cell]
        response = self.batch.evaluate(self.loop[cell], left + position * (right - left))
        return self.including(cell, response, examined)

    def including(self, cell: Indices, extra: Floats, examined: Flags | None = None) -> "Samples":
        """With more samples. By default their cells inherit `examined` from the one they split."""
        if not len(cell):
            return self
        left, right = self.response[FREQUENCY][cell], self.response[FREQUENCY, 1:][cell]
        position = np.fmin(np.fmax((extra[FREQUENCY] - left) / (right - left), 1e-9), 1 - 1e-9)
        order = np.concatenate([np.arange(len(self.loop)), cell + position]).argsort(kind="stable")
        response = np.concatenate([self.response, extra], axis=1)
        flags = self.examined[cell] if examined is None else examined
        loop, loops = np.concatenate([self.loop, self.loop[cell]])[order], self.loop[self.first]
        examined = np.concatenate([self.examined, flags])[order]
        first, last = loop.searchsorted(loops), loop.searchsorted(loops, "right") - 1
        return Samples(self.batch, loop, response.take(order, axis=1), examined, first, last)

    def break_ties(self, side: Floats, doubtful: Flags) -> Floats:
        """Give each sample that lies on a line the side of its neighbours.

        An asymptote may be the very line that is searched for, as −180° is for two integrators.
        Rounding must not turn the approach to it into a crossing.
        """
        index = np.arange(len(side))
        first, last = self.first[self.loop], self.last[self.loop]
        before = np.maximum.accumulate(np.where(doubtful, -1, index))
        after = np.minimum.accumulate(np.where(doubtful, len(side), index)[::-1])[::-1]
        return side[np.where(before >= first, before, np.where(after <= last, after, first))]


@lru_cache(maxsize=32)
def _even_layout(loops: int, count: int) -> tuple[Indices, Flags, Indices, Indices]:
    """`loop`, `examined`, `first` and `last`, where each loop has the same count of samples."""
    first, examined = np.arange(loops) * count, np.ones(loops * count, dtype=bool)
    examined[first + count - 1] = False
    return np.arange(loops).repeat(count), examined, first, first + count - 1
