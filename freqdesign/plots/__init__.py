"""Charts. They show a result and never decide one."""

from freqdesign.plots.bode_chart import bode
from freqdesign.plots.nichols_chart import nichols
from freqdesign.plots.nyquist_chart import nyquist

__all__ = ["bode", "nichols", "nyquist"]
