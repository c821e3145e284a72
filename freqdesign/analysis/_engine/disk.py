"""The balanced disk margin of a batch of stable loops."""

import numpy as np

from freqdesign.analysis._engine.batch import (
    LOG_MAGNITUDE,
    MAGNITUDE_SLOPE,
    PHASE,
    PHASE_SLOPE,
    Batch,
)
from freqdesign.analysis._engine.refinement import resolved_samples
from freqdesign.analysis._engine.search import Curves, find_crossings, turns
from freqdesign.analysis._engine.stability import Contour
from freqdesign.arrays import Floats


@np.errstate(all="ignore")
def disk_margins(batch: Batch) -> Floats:
    """``α = 2·min |1 + L|/|1 − L|``, which rises with ``cos(phase)/cosh(ln |L|)``."""
    samples = resolved_samples(batch)
    contour = Contour.of(samples, find_crossings(samples, _CURVES, samples.examined))
    half, magnitude = 0.5 * contour.phase, np.exp(-np.abs(contour.log_magnitude))
    # These forms of |1 + L| and |1 − L| stay accurate next to −1, and are alike for L and 1/L.
    near, far = (
        np.hypot(1 - magnitude, 2 * np.sqrt(magnitude) * each(half)) for each in (np.cos, np.sin)
    )
    return np.asarray(np.minimum.reduceat(2 * near / far, contour.starts))


def _curve_values(response: Floats) -> Floats:
    """The phase in turns, and a curve with the sign of that ratio's slope."""
    phase, rise = response[PHASE], response[MAGNITUDE_SLOPE] * np.tanh(response[LOG_MAGNITUDE])
    return np.array([turns(phase), -np.sin(phase) * response[PHASE_SLOPE] - np.cos(phase) * rise])


_CURVES = Curves(_curve_values, phases=1, rising=1)
