"""The widths of a model with registers. Ranges are proved for all time, and a witness is a sequence."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hwmodel import engines
from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.back_substitution import Hint, prove_by_schedule
from hwmodel.analysis.ranges.findings import Findings
from hwmodel.analysis.ranges.induction import ProofOverTime
from hwmodel.analysis.ranges.linear_steps import LinearPart
from hwmodel.analysis.ranges.schedules import schedule_of
from hwmodel.analysis.ranges.widths import Width, holding_casts
from hwmodel.analysis.ranges.witnesses import InputSpace, Witness
from hwmodel.analysis.views import View, view
from hwmodel.engines.sequences import ages_of, with_present_values
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel
from hwmodel.model.port import RESTART
from hwmodel.netlist import ops

_SHORT_STEPS = 256
_LONG_STEPS = 4096
_RANDOM_SEQUENCES = 4
_MOST_WIRES = 1 << 24  # Evaluations in the longest sequence.
_LONGEST = 1 << 18
_LEAST_GAIN = 2.0**-14  # Of the greatest. Older inputs than that are left out of a witness.


@dataclass(frozen=True)
class FindingsOverTime(Findings):
    """The findings for a model with registers. A witness's `vector` has a row for each step from reset.

    `growth` has each register that rose or fell steadily in the longest sequence tried, and did not overflow in it,
    with the steps after which it would at that rate.
    """

    growth: dict[str, int]

    def driving(self, *witnesses: Witness) -> dict[str, Array]:
        sequences = [self.model.accept(InputSpace(self.view).shaped(witness.vector)) for witness in witnesses]
        return {name: np.concatenate([inputs[name] for inputs in sequences]) for name in self.model.inputs}

    def inputs(self, *witnesses: Witness) -> dict[str, Array]:
        return self.driving(*witnesses)


class AnalysisOverTime(NamedTuple):
    """The `view` has no `restart`. `growth` is as in `FindingsOverTime`."""

    view: View
    proof: ProofOverTime
    widths: dict[str, Width]
    growth: dict[str, int]


def analyse_widths_over_time(
    model: NetlistModel, ranges: Mapping[str, tuple[int, int]] | None = None
) -> FindingsOverTime:
    """Analyse the model for any sequence of inputs within the `ranges`."""
    analysis = analyse_over_time(view(model, ranges))
    return FindingsOverTime(model, None, analysis.view, analysis.widths, analysis.growth)


def analyse_over_time(whole: View) -> AnalysisOverTime:
    """Prove the ranges of a view with registers, and look for the sequences that reach them."""
    seen = View(whole.netlist, {name: port for name, port in whole.inputs.items() if name != RESTART})
    proof, search = ProofOverTime(seen.netlist), _SequenceSearch(seen)
    for sequence in _plain_sequences(search.space, 2 * _total_delay(seen) + _SHORT_STEPS):
        search.offer(sequence)
    if linear := proof.hint or proof.linear:
        for sequence in _driving_sequences(seen, search.space, linear):
            search.offer(sequence)

    def widths() -> dict[str, Width]:
        return {name: _width(seen, proof, search, name) for name in search.names}

    longest = min(max(_MOST_WIRES // seen.netlist.graph.size, _SHORT_STEPS), _LONGEST)
    doubtful = [name for name, width in widths().items() if width.doubts()]
    if doubtful and (schedule := schedule_of(seen.netlist)):
        extremes = prove_by_schedule(seen.netlist, schedule, proof.proof, doubtful)
        proof.add_lemmas(extremes.lemmas)
        for hint in extremes.hints:
            if hint.steps <= longest:
                search.offer(_sequence_for(hint, seen, search.space))
    if any(width.doubts() for width in widths().values()):
        for level in (search.space.low, search.space.high):
            search.offer(np.tile(level, (min(longest, _LONG_STEPS), 1)))
    growth: dict[str, int] = {}
    if undecided := [name for name, width in widths().items() if not width.is_safe and not width.overflow]:
        for level in (search.space.low, search.space.high):
            values = search.offer(np.tile(level, (longest, 1)))
            for name, width in widths().items():
                if name in undecided and name in seen.netlist.registers and (more := _steps_left(values[name], width)):
                    growth[name] = min(growth.get(name, longest + more), longest + more)
    return AnalysisOverTime(seen, proof, widths(), growth)


def _width(seen: View, proof: ProofOverTime, search: "_SequenceSearch", name: str) -> Width:
    signal, op = seen.netlist.signals[name], seen.netlist.op(name)
    low, high = proof.range_of(name, name in search.holding)
    mode = op.rule.overflow if signal.kind == "cast" and isinstance(op, ops.Cast) else "wrap"
    resets: tuple[int, ...] = ()
    if register := seen.netlist.registers.get(name):
        resets = int(register.reset.min()), int(register.reset.max())
    return Width(name, signal.format, (min((low, *resets)), max((high, *resets))), search.witnesses(name), mode, resets)


def _sequence_for(hint: Hint, seen: View, space: InputSpace) -> Array:
    wires = np.concatenate([seen.netlist.signals[name].wires.ids for name in seen.inputs]).tolist()
    columns = {wire: column for column, wire in enumerate(wires)}
    sequence = space.within(np.zeros((hint.steps, len(wires)), space.low.dtype))
    for (wire, steps_ago), is_high in hint.inputs.items():
        sequence[-1 - steps_ago, columns[wire]] = (space.high if is_high else space.low)[columns[wire]]
    return sequence


def _total_delay(seen: View) -> int:
    return sum(register.delay for register in seen.netlist.registers.values())


def _steps_left(values: Array, width: Width) -> int:
    """Return how many more steps a steady change would take to overflow, or 0 if there is none."""
    quarter = len(values) // 4
    found = []
    for sign, limit in zip((-1, 1), width.room, strict=True):
        # The furthest value in each of the last three quarters. For one that only swings, they are the same.
        peaks = (sign * values[-3 * quarter :].astype(object)).reshape(3, quarter, -1).max(axis=1)
        for first, middle, last in peaks.T:
            growth = last - middle
            if growth > 0 and abs(growth - (middle - first)) <= growth // 16 and not width.overflow:
                found.append((sign * limit - last) * quarter // growth + 1)
    return min(found, default=0)


def _plain_sequences(space: InputSpace, steps: int) -> Iterator[Array]:
    """Yield steps and swings between the limits, and random sequences."""
    ends = np.stack([space.low, space.high])
    time = np.arange(steps)
    for first in (0, 1):
        yield ends[(first + np.arange(2 * steps) // steps) % 2]
        for period in (1, 2, 4):
            yield ends[(first + time // period) % 2]
    stream = Stream(1, "witnesses")
    for _ in range(_RANDOM_SEQUENCES):
        yield space.random_limits(stream, steps)
        yield space.random(stream, steps)


def _driving_sequences(seen: View, space: InputSpace, linear: LinearPart) -> Iterator[Array]:
    """Yield for each end of each signal the sequence whose every input has the sign of its gain."""
    symbols = np.concatenate([linear.input_symbols[name] for name in seen.inputs])
    response = linear.response
    for rows in linear.rows.values():
        for sign, wire in ((-1, response.low[rows].argmin()), (1, response.high[rows].argmax())):
            gains = np.c_[response.gains[:, rows.start + wire], np.zeros(len(response.gains))][:, symbols]
            sizes = np.abs(gains).max(axis=1)
            oldest = np.flatnonzero(sizes >= _LEAST_GAIN * sizes.max())[-1]
            yield np.where(sign * gains[oldest::-1] > 0, space.high, space.low)


class _SequenceSearch:
    """Keeps, for each end of each signal, the sequence that reaches furthest. Every figure is from an exact run."""

    def __init__(self, seen: View) -> None:
        self._netlist = seen.netlist
        self.space = InputSpace(seen)
        self.holding = holding_casts(seen)
        self.names = [name for name, signal in seen.netlist.signals.items() if signal.kind != "constant"]
        self._casts = seen.netlist.casts()
        self._found: dict[tuple[str, int], Witness] = {}

    def witnesses(self, name: str) -> tuple[Witness, Witness]:
        """Return the sequences that give a signal's least and its greatest value."""
        return self._found[name, -1], self._found[name, 1]

    def offer(self, sequence: Array) -> dict[str, Array]:
        """Run one sequence from reset, and return each signal's values. A cast's are before its overflow mode."""
        netlist, graph = self._netlist, self._netlist.graph
        ages = ages_of(np.zeros(len(sequence)))
        inputs = with_present_values(netlist, self.space.ports(sequence), ages, engines.run, None)
        targets = [
            graph.nodes[self.holding[name]].operands[0] if name in self.holding else netlist.signals[name].wires
            for name in self.names
        ]
        results = dict(zip(self.names, engines.run(graph, inputs, targets), strict=True))
        for name, values in results.items():
            if name in self.holding:
                cast = self._casts[name]
                host = object if graph.nodes[self.holding[name]].peak >> 62 else np.int64
                results[name] = values = cast.rule.rounded(values.astype(host), cast.shift)
            for sign in (-1, 1):
                self._keep(name, sign, values, sequence)
        return results

    def _keep(self, name: str, sign: int, values: Array, sequence: Array) -> None:
        """An overflow is kept at its first step, and the quickest one is the best."""
        format = self._netlist.signals[name].format
        limit = format.max if sign > 0 else -format.min
        beyond = values * sign > limit
        step, element = divmod(int((beyond if beyond.any() else values * sign).argmax()), values.shape[1])
        new = Witness(int(values[step, element]), element, sequence[: step + 1])

        def merit(witness: Witness) -> tuple[int, int]:
            return min(witness.value * sign, limit + 1), -len(witness.vector)

        self._found[name, sign] = max(self._found.get((name, sign), new), new, key=merit)
