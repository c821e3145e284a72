"""The pressure loop, assembled (Schuder, *The Dynamics of Level and Pressure Control*, part II)."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

from freqdesign import units
from freqdesign.errors import Fault, InputError
from freqdesign.models.operating_point import LoadPoint, load_name
from freqdesign.models.pressure.fluid import Gas, Liquid
from freqdesign.models.pressure.passage import Passage
from freqdesign.models.pressure.process import PressureProcess, Pressures, far_pressures
from freqdesign.models.pressure.restriction import FlowLaw, IecGas, LiquidLaw, SchuderGas
from freqdesign.models.pressure.vapour import Vapour
from freqdesign.models.sensors.transmitter import PressureSensor
from freqdesign.models.valves.flow_coefficient import choked_drop, gas_flow, liquid_flow
from freqdesign.models.valves.valve import ControlValve
from freqdesign.schema.amounts import AnyFlow
from freqdesign.schema.choice import chosen_by_type
from freqdesign.schema.fields import Ratio, as_choice, measured
from freqdesign.schema.keys import Measured, described

#: x_T is measured with air, and scaled by the ratio of isentropic exponents.
_AIR_EXPONENT = 1.4


def _vapour_synonyms(value: Any) -> Any:
    """Read the types "vapor" and "steam" as "vapour"."""
    word = as_choice(value.get("type")) if isinstance(value, Mapping) else ""
    if word == "steam":
        return {"name": "steam", **value, "type": "vapour"}
    return {**value, "type": "vapour"} if word == "vapor" else value


Fluid = Annotated[
    Gas | Vapour | Liquid, chosen_by_type(Gas, Vapour, Liquid), BeforeValidator(_vapour_synonyms)
]


class PressureValve(ControlValve):
    """The valve of a pressure loop. Its capacity follows the pressures at each load.

    Examples
    --------
    >>> valve = PressureValve(cv=15, trim="equal percentage", rangeability=25, lag="2 s")
    >>> valve.characteristic.fraction(0.5)  # of the capacity, at half lift
    0.2
    """

    capacity: Measured[AnyFlow | None] = described(
        "The flow wide open, at the no-load pressures", default=None, example="5 lb/s"
    )
    xt: Measured[Annotated[float, measured(units.RATIO, above=0, below=1.5)]] = described(
        "The pressure-drop ratio factor x_T, for a gas with cv or kv", default=0.7
    )
    fl: Measured[Ratio | None] = described(
        "The pressure recovery factor F_L, for a liquid with a vapour_pressure",
        default=None,
        example=0.9,
    )

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        if self.fl and self.fl > 1:
            yield Fault("fl", f"must be 1 or less, not {self.fl:g}")

    def assumptions(self) -> tuple[str, ...]:
        linear = () if self.given("trim") else ("The trim is taken to be linear.",)
        return super().assumptions() + linear


class Balance(NamedTuple):
    """The nonlinear loop about one load: ``C·dP/dt = inflow − outflow``.

    Each flow is its passage's ``flow(fraction, P)``. The `restriction` stands for the load, and
    passes the steady `flow` at a fraction of 1.
    """

    valve: Passage
    restriction: Passage
    flow: float
    pressures: Pressures
    #: C for 1 m³, in kg/Pa: ``1/c²``, or zero for a liquid.
    capacity_per_volume: float


def pressure_points(
    fluid: Fluid,
    process: PressureProcess,
    sensor: PressureSensor,
    valve: PressureValve,
    loads: Iterable[float],
    volume: float,
) -> Iterator[LoadPoint]:
    """The loop at each load, from the derivatives of its `balance`."""
    actuator, measurement = valve.transfer(), sensor.transfer()
    for load in loads:
        control, restriction, flow, pressures, per_volume = balance(fluid, process, valve, load)
        pressure = pressures.controlled
        passages = (control, restriction) if process.self_regulation else ()
        yield LoadPoint(
            load,
            flow,
            wide_open_flow=control.flow(1.0, pressure),
            capacity=volume * per_volume,
            self_regulation=sum((each.self_regulation(flow, pressure) for each in passages), 0.0),
            span=sensor.span,
            actuator=actuator,
            sensor=measurement,
            pressures=pressures._asdict(),
            installed=control.opening(flow, pressure) if process.own_flow_droop else None,
        )


def balance(fluid: Fluid, process: PressureProcess, valve: PressureValve, load: float) -> Balance:
    """The flows in and out, and the storage, about a `load` that is a share of full load."""
    pressures = process.pressures(load)
    ordered = pressures.supply > pressures.controlled > pressures.downstream
    if not ordered and (fault := process.order_fault(load)):
        raise InputError([fault.within("process")])
    try:
        return _balance(fluid, process, valve, load, pressures)
    except InputError as error:
        at_load = (Fault(f.field, f"at {load_name(load)}, {f.problem}") for f in error.faults)
        raise InputError(fault.within("fluid") for fault in at_load) from None


def across_valve(process: PressureProcess, pressures: Pressures) -> tuple[float, float]:
    """The control valve's inlet and outlet pressures."""
    return pressures[:2] if process.service == "reducing" else pressures[1:]


