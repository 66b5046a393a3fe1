"""Finding what a design needs of its bench, beyond a plain handshake. Each such line is marked as unsure."""

from collections.abc import Callable, Iterator
from functools import reduce
from operator import or_

from hwmodel.errors import HwmodelError
from hwmodel.rtl.connecting.control_names import surely_is
from hwmodel.rtl.connecting.draft import PINS, TOP, Draft
from hwmodel.rtl.connecting.probing import Finding
from hwmodel.rtl.connecting.trials import Trials
from hwmodel.rtl.connecting.wirings import always_ready

_DOUBT = "the design fails without it, which may be a bug"


def with_concessions(finding: Finding, trials: Trials) -> tuple[Draft, str]:
    """Return the draft with the fewest concessions under which the bench passes; and its failure if none will do.

    The bench expects the design's own results, so only their timing is judged.
    """
    draft = finding.draft
    failure = trials.failure(draft, finding.pack)
    if not failure:
        return draft, ""

    def passes(*concessions: Draft) -> bool:
        try:
            return not trials.failure(reduce(or_, concessions, draft), finding.pack)
        except HwmodelError:  # These do not go together.
            return False

    needed = list(_concessions(finding))
    if not needed or not passes(*needed):
        return draft, failure
    for concession in list(needed):
        others = [other for other in needed if other is not concession]
        if others and passes(*others):
            needed = others
    draft = reduce(or_, needed, draft)
    if isinstance(gap := draft.value("in", "gap"), int):
        least = _least(gap, lambda cycles: passes(Draft.of("in", "gap", cycles)))
        draft |= Draft.of("in", "gap", least, _DOUBT)
    return draft, ""


def _least(enough: int, is_enough: Callable[[int], bool]) -> int:
    too_few = 0
    while enough - too_few > 1:
        middle = (enough + too_few) // 2
        if is_enough(middle):
            enough = middle
        else:
            too_few = middle
    return enough


def _concessions(finding: Finding) -> Iterator[Draft]:
    """Yield all that the bench could spare the design, with first what would leave the most untested.

    A design whose names promise a whole handshake is spared nothing, since a failure is then a bug.
    """
    draft = finding.draft
    in_valid, in_ready, out_ready = (draft.pin_for(role) for role in ("@in.valid", "@in.ready", "@out.ready"))
    if surely_is(in_valid, "avalon"):
        sides = [side for side, ready in (("in", in_ready), ("out", out_ready)) if ready]
        yield from (Draft.of(side, "ready_latency", 1, _DOUBT) for side in sides)
    is_handshake = surely_is(in_valid, "valid") and surely_is(in_ready, "ready") and surely_is(out_ready, "ready")
    if is_handshake or surely_is(in_valid, "axi") or not draft.pin_for("@clock"):
        return
    if in_valid or draft.pin_for("@in.first"):
        longest_result = max(column.port.size for column in finding.pack.facing("out").values())
        yield Draft.of("in", "gap", finding.latency + longest_result + 1, _DOUBT)
    if in_valid and finding.beats == 1 and draft.value(TOP, "latency") is None:
        yield Draft.of("in", "hold", True, _DOUBT)
    if out_ready and not surely_is(out_ready, "ready"):
        yield Draft.of(
            PINS, out_ready, always_ready(draft).value(PINS, out_ready), "the design fails if it is @out.ready"
        )
    if in_ready and finding.beats > 1:
        yield Draft.of("in", "burst", True, _DOUBT)
    if in_valid and finding.beats > 1:
        yield Draft.of("in", "gapless", True, _DOUBT)
    if in_ready:
        yield Draft.of("in", "wait", True, _DOUBT)
    yield Draft.of("in", "idle", "hold", _DOUBT)
