"""The level loop, assembled (Schuder, *The Dynamics of Level and Pressure Control*, part I)."""

from typing import Annotated

from freqdesign import units
from freqdesign.analysis.transfer import Transfer
from freqdesign.errors import InputError
from freqdesign.models.actuator import Valve
from freqdesign.models.choice import chosen_by_type
from freqdesign.models.controller import Controller
from freqdesign.models.displacer import Displacer
from freqdesign.models.dynamics import capacity_response
from freqdesign.models.transmitter import Transmitter

Sensor = Annotated[Displacer | Transmitter, chosen_by_type(Displacer, Transmitter)]


def level_process(area: float | str | units.Quantity, self_regulation: float = 0.0) -> Transfer:
    """Level per flow, ``1/(C·s + Z)`` in s/m² (eqs. 1 and 2).

    C is the liquid's surface area (a bare number is m²) and Z is `SelfRegulation.factor`, in m²/s.

    >>> print(level_process("2 m^2", self_regulation=0.1))
    10 / (20 s + 1)
    """
    surface = units.to_si(area, units.AREA)
    if surface <= 0:
        raise InputError("the surface area must be above zero")
    if not isinstance(self_regulation, int | float) or not self_regulation >= 0:
        raise InputError("self_regulation must be 0 or more, in m²/s: use SelfRegulation.factor")
    return capacity_response(surface, self_regulation)


def level_components(
    sensor: Sensor, valve: Valve, controller: Controller | None = None
) -> Transfer:
    """Flow per level, in m²/s: everything in the loop but the vessel."""
    hardware = valve.transfer() * sensor.transfer() * (valve.capacity * valve.slope / sensor.span)
    return controller.transfer() * hardware if controller else hardware


def level_loop(
    area: float | str | units.Quantity,
    sensor: Sensor,
    valve: Valve,
    controller: Controller,
    self_regulation: float = 0.0,
) -> Transfer:
    """The open loop: ``controller · valve · capacity·slope/span · 1/(C·s + Z) · sensor``.

    These are eqs. 1A and 2A. Under proportional control with Z = 0 the result's gain is K_v.

    >>> sensor, valve = Transmitter(span="2 m"), Valve(capacity="0.1 m^3/s", lag="3 s")
    >>> print(level_loop("1 m^2", sensor, valve, Controller(band="50 %")))
    0.1 / (s (3 s + 1))
    """
    return level_components(sensor, valve, controller) * level_process(area, self_regulation)
