"""Running a search, and putting what it found into words."""

import numpy as np

from hwmodel.checking.fitting.changes import LAYOUT_KINDS, Candidate, Change, Kind
from hwmodel.checking.fitting.evidence import Evidence
from hwmodel.checking.fitting.models import Models, constant_of
from hwmodel.checking.fitting.result import Alternative, Fit, FittedChange, Remainder
from hwmodel.checking.fitting.search import QUICK, THOROUGH, Search
from hwmodel.errors import counted
from hwmodel.fixed.raw import magnitude, subscript
from hwmodel.model import NetlistModel
from hwmodel.model.parameters import spelt


def closest_model(evidence: Evidence, *, is_thorough: bool) -> Fit:
    """Return the model that is closest to the evidence, with the fewest changes that were found to give it."""
    search = Search(evidence, THOROUGH if is_thorough else QUICK)
    best = search.closest()
    swaps: list[tuple[Change, Candidate]] = []
    has_tried_all = True
    if search.exact is not None:
        swaps = list(search.alternatives(best))
        if search.exact != best:  # One of them is simpler.
            best = search.exact
            swaps = list(search.alternatives(best))
        has_tried_all = not search.effort.is_used_up
    models = search.models
    model = _model_of(models, best)
    changes = []
    for change in best.changes:
        rivals = [rival for replaced, rival in swaps if replaced == change]
        alternatives = _alternatives(models, best, rivals)
        changes.append(FittedChange(_in_words(models, best, change), change.knob.kind in LAYOUT_KINDS, alternatives))
    return Fit(
        model,
        changes,
        _remainder(models, best),
        parameters=best.values(Kind.PARAMETER),
        overrides={key: value for key, value in model.overrides.items() if models.given.overrides.get(key) != value},
        candidate=best,
        is_thorough=is_thorough,
        has_tried_all_alternatives=has_tried_all,
    )


def _model_of(models: Models, candidate: Candidate) -> NetlistModel:
    model = models.model(candidate)
    assert model is not None, "the search has run it"
    return model


def _alternatives(models: Models, best: Candidate, rivals: list[Candidate]) -> list[Alternative]:
    """Return the rivals, less those that only spell the same netlist in another way."""
    seen = {(_model_of(models, best).digest, best.only(*LAYOUT_KINDS))}
    alternatives = []
    for rival in rivals:
        model = _model_of(models, rival)
        if (identity := (model.digest, rival.only(*LAYOUT_KINDS))) not in seen:
            seen.add(identity)
            (change,) = rival.without(*best.changes).changes
            alternatives.append(Alternative(_in_words(models, rival, change), rival, model))
    return alternatives


def _remainder(models: Models, candidate: Candidate) -> Remainder:
    evidence = models.evidence
    rows = np.arange(evidence.count)
    results = models.run(_model_of(models, candidate), evidence.inputs_at(candidate, rows))
    assert results is not None, "the search has run it"
    compared = differing = largest_error = absent = 0
    for name, target in evidence.targets(candidate, rows).items():
        errors = target.errors(results[name])
        compared += int(target.is_present.sum())
        differing += int(np.count_nonzero(errors)) + int((target.is_present & ~target.is_known).sum())
        largest_error = max(largest_error, magnitude(errors))
        absent += int((~target.is_present).sum())
    return Remainder(compared, differing, largest_error, absent)


def _in_words(models: Models, candidate: Candidate, change: Change) -> str:
    (kind, name, element), value = change
    if kind == Kind.DELAY:
        return _delay_in_words(models.given, name, value)
    if kind == Kind.INPUT_ORDER:
        return f"the design takes {name} {value.words}"
    if kind == Kind.OUTPUT_ORDER:
        return f"{name} comes {value.words}"
    if kind == Kind.PARAMETER:
        return f"the parameter {name} is {spelt(value)} instead of {spelt(models.given.parameters[name])}"
    before = _model_of(models, candidate.only(Kind.PARAMETER)).netlist
    after = _model_of(models, candidate).netlist
    if kind == Kind.ELEMENT:
        raw = int(constant_of(after, name)[element])
        return f"{name}{subscript(element)} is {raw} instead of {raw - value}"
    old, new = before.signals[name].format, after.signals[name].format
    if kind == Kind.FRACTION_BITS:
        return f"{name} has {counted(new.frac, 'fraction bit')} instead of {old.frac}"
    if name not in before.casts():
        return f"the constant {name} is rounded {value}"
    rule = before.casts()[name].rule
    if kind == Kind.ROUNDING:
        return f"{name} rounds {value} instead of {rule.round}"
    if value.integer_bits is None:
        return f"{name} overflows by {value.overflow} instead of {rule.overflow}"
    return f"{name} has {counted(new.width, 'bit')} ({new}), and overflows by {value.overflow}"


def _delay_in_words(model: NetlistModel, name: str, delay: int) -> str:
    side, more = ("late", "more") if delay > 0 else ("early", "less")
    if not name:
        return f"the results come {counted(abs(delay), 'vector')} {side}, as if the latency were {abs(delay)} {more}"
    vectors, words = divmod(abs(delay), model.signals[name].size)
    return f"{name} comes {counted(abs(delay), 'word') if words else counted(vectors, 'vector')} {side}"
