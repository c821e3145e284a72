"""Many loops of one shape as arrays. The engine sees only this; one loop is a batch of one."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol, cast

import numpy as np
from numpy.typing import NDArray

from freqdesign.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

#: The rows that `Batch.evaluate` returns. Slopes are per unit of ln ω; phase is in radians.
FREQUENCY, LOG_MAGNITUDE, PHASE, MAGNITUDE_SLOPE, PHASE_SLOPE = range(5)

#: A root with less damping than this is on the imaginary axis.
AXIS_DAMPING = 1e-9
#: Roots on the axis sit this far to its left, which is the usual indentation of Nyquist's contour.
INDENT = 1e-150
#: Roots in one batch: enough to spread numpy's overhead, few enough to stay in the cache.
_ROOTS_PER_BATCH = 3200


class Factored(Protocol):
    """What a batch needs of a transfer function."""

    @property
    def gain(self) -> float: ...
    @property
    def zeros(self) -> tuple[complex, ...]: ...
    @property
    def poles(self) -> tuple[complex, ...]: ...
    @property
    def delay(self) -> float: ...


@dataclass(slots=True)
class Batch:
    """Arrays over roots have the shape (root, loop), zeros first; the others (loop,)."""

    zero_count: int
    weight: Floats  # (root,): +1 for a zero, -1 for a pole
    decay: Floats  # minus the real part
    centre: Floats  # the imaginary part
    size: Floats
    at_origin: Flags
    on_axis: Flags  # the origin included
    has_axis_roots: bool  # the origin left out
    #: `batches` never mixes loops that have dead time with those that have none.
    delayed: bool
    delay: Floats
    log_gain: Floats  # of the low-frequency asymptote at 1 rad/s
    #: The same of the high-frequency asymptote; and the phase next to the origin, 0 or -π.
    offsets: Floats
    integrators: Floats

    @classmethod
    def of(cls, loops: Sequence[Factored]) -> "Batch":
        """Stack loops that have equal numbers of zeros, and of poles."""
        table = np.array(
            [(loop.gain, loop.delay, *loop.zeros, *loop.poles) for loop in loops], dtype=complex
        ).T
        real, zero_count = table.real, len(loops[0].zeros)
        weight, size = _weights(zero_count, len(loops[0].poles))[1, 0], np.abs(table)
        gain, size = size[0], size[2:]
        at_origin, decay = size == 0, -real[2:]
        on_axis = np.abs(decay) <= AXIS_DAMPING * size
        decay[on_axis] = INDENT
        log_gain = np.log(gain)
        offsets = np.array([log_gain - weight @ np.log(size + at_origin), (real[0] < 0) * -math.pi])
        return cls(
            zero_count, weight, decay, table.imag[2:], size, at_origin, on_axis,
            bool(np.count_nonzero(on_axis) > np.count_nonzero(at_origin)), loops[0].delay > 0,
            real[1], log_gain, offsets, -(weight @ at_origin),
        )  # fmt: skip

    def __len__(self) -> int:
        return len(self.delay)

    @property
    def log_leading(self) -> Floats:
        """The log magnitude of the high-frequency asymptote at 1 rad/s."""
        return cast(Floats, self.offsets[0])

    @property
    def start_phase(self) -> Floats:
        """The phase on the positive real axis, next to the origin."""
        return cast(Floats, self.offsets[1])

    @property
    def relative_degree(self) -> int:
        """Poles less zeros."""
        return len(self.weight) - 2 * self.zero_count

    def evaluate(self, row: Indices, frequency: Floats) -> Floats:
        """The response, (field, *frequency.shape). `row` gives the loop along the last axis."""
        decay, centre, offsets, delay = self.decay, self.centre, self.offsets, self.delay
        if len(delay) > 1:
            decay, centre, offsets = (each.take(row, axis=1) for each in (decay, centre, offsets))
            delay = delay[row]
        if frequency.ndim == 2:
            decay, centre, offsets = decay[:, None], centre[:, None], offsets[:, None]
        # Worked in place, since fresh arrays cost more than the arithmetic.
        terms = np.empty((4, len(decay), *frequency.shape))
        square, angle, offset, along = terms
        np.subtract(frequency, centre, out=offset)
        along[:] = decay
        np.multiply(offset, offset, out=square)
        square += np.multiply(along, along, out=angle)
        np.arctan(np.divide(offset, along, out=angle), out=angle)
        offset /= square
        along /= square
        np.log(square, out=square)
        sums = np.empty((5, 1, frequency.size))
        weights = _weights(self.zero_count, len(self.weight) - self.zero_count)
        np.matmul(weights, terms.reshape(4, len(decay), frequency.size), out=sums[1:])
        data = sums.reshape(5, *frequency.shape)
        data[FREQUENCY] = frequency
        data[LOG_MAGNITUDE : PHASE + 1] += offsets
        data[MAGNITUDE_SLOPE:] *= frequency
        if self.delayed:
            data[PHASE::2] -= frequency * delay
        return data

    def polar(self, frequency: Floats) -> tuple[Floats, Floats]:
        """Log magnitude and phase of the first loop; at zero frequency, their limits."""
        data = self.evaluate(np.zeros(len(frequency), dtype=np.intp), np.maximum(frequency, 1e-120))
        return np.where(frequency == 0, self.low_limit()[0], data[LOG_MAGNITUDE]), data[PHASE]

    def low_limit(self) -> Floats:
        """Log magnitude as the frequency goes to zero."""
        return np.where(self.integrators, np.copysign(np.inf, self.integrators), self.log_gain)

    def high_limit(self) -> Floats | float:
        """Log magnitude as the frequency goes to infinity."""
        return -math.inf if self.relative_degree else self.log_leading

    def end_phase(self) -> Floats | float:
        """Phase at infinite frequency, or the worst phase if it has no limit or no effect."""
        if self.delayed or self.relative_degree:
            return -math.pi
        turn: Floats = (math.pi / 2) * (self.weight @ np.sign(self.decay))
        return self.start_phase + turn


@cache
def _weights(zeros: int, poles: int) -> Floats:
    """(term, 1, root): +1 for a zero and -1 for a pole, halved for the log of a square."""
    return np.outer([0.5, 1, 1, 1], [1.0] * zeros + [-1.0] * poles)[:, None, :]


def batches(loops: Sequence[Factored]) -> Iterator[tuple[list[int], Batch]]:
    """Group proper loops by shape, giving each batch with its loops' places in the sequence."""
    shapes = defaultdict(list)
    for place, loop in enumerate(loops):
        shapes[len(loop.zeros), len(loop.poles), loop.delay > 0].append(place)
    for (zeros, poles, _), places in shapes.items():
        if zeros > poles:
            raise InputError(
                f"the loop is improper ({zeros} zeros, {poles} poles), so its gain grows without "
                "limit; add the lag or derivative filter that the real hardware has"
            )
        count = max(1, _ROOTS_PER_BATCH // max(4, zeros + poles))
        for start in range(0, len(places), count):
            part = places[start : start + count]
            yield part, Batch.of([loops[place] for place in part])
