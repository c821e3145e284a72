"""A valve over its range of loads: slopes, margins and trim curves."""

import numpy as np
from matplotlib.axes import Axes

from freqdesign.analysis.margins import MEASURES, margin_table
from freqdesign.design.trims.installed import GREATEST_GAIN, LEAST_GAIN, InstalledCharacteristic
from freqdesign.design.trims.ranking import TrimBand, TrimDesign
from freqdesign.formatting import number, rounded
from freqdesign.plots.style import DISTINCT, FAILED, INK, REQUIRED, SMALL, new_axes
from freqdesign.schema.arguments import of_type, positive
from freqdesign.units import RATIO

_MEND = "give check(study).trims, of a pressure study or a level study with several loads"


def slope_against_load(design: TrimDesign, gain: float, *, ax: Axes | None = None) -> Axes:
    """Draw the steepest valve slope that each load allows, and the fitted trim's slope.

    Parameters
    ----------
    design : TrimDesign
        The ``trims`` of a pressure check, or of a level check with several loads.
    gain : float
        The controller's gain, which is 100 % over the proportional band.
    ax : Axes, optional
        Where to draw; a new pyplot figure if left out.

    Returns
    -------
    Axes
        Valve slope, in percent of capacity per percent of lift, against load in percent.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from freqdesign import example
    >>> trims = example("pressure").check().trims
    >>> slope_against_load(trims, 10, ax=Figure().add_subplot()).get_ylabel()
    'Valve slope'
    """
    loads, (gain,) = _loads(design), positive(gain=(gain, RATIO))
    ax, rows = new_axes(ax, (7.0, 4.0)), design.worksheet.rows
    steepest = [row.allowable_gain / (gain * row.point.plant(1.0).gain) for row in rows]
    fitted = [design.fitted.trim.slope(row.point.fraction) for row in rows]
    label = f"steepest allowed at a band of {number(100 / gain, '%')}"
    ax.plot(loads, steepest, "--s", color=REQUIRED, markersize=3, label=label)
    ax.plot(loads, fitted, "-o", color=DISTINCT[0], markersize=3, label=design.label(design.fitted))
    ax.set(xlabel="Load (%)", ylabel="Valve slope", xlim=(0, max(100, loads[-1])), ylim=(0, None))
    ax.legend(fontsize=SMALL)
    return ax


def margin_against_load(design: TrimDesign, gain: float, *, ax: Axes | None = None) -> Axes:
    """Draw the margin that comes nearest to its limit, with the fitted trim, at each load.

    Parameters
    ----------
    design : TrimDesign
        The ``trims`` of a pressure check, or of a level check with several loads.
    gain : float
        The controller's gain, which is 100 % over the proportional band.
    ax : Axes, optional
        Where to draw; a new pyplot figure if left out.

    Returns
    -------
    Axes
        The margin, in the unit that its label names, against load in percent.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from freqdesign import example
    >>> trims = example("pressure").check().trims
    >>> margin_against_load(trims, 10, ax=Figure().add_subplot()).get_xlabel()
    'Load (%)'
    """
    loads, (gain,) = np.array(_loads(design)), positive(gain=(gain, RATIO))
    ax, table = new_axes(ax, (7.0, 4.0)), margin_table(design.loops(design.fitted.trim, gain))
    name = design.requirement.hardest(table) or "gain_margin"
    if name == "gain_margin" and design.requirement.gain_margin:
        name = min(name, "lower_gain_margin", key=lambda each: np.fmin.reduce(getattr(table, each)))
    (label, unit), values = MEASURES[name], getattr(table, name)
    ax.plot(loads, values, "-o", color=DISTINCT[0], markersize=3, label=label)
    if (limit := design.requirement.limits().get(name.removeprefix("lower_"))) is not None:
        ax.axhline(limit, color=REQUIRED, linestyle="--", label=f"limit, {number(limit, unit)}")
    failing_side = 0.95 if name in ("mp", "ms") else 0.05
    for marked, height, style, colour, text in (
        (~table.stable, failing_side, "x", FAILED, "unstable"),
        (np.isinf(values), 0.95, "^", DISTINCT[0], "infinite"),
    ):
        if marked.any():
            heights, edge = np.full(marked.sum(), height), ax.get_xaxis_transform()
            ax.plot(loads[marked], heights, style, color=colour, transform=edge, label=text)
    ax.set(xlabel="Load (%)", xlim=(0, max(100, loads[-1])))
    ax.set_ylabel(label[0].upper() + label[1:] + (f" ({unit})" if unit else ""))
    ax.legend(fontsize=SMALL)
    return ax


