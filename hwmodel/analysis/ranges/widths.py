"""Each signal's width: a proved range, the extremes that real inputs reach, and a verdict."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from hwmodel.analysis.ranges.gains import Gains
from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.analysis.ranges.witnesses import Explorer, Space, Witness, evaluate
from hwmodel.analysis.views import View
from hwmodel.fixed import Array, Format
from hwmodel.fixed.overflow import limits
from hwmodel.fixed.rule import holding_unchanged
from hwmodel.netlist import ops
from hwmodel.netlist.ranges import Bounds

_POOL_WIRES = 20_000_000
_EXHAUSTION_WIRES = 50_000_000
_MOST_EXHAUSTED = 1 << 20
_SOLVER_EFFORT = 5_000_000
_MOST_SOLVED_INPUTS = 24
_MOST_FAILURES = 3  # Then the solver is given no more.
_MOST_QUERIES = 32  # For one end of one signal.


class WidthVerdict(StrEnum):
    """`SAFE` is proved for every input, and `OVERFLOWS` is shown by one."""

    SAFE = "safe"
    OVERFLOWS = "overflows"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Width:
    """Raw integers. For a cast that is not a deliberate clamp or wrap, they are what it is asked to hold."""

    name: str
    format: Format
    proved: tuple[int, int]
    witnesses: tuple[Witness, Witness]
    mode: str = "wrap"
    """A cast's overflow mode."""

    @property
    def room(self) -> tuple[int, int]:
        """The raw integers that the signal holds unchanged."""
        return limits(self.format, self.mode)

    @property
    def reached(self) -> tuple[int, int]:
        """The extremes that real inputs give."""
        return self.witnesses[0].value, self.witnesses[1].value

    @property
    def bits(self) -> tuple[int, int]:
        """The width that is needed at least, and that suffices."""
        return self.needs(*self.reached), self.needs(*self.proved)

    @property
    def overflow(self) -> Witness | None:
        """An input that the format cannot hold."""
        return next((w for w in self.witnesses[::-1] if not self.room[0] <= w.value <= self.room[1]), None)

    @property
    def is_safe(self) -> bool:
        """Whether the signal is proved to hold all that it is given."""
        return self.room[0] <= self.proved[0] and self.proved[1] <= self.room[1]

    @property
    def verdict(self) -> WidthVerdict:
        """Whether the format holds all that the signal is given."""
        if self.overflow:
            return WidthVerdict.OVERFLOWS
        return WidthVerdict.SAFE if self.is_safe else WidthVerdict.UNDECIDED

    @property
    def spare_bits(self) -> int:
        """How many top bits are proved to be of no use."""
        return self.format.width - self.bits[1] if self.is_safe else 0

    def needs(self, low: int, high: int) -> int:
        """The bits for a range, with a sign if the format has one."""
        width = holding_unchanged(low, high, 0, self.mode).width
        lacks_sign = self.format.signed and low >= 0
        return width + 1 if lacks_sign and high > 0 else width

    def doubts(self) -> list[tuple[int, int]]:
        """(side, limit) where the proof passes a limit that no witness does: that of a width, or of the format."""
        enough = Format(self.format.signed or self.reached[0] < 0, self.bits[0])
        low, high = limits(enough, self.mode)
        if not self.overflow:
            low, high = max(low, self.room[0]), min(high, self.room[1])
        return [(0, low)] * (self.proved[0] < low) + [(1, high)] * (self.proved[1] > high)


def holds(view: View) -> dict[str, int]:
    """The node of each cast that is meant to hold its value, not to clamp or wrap it."""
    signals, casts = view.netlist.signals, view.netlist.casts()
    return {name: s.wires.nodes[0] for name, s in signals.items() if s.kind == "cast" and not _deliberate(casts[name])}


def _deliberate(op: ops.Cast) -> bool:
    """A marked cast stops being deliberate when an override narrows it, or turns its clamp into a wrap."""
    own, declared = op.rule.format, op.declared.format
    as_wide = own.signed == declared.signed and own.width - own.frac >= declared.width - declared.frac
    return op.keep_overflow and as_wide and op.rule.overflow == op.declared.overflow


