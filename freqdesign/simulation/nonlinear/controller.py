"""A PID controller in motion, with a saturating output, anti-windup and scans."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from freqdesign.simulation.nonlinear.arithmetic import Arithmetic, Values, plain
from freqdesign.simulation.nonlinear.linear_stages import stages_of
from freqdesign.systems.transfer import Transfer

#: A scan of fewer time steps than this is left as dead time of half its length.
STEPS_TO_A_SCAN = 4


class _Terms(NamedTuple):
    """``(proportional + integral/s + derivative·s/(filter_time·s + 1)) · lags``."""

    proportional: float
    integral: float
    derivative: float
    filter_time: float
    lags: Transfer


@lru_cache(maxsize=64)
def _terms_of(controller: Transfer) -> _Terms:
    poles = sorted((pole for pole in controller.poles if pole), key=abs)
    filtered = poles and len(controller.zeros) > controller.integrators
    filter_time = -1 / poles.pop().real if filtered else 0.0
    rising = [*replace(controller, poles=()).coefficients()[0][::-1].tolist(), 0.0, 0.0]
    integral, first, second, *_ = rising if controller.integrators else [0.0, *rising]
    proportional = first - integral * filter_time
    lags = Transfer(poles=tuple(poles), delay=controller.delay)
    return _Terms(proportional, integral, second - proportional * filter_time, filter_time, lags)


class Feedback:
    """Starts at rest with an `error` and an `output`. Cases may differ in their gains alone.

    The integral follows a saturated output, as in a velocity algorithm, so it cannot wind up.
    """

    def __init__(
        self,
        controllers: Sequence[Transfer],
        scan_time: float,
        rest: tuple[Values, Values],
        time_step: Values,
        numbers: Arithmetic,
    ) -> None:
        terms, self.numbers = [*map(_terms_of, controllers)], numbers
        self.error, self.output = rest
        self.shut, self.open = (numbers.gather([end] * len(terms)) for end in (0.0, 1.0))
        lags, self.scan, self.waited = terms[0].lags, round(scan_time / np.max(time_step)), 0
        if self.scan < STEPS_TO_A_SCAN:
            self.scan = 1
        else:
            lags = replace(lags, delay=max(lags.delay - scan_time / 2, 0.0))
        self.lags = [stage.move for stage in stages_of(lags, time_step, self.error)]
        interval, filter_time = time_step * self.scan, terms[0].filter_time
        self.proportional = numbers.gather([each.proportional for each in terms])
        self.half_step = numbers.gather([each.integral for each in terms]) * interval / 2
        self.decay = plain(np.exp(-interval / filter_time)) if filter_time else 0.0
        self.per_change = (
            numbers.gather([each.derivative for each in terms]) * (1 - self.decay) / interval
        )
        self.integrates, self.anticipates = self.half_step != 0, bool(np.any(self.per_change))
        self.all_integrate = bool(np.all(self.integrates))
        self.bias, self.rate = self.output - self.proportional * self.error, 0.0

    def move(self, error: Values, blocked: float = 0.0) -> Values:
        """The output. The integral stays if it would move the way that is `blocked`, 1 or −1."""
        for move in self.lags:
            error = move(error)
        if self.scan > 1:
            self.waited = (self.waited + 1) % self.scan
            if self.waited:
                return self.output
        least, most, where, _, _ = self.numbers
        action, gained = self.proportional * error, self.half_step * (error + self.error)
        if blocked:
            gained = gained * (gained * blocked < 0)
        wanted = action + self.bias + gained
        output = least(most(wanted, self.shut), self.open)
        rest = output - action
        self.bias = rest if self.all_integrate else where(self.integrates, rest, self.bias)
        if self.anticipates:
            self.rate = self.decay * self.rate + self.per_change * (error - self.error)
            output = least(most(wanted + self.rate, self.shut), self.open)
        # Samples are joined by lines, so the mean puts a scan's jump on time.
        sent = output if self.scan == 1 else (output + self.output) / 2
        self.error, self.output = error, output
        return sent

    def track(self, cases: Values, output: Values) -> None:
        """Make the integral give this output, in the `cases` that are flagged."""
        wanted = output - self.proportional * self.error
        self.bias = self.numbers.where(cases & self.integrates, wanted, self.bias)
