"""Work on many variants at once gives what each would give alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freqdesign as fd
from freqdesign.analysis.allowable import allowable_gains, common_gain
from freqdesign.analysis.margins import margins_of_each
from freqdesign.design.surge.loop import step_responses
from freqdesign.simulation.nonlinear.stepper import run
from freqdesign.studies.tolerances.worst_case import _latin_hypercube, _sample


def test_the_lattice_leaves_no_wider_a_gap_than_500_random_points():
    inside = np.linspace(0.05, 0.95, 46)
    places = np.stack(np.meshgrid(inside, inside), -1).reshape(-1, 1, 2)
    lattice, random = (
        np.linalg.norm(places - draw(np.random.default_rng(0), 500, 2), axis=2).min(axis=1).max()
        for draw in (_sample, _latin_hypercube)
    )
    assert lattice <= random


def test_surge_loops_with_other_lags_and_capacities_run_as_they_do_alone():
    def loop(valve):
        return (
            fd.SurgeStudy(
                inflow={"maximum": "180 gpm", "minimum": "40 gpm", "largest_step": "50 gpm"},
                vessel={"volume": "500 gal"},
                controller={"gain": 0.5, "reset_time": "6 min"},
                valve=valve,
            )
            .nominal_check()
            .trial.loop
        )

    valves = [
        {"lag": "5 s"},
        {"lag": "40 s", "dead_time": "9 s", "capacity": "250 gpm"},
        {"lag": ["9 s", "3 s"], "scale": "square root"},
    ]
    loops, step = [*map(loop, valves)], 0.003
    for each, found in zip(loops, step_responses([(one, step) for one in loops]), strict=True):
        plan = each._planned(step)
        alone = run(each.plant.process(), plan.cases, np.tile(plan.inflows, (plan.length, 1)))
        for case, response in enumerate(found.values()):
            assert response.fill == pytest.approx(alone.state[:, case], abs=1e-9)
            assert response.outflow == pytest.approx(alone.flow[:, case], abs=1e-11)


@pytest.mark.parametrize(
    "limits", [{"mp": 1.3}, {"phase_margin": 45, "ms": 1.7}, {"delay_margin": 2}]
)
def test_allowable_gains_of_a_batch_are_those_of_each_loop(limits):
    draws, requirement = np.random.default_rng(0).uniform(0.2, 3, (20, 3)), fd.Requirement(**limits)
    loops = [
        fd.transfer([10 * a, 1], [50, 0, 0], delay=b) * fd.second_order(c, 0.05)
        for a, b, c in draws.tolist()
    ]
    for loop, found in zip(loops, allowable_gains(loops, requirement), strict=True):
        alone = fd.allowable_gain(loop, requirement)
        assert np.ravel(found.intervals) == pytest.approx(np.ravel(alone.intervals), rel=1e-7)


def test_the_gain_of_a_family_is_that_of_all_its_loops_and_names_the_same_one():
    study = fd.example("level-drum").changed({"valve.lag": "6 s ± 30 %"})
    family = study.check()._variants
    loops = [loop for duty in family.duties for loop in duty.loops().values()]
    (found,), (wanted,) = family.margin_gains.edges, common_gain(loops, study.requirement).edges
    for edge, other in zip(found, wanted, strict=True):
        assert edge.gain == pytest.approx(other.gain, rel=1e-8)
        alone = fd.allowable_gain(loops[edge.loop], study.requirement).intervals
        assert min(abs(np.ravel(alone) / edge.gain - 1)) < 1e-7


def test_the_whole_margins_of_a_batch_are_those_of_each_loop():
    draws = np.random.default_rng(1).uniform(0.2, 3, (12, 3)).tolist()
    loops = [
        fd.transfer([a], [4, 0], delay=b * (b > 1)) * fd.second_order(c, 0.1) for a, b, c in draws
    ]
    for loop, found in zip(loops, margins_of_each(loops), strict=True):
        alone = fd.margins(loop)
        assert (found.stable, found.ms) == pytest.approx((alone.stable, alone.ms))
        assert [each.frequency for each in found.gain_crossovers] == pytest.approx(
            [each.frequency for each in alone.gain_crossovers]
        )


def test_a_sticking_surge_valve_runs_alike_among_few_cases_and_among_many():
    changes = {"vessel.volume": "500 gal", "controller.gain": 0.5, "valve.dead_band": "3 %"}
    loop = fd.example("surge").changed(changes).nominal_check().trial.loop
    (few,), (many, *_) = (step_responses([(loop, 0.003)] * count) for count in (1, 3))
    for name, response in few.items():
        assert response.fill == pytest.approx(many[name].fill, abs=1e-9)


@settings(max_examples=12, deadline=None)
@given(st.floats(0.05, 2), st.floats(0.1, 0.9), st.floats(5, 25))
def test_a_band_that_is_advised_without_a_second_search_passes_one(lag, spread, band):
    """The cage's worst lag lies inside its range, and moves with the gain."""
    study = fd.example("level").changed(
        {"valve.lag": f"{lag} s ± {100 * spread} %", "controller.band": f"{band} %"}
        | {"sensor.damping_ratio": "0.055 ± 30 %"}
    )
    assert study.changed(study.check().recommended).check().passed
