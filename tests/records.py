"""Synthetic plant records, simulated by scipy on a grid ten times finer than the samples."""

import numpy as np
from scipy import signal

FINE = 10


def discretised(numerator, denominator):
    top, bottom, _ = signal.cont2discrete((numerator, denominator), 1 / FINE)
    return top.ravel(), bottom


def open_loop(numerator, denominator, dead_time, moves):
    """The output at whole seconds, from rest, for an input held between them."""
    fine = np.r_[np.zeros(round(dead_time * FINE)), np.repeat(moves, FINE)][: FINE * len(moves)]
    return signal.lfilter(*discretised(numerator, denominator), fine)[::FINE]


def closed_loop(numerator, denominator, dead_time, gain, reset_time, set_point, load, noise):
    """Input and measurement under a PI controller that runs each second."""
    top, bottom, _ = signal.cont2discrete((numerator, denominator), 1.0)
    top = np.r_[np.zeros(dead_time), top.ravel()]
    law, integration = [gain + gain / reset_time, -gain], [1, -1]
    loop_top, loop_bottom = np.convolve(law, top), np.convolve(integration, bottom)
    closed = np.r_[loop_bottom, np.zeros(dead_time)] + loop_top
    outside = signal.lfilter(np.convolve(top, integration), closed, load)
    error = signal.lfilter(loop_bottom, closed, set_point - noise) - outside
    return signal.lfilter(law, integration, error), set_point - error


def steps(generator, rows, hold):
    return np.r_[np.zeros(hold), np.repeat(generator.uniform(-5, 5, rows // hold), hold)][:rows]


def wander(generator, rows, memory):
    kept = np.exp(-1 / memory)
    return signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], generator.normal(size=rows))
