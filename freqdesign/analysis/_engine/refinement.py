"""Refine the samples until no crossing can hide between them.

Once they are resolved, magnitude and phase are monotone in every examined cell, and the phase
moves by well under half a turn.
"""

import numpy as np

from freqdesign.analysis._engine.batch import (
    FREQUENCY,
    LOG_MAGNITUDE,
    PHASE,
    PHASE_SLOPE,
    SLOPES,
    VALUES,
    Batch,
)
from freqdesign.analysis._engine.constants import HALF_TURN, INFINITY, ONE, TURN, ZERO
from freqdesign.analysis._engine.samples import NARROW, NOISE, Samples
from freqdesign.analysis._engine.search import Curves, find_crossings, sides_of, turns
from freqdesign.arrays import Flags, Floats, Indices

_LARGEST_PHASE_STEP = np.array(0.75)
_SPLITTING_ROUNDS = 6
#: A slope of this many times the cell's mean may hide a dip, unless the cell is as level as that.
_STEEP, _LEVEL = np.array(2.6), np.array(1e-9)
_NO_WIDTH = np.zeros(1)


def resolved_samples(batch: Batch, added_delay: float = 0.0) -> Samples:
    """Sample a batch. The phase with `added_delay` is made monotone in each cell too."""
    samples = _split_dips(Samples.initial(batch, added_delay))
    return _resolve_phase(_with_turning_points(samples, samples.examined, added_delay))


def samples_for_margins(batch: Batch, angle: float = 0.0) -> Samples:
    """The same, but monotone only near unit gain, −180°, and `angle` radians to either side of it.

    That is all that margins need, and for most loops it saves a round of solving.
    """
    samples = Samples.initial(batch)
    if np.count_nonzero(_may_hide_crossings(samples, angle)):
        samples = _split_dips(samples)
        doubtful = _in_either(samples, _may_hide_crossings(samples, angle))
        samples = _with_turning_points(samples, doubtful, 0.0)
    return _resolve_phase(samples)


def _may_hide_crossings(samples: Samples, angle: float) -> Flags:
    """Cells that may not be monotone, and whose slope could carry them to a line, in two halves."""
    turning, dipping, steepest = _bends(samples)
    from_axis = np.abs(samples.response[PHASE] % TURN - HALF_TURN)
    from_axis = np.minimum(from_axis, np.abs(from_axis - angle)) if angle else from_axis
    distance = np.concatenate([np.abs(samples.response[LOG_MAGNITUDE]), from_axis])
    # No cell that joins two loops is near, as its width is negative.
    near: Flags = np.minimum(distance[1:], distance[:-1]) < steepest
    of_magnitude = slice(len(from_axis) - 1)
    if samples.batch.delayed:  # every peak of magnitude counts when the phase turns without end
        near[of_magnitude] = samples.examined[:-1]
    elif angle:  # any magnitude may be an edge of allowable gain
        near[of_magnitude] |= (dipping > turning)[of_magnitude] & samples.examined[:-1]
    near &= turning | dipping
    return near


def _bends(samples: Samples) -> tuple[Flags, Flags, Floats]:
    """Where the slope changes sign, where it might dip through zero and come back, and how far the
    steeper end's slope would carry across the cell. Each has two halves: the cells of the
    magnitude, and then those of the phase.

    By Fritsch and Carlson, a cubic is monotone if neither end's slope is over three times the mean.
    """
    values, slopes = samples.response[VALUES].ravel(), samples.response[SLOPES].ravel()
    signs, sizes, width = np.sign(slopes), np.abs(slopes), samples.widths()
    width = np.concatenate([width, _NO_WIDTH, width])
    steepest = np.maximum(sizes[1:], sizes[:-1]) * width
    advance = (values[1:] - values[:-1]) * signs[1:]
    dipping = (steepest > _STEEP * advance + _LEVEL) & (width < ONE)
    return signs[1:] != signs[:-1], dipping, steepest


def _in_either(samples: Samples, halves: Flags) -> Flags:
    """The cells that are flagged for their magnitude or for their phase, shaped as `examined`."""
    return np.append(halves[: len(samples.loop) - 1] | halves[len(samples.loop) :], False)


