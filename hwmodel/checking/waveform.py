"""Sampling a VCD, FST or GHW waveform at a clock.

VCD is read here, because pywellen maps the whole of such a file into memory and makes a Python call for each change.
FST and GHW are read by pywellen, which passes the wanted signals on as VCD.
"""

import io
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from hwmodel.checking import wellen_to_vcd
from hwmodel.checking.vcd_header import Variable, read_header
from hwmodel.checking.vcd_sampling import Sampler, Samples
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.files import reading

__all__ = ["Samples", "Waveform"]

_SIGNATURES = {b"GHDLwave": "GHW", b"\0\0\0\0\0\0\0\x01I": "FST", b"\xfe\0": "FST"}  # The last is a compressed FST.
_LARGER_UNITS = {"zs": "as", "as": "fs", "fs": "ps", "ps": "ns"}
_VERILOG_WRITERS = ("Icarus", "Verilat")
_ELEMENT = re.compile(r"(.+?)((?:\[-?\d+\])+)")


class Waveform:
    """A waveform file, of which only the header is kept in memory.

    Names are joined by dots. One that is not in the file as it is given matches without regard to case, as in VHDL,
    unless a Verilog simulator wrote the file.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._format = _format_of(path)
        with reading(path), located(path):
            if self._format == "VCD":
                with path.open("rb") as file:
                    self._header = read_header(file)
            else:
                with self._converted("header") as file:
                    text = file.read()
                self._header = read_header(io.BytesIO(text))
        self._variables = {
            f"{scope}.{name}" if scope else name: variables
            for scope, signals in self._header.scopes.items()
            for name, variables in signals.items()
        }
        if not self._variables:
            raise HwmodelError(f"{path}: has no signals; make the simulation dump some, as with $dumpvars")

    def scopes(self) -> list[str]:
        """Return the full name of every scope. Signals outside any, as in GHDL's FST files, are in the scope ""."""
        return list(self._header.scopes)

    def signals(self, scope: str) -> dict[str, int]:
        """Return the width of each signal directly in `scope`, by its name without a bit range.

        The elements of an array, or the bits of a vector, that the file has as separate variables are one signal. Its
        least index is in the low bits. Real numbers and strings are left out.
        """
        found = self._match(scope, self._header.scopes)
        if found is None:
            raise HwmodelError(f"{self.path}: {unknown('scope', scope, self._header.scopes)}")
        return {
            name: sum(variable.width for variable in variables)
            for name, variables in self._header.scopes[found].items()
            if all(variable.has_bits for variable in variables)
        }

    def sample(self, clock: str, names: Sequence[str], *, is_falling: bool = False) -> Iterator[Samples]:
        """Return the values that signals had just before each rising edge of a clock, in chunks that are not empty.

        An edge is a time step that starts with the clock at 0 and ends with it at 1. Edges may be missing while
        dumping is off or the clock is unknown. So where such a gap ends, there is one sample with every bit unknown.

        Args:
            clock: The clock's full name. With "", there is a sample for each time step in which one of the signals
                changes, and it has their values at the end of that step.
            names: The full names of the signals, or of elements such as `tb.table[3]`. They are the samples' keys.
            is_falling: Whether to take the falling edges instead.
        """
        with located(self.path):
            signals = {name: self._find(name) for name in names}
            clock_parts = self._find(clock) if clock else []
            if (width := sum(part.width for part in clock_parts)) > 1:
                raise HwmodelError(f"the clock {clock} has {width} bits; name a signal of one bit")
        sampler = Sampler(clock_parts[0] if clock else None, signals, is_falling)
        codes = {variable.code for variables in (clock_parts, *signals.values()) for variable in variables}
        return self._read(sampler, codes)

    def time_text(self, time: int) -> str:
        """Return a time of this file exactly, such as "1,245 ns". A unit below ns is used only if it is needed."""
        if self._header.timescale is None:
            return f"{time:,} time units"
        factor, unit = self._header.timescale
        amount = int(time) * factor
        while unit in _LARGER_UNITS and amount % 1000 == 0:
            amount //= 1000
            unit = _LARGER_UNITS[unit]
        return f"{amount:,} {unit}"

    def _match(self, name: str, known: Iterable[str]) -> str | None:
        if name in known:
            return name
        if any(writer in self._header.writer for writer in _VERILOG_WRITERS):
            return None
        matches = [other for other in known if other.lower() == name.lower()]
        return matches[0] if len(matches) == 1 else None

    def _find(self, name: str) -> list[Variable]:
        """Return the variables of a signal or of an array's element, from the low bits up."""
        variables = []
        if found := self._match(name, self._variables):
            variables = self._variables[found]
        elif (element := _ELEMENT.fullmatch(name)) and (found := self._match(element[1], self._variables)):
            indices = tuple(int(index) for index in re.findall(r"-?\d+", element[2]))
            variables = [part for part in self._variables[found] if part.indices[: len(indices)] == indices]
        if not variables:
            raise HwmodelError(self._no_such_signal(name))
        if not all(variable.has_bits for variable in variables):
            raise HwmodelError(f"{name} is not made of bits; name a vector or an integer")
        if any(variable.kind == wellen_to_vcd.LOST_INTEGER for variable in variables):
            raise HwmodelError(f"the simulator saved only one bit of the integer {name}; write VCD or GHW instead")
        return variables

    def _no_such_signal(self, name: str) -> str:
        scope, _, last = name.rpartition(".")
        found = self._match(scope, self._header.scopes)
        if found is None:
            return f"{name}: {unknown('scope', scope, self._header.scopes)}"
        message = f"{name}: {unknown('signal', last, self._header.scopes[found])}"
        if "GHDL" in self._header.writer:
            message += ". GHDL writes arrays of vectors and records only to GHW files"
        return message

    def _read(self, sampler: Sampler, codes: set[bytes]) -> Iterator[Samples]:
        with reading(self.path), located(self.path):
            if self._format == "VCD":
                with self.path.open("rb") as file:
                    file.seek(self._header.size)
                    yield from sampler.read(file, self._header.lines + 1)
            else:
                with self._converted("changes", codes) as file:
                    yield from sampler.read(file, 1)

    @contextmanager
    def _converted(self, part: str, codes: Iterable[bytes] = ()) -> Iterator[IO[bytes]]:
        """Give the "header" of an FST or GHW file, or the "changes" of some of its variables, as VCD."""
        command = [sys.executable, "-P", wellen_to_vcd.__file__, str(self.path), part]
        with tempfile.TemporaryFile() as request, tempfile.TemporaryFile() as log:
            request.write(b" ".join(codes))
            request.seek(0)
            with subprocess.Popen(command, stdin=request, stdout=subprocess.PIPE, stderr=log) as process:
                assert process.stdout is not None
                try:
                    yield process.stdout
                except BaseException:
                    process.kill()
                    raise
            if process.returncode != 0:
                log.seek(0)
                raise HwmodelError(self._conversion_failure(log.read()))

    def _conversion_failure(self, log: bytes) -> str:
        if b"ModuleNotFoundError" in log:
            return f"reading {self._format} needs pywellen; install it with `pip install pywellen`, or write VCD"
        if b"multi-dimensional" in log:
            return "has an array that is indexed as a(i, j), which cannot be read from GHW; write VCD instead"
        return f"this {self._format} file is damaged, unfinished or of an unknown kind; write it again, or write VCD"


def _format_of(path: Path) -> str:
    """Return "VCD", "FST" or "GHW", from the content: `vvp -fst` keeps the name that the bench gives."""
    with reading(path):
        if path.exists() and not path.is_file():
            raise HwmodelError(f"{path}: is not a regular file; save the waveform to a file, and name that")
        with path.open("rb") as file:
            head = file.read(16)
    if not head:
        raise HwmodelError(f"{path}: is empty; let the simulation finish, and check that it dumps signals")
    if head.startswith(b"\x1f\x8b"):
        raise HwmodelError(f"{path}: is compressed; unpack it with gunzip")
    return next((name for signature, name in _SIGNATURES.items() if head.startswith(signature)), "VCD")
