"""Default packs against faults that hwmodel did not choose: those of Yosys's `mutate`, in the test designs."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hwmodel as hw
from hwmodel.packs.store import read_pack
from tests.benchmarks.limits import command
from tests.benchmarks.mutated_rtl import MutatedRtl
from tests.paths import LUMA

TARGET = 0.98


def uniform_vectors(model, count, random):
    return {
        name: random.integers(*port.range, (count, *port.shape), endpoint=True) for name, port in model.inputs.items()
    }


def varied_vectors(model, count, random):
    """Half are uniform. In a quarter each port keeps near one level, and in a quarter near the ends of its range."""
    vectors = uniform_vectors(model, count, random)
    for name, port in model.inputs.items():
        values, one_each = vectors[name], (count, *[1] * len(port.shape))
        style, shift = random.integers(4, size=one_each), random.integers(1, port.format.width + 1, one_each)
        level = random.integers(*port.range, one_each, endpoint=True)
        end = random.choice(port.range, values.shape)
        centre = np.where(style == 0, level, end)
        vectors[name] = np.where(style < 2, centre + ((values - centre) >> shift), values)
    return vectors


class OutsideFaults(NamedTuple):
    """A design, and how to look for the faults in it that a pack misses.

    A vector takes `beats` beats; if that is several, they are rows on the way in and columns on the way out. The solver
    unrolls `cycles` cycles, which take one vector through; with 0 it is not used. `seed` chooses the faults.
    """

    design: str
    model: str
    cycles: int
    beats: int = 1
    searched: int = 100_000
    seed: int = 1

    @property
    def title(self):
        return f"outside faults in {self.design}"

    def run(self):
        model = hw.build(self.model)
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            return self.measure(model, self.build(model, folder), folder)

    def build(self, model, folder):
        inputs, outputs = (
            {name: port.size * port.format.width // self.beats for name, port in ports.items()}
            for ports in (model.inputs, model.outputs)
        )
        return MutatedRtl(self.design, inputs, outputs, folder, self.seed)

    def measure(self, model, rtl, folder):
        command(f"vectors {self.model} -o pack", folder)
        pack, random, faults = read_pack(folder / "pack"), np.random.default_rng(1), set(rtl.faults)
        by_pack = self.caught(model, rtl, {name: port.vectors() for name, port in pack.facing("in").items()}, faults)
        by_random = self.caught(model, rtl, uniform_vectors(model, pack.count, random), faults)
        exposed = by_pack | by_random
        exposed |= self.caught(model, rtl, varied_vectors(model, self.searched, random), faults - exposed)
        verdicts = {fault: rtl.solve(fault, self.cycles) for fault in faults - exposed} if self.cycles else {}
        harmless = 0
        for fault, verdict in verdicts.items():
            if verdict.beats is not None:
                exposed |= rtl.simulate(verdict.beats, [fault])[1]
            elif verdict.is_decided:
                harmless += 1
        met = len(by_pack) >= TARGET * len(exposed)
        print(
            f"{'ok  ' if met else 'MISS'} {self.title}: {len(exposed)} of {len(faults)} are exposed; {pack.count} "
            f"vectors catch {len(by_pack)} ({len(by_pack) / len(exposed):.1%}, target {TARGET:.0%}), and as many "
            f"random ones {len(by_random)}; the solver finds no input for {harmless}, "
            f"and {len(faults - exposed) - harmless} are undecided",
            flush=True,
        )
        for fault in sorted(exposed - by_pack):
            print(f"     missed{' (solver)' * (fault in verdicts)}: {rtl.faults[fault][:200]}", flush=True)
        return met

    def caught(self, model, rtl, inputs, faults):
        """Return the faults that these vectors expose. With no fault, the design must agree with the model."""
        outputs = model.run(inputs)
        if self.beats > 1:
            outputs = {name: outputs[name].swapaxes(1, 2) for name in model.outputs}
        beats, caught = rtl.simulate(self.as_beats(inputs, model.inputs), faults)
        assert np.array_equal(beats, self.as_beats(outputs, model.outputs))
        return caught

    def as_beats(self, values, ports):
        columns = []
        for name, port in ports.items():
            words = values[name].reshape(-1, port.size // self.beats)
            bits = np.stack([(words >> bit & 1).astype(np.uint8) for bit in range(port.format.width)], axis=-1)
            columns.append(bits.reshape(len(words), -1))
        return np.concatenate(columns, axis=1)


DESIGNS = [
    OutsideFaults("luma", LUMA, cycles=2),
    OutsideFaults("ycc_converter", "color.rgb_to_ycbcr", cycles=4),
    OutsideFaults("st_decode", "st.decode", cycles=4),
    OutsideFaults("st_encode", "st.encode", cycles=5),
    OutsideFaults("jpeg_fdct", "jpeg.fdct", cycles=0, beats=8),
    OutsideFaults("dwt_forward", "dwt.forward", cycles=0, searched=500),  # A tile takes 700 cycles.
]
