"""`hwmodel widths`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hwmodel.cli import options
from hwmodel.cli.output import progress, report, settings_of, table
from hwmodel.errors import HwmodelError, counted
from hwmodel.model import Model

if TYPE_CHECKING:
    from hwmodel.analysis.widths import Width
    from hwmodel.workflows.widths import Findings

_MOST_OVERFLOWS_SHOWN = 2
_MOST_VALUES_SHOWN = 64


@click.command("widths", epilog="Example: hwmodel widths jpeg.idct --step 255")
@options.with_model
@click.option("--range", "ranges", multiple=True, metavar="PORT=LOW..HIGH", help="Narrow an input, in raw integers.")
@click.option(
    "--step",
    type=click.FloatRange(0, 1 << 20),
    help="Take only what an encoder gives, with this quantiser step; 0 for none.",
)
@click.option("--dead-zone", is_flag=True, help="That quantiser is JPEG 2000's, not JPEG's.")
@click.option("--encoder", metavar="MODEL", help="That encoder. [default: the model's source, or jpeg.fdct]")
@click.option("-o", "--output", type=options.PATH, metavar="PACK", help="Write the witnesses as a pack.")
@click.option("--witness-image", type=options.PATH, metavar="FILE", help="Write them as the blocks of a picture.")
@options.html
@options.as_json
def command(
    model: Model,
    ranges: tuple[str, ...],
    step: float | None,
    dead_zone: bool,
    encoder: str | None,
    output: Path | None,
    witness_image: Path | None,
    html: Path | None,
    as_json: bool,
) -> None:
    """Prove each signal's range, and find the inputs that reach it.

    It exits with 1 if an input can overflow a cast that is not a deliberate clamp or wrap.
    """
    from hwmodel.analysis.views import Feed, encoder_of
    from hwmodel.catalog import resolve
    from hwmodel.workflows import widths as job

    narrowed, feed, notes = _ranges(ranges), None, []
    if step is not None or encoder or dead_zone:
        if (first := resolve(encoder, {}, ()) if encoder else encoder_of(model)) is None:
            raise HwmodelError(f"{model.name} names no encoder; give one with --encoder, or drop --step")
        feed = Feed(first, step or 0, dead_zone)
    found = job.find_widths(model, narrowed, feed, progress("signals"))
    # The other view of a decoder tells a real overflow from one that no file can cause.
    usual = job.usual_feed(model) if found.overflowing and not feed and not narrowed else None
    other = job.find_widths(model, None, usual, progress("signals")) if feed or usual else None
    if witness_image:
        notes += job.write_witness_image(other if usual and other else found, witness_image)
    if output:
        job.write_witnesses(found, output)

    source = feed or usual
    beside = "any input" if feed else "from an encoder"
    rows = [("signal", "format", "proved", "reached", "bits", "verdict", *[beside] * bool(other))]
    rows += [(*_row(w), *([_brief(other.widths[w.name])] if other else [])) for w in found.widths.values()]
    lines = list(_summary(found, other if usual else None))
    if source:
        quantiser = f"a step of {source.step:g}" if source.step else "no quantiser"
        lines.insert(
            0, f"{'The figures are' if feed else 'The last column is'} for {source.encoder.name} and {quantiser}."
        )
    if html:
        from hwmodel.report import page, plots

        section = page.Section("Signals", "Ranges are raw integers.", [plots.widths([*found.widths.values()])], rows)
        page.write_page(html, f"Widths of {model.name}", settings_of(model), lines, [section])
    document: dict[str, Any] = {"model": model.name, "passed": not found.overflowing, "signals": _entries(found)}
    if other and source:
        document |= {"step": source.step, "any_input" if feed else "from_encoder": _entries(other)}
    report(as_json, document, [*table(rows, ""), *lines], notes, passed=not found.overflowing)


def _ranges(items: tuple[str, ...]) -> dict[str, tuple[int, int]]:
    found = {}
    for name, text in options.pairs(items, "--range PORT=LOW..HIGH").items():
        if not (match := re.fullmatch(r"([+-]?\d{1,99})\s*\.\.\s*([+-]?\d{1,99})", text)):
            raise HwmodelError(f"expected --range {name}=LOW..HIGH, such as -100..100, not {text!r}")
        found[name] = int(match[1]), int(match[2])
    return found


def _bits(width: Width) -> str:
    return "..".join(map(str, dict.fromkeys(width.bits)))


def _row(w: Width) -> tuple[str, ...]:
    return w.name, str(w.format), "{}..{}".format(*w.proved), "{}..{}".format(*w.reached), _bits(w), w.verdict


def _brief(width: Width) -> str:
    return f"{_bits(width)}, {width.verdict}"


def _entries(found: Findings) -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = []
    for w in found.widths.values():
        entry = {"name": w.name, "format": str(w.format), "proved": w.proved, "reached": w.reached, "bits": w.bits}
        entries.append(entry | {"verdict": w.verdict})
        if w.overflow:
            inputs = found.driving(w.overflow) | found.inputs(w.overflow)
            entries[-1]["input"] = {name: raw.tolist()[0] for name, raw in inputs.items()}
    return entries


def _summary(found: Findings, encoded: Findings | None) -> Iterator[str]:
    real_names = [width.name for width in encoded.overflowing] if encoded else []
    for width in sorted(found.overflowing, key=lambda width: width.name not in real_names)[:_MOST_OVERFLOWS_SHOWN]:
        real = encoded if encoded and width.name in real_names else found
        if witness := real.widths[width.name].overflow:
            origin = ", and an encoder can make it so" * (real is encoded)
            yield f"{width.name} overflows{origin}: {width.format} cannot hold {witness.value}, for"
            for name, raw in (real.driving(witness) | real.inputs(witness)).items():
                values = raw.reshape(-1).tolist()
                more = " ... (-o PACK has all)" * (len(values) > _MOST_VALUES_SHOWN)
                yield f"  {name} = {' '.join(map(str, values[:_MOST_VALUES_SHOWN]))}{more}"
    widths = found.widths.values()
    decided, doubtful = (
        sum(w.bits[0] == w.bits[1] for w in widths),
        [w.name for w in widths if w.verdict == "undecided"],
    )
    tally = f"the width of {decided} of {counted(len(widths), 'signal')} is decided"
    if found.overflowing:
        yield f"FAIL: {counted(len(found.overflowing), 'cast')} can overflow; {tally}. Widen with --set."
    elif doubtful:
        yield f"UNDECIDED: no overflow was found, but none is ruled out in {', '.join(doubtful)}; {tally}"
    else:
        yield f"PASS: nothing can overflow; {tally}"
