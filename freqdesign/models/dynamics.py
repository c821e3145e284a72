"""Lags and dead time, as every component has them."""

from collections.abc import Iterable

from freqdesign.analysis.transfer import Transfer


def lags_and_delay(lags: Iterable[float], dead_time: float) -> Transfer:
    """``exp(−θs)/Π(τs + 1)``, with times in seconds. A lag of zero is no lag."""
    return Transfer(poles=tuple(-1 / lag for lag in lags if lag), delay=dead_time)
