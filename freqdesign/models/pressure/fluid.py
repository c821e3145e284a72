"""The fluid in a pressure loop: a perfect gas, or a liquid in a closed system."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

from freqdesign import units
from freqdesign.errors import Fault, InputError
from freqdesign.lockstep import sqrt
from freqdesign.models.valves.flow_coefficient import (
    GAS_CONSTANT,
    WATER_CRITICAL_PRESSURE,
    WATER_DENSITY,
)
from freqdesign.schema.amounts import Amount
from freqdesign.schema.arguments import of_type
from freqdesign.schema.fields import Ratio, measured
from freqdesign.schema.keys import Measured, described
from freqdesign.schema.spec import Spec

Temperature = Annotated[float, measured(units.TEMPERATURE, above=0)]
_Absolute = Annotated[float, measured(units.PRESSURE, above=0)]
_FLOW_MEND = "give one that a model holds, such as process.full_load"


class GasState(NamedTuple):
    """What the loop needs of a gas at the controlled pressure."""

    sonic_velocity: float
    #: The isentropic exponent, ρc²/P; for a perfect gas, the ratio of specific heats.
    exponent: float


class Compressible(Spec):
    """A gas or a vapour."""

    @abstractmethod
    def state(self, pressure: float) -> GasState:
        """The gas in the controlled volume, at an absolute `pressure` in Pa."""

    @abstractmethod
    def density(self, pressure: float, controlled: float) -> float:
        """kg/m³ at a valve's inlet `pressure`, upstream of the `controlled` one; both in Pa."""

    @abstractmethod
    def mass_per_mole(self) -> float | None:
        """The molar mass in kg/mol, if it is known."""

    def mass_flow(self, flow: Amount) -> float:
        """A `flow` that a model holds, such as `PressureProcess.full_load`, in kg/s."""
        of_type("flow", flow, Amount, _FLOW_MEND)
        if flow.dimension is units.MASS_FLOW:
            return flow.value
        if flow.dimension is units.VOLUME_FLOW:
            raise InputError(
                "a gas's volume depends on its pressure; give a mass flow, or a standard volume "
                "such as Nm3/h or scfh"
            )
        if molar_mass := self.mass_per_mole():
            return flow.value * molar_mass
        raise InputError("a standard volume needs the gas's molar mass; add fluid.molar_mass")


class Gas(Compressible):
    """A perfect gas, with ``c² = k·R·T/M``.

    Examples
    --------
    >>> round(Gas(molar_mass="28.96 g/mol", temperature="15 C").state(1e5).sonic_velocity, 1)
    340.3
    """

    type: Literal["gas"] = described("The kind of fluid", default="gas")
    sonic_velocity: Measured[Annotated[float, measured(units.VELOCITY, above=0)] | None] = (
        described("The speed of sound in the controlled volume", default=None)
    )
    molar_mass: Measured[Annotated[float, measured(units.MOLAR_MASS, above=0)] | None] = described(
        "The molar mass", default=None, example="29 g/mol"
    )
    temperature: Measured[Temperature | None] = described(
        "The temperature in the controlled volume", default=None, example="60 F"
    )
    heat_capacity_ratio: Measured[Annotated[float, measured(units.RATIO, at_least=1, below=2)]] = (
        described("The ratio of specific heats", default=1.4)
    )

    def faults(self) -> Iterator[Fault]:
        yield from self._one_of("sonic_velocity", "temperature")
        if not self.given("sonic_velocity"):
            yield from self._needs("molar_mass", "temperature", reason="there is no sonic_velocity")

    def state(self, pressure: float) -> GasState:
        ratio = self.heat_capacity_ratio
        if self.temperature and self.molar_mass:
            square = ratio * GAS_CONSTANT * self.temperature / self.molar_mass
            return GasState(sqrt(square), ratio)
        return GasState(self.sonic_velocity or math.nan, ratio)

    def density(self, pressure: float, controlled: float) -> float:
        velocity, ratio = self.state(controlled)
        return ratio * pressure / velocity**2

    def mass_per_mole(self) -> float | None:
        return self.molar_mass

    def assumptions(self) -> tuple[str, ...]:
        if self.given("heat_capacity_ratio"):
            return ()
        return ("The ratio of specific heats is taken as 1.4, as for air.",)


class Liquid(Spec):
    """A liquid that fills a closed system. It stores nothing, so the volume does not matter.

    Examples
    --------
    >>> round(Liquid(specific_gravity=0.8).mass_per_volume, 1)  # kg/m³
    799.3
    """

    type: Literal["liquid"] = described("The kind of fluid", default="liquid")
    density: Measured[Annotated[float, measured(units.DENSITY, above=0)] | None] = described(
        "The density", default=None
    )
    specific_gravity: Measured[Ratio] = described(
        "The specific gravity, instead of the density", default=1.0
    )
    vapour_pressure: Measured[_Absolute | None] = described(
        "The vapour pressure, with valve.fl, for choking", default=None, example="0.7 bara"
    )
    critical_pressure: Measured[_Absolute] = described(
        "The critical pressure; water's if left out", default=WATER_CRITICAL_PRESSURE
    )

    def faults(self) -> Iterator[Fault]:
        yield from self._one_of("density", "specific_gravity")
        if self.given("critical_pressure"):
            yield from self._needs("vapour_pressure", reason="it goes with critical_pressure")
        if self.vapour_pressure and self.vapour_pressure >= self.critical_pressure:
            yield Fault("vapour_pressure", "must be below critical_pressure")

    @property
    def mass_per_volume(self) -> float:
        """The density in kg/m³, however it was given."""
        return self.density or self.specific_gravity * WATER_DENSITY

    def mass_flow(self, flow: Amount) -> float:
        """A `flow` that a model holds, such as `PressureProcess.full_load`, in kg/s."""
        of_type("flow", flow, Amount, _FLOW_MEND)
        if flow.dimension is units.STANDARD_FLOW:
            raise InputError("a standard volume is for a gas; give a volume flow or a mass flow")
        return flow.value * (self.mass_per_volume if flow.dimension is units.VOLUME_FLOW else 1.0)

    def assumptions(self) -> tuple[str, ...]:
        notes = []
        if not self.given("density", "specific_gravity"):
            notes.append("The liquid's specific gravity is taken as 1.")
        if not self.vapour_pressure:
            notes.append(
                "The liquid is taken neither to choke nor to flash. To check that, give "
                "fluid.vapour_pressure and valve.fl."
            )
        elif not self.given("critical_pressure"):
            notes.append("The critical pressure is taken as water's, 220.64 bara (3200 psia).")
        return tuple(notes)
