"""Plain numbers as arrays of no dimension.

numpy converts a Python float at each use, which on one loop's short arrays costs as much as the
arithmetic.
"""

import math

import numpy as np

ZERO, HALF, ONE, MINUS_ONE, INFINITY = map(np.array, (0.0, 0.5, 1.0, -1.0, math.inf))
#: In radians.
TURN, HALF_TURN = np.array(math.tau), np.array(math.pi)
