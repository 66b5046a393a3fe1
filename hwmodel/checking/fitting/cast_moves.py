"""The moves that change a cast: its rounding, its range and its fraction bits."""

import itertools

from hwmodel.checking.fitting.changes import Change, Kind, Knob, Range
from hwmodel.checking.fitting.screen import Screen
from hwmodel.fixed import Format
from hwmodel.fixed.rounding import MODES
from hwmodel.netlist import ops

_USUAL_ROUNDINGS = ("floor", "half_up", "toward_zero", "half_away", "half_even")
ROUNDINGS = (*_USUAL_ROUNDINGS, *(mode for mode in MODES if mode not in _USUAL_ROUNDINGS))
"""Every mode. Of moves that the data cannot tell apart, the search keeps the first."""
OVERFLOWS = ("wrap", "saturate", "saturate_symmetric", "keep_sign")
_MOST_BITS_SHORT = 4
_MOST_BITS_MORE = 3
_FEW_BITS = 2
_MOST_CASTS_PAIRED = 5
_BIASES = ("floor", "half_up", "ceil", "toward_zero", "away_from_zero")  # A mode for each kind of bias.


def _suspect_casts(screen: Screen) -> dict[str, ops.Cast]:
    casts = screen.model.netlist.casts()
    return {name: casts[name] for name in screen.suspects if name in casts}


def _inner_casts(screen: Screen) -> dict[str, ops.Cast]:
    """Return the suspects that are no outputs, whose scale is given."""
    return {name: op for name, op in _suspect_casts(screen).items() if name not in screen.model.outputs}


def try_roundings(screen: Screen) -> None:
    """Try every mode on each cast that drops bits, and on all those that are the same stage in different scopes."""
    stages: dict[str, list[str]] = {}
    for name, op in _suspect_casts(screen).items():
        if op.shift > 0:
            stages.setdefault(name.rpartition(".")[2], []).append(name)
            for mode in ROUNDINGS:
                if mode != op.rule.round:
                    screen.try_changes([Change(Knob(Kind.ROUNDING, name), mode)])
    for stage, names in stages.items():
        if len(names) > 1:
            for mode in _USUAL_ROUNDINGS:
                screen.try_changes([Change(Knob(Kind.ROUNDING, name), mode) for name in names], stage)


def other_biases(screen: Screen) -> list[list[Change]]:
    """Return for each cast that rounds the changes to another bias. With too many casts to combine, return none."""
    casts = {name: op for name, op in _suspect_casts(screen).items() if op.shift > 0}
    if len(casts) > _MOST_CASTS_PAIRED:
        return []
    return [
        [Change(Knob(Kind.ROUNDING, name), mode) for mode in _BIASES if mode != op.rule.round]
        for name, op in casts.items()
    ]


def try_pairs_of_roundings(screen: Screen) -> None:
    """Change two roundings at once. Where their biases cancel, neither alone comes closer."""
    for first, second in itertools.combinations(other_biases(screen), 2):
        for pair in itertools.product(first, second):
            screen.try_changes(pair, (pair[0].knob, pair[1].knob))


def try_ranges(screen: Screen) -> None:
    """Try other overflow modes and widths, where the sample's values would feel them."""
    for name, op in _suspect_casts(screen).items():
        values = screen.rounded_values(name)
        if values is None:
            continue
        format = op.rule.format
        knob = Knob(Kind.RANGE, name)
        low, high = int(values.min()), int(values.max())
        needed = Format.holding(min(low, -1) if format.signed else max(low, 0), max(high, 0)).width
        may_overflow = low <= format.min or high >= format.max or screen.model.has_registers
        if may_overflow and op.rule.overflow != "error":
            for mode in OVERFLOWS:
                if mode != op.rule.overflow:
                    screen.try_changes([Change(knob, Range(mode))])
            if name not in screen.model.outputs:
                for more in range(1, _MOST_BITS_MORE + 1):
                    screen.try_changes([Change(knob, Range(op.rule.overflow, format.width + more - format.frac))])
        for mode in ("wrap", "saturate"):
            widest = min(needed, format.width) - 1
            for width in range(widest, max(widest - _MOST_BITS_SHORT, 0), -1):
                cost = screen.try_changes([Change(knob, Range(mode, width - format.frac))])
                if _is_clearly_worse(screen, cost):  # Fewer bits can only be worse.
                    break


def try_fewer_fraction_bits(screen: Screen) -> None:
    """Take a fraction bit or two from each cast."""
    for name, op in _inner_casts(screen).items():
        for lost in range(1, min(_FEW_BITS, op.rule.format.width - 1) + 1):
            if _is_clearly_worse(screen, screen.try_changes([_fewer_bits(name, op, lost)])):
                break


def try_far_fewer_fraction_bits(screen: Screen) -> None:
    """Take as many fraction bits from each cast as the errors allow, by its own rounding and by another.

    A cast may hold many bits that hardly matter. The right number is just short of where the errors grow.
    """
    for name, op in _inner_casts(screen).items():
        bearable, too_many = 0, min(max(op.rule.format.frac, 0) + _FEW_BITS + 1, op.rule.format.width)
        lost = min(_FEW_BITS, too_many - 1)
        while too_many - bearable > 1:
            if _is_clearly_worse(screen, screen.try_changes([_fewer_bits(name, op, lost)])):
                too_many = lost
            else:
                bearable = lost
            lost = (bearable + too_many) // 2
        other_mode = Change(Knob(Kind.ROUNDING, name), "half_up" if op.rule.round in (None, "floor") else "floor")
        for lost in range(max(bearable - _FEW_BITS, 1), bearable + 1):
            if lost > _FEW_BITS:
                screen.try_changes([_fewer_bits(name, op, lost)])
            screen.try_changes([_fewer_bits(name, op, lost), other_mode])


def _fewer_bits(name: str, op: ops.Cast, lost: int) -> Change:
    return Change(Knob(Kind.FRACTION_BITS, name), op.rule.format.frac - lost)


def _is_clearly_worse(screen: Screen, cost: int | None) -> bool:
    return cost is None or 2 * cost > 3 * screen.cost


def try_more_fraction_bits(screen: Screen) -> None:
    """Give fraction bits to each cast that drops some. Each try calls the datapath again."""
    for name, op in _inner_casts(screen).items():
        for more in range(1, min(op.shift, _MOST_BITS_MORE) + 1):
            cost = screen.try_changes([Change(Knob(Kind.FRACTION_BITS, name), op.rule.format.frac + more)])
            if cost is None or cost >= screen.cost:
                break
