"""Aimed packs: against random ones of the same size, against a longer search, and against the first release's time."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hwmodel as hw
from hwmodel.analysis.mutation.mutants import Mutant, mutated
from hwmodel.api.pack_models import explain
from hwmodel.checking.dump_check import check_dumps
from hwmodel.packs import hexfile
from hwmodel.packs.reader import PackReader
from hwmodel.packs.store import read_pack
from hwmodel.stimulus.aiming import Scorer
from tests.benchmarks.outside_faults import uniform_vectors, varied_vectors
from tests.benchmarks.search import released_source, timed
from tests.paths import ROOT

DUMPS = 20
MOST_VECTORS = 1024
ROUNDS = 3
OTHER_SEEDS = range(2, 6)
MORE_RANDOM = 100_000


def report(met, title, text):
    print(f"{'ok  ' if met else 'MISS'} {title}: {text}", flush=True)
    return met


def caught_by(scorer):
    return [result.mutant for result in scorer.score().results if result.vector is not None]


def causes_named(model, inputs, mutants, folder):
    """Return for how many dumps, each made from one of these mutants, `check` names it."""
    named = 0
    for place in np.random.default_rng(0).choice(len(mutants), DUMPS):
        for port, values in mutated(model, mutants[place].id).run(inputs).items():
            (folder / f"{port}.hex").write_bytes(hexfile.encode(values, model.outputs[port].format))
        check = check_dumps(PackReader(folder / "pack"), {port: folder / f"{port}.hex" for port in model.outputs})
        named += mutants[place].id in [cause.mutant for cause in explain(folder, check, []).causes]
    return named


def search_longer(model, scorer):
    """Give the scorer all that searches with other seeds find for the mutants that are left, and random vectors."""
    for seed in OTHER_SEEDS:
        for batch in scorer.aim([], seed):
            scorer.watch(batch.inputs)
    random = np.random.default_rng(2)
    for _ in range(10):
        scorer.watch(varied_vectors(model, MORE_RANDOM // 10, random))


class Catches(NamedTuple):
    """A mutant that only the longer search exposes counts against the pack."""

    model: str

    @property
    def title(self):
        return f"aimed pack of {self.model}"

    def run(self):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            timed(["vectors", *self.model.split(), "-o", str(folder / "pack")])
            pack = read_pack(folder / "pack")
            model = hw.build(pack.model, **pack.parameters)
            inputs = {name: port.vectors() for name, port in pack.facing("in").items()}
            aimed, random = Scorer(model), Scorer(model)
            aimed.watch(inputs)
            random.watch(uniform_vectors(model, pack.count, np.random.default_rng(1)))
            caught = caught_by(aimed)
            named = causes_named(model, inputs, [mutant for mutant in caught if isinstance(mutant, Mutant)], folder)
        assert len(caught) == pack.score["caught"]
        search_longer(model, aimed)
        more = len(caught_by(aimed)) - len(caught)
        share = len(caught) / (len(caught) + pack.score["open"] + more)
        return report(
            pack.count <= MOST_VECTORS and share >= 0.99 and named >= 0.95 * DUMPS,
            self.title,
            f"{pack.count} vectors catch {len(caught)} ({share:.2%}), and random ones {len(caught_by(random))}; "
            f"{pack.score['open']} open; a longer search exposes {more} of {pack.score.get('unexposed', 0)} unexposed; "
            f"cause named in {named} of {DUMPS} dumps",
        )


class TimeAgainstRelease(NamedTuple):
    """The least processor time of the whole command, in turns with the release."""

    model: str

    @property
    def title(self):
        return f"aiming time of {self.model}"

    def run(self):
        ours, theirs = [], []
        with tempfile.TemporaryDirectory() as folder:
            for _ in range(ROUNDS):
                for times, source in ((ours, ROOT), (theirs, released_source())):
                    pack = Path(folder, str(len(ours) + len(theirs)))
                    times.append(timed(["vectors", *self.model.split(), "-o", str(pack)], source)[1])
        text = f"{min(ours):.2f} s against the release's {min(theirs):.2f} s"
        return report(min(ours) <= min(theirs), self.title, text)


MODELS = "st.encode st.decode jpeg.fdct jpeg.idct jpeg.quantize color.rgb_to_ycbcr color.ycbcr_to_rgb dwt.forward"
PACKS = [
    race(model) for race in (Catches, TimeAgainstRelease) for model in [*MODELS.split(), "dwt.forward -pwavelet=9/7"]
]
