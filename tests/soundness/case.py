"""One random datapath, built, with what the oracle says of it on every input."""

import functools
import random
from collections import Counter
from fractions import Fraction

import numpy as np

import hwmodel as hw
from tests.soundness import oracle
from tests.soundness.generator import generate

DOCUMENTED_REFUSALS = ("nothing rounds by default", "an index must", "condition", "cannot hold", "cannot round")


class Case:
    """`counts` tallies what has been checked. `random` makes the checks' own choices."""

    def __init__(self, seed):
        self.seed, self.program, self.random = seed, generate(seed), random.Random(seed)
        self.counts = Counter(datapaths=1)
        self.inputs = self.program.all_inputs()
        self.vectors = len(next(iter(self.inputs.values())))
        self.counts["input vectors"] += self.vectors
        self.overrides, datapath = self.program.overrides, self.program.datapath()
        try:
            self.model = hw.build(datapath, overrides=self.overrides)
            self.counts["datapaths with overrides"] += bool(self.overrides)
        except hw.HwmodelError as error:
            assert any(cause in str(error) for cause in DOCUMENTED_REFUSALS), error
            self.overrides, self.model = {}, hw.build(datapath)

    @functools.cached_property
    def truth(self):
        """With a cast of the mode `error` wrapping, as hardware does. `overflowed` says where a run stops instead."""
        return oracle.run(self.program, self.overrides, wrap_errors=True)

    @functools.cached_property
    def twin(self):
        return oracle.twin(self.program)

    def at(self, vectors):
        """Some of the inputs."""
        return {name: values[vectors] for name, values in self.inputs.items()}

    def running(self, names):
        """The vectors in which no cast stops the run of these signals.

        A run leaves out a cast whose result is dropped, as by the `argmin` of one element. If it left out one that
        matters, the values would differ from the oracle's.
        """
        netlist, running = self.model.netlist, np.ones(self.vectors, bool)
        wires = [netlist.signals[part].wires for name in names for part in self.model.signals[name].fields or [name]]
        computed = netlist.graph.cone(wires)
        for name, cast in netlist.casts().items():
            if cast.rule.overflow == "error" and netlist.signals[name].wires.nodes[0] in computed:
                asked, format = self.truth.asked[name].reshape(self.vectors, -1), cast.rule.format
                running &= ((format.min <= asked) & (asked <= format.max)).all(axis=1)
        return running


def low_bits(raw, format):
    """What wires of this format show of any integers."""
    return (raw - format.min) % 2**format.width + format.min


def errors_against_twin(case, result, port):
    """The exact distance from the twin, with the port's scale taken out: a row a vector, and a column an element."""
    scales = np.array([Fraction(scale) for scale in port.scale or [1]])
    return np.abs(result.values[port.name] - case.twin.values[port.name]).reshape(case.vectors, -1) / scales
