"""The places on a design's pins where a port of the model could be, by their widths and their names."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from hwmodel.dut.connections import pin_names
from hwmodel.dut.ports import DesignPort
from hwmodel.model import Port
from hwmodel.rtl.connecting.control_names import is_named

_DATA = r"data|dat(_|$)|(^|_)(d|q|di|do|din|dout|in|out|x|y|result)(_|$)|pix|sample|coef"
_NOT_DATA = r"(^|_)t?(id|dest|user)(_|$)|mode|cfg|config|idx|index|addr|cnt|count|keep|strb|empty|sel|err|channel"
_VECTORS_IN_A_BEAT = (2, 3, 4, 8)
_MOST_PLACINGS = 12
_WIDEST_SLICED_PIN = 256
_MOST_SHARING_A_PIN = 4


@dataclass(frozen=True)
class Field:
    """Lanes that may carry a port.

    Attributes:
        port: The model's port.
        pins: The pins, each of which has the same lanes.
        count: The lanes on each pin.
        lane: The bits in a lane.
        low: The bit of each pin at which its lanes start, or None if it carries nothing else.
        cost: Is higher for a less likely guess.
    """

    port: Port
    pins: tuple[DesignPort, ...]
    count: int
    lane: int
    low: int | None = None
    cost: float = 0

    @property
    def elements(self) -> int:
        """The elements in a beat."""
        return self.count * len(self.pins)

    @property
    def beats(self) -> int:
        """The beats in a transaction."""
        return max(self.port.size // self.elements, 1)

    @property
    def vectors(self) -> int:
        """The vectors in a transaction."""
        return max(self.elements // self.port.size, 1)

    @property
    def key(self) -> str:
        """Its key under `[pins]`."""
        if self.low is None:
            return _joined([pin.name for pin in self.pins])
        left, right = (self.pins[0].bits or ())[0]
        step = 1 if left >= right else -1
        return (
            f"{self.pins[0].name}[{right + step * (self.low + self.count * self.lane - 1)}:{right + step * self.low}]"
        )

    def value(self, **options: object) -> object:
        """Return its value under `[pins]`, with those of these keys of a lane that are set."""
        options = {key: value for key, value in options.items() if value}
        leaves_bits = self.low is None and self.count * self.lane < self.pins[0].width
        if leaves_bits or (self.lane < self.port.format.width and self.pins[0].direction == "out"):
            options["lane"] = self.lane
        return {"signal": self.port.name, **options} if options else self.port.name

    def overlaps(self, other: "Field") -> bool:
        """Return whether the two share a bit."""
        if not set(self.pins) & set(other.pins):
            return False
        if self.low is None or other.low is None:
            return True
        return self.low < other.low + other.count * other.lane and other.low < self.low + self.count * self.lane


def _joined(names: Sequence[str]) -> str:
    """Return the names with commas, or with braces if they count through their numbers."""
    for digits in (r"(\d+)", r"(\d)"):
        first, last = re.split(digits, names[0]), re.split(digits, names[-1])
        if len(names) > 2 and first[::2] == last[::2] and max(map(len, first[1::2] + last[1::2]), default=9) < 5:
            pattern = "".join(a if a == b else f"{{{a}..{b}}}" for a, b in zip(first, last, strict=True))
            if [pin.name for pin in pin_names(pattern)] == list(names):
                return pattern
    return ",".join(names)


def _groups(pins: Sequence[DesignPort], port: Port) -> Iterator[tuple[tuple[DesignPort, ...], float]]:
    """Yield each pin alone, and the sets of pins that may share a port; each with a cost."""
    numbered = defaultdict(list)
    for pin in pins:
        yield (pin,), 0
        numbered[re.sub(r"\d+", "#", pin.name), pin.width].append(pin)
    for group in numbered.values():
        if len(group) > 1:
            yield tuple(sorted(group, key=lambda pin: [int(number) for number in re.findall(r"\d+", pin.name)])), -1
    for _, run in itertools.groupby(pins, lambda pin: pin.width):
        alike = list(run)
        for start in range(len(alike) - port.size + 1 if port.size > 1 else 0):
            if alike[start : start + port.size] not in numbered.values():
                yield tuple(alike[start : start + port.size]), -0.6


def _name_cost(pin: DesignPort, port: Port) -> float:
    name = re.escape(port.name.lower())
    if is_named(pin, rf"(^|_){name}(_|\d|$)"):
        return -2
    if len(port.name) > 2 and is_named(pin, re.escape(port.name[:4].lower())):
        return -1
    if len(port.name) <= 2 and is_named(pin, rf"^{name}[a-z]$"):
        return -1
    if is_named(pin, _NOT_DATA):
        return 2
    return -0.5 if is_named(pin, _DATA) else 0


def _in_bytes(bits: int) -> int:
    return -(-bits // 8) * 8


def _lane_cost(lane: int, width: int) -> float:
    if lane == width:
        return 0
    if lane < width:
        return 1.5 + 8 * (width - lane) / width
    return 0.3 if lane == _in_bytes(width) else 0.5 + (lane - width) / width / 2


def fields_for(port: Port, pins: Sequence[DesignPort]) -> list[Field]:
    """Return the ways to put a port on whole pins, the likeliest first."""
    width, row = port.format.width, port.shape[-1] if port.shape else 1
    costs = {count: 0.5 for count in range(1, port.size + 1) if port.size % count == 0 and not port.variable}
    costs |= {port.size: 0} if port.variable else dict.fromkeys((1, row, port.size), 0)
    costs |= {} if port.variable else {vectors * port.size: 0.6 for vectors in _VECTORS_IN_A_BEAT}
    fields = []
    for group, group_cost in _groups(pins, port):
        bits = group[0].width or port.size * width  # An unconstrained VHDL port takes any width.
        for elements, beat_cost in costs.items():
            count, left_over = divmod(elements, len(group))
            if left_over or bits // count < max(width // 2, 1):
                continue
            cost = group_cost + beat_cost + _name_cost(group[0], port)
            if bits % count == 0:
                fields.append(Field(port, group, count, bits // count, cost=cost + _lane_cost(bits // count, width)))
            for lane in sorted({width, _in_bytes(width)}):
                if count > 1 and bits / 2 <= count * lane < bits:
                    fields.append(Field(port, group, count, lane, cost=cost + 1.2 - count * lane / bits))
    return sorted(fields, key=lambda field: field.cost)


def _can_be_sliced(pin: DesignPort) -> bool:
    return not pin.arrays and pin.bits is not None and len(pin.bits) == 1 and pin.kind != "integer"


def slices_for(port: Port, pins: Sequence[DesignPort]) -> Iterator[Field]:
    """Yield each slice of a wider pin that could hold all of a port, or one element."""
    width = port.format.width
    for pin in (pin for pin in pins if _can_be_sliced(pin) and pin.width <= _WIDEST_SLICED_PIN):
        for count in sorted({port.size, 1}):
            for lane in sorted({width, _in_bytes(width) if count > 1 else width}):
                for low in range(pin.width - count * lane + 1 if pin.width > count * lane else 0):
                    yield Field(port, (pin,), count, lane, low, cost=3)


def _side_by_side(ports: Sequence[Port], pin: DesignPort) -> Iterator[list[Field]]:
    """Yield the ways for several ports to share one pin: tightly or in whole bytes, and from either end."""
    if not _can_be_sliced(pin) or len(ports) < 2:
        return
    orders = itertools.permutations(ports) if len(ports) < _MOST_SHARING_A_PIN else [tuple(ports), tuple(ports[::-1])]
    for order, in_bytes, is_whole in itertools.product(orders, (False, True), (True, False)):
        fields, low = [], 0
        for port in order:
            lane = _in_bytes(port.format.width) if in_bytes else port.format.width
            fields.append(Field(port, (pin,), port.size if is_whole else 1, lane, low))
            low += fields[-1].count * lane
        if pin.width / 2 < low <= pin.width:
            cost = (0.5 + 2 * (1 - low / pin.width)) / len(ports) + max(_name_cost(pin, ports[0]), -0.5)
            yield [replace(field, cost=cost) for field in fields]


def fit_together(fields: Sequence[Field]) -> bool:
    """Return whether the ports of one side can be in these places at once."""
    if any(one.overlaps(other) for one, other in itertools.combinations(fields, 2)):
        return False
    return len({field.beats for field in fields} - {1}) <= 1 and len({field.vectors for field in fields}) <= 1


def placings(ports: Mapping[str, Port], pins: Sequence[DesignPort]) -> list[list[Field]]:
    """Return the likeliest ways to place all the ports of one side. There is none if the pins are too few."""

    def cost(fields: Sequence[Field]) -> float:
        return sum(field.cost for field in fields)

    found: list[list[Field]] = [[]]
    for port in ports.values():
        longer = [[*fields, field] for field in fields_for(port, pins) for fields in found]
        found = sorted(filter(fit_together, longer), key=cost)[: _MOST_PLACINGS**2]
    for pin in pins:
        found += [fields for fields in _side_by_side(list(ports.values()), pin) if fields not in found]
    return sorted(filter(fit_together, found), key=cost)[:_MOST_PLACINGS]
