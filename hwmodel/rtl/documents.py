"""The files beside a pack's vectors: its README, its testbenches, and its constants as integers."""

from typing import NamedTuple

from hwmodel.fixed import Format
from hwmodel.model import Model, NetlistModel, require_netlist
from hwmodel.netlist.record import Named
from hwmodel.packs.manifest import README, TESTBENCH, VHDL_TESTBENCH
from hwmodel.packs.pack import Pack
from hwmodel.rtl.bench import plan_of, render_bench
from hwmodel.rtl.names import TEMPLATES, plain_model_name, plain_names

_MOST_ENTRIES = 4096


class Table(NamedTuple):
    """A constant's raw integers, row-major."""

    name: str
    format: Format
    raws: list[int]


def documents(pack: Pack, model: Model) -> dict[str, str]:
    """Return the text of each of a pack's documents, by file name."""
    plan = plan_of(pack)
    benches = {name: render_bench(name, pack, plan) for name in (README, TESTBENCH, VHDL_TESTBENCH)}
    return benches | constants(model, pack.count)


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
    """Return the widths, sizes and tables as a SystemVerilog package, a VHDL package and a C header.

    The result is by file name. `count` is the number of vectors, if the files are for a pack.
    """
    named = constant_signals(model)
    plain = constant_names(model)
    numbers = {} if count is None else {"vector_count": count}
    for name, port in model.signals.items():
        numbers |= _signal_numbers(plain[name], port.format, port.size)
    for name, signal in named.items():
        numbers |= _signal_numbers(plain[name], signal.format, len(signal.wires.ids))
    tables = [
        Table(
            plain[name],
            signal.format,
            require_netlist(model, may_have_registers=True).netlist.graph.bounds(signal.wires).low.tolist(),
        )
        for name, signal in named.items()
        if len(signal.wires.ids) <= _MOST_ENTRIES
    ]
    context = {"model": model, "package": plain_model_name(model.name), "numbers": numbers, "tables": tables}
    files = ("constants.sv", "constants.vhd", "constants.h")
    return {file: TEMPLATES.get_template(f"{file}.j2").render(context) for file in files}
