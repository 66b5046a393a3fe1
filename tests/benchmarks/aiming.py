"""Aimed packs against random ones of the same size, and how often `check` names the true cause."""

import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hwmodel as hw
from hwmodel.analysis.mutation.mutants import mutated
from hwmodel.analysis.mutation.vector_search import VectorSearch
from hwmodel.api.pack_models import explain
from hwmodel.checking.dump_check import check_dumps
from hwmodel.packs import hexfile
from hwmodel.packs.reader import PackReader
from hwmodel.packs.store import read_pack
from hwmodel.stimulus.generated import random_batches
from tests.benchmarks.limits import command

DUMPS = 20


class Aiming(NamedTuple):
    title: str

    def run(self):
        with tempfile.TemporaryDirectory() as name:
            folder, start = Path(name), time.perf_counter()
            command(f"{self.title} -o pack", folder)
            taken, pack = time.perf_counter() - start, read_pack(folder / "pack")
            model, inputs = (
                hw.build(pack.model, **pack.parameters),
                {n: c.vectors() for n, c in pack.facing("in").items()},
            )
            search = VectorSearch(model, [inputs])
            uniform = random_batches(model, 2 * pack.count, 1)[0].inputs
            aimed, random = (
                list(search.first_catches(search.space.flat(x), search.mutants)) for x in (inputs, uniform)
            )
            named = 0
            for place in np.random.default_rng(0).choice(len(aimed), DUMPS):
                for port, values in mutated(model, aimed[place].id).run(inputs).items():
                    (folder / f"{port}.hex").write_bytes(hexfile.encode(values, model.outputs[port].format))
                check = check_dumps(
                    PackReader(folder / "pack"), {port: folder / f"{port}.hex" for port in model.outputs}
                )
                named += aimed[place].id in [cause.mutant for cause in explain(folder, check, []).causes]
        live = pack.score["caught"] + pack.score["open"]
        met = taken < 60 and pack.count <= 512 and len(aimed) >= 0.99 * live and named >= 0.95 * DUMPS
        print(
            f"{'ok  ' if met else 'MISS'} {self.title}: {taken:.1f} s of 60, {pack.count} vectors catch {len(aimed)} "
            f"of {live}, and as many random ones {len(random)}; cause named in {named} of {DUMPS} dumps",
            flush=True,
        )
        return met


MODELS = "st.encode st.decode jpeg.fdct jpeg.idct jpeg.quantize color.rgb_to_ycbcr color.ycbcr_to_rgb dwt.forward"
PACKS = [Aiming(f"vectors {model}") for model in [*MODELS.split(), "dwt.forward -pwavelet=9/7"]]
