"""Proving that a cast rounds away a small change in a sum, because the sum's low bits are never near a step."""

import functools
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.mutation import fault_loops as k
from hwmodel.analysis.mutation.fault_loops import Faults
from hwmodel.analysis.mutation.fault_simulator import FaultSimulator
from hwmodel.analysis.ranges.range_proof import Proof

_ONE = -1  # The term of a sum that is its constant.
_MOST_BITS = 18  # Of a remainder.
_MOST_CLASSES = 8

Sum = dict[int, int]
"""A weight for each of some wires, which may then be anywhere in their ranges."""


class _Term(NamedTuple):
    """A wire's range, and its weights in two sums."""

    low: int
    high: int
    weight: int
    other_weight: int


class Residues:
    """Writes wires as sums, exactly, and so knows which remainders they can leave."""

    def __init__(self, simulator: FaultSimulator, proof: Proof) -> None:
        self._simulator = simulator
        self._fits = np.concatenate([~facts.spills for facts in proof.facts]).tolist()
        self._low, self._high = (end.tolist() for end in proof.bounds(proof.graph.wires(np.arange(proof.graph.size))))
        self._sums: dict[int, Sum] = {}
        self._remainders_of_sums = functools.cache(_remainders_of_sums)  # The lanes of an array have the same sums.

    def round_away(self, faults: Faults, fault: int, path: list[int]) -> bool:
        """Return whether the last wire of a path is a cast whose result the fault cannot change.

        The path has all the changed wires that lead to it, in order.
        """
        cast = self._simulator.circuit.code[path[-1]].tolist()
        origin, (instead, after) = int(faults.wires[fault]), faults.code[fault].tolist()
        if cast[k.OP] != k.CAST or cast[k.SHIFT] <= 0 or path[0] != origin:
            return False
        stuck_bit = 0
        if origin == path[-1]:
            if instead[k.BEFORE] != -1:
                return False
            change = -1
        elif instead[k.OP] != k.KEEP or (gain := self._gain(path[:-1], cast[k.A])) is None:
            return False
        elif after[k.OP] in (k.OFFSET, k.OFFSET_AT):
            change = gain * after[k.BIAS]
        elif after[k.OP] == k.MASK:
            stuck_bit = ~after[k.LOW]
            change = gain * stuck_bit if after[k.HIGH] else -gain * stuck_bit
        else:
            return False
        modulus = 1 << min(cast[k.SHIFT], _MOST_BITS)
        if abs(change) >= modulus:
            return False
        classes = self._remainders(cast[k.A], modulus, origin, 2 * stuck_bit or 1)
        if classes is None:
            return False
        # The remainders from which the change passes a multiple of the modulus.
        near = (1 << abs(change)) - 1 << (modulus - change if change > 0 else 0)
        # A cast with two biases may change from one to the other only at a multiple of its step.
        offsets = {cast[k.BIAS]} if cast[k.BIAS] == cast[k.OTHER_BIAS] else {0, cast[k.BIAS], cast[k.OTHER_BIAS]}
        return not any(
            _rotated(remainders, offset, modulus) & near
            for low_bits, remainders in classes.items()
            for offset in offsets
            if not stuck_bit or low_bits & stuck_bit != after[k.HIGH]
        )

    def _remainders(self, wire: int, modulus: int, other: int, other_modulus: int) -> dict[int, int] | None:
        """Return the remainders that a wire can leave, as bits, by the remainder that another wire then leaves."""
        total, others = self._sum(wire), self._sum(other)
        terms = []
        for term in total.keys() | others.keys():
            low, high = (1, 1) if term == _ONE else (self._low[term], self._high[term])
            terms.append(_Term(low, high, total.get(term, 0), others.get(term, 0)))
        return self._remainders_of_sums(tuple(sorted(terms)), modulus, other_modulus)

    def _gain(self, path: list[int], last: int) -> int | None:
        """Return how far the `last` wire moves with the first of a path, or None unless all between are plain sums."""
        simulator, gains = self._simulator, {path[0]: 1}
        for wire in path[1:]:
            terms = self._terms(wire)
            op, fit = simulator.circuit.code[wire, [k.OP, k.FIT]].tolist()
            factors = set(simulator.sources[wire]) if op == k.MUL else set()
            # A format is proved to hold only the right values, and a constant factor must be the right one.
            if terms is None or fit or any(not simulator.supports[factor] for factor in factors & gains.keys()):
                return None
            gains[wire] = sum(weight * gains.get(source, 0) for source, weight in terms)
        return gains.get(last)

    def _terms(self, wire: int) -> list[tuple[int, int]] | None:
        """Return the operands that a wire is a sum of, each with its weight; or None if it is no sum."""
        simulator = self._simulator
        op, a, b, shift = simulator.circuit.code[wire, [k.OP, k.A, k.B, k.SHIFT]].tolist()
        if op in (k.ADD, k.SUB):
            return [(a, 1 << shift), (b, 1 if op == k.ADD else -1)]
        if op == k.CAST and shift <= 0 and self._fits[wire]:
            return [(a, 1 << -shift)]
        if op == k.MUL:
            for factor, other in ((a, b), (b, a)):
                if not simulator.supports[factor]:
                    return [(other, int(simulator.circuit.values[factor, 0]))]
        return None

    def _sum(self, last: int) -> Sum:
        waiting = [last]
        while waiting:
            wire = waiting[-1]
            if not self._simulator.supports[wire]:
                self._sums[wire] = {_ONE: int(self._simulator.circuit.values[wire, 0])}
            elif wire not in self._sums:
                terms = self._terms(wire)
                if unknown := [source for source, _ in terms or () if source not in self._sums]:
                    waiting += unknown
                    continue
                total: Sum = {wire: 1} if terms is None else {}
                for source, factor in terms or ():
                    for term, weight in self._sums[source].items():
                        total[term] = total.get(term, 0) + factor * weight
                self._sums[wire] = total
            waiting.pop()
        return self._sums[last]


def _remainders_of_sums(terms: tuple[_Term, ...], modulus: int, other_modulus: int) -> dict[int, int] | None:
    """Return the first sum's remainders, as bits, by the other's; or None if the other has too many."""
    classes = {0: 1}

    def moved(term: _Term, times: int) -> dict[int, int]:
        return {
            (key + times * term.other_weight) % other_modulus: _rotated(bits, times * term.weight, modulus)
            for key, bits in classes.items()
        }

    for term in terms:
        classes, covered = moved(term, term.low), 1
        while covered <= term.high - term.low:
            times = min(covered, term.high - term.low + 1 - covered)
            for key, bits in moved(term, times).items():
                classes[key] = classes.get(key, 0) | bits
            covered += times
            if len(classes) > _MOST_CLASSES:
                return None
    return classes


def _rotated(remainders: int, amount: int, modulus: int) -> int:
    """Return the set of remainders, as bits, after an amount is added."""
    amount %= modulus
    return (remainders << amount | remainders >> modulus - amount) & (1 << modulus) - 1
