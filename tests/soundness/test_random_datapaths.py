"""Every value and every claim, on every input of random datapaths, against an oracle that shares no code with hwmodel.

A new operation goes into the generator and the oracle (see `program.py`). A new kind of claim gets a check in `CHECKS`.
"""

import pytest

from tests.soundness.case import Case
from tests.soundness.claim_checks import check_errors, check_ranges, check_search
from tests.soundness.mutant_checks import check_mutants
from tests.soundness.proof_checks import check_proofs
from tests.soundness.value_checks import check_engines, check_exports, check_twin

CHECKS = (
    check_engines,
    check_twin,
    check_exports,
    check_ranges,
    check_errors,
    check_mutants,
    check_proofs,
    check_search,
)
SEEDS = range(100)


def check_datapath(seed):
    """Run every check on one datapath, and return the counts of what was checked."""
    case = Case(seed)
    for check in CHECKS:
        try:
            check(case)
        except BaseException as error:
            error.add_note(f"{check.__name__}, with the overrides {case.overrides}:\n{case.program.source}")
            raise
    return case.counts


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_datapath(seed, program):
    for name in ("gcc", "iverilog", "verilator"):
        program(name)
    assert check_datapath(seed)["signals on both engines"]
