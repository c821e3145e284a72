"""The actuator's dynamics."""

from collections.abc import Iterator

from pydantic import Field

from freqdesign.analysis.transfer import Transfer, second_order
from freqdesign.errors import Fault
from freqdesign.models.dynamics import lags_and_delay
from freqdesign.models.fields import Frequency, Ratio, Time, Times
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

    def resonances(self) -> dict[str, float]:
        """The natural frequency in rad/s, by name, if the response is of second order."""
        return (
            {"the actuator's resonance": self.natural_frequency} if self.natural_frequency else {}
        )

    def assumptions(self) -> tuple[str, ...]:
        if self.given("lag", "natural_frequency", "dead_time"):
            return ()
        return ("The valve is taken to move at once, as no lag was given for it.",)
