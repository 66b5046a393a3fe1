"""The files beside a pack's vectors: its README, its testbenches, and its constants as integers."""

from typing import NamedTuple

from hwmodel.fixed import Format
from hwmodel.model import Model
from hwmodel.packs.manifest import README, TESTBENCH, VHDL_TESTBENCH
from hwmodel.packs.pack import Pack
from hwmodel.rtl.bench import render_bench
from hwmodel.rtl.names import TEMPLATES, module_name, plain_names

_MOST_ENTRIES = 4096


class Table(NamedTuple):
    """A constant's raw integers, row-major."""

    name: str
    format: Format
    raws: list[int]


def documents(pack: Pack, model: Model) -> dict[str, str]:
    """Each file's name and text."""
    return {name: render_bench(name, pack) for name in (README, TESTBENCH, VHDL_TESTBENCH)} | constants(
        model, pack.count
    )


def constants(model: Model, count: int | None = None) -> dict[str, str]:
    """Widths, counts and tables, as a SystemVerilog package, a VHDL package and a C header."""
    named = {name: s for name, s in (model._record.signals if model._record else {}).items() if s.kind == "constant"}
    plain = plain_names([*model.inputs, *model.outputs, *model.taps, *named])
    numbers = {} if count is None else {"vector_count": count}
    shapes = {name: (p.format, p.size) for name, p in model.signals.items()} | {
        n: (s.format, len(s.wires.ids)) for n, s in named.items()
    }
    for name, (format, size) in shapes.items():
        numbers |= {
            f"{plain[name]}_width": format.width,
            f"{plain[name]}_frac": format.frac,
            f"{plain[name]}_size": size,
        }
    tables = [
        Table(plain[name], signal.format, model._netlist.graph.bounds(signal.wires).low.tolist())
        for name, signal in named.items()
        if len(signal.wires.ids) <= _MOST_ENTRIES
    ]
    (package,) = plain_names([module_name(model.name)]).values()
    context = {"model": model, "package": package, "numbers": numbers, "tables": tables}
    return {
        f"constants.{end}": TEMPLATES.get_template(f"constants.{end}.j2").render(context) for end in ("sv", "vhd", "h")
    }
