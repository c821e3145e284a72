"""Liquid volume (m³) against level (m) in vessels whose area changes, from `fluids`."""

from typing import Literal

from freqdesign.lockstep import one_by_one

Heads = Literal["flat", "ellipsoidal", "hemispherical", "torispherical"]

# A head's depth over the diameter; a hemisphere is an ellipsoid as deep as its radius.
_HEAD_DEPTH = {"flat": 0.0, "ellipsoidal": 0.25, "hemispherical": 0.5}
# The crown and knuckle radii of an ASME flanged and dished head, over the diameter.
_CROWN, _KNUCKLE = 1.0, 0.06


@one_by_one
def horizontal_volume(diameter: float, length: float, heads: Heads, level: float) -> float:
    """A cylinder on its side, `length` between tangent lines, with two like heads."""
    from fluids.geometry import V_horiz_ellipsoidal, V_horiz_torispherical

    if heads == "torispherical":
        return float(V_horiz_torispherical(diameter, length, _CROWN, _KNUCKLE, level))
    return float(V_horiz_ellipsoidal(diameter, length, _HEAD_DEPTH[heads] * diameter, level))


@one_by_one
def sphere_volume(diameter: float, level: float) -> float:
    """A sphere."""
    from fluids.geometry import V_partial_sphere

    return float(V_partial_sphere(diameter, level))


@one_by_one
def cone_volume(top: float, bottom: float, height: float, level: float) -> float:
    """A cone, apex down, between two diameters. Its wall is continued above and below."""
    from fluids.geometry import V_vertical_conical

    cut_off = height * bottom / (top - bottom)
    # Use a cone twice the size, with the same wall, so that dV/dh can be taken at the very top.
    whole = (2 * top, 2 * (height + cut_off))
    return float(V_vertical_conical(*whole, cut_off + level) - V_vertical_conical(*whole, cut_off))
