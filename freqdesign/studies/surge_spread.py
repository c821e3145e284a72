"""The search over the tolerances of a surge study. Each case is a simulation, so there are few."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from freqdesign import units
from freqdesign.analysis.batch import Floats
from freqdesign.analysis.transfer import Transfer
from freqdesign.design.wording import limit, sentence
from freqdesign.design.worst_case import Effort, explore
from freqdesign.progress import tracked
from freqdesign.studies.spread import Spread, Variants, influence

if TYPE_CHECKING:
    from freqdesign.studies.surge import SurgeStudy
    from freqdesign.studies.surge_check import SurgeCheck

_EFFORT = Effort(sample=40, corners=16, line=3, rounds=2)


def across_tolerances(nominal: "SurgeCheck") -> "SurgeCheck":
    """Add the search to a check. What was left out is solved for again, for the worst case."""
    study, check = nominal.study, nominal
    solved = study.controller.proportional_gain is None
    spread, point = _search(_pinned(study, check))
    for _ in range(2 if solved else 0):
        if spread.worst.passed:
            break
        check = Variants.of(study).at(point).check()
        spread, point = _search(_pinned(study, check))
    found = _pinned(study, check).nominal_check()
    loop = found.trial.loop
    if spread.worst.passed:
        volume = limit(loop.volume, units.VOLUME, study.units, up=True)
        advice = sentence(f"it passes throughout with {volume}, {found.settings_text()}")
    else:
        advice = f"In the worst case: {spread.worst.advice()}"
    spread = replace(spread, advice=advice)
    return replace(found, passed=found.passed and spread.worst.passed, spread=spread)


def _pinned(study: "SurgeStudy", solved: "SurgeCheck") -> "SurgeStudy":
    """The study with the settings, and the volume if it has none, that were solved for."""
    if study.controller.proportional_gain:
        return study
    loop = solved.trial.loop
    controller = study.controller.replace(gain=loop.gain, reset_rate=loop.reset_rate)
    vessel = (
        study.vessel if study.vessel.working_volume else study.vessel.replace(volume=loop.volume)
    )
    # The settings are in percent of the valve's capacity, which must not move with the inflow.
    valve = (
        study.valve if study.valve.capacity else study.valve.replace(capacity=loop.plant.capacity)
    )
    most = getattr(study.inflow.maximum, "high", 0.0)
    if not study.valve.capacity and most > loop.plant.capacity:
        valve = valve.replace(capacity=most)
        controller = controller.replace(gain=loop.gain * loop.plant.capacity / most)
    return study.replace(controller=controller, vessel=vessel, valve=valve)


def _search(study: "SurgeStudy") -> tuple[Spread, Floats]:
    variants = Variants.of(study)
    family: list[Transfer] = []

    def scores(points: Floats) -> Floats:
        trials = [
            variants.at(each).check().trial for each in tracked(points, len(points), "Tolerances")
        ]
        family.extend(loop for trial in trials for loop in trial.assessment.loops.values())
        return np.array([[trial.reserve] for trial in trials])

    found = explore(scores, len(variants.tolerances), _EFFORT)
    point = found.lowest(0)
    spread = Spread(
        variants.tolerances,
        variants.values(point),
        variants.at(point).check(),
        float((found.scores[: found.sample_size, 0] >= 1).mean()),
        found.sample_size,
        influence(found.lines[:, :, 0]),
        "",
        {},
        tuple(family),
    )
    return spread, point
