"""`freqdesign check`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from freqdesign.cli.output import BAD_INPUT, FAILED, PASSED, complain, print_json, progress_bars
from freqdesign.errors import InputError
from freqdesign.report.files import require_writable, write_atomically
from freqdesign.studies.loading import load_study
from freqdesign.studies.study import Check


class _Units(StrEnum):
    us = "us"
    si = "si"


def check(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Study files.")],
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object per loop.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw charts: .png, .svg or .pdf.")
    ] = None,
    units: Annotated[
        _Units | None, typer.Option(help="Units of the answers; by default the study's own.")
    ] = None,
) -> None:
    """Say whether each loop passes, why, and what would mend it."""
    if plot:
        from freqdesign.plots.saving import figure_format

        require_writable(plot, files)
        figure_format(plot)
    checks, status = [], PASSED
    for path in files:
        try:
            study = load_study(path)
            with progress_bars():
                checks.append((study.replace(units=units.value) if units else study).check())
        except InputError as error:
            complain(InputError(error.faults, source=str(path)))
            status = BAD_INPUT
    if as_json:
        for each in checks:
            print_json(each.to_json())
    elif checks:
        print("\n\n".join(map(str, checks)))
    if plot and checks:
        _draw(checks, plot)
    raise typer.Exit(status or (PASSED if all(each.passed for each in checks) else FAILED))


def _draw(checks: list[Check], path: Path) -> None:
    from freqdesign.plots.checks import overview
    from freqdesign.plots.saving import figure_bytes

    write_atomically(path, figure_bytes(overview(*checks), path.suffix))
