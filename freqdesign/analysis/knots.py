"""The first frequencies at which a loop is evaluated, laid out from its own roots.

The logarithm of the response is analytic except at the roots. A step that is at most about half
the distance to the nearest root therefore resolves it, however light a resonance is.
"""

import math

import numpy as np

from freqdesign.analysis.batch import AXIS_DAMPING, Batch, Floats
from freqdesign.errors import InputError

_STEP = 0.45
#: Beyond this factor outside the roots, the response is a monotone approach to its asymptote.
_ASYMPTOTIC = 6.0
_TAIL = np.array([[4.0, 30.0, 1e4, 1e7]])
#: Radians of dead-time phase that get knots at once: the first two phase crossovers.
_DELAY_PHASES = np.arange(1, 22) * 0.5
_LIGHT_DAMPING = 0.7
_WIDEST_LOG_FREQUENCY = math.log(1e80)
_LARGEST_DELAY_PHASE = 1e10


def first_knots(batch: Batch, added_delay: float) -> Floats:
    """Sorted frequencies, (loop, knot). `added_delay` is a further dead time to resolve."""
    low, high = _log_range(batch, added_delay)
    count = int((high - low).max() / _STEP) + 1
    middle = np.exp(low[:, None] + (high - low)[:, None] * (np.arange(count + 1) / count))
    parts = [
        middle[:, :1] / _TAIL,
        middle,
        middle[:, -1:] * _TAIL,
        *_resonance_knots(batch, middle),
    ]
    if batch.delayed:
        parts.append(_DELAY_PHASES / batch.delay[:, None])
    if added_delay:
        parts.append(np.tile(_DELAY_PHASES / added_delay, (len(batch), 1)))
    knots = np.concatenate(parts, axis=1)
    knots.sort(axis=1)
    return knots


def reach(batch: Batch) -> Floats:
    """A frequency past the roots, by which dead time has made more turns than they can undo."""
    turns = (math.pi * len(batch.weight) + 20) / batch.delay
    furthest: Floats = np.maximum(_ASYMPTOTIC * batch.size.sum(axis=0), turns)
    return furthest


def _log_range(batch: Batch, added_delay: float) -> tuple[Floats, Floats]:
    """Covers the roots, the dead times, and where either asymptote crosses unit gain."""
    slowness = (~batch.at_origin / (batch.size + batch.at_origin)).sum(axis=0)
    speed = batch.size.sum(axis=0)
    if batch.delayed:
        _require_resolvable(speed * batch.delay)
        speed = reach(batch) / _ASYMPTOTIC
    low = -np.log(slowness + batch.delay + added_delay)
    high = np.log(speed + 2 / added_delay if added_delay else speed)
    low = np.fmin(low, np.where(batch.integrators, batch.log_gain / batch.integrators, np.nan))
    if batch.relative_degree:
        high = np.maximum(high, batch.log_leading / batch.relative_degree)
    if not (high - low).min() > -np.inf:  # a plain gain has no frequency of its own
        plain = low > high
        low, high = np.where(plain, 0.0, low), np.where(plain, 0.0, high)
    if max(high.max(), -low.min()) > _WIDEST_LOG_FREQUENCY:
        raise InputError("the loop acts outside 1e-80 to 1e80 rad/s; check its gain and its units")
    return low - math.log(_ASYMPTOTIC), high + math.log(_ASYMPTOTIC)


def _require_resolvable(delay_phase: Floats) -> None:
    if delay_phase.max() > _LARGEST_DELAY_PHASE:
        raise InputError(
            f"the dead time is over {_LARGEST_DELAY_PHASE:g} times the fastest lag, which is more "
            "than arithmetic can resolve; leave that lag out"
        )


def _resonance_knots(batch: Batch, middle: Floats) -> list[Floats]:
    """Knots that close in on each lightly damped root, evenly in asinh(offset/decay)."""
    light = (batch.centre > 0) & (np.abs(batch.decay) < _LIGHT_DAMPING * batch.size)
    parts = []
    for root in light.sum(axis=1).nonzero()[0].tolist():
        # A loop whose root in this place is not a resonance just gets a few spare knots.
        centre = np.where(light[root], batch.centre[root], middle[:, 1])[:, None]
        damping = np.abs(batch.decay[root])[:, None] / centre
        damping = np.where(light[root][:, None], np.maximum(damping, AXIS_DAMPING / 10), 1.0)
        extent = np.arcsinh(0.6 / damping)
        count = int(extent.max() / _STEP) + 1
        steps = np.arange(0.5 - count, count) / count
        parts.append(centre + centre * damping * np.sinh(extent * steps))
    return parts
