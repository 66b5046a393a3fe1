"""Running a netlist that has registers. Once their values in each step are known, the steps are just a batch."""

import itertools
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hwmodel import engines
from hwmodel.engines.float_limits import EXACT_LIMIT
from hwmodel.errors import CastOverflowError
from hwmodel.fixed import Array
from hwmodel.fixed.raw import magnitude
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Wires
from hwmodel.netlist.record import Netlist, Register

Evaluate = Callable[[Graph, Mapping[str, Array], Sequence[Wires]], list[Array]]
"""Runs a batch of steps: an engine, or the twin."""

_COLD_BREAK_EVEN = 40_000  # Evaluations of a node, one step at a time, that take as long as loading Numba.
_FIRST_CYCLE_TRIAL = 256  # Steps.
_MOST_CYCLE_TRIALS = 64
_MOST_COUNTER_JUMPS = 10


class Group(NamedTuple):
    """Registers that depend on each other. `sources` are all the inputs and registers that they depend on."""

    names: list[str]
    sources: set[str]

    @property
    def has_feedback(self) -> bool:
        """Whether their next values depend on their present ones."""
        return self.names[0] in self.sources


class Cycle(NamedTuple):
    """From the step `start` on, something repeats after `period` steps."""

    start: int
    period: int

    def repeated(self, rows: Array, ages: Array) -> Array:
        """Return the row of each step, given the `rows` of the first cycle and all before it."""
        is_one_sequence = ages[-1] == len(ages) - 1
        if not is_one_sequence:
            return np.asarray(rows.take(self.earliest(ages), axis=0))
        cycles = np.tile(rows[self.start : self.start + self.period], (len(ages) // self.period + 1, 1))
        return np.concatenate([rows[: self.start], cycles[: len(ages) - self.start]])

    def earliest(self, steps: Array) -> Array:
        """Return for each step the first one that is like it."""
        periods = (
            np.maximum(steps - self.start, 0) // self.period
        )  # NumPy divides far faster than it takes a remainder.
        return np.asarray(steps - periods * self.period)


def ages_of(restarts: Array) -> Array:
    """Return how many steps lie between each step and the last restart. The first step is always one."""
    steps = np.arange(len(restarts))
    if not restarts[1:].any():
        return steps
    return np.asarray(steps - np.maximum.accumulate(np.where(restarts != 0, steps, 0)))


def whole_sequences(parts: Iterable[slice], restarts: Array) -> Iterator[slice]:
    """Move the start of each of the consecutive parts to the next restart."""
    starts = np.r_[0, np.flatnonzero(restarts), len(restarts)]
    cuts = np.unique(np.r_[starts[starts.searchsorted([part.start for part in parts])], len(restarts)])
    return (slice(start, end) for start, end in itertools.pairwise(cuts.tolist()))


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
            "twin" says that `evaluate` is the twin.
    """
    known = dict(inputs)
    for group in groups_of(netlist):
        if not group.has_feedback:
            following = evaluate(netlist.graph, known, [netlist.signals[name].wires for name in group.names])
        elif group.sources == set(group.names):
            following = _by_its_cycle(netlist, group.names, ages, evaluate, engine)
        else:
            following = _in_turn(netlist, group.names, known, ages, evaluate, engine)
        for name, values in zip(group.names, following, strict=True):
            known[name] = _all_delayed(values, netlist.registers[name], ages)
    return known


def groups_of(netlist: Netlist) -> list[Group]:
    """Return the registers in groups that read only the inputs, earlier groups and themselves."""
    graph = netlist.graph
    reads: dict[str, set[str]] = {}
    for name in netlist.registers:
        sources = (graph.nodes[index].op for index in graph.cone([netlist.signals[name].wires]))
        reads[name] = {op.name for op in sources if isinstance(op, ops.Input)}
    for middle in reads:
        for sources_of_one in reads.values():
            if middle in sources_of_one:
                sources_of_one |= reads[middle]
    groups: dict[frozenset[str], list[str]] = {}
    for name in sorted(reads, key=lambda name: len(reads[name] | {name})):
        groups.setdefault(frozenset(reads[name] | {name}), []).append(name)
    return [Group(names, reads[names[0]]) for names in groups.values()]


def cycle_of(rows: Array, memory: int) -> Cycle | None:
    """Return the cycle that some rows fall into, if they show one. The last `memory` rows decide each next row."""
    for end in np.flatnonzero((rows[memory - 1 : -1] == rows[-1]).all(axis=1))[::-1][:_MOST_CYCLE_TRIALS] + memory:
        if (rows[end - memory : end] == rows[-memory:]).all():
            period = len(rows) - int(end)
            differing = np.flatnonzero((rows[period:] != rows[:-period]).any(axis=1))
            return Cycle(int(differing.max(initial=-1)) + 1, period)
    return None


def _by_its_cycle(
    netlist: Netlist, names: list[str], ages: Array, evaluate: Evaluate, engine: str | None
) -> list[Array]:
    """Run registers that read nothing else, as a counter does, only until they repeat."""
    memory = max(netlist.registers[name].delay for name in names)
    steps = _FIRST_CYCLE_TRIAL + 2 * memory
    while 8 * steps <= ages.max(initial=0):
        following = _in_turn(netlist, names, {}, np.arange(steps), evaluate, engine)
        if cycle := cycle_of(np.hstack(following), memory):
            return [cycle.repeated(values, ages) for values in following]
        steps *= 8
    is_long = ages.max(initial=0) > _FIRST_CYCLE_TRIAL
    if is_long and engine != "twin" and len(names) == 1 and memory == 1:
        counted = _as_counter(netlist, names[0], int(ages.max()) + 1, evaluate)
        if counted is not None:
            return [counted.take(ages, axis=0)]
    return _in_turn(netlist, names, {}, ages, evaluate, engine)


def _as_counter(netlist: Netlist, name: str, steps: int, evaluate: Evaluate) -> Array | None:
    """Return a register's next values from reset, if it only counts up by one, with a few jumps. Otherwise None.

    It guesses that the count goes on, runs all the guesses as one batch, and keeps them as far as they are right.
    """
    signal, runs = netlist.signals[name], []
    if len(signal.wires.ids) > 1 or signal.format.width > 62:
        return None
    present = int(netlist.registers[name].reset[0])
    for _ in range(_MOST_COUNTER_JUMPS):
        guesses = np.arange(present, min(present + steps, signal.format.max + 1))[:, None]
        try:
            (following,) = evaluate(netlist.graph, {name: guesses}, [signal.wires])
        except CastOverflowError:  # Perhaps only for a guess that is wrong.
            return None
        is_last = np.append(following[:-1, 0] != guesses[1:, 0], True)
        runs.append(following[: is_last.argmax() + 1])
        present, steps = int(runs[-1][-1, 0]), steps - len(runs[-1])
        if steps == 0:
            return np.concatenate(runs)
    return None


def _in_turn(
    netlist: Netlist, names: list[str], known: Mapping[str, Array], ages: Array, evaluate: Evaluate, engine: str | None
) -> list[Array]:
    """Return the next values of registers with feedback, in each step."""
    registers = {name: netlist.registers[name] for name in names}
    targets = [netlist.signals[name].wires for name in names]
    if engine == "twin":
        is_exact = all(netlist.signals[name].exact for name in names)
        if is_exact and (following := _twin_as_integers(netlist, names, known, ages, evaluate)) is not None:
            return following
    elif engine == "fast" or (engine is None and _repays_compiling(netlist.graph, registers, targets, ages)):
        from hwmodel.engines.fast.feedback import run_feedback

        if (following := run_feedback(netlist.graph, known, registers, targets, ages)) is not None:
            return following
    return _step_by_step(netlist.graph, known, registers, targets, ages, evaluate)


def _twin_as_integers(
    netlist: Netlist, names: list[str], known: Mapping[str, Array], ages: Array, twin: Evaluate
) -> list[Array] | None:
    """Run the loop in integers, which is quick. Return its values if the twin, given them, gives them back."""
    if any(values.dtype == object or not (np.abs(values) < EXACT_LIMIT).all() for values in known.values()):
        return None
    try:
        whole = {name: values.astype(np.int64) for name, values in known.items()}
        guesses = _in_turn(netlist, names, whole, ages, engines.run, None)
    except CastOverflowError:
        return None
    presents = {
        name: _all_delayed(values, netlist.registers[name], ages) for name, values in zip(names, guesses, strict=True)
    }
    following = twin(netlist.graph, {**known, **presents}, [netlist.signals[name].wires for name in names])
    return following if all(map(np.array_equal, following, guesses)) else None


def has_slow_twin(netlist: Netlist) -> bool:
    """Return whether the twin must run some feedback a step at a time."""
    loops = (group.names for group in groups_of(netlist) if group.has_feedback)
    return not all(netlist.signals[name].exact for names in loops for name in names)


def _repays_compiling(graph: Graph, registers: Mapping[str, Register], targets: list[Wires], ages: Array) -> bool:
    rounds = int(ages.max(initial=0)) // min(register.delay for register in registers.values())
    break_even = _COLD_BREAK_EVEN // 100 if "hwmodel.engines.fast" in sys.modules else _COLD_BREAK_EVEN
    return rounds * len(graph.cone(targets)) >= break_even


def _all_delayed(following: Array, register: Register, ages: Array) -> Array:
    """Return a register's present value in every step, from the values that it was given."""
    reset_type = np.min_scalar_type(-magnitude(register.reset) - 1)
    present = np.empty_like(following, np.result_type(following, reset_type))
    present[register.delay :] = following[: -register.delay]
    present[np.flatnonzero(ages < register.delay)] = register.reset
    return present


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
