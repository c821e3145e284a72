"""A vapour with real properties, from CoolProp."""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, Literal, NamedTuple

from freqdesign.errors import Fault, InputError, quoted, suggestion
from freqdesign.formatting import number
from freqdesign.lockstep import one_by_one
from freqdesign.models.pressure.fluid import Compressible, GasState, Temperature
from freqdesign.schema.keys import Measured, described

#: A temperature up to this far below boiling counts as saturated, as steam tables are rounded.
_SATURATED = 1.0  # K
#: Below this, a saturated vapour is more likely a forgotten temperature than a cold line.
FREEZING = 273.15  # K


class _Properties(NamedTuple):
    sonic_velocity: float
    density: float
    enthalpy: float


class Vapour(Compressible):
    """A pure fluid with real properties, by name; it needs the optional package CoolProp.

    Its capacity is ``V·(∂ρ/∂P)ₛ = V/c²``, with the real sonic velocity c.

    Examples
    --------
    >>> round(Vapour(name="steam").state(1e6).sonic_velocity)  # m/s, saturated at 10 bar
    501
    """

    type: Literal["vapour"] = described("The kind of fluid", default="vapour")
    name: str = described("The fluid's name in CoolProp, or steam", example="steam")
    temperature: Measured[Temperature | None] = described(
        "The temperature in the controlled volume; dry saturated if left out, but a permanent "
        "gas needs it",
        default=None,
    )

    def faults(self) -> Iterator[Fault]:
        try:
            known = _fluids()
        except InputError as error:
            yield Fault("type", str(error))
            return
        if self.name.lower() not in known:
            hint = suggestion(self.name, known)
            hint = hint if len(hint) < 80 else "use a pure fluid, such as steam, ammonia or propane"
            yield Fault("name", f"CoolProp does not know {quoted(self.name)}; {hint}")

    def state(self, pressure: float) -> GasState:
        velocity, density, _ = _properties(self._fluid(), pressure, self.temperature)
        return GasState(velocity, density * velocity**2 / pressure)

    def density(self, pressure: float, controlled: float) -> float:
        inside = _properties(self._fluid(), controlled, self.temperature)
        if pressure == controlled:
            return inside.density
        return _look_up("D", "P", pressure, "H", inside.enthalpy, self._fluid())

    def mass_per_mole(self) -> float:
        return _look_up("M", self._fluid())

    def _fluid(self) -> str:
        return _fluids()[self.name.lower()]


def is_permanent_gas(vapour: Vapour) -> bool:
    """Whether no pressure liquefies it above freezing, as with nitrogen, air or methane."""
    return _look_up("Tcrit", vapour._fluid()) < FREEZING


def temperature_at(vapour: Vapour, pressure: float) -> float:
    """The temperature in K at a `pressure` in Pa: as given, or else that of saturation."""
    return vapour.temperature or _boiling_point(vapour._fluid(), pressure)


def _boiling_point(fluid: str, pressure: float) -> float:
    return _look_up("T", "P", pressure, "Q", 1.0, fluid)


def _coolprop() -> Any:
    try:
        from CoolProp import CoolProp
    except ImportError:
        raise InputError(
            'a vapour needs the optional package CoolProp; run: pip install CoolProp (the "vapour" '
            'extra of freqdesign), or use type = "gas"'
        ) from None
    return CoolProp


@cache
def _fluids() -> dict[str, str]:
    """CoolProp's pure fluids by name and alias. Only these reach it, never a user's own text."""
    library = _coolprop()
    known = {"steam": "Water"}
    for fluid in library.get_global_param_string("FluidsList").split(","):
        aliases = library.get_fluid_param_string(fluid, "aliases").split(",")
        known |= {alias.strip().lower(): fluid for alias in (fluid, *aliases) if len(alias) > 1}
    return known


@one_by_one
@lru_cache(maxsize=512)
def _properties(fluid: str, pressure: float, temperature: float | None) -> _Properties:
    where: tuple[str, float] = ("Q", 1.0) if temperature is None else ("T", temperature)
    if temperature is not None and _look_up("ptriple", fluid) < pressure < _look_up("pcrit", fluid):
        boiling = _boiling_point(fluid, pressure)
        if temperature < boiling - _SATURATED:
            problem = f"the fluid is liquid below {number(boiling - 273.15, '°C')} at this pressure"
            saturated = "" if _look_up("Tcrit", fluid) < FREEZING else ", or leave it out"
            raise InputError([Fault("temperature", f"{problem}; raise it{saturated}")])
        where = ("Q", 1.0) if temperature < boiling + 0.01 else where
    return _Properties(*(_look_up(output, "P", pressure, *where, fluid) for output in "ADH"))


@one_by_one
@lru_cache(maxsize=1024)
def _look_up(*question: str | float) -> float:
    try:
        return float(_coolprop().PropsSI(*question))
    except ValueError:
        problem = "CoolProp has no vapour state here; check the pressures, and give a temperature"
        raise InputError([Fault("temperature", problem)]) from None
