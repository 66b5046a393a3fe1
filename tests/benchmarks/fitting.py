"""How often `check --fit` matches a design that differs from its model in several ways, and how soon."""

import itertools
import os
import statistics
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hwmodel as hw
from hwmodel.packs.store import read_pack
from tests.benchmarks.planted_changes import SUBJECTS, built, planted
from tests.built import capture
from tests.paths import ROOT

FIRST_SEED = 3000  # The search was not tuned on these.
MOST_SECONDS = 60
ORDERS = (lambda x: x, lambda x: np.flip(x, tuple(range(1, x.ndim))), lambda x: x.swapaxes(1, -1))


def fitted(reference, dumps, spec):
    """Return the fit, and the CPU time that the whole check took."""
    start = time.process_time()
    fit = hw.check(reference, dumps, fit=spec).diagnosis.fit
    return fit, time.process_time() - start


def spec_gives(spec, inputs, dumps, latency=0):
    """Run the written spec afresh. It holds no layout, so some order of its input and output must give the dumps."""
    model = hw.build(spec)
    for before, after in itertools.product(ORDERS, ORDERS):
        results = model.run({name: before(values) for name, values in inputs.items()})
        if all(
            np.array_equal(after(results[name])[: len(got) - latency], got[latency:]) for name, got in dumps.items()
        ):
            return True
    return False


class Planted(NamedTuple):
    count: int
    share: float
    dumps: int

    @property
    def title(self):
        return f"fit of {self.count} changes"

    def run(self):
        matched = 0
        for title, subject in SUBJECTS.items():
            with tempfile.TemporaryDirectory() as name:
                pack, spec = Path(name, "pack"), Path(name, "fit.toml")
                hw.vectors(built(subject, {}), pack, bare=True)
                inputs = read_pack(pack).inputs()
                times, exact, small = [], 0, 0
                for seed in range(FIRST_SEED, FIRST_SEED + self.dumps):
                    changes, dumps = planted(subject, inputs, self.count, seed)
                    fit, seconds = fitted(pack, dumps, spec)
                    times.append(seconds)
                    is_exact = fit.closeness == "exact" and spec_gives(
                        spec, inputs, dumps, changes.get(("latency", ""), 0)
                    )
                    if is_exact and seconds < MOST_SECONDS:
                        exact += 1
                        small += len(fit.changes) <= self.count
                    else:
                        print(f"     missed in {seconds:.0f} s: {title} {changes}: {fit.headline()}", flush=True)
            matched += exact
            print(
                f"     {title}: {exact} of {self.dumps} match, {small} with no more changes than were made; "
                f"median {statistics.median(times):.1f} s, longest {max(times):.1f} s",
                flush=True,
            )
        total = len(SUBJECTS) * self.dumps
        met = matched >= self.share * total
        print(
            f"{'ok  ' if met else 'MISS'} {self.title}: {matched} of {total}; {self.share:.0%} are needed", flush=True
        )
        return met


def captured_designs(shared):
    """Yield each capture's name, the built-in model with only its ports set, the inputs and the outputs."""

    def blocks(name):
        return capture(shared, f"jpegencode_dct_quant/{name}.txt").reshape(-1, 8, 8)

    rgb, ycbcr = (capture(shared, f"jpegencode_rgb2ycbcr/{name}.txt") for name in ("input", "output"))
    yield "jpegencode's colour", hw.build("color.rgb_to_ycbcr"), {"rgb": rgb}, {"ycbcr": ycbcr}
    pairs, levels = (capture(shared, f"mkjpeg_quantiser/{name}.txt") for name in ("input", "output"))
    model = hw.build("jpeg.quantize", shape=(1,), coefficient_frac=0)
    yield (
        "mkjpeg's quantiser",
        model,
        {"coefficients": pairs[:, :1], "steps": pairs[:, 1:]},
        {"levels": levels[:, None]},
    )
    inputs = {"coefficients": blocks("output_y_dct"), "steps": blocks("qtable").repeat(400, axis=0)}
    model = hw.build("jpeg.quantize", coefficient_frac=0)
    yield "jpegencode's quantiser", model, inputs, {"levels": blocks("output_y_quant")}
    for title, name in (("luma", "output_y_dct"), ("chroma", "output_cb_dct")):
        model = hw.build("jpeg.fdct", coefficient_frac=0)
        yield f"jpegencode's {title} DCT", model, {"samples": blocks("input") - 128}, {"coefficients": blocks(name)}


class Captures:
    title = "fit of the captures, and of noise"

    def run(self):
        shared = Path(os.environ.get("HWMODEL_TEST_DATA", ROOT.parent / "shared"))
        results = []
        with tempfile.TemporaryDirectory() as name:
            spec = Path(name, "fit.toml")
            for title, model, inputs, dumps in captured_designs(shared):
                fit, seconds = fitted(model, inputs | dumps, spec)
                results.append(fit.closeness == "exact" and spec_gives(spec, inputs, dumps) and seconds < MOST_SECONDS)
                found = "; ".join(change.text for change in fit.changes)
                print(f"{'ok  ' if results[-1] else 'MISS'} fit of {title}: {seconds:.1f} s: {found}", flush=True)
            for title, subject in SUBJECTS.items():
                model, draw = built(subject, {}), np.random.default_rng(FIRST_SEED)
                ports = model.inputs | model.outputs
                noise = {name: draw.integers(*port.range, (200, *port.shape)) for name, port in ports.items()}
                fit, seconds = fitted(model, noise, spec)
                results.append(fit.closeness == "nothing_fits")
                print(
                    f"{'ok  ' if results[-1] else 'MISS'} fit of noise, {title}: {seconds:.1f} s: {fit.closeness}",
                    flush=True,
                )
        return all(results)


FITS = [Planted(count=2, share=0.95, dumps=20), Planted(count=3, share=0.8, dumps=10), Captures()]
