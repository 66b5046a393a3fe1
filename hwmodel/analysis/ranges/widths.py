"""Each signal's width: a proved range, the extremes that real inputs reach, and a verdict."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from hwmodel.analysis.ranges.gains import Gains
from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.analysis.ranges.remainders import remainder_ranges
from hwmodel.analysis.ranges.witnesses import InputSpace, Witness, WitnessSearch, evaluate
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
_LOW, _HIGH = 0, 1  # The sides of a range, as indices.


class WidthVerdict(StrEnum):
    """`SAFE` is proved for every input, and `OVERFLOWS` is shown by one."""

    SAFE = "safe"
    OVERFLOWS = "overflows"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Width:
    """What is known of one signal's range, in raw integers.

    For a cast that is not a deliberate clamp or wrap, this is the range that the cast is asked to hold, before its
    overflow mode acts. The properties, such as `verdict`, `bits` and `spare_bits`, follow from the attributes.

    Attributes:
        name: The signal's name.
        format: Its format.
        proved: The least and greatest value that any input can give, by proof. The true range may be narrower.
        witnesses: The inputs found that give the least and the greatest value.
        mode: A cast's overflow mode, and "wrap" for any other signal.
        resets: A register's least and greatest reset value, which it must hold too.
    """

    name: str
    format: Format
    proved: tuple[int, int]
    witnesses: tuple[Witness, Witness]
    mode: str = "wrap"
    resets: tuple[int, ...] = ()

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
        """The width that the witnesses show to be necessary, and the width that is proved to be sufficient."""
        held = (*self.reached, *self.resets)
        return self.needs(min(held), max(held)), self.needs(*self.proved)

    @property
    def overflow(self) -> Witness | None:
        """An input that the format cannot hold."""
        low, high = self.room
        return next((witness for witness in reversed(self.witnesses) if not low <= witness.value <= high), None)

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
        """Return the width that the raw integers `low` to `high` need, with a sign bit if the format has one."""
        width = holding_unchanged(low, high, 0, self.mode).width
        lacks_sign = self.format.signed and low >= 0
        return width + 1 if lacks_sign and high > 0 else width

    def doubts(self) -> dict[int, int]:
        """Return the limit on each side (0 for low, 1 for high) that the proved range passes but no witness does.

        It is a limit of the necessary width, or of the format. A tighter proof or a better witness would settle it.
        """
        enough = Format(self.format.signed or self.reached[0] < 0, self.bits[0])
        low, high = limits(enough, self.mode)
        if not self.overflow:
            low, high = max(low, self.room[0]), min(high, self.room[1])
        doubts = {}
        if self.proved[_LOW] < low:
            doubts[_LOW] = low
        if self.proved[_HIGH] > high:
            doubts[_HIGH] = high
        return doubts


def holding_casts(view: View) -> dict[str, int]:
    """Return the node of each cast that is meant to hold its value, not to clamp or wrap it."""
    casts = view.netlist.casts()
    return {
        name: signal.wires.nodes[0]
        for name, signal in view.netlist.signals.items()
        if signal.kind == "cast" and not _is_deliberate(casts[name])
    }


def _is_deliberate(op: ops.Cast) -> bool:
    """Return whether a cast clamps or wraps as part of the algorithm.

    A marked cast stops being deliberate when an override narrows it, or turns its clamp into a wrap.
    """
    own, declared = op.rule.format, op.declared.format
    as_wide = own.signed == declared.signed and own.width - own.frac >= declared.width - declared.frac
    return op.keep_overflow and as_wide and op.rule.overflow == op.declared.overflow


class WidthAnalysis:
    """Proof and search, each taken further only where they still disagree. `pool` has input vectors to start from."""

    def __init__(self, view: View, pool: Iterable[Mapping[str, Array]] = (), seed: int = 1) -> None:
        self._view = view
        self._holding_casts = holding_casts(view)
        self._names = [name for name, signal in view.netlist.signals.items() if signal.kind != "constant"]
        self._lemmas: dict[int, Bounds] = {}
        self._failures = 0
        self._remainder_ranges = remainder_ranges(view.netlist.graph)
        self.proof = Proof.of(view.netlist.graph, self._remainder_ranges)
        ports = [name for instance in view.netlist.instances.values() for name in instance.inputs]
        self._instance_inputs = {wire for name in ports for wire in view.netlist.signals[name].wires.ids.tolist()}
        self._search = search = WitnessSearch(view, self._names, self._holding_casts, seed)
        self.space: InputSpace = search.space
        gains = Gains(search.graph)
        count = min(max(_POOL_WIRES // search.graph.size, 8), 4096)
        extreme_wires = []
        for name in self._names:
            low, high = self._range(name)
            ids = search.targets[name].ids
            extreme_wires += [int(ids[low.argmin()]), int(ids[high.argmax()])]
        pushed = [self.space.extremes_for(gains, wire) for wire in dict.fromkeys(extreme_wires)]
        random = [self.space.random_limits(search.stream, count), self.space.random(search.stream, count)]
        search.offer(np.concatenate([*map(self.space.flat, pool), *pushed, *random]))

    def widths(self) -> list[Width]:
        """Return the width of each signal, in dataflow order."""
        return [self._width(name) for name in self._names]

    def refine(self, solve: bool = True, progress: Callable[[Iterable[str]], Iterable[str]] = iter) -> "WidthAnalysis":
        """Work on each signal in doubt, in dataflow order, and return self. Without `solve`, z3 takes no part."""
        for name in progress(self._names):
            for side in (_LOW, _HIGH):
                if side in self._width(name).doubts():
                    self._search.climb(name, side)
            lemmas_before = len(self._lemmas)
            for side in (_LOW, _HIGH):
                for _ in range(_MOST_QUERIES):
                    limit = self._width(name).doubts().get(side)
                    if limit is None or not self._settle(name, side, limit, solve):
                        break
            if len(self._lemmas) > lemmas_before:
                self.proof = Proof.of(self._view.netlist.graph, self._remainder_ranges | self._lemmas)
        return self

    def _range(self, name: str) -> Bounds:
        """Return the proved range of each of a signal's wires, with any lemma that applies."""

        def of(node: int) -> Bounds:
            facts = self.proof.facts[node]
            if name in self._holding_casts or facts.wanted is facts.bounds:
                return self._lemmas.get(node, facts.wanted)
            return facts.bounds  # A lemma bounds a cast only before its overflow mode acts.

        wires = self._view.netlist.signals[name].wires
        return Bounds(wires.gather(lambda node: of(node).low), wires.gather(lambda node: of(node).high))

    def _width(self, name: str) -> Width:
        signal = self._view.netlist.signals[name]
        low, high = self._range(name)
        op = self._view.netlist.op(name)
        mode = op.rule.overflow if signal.kind == "cast" and isinstance(op, ops.Cast) else "wrap"
        least, most = self._search.extremes[name]
        return Width(name, signal.format, (int(low.min()), int(high.max())), (least, most), mode)

    def _settle(self, name: str, side: int, limit: int, solve: bool) -> bool:
        """Prove that the wire most in doubt stays within the limit, or show that it does not. False if neither."""
        from hwmodel.analysis.ranges.solver import Solver

        search = self._search
        sign = 1 if side == _HIGH else -1
        ends = self._range(name)[side].astype(object)
        place = int((ends * sign).argmax())
        wire = int(self._view.netlist.signals[name].wires.ids[place])
        solver = Solver(self.proof)
        index = int(solver.wiring.owner[wire])
        cone = solver.wiring.cone([wire])
        facts = self.proof.facts[index]
        if (ends[place] - limit) * sign <= 0:
            return False
        if name not in self._holding_casts and facts.spills.any():
            return False
        if solve and self._holds_within_instance(wire, limit, sign):
            self._add_lemma(index, wire, side, limit)
            return True
        if cone is None:
            return False
        # The inputs are the graph's first wires, so an input wire's number is its place in a vector.
        inputs = [w for w in cone if w < len(self.space.low)]
        rows = search.all_combinations(inputs, min(_EXHAUSTION_WIRES // search.graph.size, _MOST_EXHAUSTED))
        if rows is not None:
            (values,) = evaluate(search.graph, self.space, rows, [search.targets[name]])
            best = int(values[:, place].argmax() if side == _HIGH else values[:, place].argmin())
            limit = int(values[best, place])
            search.offer(rows[best : best + 1])
        elif not solve or len(inputs) > _MOST_SOLVED_INPUTS or self._failures == _MOST_FAILURES:
            return False
        else:
            answer = solver.ask([wire], lambda terms: (terms.wanted(wire) - limit) * sign > 0, _SOLVER_EFFORT)
            if answer.inputs is not None:
                example = search.extremes[name][side].vector.copy()
                example[list(answer.inputs)] = list(answer.inputs.values())
                search.offer(example[None])
                return True
            if not answer.impossible:
                self._failures += 1
                return False
        self._add_lemma(index, wire, side, limit)
        return True

    def _holds_within_instance(self, wire: int, limit: int, sign: int) -> bool:
        """Try to prove a limit from the ranges of an instance's inputs alone, which is a far smaller question."""
        from hwmodel.analysis.ranges.solver import Solver

        if not self._instance_inputs or wire in self._instance_inputs or self._failures == _MOST_FAILURES:
            return False
        solver = Solver(self.proof)
        is_free = self._instance_inputs.__contains__
        cone = solver.wiring.cone([wire], is_free) or []
        free_wires = [w for w in cone if is_free(w)]
        # If the model's own inputs drive the instance, this is no smaller than the whole question.
        if len(free_wires) > _MOST_SOLVED_INPUTS or all(w < len(self.space.low) for w in free_wires):
            return False
        answer = solver.ask([wire], lambda terms: (terms.wanted(wire) - limit) * sign > 0, _SOLVER_EFFORT, is_free)
        self._failures += answer.gave_up
        return answer.impossible

    def _add_lemma(self, index: int, wire: int, side: int, limit: int) -> None:
        """Record a proved limit on one side of a wire of the node `index`."""
        wanted = self.proof.facts[index].wanted
        lemma = self._lemmas.setdefault(index, Bounds(*(end.astype(object) for end in wanted)))
        lemma[side][wire - self._view.netlist.graph.nodes[index].first] = limit
