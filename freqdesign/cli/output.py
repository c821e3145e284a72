"""Exit statuses, and the ways in which commands print."""

import json
import sys
from typing import Any

from freqdesign.errors import InputError

PASSED, FAILED, BAD_INPUT = 0, 1, 2


def complain(error: InputError) -> None:
    """One message on standard error."""
    print(f"freqdesign: {error}", file=sys.stderr)


def print_json(values: dict[str, Any]) -> None:
    """One strict JSON object on one line."""
    print(json.dumps(values, allow_nan=False))
