"""The engine's `Batch` for a `Transfer`: a gain, zeros, poles and one dead time."""

from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from math import asinh, inf, log, pi, sinh

import numpy as np

from freqdesign.analysis._engine.batch import (
    FREQUENCY,
    LOG_MAGNITUDE,
    MAGNITUDE_SLOPE,
    PHASE,
    PHASE_SLOPE,
    ROWS,
    Batch,
)
from freqdesign.analysis._engine.products import thin_product
from freqdesign.arrays import Floats, Indices
from freqdesign.errors import InputError
from freqdesign.systems.transfer import AXIS_DAMPING, INDENT, Transfer

#: Loops can share a batch if they agree in their counts of zeros, poles and resonances, and in
#: whether they have dead time and roots on the axis.
_Structure = tuple[int, int, int, bool, bool]

#: Roots in one batch: enough to spread numpy's overhead, few enough to stay in the cache.
_ROOTS_PER_BATCH = 800
_WIDEST_LOG_FREQUENCY = log(1e80)
_LARGEST_DELAY_PHASE = 1e10
#: Beyond this factor outside the roots, the response is a monotone approach to its asymptote.
_ASYMPTOTIC = 6.0
_BOTH_SIDES = 2 * log(_ASYMPTOTIC)
_LIGHT_DAMPING = 0.7
#: How far to either side of a lightly damped root it is sampled closely, as a share of its size.
_RESONANCE_REACH = 0.6
_SAME_ROOT = 1e-8
#: The step between initial frequencies in ln ω, and three far points along each asymptote.
_STEP, _TAIL = 0.45, np.log([8.0, 1e3, 1e7])
#: Radians of dead-time phase that are sampled at once: the first two phase crossovers.
DELAY_PHASES = np.arange(1, 22) * 0.5
_LOG_DELAY_PHASES = np.log(DELAY_PHASES)
#: Each ln ω that is first sampled is a weighted sum of a loop's landmarks: the two ends of its
#: range, the number 1, and the logs of 1/delay and of the size of each resonance.
_ONE, _DELAY, _RESONANCES = range(2, 5)
#: A loop's factors are the decay of each root, the centre of each, and so many more: the log of
#: the leading coefficient, the phase at zero frequency, and the delay.
_SHARED_FACTORS = 3
#: The last of a loop's parameters.
_LOW_PHASE, _HORIZON, _UNSTABLE, _LOW_MAGNITUDE, _HIGH_MAGNITUDE, _HIGH_PHASE = range(-6, 0)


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
    return _FactoredBatch(structure, np.array(parameters, float)[:, None])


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
        self._zeros, poles, resonances, self.delayed, self.has_axis_roots = structure
        self._order = order = self._zeros + poles
        self.rolls_off, self.phase_ripple = poles > self._zeros, 0.5 * order
        self._weights = _weights(self._zeros, poles)
        factors_end = 2 * order + _SHARED_FACTORS
        landmarks_end = factors_end + _RESONANCES + resonances
        self._factors, self._landmarks = table[:factors_end], table[factors_end:landmarks_end]
        self._steps = table[landmarks_end:_LOW_PHASE]
        self.low_phase, self.low_log_magnitude = table[_LOW_PHASE], table[_LOW_MAGNITUDE]
        self.high_phase, self.high_log_magnitude = table[_HIGH_PHASE], table[_HIGH_MAGNITUDE]
        self.phase_horizon, self.unstable_poles = table[_HORIZON], table[_UNSTABLE]

    def initial_frequencies(self, added_delay: float) -> Floats:
        landmarks, steps = self._landmarks, [*map(max, self._steps.tolist())]
        if added_delay:
            own, (low, high, *others) = -log(added_delay), landmarks
            low, high = np.minimum(low, own - 1), np.maximum(high, own + 1)
            landmarks, steps[0] = np.array([low, high, *others]), _steps_over(max(high - low))
        frequencies: Floats = np.exp(landmarks.T.dot(_log_grid(self.delayed, *steps)))
        if added_delay:
            added = np.tile(DELAY_PHASES / added_delay, (len(frequencies), 1))
            frequencies = np.concatenate([frequencies, added], axis=1)
        frequencies.sort()
        return frequencies

    def evaluate(self, loop: Indices, frequency: Floats) -> Floats:
        """A weighted sum of terms, in the order of `_weights`.

        With ``z = jω − root``, each root gives ``ω·Re z/|z|²``, ``ω·Im z/|z|²``, the angle of z and
        ``ln |z|²``. The terms start as the factors and are worked in place, since broadcasting and
        fresh arrays cost more than the arithmetic.
        """
        order, factors, row = self._order, self._factors, frequency.ravel()
        factors_end = len(factors)
        angles_end = factors_end + order
        terms = np.empty((angles_end + order + 1, len(row)))
        if len(self.low_phase) == 1:
            terms[:factors_end] = factors
        else:
            spread = terms[:factors_end].reshape(factors_end, *np.atleast_2d(frequency).shape)
            spread[:] = factors.take(loop, axis=1)[:, None]
        terms[angles_end:] = row
        real, imaginary = terms[:order], terms[order : 2 * order]
        angle, scale = terms[factors_end:angles_end], terms[angles_end:-1]
        np.subtract(scale, imaginary, imaginary)
        square = np.square(imaginary)
        square += np.square(real, angle)
        np.arctan(np.divide(imaginary, real, angle), angle)
        scale /= square
        imaginary *= scale
        real *= scale
        np.log(square, scale)
        if self.delayed:
            terms[factors_end - 1] *= row  # the delay becomes its phase lag
        response = thin_product(self._weights, terms)
        return response if frequency.ndim == 1 else response.reshape(len(ROWS), *frequency.shape)

    def log_magnitude(self, loop: Indices, response: Floats) -> Floats:
        values: Floats = response[LOG_MAGNITUDE]
        if not self.has_axis_roots:
            return values
        decay, centre = np.split(self._factors[: 2 * self._order, loop], 2)
        on_axis = decay == INDENT
        touching = on_axis & (np.abs(response[FREQUENCY] - centre) < 3 * AXIS_DAMPING * centre)
        excess_zeros = touching[: self._zeros].sum(axis=0) - touching[self._zeros :].sum(axis=0)
        return np.where(excess_zeros == 0, values, np.copysign(inf, -excess_zeros))


