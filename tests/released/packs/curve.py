"""The datapath of the pack in `curve`, which release 0.1.0 wrote. Never write that pack again.

The command was `hwmodel vectors curve.py --no-aim --corners 1 --count 2 -o curve`.
"""

import hwmodel as hw


@hw.datapath(presets={"loud": {"gain": 3, "overrides": {"y": "saturate"}}})
def curve(d: hw.Builder, gain: int = 2, spare: int = 0) -> None:
    """No legal input reads the last entry of `steps`."""
    x = d.input("x", "u2/0", limits=(0, 2))
    steps = d.constant("steps", [5, -7, 9, 11], frac=0)
    wide = d.constant("wide", [-(2**40), 2**70])
    total = (steps.lookup(x) * gain + wide.lookup(x.bits(0))).named("total")
    d.output(total.cast("y", "s80/0"))
