"""Showing on standard error how far a command has got."""

import sys
from typing import Any

from tqdm import tqdm


def bar(total: int, what: str, unit: str) -> Any:
    """A live bar on a terminal; in a log, a line now and then."""
    if sys.stderr.isatty():
        return tqdm(total=total, desc=what, unit=unit, leave=False)
    form = f"{what}: {{percentage:3.0f}}% of {{total}} {unit}, {{elapsed}}\n"
    return tqdm(total=total, bar_format=form, mininterval=5, maxinterval=60, file=_Lines())


class _Lines:
    """Standard error without the carriage returns and padding that redraw a bar."""

    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip(), file=sys.stderr, flush=True)
