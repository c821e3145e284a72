"""Whatever figure the advice prints is typed into the study as printed, and must pass."""

import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import freqdesign as fd

FIGURE = r"[\d.]+(?:e[-+]\d+)?(?: (?:%|m²|m³|ft²|ft³|m|ft)(?![a-z/]))?"
KEYS = {
    "band": "controller.band",
    "gain": "controller.gain",
    "vessel diameter": "vessel.diameter",
    "surface area": "vessel.area",
    "volume": "process.volume",
}


def figures(low, high, unit=""):
    return st.floats(0, 1).map(lambda share: f"{low * (high / low) ** share:.3g} {unit}".strip())


def maybe(strategy):
    return st.none() | strategy


def table(**strategies):
    return st.fixed_dictionaries(strategies)


MARGINS = st.sampled_from([{"mp": 1.3}, {"ms": 1.6}, {"phase_margin": 45, "gain_margin": 2}])
CONTROLLER = st.one_of(
    table(
        band=maybe(figures(3, 300, "%")),
        reset_time=maybe(figures(10, 2000, "s")),
        scan_time=maybe(figures(0.2, 3, "s")),
    ),
    table(
        gain=figures(0.3, 30),
        integral_time=figures(20, 900, "s"),
        derivative_time=maybe(figures(0.5, 5, "s")),
    ),
    table(form=st.just("parallel"), gain=figures(0.3, 30), integral_gain=figures(0.001, 0.1, "/s")),
)
DRUM = {"shape": "horizontal", "diameter": "2 m", "lowest_level": "0.4 m", "highest_level": "1.4 m"}
LEVEL = table(
    kind=st.just("level"),
    vessel=maybe(
        table(diameter=figures(0.3, 4, "m"))
        | table(area=figures(1, 90, "ft2"))
        | figures(1, 8, "m").map(lambda length: DRUM | {"length": length})
    ),
    process=table(
        flow=figures(20, 120, "m3/h"),
        outlet_head=figures(2, 50, "m"),
        loads=maybe(st.just(["30 %", "100 %"])),
    ),
    sensor=table(type=st.just("transmitter"), span=figures(1, 3, "m"), lag=figures(0.5, 5, "s")),
    valve=table(
        capacity=figures(70, 300, "m3/h"),
        lag=figures(1, 10, "s"),
        dead_time=maybe(figures(0.2, 3, "s")),
        trim=st.sampled_from(["linear", "equal percentage"]),
    ),
    load_step=maybe(figures(2, 40, "m3/h")),
    controller=CONTROLLER,
    require=st.builds(
        dict.__or__,
        MARGINS,
        table(deviation=maybe(figures(30, 400, "mm")), hold_up=maybe(figures(1, 10, "min"))),
    ),
)
PRESSURE = table(
    kind=st.just("pressure"),
    fluid=st.just({"type": "gas", "molar_mass": "29 g/mol", "temperature": "20 C"}),
    process=table(
        service=st.sampled_from(["reducing", "back-pressure"]),
        volume=maybe(figures(0.05, 10, "m3")),
        full_load=figures(0.3, 2, "kg/s"),
        loads=st.just(["20 %", "90 %"]),
        pressure=st.just("8 bara"),
        supply_pressure=figures(10, 30, "bara"),
        downstream_pressure=figures(1, 6, "bara"),
    ),
    sensor=table(span=st.just("10 bar"), lag=figures(0.1, 1, "s")),
    valve=table(kv=figures(15, 120), lag=figures(0.5, 4, "s"), dead_time=figures(0.05, 0.5, "s")),
    controller=CONTROLLER,
    require=st.builds(dict.__or__, MARGINS, table(deviation=maybe(figures(0.1, 1, "bar")))),
)
GENERIC = table(
    kind=st.just("generic"),
    process=table(
        type=st.sampled_from(["self-regulating", "runaway"]),
        gain=figures(0.5, 4),
        lag=figures(20, 300, "s"),
        dead_time=figures(0.5, 10, "s"),
    ),
    controller=CONTROLLER,
    require=st.builds(dict.__or__, MARGINS, table(deviation=maybe(figures(1, 20, "%")))),
)


