"""A surge vessel's hardware, reduced to what the simulator and the linear model need."""

import math
from bisect import bisect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import mul
from typing import NamedTuple

import numpy as np

from freqdesign import units
from freqdesign.analysis.friction import Friction
from freqdesign.arrays import Floats
from freqdesign.simulation.nonlinear.arithmetic import Values
from freqdesign.simulation.nonlinear.processes import Storage
from freqdesign.simulation.nonlinear.stepper import Equipment, Secondary, Stops
from freqdesign.simulation.nonlinear.valve import Drive
from freqdesign.systems.transfer import Linear, Transfer

#: Settings are given to four figures, so a level this far past a limit has only touched it.
TOUCH = 5e-4
_FAR = 1e6


class RealFlowLoop(NamedTuple):
    """An inner loop in its parts, for a valve whose friction or stroke time lies inside it."""

    inner: Secondary
    open_loop: Linear
    #: The level controller's own lags.
    outer_lags: Transfer


@dataclass(frozen=True)
class SurgePlant:
    """Everything but the vessel's volume and the controller's settings, in SI.

    A level is a share of the height between the limits, and a fill a share of the volume there.
    """

    #: The fill at evenly spaced levels.
    fills: tuple[float, ...]
    #: The height between the limits, as a share of the sensor's span.
    share_of_span: float
    capacity: float
    square_root: bool
    #: Outflow per demand. The controller's own lags and scan are taken to come here too.
    dynamics: Linear
    limit_stops: bool
    #: The least and greatest inflow.
    flows: tuple[float, float]
    #: The height between the limits in m, if it is known.
    travel: float | None = None
    #: The flow at which proportional control holds the level midway; by default, mid-output.
    usual_flow: float | None = None
    #: What the valve can pass, where an inner loop may ask for more.
    wide_open: float = math.inf

    @property
    def most_flow(self) -> float:
        """The greatest outflow."""
        return min(self.capacity, self.wide_open)

    #: The valve alone, with its friction and stroke time.
    valve: Drive = field(default_factory=Drive)
    flow_loop: RealFlowLoop | None = None

    @property
    def span(self) -> tuple[float, units.Dimension]:
        """The sensor's span in m; or, if no height is known, 1 as a share of itself."""
        return (
            (self.travel / self.share_of_span, units.LENGTH)
            if self.travel
            else (1.0, units.PERCENT)
        )

    @cached_property
    def bias(self) -> float:
        """The output of a proportional controller when the level is midway."""
        return float(self.output(np.array(self.usual_flow or self.flows)).mean())

    def output(self, flow: Floats | float) -> Floats:
        """The controller output, 0 to 1, that gives a flow."""
        return np.power(np.divide(flow, self.capacity), 2 if self.square_root else 1, dtype=float)

    def flow_slope(self, flow: float) -> float:
        """d(flow)/d(output) at a flow."""
        return self.capacity**2 / (2 * flow) if self.square_root else self.capacity

    def level_slope(self, fill: float) -> float:
        """d(level)/d(fill) at a fill."""
        row = min(max(bisect(self.fills, fill), 1), len(self.fills) - 1)
        return 1 / ((self.fills[row] - self.fills[row - 1]) * (len(self.fills) - 1))

    @cached_property
    def level_slopes(self) -> tuple[float, float]:
        """The least and greatest d(level)/d(fill)."""
        slopes = 1 / (np.diff(self.fills) * (len(self.fills) - 1))
        return float(slopes.min()), float(slopes.max())

    @cached_property
    def shape(self) -> tuple[Floats, Floats]:
        """Fills and levels, continued straight beyond the limits."""
        fills, levels = np.array(self.fills), np.linspace(0, 1, len(self.fills))
        below, above = _FAR * (fills[1] - fills[0]), _FAR * (fills[-1] - fills[-2])
        beyond = _FAR * levels[1]
        return np.r_[-below, fills, 1 + above], np.r_[-beyond, levels, 1 + beyond]

    @property
    def inner_in_parts(self) -> RealFlowLoop | None:
        """The inner loop, if it is not linear, so that `dynamics` cannot stand for it."""
        return self.flow_loop if self.valve.friction or self.valve.stroke_time else None

    def process(self, *, whole: bool = False) -> Equipment:
        """For the simulator: the state is the fill, and the measurement a share of span.

        Unless it is `whole`, it leaves out slip jumps, which would hide the outflow's steady rate,
        and the friction that an inner loop takes up.
        """
        fills, measured = self.shape[0], self.shape[1] * self.share_of_span
        share, straight, most = self.share_of_span, len(self.fills) == 2, self.most_flow

        variable = _times(share) if straight else lambda fill: np.interp(fill, fills, measured)
        valve, inner = self.valve, None
        if whole and (parts := self.inner_in_parts):
            most, inner = self.wide_open, parts.inner
        else:
            friction = valve.friction and (
                valve.friction if whole else Friction(valve.friction.dead_band)
            )
            valve = Drive() if self.flow_loop else replace(valve, friction=friction)
            curved = self.square_root or most < self.capacity
            demand = (lambda output: self.flow(output) / most) if curved else None
            valve = replace(valve, dynamics=self.dynamics, demand=demand)
        stops = Stops(-TOUCH, 1 + TOUCH, most, self.output) if self.limit_stops else None
        flow = _times(most)
        storage = Storage(variable, lambda position, _: flow(position))
        return Equipment(storage, valve, sensor_saturates=False, inner=inner, stops=stops)

    def flow(self, output: Floats) -> Floats:
        """The flow that a controller output gives."""
        asked = self.capacity * (np.sqrt(output) if self.square_root else output)
        return asked if self.wide_open >= self.capacity else np.minimum(asked, self.wide_open)


def _times(factor: float) -> Callable[[Values], Values]:
    """This runs at every time step, and the factor is often 1."""
    return partial(mul, factor) if factor != 1 else lambda value: value


def reach(fill: Floats) -> Floats:
    """The furthest from half full along the first axis, where 1 is at a limit."""
    furthest: Floats = 2 * np.abs(fill - 0.5).max(axis=0)
    return furthest
