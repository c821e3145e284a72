"""Writing outputs: whole or not at all, and never over an input."""

import os
import uuid
from collections.abc import Iterable
from pathlib import Path

from freqdesign.errors import InputError


def require_writable(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, an output that cannot or must not be written."""
    problem = ""
    try:
        if path.is_dir():
            problem = "this is a folder; name a file to write"
        elif not path.parent.is_dir():
            problem = "its folder does not exist; make it, or name another"
        elif path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            problem = "this is one of the inputs; name another file to write"
        elif path.exists() and not path.is_file():
            problem = "this is not an ordinary file; name another"
    except OSError as error:
        problem = f"cannot be written: {error.strerror}"
    if problem:
        raise InputError(problem, source=str(path))


def write_atomically(path: Path, content: bytes) -> None:
    """Write beside the target and rename, so that a failure leaves any older file whole."""
    target = path.resolve()
    partial = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        problem = f"cannot be written ({error.strerror}); close it if it is open, or name another"
        raise InputError(problem, source=str(path)) from None
    finally:
        if partial.exists():
            partial.unlink()
