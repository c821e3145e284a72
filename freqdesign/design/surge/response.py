"""One history of a surge vessel, as a result."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from freqdesign import units
from freqdesign.arrays import Floats
from freqdesign.design.real_plant.response import Experiment, Signals, signals_of
from freqdesign.design.surge.plant import TOUCH, SurgePlant
from freqdesign.formatting import duration, number, with_unit
from freqdesign.results import Physical, Table
from freqdesign.simulation.nonlinear.stepper import Runs


@dataclass(frozen=True, eq=False)
class SurgeResponse(Physical):
    """A surge vessel's flows and level against time.

    Attributes
    ----------
    time : ndarray
        In s.
    inflow, delivered : ndarray
        The mean inflow and outflow over the time step that ends at each time, in m³/s.
    outflow : ndarray
        The outflow at each time, in m³/s.
    level, fill : ndarray
        The level and the volume held: 0 at the low limit, and 1 at the high one.
    outflow_rate : Quantity
        The peak rate of change of outflow.
    limit_reached : Quantity or None
        When the level first reaches a stop or passes a limit; None if it never does.
    time_at_limits : Quantity
        How long it stays there in all.
    measured, setpoint, output, position : ndarray or None
        From `SurgeCheck.simulate`: the level and its set point as shares of span above the low
        limit, and the controller's output and the valve's position, from 0 to 1.
    """

    time: Floats
    inflow: Floats
    outflow: Floats
    delivered: Floats
    level: Floats
    fill: Floats
    outflow_rate: units.Quantity
    limit_reached: units.Quantity | None
    time_at_limits: units.Quantity
    measured: Floats | None = None
    setpoint: Floats | None = None
    output: Floats | None = None
    position: Floats | None = None
    _linear: Callable[[], Signals] | None = field(default=None, repr=False)

    @cached_property
    def linear(self) -> Signals | None:
        """`measured`, `output` and `position` as the linear model has them, at the same times."""
        return self._linear() if self._linear else None

    @classmethod
    def of_experiment(cls, plant: SurgePlant, experiment: Experiment) -> "SurgeResponse":
        """The result of an `experiment` on a `plant`."""
        runs, (load, set_point), case = experiment.runs(), experiment.inputs, experiment.case
        found = cls.of(plant, runs, case.load + load[1:], 0)
        measured, output, position = signals_of(runs)
        target, linear = case.set_point + set_point, experiment.linear
        return replace(
            found,
            measured=measured,
            setpoint=target,
            output=output,
            position=position,
            _linear=linear,
        )

    @classmethod
    def of(cls, plant: SurgePlant, runs: Runs, inflow: Floats, case: int) -> "SurgeResponse":
        """One `case` of the `runs` of a `plant`, with the `inflow` that drove it."""
        step, fill = runs.time_step[case], runs.state[:, case]
        outflow = np.maximum(runs.flow[:, case], 0.0)  # rounding may take a shut valve below zero
        limited = np.abs(fill - 0.5) > 0.5 + TOUCH * (1 - 1e-6)
        first = (
            units.quantity(float(step * limited.argmax()), units.TIME) if limited.any() else None
        )
        return cls(
            time=step * np.arange(len(fill)),
            inflow=np.concatenate([outflow[:1], inflow]),
            outflow=outflow,
            delivered=np.concatenate([outflow[:1], runs.mean_flow[:, case]]),
            level=np.interp(fill, *plant.shape),
            fill=fill,
            outflow_rate=units.quantity(
                float(np.abs(outflow[1:] - outflow[:-1]).max() / step), units.FLOW_RAMP
            ),
            limit_reached=first,
            time_at_limits=units.quantity(float(step * np.count_nonzero(limited[1:])), units.TIME),
        )

    def tables(self, system: units.UnitSystem = "si") -> tuple[Table, ...]:
        rows = [
            level_row(self.level.min(), self.level.max()),
            ("peak outflow rate", with_unit(self.outflow_rate, units.FLOW_RAMP, system)),
        ]
        if self.limit_reached is not None:
            first, total = (
                duration(t.magnitude) for t in (self.limit_reached, self.time_at_limits)
            )
            rows.append(("at a limit", f"first after {first}, for {total} in all"))
        return (Table("Response", tuple(rows)),)


def level_row(lowest: float, highest: float) -> tuple[str, str]:
    """A table's row for a range of level, where the limits are 0 and 1."""
    low, high = (round(100 * each, 1) for each in (lowest, highest))
    return "level", f"{number(low)} to {number(high, '%')} of the way between the limits"
