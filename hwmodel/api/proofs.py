"""Carrying out a proof, of two models or of a model and a design, and saying what it showed."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.equivalence.culprits import first_without_partner, named_wires
from hwmodel.analysis.equivalence.miter import Miter
from hwmodel.analysis.equivalence.netlist_proofs import Outcome, Progress, prove_equal
from hwmodel.analysis.views import View, view
from hwmodel.api.pack_writing import write_inputs
from hwmodel.api.rtl_models import RtlOfModel
from hwmodel.dut.roles import Role
from hwmodel.errors import HwmodelError, counted
from hwmodel.fixed import Array
from hwmodel.fixed.raw import subscript
from hwmodel.model import NetlistModel
from hwmodel.netlist.record import Named
from hwmodel.packs.pack import Pack, Purpose
from hwmodel.report.proof import Counterexample, Place, ProofResult, ProofVerdict
from hwmodel.rtl.reading import mismatches
from hwmodel.spelling import option
from hwmodel.stimulus.proof_samples import aimed_samples, random_samples

_PURPOSE = "a counterexample"
_MOST_DIRECTIVES = 3
_LEFT_FROM_BEFORE = "a value left from before this vector, which a wrong latency also gives"


class ProofSettings(NamedTuple):
    """The arguments of `prove` that do not say what to compare."""

    ranges: Mapping[str, tuple[int, int]]
    effort: float
    output: Path | None
    progress: Progress
    no_stalls: bool = False


def prove_models(model: NetlistModel, other: NetlistModel, settings: ProofSettings) -> ProofResult:
    """Compare two models."""
    _require_same_ports(model, other)
    ranges = {}
    for name, port in model.inputs.items():
        limits = settings.ranges.get(name, port.range), other.inputs[name].range
        ranges[name] = max(low for low, _ in limits), min(high for _, high in limits)
    seen = view(model, dict(settings.ranges) | ranges)
    miter = Miter(seen, view(other, ranges), model.outputs)
    outcome = _decided(miter, model, settings)
    other_name = "the second model" if other.name == model.name else other.name
    result = ProofResult(
        ProofVerdict.PROVED, model.name, other_name, _counts(miter, outcome.open), _limits(seen), outcome.methods
    )
    if outcome.example is None:
        return (
            replace(result, verdict=ProofVerdict.UNDECIDED, reason=_where_stuck(miter, outcome))
            if outcome.open
            else result
        )
    example = _counterexample(miter, outcome.example, model)
    if settings.output:
        write_inputs(settings.output, model, miter.space.shaped(outcome.example[None]), [Purpose(0, 1, _PURPOSE)])
    return replace(result, verdict=ProofVerdict.DIFFERS, counterexample=replace(example, pack=settings.output))


def prove_rtl(pair: RtlOfModel, settings: ProofSettings) -> ProofResult:
    """Compare a design with its model. No verdict but "undecided" is given unless the simulator bears it out."""
    model, followed = pair.model, pair.read.followed
    nothing_proved = {name: (0, port.size) for name, port in pair.outputs.items()}
    undecided = ProofResult(ProofVerdict.UNDECIDED, model.name, pair.plan.top, nothing_proved, [], notes=pair.notes)
    trial = pair.pack_of(pair.trial_inputs(), "a trial")
    simulated, is_known, failure = pair.simulate(trial)
    if (
        followed.results
        and not followed.obstacle
        and (vector := pair.disagreement(trial.inputs(), simulated, is_known)) is not None
    ):
        note = f"the design as synthesised does not agree with its simulation in {pair.simulator.title}"
        if example := _seen_in(pair, trial, simulated, is_known, settings.output):
            return replace(undecided, verdict=ProofVerdict.DIFFERS, counterexample=example, notes=[*pair.notes, note])
        problem = f"vector {vector} differs" if is_known[vector] else failure or "a result is unknown"
        return replace(undecided, reason=f"{note}: {problem}")

    methods: Counter[str] = Counter()
    still_open: set[int] = set()
    reasons = []
    for miter in pair.miters.values():
        outcome = _decided(miter, model, settings)
        if outcome.example is not None:
            if example := _confirmed(pair, _counterexample(miter, outcome.example, model), settings.output):
                return replace(undecided, verdict=ProofVerdict.DIFFERS, counterexample=example)
            reasons.append(_unconfirmed(pair, miter))
        elif outcome.open:
            reasons.append(_where_stuck(miter, outcome))
        methods |= outcome.methods
        still_open.update(outcome.open)
    if example := _seen_in(pair, trial, simulated, is_known, settings.output):
        return replace(undecided, verdict=ProofVerdict.DIFFERS, counterexample=example)
    if followed.obstacle:
        first = (
            f", though the first {counted(len(followed.results), 'vector')} would be right"
            if followed.results and not reasons
            else ""
        )
        return replace(
            undecided,
            reason=f"the proof cannot follow {pair.plan.top} cycle by cycle, since {followed.obstacle}{first}",
        )
    if failure:
        reason = f"the design fails its bench in {pair.simulator.title}: {failure}"
        return replace(undecided, reason=reason + _first_unknown(trial, is_known))
    if unlisted := mismatches.first_unlisted(pair.design.sources, pair.plan.top):
        reason = (
            f"the process at {unlisted.place} reads {unlisted.signal}, which its sensitivity list lacks, so it may "
            "simulate otherwise than it synthesises; add the signal to the list"
        )
        return replace(undecided, reason=reason)
    result = replace(
        undecided,
        outputs=_counts(pair.miters[0], still_open),
        assumptions=[*_limits(pair.seen), *_schedule(pair, trial)],
        methods=methods,
    )
    if reasons:
        return replace(result, reason=reasons[0])
    if not settings.no_stalls and (failure := pair.failure_with_stalls(trial)):
        reason = (
            f"the design is right at full speed, but fails with stalls, gaps or a second reset: {failure}. "
            f"Run sim to see more, or give {option('--no-stalls')} if it need not take those"
        )
        return replace(result, reason=reason)
    return replace(result, verdict=ProofVerdict.PROVED)


def _first_unknown(trial: Pack, is_known: Array) -> str:
    """Return a sentence with the first input that gives an x or no result, if there is one."""
    if is_known.all():
        return ""
    vector = int(is_known.argmin())
    inputs = (
        f"{name} = {' '.join(map(str, np.ravel(values[vector])[:16]))}" for name, values in trial.inputs().items()
    )
    return f". The first result that is x or missing is that of vector {vector}: {', '.join(inputs)}"


def _decided(miter: Miter, model: NetlistModel, settings: ProofSettings) -> Outcome:
    """A few random vectors go first, as most differences show at once."""
    if (example := miter.first_difference(random_samples(miter)[:256])) is not None:
        return Outcome(list(range(len(miter.outputs))), example)
    return prove_equal(miter, partial(aimed_samples, miter, model), settings.effort, settings.progress)


def _require_same_ports(model: NetlistModel, other: NetlistModel) -> None:
    for kind, own, others in (("input", model.inputs, other.inputs), ("output", model.outputs, other.outputs)):
        if own.keys() != others.keys():
            raise HwmodelError(
                f"the {kind}s of {model.name} are {', '.join(own)}, and those of {other.name} are {', '.join(others)}; "
                "give the two the same ports"
            )
        for name, port in own.items():
            if (port.format, port.shape) != (others[name].format, others[name].shape):
                raise HwmodelError(
                    f"{name} is {port.format} {port.spelt_shape} in {model.name}, and {others[name].format} "
                    f"{others[name].spelt_shape} in {other.name}; give the two the same ports"
                )


def _counts(miter: Miter, still_open: Collection[int]) -> dict[str, tuple[int, int]]:
    elements = Counter(output.port for output in miter.outputs)
    unproved = Counter(miter.outputs[place].port for place in still_open)
    return {name: (count - unproved[name], count) for name, count in elements.items()}


def _limits(seen: View) -> list[str]:
    ranges = ", ".join(f"{name} from {port.range[0]} to {port.range[1]}" for name, port in seen.inputs.items())
    return [f"Inputs: {ranges}, as raw integers."]


def _schedule(pair: RtlOfModel, trial: Pack) -> list[str]:
    plan, followed = pair.plan, pair.read.followed
    start = "after a reset" if plan.has(Role.RESET) else "from the start"
    lines = [
        f"Schedule: any number of vectors {start}, back to back, with no stall. Stalls and gaps are for sim to check.",
        f"Its control repeats after {counted(len(followed.results), 'vector')}. "
        f"The circuit that Yosys read agrees with {pair.simulator.title} on {counted(trial.count, 'vector')}.",
        "Scope: that circuit. The proof does not see an x or a failed range check that synthesis removes.",
    ]
    if directives := mismatches.directives(pair.design.sources):
        more = f", and {len(directives) - _MOST_DIRECTIVES} more" if len(directives) > _MOST_DIRECTIVES else ""
        lines.append(f"A simulator may differ, since it ignores {', '.join(directives[:_MOST_DIRECTIVES])}{more}.")
    settings = [*(bus.name for bus in plan.inputs.buses if bus.is_static), *(load.bus.name for load in plan.loads)]
    if settings:
        lines.append(f"Set once, before the first vector: {', '.join(settings)}.")
    if plan.ties:
        lines.append(f"Tied: {', '.join(f'{tie.bits.text} = {tie.value}' for tie in plan.ties)}.")
    return lines


def _where_stuck(miter: Miter, outcome: Outcome) -> str:
    output, names = miter.outputs[outcome.open[0]], named_wires(miter.second)
    cure = f"a higher {option('--effort')} or a narrower {option('--range')} may decide it"
    if outcome.stuck in names:
        signal = names[outcome.stuck]
        place = Place(signal.name, signal.site)
        return f"{place} seems to have a partner in the model, but that is not proved; {cure}"
    return (
        f"no input was found for which {output.port}{output.subscript} differs, and no proof that there is none; {cure}"
    )


def _unconfirmed(pair: RtlOfModel, miter: Miter) -> str:
    leftovers = [miter.second.signals[name].site for name in miter.ports if name not in pair.seen.inputs]
    if not leftovers:
        return (
            f"the design as synthesised differs from the model, but its simulation in {pair.simulator.title} does not"
        )
    holder = next((f", as in {site}" for site in leftovers if site), "")
    return (
        f"a result depends on an unknown value, or on what another vector left in the design{holder}; "
        "no simulation showed it wrong"
    )


def _counterexample(miter: Miter, vector: Array, model: NetlistModel) -> Counterexample:
    expected, got = (values[0] for values in miter.results(vector[None]))
    place = int(np.argmax(expected != got))
    output, culprit = miter.outputs[place], first_without_partner(miter, vector, random_samples(miter))
    inputs = miter.space.shaped(vector[None])

    def place_of(signal: Named) -> Place:
        is_leftover = signal.name in miter.ports and signal.name not in model.inputs
        return Place(_LEFT_FROM_BEFORE if is_leftover else signal.name, signal.site)

    return Counterexample(
        {name: inputs[name][0] for name in model.inputs},
        output.port + output.subscript,
        int(expected[place]),
        int(got[place]),
        place_of(culprit.signal),
        culprit.like.name if culprit.like else "",
        earlier_without_partner=[place_of(signal) for signal in culprit.earlier if "@" not in signal.name],
    )


def _confirmed(pair: RtlOfModel, example: Counterexample, output: Path | None) -> Counterexample | None:
    """Simulate the input in every place that the control has, and then among other vectors."""
    count, others = len(pair.read.followed.results) + 1, pair.trial_inputs()
    inputs = {name: np.repeat(np.asarray(values)[None], count, axis=0) for name, values in example.inputs.items()}
    mixed = {
        name: np.stack([others[name], np.resize(values, others[name].shape)], axis=1).reshape(-1, *values.shape[1:])
        for name, values in inputs.items()
    }
    for vectors in (inputs, mixed):
        pack = pair.pack_of(vectors, _PURPOSE)
        if seen := _seen_in(pair, pack, *pair.simulate(pack)[:2], output, needs_neighbours=vectors is mixed):
            return replace(
                seen,
                first_without_partner=example.first_without_partner,
                like=example.like,
                earlier_without_partner=example.earlier_without_partner,
            )
    return None


def _seen_in(
    pair: RtlOfModel,
    pack: Pack,
    simulated: Mapping[str, Array],
    is_known: Array,
    output: Path | None,
    needs_neighbours: bool = True,
) -> Counterexample | None:
    """Return the first vector of a simulated pack with a wrong number, and write the pack as far as that.

    With `needs_neighbours`, the vectors around it may be part of the cause, so those that follow are written too.
    """
    expected = {name: pack.columns[name].values.reshape(pack.count, -1) for name in simulated}
    is_wrong = np.any([(simulated[name] != expected[name]).any(axis=1) for name in simulated], axis=0) & is_known
    if not is_wrong.any():
        return None
    vector, inputs = int(is_wrong.argmax()), pack.inputs()
    name = next(name for name in simulated if (simulated[name][vector] != expected[name][vector]).any())
    place = int(np.argmax(simulated[name][vector] != expected[name][vector]))
    if output:
        following = len(pair.read.followed.results) if needs_neighbours else 0
        length = min(vector + 1 + max(pair.plan.inputs.timing.flush, following), pack.count)
        pair.write(pair.pack_of({port: values[:length] for port, values in inputs.items()}, _PURPOSE), output)
    return Counterexample(
        {port: values[vector] for port, values in inputs.items()},
        name + subscript(tuple(map(int, np.unravel_index(place, pair.outputs[name].shape)))),
        int(expected[name][vector, place]),
        int(simulated[name][vector, place]),
        pack=output,
        simulator=pair.simulator.title,
        needs_neighbours=needs_neighbours,
    )
