"""The generator covers the public API, and the oracle gives the worked examples of the docs."""

import inspect
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import hwmodel as hw
from tests.soundness import oracle
from tests.soundness.arithmetic import OVERFLOWS, ROUNDINGS, Format
from tests.soundness.generator import generate
from tests.soundness.program import Program, Step

REFUSING_DUNDERS = {
    *("__bool__", "__int__", "__index__", "__float__", "__round__", "__array__", "__setitem__"),
    *("__rshift__", "__rrshift__", "__floordiv__", "__rfloordiv__", "__rtruediv__"),
    *("__mod__", "__rmod__", "__divmod__", "__rdivmod__", "__pow__", "__rpow__"),
}
NOT_OPERATIONS = {"__init__", "__repr__", "build", "datapath", "quantize", "from_fxp", "to_fxp"}

# The table of docs/fixed-point.md: -2.5, -1.5, 1.25, 1.5, 2 and 2.5, rounded.
ROUNDED = {
    "floor": [-3, -2, 1, 1, 2, 2],
    "ceil": [-2, -1, 2, 2, 2, 3],
    "toward_zero": [-2, -1, 1, 1, 2, 2],
    "away_from_zero": [-3, -2, 2, 2, 2, 3],
    "half_up": [-2, -1, 1, 2, 2, 3],
    "half_down": [-3, -2, 1, 1, 2, 2],
    "half_away": [-3, -2, 1, 2, 2, 3],
    "half_toward_zero": [-2, -1, 1, 1, 2, 2],
    "half_even": [-2, -2, 1, 2, 2, 2],
    "half_odd": [-3, -1, 1, 1, 2, 3],
    "jam": [-3, -1, 1, 1, 3, 3],
    "to_odd": [-3, -1, 1, 1, 2, 3],
}


@pytest.fixture(scope="module")
def programs() -> list[Program]:
    return [generate(seed) for seed in range(400)]


def public_operations() -> set[str]:
    functions = [getattr(hw, name) for name in hw.__all__ if inspect.isfunction(getattr(hw, name))]
    names = {function.__name__ for function in functions if not function.__module__.startswith("hwmodel.api.")}
    for owner in (hw.Builder, hw.Signal):
        for name, member in inspect.getmembers(owner):
            is_public = not name.startswith("_") or name.endswith("__")
            if is_public and (inspect.isfunction(member) or isinstance(member, property)):
                names.add(name)
    return names - REFUSING_DUNDERS - NOT_OPERATIONS


def test_every_public_operation_appears(programs):
    used = set().union(*(program.operations for program in programs))
    assert public_operations() - used == {"state", "update", "delay"}  # test_registers.py has these.


def test_every_cast_mode_appears_with_every_choice_of_what_the_twin_keeps(programs):
    casts = [step.options for program in programs for step in program.steps_of("cast")]
    roundings = {(cast["round"], "keep_round" in cast) for cast in casts if "round" in cast}
    overflows = {(cast.get("overflow", "error"), "keep_round" in cast, "keep_overflow" in cast) for cast in casts}
    assert len(roundings) == 2 * len(ROUNDINGS)
    assert len(overflows) == 4 * len(OVERFLOWS)


def test_a_seed_gives_the_same_program_again(programs):
    assert [generate(program.seed) for program in programs[:20]] == programs[:20]


def test_programs_build_and_have_few_inputs(programs):
    for program in programs[:100]:
        hw.build(program.datapath())
        assert all(2 <= len(vectors) <= 512 for vectors in program.all_inputs().values())


def test_the_oracle_does_not_import_hwmodel():
    check = "import sys, tests.soundness.oracle; sys.exit('hwmodel' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], cwd=Path(__file__).parents[2], check=True)


def one_cast(port_format: str, limits: tuple[int, int], *later_steps: Step, **options: object) -> Program:
    """Return a program that casts the port `x` to `y`."""
    port = Step("x", "input", (), {"format": port_format, "limits": limits}, "x")
    return Program((port, Step("y", "cast", ("x",), options, "y"), *later_steps))


