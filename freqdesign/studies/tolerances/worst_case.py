"""A search of the unit cube for the lowest values of a few scores at once.

It tries a seeded sample, the corners and a line along each axis, and then closes in on the lowest
point of each score. So it finds a worst case inside the ranges too, but it proves nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from freqdesign.arrays import Floats

#: From points, (point, input), their scores, (point, score). Lower is worse.
Scores = Callable[[Floats], Floats]

_SEED = 0
#: Two Fibonacci numbers in a row, which give the most even lattice on a square.
_LATTICE_STRIDE, _LATTICE = 89, 144
#: Points that agree to so many decimal places are the same.
_SAME_PLACES = 12


@dataclass(frozen=True)
class Effort:
    """Points in the sample, at corners and on each line, and the rounds of closing in."""

    sample: int
    corners: int
    line: int
    rounds: int


@dataclass(frozen=True)
class Exploration:
    """Every point that was tried, the sample first. `lines` is (input, place, score)."""

    points: Floats
    scores: Floats
    sample_size: int
    lines: Floats

    def share_reaching(self, score: int, least: float) -> float:
        """The share of the sample in which a score is at least this."""
        return float((self.scores[: self.sample_size, score] >= least).mean())

    def lowest(self, score: int) -> Floats:
        """The point at which a score is lowest."""
        return np.asarray(self.points[self.scores[:, score].argmin()])


def explore(scores_at: Scores, stretch: Floats, effort: Effort) -> Exploration:
    """The centre of the cube is the nominal case.

    `stretch` is the log of the ratio that each input spans. Closing in takes even steps in the
    input's logarithm, so that the low end of a wide range gets its share.
    """
    inputs, stretch, tried = len(stretch), np.maximum(stretch, 1e-6), _Tried(scores_at)
    generator = np.random.default_rng(_SEED)
    sample = _sample(generator, effort.sample, inputs)
    lines = _lines(np.full(inputs, 0.5), np.linspace(-0.5, 0.5, effort.line))
    scores = tried.at(np.concatenate([sample, lines, _corners(generator, effort.corners, inputs)]))
    along = scores[len(sample) : len(sample) + len(lines)].reshape(inputs, effort.line, -1)
    # The first round spans each whole range, as the other inputs may have moved the worst.
    rounds = [np.linspace(-1, 1, 2 * effort.line - 1)]
    rounds += [np.linspace(-1, 1, 5) / 2 / 3**done for done in range(1, effort.rounds)]
    for offsets, following in zip(rounds, [*rounds[1:], rounds[-1]], strict=True):
        # The lowest points seldom move, and one large batch is quicker than two small ones.
        _close_in(tried, np.union1d(offsets, following), stretch)
    return Exploration(np.array(tried.points), np.array(tried.scores), len(sample), along)


class _Tried:
    """The points so far, in order. None is scored twice, though the lines often meet again."""

    def __init__(self, scores_at: Scores) -> None:
        self._scores_at = scores_at
        self._places: dict[tuple[float, ...], int] = {}
        self.points: list[Floats] = []
        self.scores: list[Floats] = []

    def at(self, points: Floats) -> Floats:
        """The scores of the points, of which the new ones are worked out together."""
        keys, done = [*map(tuple, points.round(_SAME_PLACES).tolist())], len(self.points)
        for key, point in zip(keys, points, strict=True):
            if key not in self._places:
                self._places[key] = len(self.points)
                self.points.append(point)
        if fresh := self.points[done:]:
            self.scores.extend(self._scores_at(np.array(fresh)))
        return np.array([self.scores[self._places[key]] for key in keys])

    def lowest(self) -> Floats:
        """The distinct points at which some score is lowest."""
        return np.array([self.points[n] for n in sorted(lowest_places(np.array(self.scores)))])


def lowest_places(scores: Floats) -> list[int]:
    """The distinct points at which some score is lowest, that of the first score first.

    A further score that no input moves has no lowest point.
    """
    moved = scores.min(axis=0) < scores.max(axis=0)
    moved[0] = True
    return [*dict.fromkeys(scores.argmin(axis=0)[moved].tolist())]


def _close_in(tried: _Tried, offsets: Floats, stretch: Floats) -> None:
    """Try lines through each lowest point, and for each score join the best of every line."""

    def plain(stretched: Floats) -> Floats:
        return np.asarray(np.expm1(stretch * stretched) / np.expm1(stretch))

    middles = np.log1p(tried.lowest() * np.expm1(stretch)) / stretch
    scores = tried.at(plain(np.concatenate([_lines(middle, offsets) for middle in middles])))
    best = scores.reshape(*middles.shape, len(offsets), -1).argmin(axis=2)
    joined = (middles[:, :, None] + offsets[best]).clip(0, 1).mT
    tried.at(plain(joined.reshape(-1, len(stretch))))


def _lines(centre: Floats, offsets: Floats) -> Floats:
    moves = np.eye(len(centre))[:, None, :] * offsets[None, :, None]
    return np.asarray((centre + moves).clip(0, 1).reshape(-1, len(centre)))


def _sample(generator: "np.random.Generator", count: int, inputs: int) -> Floats:
    """Random points clump. On a square, the lattice leaves no wider a gap than 500 of them do."""
    if inputs > 2 or count <= _LATTICE:
        return _latin_hypercube(generator, count, inputs)
    slots = np.outer(np.arange(_LATTICE), (1, _LATTICE_STRIDE)[:inputs]) % _LATTICE
    return np.asarray((slots + 0.5) / _LATTICE)


def _latin_hypercube(generator: "np.random.Generator", count: int, inputs: int) -> Floats:
    """Each input is spread evenly over its range, independently of the others."""
    slots = generator.permuted(np.tile(np.arange(count), (inputs, 1)), axis=1).T
    return np.asarray((slots + generator.random((count, inputs))) / count)


def _corners(generator: "np.random.Generator", most: int, inputs: int) -> Floats:
    if 2**inputs <= most:
        return np.array(list(product((0.0, 1.0), repeat=inputs)))
    return generator.integers(0, 2, (most, inputs)).astype(float)
