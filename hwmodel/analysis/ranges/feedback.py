"""Bounds for all time on a linear system with delays, by its impulse response and a bound on the tail."""

from typing import NamedTuple

import numpy as np

from hwmodel.fixed import Array

_ROUNDOFF = 2.0**-48
_MOST_STEPS = 1 << 15
_MOST_WORK = 1 << 31  # Multiplications in one response.
_MOST_HELD = 1 << 24  # Values in the delay lines.
_MOST_KEPT_GAINS = 1 << 22
_FADED = 2.0**-24
_DIVERGED = 2.0**200
_LARGEST_EXACT = 2.0**40
UNBOUNDED = 2.0**1000


class Affine(NamedTuple):
    """Some wires, each `centre + states @ s + symbols @ e`, give or take `slack`.

    `s` has the registers' present values. Each of `e` is any value from -1 to 1, anew in every step.
    """

    centre: Array
    states: Array
    symbols: Array
    slack: Array


class Response(NamedTuple):
    """Proved bounds on each watched wire in every step after a reset.

    Attributes:
        low, high: The bounds.
        gains: `gains[k, wire, symbol]` is how much of a symbol reaches the wire k steps later, for the first steps.
    """

    low: Array
    high: Array
    gains: Array


def bounds_for_all_time(
    following: Affine, delays: Array, resets: Array, watched: Affine, is_exact: bool = False
) -> Response | None:
    """Return the bounds of the `watched` wires, or None unless the system is shown to be stable.

    `following` gives the next value of each state, which becomes its present one `delays` steps later.

    Each column of the response follows one cause: a unit put into each state, each symbol, the constant terms, and the
    reset values. When it stops, what is left in the delay lines is a set of further such units. So with G the summed
    magnitudes of the units' responses so far, and R what each leaves, no unit ever sums to more than G (1 - R)^-1.

    `is_exact` says that there is no slack, and that all the weights are small whole numbers or halves. A response may
    then end, as a running sum's does, and need not be stable. A wire whose response does not end gets `UNBOUNDED`.
    """
    count, symbols = following.symbols.shape
    columns = count + symbols + 2
    units, inputs, constant, reset = slice(count), slice(count, count + symbols), columns - 2, columns - 1
    rows = np.concatenate([watched.states, np.eye(count)])  # The states are watched too, for the roundoff.
    longest = int(delays.max())
    steps = min(_MOST_STEPS + 8 * longest, _MOST_WORK // (rows.size * columns))
    if longest * count * columns > _MOST_HELD or steps <= longest:
        return None

    states = np.arange(count)
    lines = np.zeros((longest, count, columns))  # Slot t % delay has what a state gives in step t.
    lines[:, :, reset] = np.where(np.arange(longest)[:, None] < delays, resets, 0)
    magnitudes = np.zeros((len(rows), columns))
    drift = np.zeros(len(rows))
    low, high = np.full(len(rows), np.inf), np.full(len(rows), -np.inf)
    gains = [watched.symbols]
    for step in range(steps):
        present = lines[step % delays, states]
        seen = rows @ present
        magnitudes += np.abs(seen)
        drift += seen[:, constant]
        spread = magnitudes[:, inputs].sum(axis=1)
        low = np.minimum(low, drift + seen[:, reset] - spread)
        high = np.maximum(high, drift + seen[:, reset] + spread)
        if step and len(gains) * watched.symbols.size < _MOST_KEPT_GAINS:
            gains.append(seen[: len(watched.centre), inputs])
        given = following.states @ present
        if step == 0:
            given += np.c_[np.eye(count), following.symbols, following.centre, np.zeros(count)]
        lines[step % delays, states] = given
        if is_exact:
            if not magnitudes.max() < _LARGEST_EXACT:
                return None
            if step > 2 * delays.sum():
                break
        elif step % longest == 0:
            size = np.abs(lines[:, :, units]).sum(axis=(0, 1)).max()
            if size < _FADED or size > _DIVERGED:
                break
    left = np.abs(lines).sum(axis=0)
    wires = len(watched.centre)
    if is_exact:
        goes_on = left[:, count:].any(axis=1)
        for _ in range(count):
            goes_on |= following.states[:, goes_on].any(axis=1)
        direct = np.where(watched.states[:, goes_on].any(axis=1), UNBOUNDED, np.abs(watched.symbols).sum(axis=1))
        spread = magnitudes[:, inputs].sum(axis=1)
        low, high = np.minimum(low, drift - spread), np.maximum(high, drift + spread)
        return Response(watched.centre + low[:wires] - direct, watched.centre + high[:wires] + direct, np.array(gains))
    # Each product lost a little to floating point. That is one more input to each state.
    lost = _ROUNDOFF * count * (np.abs(following.states) @ magnitudes[-count:])
    left += lost
    if not left[:, units].sum(axis=0).max() < 0.5:
        return None
    # The sum of all the powers of R, from above: 1 + R + R R / (1 - |R|).
    leak = left[:, units]
    unit_gains = magnitudes[:, units] @ (np.eye(count) + leak)
    unit_gains += 2 * (magnitudes[:, units] @ leak).max(axis=1, keepdims=True) * leak.sum(axis=0)
    tail = unit_gains @ (left[:, count:].sum(axis=1) + following.slack)
    spread = magnitudes[:, inputs].sum(axis=1)
    low, high = np.minimum(low, drift - spread) - tail, np.maximum(high, drift + spread) + tail

    direct = np.abs(watched.symbols).sum(axis=1) + watched.slack
    scale = np.abs(watched.centre) + direct + np.abs(watched.states) @ magnitudes[-count:, count:].sum(axis=1)
    direct += _ROUNDOFF * (step + columns) * scale
    return Response(watched.centre + low[:wires] - direct, watched.centre + high[:wires] + direct, np.array(gains))
