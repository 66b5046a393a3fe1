"""Finding the bits that a name such as `tdata[15:8]` stands for, among the design's ports."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from hwmodel.dut.plan import Bits, Tie
from hwmodel.dut.ports import MOST_PIN_BITS, DesignPort, Direction, Kind, Module, Range
from hwmodel.errors import HwmodelError, counted, unknown

_NAME = r"[A-Za-z_][\w$]*"
_PIN = re.compile(
    rf"(?P<name>\.?(?:{_NAME}(?:\[\d+\]|\(\d+\))*\.)*{_NAME})"
    r"(?P<selects>(?:\[-?\d{1,9}(?:[:,]-?\d{1,9})?\])*)(?::(?P<kind>signed|unsigned))?",
    re.ASCII,
)
_VHDL_SELECT = re.compile(r"\(\s*(-?\d+)(?:\s+(?:downto|to)\s+(-?\d+))?\s*\)(?!\.)", re.IGNORECASE)

Use = Literal["in", "out", "tap"]
"""What a bench does with a pin: it drives an input, reads an output, or watches any signal."""


class WidthError(HwmodelError):
    """A pin has another width than what it is to carry."""


class PinName(NamedTuple):
    """The left side of a line under `[pins]`.

    Attributes:
        name: A port's name, or a path into the design. That of a signal in the top module starts with a dot.
        selects: The indices and ranges after it. An index is a range of one.
        kind: The VHDL type that follows a colon, for when the source is not at hand.
        text: All of it, as written.
    """

    name: str
    selects: tuple[Range, ...]
    kind: Kind
    text: str

    @classmethod
    def parse(cls, text: str) -> "PinName":
        """Parse a name such as `data`, `data[15:8]`, `data(15 downto 8)` or `u_rows.result`."""
        bracketed = _VHDL_SELECT.sub(lambda match: f"[{match[1]}:{match[2] or match[1]}]", text)
        match = _PIN.fullmatch(re.sub(r"\s*([][:,])\s*", r"\1", bracketed.strip()))
        if not match:
            raise HwmodelError(f'{text!r} is not a pin; write a port\'s name, a slice as in "data[15:8]", or a path')
        selects = []
        for select in re.findall(r"[-\d:]+", match["selects"]):
            left, _, right = select.partition(":")
            selects.append(Range(int(left), int(right or left)))
        kinds: dict[str | None, Kind] = {"signed": "signed", "unsigned": "unsigned", None: "logic"}
        return cls(match["name"], tuple(selects), kinds[match["kind"]], text.strip().removesuffix(f":{match['kind']}"))

    @property
    def is_path(self) -> bool:
        """Whether it names a signal inside the design."""
        return "." in self.name


class PinTable:
    """The pins that a plan uses so far. Without a `module`, or where it does not tell, widths follow from their use.

    `where` is what messages call the place in which the ports were found.
    """

    def __init__(self, module: Module | None, where: str, ignore_case: bool) -> None:
        self.module = module
        self.pins: dict[str, DesignPort] = {}
        self.inferred: set[str] = set()
        self.guessed: set[str] = set()
        self._where = where
        self._ignore_case = ignore_case
        self._driven: list[Bits] = []
        self._spare: list[Bits] = []
        self._declared = {port.name: port for port in module.ports} | module.signals if module else {}

    def declared(self, name: str) -> DesignPort | None:
        """Return the port or inner signal of a name, or None if the design is not known to have it."""
        if name in self._declared:
            return replace(self._declared[name], name=name)
        if self._ignore_case:
            for other, port in self._declared.items():
                if other.lower() == name.lower():
                    return replace(port, name=other)
        return None

    def known_width(self, pin: PinName) -> int:
        """Return how many bits a name stands for, or 0 if that is left to their use."""
        port = self.find(pin)
        if port is not None and port.width:
            return _selected(port, pin).width
        return pin.selects[-1].length if pin.selects else 0

    def find(self, pin: PinName) -> DesignPort | None:
        """Return the declaration of a pin, or None if there is no source for it. Refuse one that the design lacks."""
        port = self.declared(pin.name)
        if port is None and self.module is not None and not pin.is_path:
            raise HwmodelError(f"{self._where}: {unknown('pin', pin.name, self._declared)}")
        return port

    def take(self, pin: PinName, direction: Use, width: int, *, is_sure: bool = True) -> Bits:
        """Return the bits of a name, which the bench drives if `direction` is "in", and otherwise reads.

        If their width is not known, it is `width`; and 0 is a plain bit. `is_sure` says that no other would be right.
        """
        if pin.is_path and direction != "tap":
            raise HwmodelError(f"only a tap can lie inside the design; name a port in place of {pin.text}")
        port = self.find(pin)
        if port is not None and direction != "tap" and port.direction not in (direction, "inout"):
            wanted = "drive" if direction == "in" else "read"
            raise HwmodelError(f"{pin.text} is an {port.direction}put of the design, and the bench must {wanted} it")
        if port is not None and port.width:
            self.pins[port.name] = port
            bits = _selected(port, pin)
        else:
            bits = self._inferred_bits(pin, port, "in" if direction == "in" else "out", width, is_sure)
        if direction == "in":
            for other in self._driven:
                if other.pin == bits.pin and other.low <= bits.high and bits.low <= other.high:
                    raise HwmodelError(f"{bits.text} is already driven, as {other.text}; give an input one meaning")
            self._driven.append(bits)
        return bits

    def _inferred_bits(
        self, pin: PinName, port: DesignPort | None, direction: Direction, width: int, is_sure: bool
    ) -> Bits:
        if len(pin.selects) > 1 or (port is not None and port.arrays):
            raise HwmodelError(f"the layout of {pin.name} is not known; give the design's sources, or a plain slice")
        port = port or DesignPort(pin.name, direction, kind=pin.kind)
        low = 0
        if pin.selects:
            low, width = min(pin.selects[0]), pin.selects[0].length
        if low < 0 or low + width > MOST_PIN_BITS:
            raise HwmodelError(f"{pin.text}: bits count from 0 to at most {MOST_PIN_BITS - 1:,}")
        self.inferred.add(port.name)
        if pin.selects or not is_sure:
            self.guessed.add(port.name)
        if width or port.bits is None:
            so_far = self.pins[port.name].width if port.name in self.pins else 1
            port = replace(port, bits=(Range(max(low + width, so_far) - 1, 0),))
        self.pins[port.name] = port
        return Bits(port.name, low, max(width, 1), pin.text)

    def release(self, taken: Sequence[Bits]) -> None:
        """Let these bits be driven once more, as by a second table on one write port."""
        self._driven = [bits for bits in self._driven if bits not in taken]

    def narrowed(self, bits: Bits, width: int) -> Bits:
        """Return the low `width` of some bits that were taken. The rest are spare, and held at 0 in an input."""
        narrow = bits._replace(width=width)
        if bits in self._driven:
            self._driven[self._driven.index(bits)] = narrow
            self._spare.append(bits)
        return narrow

    def is_mentioned(self, bits: Bits) -> bool:
        """Return whether undriven bits are the spare ones of a pin that the user connected."""
        return any(spare.pin == bits.pin and spare.low <= bits.low and bits.high <= spare.high for spare in self._spare)

    def undriven_ties(self) -> list[Tie]:
        """Tie to 0 each run of input bits that nothing drives, and return those ties."""
        for port in self.module.ports if self.module else ():
            if port.direction == "in" and port.name not in self.pins and not port.has_default:
                self.take(PinName(port.name, (), port.kind, port.name), "in", 1, is_sure=False)
                self._driven.pop()
        ties = []
        for port in self.pins.values():
            driven = sorted(bits for bits in self._driven if bits.pin == port.name)
            if port.direction != "in" and not driven:
                continue
            low = 0
            for bits in [*driven, Bits(port.name, port.width, 0, "")]:
                if bits.low > low:
                    text = f"{port.name}[{bits.low - 1}:{low}]" if driven else port.name
                    ties.append(Tie(Bits(port.name, low, bits.low - low, text), 0))
                low = bits.low + bits.width
        return ties


def _selected(port: DesignPort, pin: PinName) -> Bits:
    """Return the bits of a declared port that some indices, and at most one last range, select."""
    dimensions = [*port.arrays, *(port.bits or (Range(0, 0),))]
    if len(pin.selects) > len(dimensions) or any(select.length > 1 for select in pin.selects[:-1]):
        raise HwmodelError(f"{pin.text}: {port.name} has {counted(len(dimensions), 'dimension')}; drop an index")
    low, width = 0, port.width
    for number, (select, dimension) in enumerate(zip(pin.selects, dimensions, strict=False)):
        if not all(index in dimension.indices for index in select):
            declared = f"[{dimension.left}:{dimension.right}]"
            raise HwmodelError(f"{pin.text} lies outside {port.name}, which is declared {declared}")
        stride = math.prod(inner.length for inner in dimensions[number + 1 :])
        lowest_index = min(dimension) if number < len(port.arrays) else dimension.right
        low += stride * min(abs(index - lowest_index) for index in select)
        width = stride * select.length
    return Bits(port.name, low, width, pin.text)
