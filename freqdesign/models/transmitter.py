"""A level transmitter with no resonance of its own."""

from typing import Literal

from pydantic import Field

from freqdesign.analysis.transfer import Transfer
from freqdesign.models.dynamics import lags_and_delay
from freqdesign.models.fields import Length, Time, Times
from freqdesign.models.spec import Spec


class Transmitter(Spec):
    """A level transmitter, such as a differential-pressure cell or a radar gauge.

    >>> print(Transmitter(span="2 m", lag="3 s").transfer())
    1 / (3 s + 1)
    """

    type: Literal["transmitter"] = Field("transmitter", description="The kind of sensor")
    span: Length = Field(description="The change of level for full output", examples=["2 m"])
    lag: Times = Field((), description="The time constant (damping), or a list of them")
    dead_time: Time = Field(0.0, description="The time before the output starts to move")

    def transfer(self) -> Transfer:
        """``exp(−θs)/Π(τs + 1)``: measured level per true level."""
        return lags_and_delay(self.lag, self.dead_time)

    def assumptions(self) -> tuple[str, ...]:
        if self.given("lag", "dead_time"):
            return ()
        return ("The transmitter is taken to respond at once, as no lag was given for it.",)
