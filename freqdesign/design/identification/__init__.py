"""From a record of input and output to a model of the process."""

from freqdesign.design.identification.result import Estimate, Identification
from freqdesign.design.identification.selection import KINDS, identify

__all__ = ["KINDS", "Estimate", "Identification", "identify"]
