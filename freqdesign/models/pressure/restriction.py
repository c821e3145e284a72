"""The flow laws of a valve or a fixed restriction, each with its own derivatives.

A law gives the flow to within a constant factor, from absolute pressures in Pa. A gas's density at
the inlet follows ``inlet^(1/polytropic)``: the exponent is 1 for a supply at a steady temperature,
and the isentropic exponent for the controlled volume.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from freqdesign.lockstep import power, sqrt
from freqdesign.models.pressure import gas_flow


class Sensitivity(NamedTuple):
    """The share of the flow that is gained for each Pa."""

    inlet_rise: float
    outlet_fall: float


class FlowLaw(Protocol):
    """How a flow follows the pressures on either side."""

    def flow(self, inlet: float, outlet: float) -> float:
        """The flow, to within a constant factor; zero if there is no drop."""

    def sensitivity(self, inlet: float, outlet: float) -> Sensitivity:
        """The derivatives of the flow's logarithm."""


@dataclass(frozen=True)
class SchuderGas:
    """Schuder's eq. 3, which is sonic when the outlet is below half the inlet.

    >>> round(SchuderGas(1.4).sensitivity(100.0, 15.0).inlet_rise * 100, 4)
    0.8571
    """

    polytropic: float

    def flow(self, inlet: float, outlet: float) -> float:
        if outlet >= inlet:
            return 0.0
        temperature = power(inlet, 1 - 1 / self.polytropic)
        return gas_flow.flow_function(inlet, outlet) / sqrt(temperature)

    def sensitivity(self, inlet: float, outlet: float) -> Sensitivity:
        if outlet <= gas_flow.CRITICAL_RATIO * inlet:
            return Sensitivity(gas_flow.sonic_outlet(inlet, self.polytropic), 0.0)
        rise = gas_flow.subsonic_outlet(inlet, outlet, self.polytropic)
        return Sensitivity(rise, gas_flow.subsonic_inlet(inlet, outlet))


@dataclass(frozen=True)
class IecGas:
    """``Y·√(x·P₁·ρ₁)`` of IEC 60534-2-1, where x is the drop over the inlet pressure.

    It chokes where x reaches `choked_ratio`, ``x_T·k/1.4``, and ``Y = 1 − x/(3·choked_ratio)``.

    >>> IecGas(1.0, 0.2).sensitivity(100.0, 70.0)
    Sensitivity(inlet_rise=0.01, outlet_fall=0.0)
    """

    polytropic: float
    choked_ratio: float

    def flow(self, inlet: float, outlet: float) -> float:
        if outlet >= inlet:
            return 0.0
        ratio = min(1 - outlet / inlet, self.choked_ratio)
        density = power(inlet, 1 / self.polytropic)
        return (1 - ratio / (3 * self.choked_ratio)) * sqrt(ratio * inlet * density)

    def sensitivity(self, inlet: float, outlet: float) -> Sensitivity:
        ratio, choked = (inlet - outlet) / inlet, self.choked_ratio
        by_ratio = 1 / (2 * ratio) - 1 / (3 * choked - ratio) if ratio < choked else 0.0
        at_fixed_ratio = (1 + 1 / self.polytropic) / 2
        return Sensitivity((at_fixed_ratio + by_ratio * outlet / inlet) / inlet, by_ratio / inlet)


@dataclass(frozen=True)
class LiquidLaw:
    """The root of the drop, up to the choked drop ``F_L²·(inlet − throat_pressure)``.

    The `throat_pressure` of a choked flow is ``F_F`` times the vapour pressure. As it is made by
    default, the law never chokes.

    >>> LiquidLaw().flow(500.0, 100.0), LiquidLaw(0.5, 100.0).flow(500.0, 100.0)
    (20.0, 10.0)
    """

    fl: float = 1.0
    throat_pressure: float = -math.inf

    def chokes(self, inlet: float, outlet: float) -> bool:
        """Whether more drop would pass no more."""
        return inlet - outlet > self._choked_drop(inlet)

    def flow(self, inlet: float, outlet: float) -> float:
        return sqrt(max(0.0, min(inlet - outlet, self._choked_drop(inlet))))

    def sensitivity(self, inlet: float, outlet: float) -> Sensitivity:
        if self.chokes(inlet, outlet):
            return Sensitivity(1 / (2 * (inlet - self.throat_pressure)), 0.0)
        either = 1 / (2 * (inlet - outlet))
        return Sensitivity(either, either)

    def _choked_drop(self, inlet: float) -> float:
        return self.fl**2 * (inlet - self.throat_pressure)
