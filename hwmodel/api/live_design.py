"""The plan of a design that is being simulated, from its design file and from the simulator's own view of its pins."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from hwmodel.api.arguments import PathLike
from hwmodel.api.designs import Design, short_options, signals_of
from hwmodel.dut.connections import pin_names, written_connections
from hwmodel.dut.interface import Interface
from hwmodel.dut.plan import Plan
from hwmodel.dut.ports import DesignPort, Module, Range
from hwmodel.dut.roles import Role
from hwmodel.errors import HwmodelError
from hwmodel.model import Model

_DEFAULT_CONTROLS = ("clk", "in_valid", "in_ready", "in_last", "out_valid", "out_ready", "out_last")


def live_plan(
    bits_of: Callable[[str], Range | None], model: Model, design: PathLike | None, pins: Mapping[str, str]
) -> Plan:
    """Return the plan, without its taps.

    Args:
        bits_of: Gives the range of a signal in the simulation, or None if it has no such vector or bit.
        model: The design's model.
        design: Its design file, if any. Its sources need not be there.
        pins: The design's name for each default pin that it names differently.
    """
    default_pins = [*_DEFAULT_CONTROLS, *(f"in_{x}" for x in model.inputs), *(f"out_{y}" for y in model.outputs)]
    if design is None:  # Nothing then tells the level of a reset, so it is not watched.
        pins = {ours: theirs for ours, theirs in pins.items() if ours in default_pins} | {"rst_n": "none"}
    described = Design.given(design, short_options(pins=pins), needs_files=False)
    described = replace(described, interface=_without_taps(described.interface, model)).read(model.name)
    module = described.module
    if module is None:
        ranges = {name: bits_of(name) for name in [*default_pins, "rst_n", *_named_pins(described.interface)]}
        ports = tuple(DesignPort(name, "inout", (bits,)) for name, bits in ranges.items() if bits)
        module = Module("the simulated design", ports, {}, {})
    plan = described.plan(model.name, signals_of(model), module)
    _require_drivable(plan, model, bits_of)
    if design is None:
        return replace(plan, inputs=replace(plan.inputs, timing=replace(plan.inputs.timing, idle="hold")))
    return plan


def _without_taps(interface: Interface, model: Model) -> Interface:
    if interface.file is None:
        return interface
    taps = model.taps.keys() - model.inputs.keys() - model.outputs.keys()
    kept = {}
    for pin, value in interface.tables.table("pins").content.items():
        signal = value.get("signal") if isinstance(value, dict) else value
        if str(signal).partition("[")[0].strip() not in taps:
            kept[pin] = value
    return replace(interface, file=interface.file | {"pins": kept})


def _named_pins(interface: Interface) -> Iterator[str]:
    yield from (pin.name for connection in written_connections(interface) for pin in connection.pins)
    loads = interface.tables.table("load")
    texts = [loads.table(name).text(key) for name in loads.content for key in ("data", "address", "enable")]
    for text in filter(None, [*texts, *interface.pins.values()]):
        yield from (pin.name for pin in pin_names(text.removeprefix("!")))


def _require_drivable(plan: Plan, model: Model, bits_of: Callable[[str], Range | None]) -> None:
    if not plan.has(Role.CLOCK) or any(port.arrays for port in plan.ports):
        raise HwmodelError("cocotb is for a design with a clock and no array among its ports; use hwmodel sim")
    require_every_input(plan, model)
    for role in (Role.CLOCK, Role.RESET):
        for control in plan.controls.get(role, []):
            if plan.pins[control.bits.pin].width > 1:
                raise HwmodelError(f"{control.bits.text}: under cocotb, @{role} needs a whole pin; use hwmodel sim")
    for port in plan.ports:
        bits = bits_of(port.name)
        if bits is None:
            raise HwmodelError(f"the simulation has no pin {port.name}; check that its top is {plan.top}")
        if port.kind != "integer" and bits.length != port.width:
            raise HwmodelError(
                f"{port.name} has {bits.length} bits in the simulation, and {port.width} by the design file; "
                "give both the same parameters"
            )


def require_every_input(plan: Plan, model: Model) -> None:
    """Refuse a plan that skips an input, for a bench that runs the model on what the design gets."""
    if skipped := [name for name in plan.skipped if model.is_input(name)]:
        raise HwmodelError(f"the input {skipped[0]} is skipped, so the model has no value for it; connect it to a pin")
