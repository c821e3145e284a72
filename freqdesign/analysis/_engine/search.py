"""Where curves of the response cross their lines: brackets first, then all the roots at once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from freqdesign.analysis._engine.batch import FREQUENCY, ROWS, Batch
from freqdesign.analysis._engine.constants import HALF, MINUS_ONE, ONE, ZERO
from freqdesign.analysis._engine.samples import NARROW, NOISE, Samples
from freqdesign.arrays import Flags, Floats, Indices

# A cell is small beside the distance to any root, so a polynomial through twelve Chebyshev points
# matches a curve across it to about 1e-11.
_DEGREE = 11
_NODES = -np.cos(np.arange(_DEGREE + 1) * math.pi / _DEGREE)
_SHARES = (_NODES[:, None] + 1) / 2
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
#: From values at the nodes to the coefficients of the polynomial, and of its slope.
_TO_BOTH = np.array([_TO_POWERS, np.diag(np.arange(1.0, _DEGREE + 1), 1) @ _TO_POWERS]).mT.copy()
_VALUE, _SLOPE = range(2)
#: The last two Chebyshev coefficients, which measure what the polynomial misses.
_TO_TAIL = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _DEGREE))[-2:]
#: A root is first looked for on this grid, where the polynomial and its first two Taylor
#: coefficients are the values at the nodes times these weights, (coefficient, place, node).
_GRID = np.linspace(-1.0, 1.0, 65)
_TAYLOR = np.array(
    [polyval(_GRID, polyder(_TO_POWERS, order)).T / math.factorial(order) for order in range(3)]
)
_ON_GRID = _TAYLOR[0].T.copy()
#: The error of a root, as a share of half its cell: the most that is trusted, what the rounding of
#: the frequencies adds to that in a cell of unit width, and what Newton's last step squared leaves.
_TRUSTED, _ROUNDING, _LEFT_BY_STEP = map(np.array, (1e-8, 1e-14, 100.0))
_TURNS_PER_RADIAN = np.array(1 / math.tau)

#: What counts as a crossing of a curve: a change of sign, passing any whole number, or a rise
#: through zero. The values that are crossed are called lines.
SIGN, TURNS, RISING = range(3)


class Curves(NamedTuple):
    """Functions of the response, which `values` stacks from the rows of `Batch.evaluate`."""

    values: Callable[[Floats], Floats]
    kinds: tuple[int, ...]


@dataclass(slots=True)
class Crossings:
    """Crossings in order of loop and frequency. `direction` is +1 upwards and −1 downwards."""

    curve: Indices
    cell: Indices
    loop: Indices
    direction: Floats
    response: Floats
    #: For each curve and sample, the number of the line below it.
    sides: Floats
    #: Whether any sample lay on a line.
    had_ties: bool


def turns(phase: Floats) -> Floats:
    """A phase as a number that is whole at −180°, give or take whole turns."""
    return np.asarray(phase * _TURNS_PER_RADIAN + HALF)


def sides_of(samples: Samples, values: Floats) -> tuple[Floats, bool]:
    """The whole number below each value, (curve, sample), and whether any was in doubt."""
    sides, doubtful = np.floor(values), np.abs(values - np.rint(values)) < NOISE
    if had_ties := bool(np.count_nonzero(doubtful)):
        for curve in doubtful.sum(axis=1).nonzero()[0].tolist():
            sides[curve] = samples.break_ties(sides[curve], doubtful[curve])
    return sides, had_ties


def find_crossings(samples: Samples, curves: Curves, where: Flags) -> Crossings:
    """Solve for the crossings in the chosen cells, which are (cell,) or (curve, cell)."""
    least, greatest, deepest_fall = _bounds(curves.kinds)
    bounded = np.minimum(np.maximum(curves.values(samples.response), least), greatest)
    sides, had_ties = sides_of(samples, bounded)
    change = sides[:, 1:] - sides[:, :-1]
    cell, curve = np.logical_and(np.maximum(change, deepest_fall), where).T.nonzero()
    direction, frequency = change[curve, cell], samples.response[FREQUENCY]
    loop, line, start = samples.loop[cell], sides[curve, cell] + (direction > ZERO), frequency[cell]
    brackets = _Brackets(loop, curve, line, start, np.log(frequency[1:][cell] / start))
    response = _roots(samples.batch, curves, brackets, brackets.width < NARROW)
    return Crossings(curve, cell, loop, direction, response, sides, had_ties)


@cache
def _bounds(kinds: tuple[int, ...]) -> tuple[Floats, Floats, Floats]:
    """Bounds on values that leave a curve only its own lines, and on the falls that count."""
    bound = np.array([[math.inf if kind == TURNS else 0.5] for kind in kinds])
    return -bound, bound, np.array([[0.0 if kind == RISING else -math.inf] for kind in kinds])


@dataclass(slots=True)
class _Brackets:
    loop: Indices
    curve: Indices
    line: Floats
    start: Floats
    width: Floats  # in ln ω


def _roots(batch: Batch, curves: Curves, brackets: _Brackets, too_narrow: Flags) -> Floats:
    """The response at each root. Where the polynomial is in doubt, try again between two nodes."""
    if not (count := len(brackets.loop)):
        return np.empty((len(ROWS), 0))
    response = batch.evaluate(brackets.loop, brackets.start * np.exp(brackets.width * _SHARES))
    values = curves.values(response)[brackets.curve, :, np.arange(count)]
    residuals = values - brackets.line[:, None]
    powers, error = _polynomial_roots(residuals)
    # Interpolating the change across the cell, not the value, avoids losing digits.
    roots: Floats = (
        np.vecdot((response - response[:, :1]).mT, powers.dot(_TO_POWERS)) + response[:, 0]
    )
    trusted = (error < _TRUSTED + _ROUNDING / brackets.width) | too_narrow
    if np.count_nonzero(trusted) < count:
        doubtful = (~trusted).nonzero()[0]
        closer = _between_nodes(brackets, doubtful, residuals[doubtful].T)
        roots[:, doubtful] = _roots(batch, curves, closer, closer.width < 1e-13)
    return roots


def _polynomial_roots(residuals: Floats) -> tuple[Floats, Floats]:
    """The powers of each polynomial's root, on a scale of −1 to 1, and the root's likely error.

    From the nearest place on a grid, it takes one step of Halley's method and one of Newton's.
    """
    nearest = np.abs(residuals.dot(_ON_GRID)).argmin(axis=1)
    local = np.vecdot(_TAYLOR.take(nearest, axis=1), residuals)
    value, slope, bend = local[0], local[1], local[2]
    root = _GRID[nearest] - value / (slope - value * bend / slope)
    found = np.vecdot(residuals @ _TO_BOTH, _powers(root))
    step = found[_VALUE] / found[_SLOPE]
    root -= step
    inside = np.fmin(np.fmax(root, MINUS_ONE), ONE)
    tail = _TO_TAIL.dot(residuals.T)
    missed = np.hypot(tail[0], tail[1]) / found[_SLOPE]
    return _powers(inside), np.hypot(missed, root - inside) + step * step * _LEFT_BY_STEP


def _powers(values: Floats) -> Floats:
    """As (value, power)."""
    powers = values.repeat(_DEGREE + 1).reshape(-1, _DEGREE + 1)
    powers[:, 0] = ONE
    return np.multiply.accumulate(powers, 1)


def _between_nodes(brackets: _Brackets, chosen: Indices, residuals: Floats) -> _Brackets:
    past = residuals[1:] * np.sign(residuals[-1] - residuals[0]) >= 0
    past[-1] = True
    node, width = past.argmax(axis=0), brackets.width[chosen]
    low, high = _SHARES[node, 0], _SHARES[node + 1, 0]
    start = brackets.start[chosen] * np.exp(width * low)
    loop, curve, line = brackets.loop[chosen], brackets.curve[chosen], brackets.line[chosen]
    return _Brackets(loop, curve, line, start, width * (high - low))
