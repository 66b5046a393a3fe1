"""The arithmetic of the IDCT in ultraembedded's core_jpeg, which rounds and wraps in mid-flow."""

import math

import hwmodel as hw


def one_pass(a: hw.Signal, c: hw.Signal, root_half: hw.Signal, out: str) -> hw.Signal:
    """Eight 1-D transforms along the first axis. Sums wrap too, but only the casts can tell."""
    s0, s1 = (a[0] + a[4]) * c[4], (a[0] - a[4]) * c[4]
    s2, s3 = a[2] * c[6] - a[6] * c[2], a[2] * c[2] + a[6] * c[6]
    s4, s7 = a[1] * c[7] - a[7] * c[1], a[1] * c[1] + a[7] * c[7]
    s5, s6 = a[5] * c[3] - a[3] * c[5], a[5] * c[5] + a[3] * c[3]
    t5, t6 = s4 - s5, s7 - s6
    frac = s0.format.frac
    rotated = (hw.stack([t6 + t5, t6 - t5]) * root_half).cast("product", f"s32/{frac + 8}", overflow="wrap")
    u6, u5 = rotated.cast("rotated", frac=frac, round="toward_zero")
    even = hw.stack([s0 + s3, s1 + s2, s1 - s2, s0 - s3])
    odd = hw.stack([s7 + s6, u6, u5, s4 + s5])
    return (hw.concatenate([even + odd, (even - odd)[::-1]]) / 2).cast("out", out, round="floor", overflow="wrap")


@hw.datapath
def idct(d: hw.Builder) -> None:
    """8x8 IDCT in 32-bit registers, rows first, with no rounding offset and no clamp."""
    coefficients = d.input("coefficients", "s16/0", shape=(8, 8))
    c = d.constant("cosines", [math.cos(k * math.pi / 16) for k in range(8)], frac=12)
    root_half = d.constant("root_half", math.sqrt(0.5), frac=8)
    with d.scope("rows"):
        rows = one_pass(coefficients.T, c, root_half, "s21/2").T
    with d.scope("columns"):
        samples = one_pass(rows, c, root_half, "s17/0")
    d.output(samples, "samples")
