"""The one judge of a feedback loop: from what it is asked to do, its list of limits.

The verdict, the tolerance search, the sizing and the advice all read this list, so none of them
can pass what another would fail.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

from freqdesign import units
from freqdesign.analysis.allowable import AllowableGain, common_gains
from freqdesign.analysis.friction import Friction
from freqdesign.analysis.margins import margin_table, margins
from freqdesign.analysis.requirement import Requirement
from freqdesign.design.limits import Limit, as_inner, at_least, at_most, grouped_limits
from freqdesign.design.load_step import Load, peak_deviation
from freqdesign.design.real_plant.cycle import Swing, swing_of
from freqdesign.design.real_plant.loop import RealLoop
from freqdesign.models.controllers.controller import Controller
from freqdesign.models.dynamics import capacity_response
from freqdesign.models.operating_point import Cascade, Plant, inner_loop
from freqdesign.models.predictor import prediction
from freqdesign.models.vessels.swell import Swell
from freqdesign.studies.real_plant import RealPlant
from freqdesign.systems.transfer import Linear, Transfer, feedback

#: A peak is simulated to about this share of itself.
_SIMULATED = 1e-5
#: Where the real plant's peak is within this share of the linear one, the exact linear one stands.
_AGREES = 0.004


class Point(NamedTuple):
    """An operating point. If its process is ``1/(C·s + Z)``, C can be resized with the vessel."""

    plant: Plant
    #: C for a vessel of size 1; zero if the process has no size.
    capacity: float = 0.0
    self_regulation: float = 0.0
    cascade: Cascade | None = None
    swell: Swell | None = None

    @property
    def coupled(self) -> bool:
        """Whether the level or pressure acts on an inner loop."""
        return bool(self.cascade and self.cascade.meter.self_regulation)

    def under(self, cascade: Cascade) -> "Point":
        """With an inner loop closed round the valve."""
        return self._replace(plant=self.plant._replace(valve=cascade.closed()), cascade=cascade)

    def at(self, size: float) -> Plant:
        """The plant with a vessel of this size."""
        plant, capacity = self.plant, self.capacity * size
        if self.cascade and self.coupled:
            plant = self.cascade.round(plant, capacity, self.self_regulation)
        elif self.capacity:
            plant = plant._replace(process=capacity_response(capacity, self.self_regulation))
        return plant.followed_by(self.swell.factor(capacity)) if self.swell else plant

    def inner(self, size: float) -> "Point":
        """The inner loop, with the outer one in manual."""
        assert self.cascade is not None
        seen = self.cascade.meter.seen(self.capacity * size, self.self_regulation)
        return Point(Plant(self.cascade.valve, seen, Transfer()))


class HoldUp(NamedTuple):
    """Seconds to fill a vessel of size 1, and the least that is required."""

    per_size: float
    least: float


@dataclass(frozen=True)
class Duty:
    """A study reduced to what its limits depend on. A gain or size that was left out is 1."""

    #: At a proportional gain of 1.
    controller: Transfer
    gain: float
    #: The least surface area in m², or the gas volume in m³.
    size: float
    points: Mapping[str, Point]
    requirement: Requirement
    load: Load
    #: How far the variable may move after the load, by the limit's name; none for a default load.
    rooms: Mapping[str, float] = field(default_factory=dict)
    #: The points from which the load step is tried; all of them if empty.
    step_from: tuple[str, ...] = ()
    #: The valve's limits, which no gain or size changes.
    fixed: tuple[Limit, ...] = ()
    hold_up: HoldUp | None = None
    #: The controller's keys, from which `controller` is built again for other settings.
    typed: Controller = field(kw_only=True)
    #: The inner controller of a cascade.
    inner_typed: Controller | None = field(default=None, kw_only=True)
    #: The model in a Smith predictor, which makes the loop no longer in proportion to the gain.
    model: Transfer | None = field(default=None, kw_only=True)
    #: Whether this is itself the inner loop of a cascade.
    is_inner: bool = field(default=False, kw_only=True)
    #: What the nonlinear simulator needs; None to go by the linear model alone.
    real: RealPlant | None = field(default=None, kw_only=True)
    #: The operating point at any other flow; None if the flow has no bearing on it.
    point_at: Callable[[float], Point] | None = field(default=None, kw_only=True)
    #: The greatest cycle that friction may keep up, in SI.
    cycle: float | None = field(default=None, kw_only=True)
    #: Simulations already made, since the verdict, its tables and its JSON all read them.
    _simulated: dict[tuple[str, str], Any] = field(default_factory=dict, init=False, compare=False)
    #: Its allowable gain once that is found, since the search and the advice both read it.
    _allowed: list[AllowableGain] = field(default_factory=list, init=False, compare=False)

    @cached_property
    def inner(self) -> "Duty | None":
        """What the inner loop of a cascade is asked to do: to keep the same margins."""
        if (typed := self.inner_typed) is None:
            return None
        gain = typed.proportional_gain or 1.0
        points = {name: point.inner(self.size) for name, point in self.points.items()}
        terms = typed.transfer() / gain, gain, 0.0, points, self.requirement, self.load
        return Duty(*terms, typed=typed, is_inner=True)

    @property
    def simply_sized(self) -> bool:
        """Whether the size is in the loops only as ``1/(C·s + Z)``."""
        return not any(point.coupled or point.swell for point in self.points.values())

    @cached_property
    def law(self) -> Linear:
        """The output per error, at the duty's gain and with any predictor."""
        controller = self.controller * self.gain
        return feedback(controller, prediction(self.model)) if self.model else controller

    def scaled(self, gain: float = 1.0, size: float = 1.0) -> "Duty":
        """With the gain and the size multiplied by these factors."""
        if gain == size == 1:
            return self
        return replace(self, gain=self.gain * gain, size=self.size * size)

    def plants(self) -> dict[str, Plant]:
        """The loop without its controller at each operating point."""
        return dict(self._plants)

    @cached_property
    def _plants(self) -> dict[str, Plant]:
        return {name: point.at(self.size) for name, point in self.points.items()}

    def loops(self) -> dict[str, Linear]:
        """The open loop at each operating point, broken at the controller's output."""
        return dict(self._loops)

    @cached_property
    def _loops(self) -> dict[str, Linear]:
        law, plants = self.law, self._plants.items()
        if self.is_inner:
            return {name: inner_loop(law, plant.transfer()) for name, plant in plants}
        return {name: law * plant.transfer() for name, plant in plants}

    def starts(self) -> Sequence[str]:
        """The points from which the load step is tried."""
        return self.step_from or tuple(self.points)

    @property
    def simulated(self) -> bool:
        """Whether any limit needs a simulation."""
        return bool(self.rooms or (self.cycle and self.friction))

    @property
    def friction(self) -> Friction | None:
        """The valve's friction, if it has any."""
        return self.real.actuator._friction if self.real else None

    def real_loop(self, start: str, flow: float | None = None) -> RealLoop | None:
        """The real loop at rest at a point, or at a `flow` near it; None if it cannot be run."""
        if self.real is None:
            return None
        if (steady := self.real.steady(self.real.flows[start] if flow is None else flow)) is None:
            return None
        controller, loops = self.controller * self.gain, [self._loops[start]]
        loops += [self.inner._loops[start]] if self.inner else []
        within = [controller * replace(self.model, delay=0.0)] if self.model else []
        loop = RealLoop(steady, controller, self.size, loops, within)
        return None if loop.is_instant else loop

    def real_peaks(self, start: str) -> dict[tuple[float, float], float | None]:
        """The real plant's peak after each step up and down, by the flows before and after it."""
        if (key := ("peaks", start)) not in self._simulated:
            steps = self.real.steps(start, abs(self.load.size)) if self.real else []
            loops = ((step, self.real_loop(start, step[0])) for step in steps)
            linear = cache(lambda: self._linear_peak(start) / self.load.span)

            def peak(loop: RealLoop, flow: float) -> float:
                if not self._is_stable_at(start, flow):
                    return math.inf
                return loop.against(flow).peak(flow, linear=linear) * self.load.span

            self._simulated[key] = {step: loop and peak(loop, step[1]) for step, loop in loops}
        found: dict[tuple[float, float], float | None] = self._simulated[key]
        return found

    def _is_stable_at(self, start: str, flow: float) -> bool:
        """Whether the loop could rest at the flow where a step ends, which may not be listed.

        A flow that the valve cannot hold has no margins, and is left to the simulator.
        """
        if not (self.point_at and self.real) or flow in self.real.flows.values():
            return True
        if self.real.steady(flow) is None:
            return True
        point = self.point_at(flow)._replace(capacity=self.points[start].capacity)
        (loop,) = replace(self, points={start: point}).loops().values()
        return margins(loop).stable

    def peak(self, start: str, near: float | None = None) -> float:
        """The furthest that the variable moves after the load step, up or down.

        It is the real plant's peak, where that differs from the linear model's. A search that needs
        it exactly only `near` some value is spared the linear one elsewhere.
        """
        peaks = [*self.real_peaks(start).values()]
        real, whole = max(filter(None, peaks), default=0.0), bool(peaks) and None not in peaks
        if math.isinf(real) or (whole and near and abs(real / near - 1) > 2 * _AGREES):
            return real
        linear = self._linear_peak(start)
        if not whole or math.isinf(linear):
            return max(real, linear)
        return linear if abs(real - linear) <= _AGREES * linear else real

    def _linear_peak(self, start: str) -> float:
        return peak_deviation(self.law, self.points[start].at(self.size), self.load.size)

    def swing(self, start: str) -> Swing | None:
        """The cycle that friction keeps up at a point, if there is one."""
        if (key := ("swing", start)) not in self._simulated:
            loop = self.real_loop(start) if self.friction else None
            self._simulated[key] = swing_of(loop) if loop else None
        found: Swing | None = self._simulated[key]
        return found

    def cycling(self, start: str) -> float:
        """The amplitude of that cycle in SI; zero if there is none."""
        return swing.variable * self.load.span if (swing := self.swing(start)) else 0.0

    def limits(self, outer: Sequence[Limit], inner: Sequence[Limit] = ()) -> tuple[Limit, ...]:
        """Every limit, given those of stability and the margins, and the same of an inner loop."""
        stable, hold_up = outer[0].met, self.hold_up
        filling = hold_up and at_least(
            "hold_up", hold_up.per_size * self.size, hold_up.least, units.TIME
        )
        others = (
            *self.fixed,
            *self.step_limits(stable=stable),
            *self.cycle_limits(stable=stable),
            *filter(None, [filling]),
        )
        return *outer, *as_inner(inner), *others

    def step_limits(self, *, stable: bool = True) -> list[Limit]:
        """How far the variable moves after the load step, against each of its rooms."""
        dimension, rooms = self.load.variable_dimension, self.rooms.items()
        if not stable or not rooms:
            return [Limit(name, None, room, 0.0, dimension=dimension) for name, room in rooms]
        peak, start = max((self.peak(start), start) for start in self.starts())
        where = start if len(self.points) > 1 else ""
        return [at_most(name, peak, room, dimension, where, _SIMULATED) for name, room in rooms]

    def cycle_limits(self, *, stable: bool = True) -> list[Limit]:
        """The cycle that friction keeps up, against any limit on it."""
        dimension = self.load.variable_dimension
        if not self.cycle or not stable:
            return (
                [Limit("cycle", None, self.cycle, 0.0, dimension=dimension)] if self.cycle else []
            )
        amplitude, start = max((self.cycling(start), start) for start in self.starts())
        where = start if amplitude and len(self.points) > 1 else ""
        return [at_most("cycle", amplitude, self.cycle, dimension, where, _SIMULATED)]

    def shares_used(self, start: str) -> dict[str, float]:
        """Of the tightest room and of the limit on the cycle, the share that is used, by name."""
        used = {"cycle": self.cycling(start) / self.cycle} if self.cycle else {}
        if self.rooms:
            name, room = min(self.rooms.items(), key=lambda each: each[1])
            used[name] = self.peak(start, near=room) / room
        return used

    def room_left(self, start: str) -> float:
        """A logarithm that is positive while the simulated limits are met."""
        return -math.log(min(max(*self.shares_used(start).values(), 1e-3), 1e9))


def judge(duties: Sequence[Duty]) -> list[tuple[Limit, ...]]:
    """The limits of each of many duties, with their margins found at array speed."""
    both = zip(duties, _margins(duties), inner_margins(duties), strict=True)
    return [duty.limits(outer, inner) for duty, outer, inner in both]


def gains_of(duties: Sequence[Duty]) -> list[AllowableGain]:
    """For each of many duties, the factors on its loops that meet its margins, at array speed."""
    if fresh := [duty for duty in duties if not duty._allowed]:
        found = common_gains([[*duty.loops().values()] for duty in fresh], fresh[0].requirement)
        for duty, allowed in zip(fresh, found, strict=True):
            duty._allowed.append(allowed)
    return [duty._allowed[0] for duty in duties]


def inner_margins(duties: Sequence[Duty]) -> list[list[Limit]]:
    """Stability and the margins of each duty's inner loop; none where there is no cascade."""
    inner = [duty.inner for duty in duties if duty.inner]
    return _margins(inner) if inner else [[] for _ in duties]


def _margins(duties: Sequence[Duty]) -> list[list[Limit]]:
    table = margin_table(loop for duty in duties for loop in duty.loops().values())
    return grouped_limits(duties[0].requirement, table, [[*duty.points] for duty in duties])
