"""The dynamics that components share."""

from abc import abstractmethod
from collections.abc import Iterable

from freqdesign.schema.spec import Spec
from freqdesign.systems.transfer import Transfer, integrator


class Block(Spec):
    """A model with a response of its own. It serves as a system, and ``*`` joins it in series."""

    @abstractmethod
    def transfer(self) -> Transfer:
        """Its output per input."""

    def __mul__(self, other: "Transfer | Block | float") -> Transfer:
        return self.transfer() * other

    __rmul__ = __mul__


def lags_and_delay(lags: Iterable[float], dead_time: float) -> Transfer:
    """``exp(−θs)/Π(τs + 1)``, with times in seconds. A lag of zero is no lag."""
    return Transfer(poles=tuple(-1 / lag for lag in lags if lag), delay=dead_time)


def reset_action(repeats: float) -> Transfer:
    """``1 + repeats/s``: a PI controller of gain 1, with repeats per second."""
    return Transfer(repeats, zeros=(-repeats,), poles=(0j,)) if repeats else Transfer()


def capacity_response(capacity: float, self_regulation: float) -> Transfer:
    """``1/(C·s + Z)``: a level or a pressure per net inflow. Either of C and Z may be zero."""
    if self_regulation == 0:
        return integrator(1 / capacity)
    lag = capacity / self_regulation
    return Transfer(1 / self_regulation, (), (-1 / lag,) if lag else ())
