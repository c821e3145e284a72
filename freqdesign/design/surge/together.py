"""Runs of many surge loops side by side, which take hardly longer than those of one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from freqdesign.arrays import Floats
from freqdesign.design.surge.plant import SurgePlant
from freqdesign.simulation.nonlinear.arithmetic import Values
from freqdesign.simulation.nonlinear.stepper import Case, Equipment, Runs, run
from freqdesign.simulation.nonlinear.valve import OwnLags
from freqdesign.systems.transfer import Linear, Transfer

#: Time steps times cases in one run, which holds it to about 25 MB.
_MOST_SAMPLES = 1_000_000
#: So few cases are quicker one after another, in plain floats.
_FEW = 6


class Steps(NamedTuple):
    """One loop's cases, the inflow that each steps to, and how many time steps they last."""

    plant: SurgePlant
    cases: Sequence[Case]
    inflows: Floats
    length: int


def run_together(wanted: Sequence[Steps]) -> list[Runs]:
    """The runs of each, in order. Plants that differ only in capacity and lags share a run."""
    if sum(len(steps.cases) for steps in wanted) <= _FEW:
        return [*map(_run_singly, wanted)]
    groups: dict[tuple[SurgePlant, int], list[int]] = {}
    for place, steps in sorted(enumerate(wanted), key=lambda each: -each[1].length):
        groups.setdefault(_common_part(steps.plant), []).append(place)
    found: dict[int, Runs] = {}
    for (plant, _), places in groups.items():
        while places:
            longest = wanted[places[0]]
            count = max(_MOST_SAMPLES // (longest.length * len(longest.cases)), 1)
            chosen, places = places[:count], places[count:]
            found.update(zip(chosen, _run(plant, [wanted[n] for n in chosen]), strict=True))
    return [found[place] for place in range(len(wanted))]


def _plain_lags(dynamics: Linear) -> Transfer | None:
    """The dynamics, if they are only lags and dead time."""
    if not isinstance(dynamics, Transfer) or dynamics.zeros or dynamics.gain != 1:
        return None
    return dynamics if all(pole and not pole.imag for pole in dynamics.poles) else None


def _common_part(plant: SurgePlant) -> tuple[SurgePlant, int]:
    """The plant with a capacity of 1 and without its plain lags, and the number of those."""
    lags = _plain_lags(plant.dynamics)
    common = replace(
        plant,
        capacity=1.0,
        wide_open=plant.wide_open / plant.capacity,
        dynamics=Transfer() if lags else plant.dynamics,
        valve=replace(plant.valve, dynamics=Transfer()),
        flows=(0.0, 1.0),
        travel=None,
        usual_flow=None,
    )
    return common, len(lags.poles) if lags else 0


def _run_singly(steps: Steps) -> Runs:
    equipment, each = steps.plant.process(), []
    for case, inflow in zip(steps.cases, steps.inflows.tolist(), strict=True):
        moved = _after_a_reversal(equipment, float(np.sign(case.load - inflow)))
        each.append(run(moved, [case], np.full((steps.length, 1), inflow)))
    time_steps = np.concatenate([runs.time_step for runs in each])
    return Runs(time_steps, np.concatenate([runs.signals[:, :3] for runs in each], axis=2))


def _after_a_reversal(equipment: Equipment, last_moved: Values) -> Equipment:
    """The valve last moved against the step, which so meets the whole of any dead band."""
    return replace(equipment, drive=replace(equipment.drive, last_moved=last_moved))


def _run(common: SurgePlant, group: Sequence[Steps]) -> Iterator[Runs]:
    """Flows and volumes are simulated as shares of each plant's capacity."""
    owners = [steps.plant for steps in group for _ in steps.cases]
    cases = [
        case._replace(load=case.load / plant.capacity, capacity=case.capacity / plant.capacity)
        for plant, case in zip(owners, (c for steps in group for c in steps.cases), strict=True)
    ]
    inflows = np.concatenate([steps.inflows / steps.plant.capacity for steps in group])
    last_moved = np.sign([case.load for case in cases] - inflows)
    equipment = _after_a_reversal(common.process(), last_moved)
    if lags := [*filter(None, (_plain_lags(plant.dynamics) for plant in owners))]:
        equipment = replace(equipment, drive=replace(equipment.drive, own_lags=OwnLags.of(lags)))
    runs = run(equipment, cases, np.broadcast_to(inflows, (group[0].length, len(cases))))
    # Each history is read alone from here on, which is quicker if its samples lie together.
    signals, first = np.asfortranarray(runs.signals), 0
    signals[:, 1:] *= [plant.capacity for plant in owners]
    for steps in group:
        own = slice(first, first := first + len(steps.cases))
        yield Runs(runs.time_step[own], signals[: steps.length + 1, :, own])