@pytest.mark.parametrize("mode", ROUNDINGS)
def test_the_oracle_rounds_as_the_docs_table(mode):
    result = oracle.run(one_cast("s5/2", (-10, 10), format="s4/0", round=mode))
    by_input = dict(zip(result.raw("x"), result.raw("y"), strict=True))
    assert [by_input[quarters] for quarters in (-10, -6, 5, 6, 8, 10)] == ROUNDED[mode]


@pytest.mark.parametrize(
    ("mode", "nine", "minus_nine"),
    [("wrap", -7, 7), ("saturate", 7, -8), ("saturate_symmetric", 7, -7), ("keep_sign", 1, -1)],
)
def test_the_oracle_overflows_as_the_docs_table(mode, nine, minus_nine):
    result = oracle.run(one_cast("s5/0", (-9, 9), format="s4/0", overflow=mode))
    assert result.values["y"][[-1, 0]].tolist() == [nine, minus_nine]
    assert result.asked["y"][[-1, 0]].tolist() == [9, -9]
    assert not result.overflowed["y"].any()


def test_an_overflow_of_mode_error_marks_its_vector():
    program = one_cast("s5/0", (7, 8), format="s4/0")
    assert oracle.run(program).unspecified["y"].tolist() == [False, True]
    wrapped = oracle.run(program, wrap_errors=True)
    assert wrapped.values["y"].tolist() == [7, -8]
    assert wrapped.overflowed["y"].tolist() == [False, True]
    assert not wrapped.unspecified["y"].any()


@pytest.mark.parametrize(
    ("override", "raw", "joined"),
    [("u4/1", 13, 0b1101_1101), ("u3/0", 12, 0b1100_1100), ("u5/2", 13, 0b1101_1101), ("s3/1:wrap", -3, 0b1101_1101)],
)
def test_bits_keep_their_places_under_an_override(override, raw, joined):
    readers = (
        Step("r", "raw", ("y",)),
        Step("j", "join", ("y", "y")),
        Step("raw", "named", ("r",), local_name="raw"),
        Step("joined", "named", ("j",), local_name="joined"),
    )
    program = one_cast("u5/2", (27, 27), *readers, format="u4/1", round="floor", keep_round=True)  # 6.75
    result = oracle.run(program, {"y": override})
    assert (result.values["raw"][0], result.values["joined"][0]) == (raw, joined)


@pytest.mark.parametrize(
    ("mutant", "own", "as_read"),
    [("y:ceil", -2, -2), ("y:width=3", 1.5, 1.5), ("y:frac=0", -3, -3), ("y:unsigned", -2.5, 5.5)],
)
def test_mutants_of_a_cast(mutant, own, as_read):
    reader = Step("z", "named", ("y",), local_name="z", format=Format(True, 4, 1))
    result = oracle.run(one_cast("s5/2", (-9, -9), reader, format="s4/1", round="floor"), mutant=mutant)  # -2.25
    assert (result.values["y"][0], result.values["z"][0]) == (own, as_read)


def test_the_twin_does_only_what_a_cast_keeps():
    def twin_of_6_75(**kept):
        program = one_cast("u5/2", (27, 27), format="u2/0", round="floor", overflow="wrap", **kept)
        return oracle.twin(program).values["y"][0]

    assert twin_of_6_75() == Fraction(27, 4)
    assert twin_of_6_75(keep_round=True) == 6
    assert twin_of_6_75(keep_overflow=True) == Fraction(11, 4)
    assert twin_of_6_75(keep_round=True, keep_overflow=True) == 2


def test_the_twin_is_fragile_where_thirds_add_up_to_a_rounding_boundary():
    steps = (
        Step("x", "input", (), {"format": "u3/0", "limits": (2, 4)}, "x"),
        Step("third", "constant", (), {"values": Fraction(1, 3), "frac": 4}, "third"),
        Step("product", "__mul__", ("x", "third")),
        Step("y", "to_integer", ("product",), {"round": "floor"}, "y"),
    )
    twin = oracle.twin(Program(steps))
    assert twin.values["y"].tolist() == [0, 1, 1]
    assert twin.fragile["y"].tolist() == [False, True, False]
