"""A design's cells in the order in which they settle, with its registers and memories."""

import graphlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hwmodel.errors import HwmodelError
from hwmodel.rtl.reading import operations
from hwmodel.rtl.reading.bits import X
from hwmodel.rtl.reading.elaboration import Elaborated

Nets = tuple[int, ...]
"""The first three nets hold 0, 1 and `X`."""

_IGNORED = (
    "$assert",
    "$assume",
    "$cover",
    "$live",
    "$fair",
    "$check",
    "$print",
    "$scopeinfo",
    "$specify2",
    "$specify3",
    "$specrule",
)
_FOR_A_RESET = "$auto$async2sync"  # How the names of the cells start that make a reset synchronous.
_LATCHES = ("$dlatch", "$adlatch", "$dlatchsr", "$sr", "$ff")
_READS, _WRITES, _CONTENTS = ("$memrd", "$memrd_v2"), ("$memwr", "$memwr_v2"), ("$meminit", "$meminit_v2")
_BY_THE_BIT = (*operations.BITWISE, "$not", "$mux")


class UnreadableDesignError(HwmodelError):
    """The design has something that a proof cannot take."""


class Origin(NamedTuple):
    """The `name` of a signal in the RTL, and its file and line. If not `is_named`, it is on the way to that signal."""

    name: str
    site: str
    is_named: bool


@dataclass(frozen=True, eq=False)
class Cell:
    """One of Yosys's cells. `memory` is the name of the memory that it reads or writes."""

    kind: str
    parameters: dict[str, int]
    inputs: dict[str, Nets]
    output: Nets
    origin: Origin
    memory: str = ""


class Memory(NamedTuple):
    """`size` words of `width` bits, from the address `first`."""

    width: int
    first: int
    size: int


class Circuit:
    """A flat design with one clock.

    Attributes:
        ports: The nets of each port, by its name in lower case too.
        logic: The combinational cells, each after those that it reads.
        registers, writes, contents: The flip-flops, the memories' write ports by priority, and their initial words.
        initial: The nets that have a value before any clock.
    """

    def __init__(self, design: Elaborated) -> None:
        module = design.module
        self.ports = {name: _nets(port["bits"]) for name, port in module["ports"].items()}
        self.ports = {name.lower(): nets for name, nets in self.ports.items()} | self.ports
        self.memories = {
            name.lstrip("\\"): Memory(each["width"], each["start_offset"], each["size"])
            for name, each in module.get("memories", {}).items()
        }
        self.initial: dict[int, int] = {}
        for net in module["netnames"].values():
            values = _nets(list(str(net["attributes"].get("init", ""))[::-1]))
            self.initial |= {bit: value for bit, value in zip(_nets(net["bits"]), values, strict=False) if bit > X}
        cells = []
        for name, each in module["cells"].items():
            if each["type"] not in _IGNORED:
                cell = _cell(design, each)
                cells.append(_with_held_bits(cell) if name.startswith(_FOR_A_RESET) and cell.kind == "$mux" else cell)
        cells = _named(design, cells)
        self.registers = [cell for cell in cells if cell.kind == "$dff"]
        self.writes = sorted(
            (c for c in cells if c.kind in _WRITES),
            key=lambda c: c.parameters.get("PORTID", c.parameters.get("PRIORITY", 0)),
        )
        self.contents = sorted(
            (cell for cell in cells if cell.kind in _CONTENTS), key=lambda cell: cell.parameters["PRIORITY"]
        )
        _require_single_drivers(cells)
        self.logic = _in_order([cell for cell in cells if cell.kind in operations.KNOWN or cell.kind in _READS])
        every = [*self.ports.values(), *(nets for cell in cells for nets in (cell.output, *cell.inputs.values()))]
        self.net_count = max(X, *self.initial, *(net for nets in every for net in nets)) + 1

    def require_clock(self, clock: int | None, is_falling: bool) -> None:
        """Refuse a design in which anything but one edge of one net stores a value."""
        for cell in (*self.registers, *self.writes):
            if clock is None:
                raise _refusal(cell, "is a register, and no pin is the clock", "name the clock in the design file")
            is_clocked = cell.parameters.get("CLK_ENABLE", 1)
            if not is_clocked or cell.inputs["CLK"] != (clock,) or cell.parameters["CLK_POLARITY"] == is_falling:
                raise _refusal(
                    cell, "has another clock, a gated one, or its other edge", "a proof takes one edge of one clock"
                )


def _refusal(cell: Cell, problem: str, cure: str) -> UnreadableDesignError:
    return UnreadableDesignError(
        f"{cell.origin.site or 'the design'}: {cell.origin.name} {problem}; {cure}, so check this design with sim"
    )


def _nets(bits: list[Any]) -> Nets:
    return tuple(bit + 1 if isinstance(bit, int) else int(bit) if bit in "01" else X for bit in bits)


