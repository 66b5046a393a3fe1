"""What a search may ask of a design. Each requirement measures a design as the share of its limit that it uses."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from hwmodel.analysis import accuracy, ieee1180
from hwmodel.analysis.error import bound_errors
from hwmodel.fixed import Array
from hwmodel.model import Model

# Designs at the very limit fail on other data. Means vary more from seed to seed than squares do.
_IEEE_MARGINS = ieee1180.Figures(1, 0.9, 0.96, 0.8, 0.75)
_OTHER_SEEDS = 3
_RMS_MARGIN, _PEAK_MARGIN = 0.97, 0.9


class Requirement(NamedTuple):
    """`used` guides the search, margin included, and may stop early past 1. `confirmed` judges on unseen data."""

    title: str
    used: Callable[[Model], float]
    confirmed: Callable[[Model], bool]
    method: str


def ieee(base: Model, seed: int) -> Requirement:
    """IEEE 1180."""
    blocks = ieee1180.stimulus(base, seed)

    def used(model: Model) -> float:
        worst = 0.0
        for run in range(len(ieee1180.RUNS)):
            results = model._pipe({"coefficients": blocks[ieee1180.part(run)]}, "fast")["samples"]
            figures = ieee1180.figures(results, run, seed)
            shares = [a / (b * c) for a, b, c in zip(figures, ieee1180.LIMITS, _IEEE_MARGINS, strict=True)]
            if (worst := max(worst, *shares[1:], shares[0] * (shares[0] > 1))) > 1:
                return worst
        return worst if not model._pipe({"coefficients": blocks[-1:]})["samples"].any() else math.inf

    def confirmed(model: Model) -> bool:
        seeds = {1, *range(seed + 1, seed + 1 + _OTHER_SEEDS)}
        return all(ieee1180.measure(model, other).passed for other in seeds)

    return Requirement("IEEE 1180", used, confirmed, f"confirmed on {_OTHER_SEEDS} seeds that the search did not see")


def proved_peak(base: Model, limit: float) -> Requirement | None:
    """A bound on every output's error, for any input; None if the datapath is not linear enough to prove one."""

    def used(model: Model) -> float:
        bounds = bound_errors(model._netlist)
        return _share(max(float(bounds.of(name).max()) for name in model.outputs), limit)

    if any(math.isinf(bound_errors(base._netlist).of(name).max()) for name in base.outputs):
        return None
    return Requirement(f"a peak error of {limit:g}", used, lambda model: used(model) <= 1, "proved for every input")


def measured(
    base: Model, kind: str, limit: float, full_scale: int, data: tuple[Mapping[str, Array], ...]
) -> Requirement:
    """A `peak` error, an `SQNR` or a `PSNR` of every output. The search sees the first of the two sets of inputs."""
    seen, unseen = (list(accuracy.chunks(base, inputs)) for inputs in data)

    def share(errors: accuracy.Errors) -> float:
        if kind == "peak":
            return _share(errors.peak, limit)
        return 10 ** ((limit - errors.sqnr) / 20) if kind == "SQNR" else errors.rms / full_scale * 10 ** (limit / 20)

    def worst(model: Model, chunks: list[accuracy.Chunk]) -> float:
        return max(map(share, accuracy.measure(model, chunks).values()))

    return Requirement(
        f"a peak error of {limit:g}" if kind == "peak" else f"{kind} {limit:g} dB",
        lambda model: worst(model, seen) / (_PEAK_MARGIN if kind == "peak" else _RMS_MARGIN),
        lambda model: worst(model, unseen) <= 1,
        "measured, and confirmed on vectors that the search did not see",
    )


def _share(value: float, limit: float) -> float:
    return value / limit if limit else math.inf if value else 0
