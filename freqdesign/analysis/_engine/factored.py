"""The engine's `Batch` for a `Transfer`: a gain, zeros, poles and one dead time."""

from collections.abc import Iterator, Mapping
from functools import cache
from math import inf, log, pi

import numpy as np

from freqdesign.analysis._engine.batch import (
    FREQUENCY,
    LOG_MAGNITUDE,
    PHASE,
    PHASE_SLOPE,
    ROWS,
    SLOPES,
    VALUES,
    Batch,
)
from freqdesign.analysis._engine.constants import ONE
from freqdesign.arrays import Floats, Indices
from freqdesign.errors import InputError
from freqdesign.systems.transfer import AXIS_DAMPING, INDENT, Transfer

#: Loops can share a batch if they agree in their counts of zeros, poles and resonances, and in
#: whether they have dead time and roots on the axis.
_Structure = tuple[int, int, int, bool, bool]

#: Roots in one batch: enough to spread numpy's overhead, few enough to stay in the cache.
_ROOTS_PER_BATCH = 3200
_WIDEST_LOG_FREQUENCY = log(1e80)
_LARGEST_DELAY_PHASE = 1e10
#: Beyond this factor outside the roots, the response is a monotone approach to its asymptote.
_ASYMPTOTIC = 6.0
_LIGHT_DAMPING = 0.7
#: How far to either side of a lightly damped root it is sampled closely, as a share of its size.
_RESONANCE_REACH = np.array(0.6)
_SAME_ROOT = 1e-8
#: The step between initial frequencies in ln ω, and three far points along each asymptote.
_STEP, _TAIL = 0.45, np.log([8.0, 1e3, 1e7])
#: Radians of dead-time phase that are sampled at once: the first two phase crossovers.
DELAY_PHASES = np.arange(1, 22) * 0.5
_PHASE_AND_SLOPE = slice(PHASE, None, PHASE_SLOPE - PHASE)


