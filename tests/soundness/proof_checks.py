"""`prove` against exhaustion: a datapath beside changed copies, as netlists and as SystemVerilog read by Yosys."""

import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

import hwmodel as hw
from hwmodel.analysis.equivalence import window_exhaustion
from hwmodel.analysis.equivalence.miter import Miter
from hwmodel.analysis.equivalence.netlist_proofs import prove_equal
from hwmodel.analysis.mutation.mutants import mutants_of, with_mutant
from hwmodel.analysis.views import view
from hwmodel.api.designs import Design, given_sources
from hwmodel.api.rtl_models import RtlOfModel
from hwmodel.rtl.export_sv import export_sv
from tests.soundness.case import low_bits
from tests.soundness.exports import written

CHANGED = 3
THROUGH_YOSYS_ONE_IN = 4


def check_proofs(case):
    seen = view(case.model)
    widths = {name: [cast.rule.format.width - 1] for name, cast in seen.netlist.casts().items()}
    mutants = list(mutants_of(seen.netlist, widths))
    kinds = [mutant.kind for mutant in mutants]
    chosen = sorted(mutants, key=lambda mutant: case.random.random() * kinds.count(mutant.kind))[:CHANGED]
    others = [with_mutant(case.model, seen.netlist, mutant) for mutant in chosen]
    for other in others:
        _check(case, Miter(seen, view(other), case.model.outputs), "netlists")
    if case.seed % THROUGH_YOSYS_ONE_IN == 0:
        for other in [case.model, *others[:1]]:
            _check_through_yosys(case, other)


def _check_through_yosys(case, other):
    with tempfile.TemporaryDirectory() as folder:
        try:
            source = Path(folder, written(export_sv(other), folder))
        except hw.HwmodelError as error:
            assert "wires of 512 bits" in str(error)
            return
        design = Design.given(None, {"top": source.stem, "latency": 0}, None, given_sources(source))
        (miter,) = RtlOfModel.of(case.model, design, None, {}).miters.values()
    if other is case.model and len(miter.ports) == len(case.model.inputs):
        got, start = miter.results(miter.space.flat(case.inputs))[1], 0
        for name, port in case.model.outputs.items():
            known, expected = ~case.truth.unspecified[name], low_bits(case.truth.raw(name), port.format)
            assert got[known, start : start + port.size].tolist() == expected.reshape(case.vectors, -1)[known].tolist()
            start += port.size
        case.counts["designs read, and equal to the oracle"] += 1
    _check(case, miter, "RTL")


def _check(case, miter, kind):
    """The proof gets only a few samples, on which the two agree, so it must find any difference by itself."""
    leftovers = {name: np.full(case.vectors, port.range[0]) for name, port in miter.ports.items()}
    rows = miter.space.flat(leftovers | case.inputs)
    differs = np.asarray(np.not_equal(*miter.results(rows)), bool)
    agreeing = np.flatnonzero(~differs.any(axis=1)).tolist()
    if not agreeing:
        return
    samples = rows[case.random.choices(agreeing, k=case.random.choice([2, 8, 40]))]
    by_solver = case.random.random() < 0.5
    work = (lambda _: 1 << 70) if by_solver else window_exhaustion.work_of_exhaustion
    with mock.patch.object(window_exhaustion, "work_of_exhaustion", work):
        outcome = prove_equal(miter, lambda: samples, effort=0.05)
    assert set(np.flatnonzero(differs.any(axis=0)).tolist()) <= set(outcome.open)
    if outcome.example is not None:
        assert np.not_equal(*miter.results(outcome.example[None])).any()
    verdict = "differs" if outcome.example is not None else "undecided" if outcome.open else "proved"
    case.counts[f"pairs of {kind}: {verdict}"] += 1
    case.counts.update({f"steps proved by {method}": count for method, count in outcome.methods.items()})