def _cell(design: Elaborated, cell: Mapping[str, Any]) -> Cell:
    kind, connections = cell["type"], {name: _nets(bits) for name, bits in cell["connections"].items()}
    output = connections.pop("DATA") if kind in _READS else connections.pop("Y", ()) or connections.pop("Q", ())
    parameters = {
        name: value if isinstance(value, int) else int(value, 2)
        for name, value in cell["parameters"].items()
        if isinstance(value, int) or (value and set(value) <= {"0", "1"})
    }
    memory = cell["parameters"].get("MEMID", "").lstrip("\\")
    return Cell(
        kind, parameters, connections, output, Origin(memory or "unnamed", design.site(cell), bool(memory)), memory
    )


def _with_held_bits(mux: Cell) -> Cell:
    """Return the multiplexer that Yosys puts after a register with an asynchronous reset, without its loops.

    If the reset leaves out some of the register's bits, Yosys 0.23 resets each of those to the multiplexer's own
    output. Such a bit keeps its value, which is on the other input.
    """
    first, second = list(mux.inputs["A"]), list(mux.inputs["B"])
    for place, net in enumerate(mux.output):
        if first[place] == net:
            first[place] = second[place]
        elif second[place] == net:
            second[place] = first[place]
    return replace(mux, inputs=mux.inputs | {"A": tuple(first), "B": tuple(second)})


def _named(design: Elaborated, cells: list[Cell]) -> list[Cell]:
    """Return the cells, each with the name of its output or of the next net that has one. Refuse an unknown cell."""
    names: dict[int, tuple[str, str]] = {}
    public = [
        (name, net) for name, net in design.module["netnames"].items() if not net["hide_name"] and "$" not in name
    ]
    for name, net in sorted(public, key=lambda each: (len(each[1]["bits"]), len(each[0])), reverse=True):
        names |= dict.fromkeys(_nets(net["bits"]), (name, design.site(net)))
    readers = {net: cell for cell in cells for nets in cell.inputs.values() for net in nets if net > X}
    result = []
    for cell in cells:
        later: Cell | None = cell
        is_named = True
        for _ in range(64):
            if (
                later is None
                or (found := next((names[net] for net in later.output if net in names), None))
                or later.memory
            ):
                break
            later = next((readers[net] for net in later.output if net in readers), None)
            is_named = is_named and later is not None and later.kind in ("$mux", "$dff")
        if later is not None:
            name, site = found or (later.origin.name, "")
            cell = replace(cell, origin=Origin(name, cell.origin.site or site, is_named))
        if cell.kind in _LATCHES:
            raise _refusal(cell, "is a latch", "a proof takes only flip-flops")
        is_clocked_read = cell.kind in _READS and cell.parameters["CLK_ENABLE"]
        if is_clocked_read or cell.kind not in (*operations.KNOWN, *_READS, *_WRITES, *_CONTENTS, "$dff"):
            raise _refusal(cell, f"comes from a cell of the kind {cell.kind}", "a proof does not know that")
        result.append(cell)
    return result


def _require_single_drivers(cells: list[Cell]) -> None:
    driven: set[int] = set()
    for cell in cells:
        if not driven.isdisjoint(cell.output) or min(cell.output, default=X + 1) <= X:
            raise _refusal(cell, "has several drivers", "a proof takes one for each net")
        driven.update(cell.output)


def _in_order(cells: list[Cell]) -> list[Cell]:
    """A vector may feed its own higher bits, as a carry does. Such a loop opens when its cells are taken by the bit."""
    while True:
        drivers = {net: cell for cell in cells for net in cell.output}
        sources = {
            cell: dict.fromkeys(drivers[net] for nets in cell.inputs.values() for net in nets if net in drivers)
            for cell in cells
        }
        try:
            return list(graphlib.TopologicalSorter(sources).static_order())
        except graphlib.CycleError as error:
            loop = error.args[1]
            wide = [cell for cell in loop if cell.kind in _BY_THE_BIT and len(cell.output) > 1]
            if not wide:
                raise _refusal(loop[0], "is in a combinational loop", "a proof cannot have one") from None
            cells = [part for cell in cells for part in (_by_the_bit(cell) if cell in wide else [cell])]


def _by_the_bit(cell: Cell) -> Iterator[Cell]:
    is_signed = cell.parameters.get("A_SIGNED") and cell.parameters.get("B_SIGNED", 1)
    for place, net in enumerate(cell.output):
        inputs = {
            name: nets if name == "S" else nets[place : place + 1] or (nets[-1:] if is_signed else (0,))
            for name, nets in cell.inputs.items()
        }
        yield replace(cell, parameters={"Y_WIDTH": 1}, inputs=inputs, output=(net,))
