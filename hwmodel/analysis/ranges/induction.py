"""Proved ranges for all time in a netlist with registers: by induction, and for linear feedback by its response."""

import math
from collections.abc import Mapping

import numpy as np

from hwmodel.analysis.ranges.affine import Forms, gathered
from hwmodel.analysis.ranges.linear_steps import LinearPart, linear_part
from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.fixed import Array
from hwmodel.fixed.overflow import limits
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node
from hwmodel.netlist.ranges import Bounds
from hwmodel.netlist.record import Netlist

_EXACT_ROUNDS = 6  # Beyond one for each register. A bound that still grows is then widened.
_MOST_THRESHOLDS = 32
_NARROWING_ROUNDS = 4
_MOST_EXACT_BITS = 40


class _ProofWithForms(Proof):
    """A proof that keeps the forms of every node."""

    def __init__(self, graph: Graph, lemmas: Mapping[int, Bounds] | None = None) -> None:
        super().__init__(graph, lemmas)
        self.forms: dict[int, Forms] = {}

    def _step(self, index: int, node: Node, operands: list[Forms]) -> Forms:
        self.forms[index] = super()._step(index, node, operands)
        return self.forms[index]


class _ProofInWholeNumbers(_ProofWithForms):
    """A proof in which a rounded value is a new symbol. If the netlist is narrow, its forms are exact."""

    def _cast(self, index: int, op: ops.Cast, operand: Forms, given: Bounds, zeros: Array) -> Forms:
        form = super()._cast(index, op, operand, given, zeros)
        return self.symbols.between(*self.facts[index].bounds) if op.shift > 0 else form


