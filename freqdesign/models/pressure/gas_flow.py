"""Gas through the two valves of a volume (Schuder, *The Dynamics of Level and Pressure Control*).

A valve is sonic when its outlet is below half its inlet. The four pieces of Z/F are plain
arithmetic, so that they serve for numbers and for symbols.
"""

from typing import Any

from freqdesign.lockstep import sqrt

CRITICAL_RATIO = 0.5


def flow_function(inlet: float, outlet: float) -> float:
    """Flow is proportional to this, over the root of the inlet temperature (eq. 3)."""
    throat = max(outlet, CRITICAL_RATIO * inlet)
    return sqrt((inlet - throat) * throat)


def subsonic_inlet(supply: Any, pressure: Any) -> Any:
    """The inlet's share of Z/F. A sonic inlet does not feel the pressure, and has none."""
    return (2 * pressure - supply) / (2 * (supply - pressure) * pressure)


def sonic_outlet(pressure: Any, exponent: Any) -> Any:
    """The outlet's share of Z/F when it is sonic."""
    return (exponent + 1) / (2 * exponent * pressure)


def subsonic_outlet(pressure: Any, downstream: Any, exponent: Any) -> Any:
    """The outlet's share of Z/F when it is subsonic."""
    return 1 / (2 * (pressure - downstream)) - (exponent - 1) / (2 * exponent * pressure)
