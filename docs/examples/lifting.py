"""A 2-D tile of the reversible 5/3 wavelet (ITU-T T.800, F.4.8)."""

import hwmodel as hw


def lift(x: hw.Signal) -> hw.Signal:
    """One level along the first axis, low band first. The edges mirror."""
    wide = x.pad([(0, 1), (0, 0)], "reflect")
    high = x[1::2] - ((wide[:-2:2] + wide[2::2]) / 2).to_integer("predict", round="floor")
    around = high.pad([(1, 0), (0, 0)], "edge")
    low = x[::2] + ((around[:-1] + around[1:]) / 4).to_integer("update", round="half_up")
    return hw.concatenate([low.named("low"), high.named("high")])


def decompose(d: hw.Builder, tile: hw.Signal, level: int, levels: int) -> hw.Signal:
    with d.scope(f"level{level}"):
        with d.scope("columns"):
            tile = lift(tile)
        with d.scope("rows"):
            tile = lift(tile.T).T
    if level == levels:
        return tile
    half = len(tile) // 2
    low_band = decompose(d, tile[:half, :half], level + 1, levels)
    return hw.concatenate([hw.concatenate([low_band, tile[:half, half:]], axis=1), tile[half:]])


@hw.datapath
def lifting(d: hw.Builder, size: int = 16, levels: int = 2) -> None:
    """A square tile, whose size is a multiple of 2**levels."""
    samples = d.input("samples", "s8/0", shape=(size, size))
    d.output(decompose(d, samples, 1, levels), "coefficients")
