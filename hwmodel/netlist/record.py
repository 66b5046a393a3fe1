"""A finished netlist: the graph, and the names that lead into it."""

import hashlib
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple, assert_never

from hwmodel.fixed import Array, Format
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Wires

if TYPE_CHECKING:
    from hwmodel.netlist.composition import InnerModel


@dataclass(frozen=True, eq=False)
class Named:
    """A signal with a name, and the place in the datapath's source that gave it.

    It is `exact` if the twin's value is a whole number of raw units.
    """

    name: str
    kind: Literal["input", "constant", "cast", "signal"]
    format: Format
    shape: tuple[int, ...]
    wires: Wires
    site: str
    exact: bool = True


class Instance(NamedTuple):
    """A model used inside another, and the full names of its ports there."""

    model: "InnerModel"
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    def inside(self, prefix: str) -> "Instance":
        """Return the instance with a prefix on the names of its ports."""
        inputs, outputs = (tuple(f"{prefix}.{port}" for port in ports) for ports in (self.inputs, self.outputs))
        return Instance(self.model, inputs, outputs)


@dataclass(frozen=True, eq=False)
class Corner:
    """Input vectors that the datapath's author wants in every pack."""

    purpose: str
    inputs: dict[str, object]
    site: str


@dataclass(frozen=True, eq=False)
class Register:
    """A value that is kept for `delay` steps. `reset` has the flat raw integers that it gives until then.

    The cast of its name is its next value, and the `Input` of its name is its present one.
    """

    reset: Array
    delay: int


@dataclass(eq=False)
class Netlist:
    """What calling a datapath records. `signals` are in dataflow order, ports among them.

    With overrides or a mutant, `declared` is the netlist without them. `bit_formats` has the format of each signal
    whose bits the datapath read, in order. `divisions` maps the cast of each exact division to its reciprocal.
    `instances` has the models inside, at every depth, by their full names.
    """

    graph: Graph = field(default_factory=Graph)
    signals: dict[str, Named] = field(default_factory=dict)
    outputs: list[str] = field(default_factory=list)
    words: dict[str, tuple[str, ...]] = field(default_factory=dict)
    scales: dict[str, tuple[float, ...]] = field(default_factory=dict)
    corners: list[Corner] = field(default_factory=list)
    divisions: dict[str, str] = field(default_factory=dict)
    bit_formats: list[Format] = field(default_factory=list)
    instances: dict[str, Instance] = field(default_factory=dict)
    declared: "Netlist | None" = None
    registers: dict[str, Register] = field(default_factory=dict)

    @property
    def results(self) -> list[str]:
        """The signals that one step must compute: the outputs, and the registers' next values."""
        return list(dict.fromkeys([*self.outputs, *self.registers]))

    @property
    def as_declared(self) -> "Netlist":
        """The netlist without overrides or a mutant, which is the one that the twin runs."""
        return self.declared or self

    def op(self, name: str) -> ops.Op:
        """Return the operation that drives an input, a constant or a cast."""
        return self.graph.nodes[self.signals[name].wires.nodes[0]].op

    def casts(self) -> dict[str, ops.Cast]:
        """Return the named casts, in dataflow order."""
        return {node.op.name: node.op for node in self.graph.nodes if isinstance(node.op, ops.Cast) and node.op.name}

    def digest(self) -> str:
        """Return a SHA-256 of the exact arithmetic and its ports, the same on every machine."""
        digest = hashlib.sha256()

        def add(label: object, *wires: Array) -> None:
            digest.update(f"{label}{[len(ids) for ids in wires]}".encode())
            for ids in wires:
                digest.update(ids.astype("<i8").tobytes())

        for node in self.graph.nodes:
            add((_arithmetic(node.op), node.size), *(operand.ids for operand in node.operands))
        for signal in map(self.signals.__getitem__, self.outputs):
            add((signal.name, str(signal.format), signal.shape), signal.wires.ids)
        for name, register in self.registers.items():
            add((name, register.reset.tolist(), register.delay), self.signals[name].wires.ids)
        return digest.hexdigest()


def _arithmetic(op: ops.Op) -> str:
    match op:
        case ops.Const():
            return f"Const({','.join(map(hex, op.raw.tolist()))})"
        case ops.Cast():
            return f"Cast({op.shift},{op.rule})"
        case ops.Lookup():
            return "Lookup"
        case ops.Input() | ops.Add() | ops.Sub() | ops.Mul() | ops.Shift() | ops.Compare() | ops.Select() | ops.Join():
            return repr(op)
    assert_never(op)
