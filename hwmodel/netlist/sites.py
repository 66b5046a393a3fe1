"""Finding the line of the user's code that a message should point at."""

import sys
import sysconfig
import traceback
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType
from typing import Any

from hwmodel.errors import DatapathWarning

_PACKAGE = Path(__file__).parent.parent
_INTERNAL_PATHS = tuple(
    str(_PACKAGE / part) for part in ("netlist", "fixed", "model", "api", "errors.py", "catalog/__init__.py")
)
_LIBRARIES = (sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"), "<frozen")
_warnings_shown: dict[Any, Any] = {}


def _innermost(frames: Iterable[tuple[FrameType, int]]) -> str:
    """Return the first frame that belongs to a datapath, and failing that the first of any library."""
    fallback = ""
    for frame, line in frames:
        file = frame.f_code.co_filename
        if file.startswith(_INTERNAL_PATHS):
            continue
        if file.startswith(str(_PACKAGE)) or not file.startswith(_LIBRARIES):
            return f"{file}:{line}"
        fallback = fallback or f"{file}:{line}"
    return fallback


def call_site() -> str:
    """Return `file:line` of the datapath code that is running now."""
    return _innermost(traceback.walk_stack(sys._getframe(1)))


def warn(message: str) -> None:
    """Warn of a likely slip, once, at the line of the datapath that is running now."""
    file, _, line = call_site().rpartition(":")
    warnings.warn_explicit(message, DatapathWarning, file, int(line or 0), registry=_warnings_shown)


def error_site(error: BaseException) -> str:
    """Return `file:line` of the datapath code that was running when `error` was raised; empty if none was."""
    return _innermost(reversed(list(traceback.walk_tb(error.__traceback__))))


def is_built_in(site: str) -> bool:
    """Return whether a site lies within hwmodel."""
    return Path(site).is_relative_to(_PACKAGE)
