"""Feedback on the fast engine: the same program, run for one step at a time by a compiled loop."""

from collections.abc import Mapping, Sequence

import numpy as np

from hwmodel.engines.fast import kernel, plan_for
from hwmodel.fixed import Array
from hwmodel.netlist.graph import Graph, Wires
from hwmodel.netlist.record import Register


def run_feedback(
    graph: Graph, known: Mapping[str, Array], registers: Mapping[str, Register], targets: Sequence[Wires], ages: Array
) -> list[Array] | None:
    """Return each register's next value in each step. Return None if that needs over 64 bits, or a cast stops."""
    if (plan := plan_for(graph, tuple(targets))) is None:
        return None
    ends = np.cumsum([len(wires.ids) for wires in targets])
    places = dict(zip(registers, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))
    given: list[Array] = [np.zeros((len(ages), 0), plan.dtype)]
    loads = []
    for name in plan.inputs:
        if name in registers:
            register = registers[name]
            loads.append(np.stack(np.broadcast_arrays(places[name], register.delay, register.reset), axis=1))
        else:
            columns = sum(values.shape[1] for values in given) + np.arange(known[name].shape[1])
            loads.append(np.stack(np.broadcast_arrays(columns, 0, 0), axis=1))
            given.append(known[name].astype(plan.dtype))
    following: Array = np.empty((len(ages), ends[-1]), plan.dtype)
    file = kernel.register_file(plan.registers, plan.dtype)
    table = np.concatenate(loads).astype(np.int64)
    inputs = np.ascontiguousarray(np.concatenate(given, axis=1))
    if not kernel.execute_in_turn(plan.code, plan.tables, file, table, inputs, ages, following):
        return None
    return np.split(following.astype(np.int64), ends[:-1], axis=1)
