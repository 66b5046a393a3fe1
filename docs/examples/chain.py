"""A DCT and its inverse, composed from the built-in models."""

import hwmodel as hw


@hw.datapath
def chain(d: hw.Builder, const_frac: int = 13) -> None:
    samples = d.input("pixels", "u8/0", shape=(8, 8)) - 128
    coefficients = d.instance("fdct", "jpeg.fdct", {"samples": samples}, const_frac=const_frac)["coefficients"]
    rounded = coefficients.cast("rounded", "s12/0", round="half_up")
    back = d.instance("idct", "jpeg.idct", {"coefficients": rounded}, const_frac=const_frac)
    d.output(d.instance("limit", "jpeg.range_limit", back)["pixels"], "decoded")
