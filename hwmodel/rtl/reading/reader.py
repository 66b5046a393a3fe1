"""Reading a design, by its plan, into the netlists of its transactions."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from hwmodel.dut.plan import Plan
from hwmodel.dut.sources import Sources
from hwmodel.model import Port
from hwmodel.rtl.reading.circuit import Circuit, UnreadableDesignError
from hwmodel.rtl.reading.elaboration import elaborate
from hwmodel.rtl.reading.netlists import Dataflow, dataflow_of
from hwmodel.rtl.reading.transactions import Followed, Follower
from hwmodel.rtl.reading.words import Words


class ReadDesign(NamedTuple):
    """What was `followed`, and the distinct `dataflows` among its vectors, each with the first vector that has it."""

    followed: Followed
    dataflows: dict[int, Dataflow]


def read_design(
    sources: Sources,
    plan: Plan,
    inputs: Mapping[str, Port],
    unused_outputs: list[str],
    progress: Callable[[Iterable[int]], Iterable[int]] = iter,
) -> ReadDesign:
    """Return what a design computes. `inputs` are the model's ports, with the limits that may be assumed."""
    if any(port.arrays for port in plan.ports):
        raise UnreadableDesignError("a proof takes no design with an array among its ports; check this design with sim")
    words = Words()
    circuit = Circuit(elaborate(sources, plan.top, plan.parameters, unused_outputs))
    followed = Follower(circuit, words, plan, inputs).follow(progress)
    distinct: dict[object, tuple[int, Dataflow]] = {}
    for vector, results in enumerate(followed.results):
        dataflow = dataflow_of(words, results, vector, vector - vector % followed.vectors_a_transaction)
        distinct.setdefault((dataflow.words, dataflow.results), (vector, dataflow))
    return ReadDesign(followed, dict(distinct.values()))
