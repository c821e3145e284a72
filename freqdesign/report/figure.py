"""The few charts that a report gives a loop: why it has its margins, and how it responds."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from freqdesign.design.assessment import Assessment
from freqdesign.design.trims.ranking import TrimDesign
from freqdesign.plots import overview_chart
from freqdesign.plots.envelope_chart import tolerance_envelope
from freqdesign.plots.friction_chart import add_to_nichols
from freqdesign.plots.load_charts import margin_against_load
from freqdesign.plots.nichols_chart import nichols
from freqdesign.plots.settings_chart import settings_map
from freqdesign.plots.surge_chart import surge_response
from freqdesign.studies.level import LevelCheck
from freqdesign.studies.loop import LoopCheck
from freqdesign.studies.measured_parts import with_points
from freqdesign.studies.pressure import PressureCheck
from freqdesign.studies.study import Check
from freqdesign.studies.surge import SurgeCheck

#: Inches, of which a printed page shows about three quarters.
_WIDTH, _HEIGHT = 9.6, 5.0
#: For a loop whose page also holds tables with a row for each load.
_LOW = 4.0
# Left, bottom, width and height. A layout engine would draw everything twice to find them.
_LEFT = 0.068, 0.115, 0.44, 0.815
_RIGHT = 0.595, 0.115, 0.39, 0.815
_UPPER = 0.595, 0.65, 0.39, 0.28
_LOWER = 0.595, 0.115, 0.39, 0.34
_MAP, _NARROWER, _WIDER = (0.745, 0.115, 0.245, 0.815), 0.65, 1.25
_STACKED = (0.595, 0.545, 0.39, 0.385), (0.595, 0.115, 0.39, 0.385)


def loop_figure(check: Check) -> tuple[Figure, str]:
    """The Nichols chart beside the response in time, and a caption that says so."""
    trims = check.trims if isinstance(check, LevelCheck | PressureCheck) else None
    figure = Figure(figsize=(_WIDTH, _LOW if trims else _HEIGHT))
    left, mapped = figure.add_axes(_LEFT), ""
    if isinstance(check, SurgeCheck):
        _nichols(check, check.trial.assessment, left)
        beside = _surge_response(check, figure)
    else:
        assert isinstance(check, LoopCheck)
        _nichols(check, check.assessment, left)
        add_to_nichols(left, check)
        beside = _load_response(check, trims, figure)
        if check.study.controller.has_reset:
            _add_settings_map(check, figure)
            mapped = " Last, the gains and reset times that pass."
    nominal = ", at the nominal values" if check.spread and beside else ""
    beside = f"; beside it, {beside}" if beside else ""
    return figure, f"Nichols chart of the open loop{beside}{nominal}.{mapped}"


def _add_settings_map(check: LoopCheck, figure: Figure) -> None:
    """The other charts close up to make room for it."""
    for ax in figure.axes:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position(
            (0.02 + _NARROWER * left + 0.02 * (left > 0.5), bottom, _NARROWER * width, height)
        )
    figure.set_figwidth(_WIDER * _WIDTH)
    _small_labels(*figure.axes)
    _small_labels(ax := settings_map(check, ax=figure.add_axes(_MAP)))
    ax.title.set_fontsize("small")


def _nichols(check: Check, found: Assessment, ax: Axes) -> None:
    """Of many operating points, the worst and those of least and most gain; more would hide it."""
    at = found.margins.ms_frequency or 0.0
    frequency = at if 0 < at < math.inf else 1.0
    names = sorted(found.loops, key=lambda name: found.loops[name].magnitude(frequency).round(12))
    kept = {names[0], found.worst, names[-1]}
    shown = {name: loop for name, loop in found.loops.items() if name in kept}
    if check.spread:
        tolerance_envelope(check, ax=ax)
    else:
        nichols(with_points(check.study, shown, found.worst), found.requirement, ax=ax)


def _load_response(check: LoopCheck, trims: TrimDesign | None, figure: Figure) -> str:
    # In a cascade the trim bears on the inner loop, which these charts do not show.
    over_loads = trims and len(check.assessment.loops) > 1 and not check.study.given("inner")
    ax = figure.add_axes(_LOWER if over_loads else _RIGHT)
    overview_chart._load_response(check, ax)
    ax.title.set_fontsize("small")
    if not (trims and over_loads):
        return "the response to a step of load"
    upper = figure.add_axes(_UPPER)
    margin_against_load(trims, check.assessment.gain, ax=upper)
    _small_labels(upper, ax)
    return "the tightest margin at each load and the response to a step of load"


def _surge_response(check: SurgeCheck, figure: Figure) -> str:
    if not check.trial.worst:
        return ""
    upper, lower = map(figure.add_axes, _STACKED)
    surge_response(check.trial.worst, check.study.units, ax=(upper, lower))
    upper.tick_params(labelbottom=False)
    _small_labels(upper, lower)
    return "the flows and the level in the hardest trial"


def _small_labels(*axes: Axes) -> None:
    for ax in axes:
        ax.xaxis.label.set_fontsize("small")
        ax.yaxis.label.set_fontsize("small")