def without_none(value):
    if not isinstance(value, dict):
        return value
    return {key: without_none(item) for key, item in value.items() if item is not None}


def printed_edges(advice):
    """Each end of each range in the sentence that gives the ranges, by its key."""
    found = re.search(r"[Ii]t passes(?: throughout)? with (.*?)\.(?: |$)", advice)
    for part in found[1].split(", or with ") if found else ():
        if named := re.match(rf"a ({'|'.join(KEYS)}) of (.*)", part):
            yield from ((KEYS[named[1]], figure) for figure in re.findall(FIGURE, named[2]))


def hold_to_its_word(study):
    check = study.check()
    advice, recommended = check.advice(), check.recommended
    if recommended:
        assert study.changed(recommended).check().passed
        shown = (
            str(value).removesuffix(".0")
            for key, value in recommended.items()
            if value and "_gain" not in key
        )
        assert all(text in advice for text in shown), advice
    assert recommended or not (check.passed and check.solved)
    for key, figure in printed_edges(advice):
        changes = {key: figure}
        if key == "controller.gain":
            changes = {"controller": study.controller.with_gain(float(figure))}
        assert study.changed(changes).check().passed, (advice, changes)
    if trim := re.search(
        r"(Linear|Equal percentage|Quick opening)[^.]* choice, with a band down to ([\d.]+ %)",
        advice,
    ):
        controller = study.controller.with_gain(100 / float(trim[2][:-2]))
        changes = (
            {"valve.trim": trim[1], "valve.slope": None}
            if study.kind == "level"
            else {"valve.trim": trim[1]}
        )
        assert study.changed(changes | {"controller": controller}).check().passed, advice
    return check


@pytest.mark.parametrize("kind", [LEVEL, PRESSURE, GENERIC], ids=["level", "pressure", "generic"])
@settings(max_examples=25, suppress_health_check=list(HealthCheck))
@given(st.data())
def test_advice_passes_as_printed(kind, data):
    values = without_none(data.draw(kind))
    try:
        study = fd.load_study(values)
    except fd.InputError:  # both the band and the size were left out
        study = fd.load_study(values | {"controller": {"band": "50 %"}})
    check = hold_to_its_word(study)
    assert check.passed or check.advice()


def test_advice_over_tolerances_passes_as_printed():
    check = hold_to_its_word(fd.example("level-tolerances"))
    assert (check.recommended, len([*printed_edges(check.advice())])) == (
        {"controller.band": "79 %"},
        2,
    )


def test_a_tolerance_on_the_advised_key_is_kept():
    study = fd.example("level-second-peak").changed({"controller.band": "25 % ± 10 %"})
    assert re.fullmatch(r"\d+ % ± 10 %", study.check().recommended["controller.band"])


def test_another_trim_does_not_keep_the_old_slope():
    study = fd.load_study(Path(__file__).with_name("verdicts") / "advice-keeps-slope.toml")
    assert "No standard trim does better" in hold_to_its_word(study).advice()
    study = study.changed({"valve.slope": 2})
    assert (
        "Equal percentage 50:1 trim is the better choice, with a band down to 18.97 %"
        in hold_to_its_word(study).advice()
    )


def test_the_recommendation_has_room():
    study = fd.example("level-second-peak")
    ((narrowest, _),) = study.check().allowable_band
    assert 1.1 < study.changed(study.check().recommended).controller.band / narrowest < 1.35


def test_a_valve_from_a_table_is_resized_on_its_own_curve():
    table = {
        "valve.capacity": None,
        "valve.trim": None,
        "valve.travel": [0, 50, 100],
        "valve.cv": [0, 2, 6],
    }
    study = fd.example("pressure").changed(table)
    mended = study.changed(study.check().recommended)
    assert mended.check().passed
    assert mended.valve.cv[1] / mended.valve.cv[2] == pytest.approx(1 / 3)


def test_a_range_that_only_stability_bounds_is_said_to_have_no_room():
    study = fd.example("level")
    assert "edge of stability" not in study.check().advice()
    assert "edge of stability" in study.replace(require=None).check().advice()
