"""The hardware of averaging control: the inflow, the vessel with its limits, and the outflow."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, StrictBool

from freqdesign import units
from freqdesign.errors import Fault
from freqdesign.models.actuator import Actuator
from freqdesign.models.fields import Length, PositiveTime, Volume, VolumeFlow, measured
from freqdesign.models.spec import Spec
from freqdesign.models.vessel import Vessel

_ROUNDING = 1 + 1e-9
_SHAPE_ROWS = 65


class Inflow(Spec):
    """The flow that is to be smoothed."""

    maximum: VolumeFlow | None = Field(
        None, description="The greatest inflow; a record's own if left out", examples=["180 gpm"]
    )
    minimum: Annotated[float, measured(units.VOLUME_FLOW, at_least=0)] = Field(
        0.0, description="The least inflow"
    )
    largest_step: VolumeFlow | None = Field(
        None, description="The largest sudden change that is normal", examples=["50 gpm"]
    )
    amplitude: VolumeFlow | None = Field(
        None, description="The swing to each side, if the inflow cycles", examples=["20 gpm"]
    )
    period: PositiveTime | None = Field(
        None, description="The time of a whole cycle", examples=["20 min"]
    )

    def faults(self) -> Iterator[Fault]:
        if given := self.given("amplitude", "period"):
            yield from self._needs("amplitude", "period", reason=f"it goes with {given[0]}")
        if self.maximum is None:
            return
        room = (self.maximum - self.minimum) * _ROUNDING
        wide = (
            "the range from the minimum to the maximum flow" if self.minimum else "the maximum flow"
        )
        if room <= 0:
            yield Fault("minimum", "must be below maximum; are they swapped?")
        elif (self.largest_step or 0) > room:
            yield Fault("largest_step", f"is larger than {wide}; make it smaller, or raise maximum")
        elif 2 * (self.amplitude or 0) > room:
            yield Fault("amplitude", f"swings over more than {wide}; it is half the whole swing")


class SurgeVessel(Vessel):
    """A vessel whose level may wander between `lowest_level` and `highest_level`."""

    volume: Volume | None = Field(
        None, description="The volume between the level limits, instead of a shape and size"
    )
    limit_stops: StrictBool = Field(
        False, description="Whether the controller matches outflow to inflow at a limit"
    )

    def faults(self) -> Iterator[Fault]:
        if self.given("volume"):
            reason = "volume takes the place of the shape and size"
            yield from self._refuses("diameter", "length", "height", "area", reason=reason)
        yield from super().faults()
        if not self.constant_area and not self.sized:
            yield Fault(
                "shape", "needs its size; or leave the shape out, and give or solve for volume"
            )
        elif self.sized and self.constant_area and not self.given("lowest_level", "highest_level"):
            yield from self._needs("lowest_level", "highest_level", reason="they are the limits")
        if self.highest_level and self.lowest_level == self.highest_level:
            yield Fault("highest_level", "equals lowest_level, which leaves no room for a surge")

    @property
    def travel(self) -> float | None:
        """The height between the limits, in m, if they were given."""
        return self.highest_level and self.highest_level - (self.lowest_level or 0.0)

    @property
    def working_volume(self) -> float | None:
        """The volume between the limits, in m³; None if it is to be solved for."""
        if not self.sized:
            return self.volume
        lowest, highest = self._range()
        return self.volume_at(highest) - self.volume_at(lowest)

    def fills(self) -> tuple[float, ...]:
        """The share of the working volume that is held at evenly spaced levels, limit to limit."""
        if self.constant_area:
            return 0.0, 1.0
        held = np.array(
            [self.volume_at(level) for level in np.linspace(*self._range(), _SHAPE_ROWS)]
        )
        return tuple(((held - held[0]) / (held[-1] - held[0])).tolist())


class SurgeSensor(Spec):
    """The level measurement of a surge vessel."""

    span: Length | None = Field(
        None, description="The change of level for full output; the limits' if left out"
    )


class Outflow(Actuator):
    """The valve, or the inner flow loop whose set point the level controller moves."""

    capacity: VolumeFlow | None = Field(
        None, description="The flow at full output; the maximum inflow if left out"
    )
    scale: Literal["linear", "square root"] = Field(
        "linear", description="Square root, if the output sets a flow meter's differential"
    )
