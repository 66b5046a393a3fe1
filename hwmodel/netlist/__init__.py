"""Recording a datapath as a netlist."""

from hwmodel.netlist.builder import Builder
from hwmodel.netlist.library import join, maximum, minimum, select
from hwmodel.netlist.signal import Signal
from hwmodel.netlist.wiring import concatenate, stack

__all__ = ["Builder", "Signal", "concatenate", "join", "maximum", "minimum", "select", "stack"]
