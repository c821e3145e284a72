"""Finding where a function of the response is zero: brackets first, then all roots at once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from freqdesign.analysis.batch import FREQUENCY, Flags, Floats, Indices
from freqdesign.analysis.sweep import NARROW, Points, Sweep

#: A function of the rows that `Batch.evaluate` returns, applied element by element.
Curve = Callable[[Floats], Floats]

_MOST_STEPS = 120
_PAIR = np.array([[0], [1]])


@dataclass(slots=True)
class Search:
    """Cells in each of which `curve` passes through `level` once."""

    curve: Curve
    cell: Indices
    level: Floats
    direction: Floats  # lines passed: positive upwards


def zeros_of(sweep: Sweep, curve: Curve, where: Flags, *, rising_only: bool = False) -> Search:
    """Bracket the changes of sign of a curve, in the chosen cells."""
    side = sweep.signs(curve(sweep.data))
    change = side[1:] - side[:-1]
    cell = (((change > 0) if rising_only else (change != 0)) & where).nonzero()[0]
    return Search(curve, cell, np.zeros(len(cell)), change[cell])


def half_turns_of(sweep: Sweep, curve: Curve, where: Flags, turns: Floats | None = None) -> Search:
    """Bracket where a phase passes −180°, give or take whole turns, in the chosen cells."""
    if turns is None:
        turns = sweep.turns(curve(sweep.data))
    change = turns[1:] - turns[:-1]
    cell = ((change != 0) & where).nonzero()[0]
    level = (np.maximum(turns[cell], turns[cell + 1]) - 0.5) * (2 * math.pi)
    return Search(curve, cell, level, change[cell])


def solve(sweep: Sweep, *searches: Search) -> list[Points]:
    """The root in every bracket of every search, in one run of a safeguarded Newton method."""
    bounds = [0, *accumulate(len(search.cell) for search in searches)]
    parts = [slice(start, stop) for start, stop in pairwise(bounds)]
    busy = [(s.curve, part) for s, part in zip(searches, parts, strict=True) if len(s.cell)]
    cell = np.concatenate([search.cell for search in searches])
    level = np.concatenate([search.level for search in searches])

    def residual(data: Floats) -> Floats:
        values = [curve(data[..., part]) for curve, part in busy]
        return np.concatenate(values, axis=-1) - level

    row = sweep.row[cell]
    position, data = _newton(sweep, cell, residual) if busy else (level, np.empty((5, 0)))
    return [Points(cell[part], position[part], row[part], data[:, part]) for part in parts]


def _newton(sweep: Sweep, cell: Indices, residual: Curve) -> tuple[Floats, Floats]:
    """Works in ln ω scaled to each cell, with the slope taken from a second point close by."""
    ends = sweep.data.take(cell + _PAIR, axis=1)
    start, rows = ends[FREQUENCY, 0], sweep.row[np.concatenate([cell, cell])]
    width = np.log(ends[FREQUENCY, 1] / start)
    before, after = residual(ends)
    orientation = np.sign(after - before)
    position = np.fmin(np.fmax(before / (before - after), 0.0), 1.0)
    spacing = np.fmin(np.maximum(1e-6, 1e-13 / width), 0.01)
    stencil, tolerance, narrow = _PAIR * spacing, 10 * spacing, width < NARROW
    low, high = np.zeros(len(cell)), np.ones(len(cell))
    for count in range(_MOST_STEPS):
        frequency = start * np.exp(width * (position + stencil))
        data = sweep.batch.evaluate(rows, frequency.ravel()).reshape(5, 2, -1)
        here, beside = residual(data)
        step = here * spacing / (here - beside)
        converged = np.abs(step) <= tolerance
        if (converged | narrow | (high - low < 1e-12)).all():
            break
        signed = here * orientation
        low, high = np.where(signed <= 0, position, low), np.where(signed >= 0, position, high)
        target = position + step
        # Newton can crawl or cycle, so after a fair try every other step halves the bracket.
        trusted = (low < target) & (target < high) & (count < 6 or count % 2 == 0)
        position = np.where(converged | trusted, target, 0.5 * (low + high))
    step = np.where(converged & ~narrow, step, 0.0)
    return position + step, data[:, 0] + (data[:, 1] - data[:, 0]) * (step / spacing)
