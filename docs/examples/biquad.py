"""A resonant filter with feedback: y[n] = x[n] + 1.6 y[n-1] - 0.8 y[n-2]."""

import hwmodel as hw


@hw.datapath
def biquad(d: hw.Builder) -> None:
    """Two registers hold the last two results."""
    x = d.input("x", "s8/0")
    a = d.constant("a", [1.6, -0.8], frac=10)
    y1 = d.state("y1", "s17/4")
    y2 = d.delay("y2", y1)
    d.output(d.update(y1, x + y1 * a[0] + y2 * a[1], round="half_up", overflow="wrap"), "y")
