"""The smallest useful datapath: RGB to luma."""

import hwmodel as hw


@hw.datapath(presets={"video": {"depth": 10}, "cheap": {"const_frac": 6, "overrides": {"y": "floor"}}})
def luma(d: hw.Builder, depth: int = 8, const_frac: int = 14) -> None:
    """Luma by the weights of ITU-R BT.601."""
    rgb = d.input("rgb", f"u{depth}/0", shape=(3,))
    weights = d.constant("weights", [0.299, 0.587, 0.114], frac=const_frac)
    total = (rgb * weights).sum().named("total")
    d.output(total.cast("y", f"u{depth}/0", round="half_up", overflow="saturate"))
