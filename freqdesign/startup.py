"""Keeps the command's exit status true while the libraries load, before its own code can run.

Python would end a Ctrl-C or a lack of memory with a traceback and status 1, which here means that
a loop fails. Importing this does nothing in any program but the `freqdesign` command.
"""

import atexit
import gc
import mmap
import os
import signal
import sys

INTERRUPTED = 130
_LIBRARIES_NEED = 160_000_000  # bytes of address space, at the very least
#: New objects between two collections of garbage. What is loaded stays, so searching it is waste.
_WHILE_LOADING, _WHILE_WORKING = 2_000_000, 100_000


def _is_the_command() -> bool:
    program = next(iter(getattr(sys, "argv", ())), "")
    if program == "-m":  # the module's name comes just before its arguments
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m") == "freqdesign"
    return os.path.basename(program) in ("freqdesign", "freqdesign.exe")


def _stop(line: str, status: int) -> None:
    try:
        os.write(2, f"freqdesign: {line}\n".encode(errors="replace"))
    finally:
        os._exit(status)


def _interrupted(*_: object) -> None:
    # A library that is loading may turn a KeyboardInterrupt into an error of its own.
    _stop("interrupted", INTERRUPTED)


def _failed(kind: type[BaseException], error: BaseException, _: object) -> None:
    if isinstance(error, KeyboardInterrupt):
        _interrupted()
    cause = " ".join(f"{kind.__name__} {error}".split())[:160]
    _stop(f"cannot start ({cause}); is there too little memory, or is it badly installed?", 2)


def loaded() -> None:
    """From now on Ctrl-C raises KeyboardInterrupt, so that half-written files are removed."""
    if signal.getsignal(signal.SIGINT) is _interrupted:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if gc.get_threshold()[0] == _WHILE_LOADING:
        gc.freeze()
        gc.set_threshold(_WHILE_WORKING)


if _is_the_command():
    gc.set_threshold(_WHILE_LOADING)
    atexit.register(gc.freeze)  # spares a last search, just before the memory is given back anyway
    sys.excepthook = _failed
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupted)
    # After a failed write, a workbook's parts complain again as they are thrown away.
    sys.unraisablehook = lambda _: None
    # OpenBLAS ends the process with status 1 if it lacks room, so the room is tried first.
    mmap.mmap(-1, _LIBRARIES_NEED).close()
    # It reserves memory for each thread, and the matrices here are too small to gain by more.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pydantic would look through every installed package for plugins, and none is used.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
