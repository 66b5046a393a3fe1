"""Two filters that take an image in different ways."""

import hwmodel as hw


@hw.datapath(image_feed=hw.Windows("window", edge="edge"))
def blur(d: hw.Builder, const_frac: int = 8) -> None:
    """A 3x3 Gaussian blur: one window in, one pixel out."""
    window = d.input("window", "u8/0", shape=(3, 3))
    taps = d.constant("taps", [0.274, 0.452, 0.274], frac=const_frac)
    rows = (window * taps).sum(axis=1).cast("rows", frac=4, round="half_up")
    d.output((rows * taps).sum().cast("blurred", "u8/0", round="half_up", overflow="saturate", keep_overflow=True))


@hw.datapath(image_feed=hw.Raster("pixel", row_first="new_row"))
def smooth(d: hw.Builder, state_frac: int = 4) -> None:
    """A running mean along each row, which follows the pixels by `weight`."""
    pixel, new_row, weight = d.input("pixel", "u8/0"), d.input("new_row", "u1/0"), d.input("weight", "u4/4")
    mean = d.state("mean", f"u{8 + state_frac}/{state_frac}")
    following = hw.select(new_row, pixel, mean + (pixel - mean) * weight)
    d.output(d.update(mean, following, round="floor", overflow="saturate"), "smoothed")
