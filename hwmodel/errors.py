"""The errors that users see. Each message gives the rule, the value that broke it, and the cure."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class HwmodelError(ValueError):
    """Bad input or usage. The command line prints it without a traceback."""


class DatapathError(HwmodelError):
    """A slip in a datapath. The message starts with its file and line."""


class CastOverflowError(HwmodelError):
    """A value did not fit a cast whose overflow mode is `error`."""


class DatapathWarning(UserWarning):
    """A likely slip in a datapath that is still legal."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Start the message of any error raised inside with `place`, if there is one."""
    try:
        yield
    except HwmodelError as error:
        error.args = (f"{place}: {error}" if place else str(error),)
        raise


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that is not among `known`."""
    names = list(known)
    if not names:
        return f"unknown {kind} {name!r}; there are none"
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    guess = f" (did you mean {close[0]!r}?)" if close else ""
    listed = ", ".join(names[:24]) + (f" and {len(names) - 24} more" if len(names) > 24 else "")
    return f"unknown {kind} {name!r}{guess}; choose from {listed}"


def counted(count: int, noun: str) -> str:
    """`1 vector`, `2,048 vectors`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
