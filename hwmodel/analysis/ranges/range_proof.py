"""Proved ranges: affine forms pushed forward through the linear parts, and intervals through the rest."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple, assert_never

import numpy as np

from hwmodel.analysis.ranges.affine import Forms, Symbols, gathered, integer_bounds
from hwmodel.analysis.ranges.choices import Choices
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.fixed.overflow import limits
from hwmodel.fixed.raw import carrier, compact
from hwmodel.fixed.rounding import biases
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node, Wires
from hwmodel.netlist.ranges import Bounds, propagate

MOST_BITS = 900


class Facts(NamedTuple):
    """What is proved of a node's wires. `wanted` is a cast's range before its overflow mode acts.

    `zeros` counts the low bits that are always 0, and `noise` bounds a cast's rounding error, in its own last bits.
    """

    bounds: Bounds
    wanted: Bounds
    zeros: Array
    noise: tuple[Array, Array] | None = None

    @property
    def spills(self) -> Array:
        """Where the overflow mode may act."""
        return np.asarray((self.wanted.low != self.bounds.low) | (self.wanted.high != self.bounds.high))


def is_narrow_enough(graph: Graph) -> bool:
    """Return whether floating point can hold the forms of this graph."""
    return max(node.peak for node in graph.nodes).bit_length() <= MOST_BITS


class Proof:
    """The facts of every node. `lemmas` are ranges for `wanted` that were proved by other means."""

    def __init__(self, graph: Graph, lemmas: Mapping[int, Bounds] | None = None) -> None:
        if not is_narrow_enough(graph):
            raise HwmodelError(f"the analysis takes signals of up to {MOST_BITS} bits; narrow the datapath")
        self.graph = graph
        self.symbols = Symbols()
        self._lemmas = lemmas or {}
        self.facts: list[Facts] = []
        self._choices = Choices(graph, self.bounds)

    @classmethod
    def of(cls, graph: Graph, lemmas: Mapping[int, Bounds] | None = None) -> "Proof":
        """Return the finished proof."""
        proof = cls(graph, lemmas)
        for _ in proof.steps():
            pass
        return proof

    def steps(self) -> Iterator[tuple[int, list[Forms], list[int]]]:
        """Prove each node in turn. Yield its index, its operands' forms, and the nodes that nothing later reads."""
        last_reader = {
            source: i for i, node in enumerate(self.graph.nodes) for w in node.operands for source in w.nodes
        }
        forms: dict[int, Forms] = {}
        for index, node in enumerate(self.graph.nodes):
            operands = [gathered(wires, forms) for wires in node.operands]
            forms[index] = self._step(index, node, operands)
            sources = {index, *(source for wires in node.operands for source in wires.nodes)}
            done = [source for source in sources if last_reader.get(source, index) == index]
            yield index, operands, done
            for source in done:
                del forms[source]
                self._choices.forget(source)

    def bounds(self, wires: Wires) -> Bounds:
        """Return the range of each wire."""
        return Bounds(
            wires.gather(lambda n: self.facts[n].bounds.low), wires.gather(lambda n: self.facts[n].bounds.high)
        )

    def zeros(self, wires: Wires) -> Array:
        """Return how many low bits of each wire are always 0."""
        return wires.gather(lambda node: self.facts[node].zeros)

    def _step(self, index: int, node: Node, operands: list[Forms]) -> Forms:
        """Record the facts of one node, and return its forms."""
        op = node.op
        ranges = [self.bounds(wires) for wires in node.operands]
        zeros = [self.zeros(wires) for wires in node.operands]
        if isinstance(op, ops.Cast):
            self._choices.note_cast(index, op, operands[0], ranges[0])
            return self._cast(index, op, operands[0], ranges[0], zeros[0])
        bounds = self._with_lemma(index, propagate(op, ranges, node.size)[0])
        form = self.symbols.between(*bounds)
        trailing_zeros = np.zeros(node.size, np.int64)
        match op:
            case ops.Const():
                trailing_zeros = np.array([_trailing_zeros(raw) for raw in op.raw.tolist()])
            case ops.Add() | ops.Sub():
                sign = 1 if isinstance(op, ops.Add) else -1
                form = operands[0] + operands[1] * sign
                trailing_zeros = np.minimum(*zeros)
            case ops.Shift():
                form = operands[0] * 2.0**op.bits
                trailing_zeros = zeros[0] + op.bits
            case ops.Join():
                form = operands[0] * 2.0**op.bits + operands[1]
            case ops.Mul():
                # A product is linear where either factor is a constant.
                for factor, other in zip(ranges, reversed(operands), strict=True):
                    form = (other * factor.low.astype(float)).where(factor.low == factor.high, form)
                trailing_zeros = np.minimum(zeros[0] + zeros[1], MOST_BITS)
            case ops.Compare():
                self._choices.note_comparison(index, op, operands, ranges)
            case ops.Select():
                bounds = self._choices.select_bounds(index, operands, bounds)
                form = self._select_form(index, operands, bounds)
            case ops.Input() | ops.Lookup():
                pass  # Only the interval is known.
            case _:
                assert_never(op)
        bounds = within(bounds, form)
        self.facts.append(Facts(bounds, bounds, trailing_zeros))
        return form

    def _select_form(self, index: int, operands: list[Forms], bounds: Bounds) -> Forms:
        """Return the forms of a select whose range is proved: a new symbol for each wire."""
        return self.symbols.between(*bounds)

    def _cast(self, index: int, op: ops.Cast, operand: Forms, given: Bounds, zeros: Array) -> Forms:
        host = carrier(self.graph.nodes[index].peak)
        noise = rounding_error(op.shift, op.rule.round, given, zeros)
        form = operand * 2.0**-op.shift
        if op.shift > 0:
            form = self.symbols.add_noise(form, *noise)
        rounded = Bounds(*(op.rule.rounded(end.astype(host), op.shift) for end in given))
        wanted = within(self._with_lemma(index, rounded), form)
        low, high = limits(op.rule.format, op.rule.overflow)
        fits = np.asarray((wanted.low >= low) & (wanted.high <= high))
        bounds = propagate(replace(op, shift=0), [wanted], len(zeros))[0]
        keeps_zeros = fits & (op.rule.round != "jam")
        trailing_zeros = np.where(keeps_zeros, np.maximum(zeros - op.shift, 0), 0)
        self.facts.append(Facts(bounds, wanted, trailing_zeros, noise))
        return form.where(fits, self.symbols.between(*bounds))

    def _with_lemma(self, index: int, bounds: Bounds) -> Bounds:
        lemma = self._lemmas.get(index, bounds)
        return Bounds(compact(np.maximum(bounds.low, lemma.low)), compact(np.minimum(bounds.high, lemma.high)))


