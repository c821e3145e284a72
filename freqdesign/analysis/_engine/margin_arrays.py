"""The margins of a batch of loops, as arrays."""

from dataclasses import dataclass

import numpy as np

from freqdesign.analysis._engine.batch import (
    LOG_MAGNITUDE,
    MAGNITUDE_SLOPE,
    PHASE,
    PHASE_SLOPE,
    Batch,
)
from freqdesign.analysis._engine.constants import HALF, HALF_TURN, INFINITY, ONE, TURN, ZERO
from freqdesign.analysis._engine.refinement import samples_for_margins
from freqdesign.analysis._engine.samples import Samples
from freqdesign.analysis._engine.search import Curves, find_crossings, turns
from freqdesign.analysis._engine.stability import PHASE_CROSSOVER, Contour
from freqdesign.arrays import Flags, Floats

#: The curves that are searched, after `PHASE_CROSSOVER`.
GAIN_CROSSOVER, T_PEAK, S_PEAK = range(PHASE_CROSSOVER + 1, 4)
#: The rows of `MarginArrays`, in the order of `Margins`. The last two are 1/M_p and 1/M_s, so that
#: in every row the least value is the worst.
PHASE_MARGIN, GAIN_MARGIN, LOWER_GAIN_MARGIN, DELAY_MARGIN, INVERSE_MP, INVERSE_MS = range(6)
INVERSE_PEAKS = slice(INVERSE_MP, INVERSE_MS + 1)
_GAIN_MARGINS = slice(GAIN_MARGIN, LOWER_GAIN_MARGIN + 1)

#: A response that comes this near to −1 passes through it, as far as arithmetic can tell.
_TOUCHING = np.array(1e-9)
#: Gain crossovers count even where dead time has made the phase irrelevant.
_GAIN_CROSSOVER = np.array(float(GAIN_CROSSOVER))
_EVERYWHERE = np.arange(S_PEAK + 1)[:, None] == GAIN_CROSSOVER


@dataclass(slots=True)
class MarginArrays:
    """`candidates` has a column for each point of the contour, and `least` one for each loop."""

    contour: Contour
    candidates: Floats
    least: Floats
    stable: Flags


@np.errstate(all="ignore")
def margin_arrays(batch: Batch) -> MarginArrays:
    """Solve for every crossover and peak, and take the worst of each kind."""
    samples = samples_for_margins(batch)
    where = samples.examined
    if batch.delayed:
        where = where | _EVERYWHERE
        where[GAIN_CROSSOVER][samples.last] = False
    contour = Contour.of(samples, find_crossings(samples, _CURVES, where))
    candidates = _candidates(batch, contour)
    least = np.minimum.reduceat(candidates, contour.starts, axis=1)
    stable = (contour.unstable_roots() == ZERO) & (least[INVERSE_MS] > _TOUCHING)
    if batch.has_axis_roots:
        stable &= ~_stays_on_axis(samples)
    return MarginArrays(contour, candidates, least, stable)


def _stays_on_axis(samples: Samples) -> Flags:
    """Whether |L| is 1 so close to a root on the axis that a closed-loop root is on it too."""
    limits = samples.batch.log_magnitude(samples.loop, samples.response)
    crossed = np.isinf(limits) & (np.sign(limits) * samples.response[LOG_MAGNITUDE] < 1)
    return np.logical_or.reduceat(crossed, samples.first)


def _curve_values(response: Floats) -> Floats:
    """The phase in turns, ln |L|, and curves with the signs of the slopes of |1/T| and |1/S|.

    However sharply |T| and |S| peak, their reciprocals are as smooth as L.
    """
    log_magnitude, phase = response[LOG_MAGNITUDE], response[PHASE]
    rise, turn = response[MAGNITUDE_SLOPE], response[PHASE_SLOPE]
    along, across, scale = rise * np.cos(phase), turn * np.sin(phase), np.exp(log_magnitude) + ONE
    # Each slope is divided by 1 + |L|, in a form that stays finite where |L| overflows.
    both = along + across
    t_slope = (both - rise) / scale - both
    s_slope = (along - across - rise) / scale + rise
    return np.array([turns(phase), log_magnitude, t_slope, s_slope])


_CURVES = Curves(_curve_values, phases=1, rising=2)


def _candidates(batch: Batch, contour: Contour) -> Floats:
    """What each point would make each margin; infinite where it has no bearing on it."""
    log_magnitude, table = contour.log_magnitude, np.empty((INVERSE_MS + 1, len(contour.loop)))
    spare_lag = (contour.phase + HALF_TURN) % TURN
    not_unit_gain = contour.curve != _GAIN_CROSSOVER
    angle = np.degrees(np.minimum(spare_lag, TURN - spare_lag), table[PHASE_MARGIN])
    delay = np.divide(spare_lag, contour.frequency, table[DELAY_MARGIN])
    angle[not_unit_gain] = delay[not_unit_gain] = INFINITY
    if not batch.rolls_off:
        # Any dead time at all destabilises a loop whose gain does not fall below 1.
        delay[(contour.frequency == np.inf) & (log_magnitude > -_TOUCHING)] = 0.0
    # The gain may rise by 1/|L| and fall by |L|; likewise 1/T is 1 + 1/L, and 1/S is 1 + L.
    logs = np.concatenate([-log_magnitude, log_magnitude])
    factors = np.exp(logs, table[_GAIN_MARGINS].ravel())
    # This form of |1 + L| stays accurate next to −1.
    cosine = np.cos(HALF * contour.phase)
    twice = cosine + cosine
    across = np.sqrt(factors) * np.concatenate([twice, twice])
    np.hypot(ONE - factors, across, table[INVERSE_PEAKS].ravel())
    factors[logs <= ZERO] = INFINITY
    np.copyto(table[_GAIN_MARGINS], INFINITY, where=contour.direction == ZERO)
    return table
