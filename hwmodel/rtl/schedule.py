"""What a bench does to a design, as a list of phases. The benches of every language run the same list."""

from collections.abc import Iterator
from typing import NamedTuple

from hwmodel.dut.plan import Plan, Rule
from hwmodel.dut.roles import Role

_FEW_VECTORS = 4
_SHORT_PAUSE = 64


class Phase(NamedTuple):
    """One thing that a bench tries after the pack's own vectors.

    Attributes:
        during: How a failure names it, as in "after a long stall".
        steps: Calls of the bench's tasks, which are written alike in SystemVerilog and VHDL.
    """

    during: str
    steps: list[str]


def stress_phases(plan: Plan) -> Iterator[Phase]:
    """Yield the phases that the design's pins allow. Their vectors are the pack's, from its start again."""
    for phase in _phases(plan):
        if plan.every_cycle_is_a_step and phase.steps[0] != "reset_design":
            phase.steps.insert(0, "reset_design")  # The idle cycles before it have moved the registers.
        yield phase


def _phases(plan: Plan) -> Iterator[Phase]:
    few = _whole_units(plan, _FEW_VECTORS)
    pause = plan.bench.pause
    if plan.can_stall and Rule.VALID_BEFORE_READY in plan.rules:
        yield Phase("", [f"send({few}, WAITS_FOR_VALID)"])
    can_fill = plan.has(Role.OUT_READY) and plan.can_idle
    if can_fill:
        yield Phase("after a long stall that fills the design", [_fill(plan, pause), "send(0, AT_RANDOM)"])
    if plan.has(Role.IN_VALID) or plan.has(Role.IN_FIRST):
        yield Phase("after a long idle spell", [f"rest({pause})", f"send({few}, AT_RANDOM)"])
    half_a_transaction = max(plan.inputs.beats // 2, 1)
    if not plan.inputs.is_one_beat and not plan.inputs.timing.gapless:
        steps = [f"pause_after({half_a_transaction})", f"send({few}, AT_RANDOM)"]
        yield Phase("after a long gap inside a transaction", steps)
    if plan.has(Role.ENABLE):
        steps = [f"disable_after({half_a_transaction})", f"send({few}, AT_RANDOM)"]
        yield Phase(f"after {plan.pin_name(Role.ENABLE)} was low for long", steps)
    if plan.has(Role.RESET) and Rule.RESET_WHEN_FULL in plan.rules:
        load = _fill(plan, _SHORT_PAUSE) if can_fill else f"begin_to_send({plan.inputs.beats + half_a_transaction})"
        yield Phase("while the design fills", [load])
        steps = ["reset_design", *([f"rest({_SHORT_PAUSE})"] if plan.can_idle else []), f"send({few}, AT_RANDOM)"]
        yield Phase(f"after a reset of the full design (rule {Rule.RESET_WHEN_FULL})", steps)


def _whole_units(plan: Plan, vectors: int) -> int:
    return -(-vectors // plan.unit) * plan.unit


def _fill(plan: Plan, patience: int) -> str:
    """A design that cannot push back gets only one transaction."""
    can_push_back = plan.has(Role.IN_READY) or plan.inputs.timing.outstanding > 0
    vectors = plan.bench.fill * plan.inputs.vectors if can_push_back else 1
    return f"fill({_whole_units(plan, vectors)}, {plan.bench.fill}, {patience})"
