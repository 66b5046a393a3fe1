"""`hwmodel vectors`."""

from pathlib import Path

import click

from hwmodel.cli import options
from hwmodel.cli.output import progress, report, table
from hwmodel.errors import counted
from hwmodel.model import Model
from hwmodel.packs.copies import ENCODINGS
from hwmodel.packs.interface import Interface


@click.command("vectors", epilog="Example: hwmodel vectors st.encode --image photo.png -o pack")
@options.with_model
@click.option("-o", "--output", required=True, type=options.PATH, metavar="PACK", help="The folder to write.")
@click.option("--image", "images", multiple=True, type=options.PATH, metavar="FILE", help="Add an image's blocks.")
@options.image_depth
@click.option(
    "--max-blocks", type=click.IntRange(1), default=4096, show_default=True, help="The cap on each image's blocks."
)
@click.option("--all-blocks", is_flag=True, help="Keep every block, repeats included, in order.")
@click.option("--corners", type=click.IntRange(0), help="The cap on each kind of corner case. [default: all]")
@click.option("--count", type=click.IntRange(0), default=64, show_default=True, help="Random vectors.")
@click.option("--seed", type=int, default=1, show_default=True, help="For the random vectors.")
@click.option("--aim/--no-aim", default=True, help="Add vectors that catch the mutants, and score the pack.")
@click.option("--exhaustive", is_flag=True, help="Every input instead of chosen ones, for up to 20 input bits.")
@options.taps
@click.option(
    "--layout",
    "layouts",
    multiple=True,
    metavar="[PORT=]LAYOUT",
    help="Elements a word, their end and order: 8:high:zigzag.",
)
@click.option(
    "--format",
    "copies",
    multiple=True,
    type=click.Choice(["hex", *ENCODINGS]),
    help="Add a copy of each file in this form.",
)
@click.option("--bare", is_flag=True, help="Only the vectors and the manifest, as for a regression baseline.")
@options.with_design
@options.as_json
def command(
    model: Model,
    output: Path,
    images: tuple[Path, ...],
    image_depth: int | None,
    max_blocks: int,
    all_blocks: bool,
    corners: int | None,
    count: int,
    seed: int,
    aim: bool,
    exhaustive: bool,
    taps: tuple[str, ...],
    layouts: tuple[str, ...],
    copies: tuple[str, ...],
    design: dict[str, object],
    bare: bool,
    as_json: bool,
) -> None:
    """Write a pack of golden vectors, with a testbench.

    It holds corner cases, vectors aimed at the slips that RTL might have,
    the images' distinct blocks, and seeded random vectors.
    """
    from hwmodel.packs.pack import summary
    from hwmodel.rtl.bench import top_of
    from hwmodel.workflows.vectors import Request, write_vectors

    cap = None if all_blocks else max_blocks
    request = Request(
        images,
        image_depth,
        cap,
        corners,
        count,
        seed,
        taps,
        aim,
        exhaustive,
        options.by_port(layouts),
        [name for name in copies if name != "hex"],
        Interface().amended(design),
        bare,
    )
    pack, notes = write_vectors(model, output, request, progress("rounds"))
    document = {
        "pack": str(output),
        "model": pack.model,
        "count": pack.count,
        "purposes": [purpose.document() for purpose in pack.purposes],
        "score": pack.score,
        "notes": notes,
    }
    lines = [
        f"{output}: {counted(pack.count, 'vector')} for {pack.model}",
        *table([(f"{purpose.vectors:>7,}", purpose.purpose) for purpose in pack.purposes]),
        *([f"It {summary(pack.score)}."] if pack.score else []),
        f"Next: hwmodel sim {output} --rtl FILE... --top {top_of(pack)}",
    ]
    report(as_json, document, lines, notes)
