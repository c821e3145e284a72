"""A whole loop, stepped: one case, or many of one plant side by side.

In each step the controller sees the state that the process foresees, and the process then follows
the valve. That is of second order in the step, and needs no iteration round the loop.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import NamedTuple

import numpy as np

from freqdesign.arrays import Floats
from freqdesign.errors import InputError
from freqdesign.progress import tracked
from freqdesign.simulation.nonlinear.arithmetic import MANY, ONE, Values
from freqdesign.simulation.nonlinear.controller import Feedback
from freqdesign.simulation.nonlinear.linear_stages import Delay, Forecast, stages_of
from freqdesign.simulation.nonlinear.processes import (
    Integrating,
    Responding,
    Response,
    Rest,
    SelfRegulating,
    Storage,
)
from freqdesign.simulation.nonlinear.valve import Drive, Stem
from freqdesign.systems.transfer import Transfer

MOST_STEPS = 500_000
#: A shorter run shows no progress.
_LONG = 20_000


class Stops(NamedTuple):
    """The states at which the controller makes the valve's flow match the load."""

    lowest: float
    highest: float
    #: The flow is this times the position.
    capacity: float
    #: From a flow to the controller's output.
    output: Callable[[Values], Values]


class Secondary(NamedTuple):
    """The inner loop of a cascade. It holds the valve's flow to `span` times the outer output."""

    controller: Transfer
    scan_time: float
    sensor: Transfer
    span: float


@dataclass(frozen=True)
class Equipment:
    """Everything in a loop but the controller's settings and the vessel's size."""

    process: Storage | Response
    drive: Drive
    sensor: Transfer = field(default_factory=Transfer)
    #: Whether the measurement stops at the ends of its span.
    sensor_saturates: bool = True
    scan_time: float = 0.0
    inner: Secondary | None = None
    stops: Stops | None = None
    #: From what the vessel has gained, to what bubbles add to the variable.
    swell: Transfer | None = None
    #: The model in a Smith predictor.
    predictor: Transfer | None = None


class Steady(NamedTuple):
    """Equipment in balance, with its state at zero and its variable in the middle of the span."""

    equipment: Equipment
    position: float
    load: float
    #: For a vessel of size 1.
    capacity: float = 0.0


class Case(NamedTuple):
    """One loop, and where it starts."""

    #: Output per error, with its own lags and with half of its scan as dead time.
    controller: Transfer
    set_point: float
    state: float
    #: The signal to the valve.
    output: float
    load: float
    capacity: float
    time_step: float


class Runs(NamedTuple):
    """Histories, as (sample, case). Many cases keep only the first three, to spare memory."""

    time_step: Floats
    #: (sample, signal, case)
    signals: Floats

    @property
    def state(self) -> Floats:
        """What the vessel holds."""
        return self.signals[:, 0]

    @property
    def flow(self) -> Floats:
        """The flow through the valve."""
        return self.signals[:, 1]

    @property
    def mean_flow(self) -> Floats:
        """The same over each step, so it is one shorter."""
        return self.signals[1:, 2]

    @property
    def variable(self) -> Floats:
        """The true controlled variable, as a share of span."""
        return self.signals[:, 3]

    @property
    def measured(self) -> Floats:
        """What the sensor makes of it."""
        return self.signals[:, 4]

    @property
    def output(self) -> Floats:
        """The output of the controller; in a cascade, of the outer one."""
        return self.signals[:, 5]

    @property
    def position(self) -> Floats:
        """The valve's position."""
        return self.signals[:, 6]

    @property
    def signal(self) -> Floats:
        """What is sent to the valve: the output, or in a cascade the inner controller's."""
        return self.signals[:, 7]

    def peak_rate(self, first: int = 0) -> Floats:
        """Each case's fastest change of flow, from the sample `first` on."""
        rate: Floats = np.abs(np.diff(self.flow[first:], axis=0)).max(axis=0) / self.time_step
        return rate


def run(
    equipment: Equipment, cases: Sequence[Case], load: Floats, set_point: Floats | None = None
) -> Runs:
    """Follow `load`, the mean over each step, as (step, case) or (step, 1).

    `set_point` is the change from each case's own, at the end of each step.
    """
    return Stepper(equipment, cases).advance(load, set_point)


def require_length(steps: float) -> None:
    """Refuse a simulation that is too long, before anything is allocated."""
    if steps > MOST_STEPS:
        raise InputError(
            f"the simulation needs {math.ceil(steps):,} steps, and the limit is {MOST_STEPS:,}; "
            "shorten it, or widen the band"
        )


