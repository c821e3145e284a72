"""A way into or out of the controlled volume: a restriction, and the line beyond it."""

from dataclasses import dataclass

from freqdesign.lockstep import one_by_one
from freqdesign.models.operating_point import Opening
from freqdesign.models.pressure.restriction import FlowLaw
from freqdesign.models.valves.installation import PressureCurve

_VAST = 1e6


@dataclass(frozen=True)
class Passage:
    """``flow = fraction · coefficient · law.flow(inlet, outlet)``, in kg/s.

    `flow` is the nonlinear law, and the other methods are its derivatives. In each, `pressure` is
    that of the controlled volume, in Pa.

    >>> from freqdesign.models.pressure.restriction import LiquidLaw
    >>> supply = PressureCurve((0.0, 10.0), (500.0, 200.0))
    >>> round(Passage(LiquidLaw(), 1.0, supply, is_inlet=True).flow(1.0, 100.0), 9)
    10.0
    """

    law: FlowLaw
    coefficient: float
    #: The supply or the downstream pressure against this passage's flow. It never aids the flow.
    far_pressure: PressureCurve
    is_inlet: bool

    def flow(self, fraction: float, pressure: float) -> float:
        """The flow with a `fraction` of the coefficient open. It does not reverse."""
        most = fraction * self._unhindered(0.0, pressure)
        if len(self.far_pressure.flows) == 1 or most <= 0:
            return most
        return self._hindered(fraction, pressure, most)

    @one_by_one
    def _hindered(self, fraction: float, pressure: float, most: float) -> float:
        """`flow`, where the far pressure moves with it."""

        def spare(flow: float) -> float:
            return fraction * self._unhindered(flow, pressure) - flow

        if spare(most) >= 0:
            return most
        from scipy.optimize import brentq

        return float(brentq(spare, 0.0, most, xtol=1e-300, rtol=1e-14, maxiter=500))

    def fraction_for(self, flow: float, pressure: float) -> float:
        """The fraction that passes a `flow`; a vast one if the line leaves no drop for it."""
        least = abs(flow) / _VAST
        return flow / max(self._unhindered(flow, pressure), least) if flow else 0.0

    def opening(self, flow: float, pressure: float) -> Opening:
        """The fraction that passes a `flow`, and the flow's derivative by that fraction."""
        unhindered = self._unhindered(flow, pressure)
        return Opening(flow / unhindered, unhindered / self._slopes(flow, pressure)[1])

    def self_regulation(self, flow: float, pressure: float) -> float:
        """This passage's share of Z: the inflow lost, or the outflow gained, per Pa of rise."""
        near, hindrance = self._slopes(flow, pressure)
        return flow * near / hindrance

    def _across(self, far: float, pressure: float) -> tuple[float, float]:
        return (far, pressure) if self.is_inlet else (pressure, far)

    def _unhindered(self, flow: float, pressure: float) -> float:
        """What would pass wide open, if the far pressure stayed where a `flow` puts it."""
        far = self.far_pressure.at(flow).value
        return self.coefficient * self.law.flow(*self._across(far, pressure))

    def _slopes(self, flow: float, pressure: float) -> tuple[float, float]:
        """The sensitivity to `pressure`, and the factor by which the line cuts any change."""
        far, per_square = self.far_pressure.at(flow)
        rise, fall = self.law.sensitivity(*self._across(far, pressure))
        to_near, to_far = (fall, rise) if self.is_inlet else (rise, fall)
        return to_near, 1 + to_far * 2 * flow**2 * abs(per_square)
