"""Random loops against the oracle: just inside each edge passes, and just outside fails."""

import math

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freqdesign as fd


def powers_of_ten(low, high):
    # Thirds of a thousandth keep draws off the exact coincidences that the oracle cannot judge.
    return st.integers(int(low * 1000), int(high * 1000)).map(lambda n: 10 ** ((n + 1 / 3) / 1000))


signs = st.sampled_from([1, 1, 1, 1, -1])


@st.composite
def roots(draw, most, offset):
    found = []
    for place in range(draw(st.integers(0, most))):
        size = draw(powers_of_ten(-1.2, 1.2)) * (offset + 0.013 * place)
        if draw(st.booleans()):
            found.append(-size * draw(signs))
        else:
            damping = draw(powers_of_ten(-4, -0.05)) * draw(signs)
            root = size * complex(-damping, math.sqrt(1 - damping**2))
            found += [root, root.conjugate()]
    return found


@st.composite
def loops(draw, delayed):
    poles = draw(roots(3, 1.0)) + [0] * draw(st.sampled_from([0, 1, 1, 2])) + [-1.7]
    zeros = draw(roots(2, 1.21).filter(lambda found: len(found) <= len(poles)))
    delay = draw(powers_of_ten(-2, 0.7)) if delayed else 0.0
    return fd.Transfer(draw(powers_of_ten(-2, 1)) * draw(signs), zeros, poles, delay)


limits = st.fixed_dictionaries(
    {},
    optional={
        "phase_margin": st.floats(10, 85),
        "mp": st.floats(1.05, 4),
        "ms": st.floats(1.1, 4),
        "gain_margin": st.floats(1.1, 3),
        "delay_margin": st.floats(0.01, 2),
    },
)


@pytest.mark.parametrize("delayed", [False, True])
@settings(max_examples=60)
@given(data=st.data(), required=limits)
def test_just_inside_each_edge_passes_and_just_outside_fails(delayed, data, required):
    loop = data.draw(loops(delayed))
    allowed = fd.allowable_gain(loop, **required)
    assert oracle.passes(loop, **required) == allowed.allows(1.0)
    for low, high in allowed.intervals:
        for edge, inward in ((low, 1e-6), (high, -1e-6)):
            if 0 < edge < math.inf:
                assert oracle.passes(edge * (1 + inward) * loop, **required)
                assert not oracle.passes(edge * (1 - inward) * loop, **required)


@pytest.mark.parametrize("delayed", [False, True])
@settings(max_examples=60)
@given(data=st.data())
def test_margins_agree_with_a_brute_force_sweep(delayed, data):
    loop = data.draw(loops(delayed))
    found = fd.margins(loop)
    assert found.stable == oracle.is_stable(loop)
    if found.stable:
        for name, value in oracle.measured(loop).items():
            assert getattr(found, name) == pytest.approx(value, rel=1e-6, abs=1e-8), name
        for factor in (found.gain_margin, 1 / found.lower_gain_margin):
            if 0 < factor < math.inf:
                assert oracle.is_stable(factor**0.9999 * loop)
                assert not oracle.is_stable(factor**1.0001 * loop)
