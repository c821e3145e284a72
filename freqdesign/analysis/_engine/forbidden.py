"""The ranges of gain that each requirement forbids, in closed form frequency by frequency.

Write ``L = exp(g + j(u − π))``, so u is the angle from the negative real axis. Then ln k is
forbidden

- by a phase margin, at ``−g`` wherever ``|u|`` is less than the margin;
- by a delay margin θ, at ``−g`` wherever ``u mod 2π < ωθ``;
- by M_s or M_p, within ``acosh(cos u / c)`` of ``−g ± ln c``, where ``c = √(1 − 1/M²)``;
- by a gain margin, within its logarithm of ``−g`` at each phase crossover.

These move continuously with ω, so a band of frequencies forbids one range. Its ends lie at the
band's edges or at stationary points, all of which are solved for and added to the samples.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from freqdesign.analysis._engine.batch import FREQUENCY, MAGNITUDE_SLOPE, PHASE, PHASE_SLOPE, Batch
from freqdesign.analysis._engine.refinement import resolved_samples, samples_for_margins
from freqdesign.analysis._engine.samples import NOISE, Samples
from freqdesign.analysis._engine.search import Curves, find_crossings, turns
from freqdesign.analysis._engine.stability import STABILITY, Contour
from freqdesign.arrays import Flags, Floats, Indices


class Range(NamedTuple):
    """Forbidden values of ln k, and the frequency that sets each end."""

    low: float
    high: float
    low_frequency: float
    high_frequency: float
    requirement: str


#: Many ranges: the loop of each, then an array for each numeric field of `Range`.
_Ranges = tuple[Indices, Floats, Floats, Floats, Floats]


@np.errstate(all="ignore")
def forbidden_ranges(batch: Batch, limits: Mapping[str, float]) -> list[list[Range]]:
    """For each loop, ranges of ln k that are unstable or miss a limit. They may overlap.

    `limits` holds the margins that are required, by name, in degrees, seconds and ratios.
    """
    margin, delay = math.radians(limits.get("phase_margin", 0.0)), limits.get("delay_margin", 0.0)
    peaks = {limits[name] for name in ("mp", "ms") if name in limits}
    if peaks or delay:
        samples = resolved_samples(batch, delay)
    else:
        samples = samples_for_margins(batch, margin)
    found = find_crossings(samples, *_edge_curves(samples, margin, delay, peaks))
    contour = Contour.of(samples, found)
    samples = samples.including(found.cell, found.response)
    ranges = _unstable_ranges(contour)
    for name, limit in limits.items():
        for columns in _forbidden_by(name, limit, samples, contour):
            for loop, low, high, at_low, at_high in _rows(*columns):
                ranges[loop].append(Range(low, high, at_low, at_high, name))
    return ranges


def _rows(*columns: Floats | Indices) -> Iterator[tuple[Any, ...]]:
    return zip(*[column.tolist() for column in columns], strict=True)


def _edge_curves(
    samples: Samples, margin: float, delay: float, peaks: set[float]
) -> tuple[Curves, Flags]:
    """Phases that are −180° at a crossover or at the end of a range, and the cells to search.

    For a phase margin, the turning points of the magnitude can end a range too.
    """
    shifts = np.array([0.0, -margin, margin] if margin else [0.0])
    reciprocals = [sign / peak for peak in peaks for sign in (-1, 1)]

    def phases(response: Floats) -> Floats:
        parts = [np.add.outer(shifts, response[PHASE])]
        if peaks:
            # Some gain makes the curve touch an M circle where sin u = ±g′/(M·|L′/L|).
            speed = np.hypot(response[MAGNITUDE_SLOPE], response[PHASE_SLOPE]) + NOISE
            sines = np.multiply.outer(reciprocals, response[MAGNITUDE_SLOPE] / speed)
            parts.append(response[PHASE] + np.arcsin(sines))
        if delay:
            parts.append((response[PHASE] - delay * response[FREQUENCY])[None])
        stacked = turns(np.concatenate(parts) if peaks or delay else parts[0])
        return np.concatenate([stacked, response[None, MAGNITUDE_SLOPE]]) if margin else stacked

    count, where = len(shifts) + len(reciprocals) + bool(delay), samples.examined
    if delay:
        where, delay_curve = np.tile(where, (count + bool(margin), 1)), count - 1
        where[delay_curve] &= samples.response[FREQUENCY] * delay < math.tau
    return Curves(phases, count), where


def _unstable_ranges(contour: Contour) -> list[list[Range]]:
    """Walk up through the gains, counting roots into and out of the right half plane."""
    events: list[list[tuple[float, float, float]]] = [[] for _ in range(len(contour.starts))]
    columns = contour.loop, -contour.log_magnitude, contour.frequency, contour.direction
    for loop, gain, frequency, direction in _rows(*columns):
        if direction and gain < math.inf:
            events[loop].append((gain, frequency, direction))
    return [
        list(_walk(count, sorted(passed)))
        for count, passed in zip(contour.unstable_poles.tolist(), events, strict=True)
    ]


def _walk(unstable_roots: float, events: list[tuple[float, float, float]]) -> Iterator[Range]:
    low, at_low = -math.inf, math.nan
    for gain, frequency, direction in events:
        if not unstable_roots:  # only the crossing itself is forbidden
            low, at_low = gain, frequency
        yield Range(low, gain, at_low, frequency, STABILITY)
        low, at_low, unstable_roots = gain, frequency, unstable_roots - 2 * direction
    if unstable_roots:
        yield Range(low, math.inf, at_low, math.nan, STABILITY)


def _forbidden_by(name: str, limit: float, samples: Samples, contour: Contour) -> Iterator[_Ranges]:
    """The ranges that one limit forbids."""
    phase = samples.response[PHASE]
    if name == "gain_margin":
        crossing, room = contour.direction != 0, math.log(limit)
        gain, frequency = -contour.log_magnitude[crossing], contour.frequency[crossing]
        yield contour.loop[crossing], gain - room, gain + room, frequency, frequency
    elif name == "phase_margin":
        angle = np.abs(_middles(phase) % math.tau - math.pi)
        yield _over_cells(samples, angle < math.radians(limit) - NOISE)
    elif name == "delay_margin":
        spare_lag = (_middles(phase) + math.pi) % math.tau
        yield _over_cells(samples, spare_lag < limit * _middles(samples.response[FREQUENCY]))
        if limit:
            yield _at_infinite_frequency(samples.batch, 0.0)
    else:  # the gains that put kL, for M_s, or 1/(kL), for M_p, within 1/limit of −1
        threshold = math.sqrt((limit - 1) / limit * (limit + 1) / limit)
        closeness, centre = -np.cos(phase) / threshold, math.log(threshold)
        centre = centre if name == "ms" else -centre
        inside, half_width = closeness > 1 - NOISE, np.arccosh(np.maximum(closeness, 1.0))
        offsets = centre - half_width, centre + half_width
        yield _over_cells(samples, inside[1:] & inside[:-1], offsets)
        if samples.batch.delayed:
            yield _at_infinite_frequency(samples.batch, centre - math.acosh(1 / threshold))


def _middles(values: Floats) -> Floats:
    return 0.5 * (values[1:] + values[:-1])


def _over_cells(
    samples: Samples, chosen: Flags, offsets: tuple[Floats, Floats] | None = None
) -> _Ranges:
    """For each run of chosen cells, the range that covers what all its samples forbid.

    A sample forbids the ln k that gives unit loop gain, or the range of `offsets` from there. The
    first and last samples of a loop stand for zero and infinite frequency.
    """
    batch, first, last = samples.batch, samples.first, samples.last
    gain = -batch.log_magnitude(samples.loop, samples.response)
    gain[first], gain[last] = -batch.low_log_magnitude, -batch.high_log_magnitude
    frequency = samples.response[FREQUENCY].copy()
    frequency[first], frequency[last] = 0.0, np.inf
    low, high = (gain + offset for offset in offsets) if offsets else (gain, gain)
    cell = (chosen & samples.examined[:-1]).nonzero()[0]
    lowest, highest = cell + (low[1:][cell] < low[cell]), cell + (high[1:][cell] > high[cell])
    if len(first) > 1:  # for one loop, merging costs more than it saves
        begins = np.diff(cell, prepend=-2) > 1
        run, starts = begins.cumsum(), begins.nonzero()[0]
        lowest = lowest[np.lexsort((low[lowest], run))[starts]]
        highest, cell = highest[np.lexsort((-high[highest], run))[starts]], cell[starts]
    return samples.loop[cell], low[lowest], high[highest], frequency[lowest], frequency[highest]


def _at_infinite_frequency(batch: Batch, offset: float) -> _Ranges:
    """With dead time, a gain that does not roll off meets every phase at infinite frequency."""
    low = offset - batch.high_log_magnitude
    infinite = np.full(len(low), np.inf)
    return np.arange(len(low)), low, infinite, infinite, infinite
