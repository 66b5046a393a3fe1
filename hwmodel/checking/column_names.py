"""What a column's header says: which port or element it names, or that it holds times."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from hwmodel.model import Port

_BIT_RANGE = re.compile(r"\s*(?:\[\s*\d+\s*:\s*-?\d+\s*\]|\(\s*\d+ (?:downto|to) \d+\s*\)|<\d+:\d+>)$")
_LAST_INDEX = re.compile(r"(?:\s*\[\s*([0-9]{1,9})\s*\]|\(([0-9]{1,9})\)|_?(?<![0-9])([0-9]{1,9}))$")
_TIME = re.compile(r"\$?(?:t|time|timestamp|(?:sim|real|s)[_ ]?time)(?:[_ ]*[(\[]?(?P<unit>[fpnum]?s)[)\]]?)?")
_CYCLE = re.compile(r"cycles?|cyc|sample in buffer")
_INPUT_FORMS = ("in_{}", "i_{}", "{}_in", "{}_i")
_RESULT_FORMS = ("out_{}", "o_{}", "{}_out", "{}_o")


class Named(NamedTuple):
    """A port, and the flat index of one of its elements. The `element` is None for the whole port."""

    port: str
    element: int | None


def _tails(header: str) -> Iterator[str]:
    """Yield a header in lower case without its bit range, and then without more and more of its path."""
    name = _BIT_RANGE.sub("", header.replace("\\", "").strip().lower()).replace("/", ".")
    name = re.sub(r"(?<=\d)\s*,\s*(?=\d)", "][", name)
    yield name
    yield from (name[step.end() :] for step in re.finditer("[.:]", name))


def names_match(header: str, name: str) -> bool:
    """Return whether a header is the name, in any case, perhaps behind a path or before a bit range."""
    if _BIT_RANGE.search(name):
        return header.lower().replace(" ", "").endswith(name.lower().replace(" ", "")) and names_match(
            header, _BIT_RANGE.sub("", name)
        )
    return next(_tails(name)) in _tails(header)


def _indexed(name: str) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Yield a name with no index, and then its stem with more and more of the numbers at its end as an index."""
    index: tuple[int, ...] = ()
    yield name, index
    while last := _LAST_INDEX.search(name):
        name = name[: last.start()]
        index = (int(last[1] or last[2] or last[3]), *index)
        yield name, index


def _element(port: Port, index: tuple[int, ...]) -> int | None:
    """Return the flat index of an element, from its index on each axis or its flat one. None if there is none."""
    if len(index) == len(port.shape) and all(i < length for i, length in zip(index, port.shape, strict=True)):
        return int(np.ravel_multi_index(index, port.shape))
    if port.shape and len(index) == 1 and index[0] < math.prod(port.shape):
        return index[0]
    return None


class PortNames:
    """Recognises the headers of some ports, as `x`, `in_x`, `x[3]`, `x_3`, `x[1][2]`, `tb.dut.x` or `u0/x[7:0]`."""

    def __init__(self, stems: Mapping[str, Iterable[Port]]) -> None:
        self._stems = {next(_tails(stem)): list(ports) for stem, ports in stems.items()}

    @classmethod
    def of(cls, inputs: Iterable[Port], results: Iterable[Port]) -> "PortNames":
        """Return the usual names of these ports. A port's own name goes before another's with a prefix or a suffix."""
        own: dict[str, list[Port]] = {}
        derived: dict[str, list[Port]] = {}
        for ports, forms in ((inputs, _INPUT_FORMS), (results, _RESULT_FORMS)):
            for port in ports:
                own.setdefault(port.name.lower(), []).append(port)
                flat = port.name.lower().replace(".", "_")
                for form in ("{}", *forms):
                    derived.setdefault(form.format(flat), []).append(port)
        return cls(derived | own)

    def named_by(self, header: str) -> list[Named]:
        """Return what a header names. The longest name wins, and there are several only if they tie."""
        for tail in _tails(header):
            for stem, index in _indexed(tail):
                found = []
                for port in self._stems.get(stem, ()):
                    element = _element(port, index) if index else None
                    if element is not None or not index:
                        found.append(Named(port.name, element))
                if found:
                    return [named for named in found if named.port == header] or found
        return []


def time_column(headers: Mapping[int, str]) -> int | None:
    """Return the first column that is named as one of times, or else of cycles."""
    for pattern in (_TIME, _CYCLE):
        for column, header in headers.items():
            if any(map(pattern.fullmatch, _tails(header))):
                return column
    return None


def time_in_words(header: str, text: str) -> str:
    """Return a field of the column of times as a place, such as `at 1245 ns`, `at time 1245` or `at cycle 7`."""
    name = list(_tails(header))[-1]
    if text.endswith("s"):
        return f"at {text}"
    if (time := _TIME.fullmatch(name)) and time["unit"]:
        return f"at {text} {time['unit']}"
    return f"at {'cycle' if _CYCLE.fullmatch(name) else 'time'} {text}"
