"""The response in time of any linear loop, with exact dead time."""

from freqdesign.analysis.time.response import TimeResponse
from freqdesign.analysis.time.signals import Ramp, Recorded, Sine, Step
from freqdesign.analysis.time.simulation import open_loop_response, simulate

__all__ = ["Ramp", "Recorded", "Sine", "Step", "TimeResponse", "open_loop_response", "simulate"]
