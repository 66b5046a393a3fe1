"""Bit-accurate fixed-point reference models of image-compression hardware."""

from hwmodel.catalog import build
from hwmodel.errors import CastOverflowError, DatapathError, HwmodelError
from hwmodel.fixed import Format, from_fxp, quantize, to_fxp
from hwmodel.model import Model, datapath
from hwmodel.netlist import Builder, Signal, concatenate, join, maximum, minimum, select, stack
from hwmodel.version import __version__

__all__ = [
    "Builder",
    "CastOverflowError",
    "DatapathError",
    "Format",
    "HwmodelError",
    "Model",
    "Signal",
    "__version__",
    "build",
    "concatenate",
    "datapath",
    "from_fxp",
    "join",
    "maximum",
    "minimum",
    "quantize",
    "select",
    "stack",
    "to_fxp",
]
