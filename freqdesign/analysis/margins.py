"""`margins` of one loop, and `margin_table` of many."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from freqdesign.analysis._engine.disk import disk_margins
from freqdesign.analysis._engine.loops import batch_of, batches
from freqdesign.analysis._engine.margin_arrays import (
    GAIN_CROSSOVER,
    INVERSE_MP,
    INVERSE_MS,
    INVERSE_PEAKS,
    T_PEAK,
    MarginArrays,
    margin_arrays,
)
from freqdesign.analysis._engine.stability import PHASE_CROSSOVER
from freqdesign.analysis._engine.stability import STABILITY as STABILITY
from freqdesign.analysis.instability import Instability, instability
from freqdesign.arrays import Flags, Floats
from freqdesign.errors import wrong_type
from freqdesign.formatting import number
from freqdesign.results import Result, Table
from freqdesign.systems.transfer import Linear, System, Transfer, as_system


@dataclass(frozen=True)
class Crossover:
    """A point at which the open loop has unit gain, or a phase of −180° give or take whole turns.

    Attributes
    ----------
    frequency : float
        In rad/s.
    magnitude : float
        The amplitude ratio ``|L|``.
    phase : float
        In degrees, unwrapped.
    """

    frequency: float
    magnitude: float
    phase: float


@dataclass(frozen=True)
class Peak:
    """A resonant peak: a local maximum of the complementary sensitivity ``|T|``.

    Attributes
    ----------
    frequency : float
        In rad/s.
    magnitude : float
        ``|T|`` as a ratio.
    """

    frequency: float
    magnitude: float


@dataclass(frozen=True)
class Margins(Result):
    """How far a loop is from instability. An unstable loop has `None` for every margin.

    Attributes
    ----------
    stable : bool
        Whether every closed-loop root is in the open left half plane.
    phase_margin : float or None
        The least angle between L and −1 at any gain crossover, in degrees.
    gain_margin, lower_gain_margin : float or None
        The factors by which the gain may rise and fall before the loop is unstable.
    delay_margin : float or None
        The least added dead time that makes the loop unstable, in seconds.
    mp : float or None
        M_p, the peak of the complementary sensitivity function ``T = L/(1 + L)``, as a ratio.
    ms : float or None
        M_s, the peak of the sensitivity function ``S = 1/(1 + L)``, as a ratio.
    phase_margin_frequency, gain_margin_frequency, lower_gain_margin_frequency : float or None
        Where each margin is set, in rad/s. An infinite margin has `None`, and a limit approached at
        zero or infinite frequency has 0.0 or `math.inf`.
    delay_margin_frequency, mp_frequency, ms_frequency : float or None
        The same for the other three.
    gain_crossovers, phase_crossovers : tuple of Crossover
        In rising frequency. Dead time makes phase crossovers endless, so they are listed down to a
        magnitude below which none can set a margin.
    peaks : tuple of Peak
        The local maxima of ``|T|``, down to the same magnitude. Empty if the loop is unstable.
    """

    stable: bool
    phase_margin: float | None
    gain_margin: float | None
    lower_gain_margin: float | None
    delay_margin: float | None
    mp: float | None
    ms: float | None
    phase_margin_frequency: float | None
    gain_margin_frequency: float | None
    lower_gain_margin_frequency: float | None
    delay_margin_frequency: float | None
    mp_frequency: float | None
    ms_frequency: float | None
    gain_crossovers: tuple[Crossover, ...]
    phase_crossovers: tuple[Crossover, ...]
    peaks: tuple[Peak, ...]
    _loop: Linear = field(default=Transfer(), kw_only=True, repr=False, compare=False)

    @cached_property
    def disk_margin(self) -> float | None:
        """α of the largest balanced disk of gain and phase that keeps the loop stable.

        The gain may then change by any factor from ``(2 − α)/(2 + α)`` to its reciprocal, or the
        phase by ``2·atan(α/2)``, or both together within that disk. It is None if the loop is
        unstable. See Seiler, Packard and Gahinet, *An Introduction to Disk Margins*.

        >>> from freqdesign import transfer
        >>> round(margins(transfer([25], [1, 10, 10, 10])).disk_margin, 4)
        0.4581
        """
        return float(disk_margins(batch_of(self._loop))[0]) if self.stable else None

    @cached_property
    def instability(self) -> Instability | None:
        """Why the loop is unstable, and the gains that would be stable; None if it is stable."""
        return None if self.stable else instability(self._loop)

    def tables(self) -> tuple[Table, ...]:
        if self.instability:
            rows = ("stable", "no, so the loop has no margins"), *self.instability.rows()
            return (Table("Margins", (*rows, *self._crossover_rows())),)
        measures = []
        for name, (label, unit) in MEASURES.items():
            where = at_frequency(getattr(self, f"{name}_frequency")) + _MEANINGS.get(name, "")
            measures.append((label, number(getattr(self, name), unit), where))
        return (Table("Margins", (("stable", "yes", ""), *measures)),)

    def _crossover_rows(self) -> Iterator[tuple[str, str]]:
        for each in self.gain_crossovers[:_LISTED]:
            yield (
                "gain crossover",
                f"phase {number(each.phase, '°')} {at_frequency(each.frequency)}",
            )
        for each in self.phase_crossovers[:_LISTED]:
            yield (
                "phase crossover",
                f"magnitude {number(each.magnitude)} {at_frequency(each.frequency)}",
            )


@dataclass(frozen=True, eq=False)
class MarginTable(Result):
    """The `Margins` of many loops, as arrays with an entry for each. NaN where it is unstable.

    Attributes
    ----------
    stable : ndarray of bool
        Whether each closed loop is stable.
    phase_margin : ndarray
        In degrees.
    gain_margin, lower_gain_margin : ndarray
        The factors by which the gain may rise and fall.
    delay_margin : ndarray
        In seconds.
    mp, ms : ndarray
        The peaks of the complementary sensitivity and sensitivity functions, as ratios.
    """

    stable: Flags
    phase_margin: Floats
    gain_margin: Floats
    lower_gain_margin: Floats
    delay_margin: Floats
    mp: Floats
    ms: Floats

    def __len__(self) -> int:
        return len(self.stable)

    def tables(self) -> tuple[Table, ...]:
        title = f"Margins of {len(self)} loops, {self.stable.sum()} of them stable"
        rows = []
        for name, (label, unit) in MEASURES.items() if self.stable.any() else ():
            values = getattr(self, name)[self.stable]
            rows.append((label, number(values.min(), unit), number(values.max(), unit)))
        return (Table(title, tuple(rows), ("", "least", "greatest")),)


#: Each margin's name in a sentence, and its unit, in the order of the fields above.
MEASURES = {
    "phase_margin": ("phase margin", "°"),
    "gain_margin": ("gain margin", ""),
    "lower_gain_margin": ("lower gain margin", ""),
    "delay_margin": ("delay margin", "s"),
    "mp": ("M_p", ""),
    "ms": ("M_s", ""),
}
_LISTED = 3
_MEANINGS = {
    "mp": "; the peak of |T|, the response to the set point",
    "ms": "; the peak of |S|, the amplification of disturbances",
}


def margins(loop: System) -> Margins:
    """Stability, margins, crossovers and peaks of the open loop L under negative feedback.

    Stability is decided by Nyquist's criterion, with dead time exact. Crossovers and peaks are
    solved for, not read from a grid.

    Parameters
    ----------
    loop : Transfer or python-control system
        The open loop, with time in seconds. It may be unstable, but not improper.

    Returns
    -------
    Margins
        The phase, gain and delay margins, M_p and M_s, and the frequency of each.

    References
    ----------
    H. Nyquist, *Regeneration Theory*. K. J. Åström and R. M. Murray, *Feedback Systems*.

    Examples
    --------
    >>> from freqdesign import transfer
    >>> result = margins(transfer([1], [1, 0], delay=0.2))
    >>> result.stable, round(result.phase_margin, 2), round(result.gain_margin, 3)
    (True, 78.54, 7.854)
    >>> margins(transfer([7], [1, 0], delay=1)).stable
    False
    """
    system = as_system(loop, "loop")
    return _margins_of(margin_arrays(batch_of(system)), 0, system)


def margins_of_each(loops: Sequence[Linear]) -> list[Margins]:
    """The whole `margins` of each of many loops, at array speed."""
    found: dict[int, Margins] = {}
    for places, batch in batches(loops):
        arrays = margin_arrays(batch)
        found |= {place: _margins_of(arrays, n, loops[place]) for n, place in enumerate(places)}
    return [found[place] for place in range(len(loops))]


def margin_table(loops: Iterable[System]) -> MarginTable:
    """The margins of many loops at array speed, from the same engine as `margins`.

    Parameters
    ----------
    loops : iterable of Transfer or python-control system
        The open loops, with time in seconds. They need not be of the same order.

    Returns
    -------
    MarginTable
        An array for each margin, in the order of `loops`.

    Examples
    --------
    >>> from freqdesign import transfer
    >>> plant = transfer([1], [1, 3, 3, 1])
    >>> margin_table(gain * plant for gain in (2, 4, 10)).gain_margin.round(3)
    array([ 4.,  2., nan])
    """
    if not isinstance(loops, Iterable):
        raise wrong_type("loops", loops, "a list of loops", "for one loop, call margins(loop)")
    transfers = [as_system(loop, "loops") for loop in loops]
    stable = np.zeros(len(transfers), dtype=bool)
    values = np.empty((len(MEASURES), len(transfers)))
    for places, batch in batches(transfers):
        found = margin_arrays(batch)
        stable[places], values[:, places] = found.stable, found.least
    values[:, ~stable] = np.nan
    values[INVERSE_PEAKS] = 1 / values[INVERSE_PEAKS]
    return MarginTable(stable, *values)


def _margins_of(found: MarginArrays, place: int, loop: Linear) -> Margins:
    """The margins of one loop of a batch, with their frequencies and every crossover and peak."""
    contour, stable = found.contour, bool(found.stable[place])
    own = contour.points_of(place)
    frequencies, candidates = contour.frequency[own].tolist(), found.candidates[:, own].tolist()
    least: list[Any] = [None] * len(MEASURES)
    where = least.copy()
    for measure, row in enumerate(candidates if stable else ()):
        least[measure] = value = min(row)
        if value < math.inf:
            # Equal values, as at every turn of a pure dead time, go to the lowest frequency.
            equal, first = value * (1 + 1e-12), 0
            while row[first] > equal:
                first += 1
            where[measure] = frequencies[first]
    if stable:
        least[INVERSE_MP], least[INVERSE_MS] = 1 / least[INVERSE_MP], 1 / least[INVERSE_MS]
    gain_crossovers, phase_crossovers, peaks = [], [], []
    logs, phases = contour.log_magnitude[own].tolist(), contour.phase[own].tolist()
    for n, curve in enumerate(contour.curve[own].tolist()):
        if curve == GAIN_CROSSOVER:
            gain_crossovers.append(Crossover(frequencies[n], 1.0, math.degrees(phases[n])))
        elif curve == PHASE_CROSSOVER:
            half_turn = 360.0 * round(phases[n] / math.tau - 0.5) + 180
            magnitude = math.exp(logs[n]) if logs[n] < 700 else math.inf
            phase_crossovers.append(Crossover(frequencies[n], magnitude, half_turn))
        elif curve == T_PEAK and stable:
            peaks.append(Peak(frequencies[n], 1 / candidates[INVERSE_MP][n]))
    points: list[Any] = [tuple(gain_crossovers), tuple(phase_crossovers), tuple(peaks)]
    return Margins(stable, *least, *where, *points, _loop=loop)


def at_frequency(frequency: float | None, digits: int = 4) -> str:
    """A frequency as the end of a sentence; empty if there is none."""
    if frequency in (0, math.inf):
        return "at very high frequency" if frequency else "at steady state"
    return f"at {number(frequency, 'rad/s', digits)}" if frequency else ""
