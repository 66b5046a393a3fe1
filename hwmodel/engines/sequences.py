"""Running a netlist that has registers. Once their values in each step are known, the steps are just a batch."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hwmodel.errors import CastOverflowError
from hwmodel.fixed import Array
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Wires
from hwmodel.netlist.record import Netlist, Register

Evaluate = Callable[[Graph, Mapping[str, Array], Sequence[Wires]], list[Array]]
"""Runs a batch of steps: an engine, or the twin."""

_COLD_BREAK_EVEN = 40_000  # Evaluations of a node, one step at a time, that take as long as loading Numba.


def ages_of(restarts: Array) -> Array:
    """Return how many steps lie between each step and the last restart. The first step is always one."""
    steps = np.arange(len(restarts))
    return np.asarray(steps - np.maximum.accumulate(np.where(restarts != 0, steps, 0)))


def with_present_values(
    netlist: Netlist, inputs: Mapping[str, Array], ages: Array, evaluate: Evaluate, engine: str | None
) -> dict[str, Array]:
    """Return the inputs, and with them what each register holds at the start of each step.

    Args:
        netlist: It has the registers.
        inputs: A row for each step.
        ages: As `ages_of` gives them.
        evaluate: Computes a batch of steps.
        engine: "fast" runs feedback in a compiled loop of integers, "numpy" never does, and None goes by the size.
    """
    known = dict(inputs)
    for names, is_loop in _groups(netlist):
        registers = {name: netlist.registers[name] for name in names}
        targets = [netlist.signals[name].wires for name in names]
        following = None
        if not is_loop:
            following = evaluate(netlist.graph, known, targets)
        elif engine == "fast" or (engine is None and _repays_compiling(netlist.graph, registers, targets, ages)):
            from hwmodel.engines.fast.feedback import run_feedback

            following = run_feedback(netlist.graph, known, registers, targets, ages)
        if following is None:
            following = _step_by_step(netlist.graph, known, registers, targets, ages, evaluate)
        for (name, register), values in zip(registers.items(), following, strict=True):
            known[name] = _delayed(values, register, np.arange(len(ages)), ages)
    return known


def _groups(netlist: Netlist) -> list[tuple[list[str], bool]]:
    """Return the registers in groups that read only earlier groups and themselves, and whether each has feedback."""
    graph = netlist.graph
    reads: dict[str, set[str]] = {}
    for name in netlist.registers:
        sources = (graph.nodes[index].op for index in graph.cone([netlist.signals[name].wires]))
        reads[name] = {op.name for op in sources if isinstance(op, ops.Input) and op.is_state}
    for middle in reads:
        for sources_of_one in reads.values():
            if middle in sources_of_one:
                sources_of_one |= reads[middle]
    groups: dict[frozenset[str], list[str]] = {}
    for name in sorted(reads, key=lambda name: len(reads[name] | {name})):
        groups.setdefault(frozenset(reads[name] | {name}), []).append(name)
    return [(names, names[0] in reads[names[0]]) for names in groups.values()]


def _repays_compiling(graph: Graph, registers: Mapping[str, Register], targets: list[Wires], ages: Array) -> bool:
    rounds = int(ages.max(initial=0)) // min(register.delay for register in registers.values())
    break_even = _COLD_BREAK_EVEN // 100 if "hwmodel.engines.fast" in sys.modules else _COLD_BREAK_EVEN
    return rounds * len(graph.cone(targets)) >= break_even


def _delayed(following: Array, register: Register, steps: Array, ages: Array) -> Array:
    """Return a register's present values in some steps, from the values that it was given in all."""
    has_value = ages[steps, None] >= register.delay
    return np.where(has_value, following[np.maximum(steps - register.delay, 0)], register.reset)


def _step_by_step(
    graph: Graph,
    known: Mapping[str, Array],
    registers: Mapping[str, Register],
    targets: list[Wires],
    ages: Array,
    evaluate: Evaluate,
) -> list[Array]:
    """Run all the sequences side by side, as many steps at a time as the shortest delay allows."""
    rounds = ages // min(register.delay for register in registers.values())
    in_order = np.argsort(rounds, kind="stable")
    following: list[Array] = [np.zeros((len(ages), len(wires.ids)), np.int64) for wires in targets]
    for steps in np.split(in_order, np.flatnonzero(np.diff(rounds[in_order])) + 1):
        inputs = {name: values[steps] for name, values in known.items()}
        for (name, register), values in zip(registers.items(), following, strict=True):
            inputs[name] = _delayed(values, register, steps, ages)
        try:
            results = evaluate(graph, inputs, targets)
        except CastOverflowError as error:
            before, number, after = re.split(r"(?<=at vector )(\d+)", str(error), maxsplit=1)
            raise CastOverflowError(f"{before}{steps[int(number)]}{after}") from None
        for place, values in enumerate(results):
            following[place] = following[place].astype(np.result_type(following[place], values), copy=False)
            following[place][steps] = values
    return following
