"""Naming an option in a message: as a flag on the command line, and as a keyword in Python."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)

KEYWORDS = {
    "-D": "defines",
    "-I": "includes",
    "-P": "rtl_parameters",
    "-o": "output",
    "-p": "parameters",
    "--beat": "beats",
    "--column": "columns",
    "--define": "defines",
    "--format": "formats",
    "--image": "images",
    "--include": "includes",
    "--layout": "layouts",
    "--map": "pins",
    "--method": "methods",
    "--parameter": "parameters",
    "--range": "ranges",
    "--rtl-parameter": "rtl_parameters",
    "--set": "overrides",
    "--tap": "taps",
}
"""The flags whose keyword is not just their name with underscores."""


def keyword_for(flag: str) -> str:
    """Return the Python keyword that does what a command-line flag does."""
    return KEYWORDS.get(flag, flag.lstrip("-").replace("-", "_"))


def option(flag: str, value: object = None) -> str:
    """Spell an option as the user would type it.

    | call                          | command line      | Python                      |
    | option("--count")             | --count           | count=                      |
    | option("--count", 8)          | --count 8         | count=8                     |
    | option("--yosys", True)       | --yosys           | yosys=True                  |
    | option("--skip", ["y"])       | --skip y          | skip=['y']                  |
    | option("-p", {"depth": 10})   | -p depth=10       | parameters={'depth': 10}    |
    """
    if not is_on_command_line():
        return f"{keyword_for(flag)}={'' if value is None else repr(value)}"
    if value is None or value is True:
        return flag
    if isinstance(value, Mapping):
        return " ".join(f"{flag} {name}={item}" for name, item in value.items())
    if isinstance(value, list):
        return " ".join(f"{flag} {item}" for item in value)
    return f"{flag} {value}"


def is_on_command_line() -> bool:
    """Return whether messages are for a user of the command line."""
    return _ON_COMMAND_LINE.get()


@contextmanager
def on_command_line(enabled: bool = True) -> Iterator[None]:
    """Inside, `option` spells flags; or if not `enabled`, keywords."""
    token = _ON_COMMAND_LINE.set(enabled)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)
