"""Exit statuses, and the ways in which commands print."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from freqdesign.errors import InputError
from freqdesign.progress import watched_by

PASSED, FAILED, BAD_INPUT = 0, 1, 2

_PATIENCE = 1.0  # s


def complain(error: InputError) -> None:
    """One message on standard error."""
    print(f"freqdesign: {error}", file=sys.stderr)


def print_json(values: dict[str, Any]) -> None:
    """One strict JSON object on one line."""
    print(json.dumps(values, allow_nan=False))


@contextmanager
def progress_bars() -> Iterator[None]:
    """On a terminal, shows a bar for any work within that has gone on for a second."""
    started, bars = time.monotonic(), None
    tasks: dict[str, Any] = {}

    def show(doing: str, done: int, total: int) -> None:
        nonlocal bars
        if bars is None:
            if time.monotonic() - started < _PATIENCE:
                return
            from rich.console import Console
            from rich.progress import Progress

            console = Console(stderr=True)
            bars = stack.enter_context(
                Progress(console=console, transient=True, redirect_stdout=False)
            )
        if doing not in tasks:
            tasks[doing] = bars.add_task(doing)
        bars.update(tasks[doing], completed=done, total=total, visible=done < total)

    with ExitStack() as stack:
        if sys.stderr.isatty():
            stack.enter_context(watched_by(show))
        yield
