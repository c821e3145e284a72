"""A loop at one load, before its trim and controller are chosen."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

from freqdesign import units
from freqdesign.analysis.transfer import Transfer
from freqdesign.display import number
from freqdesign.models.dynamics import capacity_response
from freqdesign.models.fields import measured

#: Schuder's ten loads, each the middle of a tenth of the range.
TEN_LOADS = tuple((2 * step + 1) / 20 for step in range(10))

Loads = Annotated[tuple[float, ...], measured(units.PERCENT, above=0, below=2.005, many=True)]


@dataclass(frozen=True)
class LoadPoint:
    """Flows are kg/s in a pressure loop and m³/s in a level loop; the rest is SI to match."""

    load: float
    flow: float
    #: What the valve would pass wide open, at this load's pressures.
    wide_open_flow: float
    #: C and Z of the process, ``1/(C·s + Z)``.
    capacity: float
    self_regulation: float
    span: float
    #: The sensor and actuator, at unit gain.
    components: Transfer
    pressures: Mapping[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """What the point is called in a sentence."""
        return load_name(self.load)

    @property
    def fraction(self) -> float:
        """The fraction of the valve's capacity that is in use."""
        return self.flow / self.wide_open_flow

    def process(self) -> Transfer:
        """The controlled variable per net inflow."""
        return capacity_response(self.capacity, self.self_regulation)

    def hardware(self, slope: float) -> Transfer:
        """Flow per controlled variable, at a controller gain of 1."""
        return self.components * (self.wide_open_flow * slope / self.span)

    def plant(self, slope: float) -> Transfer:
        """The loop without its controller, for a trim of the given slope."""
        return self.hardware(slope) * self.process()


def load_name(load: float) -> str:
    """``45 % load``."""
    return f"{number(100 * load, '%', 6)} load"
