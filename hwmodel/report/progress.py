"""Saying how far a long job is."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any

Progress = Callable[[Iterable[Any]], Iterator[Any]]
"""Wraps the items of a loop."""

_SECONDS_ON_A_TERMINAL, _SECONDS_IN_A_LOG = 0.5, 10


def counter(noun: str, shown: bool) -> Progress:
    """Return a wrapper that counts `noun` on standard error, if `shown`: in place on a terminal, seldom in a log."""

    def counting(items: Iterable[Any]) -> Iterator[Any]:
        on_terminal, last_shown = sys.stderr.isatty(), time.monotonic()
        total = f" of {len(items):,}" if isinstance(items, Sized) else ""
        for done, item in enumerate(items):
            if time.monotonic() - last_shown > (_SECONDS_ON_A_TERMINAL if on_terminal else _SECONDS_IN_A_LOG):
                line = f"{done:,}{total} {noun}"
                print(f"\r{line}" if on_terminal else f"{line}\n", end="", file=sys.stderr, flush=True)
                last_shown = time.monotonic()
            yield item
        if on_terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)

    return counting if shown else iter
