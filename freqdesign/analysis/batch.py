"""Many loops of one shape as arrays. The engine sees only this; one loop is a batch of one."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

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
_ROOTS_PER_BATCH = 1600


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
    delay: Floats
    log_gain: Floats  # of the low-frequency asymptote at 1 rad/s
    log_leading: Floats  # of the high-frequency asymptote at 1 rad/s
    start_phase: Floats  # on the positive real axis next to the origin: 0 or -π
    integrators: Floats

    @classmethod
    def of(cls, loops: Sequence[Factored]) -> "Batch":
        """Stack loops that have equal numbers of zeros, and of poles."""
        roots = np.array([loop.zeros + loop.poles for loop in loops], dtype=complex).T
        gain, delay = np.array([(loop.gain, loop.delay) for loop in loops]).T
        zero_count = len(loops[0].zeros)
        weight = np.array([1.0] * zero_count + [-1.0] * len(loops[0].poles))
        size = np.abs(roots)
        at_origin = size == 0
        on_axis = np.abs(roots.real) <= AXIS_DAMPING * size
        log_gain = np.log(np.abs(gain))
        return cls(
            zero_count=zero_count,
            weight=weight,
            decay=np.where(on_axis, INDENT, -roots.real),
            centre=roots.imag,
            size=size,
            at_origin=at_origin,
            on_axis=on_axis,
            delay=delay,
            log_gain=log_gain,
            log_leading=log_gain - weight @ np.log(size + at_origin),
            start_phase=(gain < 0) * -math.pi,
            integrators=-(weight @ at_origin),
        )

    def __len__(self) -> int:
        return len(self.delay)

    @property
    def delayed(self) -> bool:
        """Whether the loops have dead time; `batches` never mixes the two kinds."""
        return bool(self.delay[0] > 0)

    @property
    def relative_degree(self) -> int:
        """Poles less zeros."""
        return len(self.weight) - 2 * self.zero_count

    def evaluate(self, row: Indices, frequency: Floats) -> Floats:
        """The response of loop `row[i]` at `frequency[i]`, summed factor by factor."""
        if len(self) == 1:
            decay, centre, delay, leading, start = (
                self.decay, self.centre, self.delay, self.log_leading, self.start_phase,
            )  # fmt: skip
        else:
            decay, centre = self.decay.take(row, axis=1), self.centre.take(row, axis=1)
            delay, leading, start = self.delay[row], self.log_leading[row], self.start_phase[row]
        offset = frequency - centre
        square = offset * offset + decay * decay
        delay_phase = frequency * delay
        data = np.empty((5, len(frequency)))
        data[FREQUENCY] = frequency
        data[LOG_MAGNITUDE] = 0.5 * (self.weight @ np.log(square)) + leading
        data[PHASE] = self.weight @ np.arctan(offset / decay) + start - delay_phase
        data[MAGNITUDE_SLOPE] = self.weight @ (offset / square) * frequency
        data[PHASE_SLOPE] = self.weight @ (decay / square) * frequency - delay_phase
        return data

    def polar(self, frequency: Floats) -> tuple[Floats, Floats]:
        """Log magnitude and phase of the first loop; at zero frequency, their limits."""
        data = self.evaluate(np.zeros(len(frequency), dtype=np.intp), np.maximum(frequency, 1e-120))
        return np.where(frequency == 0, self.low_limit()[0], data[LOG_MAGNITUDE]), data[PHASE]

    def low_limit(self) -> Floats:
        """Log magnitude as the frequency goes to zero."""
        return np.where(self.integrators == 0, self.log_gain, np.copysign(np.inf, self.integrators))

    def high_limit(self) -> Floats:
        """Log magnitude as the frequency goes to infinity."""
        return self.log_leading - (math.inf if self.relative_degree else 0.0)

    def end_phase(self) -> Floats:
        """Phase at infinite frequency; dead time turns through every phase, so the worst."""
        if self.delayed:
            return np.full(len(self), -math.pi)
        turn: Floats = (math.pi / 2) * (self.weight @ np.sign(self.decay))
        return self.start_phase + turn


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
