"""HEVC's 4x4 transform and quantiser for 8-bit intra blocks. The QP is an input, so it may change with each block."""

import hwmodel as hw

BASIS = [[64, 64, 64, 64], [83, 36, -36, -83], [64, -64, -64, 64], [36, -83, 83, -36]]
SCALES = [26214, 23302, 20560, 18396, 16384, 14564]  # 2**14 over the steps of QP 0 to 5.


@hw.datapath(image_feed=hw.Blocks("pixels", config={"prediction": 128}))
def hevc(d: hw.Builder) -> None:
    """The step doubles with every 6 of `qp`. A size is rounded up from about 2/3, which leaves a dead zone."""
    residual = d.input("pixels", "u8/0", shape=(4, 4)) - d.input("prediction", "u8/0", shape=(4, 4))
    qp = d.input("qp", "u6/0", limits=(0, 51))
    basis = d.constant("basis", BASIS)
    rows = (residual @ basis.T / 2).cast("rows", "s16/0", round="half_up")
    coefficients = (basis @ rows / 256).cast("coefficients", "s16/0", round="half_up")

    doublings, phase = hw.divmod(qp, 6)
    scaled = abs(coefficients) * d.constant("scales", SCALES).lookup(phase.clamp(0, 5)) / 2**19
    steps = scaled.shift_right("steps", doublings.clamp(0, 8), frac=9, round="floor")
    size = (steps + d.constant("offset", 171 / 512, frac=9)).to_integer("size", round="floor")
    d.output(hw.select(coefficients < 0, -size, size).cast("levels", "s16/0"))
