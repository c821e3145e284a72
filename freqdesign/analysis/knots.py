"""The first frequencies at which a loop is evaluated, laid out from its own roots.

The logarithm of the response is analytic except at the roots. A step that is at most about half
the distance to the nearest root therefore resolves it, however light a resonance is.
"""

import math
from functools import cache

import numpy as np

from freqdesign.analysis.batch import AXIS_DAMPING, Batch, Floats
from freqdesign.errors import InputError

_STEP = 0.45
#: Beyond this factor outside the roots, the response is a monotone approach to its asymptote.
_ASYMPTOTIC = 6.0
_TAIL = np.log([8.0, 1e3, 1e7])
#: Radians of dead-time phase that get knots at once: the first two phase crossovers.
_DELAY_PHASES = np.arange(1, 22) * 0.5
_LIGHT_DAMPING = 0.7
_WIDEST_LOG_FREQUENCY = math.log(1e80)
_LARGEST_DELAY_PHASE = 1e10


def first_knots(batch: Batch, added_delay: float) -> Floats:
    """Sorted frequencies, (loop, knot). `added_delay` is a further dead time to resolve."""
    low, span, widest = _log_range(batch, added_delay)
    shares, beyond = _ladder(int(widest / _STEP) + 1)
    parts = [np.exp(low[:, None] + span[:, None] * shares + beyond)]
    parts += _resonance_knots(batch, parts[0][:, :1])
    if batch.delayed:
        parts.append(_DELAY_PHASES / batch.delay[:, None])
    if added_delay:
        parts.append(np.tile(_DELAY_PHASES / added_delay, (len(batch), 1)))
    knots = np.concatenate(parts, axis=1)
    knots.sort(axis=1)
    return knots


def reach(batch: Batch) -> Floats:
    """A frequency past the roots, by which dead time has made more turns than they can undo."""
    furthest: Floats = np.maximum(
        _ASYMPTOTIC * np.add.reduce(batch.size), _turning_frequency(batch)
    )
    return furthest


def _turning_frequency(batch: Batch) -> Floats:
    return (math.pi * len(batch.weight) + 20) / batch.delay


@cache
def _ladder(count: int) -> tuple[Floats, Floats]:
    """Shares of a range in ln ω, and what is added to reach the asymptotes and the far tails."""
    shares = np.r_[0 * _TAIL, np.linspace(0, 1, count + 1), 0 * _TAIL + 1]
    tails = np.r_[-_TAIL[::-1], np.zeros(count + 1), _TAIL]
    return shares, tails + (2 * shares - 1) * math.log(_ASYMPTOTIC)


def _log_range(batch: Batch, added_delay: float) -> tuple[Floats, Floats, float]:
    """The start and span of ln ω over the roots, dead times and asymptotes' unit gains.

    Also the widest span, once the room at both ends is added.
    """
    slowness = np.add.reduce(1 / batch.size, where=~batch.at_origin, initial=added_delay)
    speed = np.add.reduce(batch.size, initial=2 / added_delay if added_delay else 0.0)
    if batch.delayed:
        _require_resolvable(speed * batch.delay)
        speed, slowness = (
            np.maximum(speed, _turning_frequency(batch) / _ASYMPTOTIC),
            slowness + batch.delay,
        )
    low, high = -np.log(slowness), np.log(speed)
    np.minimum(low, batch.log_gain / batch.integrators, out=low, where=batch.integrators != 0)
    if batch.relative_degree:
        np.maximum(high, batch.log_leading / batch.relative_degree, out=high)
    else:
        plain = low > high  # a plain gain has no frequency of its own
        low[plain] = high[plain] = 0.0
    span = high - low
    widest, highest, lowest = np.maximum.reduce([span, high, -low], axis=1).tolist()
    if max(highest, lowest) > _WIDEST_LOG_FREQUENCY:
        raise InputError("the loop acts outside 1e-80 to 1e80 rad/s; check its gain and its units")
    return low, span, widest + 2 * math.log(_ASYMPTOTIC)


def _require_resolvable(delay_phase: Floats) -> None:
    if delay_phase.max() > _LARGEST_DELAY_PHASE:
        raise InputError(
            f"the dead time is over {_LARGEST_DELAY_PHASE:g} times the fastest lag, which is more "
            "than arithmetic can resolve; leave that lag out"
        )


def _resonance_knots(batch: Batch, lowest: Floats) -> list[Floats]:
    """Knots that close in on each lightly damped root, evenly in asinh(offset/decay)."""
    damping = np.where(batch.centre > 0, np.abs(batch.decay) / batch.size, 1.0)
    parts = []
    for root, lightest in enumerate(np.minimum.reduce(damping, axis=1).tolist()):
        if lightest < _LIGHT_DAMPING:
            # A loop whose root in this place is not a resonance just gets a few spare knots.
            own = np.maximum(damping[root, :, None], AXIS_DAMPING / 10)
            count = int(math.asinh(0.6 / max(lightest, AXIS_DAMPING / 10)) / _STEP) + 1
            offsets = own * np.sinh(np.arcsinh(0.6 / own) * _even_steps(count))
            parts.append(np.maximum(batch.size[root, :, None], 3 * lowest) * (1 + offsets))
    return parts


@cache
def _even_steps(count: int) -> Floats:
    return np.arange(0.5 - count, count) / count
