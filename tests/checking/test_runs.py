"""A stream of observed transactions is checked as a whole, however it is cut into runs."""

import gc
import weakref

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.api.check_runs import check_runs
from hwmodel.checking import dump_check
from hwmodel.checking.observed import ObservedRun, PortValues, aligned
from hwmodel.stimulus import missed


@hw.datapath
def scale(d):
    x = d.input("x", "u8/0", limits=(0, 250))
    d.output((x * d.constant("gain", 0.7, frac=8)).cast("y", "u8/0", round="half_up", overflow="saturate"))


MODEL = hw.build(scale)
X = np.arange(250)
Y = (X * 179 + 128) >> 8


def runs_of(step, unknown=None, **ports):
    count = len(next(iter(ports.values())))
    for first in range(0, count, step):
        part = slice(first, first + step)
        observed = {
            name: PortValues(
                values[part],
                lambda number, first=first: f"at {10 * (first + number)} ns",
                np.arange(count)[part] == (unknown or {}).get(name, -1),
            )
            for name, values in ports.items()
        }
        yield ObservedRun(min(step, count - first), observed)


@pytest.mark.parametrize("step", [1, 7, 1000])
def test_a_difference_has_its_own_vector_and_place(monkeypatch, step):
    monkeypatch.setattr(dump_check, "EXCERPT_VALUES", 100)
    assert check_runs(MODEL, runs_of(step, x=X, y=Y), no_score=True).count == 250
    result = check_runs(MODEL, runs_of(step, x=X, y=np.where(X < 100, Y, X * 179 >> 8)), no_score=True)
    first = result.ports["y"].differences[0]
    assert (first.vector, first.expected, first.got, first.place) == (100, 70, 69, "at 1000 ns")
    assert "All values of vectors 100 to 149 match if y rounds floor instead of half_up" in str(result)


def test_an_unknown_result_fails_where_its_value_is_right():
    result = check_runs(MODEL, runs_of(9, {"y": 20}, x=X, y=Y))
    assert "expected 14 (0e)   got x or z, which is unknown   at 200 ns" in str(result)
    assert not result


def test_a_refused_input_is_an_error_that_names_its_place():
    with pytest.raises(hw.HwmodelError, match=r"^at 200 ns: the input x is x or z"):
        check_runs(MODEL, runs_of(9, {"x": 20}, x=X, y=Y))
    with pytest.raises(hw.HwmodelError, match=r"^at 2490 ns: the input x is 251; the model takes .* 0 to 250"):
        check_runs(MODEL, runs_of(9, x=X + 2, y=Y))
    stopping = hw.build(scale, overrides={"y": "u7/0:half_up:error"})
    with pytest.raises(hw.CastOverflowError, match=f"^at {10 * (Y > 127).argmax()} ns: "):
        check_runs(stopping, runs_of(9, x=X, y=Y))


def test_nothing_passes_by_being_absent():
    assert str(check_runs(MODEL, [])) == "FAIL: there is no vector, so nothing was checked"
    with pytest.raises(hw.HwmodelError, match="nothing that the design computes"):
        check_runs(MODEL, runs_of(9, x=X), skipped=["y"])

    @hw.datapath
    def two(d):
        x = d.input("x", "u8/0")
        d.output(x.cast("y", "u9/0"))
        d.output((x + 1).cast("z", "u9/0"))

    assert "FAIL z: no values" in str(check_runs(hw.build(two), runs_of(99, x=X, y=X)))
    skipping = check_runs(hw.build(two), runs_of(99, x=X, y=X), skipped=["z"])
    assert skipping.passed
    assert skipping.score is None
    assert "only on a skipped output" in skipping.notes[0]


def test_the_callers_failure_is_asked_for_last_and_fails_the_check():
    runs = runs_of(9, x=X, y=Y)
    result = check_runs(MODEL, runs, failure=lambda: "" if next(runs, None) else "valid fell at 70 ns")
    assert not result
    assert str(result).endswith("\nFAIL: valid fell at 70 ns")
    assert result.to_json()["failure"] == "valid fell at 70 ns"
    assert result.junit_cases()[0][1:] == ("failure", "valid fell at 70 ns")


def test_earlier_runs_are_let_go(monkeypatch):
    monkeypatch.setattr(dump_check, "EXCERPT_VALUES", 30)
    alive = weakref.WeakSet()

    def runs():
        for run in runs_of(4, x=X, y=Y + 1):
            alive.add(run.ports["y"].place)
            yield run
        gc.collect()
        assert len(alive) < 20

    assert check_runs(MODEL, aligned(runs(), ["x"], 5)).count == 245


def test_a_wrong_length_does_not_shift_the_later_vectors():
    model = hw.build("jpeg2000.mq_coder")
    inputs = {name: [np.arange(30 + i) % 2 for i in range(3)] for name in model.inputs}
    ((output, right),) = model.run(inputs).items()

    def check(transactions):
        ports = {
            name: PortValues(np.concatenate(each), "beat {}".format, lengths=np.array([len(one) for one in each]))
            for name, each in (inputs | {output: transactions}).items()
        }
        whole = ObservedRun(3, ports)
        return check_runs(model, [whole.between(0, 1), whole.between(1, 3)])

    assert "sequential coder" in check(list(right)).notes[0]
    short = check([right[0], right[1][:-1], right[2]]).ports[output]
    assert [(d.vector, d.got) for d in short.differences] == [(1, "nothing")]
    long = check([right[0], np.append(right[1], 0), right[2]]).ports[output]
    last = len(right[0]) + len(right[1])
    assert long.problems == [f"vector 1 has {len(right[1]) + 1} items, not {len(right[1])}   beat {last}"]


def test_a_mutant_is_missed_just_if_it_gives_the_same_outputs():
    score = check_runs(MODEL, runs_of(3, x=X[:4], y=Y[:4])).score
    for mutant in score.missed:
        assert hw.run(MODEL, {"x": X[:4]}, mutant=mutant.id).outputs["y"].tolist() == Y[:4].tolist()
    names = [mutant.id for mutant in score.missed]
    assert "gain+1" in names
    assert "y:floor" not in names
    assert "y:wrap" not in names  # It is equivalent: y never overflows.
    assert check_runs(MODEL, runs_of(99, x=X, y=Y)).score.missed == []


def test_a_score_that_was_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(missed, "MOST_WIRES", 1)
    result = check_runs(MODEL, runs_of(99, x=X, y=Y))
    assert "The first 64 vectors would have missed" in str(result)
    assert result.to_json()["score"]["complete"] is False
