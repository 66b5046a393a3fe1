"""A design's pins in a waveform: finding their scope, and reading them cycle by cycle."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from hwmodel.checking.cycles import Cycles
from hwmodel.checking.monitor import watched_pins
from hwmodel.checking.waveform import Waveform
from hwmodel.dut.plan import Plan
from hwmodel.dut.ports import DesignPort, Module, Range
from hwmodel.dut.roles import Role
from hwmodel.errors import HwmodelError, unknown
from hwmodel.spelling import option

_MOST_SCOPES_LISTED = 8


def full_name(scope: str, name: str) -> str:
    """Return the name of a signal in a scope, which may be ""."""
    name = name.removeprefix(".")
    return f"{scope}.{name}" if scope else name


def find_scope(waves: Waveform, pins: Sequence[str], inner_signals: Sequence[str]) -> str:
    """Return the one scope that has all the pins. If such scopes lie in one another, it is the outermost.

    A bench often names its wires as the design does, and so do the design's inner modules.
    """
    wanted = {pin.lower() for pin in pins}
    lacking = {scope: wanted - {name.lower() for name in waves.signals(scope)} for scope in waves.scopes()}
    scopes = [scope for scope, pins in lacking.items() if not pins]
    if not scopes:
        nearest = min(lacking, key=lambda scope: len(lacking[scope]))
        raise HwmodelError(
            f"{waves.path}: no scope has all the design's pins; the nearest, {nearest!r}, lacks "
            f"{', '.join(sorted(lacking[nearest]))}. Dump the design's ports, and check their names. "
            "Some simulators dump an array or a wide signal only when told to"
        )
    with_taps = [scope for scope in scopes if all(_width(waves, full_name(scope, path)) for path in inner_signals)]
    scopes = with_taps or scopes
    outer = [scope for scope in scopes if not any(scope.startswith(f"{other}.") for other in scopes)]
    if len(outer) > 1:
        raise HwmodelError(
            f"{waves.path}: {len(outer)} scopes have the design's pins; choose one of "
            f"{', '.join(outer[:_MOST_SCOPES_LISTED])} with {option('--scope')}"
        )
    # A design's own scope is the better one: a bench's wire of the same name may be something else.
    inner = [scope for scope in scopes if scope.rpartition(".")[0] == outer[0] and scope != outer[0]]
    if len(inner) > 1:
        raise HwmodelError(
            f"{waves.path}: {', '.join([*outer, *inner][:_MOST_SCOPES_LISTED])} all have the design's pins; "
            f"choose one with {option('--scope')}"
        )
    return (inner or outer)[0]


def _width(waves: Waveform, name: str) -> int:
    """Return a signal's width, or 0 if the waveform lacks it."""
    scope, _, last = name.rpartition(".")
    if scope.lower() not in map(str.lower, waves.scopes()):
        return 0
    signals = waves.signals(scope)
    return signals.get(last) or {other.lower(): width for other, width in signals.items()}.get(last.lower(), 0)


def module_in(waves: Waveform, scope: str, inner_signals: Iterable[str]) -> Module:
    """Return a scope as a module. A waveform does not tell inputs from outputs, so its ports may be either."""

    def port(name: str, width: int) -> DesignPort:
        return DesignPort(name, "inout", (Range(width - 1, 0),))

    ports = tuple(port(name, width) for name, width in waves.signals(scope).items())
    signals = {path: port(path, width) for path in inner_signals if (width := _width(waves, full_name(scope, path)))}
    return Module(f"{waves.path}: the scope {scope!r}", ports, {}, signals, is_vhdl=True)


def read_cycles(waves: Waveform, plan: Plan, names: Mapping[str, str]) -> Iterator[Cycles]:
    """Yield the cycles of the pins that a monitor needs. `names` has the waveform's full name for each pin."""
    pins = watched_pins(plan)
    for pin in pins:
        _require_signal(waves, plan.pins[pin], names[pin], is_exact=pin not in plan.guessed_widths)
    clock, is_falling = "", False
    if plan.has(Role.CLOCK):
        is_falling = plan.control(Role.CLOCK).is_inverted
        clock = names[plan.control(Role.CLOCK).bits.pin]
    first = 0
    for samples in waves.sample(clock, [names[pin] for pin in pins], is_falling=is_falling):
        values = {pin: samples.values[names[pin]] for pin in pins}
        unknown_bits = {pin: samples.unknown[names[pin]] for pin in pins}
        numbers = np.arange(first, first + len(samples.times))
        first += len(numbers)
        yield Cycles(numbers, samples.times, values, unknown_bits, lambda time: f"at {waves.time_text(time)}")


def _require_signal(waves: Waveform, port: DesignPort, name: str, is_exact: bool) -> None:
    width = _width(waves, name)
    if not width:
        scope, _, last = name.rpartition(".")
        raise HwmodelError(
            f"{waves.path}: in {scope!r}: {unknown('signal', last, waves.signals(scope))}. "
            "Some simulators dump an array or a wide signal only when told to"
        )
    if width < port.width or (is_exact and port.kind != "integer" and width != port.width):
        raise HwmodelError(
            f"{waves.path}: {name} has {width} bits, and the design's {port.name} has {port.width}; "
            "give the parameters with which it was simulated"
        )


def with_head(stream: Iterator[Cycles], count: int) -> tuple[Cycles | None, Iterator[Cycles]]:
    """Return the first `count` cycles of a stream, or None if it is empty; and the whole stream."""
    head = None
    while (head is None or len(head) < count) and (more := next(stream, None)):
        head = more.after(head)
    if head is None:
        return None, stream
    return head[:count], itertools.chain([head], stream)
