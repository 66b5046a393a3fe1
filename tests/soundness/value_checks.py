"""The values that hwmodel computes, against the oracle: both engines, the twin, and both exports."""

import tempfile
from fractions import Fraction

import numpy as np
import pytest

import hwmodel as hw
from tests.soundness.case import low_bits
from tests.soundness.exports import from_c, from_systemverilog

LINTED_ONE_IN = 4


def check_engines(case):
    model = case.model
    for taps in ([], list(model.taps)):  # Without taps, the fast engine fuses more.
        names = [*model.outputs, *taps]
        running = case.running(names)
        for engine in ("numpy", "fast"):
            for vector in np.flatnonzero(~running)[:3]:
                with pytest.raises(hw.CastOverflowError):
                    model.run(case.at([vector]), taps=taps, engine=engine)
            if running.any():
                for name, values in model.run(case.at(running), taps=taps, engine=engine).items():
                    known = ~case.truth.unspecified[name][running]
                    assert model.signals[name].format.frac == case.truth.frac[name], name
                    assert values[known].tolist() == case.truth.raw(name)[running][known].tolist(), (engine, name)
    case.counts["signals on both engines"] += len(names)


def check_twin(case):
    for name, values in case.model.ideal(case.inputs, taps="*").items():
        for vector in np.flatnonzero(~case.twin.fragile[name]):
            for got, exact in zip(
                values[vector : vector + 1].flat, case.twin.values[name][vector : vector + 1].flat, strict=True
            ):
                if got != exact:
                    assert abs(Fraction(got) - exact) <= case.twin.tolerance[name][vector] + abs(exact) / 2**52, name
        case.counts["twin signals"] += 1


def check_exports(case):
    with tempfile.TemporaryDirectory() as folder:
        _check_c(case, folder)
        check_systemverilog(case, case.model, case.truth, folder)


def _check_c(case, folder):
    try:
        rows = from_c(case.model, case.inputs, folder)
    except hw.HwmodelError as error:
        assert "C99 has 64" in str(error)
        return
    expected = np.hstack([case.truth.raw(name).reshape(case.vectors, -1) for name in case.model.outputs])
    for (status, *values), wanted, runs in zip(rows, expected.tolist(), case.running(case.model.outputs), strict=True):
        assert status == (0 if runs else 2)
        assert values == wanted or not runs
    case.counts["C exports"] += 1


def check_systemverilog(case, model, truth, folder):
    """`model` is the case's, or a mutant of it, and `truth` is the oracle's result for that."""
    try:
        results = from_systemverilog(model, case.inputs, folder, lint=case.seed % LINTED_ONE_IN == 0)
    except hw.HwmodelError as error:
        assert "wires of 512 bits" in str(error)
        return
    for name, port in model.outputs.items():
        known = ~truth.unspecified[name]
        assert results[name][known].tolist() == low_bits(truth.raw(name), port.format)[known].tolist(), name
    case.counts["SystemVerilog exports"] += 1
