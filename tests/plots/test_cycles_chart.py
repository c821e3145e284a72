import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

from freqdesign import InputError, SurgeSystem
from freqdesign.plots import step_and_cycles

CASE_I = SurgeSystem(
    arrangement="proportional plus floating",
    area="100 gal/ft",
    band="30 ft",
    flow_band="200 gpm",
    reset_rate="0.15/min",
)


def drawn(systems=CASE_I, size="50 gpm", periods=("20 min",), **options):
    return step_and_cycles(systems, size, periods, system_of_units="us", figure=Figure(), **options)


def test_the_cycle_has_the_amplitudes_and_lags_of_the_papers_case_one():
    _, flows, _, levels = drawn().axes
    expected = [(flows.lines[0], 50, 0), (flows.lines[1], 12.733, 5.68)]
    for line, amplitude, lag in [*expected, (levels.lines[0], 1.724, 4.262)]:
        time, values = line.get_data()
        assert values == approx(amplitude * np.sin(np.pi * (time - lag) / 10), abs=1e-3 * amplitude)


@pytest.mark.parametrize(("valve", "sign"), [("outflow", 1), ("inflow", -1)])
def test_a_fixed_flow_integrates_the_step(valve, sign):
    system = SurgeSystem(arrangement="fixed outflow", area="100 gal/ft", valve=valve)
    figure = drawn({"_$1": system}, level_limit="5 ft")
    curve, *limits = figure.axes[2].lines
    time, level = curve.get_data()
    assert level == approx(sign * 0.5 * np.maximum(time, 0))
    assert [line.get_ydata()[0] for line in limits] == approx([-5, 5])
    disturbance, label, _ = (text.get_text() for text in figure.legends[0].get_texts())
    assert {disturbance, valve} == {"inflow", "outflow"}
    assert label.endswith(r"_\$1")


def test_a_flow_beyond_its_band_is_flagged():
    titles = [ax.get_title() for ax in drawn(size="90 gpm", periods=["20 min", "1 h"]).axes[:3]]
    assert ["beyond" in title for title in titles] == [False, False, True]


@pytest.mark.parametrize(
    "arguments",
    [
        {"periods": "20 min"},
        {"periods": []},
        {"periods": ["0 s"]},
        {"size": "5 ft"},
        {"level_limit": "-1 ft"},
        {"systems": {"a": CASE_I, "b": CASE_I.replace(valve="inflow")}},
        {"systems": CASE_I.replace(flow_loop={"lag": "5 s"})},
    ],
)
def test_refusals(arguments):
    with pytest.raises(InputError):
        drawn(**arguments)
