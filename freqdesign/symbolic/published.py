"""Mason and Philbrick's formulas, written down as they state them. Nothing here is derived."""

from sympy import Eq, I, S, atan, atan2, cos, cosh, exp, pi, sin, sinh, sqrt

from freqdesign.symbolic.proof import Expression
from freqdesign.symbolic.symbols import (
    Q1,
    Q2,
    V1,
    V2,
    A,
    G,
    H,
    Q,
    Q_s,
    Q_s1,
    R,
    R_e,
    V,
    a,
    h,
    p,
    r,
    t,
    w,
)

#: By the name of a quantity: where it is stated, and its formula.
Formulas = dict[str, tuple[str, Expression]]


def _first_order(resistance: Expression, *numbers: int) -> Formulas:
    level, outflow, level_operator, outflow_operator = (f"eq. {each}" for each in numbers)
    lag, settling = A * resistance, 1 - exp(-t / (A * resistance))
    return {
        "level equation": (level, Eq(lag * V1 + V, resistance * Q_s)),
        "level operator": (level_operator, resistance / (1 + lag * p)),
        "level amplitude": ("text", resistance / sqrt(1 + G**2)),
        "level lag": ("text", h / pi * atan(G)),
        "level step": ("closed form", resistance * settling),
        "outflow equation": (outflow, Eq(lag * Q1 + Q, Q_s)),
        "outflow operator": (outflow_operator, 1 / (1 + lag * p)),
        "outflow amplitude": ("text", 1 / sqrt(1 + G**2)),
        "outflow lag": ("text", h / pi * atan(G)),
        "outflow step": ("closed form", settling),
    }


SURGE: dict[str, Formulas] = {
    "self-regulation": _first_order(R, 3, 4, 5, 6),
    "fixed outflow": {
        "level equation": ("eq. 9", Eq(V1, Q_s / A)),
        "level operator": ("eq. 10", 1 / (A * p)),
        "level amplitude": ("text", h / (pi * A)),
        "level lag": ("text", h / 2),
        "level step": ("closed form", t / A),
        "outflow operator": ("text", S.Zero),
        "outflow amplitude": ("text", S.Zero),
    },
    "tight level": {
        "level operator": ("text", S.Zero),
        "level amplitude": ("text", S.Zero),
        "outflow equation": ("text", Eq(Q, Q_s)),
        "outflow operator": ("text", S.One),
        "outflow amplitude": ("text", S.One),
        "outflow lag": ("text", S.Zero),
    },
    "proportional": _first_order(R_e, 13, 14, 15, 16),
    "proportional plus floating": {
        "level equation": ("eq. 18", Eq(A * R_e * V2 + V1 + r * V, R_e * Q_s1)),
        "level operator": ("eq. 20", R_e * p / (r + p + A * R_e * p**2)),
        "level phasor": ("text", (1 - I * (G - H)) * R_e / (1 + (G - H) ** 2)),
        "level amplitude": ("text", R_e / sqrt(1 + (G - H) ** 2)),
        "level lag": ("text", h / pi * atan(G - H)),
        "outflow equation": ("eq. 19", Eq(A * R_e * Q2 + Q1 + r * Q, r * Q_s + Q_s1)),
        "outflow operator": ("eq. 21", (r + p) / (r + p + A * R_e * p**2)),
        "outflow phasor": ("text", (1 - H * (G - H) - I * G) / (1 + (G - H) ** 2)),
        "outflow amplitude": ("text", sqrt((1 + H**2) / (1 + (G - H) ** 2))),
        "outflow lag": ("corrected", h / pi * atan2(G, 1 - G * H + H**2)),
    },
}

#: Half a period out wherever its denominator is negative.
ONE_ARGUMENT_LAG = h / pi * atan(G / (1 - G * H + H**2))


def _second_order(shape: Expression, slope: Expression) -> Formulas:
    return {
        "level step": ("closed form", exp(-a * t) * shape / A),
        "outflow step": ("closed form", 1 - exp(-a * t) * (slope - a * shape)),
    }


#: With reset the paper gives step responses in figures only; these are their general forms.
STEPS: dict[str, Formulas] = {
    "underdamped": _second_order(sin(w * t) / w, cos(w * t)),
    "critically damped": _second_order(t, S.One),
    "overdamped": _second_order(sinh(w * t) / w, cosh(w * t)),
}
