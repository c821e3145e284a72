"""The nonlinear balance of a pressure loop's volume, for the simulator."""

import math
from functools import lru_cache, partial

from freqdesign.models.pressure.fluid import Liquid
from freqdesign.models.pressure.loop import Fluid, PressureValve, balance
from freqdesign.models.pressure.process import PressureProcess
from freqdesign.models.sensors.transmitter import PressureSensor
from freqdesign.simulation.nonlinear.processes import Storage
from freqdesign.simulation.nonlinear.stepper import Equipment, Steady


def steady_pressure(
    fluid: Fluid,
    process: PressureProcess,
    sensor: PressureSensor,
    valve: PressureValve,
    flow: float,
) -> Steady | None:
    """The loop at rest with a `flow` in kg/s; None if the valve cannot hold that flow.

    The state is the mass gained over the capacity at rest, so at first it is the rise in Pa. A gas
    is compressed isentropically. The load is what its restriction passes at the set point.
    """
    load = flow / fluid.mass_flow(process.full_load)
    control, restriction, _, pressures, per_volume = balance(fluid, process, valve, load)
    rest, span, trim = pressures.controlled, sensor.span, valve.characteristic
    fraction = control.opening(flow, rest).fraction
    if not trim.least_fraction <= fraction <= 1 + 1e-9:
        return None
    exponent = 1.0 if isinstance(fluid, Liquid) else fluid.state(rest).exponent
    felt = span if process.self_regulation else 0.0

    # Where the load's own flow moves the far pressure, more load needs more than its share.
    opened = lru_cache(maxsize=1)(partial(restriction.fraction_for, pressure=rest))

    def variable(state: float) -> float:
        density = max(1 + state / (exponent * rest), 1e-9)
        return 0.5 + rest * (math.pow(density, exponent) - 1) / span

    def valve_flow(position: float, variable: float) -> float:
        return control.flow(trim.passing(position), rest + felt * (variable - 0.5))

    def load_flow(load: float, variable: float) -> float:
        return restriction.flow(opened(load), rest + felt * (variable - 0.5))

    storage = Storage(variable, valve_flow, load_flow if felt else None, control.is_inlet)
    equipment = Equipment(storage, valve._drive(), sensor.transfer())
    return Steady(equipment, trim.lift(fraction), flow, per_volume)
