"""Reading the tables of a design file, so that an error names the line of its key."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from hwmodel.errors import HwmodelError, located, unknown

MOST_CYCLES = 1 << 20


@dataclass(frozen=True)
class Origin:
    """Where tables come from: a file's `name`, and its `text` if that is TOML."""

    name: str = ""
    text: str = ""

    def place(self, path: tuple[str, ...]) -> str:
        """Return the `file:line` of a key, given with the tables that hold it; or the file alone."""
        position = None
        for key in path:
            pattern = re.compile(rf"""(^|[{{,.])[ \t\[]*["']?{re.escape(key)}["']?[ \t]*[=\].]""", re.MULTILINE)
            if match := pattern.search(self.text, max((position or 0) - 1, 0)):
                position = match.end()
        if position is None:
            return self.name
        line = self.text.count("\n", 0, position) + 1
        return f"{self.name}:{line}"


class Table:
    """One table. Each method returns a key's value, if it is of the right kind, or else its default."""

    def __init__(self, content: Mapping[str, Any], origin: Origin, path: tuple[str, ...] = ()) -> None:
        self.content = content
        self._origin = origin
        self._path = path

    def place(self, key: str = "") -> str:
        """Return the `file:line` of a key, or of the table itself."""
        return self._origin.place((*self._path, key) if key else self._path)

    @contextmanager
    def at(self, key: str = "") -> Iterator[None]:
        """Start the message of any error raised inside with the key's place."""
        with located(self.place(key)):
            yield

    def allow(self, keys: Iterable[str]) -> "Table":
        """Refuse any other key, and return the table."""
        known = list(keys)
        for key in self.content:
            if key not in known:
                where = f" under [{'.'.join(self._path)}]" if self._path else ""
                with self.at(key):
                    raise HwmodelError(unknown(f"key{where}", key, known))
        return self

    def refuse(self, key: str, wanted: str) -> HwmodelError:
        """Return the error for a value that is not what `wanted` describes."""
        return HwmodelError(f"{self.place(key)}: {key} must be {wanted}, not {self.content.get(key)!r}")

    def table(self, key: str) -> "Table":
        """Return a table inside this one. A missing one is empty."""
        content = self.content.get(key, {})
        if not isinstance(content, dict):
            raise self.refuse(key, f"a table, as in [{key}]")
        return Table(content, self._origin, (*self._path, key))

    def switch(self, key: str, default: bool = False) -> bool:
        """Return true or false."""
        value = self.content.get(key, default)
        if not isinstance(value, bool):
            raise self.refuse(key, "true or false, without quotes")
        return value

    def number(self, key: str, default: int = 0, least: int = 0, most: int = MOST_CYCLES) -> int:
        """Return an integer from `least` to `most`."""
        if key not in self.content:
            return default
        value = self.content[key]
        if type(value) is not int or not least <= value <= most:
            raise self.refuse(key, f"an integer from {least:,} to {most:,}, without quotes")
        return value

    def text(self, key: str, default: str = "") -> str:
        """Return a string."""
        value = self.content.get(key, default)
        if not isinstance(value, str):
            raise self.refuse(key, "text in quotes")
        return value

    def choice(self, key: str, choices: Iterable[str], default: str = "") -> str:
        """Return one of some words, which may be in any case. A number stands for its digits."""
        if key not in self.content:
            return default
        known = list(choices)
        value = str(self.content[key]).strip().lower()
        if value not in known:
            raise self.refuse(key, f"one of {', '.join(known)}")
        return value

    def texts(self, key: str) -> list[str]:
        """Return a list of strings. One string stands for a list of one."""
        value = self.content.get(key, [])
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, list) or not all(isinstance(item, str) for item in items):
            raise self.refuse(key, 'a list of texts, as in ["a", "b"]')
        return items
