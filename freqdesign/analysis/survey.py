"""The margins of a batch of loops, as arrays."""

import math
from dataclasses import dataclass
from functools import partial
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
from freqdesign.analysis.sampling import resolved_sweep
from freqdesign.analysis.search import zeros_of
from freqdesign.analysis.stability import Crossings, solve_with_crossings
from freqdesign.analysis.sweep import Points, with_axis_limits

#: A response that comes this near to −1 passes through it, as far as arithmetic can tell.
_TOUCHING = 1e-9
_LARGEST_LOG = 300.0

#: Loops, a measure of which the least counts, and the frequencies where it is taken.
Candidates = tuple[Indices, Floats, Floats]


@dataclass(slots=True)
class Survey:
    """`values` and `frequencies` are (margin, loop), in the order of the fields of `Margins`."""

    stable: Flags
    values: Floats
    frequencies: Floats
    gain_crossovers: Floats
    phase_crossovers: Floats
    peaks: Floats


@np.errstate(all="ignore")
def survey(batch: Batch) -> Survey:
    """Solve for every crossover and peak, and take the worst of each kind."""
    sweep = resolved_sweep(batch)
    examined = sweep.examined[:-1]
    crossings, (unit_gain, t_peaks, s_peaks) = solve_with_crossings(
        sweep,
        zeros_of(sweep, itemgetter(LOG_MAGNITUDE), sweep.row[1:] == sweep.row[:-1]),
        zeros_of(sweep, partial(_receding, -1.0), examined, rising_only=True),
        zeros_of(sweep, partial(_receding, 1.0), examined, rising_only=True),
    )
    phase_margins, delay_margins = _at_unit_gain(batch, unit_gain)
    values, frequencies = _least(
        len(batch),
        phase_margins,
        *_gain_margins(crossings),
        delay_margins,
        *_distances(batch, t_peaks, s_peaks),
    )
    stable = crossings.stable() & (values[5] > _TOUCHING)
    values[4:] = 1 / values[4:]
    values[:, ~stable] = frequencies[:, ~stable] = np.nan
    phase_crossovers = crossings.points.data
    return Survey(stable, values, frequencies, unit_gain.data, phase_crossovers, t_peaks.data)


def closed_loop_gain(log_magnitude: Floats, phase: Floats) -> Floats:
    """|T| at the given points of the open-loop response."""
    return 1 / _distance(-log_magnitude, phase)


def _distance(log_magnitude: Floats, phase: Floats) -> Floats:
    """|1 + L|, in a form that stays accurate next to −1. For 1/|T|, negate the log magnitude."""
    magnitude = np.exp(np.minimum(log_magnitude, _LARGEST_LOG))
    distance: Floats = np.sqrt((1 - magnitude) ** 2 + 4 * magnitude * np.cos(0.5 * phase) ** 2)
    return distance


def _receding(power: float, data: Floats) -> Floats:
    """Has the sign of the slope of |1 + L**power|.

    |S| and |T| can peak as sharply as they like, but their reciprocals are as smooth as L.
    """
    magnitude = np.exp(np.minimum(power * data[LOG_MAGNITUDE], _LARGEST_LOG))
    outward = power * data[MAGNITUDE_SLOPE] * (np.cos(data[PHASE]) + magnitude)
    slope: Floats = (outward - data[PHASE_SLOPE] * np.sin(data[PHASE])) / (1 + magnitude)
    return slope


def _at_unit_gain(batch: Batch, points: Points) -> tuple[Candidates, Candidates]:
    """Phase margins and delay margins."""
    row, frequency = points.row, points.data[FREQUENCY]
    lag_to_spare = (points.data[PHASE] + math.pi) % math.tau
    phase = row, np.degrees(np.minimum(lag_to_spare, math.tau - lag_to_spare)), frequency
    delay = row, lag_to_spare / frequency, frequency
    if batch.relative_degree == 0:
        # Any dead time at all destabilises a loop whose gain does not fall below 1.
        fragile = (batch.log_leading > -_TOUCHING).nonzero()[0]
        delay = (
            np.append(row, fragile),
            np.append(delay[1], fragile * 0.0),
            np.append(frequency, fragile + np.inf),
        )
    return phase, delay


def _gain_margins(crossings: Crossings) -> tuple[Candidates, Candidates]:
    """The factors by which the gain may rise, and fall."""
    factor, inside = np.exp(np.abs(crossings.log_magnitude)), crossings.log_magnitude < 0
    return (
        (crossings.row, np.where(inside, factor, np.inf), crossings.frequency),
        (crossings.row, np.where(inside, np.inf, factor), crossings.frequency),
    )


def _distances(batch: Batch, t_peaks: Points, s_peaks: Points) -> tuple[Candidates, Candidates]:
    """1/|T| and 1/|S| at their peaks and at both ends of the frequency axis."""
    loops = np.arange(len(batch))
    limits = batch.low_limit(), batch.high_limit()
    phases = batch.start_phase, batch.end_phase()

    def candidates(points: Points, power: float) -> Candidates:
        inner = with_axis_limits(batch, points.row, points.data)
        distance = _distance(
            power * np.concatenate([inner, *limits]), np.concatenate([points.data[PHASE], *phases])
        )
        frequency: Floats = np.concatenate([points.data[FREQUENCY], loops * 0.0, loops + np.inf])
        return np.concatenate([points.row, loops, loops]), distance, frequency

    return candidates(t_peaks, -1.0), candidates(s_peaks, 1.0)


def _least(count: int, *kinds: Candidates) -> tuple[Floats, Floats]:
    """For each kind and loop, the least value (infinite if none) and its frequency."""
    place = np.concatenate([kind[0] + count * index for index, kind in enumerate(kinds)])
    value = np.concatenate([kind[1] for kind in kinds])
    frequency = np.concatenate([kind[2] for kind in kinds])
    least = np.full(count * len(kinds), np.inf)
    np.minimum.at(least, place, value)
    where = np.full(len(least), np.nan)
    chosen = (value == least[place]) & (value < np.inf)
    np.fmin.at(where, place[chosen], frequency[chosen])
    return least.reshape(-1, count), where.reshape(-1, count)
