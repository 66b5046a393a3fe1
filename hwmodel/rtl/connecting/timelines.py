"""The cycles in which a design may give its results, and the lines of a design file that say so."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from hwmodel.checking.cycles import Cycles
from hwmodel.dut.plan import Bits
from hwmodel.dut.ports import DesignPort, Module
from hwmodel.fixed import Array
from hwmodel.rtl.connecting import control_names
from hwmodel.rtl.connecting.draft import ADAPTED, PINS, TOP, Draft
from hwmodel.rtl.connecting.trials import Recording
from hwmodel.rtl.connecting.wirings import without_stalls

_MOST_VALIDS = 6
_MOST_LEAD = 2
_OUT_OF_STEP = "it does not mark the beats of the results"


class Marked(Enum):
    """What marks a result's beats."""

    BY_VALID = auto()
    BY_RISE = auto()
    BY_LATENCY = auto()


class Timeline(NamedTuple):
    """Some cycles of each transaction, among which its result may be.

    Attributes:
        marked: What chose them.
        rows: For each transaction, their rows in the recording.
        pin: The pin that marks them, or "".
        valid: The line that makes that pin `@out.valid`.
        is_pulse: Whether that pin is true for just one cycle.
    """

    marked: Marked
    rows: Array
    pin: str = ""
    valid: Draft = Draft()
    is_pulse: bool = False

    def starts(self, beats: int) -> range:
        """Return the columns of `rows` at which a result of so many beats could start."""
        length = self.rows.shape[1]
        if length < beats or (self.marked is Marked.BY_VALID and beats not in (1, length)):
            return range(0)
        if self.marked is Marked.BY_LATENCY:
            return range(length - beats + 1)
        if self.marked is Marked.BY_VALID:
            return range(length - beats, length - beats + 1)
        return range(min(_MOST_LEAD if self.is_pulse else 0, length - beats) + 1)


def pin_values(cycles: Cycles, pin: DesignPort) -> Array:
    """Return a whole pin in each cycle, with -1 where it is unknown."""
    bits = Bits(pin.name, 0, pin.width, pin.name)
    return np.where(cycles.is_unknown(bits), -1, cycles.word(bits))


def timelines(recording: Recording, draft: Draft, module: Module) -> Iterator[Timeline]:
    """Yield the timelines of the outputs that act as a valid would, and then that of a fixed latency."""
    outputs = {port.name: port for port in draft.unused(module, "out")}
    rows = recording.rows
    for valid in control_names.out_valids(outputs.values())[:_MOST_VALIDS] if draft.pin_for("@clock") else ():
        name = valid.pin_for("@out.valid")
        is_true = pin_values(recording.cycles, outputs[name]) == int(valid.value(PINS, name) == "@out.valid")
        # One more transaction went in than `rows` has, and its result may not have come.
        true_rows = np.flatnonzero(is_true[rows[0, 0] :]) + rows[0, 0]
        beats = -(-len(true_rows) // (len(rows) + 1))
        if 0 < beats * len(rows) <= len(true_rows) and beats < rows.shape[1]:
            yield Timeline(Marked.BY_VALID, true_rows[: beats * len(rows)].reshape(len(rows), -1), name, valid)
        rises = is_true[rows] & ~is_true[rows - 1]
        if rises.any(axis=1).all():
            first_rise = rises.argmax(axis=1)
            after_rise = (rows[:, 0] + first_rise)[:, None] + np.arange(rows.shape[1] - first_rise.max())
            is_pulse = not is_true[after_rise[:, 1:2]].any()
            yield Timeline(Marked.BY_RISE, after_rise, name, valid, is_pulse)
    yield Timeline(Marked.BY_LATENCY, rows)


def with_timing(draft: Draft, module: Module, timeline: Timeline, start: int, beats: int) -> Draft:
    """Return the draft with the lines that say when a result comes. `start` is the column of its first beat."""
    if timeline.marked is Marked.BY_VALID or (timeline.is_pulse and beats == 1 and start == 0):
        return draft | timeline.valid
    is_a_valid = control_names.surely_is(timeline.pin, "valid") or (beats == 1 and draft.pin_for("@in.valid"))
    if timeline.is_pulse and not is_a_valid:
        lead = Draft.of("out", "lead", start, ADAPTED) if start else Draft()
        return without_stalls(draft | Draft.of(PINS, timeline.pin, "@out.first") | lead)
    if timeline.is_pulse:  # A pin that is called valid keeps that role, so that the bench reports it.
        return draft | Draft.of(PINS, timeline.pin, timeline.valid.value(PINS, timeline.pin), _OUT_OF_STEP)
    if timeline.marked is Marked.BY_RISE:
        return without_stalls(draft | timeline.valid | Draft.of("out", "hold", True, ADAPTED))
    for valid in control_names.out_valids(draft.unused(module, "out"))[:1]:
        name = valid.pin_for("@out.valid")
        if control_names.surely_is(name, "valid") and draft.pin_for("@in.valid"):
            doubt = f"{_OUT_OF_STEP}, which come after {start} cycles"
            draft |= Draft.of(PINS, name, valid.value(PINS, name), doubt)
            if draft.pin_for("@out.ready"):
                return draft
    return without_stalls(draft | Draft.of(TOP, "latency", start))


def index_in(beat_rows: Array, cycles: Cycles, outputs: list[DesignPort]) -> tuple[str, Array] | None:
    """Return the output that numbers the beats in these rows, and the number that it gives each; or None."""
    beats = beat_rows.shape[1]
    if beats == 1:
        return None
    if beats == 2:  # A `last` flag counts as well as an index does.
        outputs = control_names.index_pins(outputs)
    for pin in (pin for pin in outputs if pin.width):
        numbers = pin_values(cycles, pin)[beat_rows]
        if (numbers == numbers[0]).all() and sorted(numbers[0].tolist()) == list(range(beats)):
            return pin.name, numbers[0]
    return None


def flags_in(beat_rows: Array, cycles: Cycles, outputs: list[DesignPort], draft: Draft) -> Draft:
    """Return the lines for the outputs that are true on just the first or the last of the beats in these rows."""
    lines = Draft()
    beat = np.arange(beat_rows.shape[1])
    for role, wanted in (("@out.first", beat == 0), ("@out.last", beat == beat[-1])):
        for pin in outputs if len(beat) > 1 else ():
            is_free = not (draft | lines).pin_for(role) and pin.width == 1
            if is_free and (pin_values(cycles, pin)[beat_rows] == wanted).all():
                lines |= Draft.of(PINS, pin.name, role)
    return lines