def factored_batches(loops: Mapping[int, Transfer]) -> Iterator[tuple[list[int], Batch]]:
    """Group loops by structure, giving each batch with the places that its loops are listed by."""
    groups: dict[_Structure, tuple[list[int], list[float]]] = {}
    for place, loop in loops.items():
        structure, parameters = _parameters(loop)
        places, numbers = groups.get(structure) or groups.setdefault(structure, ([], []))
        places.append(place)
        numbers += parameters
    for structure, (places, numbers) in groups.items():
        table = np.fromiter(numbers, float, len(numbers)).reshape(len(places), -1).T
        zeros, poles, *_ = structure
        count = max(1, _ROOTS_PER_BATCH // max(4, zeros + poles))
        for start in range(0, len(places), count):
            part = slice(start, start + count)
            yield places[part], _FactoredBatch(structure, table[:, part].copy())


def factored_batch(loop: Transfer) -> Batch:
    """One loop, proper or not, as a batch."""
    structure, parameters = _parameters(loop)
    return _FactoredBatch(structure, np.array(parameters)[:, None])


def require_proper(loop: Transfer) -> Transfer:
    """The loop, unless it has more zeros than poles."""
    if len(loop.zeros) > len(loop.poles):
        raise InputError(
            f"the loop is improper ({len(loop.zeros)} zeros, {len(loop.poles)} poles), so its gain "
            "grows without limit; add the lag or derivative filter that the real hardware has"
        )
    return loop


class _FactoredBatch:
    """`table` has a column of `_parameters` for each loop. A root is ``−decay + j·centre``."""

    def __init__(self, structure: _Structure, table: Floats) -> None:
        zeros, poles, resonances, self.delayed, self.has_axis_roots = structure
        order = zeros + poles
        self.rolls_off, self.phase_ripple = poles > zeros, 0.5 * order
        self._signs, self._weights = _signs_and_weights(zeros, poles)
        self._decay, self._centre = table[:order], table[order : 2 * order]
        self._resonances = table[2 * order : 2 * (order + resonances)]
        rest = table[2 * (order + resonances) :]
        self._log_range, self._offsets = rest[:2], rest[2:4]
        (
            self.low_phase, self._delay, self.phase_horizon, self.unstable_poles,
            self.low_log_magnitude, self.high_log_magnitude, self.high_phase,
        ) = rest[3:]  # fmt: skip

    def initial_frequencies(self, added_delay: float) -> Floats:
        ends = self._log_range
        if added_delay:
            own = -log(added_delay)
            ends = np.array([np.minimum(ends[0], own - 1), np.maximum(ends[1], own + 1)])
        span = max((ends[1] - ends[0]).tolist()) + 2 * log(_ASYMPTOTIC)
        shares, beyond = _log_grid(int(span / _STEP) + 1)
        parts = [np.exp(ends.T.dot(shares) + beyond)]
        for place in range(0, len(self._resonances), 2):
            parts.append(_around_resonance(self._resonances[place], self._resonances[place + 1]))
        if self.delayed:
            parts.append(DELAY_PHASES / self._delay[:, None])
        if added_delay:
            parts.append(np.tile(DELAY_PHASES / added_delay, (len(self._delay), 1)))
        frequencies = np.concatenate(parts, axis=1)
        frequencies.sort(axis=1)
        return frequencies

    def evaluate(self, loop: Indices, frequency: Floats) -> Floats:
        decay, centre, offsets, delay = self._decay, self._centre, self._offsets, self._delay
        if len(delay) > 1:
            decay, centre, offsets = (each.take(loop, axis=1) for each in (decay, centre, offsets))
            delay = delay[loop]
            if frequency.ndim == 2:
                decay, centre, offsets = decay[:, None], centre[:, None], offsets[:, None]
        elif frequency.ndim == 2:
            return self.evaluate(loop, frequency.ravel()).reshape(len(ROWS), *frequency.shape)
        # Each root adds a term to each row but the frequency. They are worked in place, since
        # fresh arrays cost more than the arithmetic.
        terms = np.empty((len(self._weights), len(decay), *frequency.shape))
        square, angle, imaginary, real = terms[0], terms[1], terms[2], terms[3]
        np.subtract(frequency, centre, imaginary)
        real[:] = decay
        np.square(imaginary, square)
        square += np.square(real, angle)
        np.arctan(np.divide(imaginary, real, angle), angle)
        imaginary /= square
        real /= square
        np.log(square, square)
        sums = np.empty((len(ROWS), 1, frequency.size))
        terms = terms.reshape(len(terms), len(decay), frequency.size)
        np.matmul(self._weights, terms, sums[LOG_MAGNITUDE:])
        response = sums.reshape(len(ROWS), *frequency.shape)
        response[FREQUENCY] = frequency
        response[VALUES] += offsets
        response[SLOPES] *= frequency
        if self.delayed:
            response[_PHASE_AND_SLOPE] -= frequency * delay
        return response

    def log_magnitude(self, loop: Indices, response: Floats) -> Floats:
        values: Floats = response[LOG_MAGNITUDE]
        if not self.has_axis_roots:
            return values
        on_axis, centre = (self._decay == INDENT)[:, loop], self._centre[:, loop]
        touching = on_axis & (np.abs(response[FREQUENCY] - centre) < 3 * AXIS_DAMPING * centre)
        excess_zeros = self._signs @ touching
        return np.where(excess_zeros == 0, values, np.copysign(inf, -excess_zeros))


def _parameters(loop: Transfer) -> tuple[_Structure, list[float]]:
    """A loop's structure, and its numbers in the order that `_FactoredBatch` reads them.

    This is plain Python because, for a handful of roots, that is many times quicker than numpy.
    """
    zeros, delay, degree = len(loop.zeros), loop.delay, len(loop.poles) - len(loop.zeros)
    log_leading = log_gain = log(abs(loop.gain))
    total_rate, total_lag, integrators, unstable, on_axis = 0.0, delay, 0, 0.0, False
    decays, centres = [], []
    resonances: list[float] = []
    for sign, roots in ((-1, loop.zeros), (1, loop.poles)):
        for root in roots:
            decay, size = -root.real, abs(root)
            if not size:
                decay, integrators = INDENT, integrators + sign
            else:
                log_leading += sign * log(size)
                total_rate, total_lag = total_rate + size, total_lag + 1 / size
                if root.imag and (damping := abs(decay) / size) < _LIGHT_DAMPING:
                    if damping <= AXIS_DAMPING:
                        decay, damping, on_axis = INDENT, AXIS_DAMPING / 10, True
                    resonances += (size, damping) if root.imag > 0 else ()
                unstable += decay < 0 < sign
            decays.append(decay)
            centres.append(root.imag)
    if zeros and INDENT in decays[:zeros] and _cancels_on_axis(decays, centres, zeros):
        unstable = inf
    horizon = max(_ASYMPTOTIC * total_rate, (pi * len(decays) + 20) / delay if delay else 0.0)
    # The range of ln ω covers the roots, the dead time, and where each asymptote has unit gain.
    low = min(-log(total_lag) if total_lag else inf, log_gain / integrators if integrators else inf)
    high = log(horizon / _ASYMPTOTIC) if horizon else -inf
    high = max(high, log_leading / degree) if degree else high
    _require_in_range(low, high, total_rate * delay)
    low_phase = 0.0 if loop.gain > 0 else -pi
    return (zeros, zeros + degree, len(resonances) // 2, delay > 0, on_axis), [
        *decays, *centres, *resonances,
        low if low < inf else 0.0, high if high > -inf else 0.0, log_leading, low_phase,
        delay, horizon, unstable,
        inf * integrators if integrators else log_gain,
        -inf if degree else log_leading,
        -pi if delay or degree else low_phase + _net_phase(decays, zeros),
    ]  # fmt: skip


def _require_in_range(log_lowest: float, log_highest: float, delay_phase: float) -> None:
    if log_highest > _WIDEST_LOG_FREQUENCY or log_lowest < -_WIDEST_LOG_FREQUENCY:
        raise InputError("the loop acts outside 1e-80 to 1e80 rad/s; check its gain and its units")
    if delay_phase > _LARGEST_DELAY_PHASE:
        raise InputError(
            f"the dead time is over {_LARGEST_DELAY_PHASE:g} times the fastest lag, which is more "
            "than arithmetic can resolve; leave that lag out"
        )


def _cancels_on_axis(decays: list[float], centres: list[float], zeros: int) -> bool:
    """A pole on the axis under a zero stays a closed-loop root, and the contour cannot see it."""
    places = [place for place, decay in enumerate(decays) if decay == INDENT]
    return any(
        abs(centres[zero] - centres[pole]) <= _SAME_ROOT * abs(centres[pole])
        for zero in places
        for pole in places
        if zero < zeros <= pole
    )


def _net_phase(decays: list[float], zeros: int) -> float:
    """The phase that equal numbers of zeros and poles leave at infinite frequency."""
    right = [decay < 0 for decay in decays]
    return pi * (sum(right[zeros:]) - sum(right[:zeros]))


@cache
def _signs_and_weights(zeros: int, poles: int) -> tuple[Floats, Floats]:
    """+1 for a zero and −1 for a pole; the same as (term, 1, root), halved for ln of a square."""
    signs = np.array([1.0] * zeros + [-1.0] * poles)
    return signs, np.outer([0.5, 1, 1, 1], signs)[:, None, :]


@cache
def _log_grid(count: int) -> tuple[Floats, Floats]:
    """Weights on the two ends of a range in ln ω, and what is added to reach the asymptotes."""
    shares = np.r_[0 * _TAIL, np.linspace(0, 1, count + 1), 0 * _TAIL + 1]
    tails = np.r_[-_TAIL[::-1], np.zeros(count + 1), _TAIL]
    return np.array([1 - shares, shares]), tails + (2 * shares - 1) * log(_ASYMPTOTIC)


def _around_resonance(size: Floats, damping: Floats) -> Floats:
    """Frequencies that close in on a lightly damped root, evenly in asinh(offset/decay)."""
    extent = np.arcsinh(_RESONANCE_REACH / damping)
    steps = _even_steps(int(max(extent.tolist()) / _STEP) + 1)
    return np.asarray((size * (ONE + damping * np.sinh(steps.dot(extent[None])))).T)


@cache
def _even_steps(count: int) -> Floats:
    return (np.arange(0.5 - count, count) / count)[:, None]
