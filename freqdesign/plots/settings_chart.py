"""The region of controller gain and reset time that passes."""

import math
from collections.abc import Iterator
from itertools import chain, groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from freqdesign.arrays import Floats
from freqdesign.design.intervals import Intervals, overlap
from freqdesign.formatting import duration
from freqdesign.models.controllers.dials import Dial, gain_dial, reset_dial
from freqdesign.plots.style import (
    DISTINCT,
    FAILED,
    INK,
    PASSED,
    REQUIRED,
    SMALL,
    log_ticks,
    new_axes,
    plain,
)
from freqdesign.schema.arguments import of_type
from freqdesign.studies.loop import LoopCheck
from freqdesign.studies.settings_map import SettingsMap, Slice

#: The chart shows gains this many times below and above those of note.
_BELOW, _ABOVE = 10.0, 5.0
#: An open end of a range is drawn this many times beyond the chart.
_BEYOND = 1e3
#: Settings are read off this chart, so an axis with ends up to this ratio has three ticks a decade.
_READABLE = 600


def settings_map(check: LoopCheck, *, ax: Axes | None = None) -> Axes:
    """Shade the gains and reset times that meet every limit: a PI or PID tuning map.

    Parameters
    ----------
    check : LoopCheck
        The check of a level, pressure or generic study. The region holds at all its loads, and in
        the worst cases found within its tolerances. A derivative time stays as it is.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure if left out.

    Returns
    -------
    matplotlib.axes.Axes
        Gain or band against reset time or repeats, as the study gives them, with the present
        settings and any that are proposed.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from freqdesign import example
    >>> settings_map(example("generic").check(), ax=Figure().add_subplot()).get_xlabel()
    'Reset time (min)'
    """
    of_type("check", check, LoopCheck, "give the result of checking a feedback loop's study")
    found, controller = check._adviser.settings_map, check.study.controller
    across, up, ax = reset_dial(controller), gain_dial(controller), new_axes(ax, (7.0, 5.0))
    low, high = _gain_range(found)

    def draw(gains: Slice, label: str, colour: str, *, shaded: bool = False, ls: str = "-") -> None:
        def placed(points: Floats) -> tuple[Floats, Floats]:
            times, ends = points.T
            return _read(across, times), _read(up, ends.clip(low / _BEYOND, high * _BEYOND))

        for around, edges in _patches(gains):
            if shaded:
                ax.fill(*placed(around), color=colour, alpha=0.18, lw=0, label=label)
                label = "_"
            for edge in edges:
                ax.plot(*placed(edge), color=colour, lw=1.3, ls=ls, label=label)
                label = "_"

    draw(found.stable, "edge of stability", FAILED)
    if found.margins != found.passing:
        draw(found.margins, "margins alone", REQUIRED)
    draw(found.passing, "passes", PASSED, shaded=True)
    if proposed := found.proposed:
        label = f"passes at the proposed derivative time, {duration(proposed.derivative_time)}"
        draw(found.passing_as_proposed, label, DISTINCT[0], ls="--")
    _mark_settings(found, across, up, ax)
    # The outlines close at the first and last reset times, which are kept just out of sight.
    times = np.array([min(found.stable) * 1.03, max(found.stable) / 1.03])
    ax.set(xscale="log", yscale="log", xlabel=_label(across), ylabel=_label(up))
    ax.set(xlim=sorted(_read(across, times)), ylim=sorted(_read(up, np.array([low, high]))))
    _ticks(ax)
    ax.set_title(_title(found, tolerances=bool(check.spread)), fontsize="medium")
    ax.legend(fontsize=SMALL)
    return ax


def _mark_settings(found: SettingsMap, across: Dial, up: Dial, ax: Axes) -> None:
    for settings, label, marker, colour, size in (
        (found.proposed, "proposed", "o", DISTINCT[0], 6),
        (found.recommended, "recommended", "s", PASSED, 5),
        (found.present, "present", "D", INK, 5),
    ):
        if settings is found.present and math.isinf(settings.reset_time):
            ax.axhline(
                up.reading(settings.gain), color=INK, lw=1, ls=":", label="present, no reset"
            )
        elif settings:
            place = across.reading(settings.reset_time), up.reading(settings.gain)
            ax.plot(*place, marker, color=colour, markersize=size, label=label)


def _patches(gains: Slice) -> Iterator[tuple[Floats, list[Floats]]]:
    """The (reset time, gain) points around each patch, and along those of its sides that are edges.

    A patch follows one interval for as long as the number of intervals stays the same.
    """
    runs = [[*run] for _, run in groupby(gains.items(), key=lambda each: len(each[1]))]
    for place, run in enumerate(runs):
        before = runs[place - 1][-1] if place else (run[0][0], ())
        after = runs[place + 1][0] if place + 1 < len(runs) else (run[-1][0], ())
        # Neighbouring patches meet halfway, so that no gap shows between them.
        first, last = ((run[n][0] * time) ** 0.5 for n, (time, _) in ((0, before), (-1, after)))
        rows = [(first, run[0][1]), *run, (last, run[-1][1])]
        for which in range(len(run[0][1])):
            bottom, top = (np.array([(t, ends[which][n]) for t, ends in rows]) for n in (0, 1))
            sides = [
                np.array([(time, low), (time, high)])
                for (time, ends), (_, beside) in ((rows[0], before), (rows[-1], after))
                for low, high in _uncovered(*ends[which], beside)
            ]
            yield np.r_[top, bottom[::-1]], [bottom, top, *sides]


def _uncovered(low: float, high: float, beside: Intervals) -> Intervals:
    """The parts of a range that lie in none of the others."""
    ends = [0.0, *chain.from_iterable(beside), math.inf]
    return overlap(((low, high),), tuple(zip(ends[::2], ends[1::2], strict=True)))


def _ticks(ax: Axes) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        log_ticks(axis)
        shortest, longest = axis.get_view_interval()
        if longest < _READABLE * shortest:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def _gain_range(found: SettingsMap) -> tuple[float, float]:
    gains = [each.gain for each in (found.present, found.proposed, found.recommended) if each]
    longest = found.margins[max(found.margins)]
    gains += [high for _, high in longest[-1:] if high < math.inf]
    return min(gains) / _BELOW, max(gains) * _ABOVE


def _read(dial: Dial, settings: Floats) -> Floats:
    return np.array([dial.reading(each) for each in settings.tolist()])


def _label(dial: Dial) -> str:
    name = {"band": "Proportional band", "gain": "Controller gain"}.get(dial.key, dial.name)
    return plain(name.capitalize() + (f" ({dial.unit})" if dial.unit else ""))


def _title(found: SettingsMap, *, tolerances: bool) -> str:
    title = "Settings that pass" if any(found.passing.values()) else "No settings here pass"
    rate = found.present.derivative_time
    title += " throughout the tolerances" if tolerances else ""
    return title + (f", at a derivative time of {duration(rate)}" if rate else "")
