"""Charts. They show a result and never decide one."""

from freqdesign.plots.bode_chart import bode
from freqdesign.plots.checks import overview
from freqdesign.plots.load_charts import margin_against_load, slope_against_load, trim_curves
from freqdesign.plots.nichols_chart import nichols
from freqdesign.plots.nyquist_chart import nyquist

__all__ = [
    "bode",
    "margin_against_load",
    "nichols",
    "nyquist",
    "overview",
    "slope_against_load",
    "trim_curves",
]
