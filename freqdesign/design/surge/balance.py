"""Correcting a surge design by its limits, until it passes in each of several cases."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from freqdesign.design.limits import Limit, hardest_of
from freqdesign.design.surge.loop import SurgeLoop
from freqdesign.design.surge.trial import Trial, limits_with

_CORRECTIONS = 12
_LARGEST_CORRECTION = 4.0
_CLOSE = 0.99


def limits_across(cases: Sequence[Trial], loop: SurgeLoop) -> dict[str, Limit]:
    """The hardest limits by name, with `loop` in place of the first case's and the rest in step."""
    old = cases[0].loop
    if loop != old or any(each.loop.plant.limit_stops for each in cases):
        found = limits_with([(each, _in_step(each.loop, old, loop)) for each in cases])
    else:
        found = [each.limits for each in cases]
    return {each.name: each for each in hardest_of(chain.from_iterable(found))}


def keeps_margins(cases: Sequence[Trial], loop: SurgeLoop) -> bool:
    """Whether every case keeps its margins, with `loop` put in as `limits_across` does."""
    old = cases[0].loop
    return not any(each.duty.assess(_in_step(each.loop, old, loop)).unmet for each in cases)


def balanced(cases: Sequence[Trial], loop: SurgeLoop, *, resize: bool) -> SurgeLoop | None:
    """The loop, retuned and if need be enlarged until every case passes; None if that fails.

    The outflow's rate goes with the loop's speed, and the volume stored goes inversely with it.
    """
    passing = None
    for attempt in range(_CORRECTIONS):
        limits = limits_across(cases, loop)
        level, rate = (share_used(limits, name) for name in ("level_limits", "outflow_rate"))
        if all(each.met for each in limits.values()):
            if passing and loop.volume > passing.volume * _CLOSE:
                return min(loop, passing, key=lambda each: each.volume)
            if not (resize and attempt) or level * (rate or 1.0) > _CLOSE:
                return loop
            # A correction went too far, so some of the volume is taken back.
            passing, loop = loop, loop.scaled(1 / max(rate or 1.0, 0.8))
            loop = loop.enlarged(level * max(rate or 1.0, 0.8))
        elif (margin := min(each.reserve for each in limits.values() if each.is_margin)) < 1:
            slower = min(max(margin, 0.6), 0.97)
            loop = replace(loop.scaled(slower), reset_rate=loop.reset_rate * slower**3)
        elif resize:
            # Where lags or a cycle blunt a correction, the later ones go further.
            slower = max(rate, 1.0) ** (1 + attempt / 4)
            growth = max(level, level ** (1 + attempt / 4)) * slower
            loop = loop.scaled(1 / slower).enlarged(max(growth, 1.0))
        elif level * rate > 1 / _CLOSE:
            break
        else:
            further = 1.1 + attempt / 2
            loop = loop.scaled(level**further if level > rate else rate**-further)
    return passing


def share_used(limits: dict[str, Limit], name: str) -> float:
    """A limit's value over its bound; 0 if there is no such limit."""
    limit = limits.get(name)
    share = limit.value / limit.bound if limit and limit.value and limit.bound else 0.0
    return min(share, _LARGEST_CORRECTION)


def _in_step(own: SurgeLoop, old: SurgeLoop, new: SurgeLoop) -> SurgeLoop:
    # Stops would hide how far the level wants to go.
    fills = own.plant.fills if new.plant.fills == old.plant.fills else new.plant.fills
    plant = replace(own.plant, fills=fills, limit_stops=False)
    reset = new.reset_rate * (own.reset_rate / old.reset_rate if old.reset_rate else 1.0)
    volume, gain = new.volume * own.volume / old.volume, new.gain * own.gain / old.gain
    return SurgeLoop(plant, volume, gain, reset)
