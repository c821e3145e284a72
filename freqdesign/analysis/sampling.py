"""Refine a sweep until no crossing can hide in it.

In the finished sweep, magnitude and phase are monotone in every examined cell, and the phase
moves by well under half a turn.
"""

import math
from operator import itemgetter

import numpy as np

from freqdesign.analysis.batch import (
    FREQUENCY,
    LOG_MAGNITUDE,
    MAGNITUDE_SLOPE,
    PHASE,
    PHASE_SLOPE,
    Batch,
    Flags,
    Floats,
    Indices,
)
from freqdesign.analysis.knots import first_knots, reach
from freqdesign.analysis.search import Curve, solve, zeros_of
from freqdesign.analysis.sweep import NARROW, NOISE, Sweep

_LARGEST_PHASE_STEP = 0.75
_SPLITTING_ROUNDS = 6


def resolved_sweep(batch: Batch, added_delay: float = 0.0) -> Sweep:
    """Sample a batch. The phase with `added_delay` is made monotone in each cell too."""
    sweep = _split_dips(Sweep.at(batch, first_knots(batch, added_delay)))
    slopes: list[Curve] = [itemgetter(MAGNITUDE_SLOPE), itemgetter(PHASE_SLOPE)]
    if added_delay:
        slopes.append(lambda data: data[PHASE_SLOPE] - added_delay * data[FREQUENCY])
    turning = [zeros_of(sweep, slope, sweep.examined[:-1]) for slope in slopes]
    return _resolve_phase(sweep.including(*solve(sweep, *turning)))


def _split_dips(sweep: Sweep) -> Sweep:
    """Split cells in which a slope might dip through zero and come back.

    By Fritsch and Carlson, a cubic is monotone if neither end's slope is over three times the mean.
    """
    for _ in range(_SPLITTING_ROUNDS):
        values, slopes = sweep.data[LOG_MAGNITUDE : PHASE + 1], sweep.data[MAGNITUDE_SLOPE:]
        left, right, width = slopes[:, :-1], slopes[:, 1:], sweep.widths()
        advance = (values[:, 1:] - values[:, :-1]) * np.sign(left)
        steepest = np.maximum(np.abs(left), np.abs(right)) * width
        dips = ((left * right > 0) & (steepest > 2.6 * advance + 1e-9)).any(axis=0)
        cell = (dips & (width > NARROW) & (width < 1)).nonzero()[0]
        if not len(cell):
            break
        sweep = sweep.including(sweep.inside(cell.repeat(2), np.tile([1 / 3, 2 / 3], len(cell))))
    return sweep


def _resolve_phase(sweep: Sweep) -> Sweep:
    """Subdivide cells in which the phase moves far, as much of each as can matter."""
    span = np.abs(sweep.data[PHASE, 1:] - sweep.data[PHASE, :-1])
    enough = _drop_irrelevant_turns(sweep) if sweep.batch.delayed else None
    cell = (sweep.examined[:-1] & (span > _LARGEST_PHASE_STEP)).nonzero()[0]
    if not len(cell):
        return sweep
    cell = cell[sweep.widths()[cell] > NARROW]
    share = np.ones(len(cell))
    if enough is not None:
        share = np.minimum(1.0, enough[sweep.row[cell]] / span[cell])
    return _subdivide(sweep, cell, share, np.ceil(share * span[cell] / _LARGEST_PHASE_STEP))


def _subdivide(sweep: Sweep, cell: Indices, share: Floats, pieces: Floats) -> Sweep:
    """Cut a share of each cell into pieces, from its end of higher magnitude; skip the rest."""
    partial = share < 1
    counts = (pieces - 1).astype(np.intp) + partial
    owner = np.arange(len(cell)).repeat(counts)
    number = np.arange(1, len(owner) + 1) - (counts.cumsum() - counts)[owner]
    distance = number * (share / pieces)[owner]
    magnitude = sweep.data[LOG_MAGNITUDE]
    from_right: Flags = partial & (magnitude[cell + 1] > magnitude[cell])
    sweep.examined[cell[from_right]] = False
    points = sweep.inside(cell[owner], np.where(from_right[owner], 1 - distance, distance))
    return sweep.including(points, examined=from_right[owner] | (number < pieces[owner]))


def _drop_irrelevant_turns(sweep: Sweep) -> Floats:
    """Stop examining the cells below the magnitude at which dead time has settled the matter.

    Dead time gives endless phase crossovers. Once the falling ones outnumber all the rising ones,
    any gain that lifts them above 1 is unstable, and at any lower gain a frequency of smaller
    magnitude is further from −1 than they are. Returns the phase that holds so many crossovers.
    """
    batch, row = sweep.batch, sweep.row[:-1]
    first, _ = sweep.ends()
    within = sweep.examined[:-1] & (sweep.data[FREQUENCY, :-1] < reach(batch)[row] * (1 + 1e-9))
    turns = sweep.turns(sweep.data[PHASE])
    change = (turns[1:] - turns[:-1]) * within
    needed = np.add.reduceat(np.maximum(change, 0), first) + 2
    falling = np.maximum(-change, 0)
    earlier = np.minimum(falling, needed[row]).cumsum() - np.minimum(falling, needed[row])
    leading = earlier - earlier[first][row] < needed[row]
    left, right = sweep.data[LOG_MAGNITUDE, :-1], sweep.data[LOG_MAGNITUDE, 1:]
    counted = np.where(leading & (falling > 0), np.minimum(left, right), np.inf)
    floor = np.minimum.reduceat(counted, first)
    sweep.examined[:-1] = within & (leading | (np.maximum(left, right) > floor[row] + NOISE))
    enough: Floats = 2 * math.pi * (needed + 1) + 0.5 * len(batch.weight)
    return enough