class ProofOverTime:
    """The ranges of a netlist's signals in every step after a reset. None of its casts may stop a run.

    Attributes:
        proof: The facts of one step, for any state that can be reached.
        linear: What the impulse response proved, or None if nothing was.
        hint: If some cast may overflow, the response as if none did. It proves nothing, and guides a search.
    """

    def __init__(self, netlist: Netlist) -> None:
        self._netlist = netlist
        ops_by_node = ((index, node.op) for index, node in enumerate(netlist.graph.nodes))
        self._input_nodes = {op.name: index for index, op in ops_by_node if isinstance(op, ops.Input)}
        self._names = [name for name, signal in netlist.signals.items() if signal.kind in ("cast", "signal")]
        self._lemmas: dict[int, Bounds] = {}
        self.hint: LinearPart | None = None
        states = self._by_induction()
        self.linear = self._by_response(states, _ProofWithForms)
        if self.linear is None and max(node.peak for node in netlist.graph.nodes) < 1 << _MOST_EXACT_BITS:
            self.linear = self._by_response(states, _ProofInWholeNumbers)
        self._states, self.proof = self._narrowed(states)

    def add_lemmas(self, lemmas: Mapping[int, Bounds]) -> None:
        """Prove everything again, with ranges for some nodes that were proved for all time in another way."""
        for node, (low, high) in lemmas.items():
            known = self._lemmas.get(node, Bounds(low, high))
            self._lemmas[node] = Bounds(np.maximum(low, known.low), np.minimum(high, known.high))
        self._states, self.proof = self._narrowed(self._states)

    @property
    def lemmas(self) -> dict[int, Bounds]:
        """The ranges with which a proof of one step holds for every step."""
        return self._lemmas | {self._input_nodes[name]: bounds for name, bounds in self._states.items()}

    def range_of(self, name: str, is_before_overflow: bool) -> tuple[int, int]:
        """Return a signal's least and greatest value. For a cast, they may be those before its overflow mode acts."""
        signal = self._netlist.signals[name]
        low, high = self.proof.bounds(signal.wires)
        if is_before_overflow:
            low, high = self.proof.facts[signal.wires.nodes[0]].wanted
        if self.linear and signal.kind == "signal":
            least, most = self._proved_by(self.linear, name)
            low, high = np.maximum(low, least), np.minimum(high, most)
        return int(low.min()), int(high.max())

    def _step_from(
        self,
        states: Mapping[str, Bounds],
        assumed: Mapping[int, Bounds] | None = None,
        kind: type[_ProofWithForms] = _ProofWithForms,
    ) -> _ProofWithForms:
        lemmas = {self._input_nodes[name]: bounds for name, bounds in states.items()}
        proof = kind.of(self._netlist.graph, {**self._lemmas, **lemmas, **(assumed or {})})
        assert isinstance(proof, _ProofWithForms)
        return proof

    def _following(self, proof: Proof) -> dict[str, Bounds]:
        """Return each register's range after one more step, or after a reset."""
        states = {}
        for name, register in self._netlist.registers.items():
            low, high = (end.astype(object) for end in proof.bounds(self._netlist.signals[name].wires))
            states[name] = Bounds(np.minimum(low, register.reset), np.maximum(high, register.reset))
        return states

    def _by_induction(self) -> dict[str, Bounds]:
        """Return ranges that hold the reset values, and that no step can leave."""
        registers = self._netlist.registers
        states = {
            name: Bounds(each.reset.astype(object), each.reset.astype(object)) for name, each in registers.items()
        }
        exact_rounds = len(registers) + _EXACT_ROUNDS
        thresholds = _compared_values(self._netlist.graph)
        while True:
            has_grown = False
            for name, (low, high) in self._following(self._step_from(states)).items():
                old, format = states[name], self._netlist.signals[name].format
                has_grown |= bool((low < old.low).any() or (high > old.high).any())
                if exact_rounds <= 0:
                    low = np.where(low < old.low, np.maximum(~_widened(~low, ~thresholds), format.min), old.low)
                    high = np.where(high > old.high, np.minimum(_widened(high, thresholds), format.max), old.high)
                states[name] = Bounds(np.minimum(low, old.low), np.maximum(high, old.high))
            if not has_grown:
                return self._narrowed(states)[0]
            exact_rounds -= 1

    def _narrowed(self, states: dict[str, Bounds]) -> tuple[dict[str, Bounds], Proof]:
        """Every state that can be reached is the reset, or follows one that can be reached."""
        for _ in range(_NARROWING_ROUNDS + len(states)):
            proof = self._step_from(states)
            narrower = {
                name: Bounds(np.maximum(low, states[name].low), np.minimum(high, states[name].high))
                for name, (low, high) in self._following(proof).items()
            }
            if all(np.array_equal(narrower[name], states[name]) for name in states):
                return states, proof
            states = narrower
        return states, self._step_from(states)

    def _by_response(self, states: Mapping[str, Bounds], kind: type[_ProofWithForms]) -> LinearPart | None:
        """Take the casts not to overflow, which keeps them linear, and see whether the response bears that out.

        If it does for all of them, none can be the first to overflow. One for which it does not is dropped.
        """
        signals, casts = self._netlist.signals, self._netlist.casts()
        rooms = {}
        for name in (name for name in self._names if signals[name].kind == "cast"):
            if kind is _ProofInWholeNumbers and casts[name].shift > 0:
                continue  # Its form is only its range, so the response would bear out whatever was assumed.
            ends = limits(casts[name].rule.format, casts[name].rule.overflow)
            rooms[name] = Bounds(*(np.full(len(signals[name].wires.ids), end, object) for end in ends))
        while True:
            assumed = {signals[name].wires.nodes[0]: room for name, room in rooms.items()}
            if (linear := self._respond(self._step_from(states, assumed, kind))) is None:
                return None
            proved = {name: self._proved_by(linear, name) for name in rooms}
            failed = [
                name
                for name, room in rooms.items()
                if (proved[name].low < room.low).any() or (proved[name].high > room.high).any()
            ]
            if not failed:
                self._lemmas = {signals[name].wires.nodes[0]: bounds for name, bounds in proved.items()}
                return linear
            self.hint = self.hint or linear
            for name in failed:
                del rooms[name]

    @staticmethod
    def _proved_by(linear: LinearPart, name: str) -> Bounds:
        low, high = linear.response.low[linear.rows[name]], linear.response.high[linear.rows[name]]
        return Bounds(np.array([*map(math.ceil, low)], object), np.array([*map(math.floor, high)], object))

    def _respond(self, proof: _ProofWithForms) -> LinearPart | None:
        signals = {name: gathered(self._netlist.signals[name].wires, proof.forms) for name in self._names}
        inputs = {name: proof.forms[node] for name, node in self._input_nodes.items()}
        return linear_part(signals, inputs, self._netlist.registers, isinstance(proof, _ProofInWholeNumbers))


def _compared_values(graph: Graph) -> Array:
    """Return the fixed values that the graph compares with, and their neighbours. A counter is likely to end at one."""
    values: set[int] = set()
    for node in graph.nodes:
        for low, high in map(graph.bounds, node.operands if isinstance(node.op, ops.Compare) else ()):
            values.update(value + step for value in low[low == high].tolist() for step in (-1, 0, 1))
    return np.array(sorted(values) if len(values) <= 3 * _MOST_THRESHOLDS else [], object)


def _widened(values: Array, thresholds: Array) -> Array:
    """Raise each value to the next threshold, or to one short of a power of two if that comes first."""
    return np.array(
        [min([(1 << max(value, 0).bit_length()) - 1, *thresholds[thresholds >= value]]) for value in values.tolist()],
        object,
    )
