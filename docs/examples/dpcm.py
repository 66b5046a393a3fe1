"""A near-lossless DPCM coder, as in JPEG-LS: it predicts each sample from the last one that it reconstructed."""

import hwmodel as hw


@hw.datapath
def dpcm(d: hw.Builder, near: int = 2) -> None:
    """Each reconstructed sample is within `near` of the original."""
    sample = d.input("sample", "u8/0")
    previous = d.state("previous", "u8/0", reset=128)
    step = 2 * near + 1
    error = (sample - previous).named("error")
    size = (abs(error) + near).divide("size", step, "u9/0", round="floor", keep_round=True)
    level = d.output(hw.select(error < 0, -size, size), "level")
    reconstructed = d.update(previous, previous + level * step, overflow="saturate", keep_overflow=True)
    d.output(reconstructed, "reconstructed")
