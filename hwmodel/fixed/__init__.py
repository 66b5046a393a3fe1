"""Fixed-point formats, rounding and overflow, exact at any width."""

from hwmodel.fixed.format import Format
from hwmodel.fixed.fxp import from_fxp, to_fxp
from hwmodel.fixed.raw import Array
from hwmodel.fixed.rule import Rule, quantize

__all__ = ["Array", "Format", "Rule", "from_fxp", "quantize", "to_fxp"]
