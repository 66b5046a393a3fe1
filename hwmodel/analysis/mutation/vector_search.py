"""Finding a vector that catches each mutant, or a proof that none can. Effort is limited by counts alone."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.equivalence.structural_proofs import argue
from hwmodel.analysis.equivalence.window_proofs import Windows
from hwmodel.analysis.mutation.mutants import Mutant, mutants_of
from hwmodel.analysis.mutation.runs import Runs
from hwmodel.analysis.mutation.screening import Screen, graded
from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.gains import Gains
from hwmodel.analysis.ranges.widths import Analysis
from hwmodel.analysis.views import view
from hwmodel.engines import batches
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel

_ROUNDS = 10
_SCREEN_WIRES, _MOST_SCREENED = 200_000_000, 1 << 17  # In a round.
_RANDOM_WIRES, _MOST_RANDOM = 2_000_000, 4096
_FOLLOWED_WIRES = 200_000  # For one mutant and batch.
_SEEDS_KEPT = 8
_MOST_BRED = 128  # Mutants that get vectors of their own in a round.


class Aimed(NamedTuple):
    """A flat input vector, and why it was chosen."""

    purpose: str
    vector: Array


class Hunt:
    """The mutants of a model, and what is known of each. `pool` has corner cases, which help to size the widths."""

    def __init__(self, model: NetlistModel, pool: Iterable[Mapping[str, Array]]) -> None:
        seen = view(model)
        analysis = Analysis(seen, pool).refine(solve=False)
        self._netlist, self._proof, self.space, self._widths = (
            seen.netlist,
            analysis.proof,
            analysis.space,
            analysis.widths(),
        )
        self.mutants = list(mutants_of(self._netlist, {width.name: [width.bits[0] - 1] for width in self._widths}))
        self.equivalent = {m: how for m in self.mutants if (how := argue(self._netlist, self._proof, m))}
        self._changes: dict[Mutant, set[int]] = {mutant: set() for mutant in self.mutants}
        self._acting: dict[Mutant, Array] = {}
        self._open: dict[Mutant, int] = {}  # With the count of changed nodes when a proof was last tried.
        self._gains = Gains(seen.netlist.graph)
        self._kept: list[Aimed] = []

    def first_catches(self, rows: Array, mutants: Iterable[Mutant]) -> dict[Mutant, int]:
        """The first vector that catches each of these mutants, if any does."""
        found: dict[Mutant, int] = {}
        waiting, start, count = [m for m in mutants if m not in self.equivalent], 0, 16
        while waiting and start < len(rows):  # Most fall to the first few vectors, so the batches start small.
            part = rows[start : start + count]
            found |= {mutant: start + int(hits[0]) for mutant, hits in self._catches(part, waiting).items()}
            waiting, start, count = (
                [m for m in waiting if m not in found],
                start + len(part),
                min(4 * count, self._size(1 << 22, 1 << 16)),
            )
        return found

    def aim(
        self, mutants: Iterable[Mutant], seed: int, progress: Callable[[range], Iterable[int]] = iter
    ) -> list[Aimed]:
        """A small set that catches all that can be caught of these mutants, and meets each clamp's edges.

        What z3 proves only ends work on that mutant, so the vectors never depend on it.
        """
        wanted = [mutant for mutant in mutants if mutant not in self.equivalent]
        self._open, self._kept = dict.fromkeys(wanted, -1), []
        screen, windows, stream = (
            Screen(self._netlist.graph, self.space),
            Windows(self._netlist, self._proof),
            Stream(seed, "aim"),
        )
        ends = [
            (w, end, witness)
            for w in self._widths
            for end, witness in zip(("least", "greatest"), w.witnesses, strict=True)
        ]
        self._offer([Aimed(f"{width.name} at its {end}", witness.vector) for width, end, witness in ends])
        edges = [
            Aimed(purpose, rows[0])
            for purpose, rows in screen.edges(
                graded(self.space, stream, self._size(_SCREEN_WIRES // 4, _MOST_SCREENED))
            )
        ]
        for turn in progress(range(_ROUNDS)):
            if not self._open:
                break
            self._offer(
                [
                    Aimed("random, of a chosen amplitude", row)
                    for row in graded(self.space, stream, self._size(_RANDOM_WIRES, _MOST_RANDOM))
                ]
            )
            if self._open:
                rows = graded(self.space, stream, self._size(_SCREEN_WIRES, _MOST_SCREENED))
                self._offer([Aimed(purpose, row) for purpose, found in screen.ties(rows) for row in found])
            for mutant in [mutant for mutant in self._open if mutant in self._acting][:_MOST_BRED]:
                self._breed(mutant, Stream(seed, f"{mutant.id} {turn}"))
            for mutant in list(self._open):
                self._prove(windows, mutant, turn in (1, _ROUNDS - 1))
        rows = np.array([aimed.vector for aimed in self._kept]).reshape(-1, len(self.space.low))
        caught = self._catches(
            rows, [mutant for mutant in wanted if mutant not in self.equivalent and mutant not in self._open]
        )
        return [*edges, *(self._kept[row] for row in sorted(_cover(caught.values(), len(rows))))]

    def _size(self, wires: int, most: int) -> int:
        return min(max(wires // self._netlist.graph.size, 8), most)

    def _catches(self, rows: Array, mutants: Sequence[Mutant], most: int | None = None) -> dict[Mutant, Array]:
        """The vectors that catch each mutant. With `most`, only some of them."""
        found: dict[Mutant, Array] = {}
        for part in batches(len(rows) * bool(mutants), self._netlist.graph.size):
            runs = Runs(self._netlist, self.space.ports(rows[part]))
            for mutant in (mutant for mutant in mutants if not (most and mutant in found)):
                effect = runs.effect(mutant, most)
                self._changes[mutant].update(effect.nodes)
                if (hits := runs.catching(effect)).size:
                    found[mutant] = np.concatenate([found.get(mutant, hits[:0]), hits + part.start])
                elif effect.rows.size and (len(mutants) > 1 or mutant not in self._acting):
                    # The quietest ones, which are the least likely to lose the difference in a clamp.
                    seeds = np.concatenate(
                        [self._acting.get(mutant, rows[:0])[: _SEEDS_KEPT // 2], rows[part][effect.rows]]
                    )
                    self._acting[mutant] = seeds[np.abs(seeds).sum(axis=1).argsort(kind="stable")[:_SEEDS_KEPT]]
        return found

    def _offer(self, candidates: Sequence[Aimed], only: Mutant | None = None) -> None:
        """Keep the fewest of the vectors that catch the open mutants that any of them does."""
        rows = np.array([aimed.vector for aimed in candidates])
        caught = self._catches(rows, [only] if only else list(self._open), self._size(_FOLLOWED_WIRES, 1024))
        missed = [m for m in self._open if m not in caught and m in self._acting and not only]
        caught |= self._catches(rows, missed[:_MOST_BRED], len(rows))
        self._kept += [candidates[row] for row in _cover(caught.values(), len(rows))]
        self._open = {mutant: tried for mutant, tried in self._open.items() if mutant not in caught}

    def _prove(self, windows: Windows, mutant: Mutant, due: bool) -> None:
        while due and self._open.get(mutant, len(self._changes[mutant])) != len(self._changes[mutant]):
            self._open[mutant] = len(self._changes[mutant])
            finding = windows.examine(mutant, self._changes[mutant])
            if finding.how:
                self.equivalent[mutant] = finding.how
                del self._open[mutant]
            elif finding.example:
                rows = graded(self.space, Stream(0, mutant.id), 16)
                rows[:, list(finding.example)] = list(finding.example.values())
                self._offer([Aimed(f"found by exhaustion for {mutant.id}", row) for row in rows], mutant)

    def _breed(self, mutant: Mutant, stream: Stream) -> None:
        """Vary the vectors in which the mutant acts without reaching an output.

        Half of them change a little. The rest keep what makes it act, and draw all else anew.
        """
        seeds, node = self._acting[mutant], self._netlist.graph.nodes[mutant.node]
        rows = np.resize(seeds, (self._size(_RANDOM_WIRES // 2, 1024), seeds.shape[1]))
        acts = Runs(self._netlist, self.space.ports(seeds)).acts(mutant)
        kept = [self._gains.of(node.first + int(wires.argmax()))[: seeds.shape[1]] != 0 for wires in acts.T]
        fresh = np.where(np.resize(kept, rows.shape), rows, graded(self.space, stream, len(rows), about_zero=True))
        children = np.concatenate([self.space.nearby(stream, rows), fresh])
        self._offer([Aimed(f"searched for {mutant.id}", row) for row in children], mutant)


def _cover(catches: Iterable[Array], count: int) -> list[int]:
    """Greedily, few vectors among which each mutant has one."""
    waiting, chosen = list(catches), []
    while waiting:
        chosen.append(best := int(np.bincount(np.concatenate(waiting), minlength=count).argmax()))
        waiting = [rows for rows in waiting if best not in rows]
    return chosen
