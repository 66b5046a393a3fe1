"""Bit-accurate fixed-point reference models of image-compression hardware.

Each command of `hwmodel` is a function here, with the same name. `hwmodel.testing` has helpers for Hypothesis.
"""

import importlib
from typing import TYPE_CHECKING

from hwmodel.errors import CastOverflowError, DatapathError, DatapathWarning, HwmodelError
from hwmodel.version import __version__

if TYPE_CHECKING:
    from hwmodel.api.accuracy import accuracy
    from hwmodel.api.check import check
    from hwmodel.api.codecs import decode, encode
    from hwmodel.api.connect import connect
    from hwmodel.api.export import export
    from hwmodel.api.models import describe, list_models, run
    from hwmodel.api.prove import prove
    from hwmodel.api.reading import read_image, read_pack
    from hwmodel.api.regress import regress
    from hwmodel.api.score import score
    from hwmodel.api.search import search
    from hwmodel.api.sim import sim
    from hwmodel.api.studies import bands, compare, spectrum
    from hwmodel.api.sweep import sweep
    from hwmodel.api.vectors import vectors
    from hwmodel.api.widths import widths
    from hwmodel.catalog import build
    from hwmodel.fixed import Format, from_fxp, quantize, to_fxp
    from hwmodel.model import Model
    from hwmodel.model.datapath import datapath
    from hwmodel.model.pixel_feeds import Blocks, Raster, Windows
    from hwmodel.netlist import Builder, Signal, concatenate, divmod, join, maximum, minimum, select, stack
    from hwmodel.report.result import Result
else:
    # Each module loads on first use, so that a command starts with only what it needs.
    _NAMES_BY_MODULE = {
        "api.accuracy": ["accuracy"],
        "api.check": ["check"],
        "api.codecs": ["decode", "encode"],
        "api.connect": ["connect"],
        "api.export": ["export"],
        "api.models": ["describe", "list_models", "run"],
        "api.prove": ["prove"],
        "api.reading": ["read_image", "read_pack"],
        "api.regress": ["regress"],
        "api.score": ["score"],
        "api.search": ["search"],
        "api.sim": ["sim"],
        "api.studies": ["bands", "compare", "spectrum"],
        "api.sweep": ["sweep"],
        "api.vectors": ["vectors"],
        "api.widths": ["widths"],
        "catalog": ["build"],
        "fixed": ["Format", "from_fxp", "quantize", "to_fxp"],
        "model": ["Model", "datapath"],
        "model.pixel_feeds": ["Blocks", "Raster", "Windows"],
        "netlist": ["Builder", "Signal", "concatenate", "divmod", "join", "maximum", "minimum", "select", "stack"],
        "report.result": ["Result"],
    }
    _SUBPACKAGES = ("catalog", "engines", "fixed", "model", "netlist", "testing")

    def __getattr__(name: str) -> object:
        if name in _SUBPACKAGES:
            return importlib.import_module(f"hwmodel.{name}")
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return globals().setdefault(name, getattr(importlib.import_module(f"hwmodel.{module}"), name))
        raise AttributeError(f"module 'hwmodel' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Blocks",
    "Builder",
    "CastOverflowError",
    "DatapathError",
    "DatapathWarning",
    "Format",
    "HwmodelError",
    "Model",
    "Raster",
    "Result",
    "Signal",
    "Windows",
    "__version__",
    "accuracy",
    "bands",
    "build",
    "check",
    "compare",
    "concatenate",
    "connect",
    "datapath",
    "decode",
    "describe",
    "divmod",
    "encode",
    "export",
    "from_fxp",
    "join",
    "list_models",
    "maximum",
    "minimum",
    "prove",
    "quantize",
    "read_image",
    "read_pack",
    "regress",
    "run",
    "score",
    "search",
    "select",
    "sim",
    "spectrum",
    "stack",
    "sweep",
    "to_fxp",
    "vectors",
    "widths",
]
