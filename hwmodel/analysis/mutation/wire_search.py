"""Finding few vectors that catch the mutants of every wire and signal, with the fault simulator."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from hwmodel.analysis.equivalence.region_proofs import exhaust_regions
from hwmodel.analysis.equivalence.wire_proofs import WireProver
from hwmodel.analysis.mutation import fault_loops as k
from hwmodel.analysis.mutation import search_loops
from hwmodel.analysis.mutation.candidates import RandomVectors, WireExtremes
from hwmodel.analysis.mutation.compaction import merged
from hwmodel.analysis.mutation.fault_simulator import UNKNOWN, FaultSimulator, as_vectors
from hwmodel.analysis.mutation.mutants import AnyMutant, Mutant
from hwmodel.analysis.mutation.rounding_edges import EdgeFinder, blocking_edges, every_edge
from hwmodel.analysis.mutation.vector_search import Aimed
from hwmodel.analysis.mutation.wire_list import wire_mutants_of
from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.analysis.ranges.witnesses import InputSpace
from hwmodel.analysis.views import View
from hwmodel.fixed import Array

_ROUNDS = 6
# Effort is counted in evaluations of a wire. All but the proofs' is for one round.
_RANDOM_WIRES = 20_000_000
_MOST_RANDOM = 4096
_EDGE_WIRES = 300_000_000
_IMPROVING_WIRES = 500_000_000
_PROOF_WIRES = 1_000_000_000
_REGION_WIRES = 1_000_000_000
_TRIES = 8  # Random values of the other inputs, for values of a few that make a mutant act.
_FIRST_STEPS = 8
_FEW_ENOUGH = 128  # Vectors that are not worth merging.
_MERGINGS = 3
_MOST_SPARE_EDGES = 16
_SPARE_DISTANCES = (1, 1, 1, 1, 8, 64)  # From the step. Each gives a few vectors on each side.


class WireSearch:
    """The mutants of a view, and what is known of each. They go by their numbers in `mutants`.

    Attributes:
        mutants: Those of whole signals that were given, and then those of single wires.
        equivalent: How each of some is proved to change no output.
        exposed: Those that `aim` found a vector for.
        too_wide: Those whose values, on some vector, did not fit the simulator.
    """

    def __init__(self, seen: View, proof: Proof, mutants: Sequence[Mutant], pool: Iterable[Array]) -> None:
        self._seen = seen
        self._proof = proof
        self._simulator = FaultSimulator(seen.netlist)
        self._extremes = WireExtremes(seen, self._simulator, proof, pool)
        wire_mutants = wire_mutants_of(seen.netlist, proof, self._extremes.reached)
        self.mutants: list[AnyMutant] = [*mutants, *wire_mutants]
        self.equivalent: dict[int, str] = {}
        self.exposed: list[int] = []
        self.too_wide: set[int] = set()
        self._faults = self._simulator.faults(mutants, wire_mutants)
        self._open = np.zeros(0, np.int64)
        self._kept: list[Aimed] = []
        # For each mutant: the last wire that a vector has taken it to, and that vector.
        self._furthest = np.full(len(self.mutants), -1)
        self._nearest: dict[int, Array] = {}

    def first_catches(self, rows: Array, chosen: Array) -> Array:
        """Return the first row that catches each of the chosen mutants, or `NOT_CAUGHT`, or `UNKNOWN`."""
        return self._simulator.catchers(self._faults, chosen, rows)

    def aim(self, wanted: Array, seed: int, progress: Callable[[range], Iterable[int]] = iter) -> list[Aimed]:
        """Return vectors that catch as many of these mutants as possible. Others are proved equivalent on the way."""
        simulator = self._simulator
        self._open, self._kept = wanted, []
        random = RandomVectors(self._seen, Stream(seed, "wires"))
        finder = EdgeFinder(simulator, random)
        prover = WireProver(simulator, self._proof, self._faults, _PROOF_WIRES)
        count = min(max(_RANDOM_WIRES // len(simulator.circuit.code), k.LANES), _MOST_RANDOM)
        self._offer("random, of a chosen amplitude", random.draw(min(count, 8 * k.LANES)), in_detail=False)
        self._offer("wires at their extremes", self._extremes.witnesses(self._faults.wires[self._open]))
        for turn in progress(range(_ROUNDS)):
            before = len(self._open)
            self._offer("random, of a chosen amplitude", random.draw(count))
            simulator.circuit.blocked[:] = 0
            self._offer("random, of a chosen amplitude", random.draw(2 * k.LANES))
            self._offer("a rounding on the edge of a step", finder.vectors(blocking_edges(simulator), _EDGE_WIRES))
            if turn == 1:
                self._exhaust_regions(random)
                self._prove(prover, random)
            self._improve(random, _FIRST_STEPS << turn)
            if not len(self._open) or (turn > 2 and len(self._open) == before):
                break
        return self._kept

    def beside_steps(self, seed: int) -> list[Aimed]:
        """Return unrelated vectors on both sides of each rounding's step, if the netlist has few roundings.

        Any small error before a rounding shows there, also one that no mutant stands for. A netlist with many roundings
        gets enough such vectors from its mutants.
        """
        simulator = self._simulator
        if len(every_edge(simulator, 1)) > _MOST_SPARE_EDGES:
            return []
        finder = EdgeFinder(simulator, RandomVectors(self._seen, Stream(seed, "steps")))
        effort = _EDGE_WIRES // len(_SPARE_DISTANCES)
        found = [finder.vectors(every_edge(simulator, distance), effort) for distance in _SPARE_DISTANCES]
        return [Aimed("a rounding on the edge of a step", row) for row in np.unique(np.concatenate(found), axis=0)]

    def fewest(self, vectors: list[Aimed], wanted: Array) -> list[Aimed]:
        """Return fewer vectors that catch all of these mutants that the given ones do."""
        if not vectors:
            return []
        vectors = vectors[::-1]  # The later ones were found for the hardest mutants, and catch easy ones too.
        for turn in range(_MERGINGS + 1):
            rows = np.array([aimed.vector for aimed in vectors])
            catchers = self._simulator.catchers(self._faults, wanted, rows, keeps_few=True)
            wanted, catchers = wanted[catchers >= 0], catchers[catchers >= 0]
            needed = np.unique(catchers).tolist()
            vectors = [vectors[row] for row in needed]
            if len(vectors) <= _FEW_ENOUGH or turn == _MERGINGS:
                break
            joined = merged(self._simulator, self._faults, wanted, catchers, rows)
            vectors = [*(Aimed("several searches, merged", row) for row in joined), *vectors]
        return vectors

    def _offer(self, purpose: str, rows: Array, in_detail: bool = True) -> None:
        """Run some vectors on the open mutants, and keep a few that make all the catches."""
        if not len(rows) or not len(self._open):
            return
        best = np.stack([self._furthest[self._open], np.full(len(self._open), -1)], axis=1)
        catchers = self._simulator.catchers(self._faults, self._open, rows, True, best if in_detail else None)
        self._kept += [Aimed(purpose, rows[row].copy()) for row in np.unique(catchers[catchers >= 0]).tolist()]
        self._furthest[self._open] = best[:, 0]
        is_better = (best[:, 1] >= 0) & (catchers < 0)
        self._nearest |= zip(self._open[is_better].tolist(), rows[best[is_better, 1]], strict=True)
        self.exposed += self._open[catchers >= 0].tolist()
        self.too_wide.update(self._open[catchers == UNKNOWN].tolist())
        self._open = self._open[catchers < 0]

    def _improve(self, random: RandomVectors, steps: int) -> None:
        """Search for each open mutant alone, as far as the effort goes."""
        simulator, faults = self._simulator, self._faults
        most = max(_IMPROVING_WIRES // (steps * k.LANES * (len(simulator.live) + 4 * random.block.shape[1] + 100)), 1)
        found = []
        for number in self._open[steps % (len(self._open) // most + 1) :: len(self._open) // most + 1].tolist():
            wire = int(faults.wires[number])
            support = simulator.support(wire)
            if not len(support):
                support = np.arange(random.block.shape[1])
            vector = self._nearest.get(number, self._extremes.widest(wire)).copy()
            arguments = faults, number, support, steps, True, random.block, vector
            if search_loops.improve(simulator.circuit, simulator.live, random.inputs, *arguments):
                found.append(vector)
            else:
                self._nearest[number] = vector
        self._offer("searched for one mutant", np.array(found))

    def _exhaust_regions(self, random: RandomVectors) -> None:
        chosen = self._open[self._faults.counts[self._open] == 1]
        examples = [random.block[:0]]
        for finding in exhaust_regions(self._simulator, InputSpace(self._seen), self._faults, chosen, _REGION_WIRES):
            self.equivalent |= dict.fromkeys(finding.contained, "exhaustion: the difference dies out before any output")
            examples.append(random.draw(_TRIES * len(finding.examples)))
            examples[-1][:, finding.inputs] = finding.examples.repeat(_TRIES, axis=0)
        self._open = self._open[~np.isin(self._open, list(self.equivalent))]
        self._offer("found by exhaustion", np.concatenate(examples))

    def _prove(self, prover: WireProver, random: RandomVectors) -> None:
        """Try a proof for each open mutant of one wire. A proof that fails may give a vector."""
        circuit, faults = self._simulator.circuit, self._faults
        in_tables = set(circuit.tables.tolist())  # The search in NumPy knows to try only the one index of an entry.
        numbers = [
            number
            for number in self._open.tolist()
            if faults.counts[number] == 1 and faults.wires[number] not in in_tables
        ]
        changed: dict[int, set[int]] = {number: set() for number in numbers}
        rows = as_vectors(
            np.array([*random.draw(4 * k.LANES), *(self._nearest[n] for n in numbers if n in self._nearest)])
        )
        blocks: dict[int, list[int]] = dict.fromkeys(range(0, 4 * k.LANES, k.LANES), numbers)
        for place, number in enumerate(number for number in numbers if number in self._nearest):
            blocks.setdefault(4 * k.LANES + place // k.LANES * k.LANES, []).append(number)
        for start, chosen in blocks.items():
            k.load(circuit, self._simulator.live, rows, start)
            for number in chosen:
                k.follow(circuit, faults, number, False)
                changed[number].update(circuit.changed[1 : circuit.changed[0] + 1].tolist())
        examples = [rows[:0]]
        for number in numbers:
            finding = prover.examine(number, changed[number])
            if finding.how:
                self.equivalent[number] = finding.how
            elif finding.inputs:
                examples.append(random.draw(_TRIES))
                examples[-1][:, list(finding.inputs)] = list(finding.inputs.values())
        self._open = self._open[~np.isin(self._open, list(self.equivalent))]
        self._offer("found by exhaustion", np.concatenate(examples))
