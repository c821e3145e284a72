"""How far a fit can be trusted."""

import math
from collections.abc import Iterator

import numpy as np

from freqdesign.analysis.batch import Floats
from freqdesign.design.identification.fitting import Data, Fit
from freqdesign.design.identification.response import columns
from freqdesign.design.identification.result import Estimate

_FEWEST_INDEPENDENT = 12
#: An input that moves more often than this is not a handful of steps made by hand.
_BUSY = 25


def independent_rows(residuals: Floats) -> float:
    """How many independent rows the residuals are worth. Plant noise wanders, so it is fewer."""
    count = len(residuals)
    spectrum = np.abs(np.fft.rfft(residuals - residuals.mean(), 2 * count)) ** 2
    correlation = np.fft.irfft(spectrum)[: count // 2]
    if correlation[0] <= 0:
        return float(count)
    positive = np.logical_and.accumulate(correlation > 0)
    memory = 2 * correlation[positive].sum() / correlation[0] - 1
    return float(max(count / memory, min(count, _FEWEST_INDEPENDENT)))


def covariance(found: Fit, data: Data, independent: float) -> Floats:
    """Of the searched values, then the linear ones, with the model linearised about the fit."""
    slopes = []
    for place, step in enumerate([*[1e-4] * len(found.lags), 0.05]):
        moved = found.guess + step * np.eye(len(found.guess))[place]
        lags, dead_time = np.exp(moved[:-1]), moved[-1] * data.interval
        parts = columns(found.structure, lags, dead_time, data.held, data.time)
        slopes.append((parts - found.parts) @ found.weights / step)
    jacobian = np.column_stack([*slopes, found.parts])
    scale = np.linalg.norm(jacobian, axis=0) + 1e-100
    scaled = jacobian / scale
    # The ridge turns a direction that the data do not fix into a very wide interval.
    inverse = np.linalg.inv(scaled.T @ scaled + 1e-13 * np.eye(len(scale)))
    variance = found.squares / max(independent - found.parameter_count, 2)
    return np.asarray(variance * inverse / np.outer(scale, scale))


def estimates(
    found: Fit, spread: Floats, interval: float, independent: float
) -> tuple[Estimate, tuple[Estimate, ...], Estimate]:
    """Gain, lags and dead time, each with its 95 % interval."""
    from scipy.special import stdtrit

    factor = float(stdtrit(max(independent - found.parameter_count, 2), 0.975))
    *lag_widths, delay_width, gain_width = (
        factor * np.sqrt(np.abs(spread.diagonal()[: len(found.guess) + 1]))
    ).tolist()
    gain, delay, delay_width = float(found.weights[0]), found.dead_time, delay_width * interval
    lags = [
        Estimate(lag, lag * math.exp(-width), lag * math.exp(width))
        if width < 7
        else Estimate(lag, 0.0, math.inf)
        for lag, width in zip(found.lags.tolist(), lag_widths, strict=True)
    ]
    if found.structure.kind == "self-regulating":
        lags.sort(key=lambda each: -each.value)
    dead_time = Estimate(delay, max(0.0, delay - delay_width), delay + delay_width)
    return Estimate(gain, gain - gain_width, gain + gain_width), tuple(lags), dead_time


def doubts(found: Fit, data: Data, samples: Floats, spread: Floats) -> Iterator[str]:
    """Each reason why no settings should rest on this fit."""
    if _in_automatic(found, data, samples):
        yield (
            "The input moves as a controller's would, so the loop seems to have been in automatic "
            "with no test, and the fit may describe the controller. Step the output in manual, or "
            "step the set point."
        )
    if not _gain_error(found, spread) < 0.25:
        yield "The input's effect does not stand out from the noise. Make a larger or longer step."
    elif _unexplained(found, data) > 0.25 and independent_rows(found.residuals) < len(samples) / 8:
        yield (
            "Much of the output's movement has some other cause, or a shape that no model here "
            "has. Choose a quieter window, or check the columns."
        )
    if (
        found.structure.kind == "self-regulating"
        and found.lags.sum() + found.dead_time < data.interval
    ):
        yield "The process is faster than the sampling, so its lags cannot be seen. Sample faster."


def _gain_error(found: Fit, spread: Floats) -> float:
    """Relative standard error. For a slow process, gain over lag is what control depends on."""
    gain, place = found.weights[0] or 1e-300, len(found.guess)
    variance = spread[place, place] / gain / gain
    if found.structure.kind != "integrating":
        slowest = 0 if found.structure.kind == "runaway" else int(found.lags.argmax())
        ratio = variance + spread[slowest, slowest] - 2 * spread[place, slowest] / gain
        variance = min(variance, abs(ratio))
    return math.sqrt(abs(variance))


def _unexplained(found: Fit, data: Data) -> float:
    """The share of the output's movement about a straight line that the model leaves."""
    return found.squares / _left_over(data.output, [data.time])


def _in_automatic(found: Fit, data: Data, samples: Floats) -> bool:
    """Whether a restless input is anything but a test.

    It is not a test if a PI law on the output accounts for it, move by move or better than the
    model accounts for the output. With no step in it, only a very close fit shows that it is one.
    """
    if len(data.held.times) <= max(_BUSY, len(data.time) / 20):
        return False
    output, moves = data.output - data.output.mean(), np.diff(samples)
    stepped = np.abs(moves).max() > max(0.25 * np.ptp(samples), 8 * np.median(np.abs(moves)))
    if not stepped and _unexplained(found, data) > 0.03:
        return True
    changes, area = np.diff(output), np.cumsum(output * np.gradient(data.time))
    by_move = _left_over(moves[1:], [changes[1:], changes[:-1], output[2:]])
    by_value = _left_over(samples, [output, area, data.time]) / _left_over(samples, [])
    closely = by_value < 0.1 and by_value < 5 * found.squares / _left_over(output, [])
    return by_move < 0.3 * _left_over(moves[1:], []) or closely or by_value < 1e-3


def _left_over(values: Floats, causes: list[Floats]) -> float:
    """The sum of squares that a constant and the causes cannot account for."""
    parts = np.column_stack([np.ones(len(values)), *causes])
    parts /= np.abs(parts).max(axis=0) + 1e-300
    residuals = values - parts @ np.linalg.lstsq(parts, values, rcond=None)[0]
    return float(residuals @ residuals) + 1e-300
