"""Counting a search's work. It is counted, not timed, so that every machine stops at the same point."""

from hwmodel.netlist.graph import Graph

# A unit is roughly what NumPy needs for a pass over a thousand values. The weights only have to keep the kinds of
# work in proportion.
_FOR_RUNNING_A_NODE = 16
_VALUES_IN_A_UNIT = 200
_FOR_RECORDING_A_NODE = 110
_FOR_A_RECORDING = 400


class OutOfEffortError(Exception):
    """The search has used all that it was allowed."""


class Effort:
    """The work done so far, and the `limit` on it."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.spent = 0

    @property
    def is_used_up(self) -> bool:
        """Whether the limit is reached."""
        return self.spent >= self.limit

    def require_more(self) -> None:
        """Raise `OutOfEffortError` if the limit is reached."""
        if self.is_used_up:
            raise OutOfEffortError

    def count_values(self, nodes: int, values: int) -> None:
        """Count the computing of so many values, in so many arrays."""
        self.spent += nodes * _FOR_RUNNING_A_NODE + values // _VALUES_IN_A_UNIT

    def count_recording(self, graph: Graph, times: int) -> None:
        """Count calls of a datapath that records a graph like this one."""
        self.spent += times * (_FOR_A_RECORDING + len(graph.nodes) * _FOR_RECORDING_A_NODE + graph.size)
