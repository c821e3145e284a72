"""The capacities C for which ``rest(s)/(C·s + Z)`` meets a requirement.

C is a vessel's surface area in a level loop, and its volume over the sonic velocity squared in a
pressure loop. With Z = 0 it only scales the gain, and the engine gives its edges directly. With
self-regulation it moves a pole too, so the edges are solved for on the allowable gain.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from freqdesign.analysis.allowable import allowable_gains, common_gain
from freqdesign.analysis.requirement import Requirement
from freqdesign.arrays import Floats
from freqdesign.design.intervals import Intervals, clearance, reciprocals
from freqdesign.models.dynamics import capacity_response
from freqdesign.systems.transfer import Linear, integrator, time_constants

#: One operating point: the loop without its process, and the self-regulation factor Z.
Point = tuple[Linear, float]

_FIRST_STEP = 0.5  # in ln C
#: So far outside the loop's own time scales, in ln C, the verdict no longer changes. On the way
#: there the loop only draws nearer to its limit, so the steps grow.
_TAIL = np.cumsum([0.5, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0])
_EDGE_WIDTH = 1e-9
_WINDOW_WIDTH = 1e-3
_MOST_CLEARANCE = 30.0


def allowable_capacity(points: Sequence[Point], requirement: Requirement) -> Intervals:
    """Every range of C that suits all the points, with 0.0 and `math.inf` at open ends."""
    if not any(factor for _, factor in points):
        loops = [rest * integrator() for rest, _ in points]
        return reciprocals(common_gain(loops, requirement).intervals)
    return searched_capacity(
        lambda size: [rest * capacity_response(size, z) for rest, z in points], points, requirement
    )


def searched_capacity(
    loops_at: Callable[[float], Sequence[Linear]], points: Sequence[Point], requirement: Requirement
) -> Intervals:
    """The same for any loops that follow C. The `points` only set how far it is searched."""

    def gain_clearance(log_capacities: Floats) -> Floats:
        """How far the gain could move before the verdict changes; continuous almost everywhere."""
        capacities = np.exp(log_capacities).tolist()
        loops = [loop for each in capacities for loop in loops_at(each)]
        found = [clearance(each.intervals, 1.0) for each in allowable_gains(loops, requirement)]
        least = np.reshape(found, (len(capacities), -1)).min(axis=1)
        return np.asarray(least.clip(-_MOST_CLEARANCE, _MOST_CLEARANCE))

    lows, highs = zip(*(_log_range(rest, factor) for rest, factor in points), strict=True)
    low, high = min(lows), max(highs)
    # The engine cannot resolve a lag a billion times shorter than the dead time.
    least = math.log(max(factor * rest.delay for rest, factor in points) * 1e-9 or 1e-300)
    first = np.unique(np.r_[low - _TAIL, first_look(low, high), high + _TAIL].clip(least))
    return positive_ranges(gain_clearance, first)


def _log_range(rest: Linear, factor: float) -> tuple[float, float]:
    """From a process that is faster than the rest of the loop to one that is slower."""
    times = time_constants(rest) or [1.0]
    factor = factor or float(rest.magnitude(1 / sum(times)))
    gains = rest.magnitude(1 / np.array([min(times), max(times)])) / factor
    slowest = sum(times) * float(((1 + gains) ** 2 / np.minimum(gains, 1)).max())
    fastest = min(times) / (1 + gains.max())
    return math.log(factor * fastest), math.log(factor * slowest)


def first_look(low: float, high: float) -> Floats:
    """Even steps between two logarithms, for `positive_ranges` to start from."""
    return np.linspace(low, high, int((high - low) / _FIRST_STEP) + 2)


def positive_ranges(function: Callable[[Floats], Floats], points: Floats) -> Intervals:
    """Where a function of a logarithm is not negative, starting from rising `points`.

    A range that reaches an end is open.
    """
    values = function(points)
    while len(extra := _next_points(points, values)):
        points, order = np.unique(np.concatenate([points, extra]), return_index=True)
        values = np.concatenate([values, function(extra)])[order]
    positive = values >= 0
    changes = (positive[1:] != positive[:-1]).nonzero()[0]
    # Of the two points beside an edge, the one that passes is reported.
    edges = [0.0, *np.exp(points[changes + positive[changes + 1]]).tolist(), math.inf]
    return tuple(list(pairwise(edges))[0 if positive[0] else 1 :: 2])


def _next_points(points: Floats, values: Floats) -> Floats:
    """Where to sample next: near each change of sign, and where two might lie between samples."""
    width, left, right = np.diff(points), values[:-1], values[1:]
    slope = np.pad(np.abs(right - left) / width, 1)
    nearby = np.minimum(np.maximum.reduce([slope[:-2], slope[1:-1], slope[2:]]), 2.0)
    edge = ((left >= 0) != (right >= 0)) & (width > _EDGE_WIDTH)
    window = (np.abs(left + right) < 1.5 * nearby * width) & (width > _WINDOW_WIDTH)
    halves = (points[:-1] + width / 2)[edge | window]
    secant = left[edge] / (left[edge] - right[edge])
    around = np.outer([-0.1, 0.1], np.maximum(width[edge], 1e-3))
    close = points[:-1][edge] + width[edge] * (secant + around).clip(1e-3, 1 - 1e-3)
    return np.concatenate([halves, close.ravel()])
