"""The errors that users see. Each message gives the rule, the value that broke it, and the cure."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_MOST_NAMES_LISTED = 24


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
    """Return the message for a name that is not among `known`. `kind` says what it names, such as "port"."""
    names = list(known)
    if not names:
        return f"unknown {kind} {name!r}; there are none"
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    guess = f" (did you mean {close[0]!r}?)" if close else ""
    listed = ", ".join(names[:_MOST_NAMES_LISTED])
    if len(names) > _MOST_NAMES_LISTED:
        listed += f" and {len(names) - _MOST_NAMES_LISTED} more"
    return f"unknown {kind} {name!r}{guess}; choose from {listed}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as `1 vector` or `2,048 vectors`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
