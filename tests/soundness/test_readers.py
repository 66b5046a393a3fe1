"""No reader of a netlist takes an unknown primitive for a known one."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.analysis.cost import cost_of
from hwmodel.analysis.equivalence import structural_proofs
from hwmodel.analysis.error import error_bounds
from hwmodel.analysis.ranges import range_proof, solver
from hwmodel.analysis.ranges.gains import Gains
from hwmodel.netlist import ranges
from hwmodel.netlist.same_twin import require_same_twin
from hwmodel.rtl import export_sv
from hwmodel.rtl.export_c import export_c


@dataclass(frozen=True)
class Unknown:
    pass


INPUTS = {"x": [1]}
READERS = {
    "numpy": lambda model, node: model.run(INPUTS, engine="numpy"),
    "fast": lambda model, node: model.run(INPUTS, engine="fast"),
    "twin": lambda model, node: model.ideal(INPUTS),
    "same twin": lambda model, node: require_same_twin(model.netlist, model.netlist),
    "digest": lambda model, node: model.netlist.digest(),
    "cost": lambda model, node: cost_of(model.netlist),
    "gains": lambda model, node: Gains(model.netlist.graph),
    "ranges": lambda model, node: ranges._bounds(node.op, [], 1, np.int64),
    "peaks": lambda model, node: ranges.peak_of(node.op, [1, 1]),
    "proof": lambda model, node: range_proof.Proof.of(model.netlist.graph),
    "errors": lambda model, node: error_bounds._error(range_proof.Proof(model.netlist.graph), -1, [], []),
    "solver": lambda model, node: solver.Encoding.apply(None, 0, node.op, []),
    "modular argument": lambda model, node: structural_proofs._agreeing(node.op, []),
    "C": lambda model, node: export_c(model, None),
    "SystemVerilog": lambda model, node: list(export_sv._Writer(model, model.netlist, "m").lines()),
}


@pytest.mark.parametrize("reader", READERS)
def test_an_unknown_primitive_stops_the_reader(reader):
    model = hw.build(hw.datapath(lambda d: d.output(d.input("x", "u4/0") + 1, "y")))
    nodes = model.netlist.graph.nodes
    nodes[-1] = replace(nodes[-1], op=Unknown())
    with pytest.raises(AssertionError, match=r"unreachable.*Unknown"):
        READERS[reader](model, nodes[-1])
