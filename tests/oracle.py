"""An independent judge of a loop: closed-loop roots, winding numbers and brute-force sweeps.

It shares nothing with the engine but the loop's gain, roots and delay.
"""

import numpy as np
from scipy.optimize import brentq, minimize_scalar


def product(roots, s):
    result = np.ones_like(s)
    for root in roots:
        result = result * (1 - s / root if root else s)
    return result


def parts(loop, frequency):
    s = 1j * np.asarray(frequency, dtype=float)
    return loop.gain * product(loop.zeros, s) * np.exp(-loop.delay * s), product(loop.poles, s)


def characteristic(loop, frequency):
    return sum(parts(loop, frequency))


def high_frequency_gain(loop):
    if len(loop.zeros) < len(loop.poles):
        return 0.0
    numerator, denominator = loop.coefficients()
    return numerator[0] / denominator[0]


def frequencies(loop):
    """A dense grid, refined until the characteristic function turns little between points."""
    roots = [root for root in loop.zeros + loop.poles if root]
    sizes = [abs(root) for root in roots] + ([1 / loop.delay] if loop.delay else []) or [1.0]
    grid = [np.geomspace(min(sizes) * 1e-7, max(sizes) * 1e7, 8001)]
    for root in roots:
        if root.imag > 0:
            width = max(abs(root.real), 1e-9 * root.imag)
            reach = np.arcsinh(0.5 * root.imag / width)
            grid.append(root.imag + width * np.sinh(np.linspace(-reach, reach, 1500)))
    if loop.delay:
        top = max(sizes) * 30 + 60 / loop.delay
        grid.append(np.linspace(0, top, int(min(top * loop.delay * 10, 2e5)))[1:])
    grid = np.unique(np.concatenate(grid))
    if loop.delay:
        grid = grid[grid <= top]
    for _ in range(40):
        values = characteristic(loop, grid)
        fast = np.abs(np.angle(values[1:] / values[:-1])) > 0.3
        if not fast.any():
            break
        grid = np.unique(np.concatenate([grid, (grid[1:] + grid[:-1])[fast] / 2]))
    return grid


def is_stable(loop):
    if not loop.delay:
        return bool(np.all(np.roots(np.polyadd(*loop.coefficients())).real < 0))
    if abs(high_frequency_gain(loop)) >= 1:
        return False
    # Mikhailov: the characteristic function turns by 90° for each closed-loop root, net.
    grid = frequencies(loop)
    numerator, denominator = parts(loop, grid)
    if abs(numerator[-1]) >= abs(denominator[-1]):
        return False
    values = np.concatenate([[characteristic(loop, 0.0)], numerator + denominator])
    turned = np.angle(values[1:] / values[:-1]).sum() - np.angle(
        1 + numerator[-1] / denominator[-1]
    )
    turned += sum(np.pi / 2 - np.angle(1j * grid[-1] - pole) for pole in loop.poles)
    return round(len(loop.poles) / 2 - turned / np.pi) == 0


def supremum(function, grid):
    values = function(grid)
    inner = np.nonzero((values[1:-1] >= values[:-2]) & (values[1:-1] >= values[2:]))[0] + 1
    best = values.max()
    for index in inner[np.argsort(values[inner])[-6:]]:
        low, high = grid[index - 1], grid[index + 1]
        found = minimize_scalar(
            lambda t, low=low, high=high: -function(low + t * (high - low)),
            bounds=(0, 1),
            options={"xatol": 1e-9},
        )
        best = max(best, -found.fun)
    return best


def with_turning_points(function, grid):
    """The grid and the function's extremes, between which a pair of roots could hide."""
    values = function(grid)
    change = np.diff(values)
    turning = np.nonzero((change[1:] * change[:-1] < 0) & (np.abs(values[1:-1]) < 0.01))[0]
    extra = []
    for index in turning[np.abs(change[turning]) > 1e-12]:
        low, width, sign = grid[index], grid[index + 2] - grid[index], np.sign(change[index])
        found = minimize_scalar(
            lambda t, a=low, w=width, s=sign: -s * function(a + t * w), bounds=(0, 1)
        )
        extra.append(low + found.x * width)
    return np.unique(np.concatenate([grid, extra]))


def roots_of(function, grid):
    grid = with_turning_points(function, np.concatenate([grid[:1] * 1e-6, grid, grid[-1:] * 1e6]))
    positive = function(grid) > 0
    cells = np.nonzero(positive[1:] != positive[:-1])[0]
    return [brentq(function, grid[i], grid[i + 1], xtol=1e-300, rtol=1e-14) for i in cells]


def crossover_margins(loop, grid):
    """Phase margin and delay margin."""

    def excess(frequency):
        numerator, denominator = parts(loop, frequency)
        return np.log(np.abs(numerator) / np.abs(denominator))

    phase, delay = [np.inf], [0.0 if abs(high_frequency_gain(loop)) >= 1 else np.inf]
    for frequency in roots_of(excess, grid):
        angle = np.angle(-np.divide(*parts(loop, frequency)))
        phase.append(abs(np.degrees(angle)))
        delay.append(angle % (2 * np.pi) / frequency)
    return min(phase), min(delay)


def peak(loop, grid, part):
    """M_p for part 0 and M_s for part 1."""
    high = -abs(high_frequency_gain(loop)) if loop.delay else high_frequency_gain(loop)
    limit = abs((high, 1)[part] / (1 + high))
    grid = np.concatenate([[0.0], grid])
    return max(
        limit, supremum(lambda w: np.abs(parts(loop, w)[part] / characteristic(loop, w)), grid)
    )


def measured(loop):
    """The margins of a stable loop, by name."""
    grid = frequencies(loop)
    phase_margin, delay_margin = crossover_margins(loop, grid)
    return {
        "phase_margin": phase_margin,
        "delay_margin": delay_margin,
        "mp": peak(loop, grid, 0),
        "ms": peak(loop, grid, 1),
    }


def passes(loop, **limits):
    if not is_stable(loop):
        return False
    if "gain_margin" in limits:
        factor = limits.pop("gain_margin")
        if not all(is_stable(k * loop) for k in np.geomspace(1 / factor, factor, 6)):
            return False
    found = measured(loop) if limits else {}
    return all(
        found[name] <= limit if name in ("mp", "ms") else found[name] >= limit
        for name, limit in limits.items()
    )