class Stepper:
    """A run that can be continued, for a caller that cannot know how long it must be."""

    def __init__(self, equipment: Equipment, cases: Sequence[Case]) -> None:
        self.equipment, self.numbers = equipment, (numbers := ONE if len(cases) == 1 else MANY)
        controllers, *columns = zip(*cases, strict=True)
        self.set_point, state, self.signal, load, capacity, step = map(numbers.gather, columns)
        self.stem = Stem(equipment.drive, self.signal, step, numbers)
        self.process = _process(
            equipment.process, Rest(state, self.stem.position, load), capacity, step
        )
        self.measured, self.bubbles = self.process.variable_of(state), 0.0
        self.start, swell = state, equipment.swell
        self.swell = (
            [stage.move for stage in stages_of(swell * capacity, step, 0.0)] if swell else []
        )
        self.sensor = [stage.move for stage in stages_of(equipment.sensor, step, self.measured)]
        self.inner = equipment.inner and _Inner(
            equipment.inner, self.process.flow, self.signal, step
        )
        self.action = -1.0 if equipment.process.valve_on_inlet else 1.0
        output = self.inner.reading if self.inner else self.signal
        rest = self.action * (self.measured - self.set_point), output
        self.controller = Feedback(controllers, equipment.scan_time, rest, step, numbers)
        self.predictor = equipment.predictor and _Predictor(equipment.predictor, output, step)
        self.runs = Runs(np.atleast_1d(step), np.reshape(self._signals(), (1, -1, len(cases))))

    def advance(self, load: Floats, set_point: Floats | None = None) -> Runs:
        """Go on, with the arguments of `run`. The histories are those from the very start."""
        done, width, cases = self.runs.signals.shape
        require_length(done - 1 + len(load))
        signals = np.empty((done + len(load), width, cases))
        signals[:done] = self.runs.signals
        rows, loads = (
            (signals[done:, :, 0], load[:, 0].tolist()) if cases == 1 else (signals[done:], load)
        )
        inputs = zip(loads, repeat(0.0) if set_point is None else set_point.tolist(), strict=False)
        shown = tracked(inputs, len(load), "Simulating") if len(load) > _LONG else inputs
        for row, (entering, change) in enumerate(shown):
            self._step(entering, change)
            rows[row] = self._signals()
        self.runs = self.runs._replace(signals=signals)
        return self.runs

    def _signals(self) -> tuple[Values, ...]:
        process = self.process
        flows = process.state, process.flow, process.mean_flow
        if self.numbers is MANY:
            return flows
        variable = process.variable_of(process.state) + self.bubbles
        return (
            *flows,
            variable,
            self.measured,
            self.controller.output,
            self.stem.position,
            self.signal,
        )

    def _step(self, load: Values, change: float) -> None:
        process, inner, stops = self.process, self.inner, self.equipment.stops
        measured = self._measure(process.foreseen(load))
        set_point = self.set_point + change if change else self.set_point
        error = measured - set_point if self.action > 0 else set_point - measured
        if self.predictor:
            error -= self.predictor.move(self.controller.output)
        if inner:
            self.signal = inner.move(self.controller.move(error, inner.blocked), process.flow)
        else:
            self.signal = self.controller.move(error)
        process.move(self.stem.move(self.signal), load)
        if stops:
            self._stop(stops, load)

    def _measure(self, state: Values) -> Values:
        measured = self.process.variable_of(state)
        if self.swell:
            self.bubbles = state - self.start
            for move in self.swell:
                self.bubbles = move(self.bubbles)
            measured += self.bubbles
        for move in self.sensor:
            measured = move(measured)
        if self.equipment.sensor_saturates:
            measured = self.numbers.least(self.numbers.most(measured, 0.0), 1.0)
        self.measured = measured
        return measured

    def _stop(self, stops: Stops, load: Values) -> None:
        """Hold the state within the stops, so far as the valve can."""
        process, (least, most, where, any_of, _) = self.process, self.numbers
        assert isinstance(process, Integrating)
        excess = process.state - least(most(process.state, stops.lowest), stops.highest)
        if not any_of(stopped := excess != 0):
            return
        mean = least(most(process.mean_flow + excess / process.per_flow, 0.0), stops.capacity)
        process.state = process.state - process.per_flow * (mean - process.mean_flow)
        process.mean_flow = mean
        process.flow = where(stopped, least(load, stops.capacity), process.flow)
        self.stem.put(stopped, process.flow / stops.capacity)
        self.controller.track(stopped, stops.output(process.flow))


def _process(
    model: Storage | Response, rest: Rest, capacity: Values, time_step: Values
) -> Integrating | SelfRegulating | Responding:
    if isinstance(model, Response):
        return Responding(model, rest, time_step)
    return (SelfRegulating if model.load_flow else Integrating)(model, rest, capacity, time_step)


class _Inner:
    """One case of a `Secondary`. While it is saturated, the outer integral is `blocked`."""

    def __init__(self, loop: Secondary, flow: float, output: float, time_step: float) -> None:
        self.span, self.reading, self.blocked = loop.span, flow / loop.span, 0.0
        self.forecast = Forecast(self.reading)
        self.sensor = [stage.move for stage in stages_of(loop.sensor, time_step, self.reading)]
        self.controller = Feedback([loop.controller], loop.scan_time, (0.0, output), time_step, ONE)

    def move(self, set_point: float, last_flow: float) -> float:
        reading = self.forecast.move(last_flow / self.span)
        for move in self.sensor:
            reading = move(reading)
        output: float = self.controller.move(set_point - min(max(reading, 0.0), 1.0))
        self.blocked = (output >= 1) - (output <= 0)
        return output


class _Predictor:
    """One case of a Smith predictor: what its model says is still on the way to the measurement."""

    def __init__(self, model: Transfer, output: float, time_step: float) -> None:
        self.rest, self.forecast = output, Forecast(output)
        self.model = [stage.move for stage in stages_of(replace(model, delay=0.0), time_step, 0.0)]
        self.delay = Delay(model.delay / time_step, 0.0)

    def move(self, last_output: float) -> float:
        change: float = self.forecast.move(last_output) - self.rest
        for move in self.model:
            change = move(change)
        return change - float(self.delay.move(change))
