"""Where curves of the response cross their lines: brackets first, then all the roots at once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from freqdesign.analysis._engine.batch import FREQUENCY, ROWS, Batch
from freqdesign.analysis._engine.constants import HALF, MINUS_HALF, MINUS_ONE, ONE, ZERO
from freqdesign.analysis._engine.products import thin_product
from freqdesign.analysis._engine.samples import NARROW, NOISE, Samples
from freqdesign.arrays import Flags, Floats, Indices

# A cell is small beside the distance to any root, so a polynomial through twelve Chebyshev points
# matches a curve across it to about 1e-11.
_DEGREE = 11
_NODES = -np.cos(np.arange(_DEGREE + 1) * math.pi / _DEGREE)
_FROM_ENDS = np.array([1 - _NODES, 1 + _NODES]).T.copy() / 2
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
#: From values at the nodes to the coefficients of the polynomial, and of its slope.
_TO_VALUE = _TO_POWERS.T.copy()
_TO_SLOPE = _TO_VALUE @ np.diag(np.arange(1.0, _DEGREE + 1), -1)
#: The same to Chebyshev coefficients, which lose no digits. The last two measure what is missed.
_ORDERS = np.arange(_DEGREE + 1.0)[None]
_TO_CHEBYSHEV = np.linalg.inv(np.cos(np.arccos(_NODES)[:, None] * _ORDERS))
_TO_TAIL = _TO_CHEBYSHEV[-2:]
#: A root is first looked for on this grid, where the polynomial and its first two Taylor
#: coefficients are the values at the nodes times these weights, (coefficient, place, node).
_GRID = np.linspace(-1.0, 1.0, 65)
_TAYLOR = np.array(
    [polyval(_GRID, polyder(_TO_POWERS, order)).T / math.factorial(order) for order in range(3)]
)
_ON_GRID = _TAYLOR[0]
#: The error of a root, as a share of half its cell: the most that is trusted, what the rounding of
#: the frequencies adds to that in a cell of unit width, and what Newton's last step squared leaves.
_TRUSTED, _ROUNDING, _LEFT_BY_STEP = map(np.array, (1e-8, 1e-14, 100.0))
#: A bracket this narrow, in ln ω, is as near to its root as arithmetic comes.
_UNRESOLVED = np.array(1e-13)
_TURNS_PER_RADIAN = np.array(1 / math.tau)


class Curves(NamedTuple):
    """Functions of the response, which `values` stacks afresh from the rows of `Batch.evaluate`.

    The values that a curve crosses are called its lines.
    """

    values: Callable[[Floats], Floats]
    #: So many come first that are phases in `turns`, with a line at every whole number. The only
    #: line of the others is zero.
    phases: int = 0
    #: So many come last that count only where they rise.
    rising: int = 0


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
    number: Floats = phase * _TURNS_PER_RADIAN + HALF
    return number


def sides_of(samples: Samples, values: Floats) -> tuple[Floats, bool]:
    """The whole number below each value, (curve, sample), and whether any was in doubt."""
    sides, doubtful = np.floor(values), np.abs(values - np.rint(values)) < NOISE
    if had_ties := bool(np.count_nonzero(doubtful)):
        for curve in doubtful.sum(axis=1).nonzero()[0].tolist():
            sides[curve] = samples.break_ties(sides[curve], doubtful[curve])
    return sides, had_ties


def find_crossings(samples: Samples, curves: Curves, where: Flags) -> Crossings:
    """Solve for the crossings in the chosen cells. Each row of `where` is shaped as `examined`."""
    values = curves.values(samples.response)
    signed = values[curves.phases :]
    np.minimum(np.maximum(signed, MINUS_HALF, out=signed), HALF, out=signed)
    sides, had_ties = sides_of(samples, values)
    # With the curves end to end, numpy takes its quickest way through them.
    below, change = sides.ravel(), np.zeros(sides.size)
    np.subtract(below[1:], below[:-1], change[:-1])
    rises = change[(len(sides) - curves.rising) * len(samples.loop) :]
    np.maximum(rises, ZERO, out=rises)
    cell, curve = ((change != ZERO).reshape(sides.shape) & where).T.nonzero()
    place = np.ravel_multi_index((curve, cell), sides.shape)
    direction, frequency = change[place], samples.response[FREQUENCY]
    line, loop = below[place] + np.heaviside(direction, ZERO), samples.loop[cell]
    ends = np.array([frequency[cell], frequency[1:][cell]])
    response = _roots(samples.batch, curves, _Brackets(loop, curve, line, ends), NARROW)
    return Crossings(curve, cell, loop, direction, response, sides, had_ties)


@dataclass(slots=True)
class _Brackets:
    loop: Indices
    curve: Indices
    line: Floats
    ends: Floats  # (end, bracket), in rad/s


def _roots(batch: Batch, curves: Curves, brackets: _Brackets, narrowest: Floats) -> Floats:
    """The response at each root. Where the polynomial is in doubt, try again between two nodes."""
    if not (count := len(brackets.loop)):
        return np.empty((len(ROWS), 0))
    nodes = _FROM_ENDS.dot(brackets.ends)
    response = batch.evaluate(brackets.loop, nodes)
    values = curves.values(response)[brackets.curve, :, np.arange(count)]
    residuals = values - brackets.line[:, None]
    place, error = _polynomial_roots(residuals)
    chebyshev = np.cos(np.arccos(place)[:, None].dot(_ORDERS))
    roots: Floats = np.vecdot(response.mT, chebyshev.dot(_TO_CHEBYSHEV))
    if np.count_nonzero(error < _TRUSTED) < count:
        width = 1 - nodes[0] / nodes[-1]
        trusted = (error < _TRUSTED + _ROUNDING / width) | (width < narrowest)
        doubtful = (~trusted).nonzero()[0]
        closer = _between_nodes(brackets, doubtful, nodes, residuals[doubtful].T)
        roots[:, doubtful] = _roots(batch, curves, closer, _UNRESOLVED)
    return roots


def _polynomial_roots(residuals: Floats) -> tuple[Floats, Floats]:
    """Each polynomial's root, on a scale of −1 to 1, and the root's likely error.

    From the nearest place on a grid, it takes one step of Halley's method and one of Newton's.
    """
    nearest = np.abs(thin_product(_ON_GRID, residuals.T)).argmin(axis=0)
    local = np.vecdot(_TAYLOR.take(nearest, axis=1), residuals)
    value, slope, bend = local[0], local[1], local[2]
    root = _GRID[nearest] - value / (slope - value * bend / slope)
    powers = _powers(root)
    slope = np.vecdot(residuals.dot(_TO_SLOPE), powers)
    step = np.vecdot(residuals.dot(_TO_VALUE), powers) / slope
    root -= step
    inside = np.fmin(np.fmax(root, MINUS_ONE), ONE)
    tail = _TO_TAIL.dot(residuals.T)
    missed = np.hypot(tail[0], tail[1]) / slope
    return inside, np.hypot(missed, root - inside) + step * step * _LEFT_BY_STEP


def _powers(values: Floats) -> Floats:
    """As (value, power)."""
    powers = values.repeat(_DEGREE + 1).reshape(-1, _DEGREE + 1)
    powers[:, 0] = ONE
    return np.multiply.accumulate(powers, 1)


def _between_nodes(
    brackets: _Brackets, chosen: Indices, nodes: Floats, residuals: Floats
) -> _Brackets:
    past = residuals[1:] * np.sign(residuals[-1] - residuals[0]) >= 0
    past[-1] = True
    node = past.argmax(axis=0)
    ends = nodes[[node, node + 1], chosen]
    return _Brackets(brackets.loop[chosen], brackets.curve[chosen], brackets.line[chosen], ends)