def _split_dips(samples: Samples) -> Samples:
    for _ in range(_SPLITTING_ROUNDS):
        turning, dipping, _ = _bends(samples)
        cell = _in_either(samples, dipping > turning).nonzero()[0]
        if not len(cell) or not len(cell := cell[samples.widths()[cell] > NARROW]):
            break
        samples = samples.split(cell.repeat(2), np.tile([1 / 3, 2 / 3], len(cell)))
    return samples


def _with_turning_points(samples: Samples, where: Flags, added_delay: float) -> Samples:
    def slopes(response: Floats) -> Floats:
        if not added_delay:
            return response[SLOPES].copy()
        delayed = response[PHASE_SLOPE] - added_delay * response[FREQUENCY]
        return np.concatenate([response[SLOPES], delayed[None]])

    found = find_crossings(samples, Curves(slopes), where)
    return samples.including(found.cell, found.response)


def _resolve_phase(samples: Samples) -> Samples:
    """Subdivide cells in which the phase moves far; with dead time, only the part that matters."""
    phase = samples.response[PHASE]
    span = np.abs(phase[1:] - phase[:-1])
    enough = _drop_irrelevant_turns(samples) if samples.batch.delayed else None
    cell = (samples.examined[:-1] & (span > _LARGEST_PHASE_STEP)).nonzero()[0]
    if not len(cell):
        return samples
    cell = cell[samples.widths()[cell] > NARROW]
    share = np.ones(len(cell))
    if enough is not None:
        share = np.minimum(1.0, enough[samples.loop[cell]] / span[cell])
    return _subdivide(samples, cell, share, np.ceil(share * span[cell] / _LARGEST_PHASE_STEP))


def _subdivide(samples: Samples, cell: Indices, share: Floats, pieces: Floats) -> Samples:
    """Cut a share of each cell into pieces, from its end of higher magnitude; skip the rest."""
    partial = share < 1
    counts = (pieces - 1).astype(np.intp) + partial
    owner = np.arange(len(cell)).repeat(counts)
    number = np.arange(1, len(owner) + 1) - (counts.cumsum() - counts)[owner]
    distance = number * (share / pieces)[owner]
    magnitude = samples.response[LOG_MAGNITUDE]
    from_right: Flags = partial & (magnitude[cell + 1] > magnitude[cell])
    samples.examined[cell[from_right]] = False
    position = np.where(from_right[owner], 1 - distance, distance)
    return samples.split(cell[owner], position, from_right[owner] | (number < pieces[owner]))


def _drop_irrelevant_turns(samples: Samples) -> Floats:
    """Stop examining cells whose magnitude is too low for their phase to set a margin.

    Dead time gives endless phase crossovers. Once the falling ones outnumber all the rising ones,
    any gain that lifts them above 1 is unstable, and at any lower gain a frequency of smaller
    magnitude is further from −1 than they are. Returns the span of phase that holds that many.
    """
    batch, loop, first = samples.batch, samples.loop[:-1], samples.first
    horizon = (batch.phase_horizon * (1 + 1e-9))[loop]
    within = samples.examined[:-1] & (samples.response[FREQUENCY, :-1] < horizon)
    sides = sides_of(samples, turns(samples.response[PHASE])[None])[0][0]
    change = (sides[1:] - sides[:-1]) * within
    rising = np.maximum(change, ZERO)
    needed = np.add.reduceat(rising, first) + 2
    falling = np.minimum(rising - change, needed[loop])
    earlier = falling.cumsum() - falling
    leading = earlier < (earlier[first] + needed)[loop]
    left, right = samples.response[LOG_MAGNITUDE, :-1], samples.response[LOG_MAGNITUDE, 1:]
    counted = np.where(leading & (falling > ZERO), np.minimum(left, right), INFINITY)
    floor = np.minimum.reduceat(counted, first)
    samples.examined[:-1] = within & (leading | (np.maximum(left, right) > floor[loop] + NOISE))
    return np.asarray(TURN * (needed + ONE) + batch.phase_ripple)
