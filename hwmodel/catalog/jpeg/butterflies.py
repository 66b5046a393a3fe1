"""Fast 8-point DCTs, as flows of sums and products. `times(i, x)` is product i: x by the flow's constant i.

Chen, Smith and Fralick (1977) take 16 products. Loeffler, Ligtenberg and Moschytz (1989) take 12, in the form in
which no path meets two. Arai, Agui and Nakajima (1988) take 5, and leave a scale on each coefficient.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hwmodel.fixed import Array
from hwmodel.netlist import Signal

Times = Callable[[int, Signal], Signal]
Signals = Sequence[Signal]

C1, C2, C3, C4, C5, C6, C7 = (math.cos(k * math.pi / 16) for k in range(1, 8))
ROOT2 = math.sqrt(2)
AAN_SCALES = np.array([1, *(ROOT2 * c for c in (C1, C2, C3)), 1, *(ROOT2 * c for c in (C5, C6, C7))])


class Flow(NamedTuple):
    """A pass gives `gain` times the orthonormal transform, where coefficient k also carries `scales[k]`."""

    constants: Sequence[float]
    apply: Callable[[Signals, Times], Signals]
    gain: float = math.sqrt(8)
    scales: Array = np.ones(8)


def _fold(x: Signals) -> tuple[Signals, Signals]:
    """Return the even part after two rounds of butterflies, and the odd part after one."""
    a = [x[i] + x[7 - i] for i in range(4)]
    return [a[0] + a[3], a[1] + a[2], a[1] - a[2], a[0] - a[3]], [x[i] - x[7 - i] for i in range(4)]


def _unfold(e: Signals, b: Signals) -> Signals:
    """Apply the transpose of `_fold` to the even part `e` and the odd part `b`."""
    a = [e[0] + e[3], e[1] + e[2], e[1] - e[2], e[0] - e[3]]
    return [*(a[i] + b[i] for i in range(4)), *(a[i] - b[i] for i in (3, 2, 1, 0))]


def _rotate(p: Signal, q: Signal, times: Times, first: int) -> tuple[Signal, Signal]:
    """Return (c·p + s·q, s·p - c·q). The constants c, s, s, c start at number `first`."""
    return times(first, p) + times(first + 1, q), times(first + 2, p) - times(first + 3, q)


def _chen_forward(x: Signals, times: Times) -> Signals:
    e, b = _fold(x)
    y2, y6 = _rotate(e[3], e[2], times, 2)
    p, q = times(6, b[1] + b[2]), times(7, b[1] - b[2])
    y1, y7 = _rotate(b[0] + p, b[3] + q, times, 8)
    y5, y3 = _rotate(b[0] - p, b[3] - q, times, 12)
    return [y / 2 for y in (times(0, e[0] + e[1]), y1, y2, y3, times(1, e[0] - e[1]), y5, y6, y7)]


def _chen_inverse(y: Signals, times: Times) -> Signals:
    e3, e2 = _rotate(y[2], y[6], times, 2)
    f0, f3 = _rotate(y[1], y[7], times, 8)
    g0, g3 = _rotate(y[5], y[3], times, 12)
    p, q = f0 - g0, f3 - g3
    b = [f0 + g0, times(6, p + q), times(7, p - q), f3 + g3]
    return [x / 2 for x in _unfold([times(0, y[0] + y[4]), times(1, y[0] - y[4]), e2, e3], b)]


def _loeffler_even(p: Signal, q: Signal, times: Times) -> tuple[Signal, Signal]:
    shared = times(0, p + q)
    return shared + times(1, p), shared + times(2, q)


def _loeffler_odd(b: Signals, times: Times) -> Signals:
    """Compute the odd part. Its matrix is symmetric, so this serves both directions."""
    even, odd = b[0] + b[2], b[1] + b[3]
    shared = times(3, even + odd)
    outer, inner = times(4, b[0] + b[3]), times(5, b[1] + b[2])
    even, odd = shared + times(6, even), shared + times(7, odd)
    pairs = ((outer, even), (inner, odd), (inner, even), (outer, odd))
    return [times(8 + i, b[i]) + first + second for i, (first, second) in enumerate(pairs)]


def _loeffler_forward(x: Signals, times: Times) -> Signals:
    e, b = _fold(x)
    y2, y6 = _loeffler_even(e[3], e[2], times)
    y1, y3, y5, y7 = _loeffler_odd(b, times)
    return [e[0] + e[1], y1, y2, y3, e[0] - e[1], y5, y6, y7]


def _loeffler_inverse(y: Signals, times: Times) -> Signals:
    e3, e2 = _loeffler_even(y[2], y[6], times)
    return _unfold([y[0] + y[4], y[0] - y[4], e2, e3], _loeffler_odd(y[1::2], times))


def _aan_forward(x: Signals, times: Times) -> Signals:
    e, b = _fold(x)
    turn = times(0, e[2] + e[3])
    first, last = b[0] + b[1], b[2] + b[3]
    middle, shared = times(1, b[1] + b[2]), times(2, last - first)
    p, q = b[0] + middle, b[0] - middle
    r, s = shared + times(3, first), shared + times(4, last)
    return [e[0] + e[1], p + r, e[3] + turn, q - s, e[0] - e[1], q + s, e[3] - turn, p - r]


def _aan_inverse(y: Signals, times: Times) -> Signals:
    e3 = y[2] + y[6]
    even = [y[0] + y[4], y[0] - y[4], times(0, y[2] - y[6]) - e3, e3]
    p, q, r, s = y[1] + y[7], y[5] + y[3], y[1] - y[7], y[5] - y[3]
    shared = times(2, r + s)
    b0 = p + q
    b1 = shared + times(3, s) - b0
    b2 = times(1, p - q) - b1
    return _unfold(even, [b0, b1, b2, shared - times(4, r) - b2])


_CHEN = (C4, C4, C2, C6, C6, C2, C4, C4, C1, C7, C7, C1, C5, C3, C3, C5)
_LOEFFLER = [
    ROOT2 * c
    for c in (
        *(C6, C2 - C6, -C2 - C6),
        *(C3, C7 - C3, -C1 - C3, C5 - C3, -C3 - C5),
        *(C1 + C3 - C5 - C7, C1 + C3 + C5 - C7, C1 + C3 - C5 + C7, -C1 + C3 + C5 - C7),
    )
]
FORWARD = {
    "chen": Flow(_CHEN, _chen_forward, gain=1),
    "loeffler": Flow(_LOEFFLER, _loeffler_forward),
    "aan": Flow((C4, C4, C6, C2 + C6, C2 - C6), _aan_forward, scales=AAN_SCALES),
}
INVERSE = {
    "chen": Flow(_CHEN, _chen_inverse, gain=1),
    "loeffler": Flow(_LOEFFLER, _loeffler_inverse),
    "aan": Flow((ROOT2, ROOT2, 2 * C2, -2 * (C2 + C6), 2 * (C2 - C6)), _aan_inverse, scales=AAN_SCALES),
}
