"""The limit cycle that valve friction keeps up: simulated, and explained by describing function."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from freqdesign import units
from freqdesign.analysis.friction import Friction, HarmonicBalance
from freqdesign.arrays import Floats
from freqdesign.design.load_step import json_suffix
from freqdesign.design.real_plant.loop import RUNAWAY, RealLoop, radians_for
from freqdesign.formatting import duration, number, with_unit
from freqdesign.results import Physical, Table
from freqdesign.simulation.nonlinear.stepper import Runs

#: Upsets that may start a cycle, in dead bands.
_SMALL, _LARGE = 0.1, 1.7
_FIRST_STEPS, _MOST_STEPS, _MOST_CYCLES = 1000, 130_000, 24
#: Two cycles in a row are the same to this share.
_REPEATED = 0.004
_CLEARLY, _STEADY = 1.01, 1.05
#: So many cycles in a row, each higher or each lower than the last, ride on a drift.
_DRIFTING = 6


class Swing(NamedTuple):
    """A standing cycle. Amplitudes are half of peak to peak, as shares of span or travel."""

    variable: float
    period: float
    output: float
    position: float
    #: The upset that starts it, as a share of travel.
    upset: float = 0.0


#: Takes an upset, in shares of the valve's travel, and gives the histories so many steps further.
Continuing = Callable[[float], Callable[[int], Runs]]


def standing_swing(start: Continuing, friction: Friction) -> Swing | None:
    """The cycle that an upset leaves; None if the loop comes to rest after each.

    After a large one alone, a well-damped loop may creep to rest at the edge of its dead band. Half
    a slip jump leaves the stem jumping evenly about the place that the load needs.
    """
    found = None
    for upset in (
        friction.stick_slip / 2 or _SMALL * friction.dead_band,
        _LARGE * friction.dead_band,
    ):
        swing = _followed(start(upset), friction)
        if swing and (found is None or swing.variable > _CLEARLY * found.variable):
            found = swing._replace(upset=upset)
        if found and not friction.stick_slip:
            break  # with dead band alone, every upset ends in the same cycle
    return found


def swing_of(loop: RealLoop, finer: float = 1.0) -> Swing | None:
    """The standing cycle of a loop whose valve has friction."""
    friction = loop.steady.equipment.drive.friction
    assert friction is not None
    step = loop.time_step(radians_for(friction) / finer)

    def start(upset: float) -> Callable[[int], Runs]:
        stepper, load = loop.stepper(step), loop.steady.load + loop.upset(upset)
        return lambda steps: stepper.advance(np.full((steps, 1), load))

    return standing_swing(start, friction)


def _followed(advance: Callable[[int], Runs], friction: Friction) -> Swing | None:
    """Go on until the cycle repeats, dies away, or has been followed for long enough."""
    runs = advance(_FIRST_STEPS)
    while np.abs(runs.variable).max() < RUNAWAY:
        position = runs.position[:, 0]
        reversals, length = _reversals(position, friction.dead_band), len(position)
        turns = reversals[::-2][::-1]
        swings = [_swing(runs, *ends) for ends in pairwise(turns[-4:])]
        # A quick cycle in an inner loop may ride on the outer loop's slow return.
        _, earlier, later = (float(np.ptp(x)) / 2 for x in np.array_split(runs.variable, 3))
        if len(swings) > 2 and _repeats(*swings[-2:]) and later < _STEADY * swings[-1].variable:
            return swings[-1]
        strokes = [float(np.ptp(position[first:last])) for first, last in pairwise(reversals)]
        long_enough = length > _MOST_STEPS or (
            len(turns) > _MOST_CYCLES and earlier < _STEADY * later
        )
        if _at_rest(runs, friction) or _dying(strokes, long_enough=long_enough):
            return None
        if long_enough:  # it does not repeat exactly, so several cycles are taken together
            late = turns[-max(2, int((turns > 2 * length // 3).sum())) :]
            going = len(late) > 1 and late[-1] > length // 3
            return _over_several(runs, late) if going else None
        runs = advance(length // 2)
    return Swing(RUNAWAY, math.inf, 0.5, 0.5)


def _reversals(position: Floats, dead_band: float) -> Any:
    """The samples at which the valve has begun to come back, by more than a ripple."""
    ripple = max(1e-6 * dead_band, 0.1 * float(np.ptp(position[len(position) // 2 :])))
    change = np.diff(position)
    moving = np.flatnonzero(change)
    if not moving.size:
        return moving
    extremes = [*moving[1:][np.diff(change[moving] > 0)].tolist(), len(position) - 1]
    turns, furthest, way = [], 0, 0.0
    for place in extremes:
        moved = position[place] - position[furthest]
        if moved * way > 0:
            furthest = place
        elif abs(moved) > ripple:
            passed = np.abs(position[furthest : place + 1] - position[furthest]) > ripple
            turns.append(furthest + int(passed.argmax()))
            furthest, way = place, moved
    return np.array(turns, dtype=int)


def _swing(runs: Runs, first: int, last: int, cycles: int = 1) -> Swing:
    variable, output, position = (
        float(np.ptp(each[first : last + 1])) / 2
        for each in (runs.variable, runs.output, runs.position)
    )
    return Swing(variable, float((last - first) * runs.time_step[0] / cycles), output, position)


def _over_several(runs: Runs, turns: Any) -> Swing:
    """The cycles between these samples, taken together. A slow drift under them is no cycle."""
    whole = _swing(runs, turns[0], turns[-1], len(turns) - 1)
    means = [runs.variable[first:last].mean() for first, last in pairwise(turns)]
    if len(means) < _DRIFTING or len({*np.sign(np.diff(means))}) > 1:
        return whole

    def about_the_drift(history: Floats) -> float:
        cycles = (history[first : last + 1, 0] for first, last in pairwise(turns))
        return max(float(np.ptp(x - np.linspace(x[0], x[-1], len(x)))) / 2 for x in cycles)

    variable, output = map(about_the_drift, (runs.variable, runs.output))
    return whole._replace(variable=variable, output=output)


def _repeats(one: Swing, other: Swing) -> bool:
    return all(
        math.isclose(a, b, rel_tol=_REPEATED) for a, b in zip(one[:2], other[:2], strict=True)
    )


def _at_rest(runs: Runs, friction: Friction) -> bool:
    """Whether the signal to the valve has all but stopped, so that it will never break free."""
    signal = runs.signal[:, 0]
    third = len(signal) // 3
    earlier, later = np.ptp(signal[third : 2 * third]), np.ptp(signal[2 * third :])
    return bool(later < 1e-4 * friction.dead_band and later <= earlier / 4 + 1e-12)


def _dying(strokes: list[float], *, long_enough: bool) -> bool:
    """Whether each of the valve's last strokes is shorter, and little is left of the longest."""
    last = strokes[-4:]
    shrinking = len(last) > 1 and all(after < 0.9 * before for before, after in pairwise(last))
    return shrinking and (long_enough or (len(last) > 2 and last[-1] < 0.02 * max(strokes)))


