"""Trying guesses at a design's inputs in a simulator, until the model's results are found on its outputs."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hwmodel.dut.ports import Module
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import Model
from hwmodel.model.port import RESTART
from hwmodel.packs.pack import Column, Pack, Purpose
from hwmodel.rtl.connecting import control_names
from hwmodel.rtl.connecting.arrangements import Arrangement, arrangement_lines, as_the_design_sees, input_arrangements
from hwmodel.rtl.connecting.data_pins import fields_for, slices_for
from hwmodel.rtl.connecting.draft import PINS, Draft
from hwmodel.rtl.connecting.fitting import Fit, Reading, best_fits, readings_of
from hwmodel.rtl.connecting.timelines import Marked, Timeline, flags_in, index_in, pin_values, timelines, with_timing
from hwmodel.rtl.connecting.trials import Recording, Trials
from hwmodel.rtl.connecting.wirings import Wiring, field_lines
from hwmodel.stimulus.batches import combine
from hwmodel.stimulus.generated import random_batches

_TRANSACTIONS = 32
_MOST_WIRINGS = 12
_MOST_WIRINGS_AFTER_A_FIND = 3
_MOST_SLOW_WIRINGS = 2
_SHORT_GAP = 160
_LONG_GAP = 4000
_MOST_FIELDS = 24
_SLIGHT_ERROR = 1e-9
_CLEARLY_BETTER = 0.8  # A less likely guess must bring the error down to this share.
_MOST_SLICED_CYCLES = 1 << 21


class Finding(NamedTuple):
    """A draft under which the design's results follow the model's.

    Attributes:
        draft: Its lines.
        error: As for a `Fit`.
        pack: The inputs that were tried, with the design's own results.
        largest_error: The greatest difference of those from the model's, in LSBs.
        latency: The most cycles from a transaction's first beat to its result's.
        beats: The beats of a transaction of the inputs.
        moving_outputs: How many of the design's outputs ever changed.
    """

    draft: Draft
    error: float
    pack: Pack
    largest_error: int
    latency: int
    beats: int
    moving_outputs: int


def random_pack(model: Model, count: int) -> Pack:
    """Return a pack of the vectors that are tried."""
    inputs, _ = combine(random_batches(model, count, seed=1))
    if model.has_registers:  # One sequence.
        del inputs[RESTART]
    return Pack.record(model, inputs, [], [Purpose(0, count, "random")], 1)


def probe(model: Model, guesses: Sequence[Wiring], trials: Trials) -> Finding | None:
    """Return the best finding among the likeliest guesses, or None. The search ends at one that is exact."""
    largest_port = max(port.size for port in (model.inputs | model.outputs).values())
    tries = [(wiring, _SHORT_GAP + 2 * largest_port) for wiring in guesses[:_MOST_WIRINGS]]
    tries += [(wiring, _LONG_GAP + 2 * largest_port) for wiring in guesses[:_MOST_SLOW_WIRINGS]]
    best: Finding | None = None
    tries_left = len(tries)
    for guess, gap in tries:
        wiring = guess
        if tries_left == 0:
            break
        tries_left -= 1
        finding = _try(model, wiring, gap, trials)
        if finding and (best is None or finding.error < _CLEARLY_BETTER * best.error):
            if (ready := wiring.draft.pin_for("@in.ready")) and not finding.draft.pin_for("@out.valid"):
                # Some cores call the pin that announces a result ready.
                other_wiring = wiring._replace(draft=wiring.draft.without(PINS, ready))
                other = _try(model, other_wiring, gap, trials)
                if other and other.error <= finding.error and other.draft.pin_for("@out.valid") == ready:
                    wiring, finding = other_wiring, other
            best = finding
            if wiring.draft.pin_for("@reset"):
                best = _at_the_right_reset_level(finding, _try(model, _with_other_reset_level(wiring), gap, trials))
            tries_left = min(tries_left, _MOST_WIRINGS_AFTER_A_FIND) if best.error else 0
    return best


def _with_other_reset_level(wiring: Wiring) -> Wiring:
    draft = wiring.draft
    for pin, line in wiring.draft.lines(PINS).items():
        if line.value in ("@reset", "!@reset"):
            draft |= Draft.of(PINS, pin, "@reset" if line.value == "!@reset" else "!@reset")
    return wiring._replace(draft=draft)


def _at_the_right_reset_level(finding: Finding, other: Finding | None) -> Finding:
    """Registers that have no reset give their results even while the design is held in reset. Its other pins tell."""
    pin = finding.draft.pin_for("@reset")
    if other is None or other.error > finding.error:
        return finding
    if other.moving_outputs != finding.moving_outputs:
        return max(finding, other, key=lambda each: each.moving_outputs)
    doubt = "the results are the same at either level"
    return finding._replace(draft=finding.draft | Draft.of(PINS, pin, finding.draft.value(PINS, pin), doubt))


def _try(model: Model, wiring: Wiring, gap: int, trials: Trials) -> Finding | None:
    # A design with no valid counts the cycles of each transaction, and so of each gap.
    gap = -(-gap // wiring.beats) * wiring.beats
    vectors = wiring.fields[0].vectors
    sent = random_pack(model, _TRANSACTIONS * vectors)
    try:
        pack, plan = trials.recording_plan(wiring.draft | field_lines("in", wiring.fields), sent, gap)
    except HwmodelError:  # No bench can drive the design so.
        return None
    recording = trials.record(pack, plan)
    if recording is None:
        return None
    sent = sent.head(len(recording.rows) * vectors)
    candidates = list(_as_the_design_may_read(model, wiring, sent))
    best: Finding | None = None
    for timeline in timelines(recording, wiring.draft, trials.module):
        for with_slices in (False, True):
            readings = _readings(model, wiring, timeline, recording, trials.module, with_slices)
            for draft, pack in candidates:
                expected = {name: column.values.reshape(pack.count, -1) for name, column in pack.facing("out").items()}
                fits = best_fits(readings, expected, timeline)
                if fits and (best is None or _error_of(fits, trials.module) < _CLEARLY_BETTER * best.error):
                    best = _finding(draft, wiring.beats, fits, timeline, recording, pack, trials.module)
                    if best.error == 0:
                        return best
        if best:
            break
    return best


def _as_the_design_may_read(model: Model, wiring: Wiring, sent: Pack) -> Iterator[tuple[Draft, Pack]]:
    """Yield the lines for each order and offset of the inputs, with the vectors that the design then saw."""
    purposes = [Purpose(0, sent.count, "random")]
    for arrangements in input_arrangements(wiring.fields):
        try:
            pack = Pack.record(model, as_the_design_sees(sent.inputs(), arrangements), [], purposes, sent.seed)
        except HwmodelError:  # Read so, the inputs are outside the model's limits.
            continue
        yield arrangement_lines("in", arrangements) | wiring.draft, pack


def _readings(
    model: Model, wiring: Wiring, timeline: Timeline, recording: Recording, module: Module, with_slices: bool
) -> dict[str, list[Reading]]:
    """Return the readings in which each output may be."""
    pins = [pin for pin in wiring.draft.unused(module, "out") if pin.width]
    vectors = wiring.fields[0].vectors
    readings = {}
    for name, port in model.outputs.items():
        fields = [field for field in fields_for(port, pins) if field.vectors == vectors][:_MOST_FIELDS]
        slices = list(slices_for(port, pins)) if with_slices and vectors == 1 else []
        if len(slices) * timeline.rows.size <= _MOST_SLICED_CYCLES:
            fields += slices
        readings[name] = readings_of(fields, timeline, recording.cycles)
    return readings


def _finding(
    draft: Draft, in_beats: int, fits: list[Fit], timeline: Timeline, recording: Recording, pack: Pack, module: Module
) -> Finding:
    longest = max(fits, key=lambda fit: (fit.arrangement.field.beats, fit.start))
    beats = longest.arrangement.field.beats
    beat_rows = timeline.rows[:, longest.start : longest.start + beats]
    latency = int((beat_rows[:, 0] - recording.rows[:, 0]).max())
    arrangements = [fit.arrangement for fit in fits]
    draft = with_timing(draft | arrangement_lines("out", arrangements), module, timeline, longest.start, beats)
    if index := index_in(beat_rows, recording.cycles, draft.unused(module, "out")):
        draft = draft.without("out", "order") | Draft.of(PINS, index[0], "@out.index")
        draft |= arrangement_lines("out", [_by_index(arrangement, index[1]) for arrangement in arrangements])
    draft |= control_names.flags(module, draft, "out", beats)
    if timeline.marked is not Marked.BY_RISE:
        draft |= flags_in(beat_rows, recording.cycles, draft.unused(module, "out"), draft)
    if draft.value("in", "tail"):
        draft |= Draft.of("in", "tail", max(latency - in_beats, 1)) | Draft.of("in", "gapless", True)

    columns, largest_error = dict(pack.columns), 0
    for fit in fits:
        port = fit.arrangement.field.port
        largest_error = max(largest_error, int(np.abs(fit.values.reshape(-1) - columns[port.name].values).max()))
        columns[port.name] = Column.of(port, "out", fit.values)
    if _are_crossed(fits, module):
        for key in (fit.arrangement.field.key for fit in fits):
            draft |= Draft.of(PINS, key, draft.value(PINS, key), "the outputs are in another order than the model's")
    error = _error_of(fits, module)
    outputs = [pin for pin in module.ports if pin.direction == "out" and pin.width]
    moving = sum(len(np.unique(pin_values(recording.cycles, pin)[recording.rows])) > 1 for pin in outputs)
    return Finding(draft, error, replace(pack, columns=columns), largest_error, latency, in_beats, moving)


def _are_crossed(fits: list[Fit], module: Module) -> bool:
    """Return whether outputs that are alike, and that their names do not tell apart, are in an unusual order."""
    fields = [fit.arrangement.field for fit in fits if fit.arrangement.field.cost > -1]
    return any(
        one.lane == other.lane and module.ports.index(one.pins[0]) > module.ports.index(other.pins[0])
        for one, other in itertools.combinations(fields, 2)
    )


def _error_of(fits: list[Fit], module: Module) -> float:
    """Crossed outputs count as a slight error, so that the search goes on for a plainer reading."""
    return sum(fit.error for fit in fits) + (_SLIGHT_ERROR if _are_crossed(fits, module) else 0)


def _by_index(arrangement: Arrangement, numbers: Array) -> Arrangement:
    """Return the arrangement with its beats in the order of their numbers."""
    if arrangement.field.beats != len(numbers):
        return arrangement
    places = np.reshape(arrangement.places, (len(numbers), -1))[np.argsort(numbers)]
    return arrangement._replace(places=tuple(places.reshape(-1).tolist()))
