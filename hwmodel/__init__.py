"""Bit-accurate fixed-point reference models of image-compression hardware."""

import importlib
from typing import TYPE_CHECKING

from hwmodel.errors import CastOverflowError, DatapathError, DatapathWarning, HwmodelError
from hwmodel.version import __version__

if TYPE_CHECKING:
    from hwmodel.catalog import build
    from hwmodel.fixed import Format, from_fxp, quantize, to_fxp
    from hwmodel.model import Model
    from hwmodel.model.datapath import datapath
    from hwmodel.netlist import Builder, Signal, concatenate, join, maximum, minimum, select, stack
else:

    def __getattr__(name: str) -> object:
        """The layers load on first use, so that a command starts with only what it needs."""
        if name in ("fixed", "netlist", "engines", "model", "catalog"):
            return importlib.import_module(f"hwmodel.{name}")
        for layer in map(__getattr__, ("fixed", "netlist", "model", "catalog") if name in __all__ else ()):
            if hasattr(layer, name):
                return globals().setdefault(name, getattr(layer, name))
        raise AttributeError(f"module 'hwmodel' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Builder",
    "CastOverflowError",
    "DatapathError",
    "DatapathWarning",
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
