"""Every reader uses a computed table's entries, and not the bounds on them."""

import numpy as np
import pytest
import z3

import hwmodel as hw
from hwmodel.analysis.mutation.mutants import mutated
from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.analysis.ranges.solver import Solver
from hwmodel.stimulus.aiming import Scorer
from tests.rtl.test_export import assert_c_equals, assert_sv_equals

EVERY_INDEX = {"i": np.arange(4)}
NIBBLES = [9, 2, 15, 4]


@hw.datapath
def nibbles(d):
    rom = d.constant("rom", [0x19, 0x72, 0x3F, 0x54])
    d.output(rom.bits(3, 0).lookup(d.input("i", "u2/0")), "y")


def statuses(model, inputs):
    scorer = Scorer(model)
    scorer.watch(inputs)
    return {result.mutant.id: result.status for result in scorer.score().results}


@pytest.mark.parametrize("engine", ["numpy", "fast"])
def test_the_engines_read_the_entries_and_see_a_mutant_upstream(engine):
    model = hw.build(nibbles)
    assert model.run(EVERY_INDEX, engine=engine)["y"].tolist() == NIBBLES
    assert mutated(model, "rom[2]+1").run(EVERY_INDEX, engine=engine)["y"].tolist() == [9, 2, 0, 4]


def test_the_exports_read_the_entries(program, tmp_path):
    for name in ("gcc", "iverilog", "verilator"):
        program(name)
    assert_c_equals(hw.build(nibbles), EVERY_INDEX, tmp_path)
    assert_sv_equals(hw.build(nibbles), EVERY_INDEX, tmp_path)


def test_the_solver_reads_the_entries():
    netlist = hw.build(nibbles).netlist
    solver, wire = Solver(Proof.of(netlist.graph)), int(netlist.signals["y"].wires.ids[0])

    def can_be(value):
        return not solver.ask([wire], lambda encoding: z3.And(encoding.terms[wire] == value), 10**6).impossible

    assert [value for value in range(16) if can_be(value)] == sorted(NIBBLES)


def test_a_slip_in_a_cast_before_a_table_is_not_called_equivalent():
    @hw.datapath
    def gains(d):
        rom = d.constant("exact", [1.25, 0.3, -0.6, -1.1], frac=11).cast("rom", "s7/5", round="half_up")
        d.output(rom.lookup(d.input("i", "u2/0")) * d.input("x", "s3/0"), "y")

    # A pack that reads only the entry 0.3, which neither slip changes.
    found = statuses(hw.build(gains), {"i": np.array([1]), "x": np.array([1])})
    assert (found["rom:width=6"], found["rom:unsigned"]) == ("open", "open")


def test_a_narrower_keep_sign_cast_is_not_absorbed_by_a_wrap_of_its_width():
    @hw.datapath
    def resized(d):
        kept = d.input("x", "s7/0").cast("kept", "s6/0", overflow="keep_sign", keep_overflow=True)
        d.output(kept.cast("y", "s5/0", overflow="wrap", keep_overflow=True))

    assert statuses(hw.build(resized), {"x": np.array([0, 16])})["kept:width=5"] == "caught"