def trim_curves(design: TrimDesign, *, ax: Axes | None = None) -> Axes:
    """Draw the ideal valve characteristic beside the others, each with its narrowest band.

    Parameters
    ----------
    design : TrimDesign
        The ``trims`` of a pressure check, or of a level check with several loads.
    ax : Axes, optional
        Where to draw; a new pyplot figure if left out.

    Returns
    -------
    Axes
        Capacity against lift (travel), both in percent.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from freqdesign import example
    >>> trims = example("pressure").check().trims
    >>> trim_curves(trims, ax=Figure().add_subplot()).get_xlabel()
    'Lift (%)'
    """
    of_type("design", design, TrimDesign, _MEND)
    ax, lifts = new_axes(ax, (6.0, 5.4)), np.linspace(0, 1, 201)

    def draw(entry: TrimBand, colour: str, width: float) -> None:
        band = f": band {number(rounded(100 * entry.band, up=True), '%')}" if entry.load else ""
        fractions = [100 * entry.trim.fraction(lift) for lift in lifts.tolist()]
        ax.plot(100 * lifts, fractions, color=colour, lw=width, label=design.label(entry) + band)

    if design.ideal:
        draw(design.ideal, INK, 2.6)
    for entry, colour in zip(design.ranking, DISTINCT, strict=False):
        draw(entry, colour, 1.3)
    ax.set(xlabel="Lift (%)", ylabel="Capacity (%)", xlim=(0, 100), ylim=(0, 100))
    ax.legend(fontsize=SMALL, loc="upper left")
    return ax


def installed_characteristic(installed: InstalledCharacteristic, *, ax: Axes | None = None) -> Axes:
    """Draw a valve's installed flow and installed gain against its travel, with the loads marked.

    Parameters
    ----------
    installed : InstalledCharacteristic
        The ``installed`` of a pressure check, or of a level check with a flow.
    ax : Axes, optional
        Where to draw; a new pyplot figure if left out.

    Returns
    -------
    Axes
        Flow in percent of the greatest specified, against lift in percent. The gain is on a twin
        of it, with its scale on the right and Monsen's guidance shaded.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from freqdesign import example
    >>> installed = example("pressure").check().installed
    >>> installed_characteristic(installed, ax=Figure().add_subplot()).get_xlabel()
    'Lift (%)'
    """
    mend = "give check(study).installed, of a pressure study or a level study with a flow"
    of_type("installed", installed, InstalledCharacteristic, mend)
    ax = new_axes(ax, (7.0, 4.6))
    right, flow_colour, gain_colour = ax.twinx(), DISTINCT[0], DISTINCT[1]
    listed = [row for row in installed.rows if row.lift is not None]
    for rows, style, shown in ((installed.curve, "-", ""), (listed, "o", "_")):
        lifts = [100 * (row.lift or 0.0) for row in rows]
        flows = [100 * row.point.flow / installed.greatest_flow for row in rows]
        gains = [row.gain for row in rows]
        ax.plot(lifts, flows, style, color=flow_colour, ms=4, label=f"{shown}flow (dots: loads)")
        right.plot(
            lifts, gains, style.replace("-", "--"), color=gain_colour, ms=4, label=f"{shown}gain"
        )
    right.axhspan(
        LEAST_GAIN, GREATEST_GAIN, color=gain_colour, alpha=0.08, lw=0, label="advised gain"
    )
    # A quick-opening trim's gain has no bound at the seat.
    steepest = max(
        row.gain
        for row in (*listed, *installed.curve[len(installed.curve) // 6 :], installed.rows[0])
    )
    right.set(ylabel="Installed gain", ylim=(0, 1.3 * max(steepest, GREATEST_GAIN)))
    right.grid(visible=False)
    ax.set(xlabel="Lift (%)", ylabel="Installed flow (%)", xlim=(0, 100))
    ax.set_ylim(0, 1.15 * ax.get_ylim()[1])
    handles = [*ax.get_legend_handles_labels()[0], *right.get_legend_handles_labels()[0]]
    right.legend(handles=handles, fontsize=SMALL, loc="upper center", ncols=3)
    return ax


def _loads(design: TrimDesign) -> list[float]:
    rows = of_type("design", design, TrimDesign, _MEND).worksheet.rows
    return [100 * row.point.load for row in rows]
