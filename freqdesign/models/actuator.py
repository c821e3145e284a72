"""The actuator's dynamics, and the valve that it moves."""

from collections.abc import Iterator

from pydantic import Field

from freqdesign.analysis.transfer import Transfer, second_order
from freqdesign.errors import Fault
from freqdesign.models.dynamics import lags_and_delay
from freqdesign.models.fields import Frequency, Ratio, Time, Times, VolumeFlow
from freqdesign.models.spec import Spec


class Actuator(Spec):
    """Lags, a second-order response and dead time, in series. Any of them may be left out.

    >>> print(Actuator(lag=["2 s", "0.5 s"]).transfer())
    1 / ((2 s + 1) (0.5 s + 1))
    """

    lag: Times = Field((), description="The time constant, or a list of them")
    natural_frequency: Frequency | None = Field(
        None, description="The natural frequency of a second-order response", examples=["2 Hz"]
    )
    damping_ratio: Ratio | None = Field(
        None, description="The damping ratio of a second-order response", examples=[0.7]
    )
    dead_time: Time = Field(0.0, description="The time before the stem starts to move")

    def faults(self) -> Iterator[Fault]:
        pair = ("natural_frequency", "damping_ratio")
        if given := self.given(*pair):
            yield from self._needs(*pair, reason=f"it goes with {given[0]}")

    def transfer(self) -> Transfer:
        """``exp(−θs)/(Π(τs + 1)·((s/ωn)² + 2ζs/ωn + 1))``: lift per output, steady gain 1."""
        response = lags_and_delay(self.lag, self.dead_time)
        if self.natural_frequency and self.damping_ratio:
            return response * second_order(self.natural_frequency, self.damping_ratio)
        return response

    def assumptions(self) -> tuple[str, ...]:
        if self.given("lag", "natural_frequency", "dead_time"):
            return ()
        return ("The valve is taken to move at once, as no lag was given for it.",)


class Valve(Actuator):
    """A liquid valve. A full change of output changes the flow by ``capacity · slope``.

    >>> round(Valve(capacity="300 gpm", lag="0.2 s").capacity, 6)  # m³/s
    0.018927
    """

    capacity: VolumeFlow = Field(
        description="The flow with the valve wide open, as installed", examples=["300 gpm"]
    )
    slope: Ratio = Field(
        1.0, description="The installed slope: percent of flow per percent of lift"
    )

    def assumptions(self) -> tuple[str, ...]:
        linear = "The valve is taken to be linear as installed (slope 1)."
        return super().assumptions() + (() if self.given("slope") else (linear,))
