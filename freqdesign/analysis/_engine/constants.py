"""Plain numbers as arrays of no dimension.

numpy converts a Python float at each use, which on one loop's short arrays costs as much as the
arithmetic.
"""

import math

import numpy as np

ZERO, HALF, ONE, INFINITY = map(np.array, (0.0, 0.5, 1.0, math.inf))
MINUS_HALF, MINUS_ONE = np.array(-0.5), np.array(-1.0)
#: In radians.
TURN, HALF_TURN = np.array(math.tau), np.array(math.pi)
