"""Polynomial coefficients to roots and back, with the accuracy checked."""

import math
from collections.abc import Sequence

import numpy as np

from freqdesign.arrays import Floats
from freqdesign.errors import InputError
from freqdesign.lockstep import one_by_one

MAXIMUM_ORDER = 200

Roots = tuple[complex, ...]

_EPSILON = float(np.finfo(float).eps)
#: The roots must rebuild each coefficient this well, or the margins would not be good to 1e-6.
_REBUILD_TOLERANCE = 1e-8
_LIGHT_DAMPING = 0.02
#: Rounding scatters a root repeated up to seven times by less than this share of its size.
_CLUSTER_RADIUS = 0.02


def require_order(order: int) -> None:
    """Refuse a polynomial or system that is too large."""
    if order > MAXIMUM_ORDER:
        raise InputError(
            f"the order is {order}, above the limit of {MAXIMUM_ORDER}; "
            "replace the fastest lags by a dead time equal to their sum"
        )


@one_by_one
def factor(coefficients: object, name: str) -> tuple[float, Roots]:
    """The lowest non-zero coefficient and the roots of a polynomial, highest power first."""
    values = _read(coefficients, name)
    at_origin = 0
    while values[-1] == 0:
        values.pop()
        at_origin += 1
    if len(values) <= 2:
        roots: Roots = tuple(complex(-constant / values[0]) for constant in values[1:])
    elif len(values) == 3:
        roots = _quadratic_roots(values[1] / values[0], values[2] / values[0])
    else:
        roots = _general_roots(values, name)
    return values[-1], roots + (0j,) * at_origin


def expand(roots: Sequence[complex]) -> Floats:
    """Coefficients of ``Π(1 − s/root)``, a root at 0 standing for ``s``."""
    product = np.ones(1, dtype=complex)
    for root in roots:
        product = np.convolve(product, [-1 / root, 1] if root else [1, 0])
    return np.array(product.real, dtype=float)


def _read(coefficients: object, name: str) -> list[float]:
    try:
        array = np.asarray(coefficients)
        if array.ndim > 1 or array.dtype.kind not in "iufO":
            raise TypeError
        values: list[float] = array.astype(float).ravel().tolist()
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a list of real numbers, highest power first") from None
    if not all(map(math.isfinite, values)):
        raise InputError(f"{name} holds NaN or infinity; every coefficient must be finite")
    if not any(values):
        raise InputError(f"{name} is zero; at least one coefficient must differ from 0")
    leading = next(index for index, value in enumerate(values) if value)
    require_order(len(values) - leading - 1)
    return values[leading:]


def _quadratic_roots(linear: float, constant: float) -> Roots:
    half = -linear / 2
    discriminant = half * half - constant
    if discriminant < 0:
        root = complex(half, math.sqrt(-discriminant))
        return root, root.conjugate()
    # The larger root first, then the other from their product, which avoids cancellation.
    larger = half + math.copysign(math.sqrt(discriminant), half)
    return complex(larger), complex(constant / larger if larger else 0.0)


def _general_roots(values: list[float], name: str) -> Roots:
    """Eigenvalues of the companion matrix, in a time unit that puts the roots around 1."""
    degree = len(values) - 1
    exponent = (math.log2(abs(values[-1])) - math.log2(abs(values[0]))) / degree
    try:
        scaled = _rescaled(values, exponent)
        companion = np.eye(degree, k=-1)
        companion[0] = [-value for value in scaled[1:]]
        roots = [complex(root) for root in np.linalg.eigvals(companion).tolist()]
        accurate = _rebuilds(roots, scaled, _REBUILD_TOLERANCE)
        if accurate and any(_root_error(root, roots, scaled) > 1e-7 for root in roots):
            merged = _merge_clusters(roots, scaled)
            if _rebuilds(merged, scaled, 1e-12):
                roots = merged
            else:
                accurate = all(_root_error(root, roots, scaled) < 1e-3 for root in roots)
    except (OverflowError, np.linalg.LinAlgError):
        accurate = False
    if not accurate:
        raise InputError(
            f"{name} cannot be factored accurately from its coefficients; "
            "give its factors one by one and join them with *"
        )
    return tuple(root * 2.0**exponent for root in roots)


def _rescaled(values: list[float], exponent: float) -> list[float]:
    """The monic polynomial in ``s / 2**exponent``, without overflow on the way."""
    leading, leading_power = math.frexp(values[0])
    return [
        mantissa / leading * 2.0 ** (power - leading_power - index * exponent) if mantissa else 0.0
        for index, (mantissa, power) in enumerate(map(math.frexp, values))
    ]


def _rebuilds(roots: list[complex], monic: list[float], tolerance: float) -> bool:
    rebuilt, sizes = [1 + 0j], [1.0]
    for root in roots:
        size = abs(root)
        rebuilt = [a - root * b for a, b in zip([*rebuilt, 0j], [0j, *rebuilt], strict=True)]
        sizes = [a + size * b for a, b in zip([*sizes, 0.0], [0.0, *sizes], strict=True)]
    return all(
        abs(found - given) <= tolerance * size
        for found, given, size in zip(rebuilt, monic, sizes, strict=True)
    )


def _root_error(root: complex, roots: list[complex], monic: list[float]) -> float:
    """How far rounding may have moved a lightly damped root, against its distance from the axis."""
    size = abs(root)
    if abs(root.real) > _LIGHT_DAMPING * size:
        return 0.0
    distances = sorted(abs(root - other) for other in roots)[1:]
    rounding = _EPSILON * sum(abs(value) * size**power for power, value in enumerate(monic[::-1]))
    return rounding / (math.prod(distances) * max(abs(root.real), 1e-4 * size) or 1e-300)


def _merge_clusters(roots: list[complex], monic: list[float]) -> list[complex]:
    """Replace a repeated resonance that rounding split by its cluster's mean, which is accurate."""
    doubtful = [root for root in roots if _root_error(root, roots, monic) > 1e-7]

    def centre(root: complex) -> complex:
        cluster = [other for other in doubtful if abs(other - root) < _CLUSTER_RADIUS * abs(root)]
        real = math.fsum(other.real for other in cluster)
        return complex(real, math.fsum(other.imag for other in cluster)) / len(cluster)

    return [centre(root) if root in doubtful else root for root in roots]
