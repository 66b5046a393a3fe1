"""The options `tolerance` and `against`, as the checks take them."""

import contextlib
import math
from collections.abc import Mapping
from fractions import Fraction

from hwmodel.api.arguments import by_port, require_choice
from hwmodel.api.pack_models import Sources, rebuild
from hwmodel.checking.replay import require_current
from hwmodel.checking.tolerance import REFERENCES, Tolerance
from hwmodel.errors import HwmodelError, located
from hwmodel.model import Model
from hwmodel.packs.reader import PackReader
from hwmodel.spelling import option

Limits = Mapping[str, object] | float | str | None
"""The greatest error in LSBs: one for all ports, or one for each by name."""


def tolerance_for_model(tolerance: Limits, against: str | None, model: Model) -> Tolerance | None:
    """Return the tolerance that the options ask for, or None for a bit-exact check."""
    limits = _limits(tolerance, against)
    if not limits:
        return None
    found = Tolerance(limits, model if against == "twin" else None)
    found.require_known([*model.outputs, *model.taps])
    return found


def tolerance_for_pack(tolerance: Limits, against: str | None, pack: PackReader, sources: Sources) -> Tolerance | None:
    """Return the same for a pack. For the twin, its model must be built in or among the `sources`."""
    limits = _limits(tolerance, against)
    if not limits:
        return None
    twin = None
    if against == "twin":
        with located(f"{option('--against', 'twin')} needs the model of {pack.folder}"):
            twin = rebuild(pack.outline, sources)
            require_current(next(pack.parts()), twin)
    found = Tolerance(limits, twin)
    found.require_known([*pack.outline.facing("out"), *pack.outline.facing("tap")])
    return found


def _limits(tolerance: Limits, against: str | None) -> dict[str, float]:
    require_choice("--against", against, REFERENCES)
    texts = by_port(tolerance if tolerance is None or isinstance(tolerance, Mapping) else str(tolerance))
    if against == "twin" and not texts:
        raise HwmodelError(
            f"the twin's values are real numbers, so say how near is enough, as in {option('--tolerance', 1)}"
        )
    return {name: _limit(text) for name, text in texts.items()}


def _limit(text: str) -> float:
    limit = math.nan
    with contextlib.suppress(ValueError, ArithmeticError):
        limit = float(Fraction(text) if "/" in text else text)
    if not 0 <= limit < math.inf:
        raise HwmodelError(f"{option('--tolerance')} is a number of LSBs, 0 or more, such as 1 or 0.5, not {text!r}")
    return limit
