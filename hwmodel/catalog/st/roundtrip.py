"""`st.roundtrip`."""

from hwmodel.catalog.kinds import Depth
from hwmodel.catalog.st.common import Pattern, SlopeFrac
from hwmodel.model import datapath
from hwmodel.netlist import Builder


@datapath(reconstructs={"decoded": "pixels"})
def roundtrip(d: Builder, depth: Depth = 8, pattern: Pattern = "checker", slope_frac: SlopeFrac = 3) -> None:
    """A 4x4 block through the ST compressor and back."""
    settings = {"depth": depth, "pattern": pattern, "slope_frac": slope_frac}
    pixels = d.input("pixels", f"u{depth}/0", shape=(4, 4))
    fields = d.instance("encode", "st.encode", {"pixels": pixels}, **settings)
    decoded = d.instance("decode", "st.decode", fields, **settings)["pixels"]
    d.output(decoded.cast("decoded", pixels.format, round="half_up", keep_round=True))  # A picture has whole pixels.
