"""The command line: arguments, printing and exit status. No engineering."""

from freqdesign.cli.app import main

__all__ = ["main"]
