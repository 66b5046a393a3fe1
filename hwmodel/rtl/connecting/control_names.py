"""Guessing the roles of a design's control pins from their names."""

import re
from collections.abc import Iterable, Sequence

from hwmodel.dut.ports import DesignPort, Module
from hwmodel.rtl.connecting.draft import ADAPTED, PINS, TOP, Draft

_ENABLE = r"(^|_)(en|ena|enb|enable|ce|cen|cke)(_|$)|cl(oc)?k_?en"
_CLOCK = r"cl(oc)?k(?!_?en)|(^|_)ck(_|$)"
_RESET = r"(?<!fi)(?<!bu)rst|reset"
_CLEAR = r"clr|clear|(^|_)res(_?n)?(_|$)"
_ACTIVE_LOW = r"(_n|_b|_l|_ni|_bar|(rst|reset|clr)[nb])(_|$)|(^|_)n_?(rst|reset|clr)"
_VALID = r"valid|vld"
_STROBE = r"(?<!t)strb|strobe|stb|push|(^|_)([io]?dv|de|nd|val|v)(_|$)"
_START = r"start(?!of)|(^|_)(go|req|run|load)(_|$)"
_WRITE = r"wr_?en|wr_?req|write|wen(_|$)|(^|_)(wr|we)(_|$)|we$"
_READY = r"ready|rdy"
_ACCEPT = r"accept|(^|_)(ack|gnt|grant|rfd|idle|credit)(_|$)|rd_?en|rd_?req|(^|_)(rd|pop)(_|$)"
_NOT_READY = r"stall|wait|busy|full|hold|backpressure"
_DONE = r"done|finish|complete|en(_|$)|enable"
_FLAGS = {
    "first": r"startofpacket|first|tuser|(^|_)(sop|sof|sob)(_|$)",
    "last": r"endofpacket|last|(^|_)(eop|eof|eob)(_|$)",
    "row_first": r"(^|_)sol(_|$)",
    "row_last": r"(^|_)eol(_|$)",
}
_INDEX = r"idx|index|(^|_)(pos|cnt|count|addr|address)(_|$)"
_ADDRESS = r"addr|adr"
_BYTE_ENABLES = r"tkeep|tstrb|byteenable"
_AVALON = r"^(as[io]|sink|snk|avs?t?|st)_"
_VIDEO_FRAME = [4, 8]


def is_named(port: DesignPort, pattern: str) -> bool:
    """Return whether a pattern is found in a pin's name, written in lower case with `_` between its words."""
    return re.search(pattern, re.sub(r"(?<=[a-z])(?=[A-Z])", "_", port.name).lower()) is not None


def _named(ports: Iterable[DesignPort], *patterns: str) -> list[DesignPort]:
    """Return the pins of one bit that match the first pattern that any of them matches."""
    single_bits = [port for port in ports if port.width == 1]
    for pattern in patterns:
        if found := [port for port in single_bits if is_named(port, pattern)]:
            return found
    return []


def _role(port: DesignPort, role: str, *, is_inverted: bool = False, doubt: str = "", cost: float = 0) -> Draft:
    is_inverted ^= is_named(port, _ACTIVE_LOW)
    return Draft.of(PINS, port.name, f"!{role}" if is_inverted else role, doubt, cost)


def _all(drafts: Iterable[Draft]) -> Draft:
    joined = Draft()
    for draft in drafts:
        joined |= draft
    return joined


def clocks(module: Module) -> Draft:
    """Return the lines for the clock, and for the byte enables, which are all high."""
    inputs = Draft().unused(module, "in")
    found = _named(inputs, _CLOCK)
    doubt = "all the clocks are driven as one" if len(found) > 1 else ""
    if not found and (reset_pins := _named(inputs, _RESET)):
        found = [port for port in inputs if port.width == 1 and port not in reset_pins][:1]
        doubt = "no pin is named like a clock"
    lines = [Draft.of(PINS, port.name, "@clock", doubt) for port in found]
    lines += [Draft.of(PINS, port.name, (1 << port.width) - 1) for port in inputs if is_named(port, _BYTE_ENABLES)]
    return _all(lines)


def resets(module: Module, draft: Draft) -> list[Draft]:
    """Return the guesses for the reset: at the level that its name suggests, and at the other."""
    found = _named(draft.unused(module, "in"), _RESET, _CLEAR)
    if not found or not draft.pin_for("@clock"):
        return [Draft()]
    cost = 3 if is_named(found[0], _ACTIVE_LOW) else 0.9
    other_level = _all(_role(port, "@reset", is_inverted=True) for port in found) | Draft(cost=cost)
    return [_all(_role(port, "@reset") for port in found), other_level]


def write_port(module: Module, draft: Draft) -> tuple[DesignPort, DesignPort] | None:
    """Return the address and the enable of a write port, if the design seems to have one."""
    inputs = draft.unused(module, "in")
    addresses = [port for port in inputs if is_named(port, _ADDRESS)]
    enables = _named(inputs, _WRITE)
    return (addresses[0], enables[0]) if addresses and enables else None


