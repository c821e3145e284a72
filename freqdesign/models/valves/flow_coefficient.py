"""Flow through a valve of known Kv, by IEC 60534-2-1 as `fluids` has it.

The flow is turbulent and the valve is the size of its pipe, so Kv is proportional to flow.
"""

from freqdesign.lockstep import one_by_one

GAS_CONSTANT = 8.314462618  # J/(mol·K)
#: The density to which Cv and Kv refer: water at 15 °C, in kg/m³.
WATER_DENSITY = 999.1032907570233
#: In Pa.
WATER_CRITICAL_PRESSURE = 22.064e6

_NORMAL_MOLAR_VOLUME = GAS_CONSTANT * 273.15 / 101325
_ANY_MOLAR_MASS = 0.029
_ANY_VISCOSITY = 1e-3


@one_by_one
def kv_of(cv: float) -> float:
    """Kv, in m³/h at 1 bar, from Cv, in US gpm at 1 psi."""
    from fluids.fittings import Cv_to_Kv

    return float(Cv_to_Kv(cv))


@one_by_one
def liquid_flow(kv: float, pressure_drop: float, density: float) -> float:
    """m³/s of a liquid that neither flashes nor chokes, from Pa and kg/m³.

    >>> round(liquid_flow(10, 1e5, WATER_DENSITY) * 3600, 6)
    10.0
    """
    from fluids.control_valve import size_control_valve_l

    per_flow = size_control_valve_l(
        rho=density, Psat=0.0, Pc=1.0, mu=_ANY_VISCOSITY, P1=2 * pressure_drop, P2=pressure_drop,
        Q=1.0, allow_choked=False,
    )  # fmt: skip
    return kv / float(per_flow)


@one_by_one
def choked_drop(inlet: float, vapour_pressure: float, critical_pressure: float, fl: float) -> float:
    """``F_L²·(inlet − F_F·vapour_pressure)``: the drop past which a liquid's flow stops rising.

    Pressures are absolute, in Pa. `liquid_flow` at the lesser of this and the real drop is the
    flow, whether the liquid cavitates or flashes.

    >>> round(choked_drop(680e3, 70.1e3, 22120e3, 0.6) / 1e3)
    221
    """
    from fluids.control_valve import FF_critical_pressure_ratio_l

    factor = float(FF_critical_pressure_ratio_l(Psat=vapour_pressure, Pc=critical_pressure))
    return fl**2 * (inlet - factor * vapour_pressure)


@one_by_one
def gas_flow(
    kv: float, inlet: float, outlet: float, density: float, exponent: float, xt: float
) -> float:
    """kg/s of gas, from absolute pressures, the inlet density and the isentropic exponent."""
    from fluids.control_valve import size_control_valve_g

    # The standard's mass flow depends on molar mass and temperature only through the density.
    temperature = inlet * _ANY_MOLAR_MASS / (density * GAS_CONSTANT)
    per_flow = size_control_valve_g(
        T=temperature, MW=1000 * _ANY_MOLAR_MASS, mu=_ANY_VISCOSITY, gamma=exponent, Z=1.0,
        P1=inlet, P2=outlet, Q=_NORMAL_MOLAR_VOLUME / _ANY_MOLAR_MASS, xT=xt,
    )  # fmt: skip
    return kv / float(per_flow)