def liquid_law(liquid: Liquid, valve: PressureValve) -> LiquidLaw:
    """The control valve's law, which can choke if the vapour pressure and F_L are known."""
    if not (liquid.vapour_pressure and valve.fl):
        return LiquidLaw()
    throat = -choked_drop(0.0, liquid.vapour_pressure, liquid.critical_pressure, 1.0)
    return LiquidLaw(valve.fl, throat)


def boiling_fault(liquid: Liquid, pressure: float) -> Fault | None:
    """The fault, if the liquid boils at the controlled `pressure`."""
    if not liquid.vapour_pressure or liquid.vapour_pressure < pressure:
        return None
    problem = "is not below the controlled pressure, so the system holds vapour, which a liquid "
    return Fault("vapour_pressure", f"{problem}study cannot model; check both figures")


def _balance(
    fluid: Fluid, process: PressureProcess, valve: PressureValve, load: float, pressures: Pressures
) -> Balance:
    reducing, full_flow = process.service == "reducing", fluid.mass_flow(process.full_load)
    valve_law: FlowLaw
    load_law: FlowLaw
    if isinstance(fluid, Liquid):
        if fault := boiling_fault(fluid, pressures.controlled):
            raise InputError([fault])
        valve_law, load_law, per_volume = liquid_law(fluid, valve), LiquidLaw(), 0.0
    else:
        velocity, exponent = fluid.state(pressures.controlled)
        # Only the gas that leaves the volume is warmed by a rise of its pressure.
        at_valve, at_load = (1.0, exponent) if reducing else (exponent, 1.0)
        choked_ratio = valve.xt * exponent / _AIR_EXPONENT
        valve_law = SchuderGas(at_valve) if valve.capacity else IecGas(at_valve, choked_ratio)
        load_law, per_volume = SchuderGas(at_load), 1 / velocity**2
    supply, downstream = far_pressures(process, pressures, full_flow)
    valve_side, load_side = (supply, downstream) if reducing else (downstream, supply)
    flow, across_load = load * full_flow, pressures[1:] if reducing else pressures[:2]
    coefficient = _valve_coefficient(fluid, process, valve, valve_law, pressures)
    control = Passage(valve_law, coefficient, valve_side, reducing)
    restriction = Passage(load_law, flow / load_law.flow(*across_load), load_side, not reducing)
    return Balance(control, restriction, flow, pressures, per_volume)


def _valve_coefficient(
    fluid: Fluid, process: PressureProcess, valve: PressureValve, law: FlowLaw, pressures: Pressures
) -> float:
    """The factor that turns the valve's `law` into kg/s, wide open."""
    inlet, outlet = across_valve(process, pressures)
    if valve.capacity:
        # Steady states share one temperature, whatever their pressures.
        steady = law if isinstance(fluid, Liquid) else SchuderGas(1.0)
        rated = across_valve(process, process.pressures(0.0))
        change = steady.flow(inlet, outlet) / steady.flow(*rated)
        return fluid.mass_flow(valve.capacity) * change / law.flow(inlet, outlet)
    if isinstance(fluid, Liquid):
        density = fluid.mass_per_volume
        return valve.wide_open_kv * density * liquid_flow(1.0, 1.0, density)
    density = fluid.density(inlet, pressures.controlled)
    exponent = fluid.state(pressures.controlled).exponent
    per_kv = gas_flow(1.0, inlet, outlet, density, exponent, valve.xt)
    return valve.wide_open_kv * per_kv / law.flow(inlet, outlet)
