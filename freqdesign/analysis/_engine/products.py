"""A matrix product that stays on one core."""

import numpy as np

from freqdesign.arrays import Floats

#: OpenBLAS shares a larger product among threads, which for such thin matrices takes longer.
_MOST_MULTIPLICATIONS = 2**18


def thin_product(weights: Floats, columns: Floats) -> Floats:
    """``weights @ columns``, for a small matrix and any number of columns."""
    count, step = columns.shape[1], _MOST_MULTIPLICATIONS // weights.size
    if count <= step:
        whole: Floats = weights.dot(columns)
        return whole
    whole = np.empty((len(weights), count))
    for start in range(0, count, step):
        np.matmul(weights, columns[:, start : start + step], whole[:, start : start + step])
    return whole
