"""What a search may ask of a design. Each requirement measures a design as the share of its limit that it uses."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from hwmodel.analysis.error import ieee1180, measurement
from hwmodel.analysis.error.best_bounds import bounds_without_overflow
from hwmodel.analysis.error.reconstruction import SourcePicture
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel

# Designs at the very limit fail on other data. Means vary more from seed to seed than squares do.
_IEEE_MARGINS = ieee1180.Figures(1, 0.9, 0.96, 0.8, 0.75)
_OTHER_SEEDS = 3
_RMS_MARGIN = 0.97
_PEAK_MARGIN = 0.9
_LOSS_MARGIN = 0.9
_LARGEST_POWER = 300  # Of ten, in float64.


class Requirement(NamedTuple):
    """One thing that a search asks of a design.

    Attributes:
        title: The requirement, in a few words.
        used: Gives the share of the limit that a design uses, margin included. It may stop early once past 1.
        confirmed: Says whether a design passes on data that the search did not see.
        method: How a result is known to meet it, in words.
        data: What it is judged on, in words.
        shortfall: For a failed search, says how far the given model is from it.
    """

    title: str
    used: Callable[[NetlistModel], float]
    confirmed: Callable[[NetlistModel], bool]
    method: str
    data: str
    shortfall: Callable[[NetlistModel], str] | None = None


class Sample(NamedTuple):
    """Inputs to search on and others to confirm on, from one image or generated. `full_scale` is a PSNR's peak."""

    seen: Mapping[str, Array]
    unseen: Mapping[str, Array]
    full_scale: int = 0


def ieee(base: NetlistModel, seed: int) -> Requirement:
    """Return the requirement to pass IEEE 1180."""
    blocks = ieee1180.stimulus(base, seed)

    def used(model: NetlistModel) -> float:
        worst = 0.0
        for run in range(len(ieee1180.RUNS)):
            results = ieee1180.samples_of(model, blocks[ieee1180.part(run)], "fast")
            figures = ieee1180.figures(results, run, seed)
            peak, *others = (
                figure / (limit * margin)
                for figure, limit, margin in zip(figures, ieee1180.LIMITS, _IEEE_MARGINS, strict=True)
            )
            worst = max(worst, *others)
            if peak > 1:  # Most designs that pass have a peak error right at the limit, so it is no guide until then.
                worst = max(worst, peak)
            if worst > 1:
                return worst
        return worst if not ieee1180.samples_of(model, blocks[-1:], "fast").any() else math.inf

    def confirmed(model: NetlistModel) -> bool:
        seeds = {1, *range(seed + 1, seed + 1 + _OTHER_SEEDS)}
        return all(ieee1180.measure(model, other).passed for other in seeds)

    return Requirement(
        "IEEE 1180",
        used,
        confirmed,
        f"confirmed on {_OTHER_SEEDS} seeds that the search did not see",
        "the random blocks of IEEE 1180",
    )


def proved_peak(base: NetlistModel, limit: float) -> Requirement | None:
    """Return the requirement of a proved limit on every output's error, or None if no bound can be proved."""

    def bound(model: NetlistModel) -> float:
        bounds = bounds_without_overflow(model)  # A search keeps only a design that cannot overflow.
        return max(float(bounds.of(name).max()) for name in model.outputs)

    def used(model: NetlistModel) -> float:
        return _share(bound(model), limit)

    def shortfall(model: NetlistModel) -> str:
        return f"The error must be proved. The given design's bound is {bound(model):.4g}; its true peak may be less."

    if math.isinf(bound(base)):
        return None
    return Requirement(
        f"a peak error of {limit:g}",
        used,
        lambda model: used(model) <= 1,
        "proved for every input",
        "every legal input",
        shortfall,
    )


def measured(base: NetlistModel, kind: str, limit: float, samples: Sequence[Sample], data: str) -> Requirement:
    """Return the requirement of a measured limit on every output, on each sample.

    `kind` is "peak", "SQNR" or "PSNR", and `data` names the samples.
    """
    seen = [(sample.full_scale, list(measurement.chunks(base, sample.seen))) for sample in samples]
    unseen = [(sample.full_scale, list(measurement.chunks(base, sample.unseen))) for sample in samples]

    def share(errors: measurement.Errors, full_scale: int) -> float:
        if kind == "peak":
            return _share(errors.peak, limit)
        if kind == "SQNR":
            return 10 ** min((limit - errors.sqnr) / 20, _LARGEST_POWER)
        return errors.rms / full_scale * 10 ** (limit / 20)

    def worst(model: NetlistModel, parts: list[tuple[int, list[measurement.Chunk]]]) -> float:
        return max(
            share(errors, full_scale)
            for full_scale, chunks in parts
            for errors in measurement.measure(model, chunks).values()
        )

    method = "measured on each image" if len(samples) > 1 else "measured"
    return Requirement(
        f"a peak error of {limit:g}" if kind == "peak" else f"{kind} {limit:g} dB",
        lambda model: worst(model, seen) / (_PEAK_MARGIN if kind == "peak" else _RMS_MARGIN),
        lambda model: worst(model, seen + unseen) <= 1,
        f"{method}, and confirmed on vectors that the search did not see",
        data,
    )


def psnr_loss(
    base: NetlistModel, limit: float, samples: Sequence[Sample], pictures: Mapping[str, SourcePicture], data: str
) -> Requirement:
    """Return the requirement to lose at most `limit` dB of the twin's PSNR against the source, on each image.

    A design is searched on the part of each of the `samples` that is seen, and confirmed on the whole `pictures`.
    """
    seen = [SourcePicture(base, sample.seen, sample.full_scale) for sample in samples]

    def used(model: NetlistModel) -> float:
        worst = 0.0
        for picture in seen:
            worst = max(worst, _share(max(picture.fidelity(model).loss, 0), limit * _LOSS_MARGIN))
            if worst > 1:
                break
        return worst

    def shortfall(model: NetlistModel) -> str:
        loss, name = max((picture.fidelity(model).loss, name) for name, picture in pictures.items())
        return f"The given design loses {loss:.3f} dB on {name}."

    return Requirement(
        f"a PSNR loss of {limit:g} dB",
        used,
        lambda model: all(picture.fidelity(model).loss <= limit for picture in pictures.values()),
        "measured on a part of each image, and confirmed on the whole of it",
        data,
        shortfall,
    )


def _share(value: float, limit: float) -> float:
    if limit:
        return value / limit
    return math.inf if value else 0