def _parameters(loop: Transfer) -> tuple[_Structure, list[float]]:
    """A loop's structure, and its numbers in the order that `_FactoredBatch` reads them.

    This is plain Python because, for a handful of roots, that is many times quicker than numpy.
    """
    zeros, delay, degree = len(loop.zeros), loop.delay, len(loop.poles) - len(loop.zeros)
    log_leading = log_gain = log(abs(loop.gain))
    total_rate, total_lag, integrators, unstable, on_axis = 0.0, delay, 0, 0.0, False
    decays, centres = [], []
    resonances, reaches = [], []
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
                    if root.imag > 0:
                        resonances.append(log(size))
                        reaches.append(asinh(_RESONANCE_REACH / damping) // _STEP + 1)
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
    low, high = low if low < inf else 0.0, high if high > -inf else 0.0
    return (zeros, zeros + degree, len(resonances), delay > 0, on_axis), [
        *decays, *centres, log_leading, low_phase, delay,  # the factors
        low, high, 1.0, -log(delay) if delay else 0.0, *resonances,  # the landmarks
        _steps_over(high - low), *reaches,  # how many samples each landmark takes
        low_phase, horizon, unstable,
        inf * integrators if integrators else log_gain,
        -inf if degree else log_leading,
        -pi if delay or degree else low_phase + _net_phase(decays, zeros),
    ]  # fmt: skip


def _steps_over(span: float) -> float:
    """How many steps cover a range of ln ω, and the way to the asymptote on both sides."""
    return (span + _BOTH_SIDES) // _STEP + 1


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
def _weights(zeros: int, poles: int) -> Floats:
    """What each term of `evaluate` adds to each row of the response.

    The terms are the roots' two slopes, the shared factors, the roots' angles and logs, and ω.
    """
    signs, row = np.array([1.0] * zeros + [-1.0] * poles), np.eye(len(ROWS))
    return np.column_stack([
        np.outer(row[PHASE_SLOPE], signs), np.outer(row[MAGNITUDE_SLOPE], signs),
        row[LOG_MAGNITUDE], row[PHASE], -row[PHASE] - row[PHASE_SLOPE],
        np.outer(row[PHASE], signs), np.outer(row[LOG_MAGNITUDE], signs / 2), row[FREQUENCY],
    ])  # fmt: skip


@lru_cache(maxsize=256)
def _log_grid(delayed: bool, steps: float, *resonances: float) -> Floats:
    """The weights on the landmarks that give each ln ω, as (landmark, sample)."""
    clusters = [_LOG_DELAY_PHASES if delayed else (), *map(_around_resonance, resonances)]
    over_range = _over_range(steps)
    end = over_range.shape[1]
    weights = np.zeros((_DELAY + len(clusters), end + sum(map(len, clusters))))
    weights[:_DELAY, :end] = over_range
    for landmark, offsets in enumerate(clusters, _DELAY):
        start, end = end, end + len(offsets)
        weights[_ONE, start:end], weights[landmark, start:end] = offsets, 1.0
    return weights


@cache
def _over_range(steps: float) -> Floats:
    """Weights on the two ends of the range in ln ω, and what is added to reach the asymptotes."""
    shares = np.r_[0 * _TAIL, np.linspace(0, 1, int(steps) + 1), 0 * _TAIL + 1]
    tails = np.r_[-_TAIL, np.zeros(int(steps) + 1), _TAIL]
    return np.array([1 - shares, shares, tails + (shares - 0.5) * _BOTH_SIDES])


@cache
def _around_resonance(steps: float) -> Floats:
    """Offsets in ln ω that close in on a lightly damped root, evenly in asinh(offset/decay)."""
    offsets = np.sinh(_STEP * np.arange(0.5 - steps, steps)) / sinh(_STEP * steps)
    return np.asarray(np.log1p(_RESONANCE_REACH * offsets))