def _trailing_zeros(raw: int) -> int:
    """Return the number of zero bits that an integer ends in; for 0 itself, 62."""
    return (raw & -raw).bit_length() - 1 if raw else 62


def rounding_error(shift: int, mode: str | None, given: Bounds, zeros: Array) -> tuple[Array, Array]:
    """Return the least and greatest error, in the result's last bits, for operands that end in `zeros` zero bits."""
    if shift <= 0:
        return np.zeros(len(zeros)), np.zeros(len(zeros))
    otherwise, then, test = biases(shift)[str(mode)]
    grain = np.ldexp(1.0, np.minimum(zeros, shift) - shift)
    # The error is the bias less the bits dropped, and the bias's own low bits are always among those.
    kept = [[(bias >> bits << bits) / 2**shift for bits in range(shift + 1)] for bias in (otherwise, then)]
    usual, other = np.array(kept)[:, np.minimum(zeros, shift)]
    if test == "sign":
        usual, other = np.where(given.high < 0, other, usual), np.where(given.low < 0, other, usual)
    return np.minimum(usual, other) - 1 + grain, np.maximum(usual, other)


def within(bounds: Bounds, form: Forms) -> Bounds:
    """Return the range of integers that both the bounds and the form allow."""
    low, high = integer_bounds(*form.bounds)
    return Bounds(compact(np.maximum(bounds.low, low)), compact(np.minimum(bounds.high, high)))
