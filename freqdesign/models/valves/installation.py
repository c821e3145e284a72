"""A liquid valve in its line: the drop that each flow leaves for it, and what it then passes."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from freqdesign.lockstep import one_by_one, sqrt
from freqdesign.models.operating_point import Opening
from freqdesign.models.valves.flow_coefficient import choked_drop


class Pressure(NamedTuple):
    """A pressure or a drop at one flow, and its derivative by the square of the flow."""

    value: float
    slope: float


@dataclass(frozen=True)
class PressureCurve:
    """A pressure against rising flows. One point is a constant, and two are a square law.

    More are joined by a monotone cubic in the square of the flow, so that a square law is kept
    exactly. Beyond each end, the square law through the nearest two points goes on.

    >>> PressureCurve((0.0, 2.0), (300.0, 100.0)).at(1.0)
    Pressure(value=250.0, slope=-50.0)
    """

    flows: tuple[float, ...]
    values: tuple[float, ...]

    def at(self, flow: float) -> Pressure:
        """The pressure at a flow."""
        flows, values = self.flows, self.values
        if len(flows) == 1:
            return Pressure(values[0], 0.0)
        if len(flows) > 2 and flows[0] < flow < flows[-1]:
            return self._on_cubic(flow**2)
        end, inner = (0, 1) if flow <= flows[0] else (-1, -2)
        slope = (values[end] - values[inner]) / (flows[end] ** 2 - flows[inner] ** 2)
        return Pressure(values[end] + slope * (flow**2 - flows[end] ** 2), slope)

    @one_by_one
    def _on_cubic(self, square: float) -> Pressure:
        cubic = _cubic(self)
        return Pressure(float(cubic(square)), float(cubic(square, 1)))


@lru_cache(maxsize=256)
def _cubic(curve: PressureCurve) -> Any:
    from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

    squares = [flow**2 for flow in curve.flows]
    slopes = PchipInterpolator(squares, curve.values)(squares, 1)
    slopes[[0, -1]] = curve.at(curve.flows[0]).slope, curve.at(curve.flows[-1]).slope
    return CubicHermiteSpline(squares, curve.values, slopes)


class Choking(NamedTuple):
    """What decides the drop at which a liquid chokes. Pressures are absolute, in Pa."""

    inlet: PressureCurve
    vapour_pressure: float
    critical_pressure: float
    fl: float

    def drop(self, flow: float) -> Pressure:
        """The greatest drop that still adds to the flow."""
        inlet = self.inlet.at(flow)
        drop = choked_drop(inlet.value, self.vapour_pressure, self.critical_pressure, self.fl)
        return Pressure(drop, self.fl**2 * inlet.slope)


@dataclass(frozen=True)
class Installation:
    """``flow = fraction · coefficient · √drop``, where the drop never rises with the flow.

    Flows are m³/s. Drops are Pa, or shares of the drop at no flow if only the capacity is known.
    """

    coefficient: float
    drop: PressureCurve
    choking: Choking | None = None

    def driving_drop(self, flow: float) -> Pressure:
        """The part of the drop that drives the flow: all of it, unless the liquid chokes."""
        drop = self.drop.at(flow)
        return min(drop, self.choking.drop(flow)) if self.choking else drop

    def chokes(self, flow: float) -> bool:
        """Whether more drop would pass no more."""
        return self.driving_drop(flow).value < self.drop.at(flow).value

    def flashes(self, flow: float) -> bool:
        """Whether the outlet is below the vapour pressure, so that the vapour stays."""
        if self.choking is None:
            return False
        outlet = self.choking.inlet.at(flow).value - self.drop.at(flow).value
        return outlet < self.choking.vapour_pressure

    def needed(self, flow: float) -> float:
        """The share of the flow coefficient that passes a flow; infinite if no drop is left."""
        drop = self.driving_drop(flow).value
        return flow / (self.coefficient * sqrt(drop)) if drop > 0 else math.inf

    @cached_property
    def wide_open_flow(self) -> float:
        """The flow at which the line leaves just the drop that the open valve takes."""
        at_rest = self.driving_drop(0.0).value
        most = self.coefficient * sqrt(at_rest)
        if self.driving_drop(most).value >= at_rest * (1 - 1e-12):
            return most
        return _line_limit(self, most, at_rest)

    def flow(self, fraction: float) -> float:
        """What passes with this share of the flow coefficient open: the inverse of `needed`."""
        conductance = (fraction * self.coefficient) ** 2
        if law := self._square_law:
            return sqrt(conductance * law[0] / (1 - conductance * law[1]))
        square = (fraction * self.wide_open_flow) ** 2
        for _ in range(20):  # Newton's method
            drop, slope = self.driving_drop(sqrt(square))
            step = (conductance * drop - square) / (1 - conductance * slope)
            square = min(max(square + step, square / 4), self.wide_open_flow**2)
            if abs(step) <= 1e-4 * square:
                break
        return sqrt(square)

    @cached_property
    def _square_law(self) -> Pressure | None:
        """The drop at no flow and its slope, if those two describe it at every flow."""
        return None if self.choking or len(self.drop.flows) > 2 else self.drop.at(0.0)

    def opening(self, flow: float) -> Opening:
        """The valve at a flow. Past its capacity it is taken to respond as it does wide open."""
        passed = min(flow, self.wide_open_flow)
        drop, slope = self.driving_drop(passed)
        # Near the line's own limit, rounding could leave less than the open valve takes.
        drop = max(drop, (passed / self.coefficient) ** 2)
        unhindered = self.coefficient * sqrt(drop)
        return Opening(flow / unhindered, unhindered / (1 - slope * passed**2 / drop))

    def driving_head(self, flow: float) -> float:
        """The drop in Pa that a lone restriction would have if it were as stiff as this line."""
        drop = self.driving_drop(flow)
        recovery = self.choking.fl**2 if self.choking and self.chokes(flow) else 1.0
        return (drop.value - drop.slope * flow**2) / recovery


@one_by_one
@lru_cache(maxsize=256)  # each load asks for it
def _line_limit(line: Installation, most: float, at_rest: float) -> float:
    """The wide-open flow, where `most` would pass if the drop stayed as it is `at_rest`."""
    from scipy.optimize import brentq

    def spare(share: float) -> float:
        return line.driving_drop(share * most).value / at_rest - share**2

    return most * float(brentq(spare, 0.0, 1.0, xtol=1e-300, rtol=1e-14, maxiter=500))
