"""The figures that the JSON of every kind of study shares."""

from collections.abc import Sequence
from typing import Any

from freqdesign.analysis.margins import Margins
from freqdesign.design.assessment import Assessment
from freqdesign.design.intervals import Intervals
from freqdesign.design.limits import Limit, unmet_names
from freqdesign.studies.passing import Ranges


def inner_figures(inner: Assessment, speed_ratio: float | None) -> dict[str, Any]:
    """A cascade's inner loop, for JSON."""
    return loop_figures(inner, inner.limits, inner.bands) | {
        "worst": inner.worst if len(inner.loops) > 1 else None,
        "gain": inner.gain,
        "allowable_gain": inner.allowable.intervals,
        "speed_ratio": speed_ratio,
    }


def edge_causes(ranges: Ranges, *, reverse: bool = False) -> list[list[str | None]]:
    """For JSON: the name of the limit at each end of each range."""
    step = -1 if reverse else 1
    return [[end.cause or None for end in pair[::step]] for pair in ranges[::step]]


def margin_figures(found: Margins) -> dict[str, Any]:
    """The margins that are given of a worst case, for JSON."""
    margins = {"phase_margin_deg": found.phase_margin, "gain_margin": found.gain_margin}
    return {"stable": found.stable, **margins, "mp": found.mp, "ms": found.ms}


def loop_figures(
    assessment: Assessment, limits: Sequence[Limit], bands: Intervals
) -> dict[str, Any]:
    """The margins and the allowable band, for JSON."""
    found = assessment.margins
    return {
        "stable": found.stable,
        "phase_margin_deg": found.phase_margin,
        "gain_margin": found.gain_margin,
        "lower_gain_margin": found.lower_gain_margin,
        "delay_margin_s": found.delay_margin,
        "mp": found.mp,
        "ms": found.ms,
        "unmet": unmet_names(limits),
        "band_percent": 100 / assessment.gain,
        "allowable_band_percent": [[100 * end for end in band] for band in bands],
    }
