"""How a level's own head corrects the flows through its vessel."""

import math
from typing import Any

from freqdesign.lockstep import as_float
from freqdesign.models.operating_point import Loads
from freqdesign.schema.arguments import finite
from freqdesign.schema.fields import Length, VolumeFlow
from freqdesign.schema.keys import Listed, Measured, described
from freqdesign.schema.spec import Spec

_SEPARATION = 10


def self_regulation_factor(flow: Any, outlet_head: Any, inlet_head: Any = None) -> Any:
    """``Z = Q/(2·outlet_head) + Q/(2·inlet_head)``: Schuder's eq. 3, for numbers or symbols.

    Each head is that across a restriction; a free inflow has no inlet term. m³/s and m give m²/s.

    >>> self_regulation_factor(1.0, 2.0), self_regulation_factor(1.0, 2.0, 4.0)
    (0.25, 0.375)
    """
    outlet = flow / (2 * outlet_head)
    return outlet if inlet_head is None else outlet + flow / (2 * inlet_head)


def negligible(capacity: float, factor: float, slowest_lag: float) -> bool:
    """Whether ``C/Z > 10·Tm`` (Schuder's eq. 4), so that the process acts as an integrator."""
    return not factor or capacity / factor > _SEPARATION * slowest_lag


class SelfRegulation(Spec):
    """The steady flow through a vessel, and the heads of liquid that drive it.

    With no heads the vessel is pumped: its level does not move the flows, and so integrates.

    References
    ----------
    C. B. Schuder, *The Dynamics of Level and Pressure Control*, part I, eqs. 3 and 4.

    Examples
    --------
    >>> SelfRegulation(flow="0.02 m^3/s", outlet_head="5 m").factor
    0.002
    """

    flow: Measured[VolumeFlow] = described("The steady flow through the vessel", example="200 gpm")
    outlet_head: Measured[Length | None] = described(
        "The head of liquid across the outlet's valve and line; left out if it is pumped",
        default=None,
        example="10 ft",
    )
    inlet_head: Measured[Length | None] = described(
        "The head across the inlet restriction; left out for a free inflow", default=None
    )
    loads: Listed[Loads] = described(
        "Loads to check, as shares of the flow, at the same heads", default=()
    )

    @property
    def factor(self) -> float:
        """Z, the change of net outflow per change of level, in m²/s."""
        outlet_head = self.outlet_head or math.inf
        return as_float(self_regulation_factor(self.flow, outlet_head, self.inlet_head))

    def assumptions(self) -> tuple[str, ...]:
        if self.outlet_head:
            return ()
        return ("With no outlet_head, the level is taken not to move the outflow, as if pumped.",)

    def negligible(self, area: float, slowest_lag: float) -> bool:
        """Whether ``C/Z > 10·Tm`` (Schuder's eq. 4), so that the level acts as an integrator.

        C is the surface `area` in m². Tm, `slowest_lag`, is the largest other time constant, in s.
        """
        return negligible(finite(area, "area"), self.factor, finite(slowest_lag, "slowest_lag"))