class Analysis:
    """Proof and search, each taken further only where they still disagree. `pool` has input vectors to start from."""

    def __init__(self, view: View, pool: Iterable[Mapping[str, Array]] = (), seed: int = 1) -> None:
        self._view, self._holds = view, holds(view)
        self._names = [name for name, signal in view.netlist.signals.items() if signal.kind != "constant"]
        self._lemmas: dict[int, Bounds] = {}
        self._failures = 0
        self.proof = Proof.of(view.netlist.graph)
        self._explorer = explorer = Explorer(view, self._names, self._holds, seed)
        self.space: Space = explorer.space
        gains, count = Gains(explorer.graph), min(max(_POOL_WIRES // explorer.graph.size, 8), 4096)
        wires = [
            int(explorer.targets[name].ids[place])
            for name in self._names
            for low, high in [self._range(name)]
            for place in (low.argmin(), high.argmax())
        ]
        pushed = [self.space.pushing(gains, wire) for wire in dict.fromkeys(wires)]
        random = [self.space.ends(explorer.stream, count), self.space.random(explorer.stream, count)]
        explorer.offer(np.concatenate([*map(self.space.flat, pool), *pushed, *random]))

    def widths(self) -> list[Width]:
        """In dataflow order."""
        return [self._width(name) for name in self._names]

    def refine(self, solve: bool = True, progress: Callable[[Iterable[str]], Iterable[str]] = iter) -> "Analysis":
        """Work on each signal in doubt, in dataflow order. Without `solve`, z3 takes no part."""
        for name in progress(self._names):
            for side in (0, 1):
                if side in dict(self._width(name).doubts()):
                    self._explorer.climb(name, side)
            lemmas = len(self._lemmas)
            for side in (0, 1):
                for _ in range(_MOST_QUERIES):
                    limit = dict(self._width(name).doubts()).get(side)
                    if limit is None or not self._settle(name, side, limit, solve):
                        break
            if len(self._lemmas) > lemmas:
                self.proof = Proof.of(self._view.netlist.graph, self._lemmas)
        return self

    def _range(self, name: str) -> Bounds:
        def of(node: int, side: int) -> Array:
            facts = self.proof.facts[node]
            own = facts.wanted if name in self._holds else facts.bounds
            exact = name in self._holds or facts.wanted is facts.bounds
            return self._lemmas[node][side] if node in self._lemmas and exact else own[side]

        wires = self._view.netlist.signals[name].wires
        return Bounds(wires.gather(lambda node: of(node, 0)), wires.gather(lambda node: of(node, 1)))

    def _width(self, name: str) -> Width:
        signal, (low, high) = self._view.netlist.signals[name], self._range(name)
        op = self._view.netlist.op(name)
        mode = op.rule.overflow if signal.kind == "cast" and isinstance(op, ops.Cast) else "wrap"
        least, most = self._explorer.extremes[name]
        return Width(name, signal.format, (int(low.min()), int(high.max())), (least, most), mode)

    def _settle(self, name: str, side: int, limit: int, solve: bool) -> bool:
        """Prove that the wire most in doubt stays within the limit, or show that it does not. False if neither."""
        from hwmodel.analysis.ranges.solver import Solver

        explorer, ends, sign = self._explorer, self._range(name)[side].astype(object), 2 * side - 1
        place = int((ends * sign).argmax())
        wire, solver = int(self._view.netlist.signals[name].wires.ids[place]), Solver(self.proof)
        index, cone = int(solver.wiring.owner[wire]), solver.wiring.cone([wire])
        facts = self.proof.facts[index]
        if cone is None or (ends[place] - limit) * sign <= 0 or not (name in self._holds or not facts.spills.any()):
            return False
        # The inputs are the graph's first wires, so an input wire's number is its place in a vector.
        inputs = [w for w in cone if w < len(self.space.low)]
        rows = explorer.every(inputs, min(_EXHAUSTION_WIRES // explorer.graph.size, _MOST_EXHAUSTED))
        if rows is not None:
            (values,) = evaluate(explorer.graph, self.space, rows, [explorer.targets[name]])
            best = int(values[:, place].argmax() if side else values[:, place].argmin())
            rows, limit = rows[best : best + 1], int(values[best, place])
        elif not solve or len(inputs) > _MOST_SOLVED_INPUTS or self._failures == _MOST_FAILURES:
            return False
        else:
            answer = solver.ask([wire], lambda terms: (terms.wanted(wire) - limit) * sign > 0, _SOLVER_EFFORT)
            if answer.inputs is not None:
                example = explorer.extremes[name][side].vector.copy()
                example[list(answer.inputs)] = list(answer.inputs.values())
                explorer.offer(example[None])
            if not answer.impossible:
                self._failures += answer.inputs is None
                return answer.inputs is not None
        if rows is not None:
            explorer.offer(rows)
        lemma = self._lemmas.setdefault(index, Bounds(*(end.astype(object) for end in facts.wanted)))
        lemma[side][wire - self._view.netlist.graph.nodes[index].first] = limit
        return True
