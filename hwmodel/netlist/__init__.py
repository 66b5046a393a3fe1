"""Recording a datapath as a netlist."""

from hwmodel.netlist.bit_operations import join
from hwmodel.netlist.builder import Builder
from hwmodel.netlist.circuits import divmod
from hwmodel.netlist.library import maximum, minimum, select
from hwmodel.netlist.signal import Signal
from hwmodel.netlist.wiring import concatenate, stack

__all__ = ["Builder", "Signal", "concatenate", "divmod", "join", "maximum", "minimum", "select", "stack"]
