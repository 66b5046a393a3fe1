"""The header of a VCD file (IEEE 1364-2005, 18.2): its time scale, scopes and variables."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple

from hwmodel.errors import HwmodelError

_LONGEST_LINE = 1 << 26
_TIMESCALE = re.compile(r"(\d+)(?:\.0*)?([munpfaz]?s)")
_SELECT = re.compile(r"[\[(](-?\d+)(?::(-?\d+))?[\])]$")
_NOT_BITS = ("real", "realtime", "shortreal", "real_parameter", "string", "event", "port")


class Variable(NamedTuple):
    """A `$var`: a whole signal, or one element, slice or bit of it.

    Attributes:
        kind: Its VCD type, such as "wire".
        width: Its bits.
        code: What stands for it in the changes. Variables that are connected may share one.
        indices: The indices after its name, such as (3,) for `mem[3]`.
        low_bit: The least index of the bit range after its name, or 0.
    """

    kind: str
    width: int
    code: bytes
    indices: tuple[int, ...]
    low_bit: int

    @property
    def has_bits(self) -> bool:
        """Whether its values are bits, and not real numbers or text."""
        return self.width > 0 and self.kind not in _NOT_BITS


@dataclass
class Header:
    """What a waveform declares.

    Attributes:
        writer: The program that wrote it.
        timescale: The length of a unit of time, such as (10, "ps"), if it is given.
        scopes: The signals of each scope, by full name. A signal is its variables, from the low bits up.
        size: The bytes before the first change.
        lines: The line ends before the first change.
    """

    writer: str = ""
    timescale: tuple[int, str] | None = None
    scopes: dict[str, dict[str, list[Variable]]] = field(default_factory=dict)
    size: int = 0
    lines: int = 0


_Scopes = dict[tuple[str, ...], list[tuple[str, Variable]]]


def read_header(file: IO[bytes]) -> Header:
    """Read the header at the start of `file`."""
    header = Header()
    scopes: _Scopes = defaultdict(list)
    path: tuple[str, ...] = ()
    for keyword, words in _commands(file, header):
        if keyword == "$enddefinitions":
            header.scopes = _signals(scopes)
            return header
        if keyword == "$scope":
            path += (" ".join(words[1:]).removeprefix("\\"),)
            scopes.setdefault(path, [])
        elif keyword == "$upscope":
            path = path[:-1]
        elif keyword == "$var":
            scopes[path].append(_variable(words, header.lines + 1))
        elif keyword == "$version":
            header.writer = " ".join(words)
        elif keyword == "$timescale" and (scale := _TIMESCALE.fullmatch("".join(words).lower())):
            header.timescale = (int(scale[1]), scale[2])
    raise HwmodelError("ends before its list of signals does; let the simulation finish, and check the free disk space")


def _commands(file: IO[bytes], header: Header) -> Iterator[tuple[str, list[str]]]:
    """Yield each keyword with the words up to its `$end`, and keep the position of that in `header`."""
    words: list[str] = []
    line_start = 0
    while line := file.readline(_LONGEST_LINE):
        for match in re.finditer(rb"\S+", line):
            word = match[0].decode("latin-1")
            is_code = len(words) == 3 and words[0] == "$var"  # A code may be any text, even "$end".
            if not words and not word.startswith("$"):
                raise HwmodelError(f"line {header.lines + 1} is not VCD; name a complete VCD, FST or GHW file")
            if word != "$end" or is_code:
                words.append(word)
            elif words:
                header.size = line_start + match.end()
                yield words[0], words[1:]
                words = []
        line_start += len(line)
        header.lines += line.count(b"\n")


def _variable(words: list[str], line: int) -> tuple[str, Variable]:
    """Return a variable, and its name without any index or range."""
    if len(words) < 4 or not re.fullmatch(r"[0-9]{1,9}", words[1]):
        raise HwmodelError(f"line {line}: a $var needs a type, a width, a code and a name; write the waveform again")
    name, indices, low_bit = _split_name(" ".join(words[3:]).removeprefix("\\"))
    return name, Variable(words[0], int(words[1]), words[2].encode("latin-1"), indices, low_bit)


def _split_name(name: str) -> tuple[str, tuple[int, ...], int]:
    """Split `mem[3] [7:0]` into its name, its indices and the low end of its range."""
    indices: tuple[int, ...] = ()
    low_bit = 0
    while select := _SELECT.search(name):
        if select[2] is None:
            indices = (int(select[1]), *indices)
        else:
            low_bit = min(int(select[1]), int(select[2]))
        name = name[: select.start()].rstrip()
    return name, indices, low_bit


def _signals(scopes: _Scopes) -> dict[str, dict[str, list[Variable]]]:
    """Gather the variables of each signal. A scope that only holds an array's elements becomes a signal."""
    parts: dict[tuple[tuple[str, ...], str], list[Variable]] = defaultdict(list)
    array_scopes = set()
    for scope, variables in scopes.items():
        repeats_name = len(scope) > 1 and all(name == scope[-1] and part.indices for name, part in variables)
        for name, variable in variables:
            path = scope
            if repeats_name:
                name = ""
            while path and not name:
                array_scopes.add(path)
                name, outer_indices, _ = _split_name(path[-1])
                variable = variable._replace(indices=outer_indices + variable.indices)
                path = path[:-1]
            parts[path, name].append(variable)

    signals: dict[str, dict[str, list[Variable]]] = {_joined(path): {} for path in scopes if path not in array_scopes}
    for (path, name), found in parts.items():
        signals.setdefault(_joined(path), {})[name] = _in_order(found)
    return signals


def _joined(path: tuple[str, ...]) -> str:
    return ".".join(name for name in path if name)


def _in_order(variables: list[Variable]) -> list[Variable]:
    """Sort the parts of a signal. Leave out any that is declared twice, or is also there as part of a larger one."""
    depth = min(len(variable.indices) for variable in variables)
    by_place = {(part.indices, part.low_bit): part for part in variables if len(part.indices) == depth}
    return [by_place[place] for place in sorted(by_place)]
