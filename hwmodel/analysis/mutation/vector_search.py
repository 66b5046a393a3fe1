"""Finding a vector that catches each mutant of a whole signal, at any width, or a proof that none can."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.equivalence.structural_proofs import prove_by_structure
from hwmodel.analysis.equivalence.window_proofs import WindowProver
from hwmodel.analysis.mutation.mutants import Mutant, mutants_of
from hwmodel.analysis.mutation.runs import Runs
from hwmodel.analysis.mutation.screening import RareCaseScreen, random_amplitudes
from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.gains import Gains
from hwmodel.analysis.ranges.widths import WidthAnalysis
from hwmodel.analysis.views import view
from hwmodel.engines import batches
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel

_ROUNDS = 10
# Each batch of vectors is limited twice: by its wire evaluations, and by its number of vectors.
_SCREEN_WIRES = 200_000_000
_MOST_SCREENED = 1 << 17
_RANDOM_WIRES = 2_000_000
_MOST_RANDOM = 4096
_FOLLOWED_WIRES = 200_000  # For one mutant and batch.
_SEEDS_KEPT = 8
_MOST_BRED = 128  # Mutants that get vectors of their own in a round.
_NEVER_TRIED = -1


class Aimed(NamedTuple):
    """A flat input vector, and why it was chosen."""

    purpose: str
    vector: Array


class VectorSearch:
    """The mutants of a model, and what is known of each. `pool` has corner cases, which help to size the widths.

    With `is_light`, far fewer vectors are screened for rare cases. That halves the memory of a search whose proofs are
    wanted, and whose vectors are not.
    """

    def __init__(self, model: NetlistModel, pool: Iterable[Mapping[str, Array]], is_light: bool = False) -> None:
        self._most_screened = _MOST_RANDOM if is_light else _MOST_SCREENED
        self.view = view(model)
        analysis = WidthAnalysis(self.view, pool).refine(solve=False)
        self.netlist = self.view.netlist
        self.space = analysis.space
        self.proof = analysis.proof
        self._widths = analysis.widths()
        one_bit_short = {width.name: [width.bits[0] - 1] for width in self._widths}
        self.mutants = list(mutants_of(self.netlist, one_bit_short))
        self.equivalent = {m: how for m in self.mutants if (how := prove_by_structure(self.netlist, self.proof, m))}
        # The nodes that each mutant has been seen to change.
        self._changes: dict[Mutant, set[int]] = {mutant: set() for mutant in self.mutants}
        # Vectors in which a mutant changes its own node, but no output.
        self._acting: dict[Mutant, Array] = {}
        # Mutants that are neither caught nor proved, with the count of changed nodes when a proof was last tried.
        self._open: dict[Mutant, int] = {}
        self._gains = Gains(self.netlist.graph)
        self._kept: list[Aimed] = []

    def first_catches(self, rows: Array, mutants: Iterable[Mutant]) -> dict[Mutant, int]:
        """Return the first vector that catches each of these mutants, if any does."""
        found: dict[Mutant, int] = {}
        waiting = [mutant for mutant in mutants if mutant not in self.equivalent]
        start = 0
        count = 16  # The first few vectors catch most mutants, so the batches start small.
        while waiting and start < len(rows):
            part = rows[start : start + count]
            found |= {mutant: start + int(hits[0]) for mutant, hits in self._catches(part, waiting).items()}
            waiting = [mutant for mutant in waiting if mutant not in found]
            start += len(part)
            count = min(4 * count, self._batch_size(1 << 22, 1 << 16))
        return found

    def clamp_edges(self, seed: int) -> list[Aimed]:
        """Return a vector for each limit of each clamp that is met exactly, and that is passed by 1."""
        screen = RareCaseScreen(self.netlist.graph, self.space)
        if not screen.has_clamps:
            return []
        count = self._batch_size(_SCREEN_WIRES // 4, self._most_screened)
        at_edges = screen.edges(random_amplitudes(self.space, Stream(seed, "aim"), count))
        return [Aimed(purpose, rows[0]) for purpose, rows in at_edges]

    def prove(self, mutants: Sequence[Mutant], seed: int) -> list[Aimed]:
        """Try to prove these mutants equivalent. Return vectors for any that turn out not to be."""
        if not mutants:
            return []
        self._open, self._kept = dict.fromkeys(mutants, _NEVER_TRIED), []
        rows = random_amplitudes(self.space, Stream(seed, "prove"), self._batch_size(_RANDOM_WIRES // 2, 1024))
        self._offer([Aimed("random, of a chosen amplitude", row) for row in rows])
        prover = WindowProver(self.netlist, self.proof)
        for mutant in list(self._open):
            self._prove(prover, mutant)
        return self._kept

    def aim(
        self, mutants: Iterable[Mutant], seed: int, progress: Callable[[range], Iterable[int]] = iter
    ) -> list[Aimed]:
        """Return a few vectors that catch as many of these mutants as possible.

        A proof by z3 only ends the work on that mutant, so the vectors never depend on z3.
        """
        wanted = [mutant for mutant in mutants if mutant not in self.equivalent]
        if not wanted:
            return []
        self._open = dict.fromkeys(wanted, _NEVER_TRIED)
        self._kept = []
        screen = RareCaseScreen(self.netlist.graph, self.space)
        prover = WindowProver(self.netlist, self.proof)
        stream = Stream(seed, "aim")

        def draw(wires: int, most: int) -> Array:
            return random_amplitudes(self.space, stream, self._batch_size(wires, most))

        extremes = []
        for width in self._widths:
            least, greatest = width.witnesses
            extremes.append(Aimed(f"{width.name} at its least", least.vector))
            extremes.append(Aimed(f"{width.name} at its greatest", greatest.vector))
        self._offer(extremes)
        for turn in progress(range(_ROUNDS)):
            if not self._open:
                break
            self._offer([Aimed("random, of a chosen amplitude", row) for row in draw(_RANDOM_WIRES, _MOST_RANDOM)])
            if self._open:
                ties = screen.ties(draw(_SCREEN_WIRES, self._most_screened))
                self._offer([Aimed(purpose, row) for purpose, found in ties for row in found])
            for mutant in [mutant for mutant in self._open if mutant in self._acting][:_MOST_BRED]:
                self._breed(mutant, Stream(seed, f"{mutant.id} {turn}"))
            if turn in (1, _ROUNDS - 1):
                for mutant in list(self._open):
                    self._prove(prover, mutant)
        rows = np.array([aimed.vector for aimed in self._kept]).reshape(-1, len(self.space.low))
        caught = [mutant for mutant in wanted if mutant not in self.equivalent and mutant not in self._open]
        needed = _greedy_cover(self._catches(rows, caught).values(), len(rows))
        return [self._kept[row] for row in sorted(needed)]

    def _batch_size(self, wires: int, most: int) -> int:
        """Return how many vectors take about so many evaluations of `wires`: at least 8, and at most `most`."""
        return min(max(wires // self.netlist.graph.size, 8), most)

    def _catches(self, rows: Array, mutants: Sequence[Mutant], most: int | None = None) -> dict[Mutant, Array]:
        """Return the vectors that catch each mutant. With `most`, only some of them."""
        found: dict[Mutant, Array] = {}
        if not mutants:
            return found
        for part in batches(len(rows), self.netlist.graph.size):
            runs = Runs(self.netlist, self.space.ports(rows[part]))
            for mutant in mutants:
                if most and mutant in found:
                    continue
                effect = runs.effect(mutant, most)
                self._changes[mutant].update(effect.nodes)
                if (hits := runs.catching(effect)).size:
                    found[mutant] = np.concatenate([found.get(mutant, hits[:0]), hits + part.start])
                elif effect.rows.size and (len(mutants) > 1 or mutant not in self._acting):
                    # Keep the vectors of least amplitude, which are the least likely to lose the difference in a clamp.
                    earlier = self._acting.get(mutant, rows[:0])[: _SEEDS_KEPT // 2]
                    seeds = np.concatenate([earlier, rows[part][effect.rows]])
                    self._acting[mutant] = seeds[np.abs(seeds).sum(axis=1).argsort(kind="stable")[:_SEEDS_KEPT]]
        return found

    def _offer(self, candidates: Sequence[Aimed], only: Mutant | None = None) -> None:
        """Run the candidates on the open mutants, or on `only` one, and keep a few that make all the catches."""
        rows = np.array([aimed.vector for aimed in candidates])
        caught = self._catches(rows, [only] if only else list(self._open), self._batch_size(_FOLLOWED_WIRES, 1024))
        missed = [m for m in self._open if m not in caught and m in self._acting and not only]
        caught |= self._catches(rows, missed[:_MOST_BRED], len(rows))
        self._kept += [candidates[row] for row in _greedy_cover(caught.values(), len(rows))]
        self._open = {mutant: tried for mutant, tried in self._open.items() if mutant not in caught}

    def _prove(self, prover: WindowProver, mutant: Mutant) -> None:
        """Try a window proof, and try again whenever more nodes have been seen to change."""
        while mutant in self._open and self._open[mutant] != len(self._changes[mutant]):
            self._open[mutant] = len(self._changes[mutant])
            finding = prover.examine(mutant, self._changes[mutant])
            if finding.how:
                self.equivalent[mutant] = finding.how
                del self._open[mutant]
            elif finding.example:
                rows = random_amplitudes(self.space, Stream(0, mutant.id), 16)
                rows[:, list(finding.example)] = list(finding.example.values())
                self._offer([Aimed(f"found by exhaustion for {mutant.id}", row) for row in rows], mutant)

    def _breed(self, mutant: Mutant, stream: Stream) -> None:
        """Vary the vectors in which the mutant acts without reaching an output.

        Half of them change a little. The rest keep what makes it act, and draw all else anew.
        """
        seeds = self._acting[mutant]
        node = self.netlist.graph.nodes[mutant.node]
        rows = np.resize(seeds, (self._batch_size(_RANDOM_WIRES // 2, 1024), seeds.shape[1]))
        acts = Runs(self.netlist, self.space.ports(seeds)).acts(mutant)
        matters = [self._gains.of(node.first + int(wires.argmax()))[: seeds.shape[1]] != 0 for wires in acts.T]
        fresh = np.where(
            np.resize(matters, rows.shape), rows, random_amplitudes(self.space, stream, len(rows), about_zero=True)
        )
        children = np.concatenate([self.space.nearby(stream, rows), fresh])
        self._offer([Aimed(f"searched for {mutant.id}", row) for row in children], mutant)


def _greedy_cover(catches: Iterable[Array], count: int) -> list[int]:
    """Return a few of `count` vectors that catch every mutant. `catches` has the catching vectors of each."""
    waiting = list(catches)
    chosen = []
    while waiting:
        best = int(np.bincount(np.concatenate(waiting), minlength=count).argmax())
        chosen.append(best)
        waiting = [rows for rows in waiting if best not in rows]
    return chosen
