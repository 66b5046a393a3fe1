"""The files beside a pack's vectors: its README, its testbenches, and its constants as integers."""

from typing import NamedTuple

from hwmodel.fixed import Format
from hwmodel.model import Model, NetlistModel, require_netlist
from hwmodel.netlist.record import Named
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


def constant_signals(model: Model) -> dict[str, Named]:
    """Return the model's named constants. A sequential coder has none."""
    if not isinstance(model, NetlistModel):
        return {}
    return {name: signal for name, signal in model.netlist.signals.items() if signal.kind == "constant"}


def constant_names(model: Model) -> dict[str, str]:
    """Return the identifier that `constants.*` use for each of the model's signals."""
    return plain_names([*model.inputs, *model.outputs, *model.taps, *constant_signals(model)])


def port_numbers(model: Model) -> dict[str, int]:
    """Return the `_width`, `_frac` and `_size` of each of the model's inputs and outputs."""
    plain = constant_names(model)
    numbers: dict[str, int] = {}
    for name, port in (model.inputs | model.outputs).items():
        numbers |= _signal_numbers(plain[name], port.format, port.size)
    return numbers


def _signal_numbers(plain_name: str, format: Format, size: int) -> dict[str, int]:
    return {f"{plain_name}_width": format.width, f"{plain_name}_frac": format.frac, f"{plain_name}_size": size}


def constants(model: Model, count: int | None = None) -> dict[str, str]:
    """Widths, counts and tables, as a SystemVerilog package, a VHDL package and a C header."""
    named, plain = constant_signals(model), constant_names(model)
    numbers = {} if count is None else {"vector_count": count}
    shapes = {name: (p.format, p.size) for name, p in model.signals.items()} | {
        n: (s.format, len(s.wires.ids)) for n, s in named.items()
    }
    for name, (format, size) in shapes.items():
        numbers |= _signal_numbers(plain[name], format, size)
    tables = [
        Table(plain[name], signal.format, require_netlist(model).netlist.graph.bounds(signal.wires).low.tolist())
        for name, signal in named.items()
        if len(signal.wires.ids) <= _MOST_ENTRIES
    ]
    (package,) = plain_names([module_name(model.name)]).values()
    context = {"model": model, "package": package, "numbers": numbers, "tables": tables}
    return {
        f"constants.{end}": TEMPLATES.get_template(f"constants.{end}.j2").render(context) for end in ("sv", "vhd", "h")
    }