@dataclass(frozen=True)
class LimitCycle(Physical):
    """An oscillation that valve friction (stiction or backlash) keeps up for ever.

    Amplitudes are half of peak to peak.

    Attributes
    ----------
    amplitude : Quantity
        Of the level or pressure; in a generic study, a share of span.
    period : Quantity
        The time of one whole cycle.
    output_amplitude, valve_amplitude : float
        Of the controller's output and of the valve's position, as shares of their ranges.
    predicted : HarmonicBalance or None
        Where the describing function puts it: the `amplitude` of the signal to the valve, and the
        `frequency` in rad/s. None if it finds no cycle. The other figures are simulated.
    where : str
        The operating point at which it is largest, if there are several.
    """

    amplitude: units.Quantity
    period: units.Quantity
    output_amplitude: float
    valve_amplitude: float
    predicted: HarmonicBalance | None
    where: str
    _dimension: units.Dimension

    @classmethod
    def of(
        cls,
        swing: Swing,
        span: float,
        dimension: units.Dimension,
        predicted: HarmonicBalance | None,
        where: str = "",
    ) -> "LimitCycle":
        """From a `swing` of a variable with this `span` and `dimension`."""
        size = units.quantity(swing.variable * span, dimension)
        period = units.quantity(swing.period, units.TIME)
        return cls(size, period, swing.output, swing.position, predicted, where, dimension)

    def text(self, system: units.UnitSystem) -> str:
        """Its size and period in words, in the `system` of units "si" or "us"."""
        size = with_unit(self.amplitude.magnitude, self._dimension, system, 3)
        at = f", at {self.where}" if self.where else ""
        return f"±{size} with a period of {duration(self.period.magnitude)}{at}"

    def tables(self, system: units.UnitSystem = "si") -> tuple[Table, ...]:
        found, explained = self.predicted, "−1/N misses the loop; the waves are far from sines"
        if found:
            signal, period = _percent(found.amplitude), duration(math.tau / found.frequency)
            explained = f"−1/N meets the loop at a signal of {signal} and a period of {period}"
        rows = (
            ("simulated", self.text(system)),
            ("controller output", _percent(self.output_amplitude)),
            ("valve position", _percent(self.valve_amplitude)),
            ("describing function", explained),
        )
        return (Table("Limit cycle", rows),)

    def figures(self) -> dict[str, Any]:
        """For JSON: in m for a level, Pa for a pressure, and else a share of the span."""
        amplitude = f"amplitude{json_suffix(self._dimension)}"
        return {amplitude: self.amplitude.magnitude, "period_s": self.period.magnitude}


def _percent(share: float) -> str:
    return f"±{number(100 * share, '%', 3)}"