def handshakes(module: Module, draft: Draft) -> list[Draft]:
    """Return the guesses for `@in.valid`, `@enable`, `@in.ready` and `@out.ready`."""
    if not draft.pin_for("@clock"):
        return [Draft()]
    draft_with_ready = draft | (out_ready := _out_ready(module, draft))
    return [
        out_ready | valid | ready
        for valid in _in_valids(draft_with_ready.unused(module, "in"))
        for ready in _in_readies(draft.unused(module, "out"))
    ]


def _out_ready(module: Module, draft: Draft) -> Draft:
    inputs = draft.unused(module, "in")
    if found := _named(inputs, _READY, _ACCEPT):
        return _role(found[0], "@out.ready")
    return _all(_role(port, "@out.ready", is_inverted=True) for port in _named(inputs, _NOT_READY)[:1])


def _in_readies(outputs: Sequence[DesignPort]) -> list[Draft]:
    """A pin called ready may announce a result instead, which a simulation then shows."""
    lines = [_role(port, "@in.ready") for port in _named(outputs, _READY, _ACCEPT)]
    lines += [_role(port, "@in.ready", is_inverted=True, cost=0.1) for port in _named(outputs, _NOT_READY)]
    return [*lines, Draft(cost=1.2 if lines else 0)]


def _in_valids(inputs: Sequence[DesignPort]) -> list[Draft]:
    """A pin called enable may be a valid, a clock enable, or a valid that must stay high after the data."""
    valids = _named(inputs, _VALID, _STROBE, _WRITE, _START)
    enables = [port for port in _named(inputs, _ENABLE) if port not in valids]
    clock_enables = _all(_role(port, "@enable") for port in enables)
    if valids:
        doubt = f"{valids[1].name} is named like a valid too" if len(valids) > 1 else ""
        guesses = [_role(port, "@in.valid", doubt=doubt) | clock_enables for port in valids]
        if not is_named(valids[0], _VALID):
            first = _role(valids[0], "@in.first", cost=0.8) | clock_enables
            guesses += [first, first | Draft.of("in", "lead", 1, ADAPTED, cost=0.05), clock_enables | Draft(cost=2.5)]
        return guesses
    if enables:
        valid = _role(enables[0], "@in.valid") | _all(_role(port, "@enable") for port in enables[1:])
        return [valid, clock_enables | Draft(cost=0.5), valid | Draft.of("in", "tail", 1, cost=0.7)]
    others = [port for port in inputs if port.width == 1 and not is_named(port, "|".join(_FLAGS.values()))]
    return [Draft(), *(_role(port, "@in.valid", doubt="its name does not say so", cost=1.5) for port in others)]


def flags(module: Module, draft: Draft, side: str, beats: int) -> Draft:
    """Return the lines for a side's flags. In AXI4-Stream video, `tuser` starts a frame, and `tlast` ends a row."""
    pins = draft.unused(module, side)
    found = {flag: named[0] for flag, pattern in _FLAGS.items() if (named := _named(pins, pattern))}
    if "first" in found and is_named(found["first"], "tuser"):
        if "last" in found and beats == 1 and (side == "in" or draft.value(TOP, "frame")):
            found["row_last"] = found.pop("last")
        else:
            del found["first"]
    lines = _all(_role(port, f"@{side}.{flag}") for flag, port in found.items() if not draft.pin_for(f"@{side}.{flag}"))
    if found and beats == 1 and side == "in":
        lines |= Draft.of(TOP, "frame", _VIDEO_FRAME, "the rows and columns between the flags are made up")
    return lines


def index_pins(ports: Iterable[DesignPort]) -> list[DesignPort]:
    """Return the pins that may number the beats."""
    return [port for port in ports if is_named(port, _INDEX)]


def out_valids(outputs: Iterable[DesignPort]) -> list[Draft]:
    """Return a guess for each pin of one bit that it is `@out.valid`, the likeliest first."""
    guesses = []
    for port in outputs:
        if port.width == 1:
            patterns = (_VALID, _STROBE, _DONE, _WRITE, _READY, "empty", "")
            cost = next(place for place, pattern in enumerate(patterns) if is_named(port, pattern))
            doubt = "" if patterns[cost] else "its name does not say so"
            is_inverted = is_named(port, "empty|busy")
            guesses.append(_role(port, "@out.valid", is_inverted=is_inverted, doubt=doubt, cost=cost))
    return sorted(guesses, key=lambda guess: guess.cost)


def surely_is(port_name: str, role: str) -> bool:
    """Return whether a name leaves no doubt that the pin is a "valid" or a "ready", or is of "axi" or "avalon"."""
    pattern = {"valid": rf"{_VALID}|(^|_)(de|[io]?dv)(_|$)", "ready": _READY, "axi": "tvalid", "avalon": _AVALON}[role]
    return re.search(pattern, port_name.lower()) is not None
