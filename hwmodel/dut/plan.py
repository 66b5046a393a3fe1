"""The plan: every pin, lane and timing rule of a design. Each bench and each reader of waveforms follows it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, NamedTuple

from hwmodel.dut.ports import DesignPort
from hwmodel.dut.roles import FLAGS, Role
from hwmodel.model import Port


class Rule(StrEnum):
    """A check that a design file can turn off. Its value is the key under `[rules]`."""

    VALID_BEFORE_READY = "valid_before_ready"
    VALID_HOLDS = "valid_holds"
    DATA_HOLDS = "data_holds"
    FLAGS = "flags"
    PADDING = "padding"
    RESET_WHEN_FULL = "reset_when_full"


class Bits(NamedTuple):
    """Some adjacent bits of a pin's flat word.

    Attributes:
        pin: The name of the design's port, or the path of a signal inside it.
        low: The place of the lowest bit, from 0.
        width: How many bits there are.
        text: How the user wrote them, for messages.
    """

    pin: str
    low: int
    width: int
    text: str

    @property
    def high(self) -> int:
        """The place of the highest bit."""
        return self.low + self.width - 1


class Control(NamedTuple):
    """The pin that has a role. If it `is_inverted`, it is low when the role is true."""

    bits: Bits
    is_inverted: bool = False


class Tie(NamedTuple):
    """Bits of an input that keep one unsigned value."""

    bits: Bits
    value: int


@dataclass(frozen=True)
class Lanes:
    """Adjacent elements of a beat, each in a lane of its own on one pin.

    A lane holds `(value + offset) << shift`, extended as `pad` says.

    Attributes:
        bits: Where the lanes are. They fill these bits evenly.
        first: The place in the beat of the first of these elements.
        count: How many elements there are.
        is_reversed: Whether the first element is in the high bits.
        low_bit: The lowest bit of each element that is carried. It is 0 unless elements are split over pins.
        width: How many bits of each element are carried.
        is_signed: Whether those bits are a signed number.
        offset: What is added to a value.
        shift: How many bits of a lane lie below the value.
        pad: What fills a lane above the value: its "sign", "zero", or "any" bits, which are not checked.
        extends_by_sign: Whether a lane that is narrower than the value holds a signed number.
    """

    bits: Bits
    first: int
    count: int
    is_reversed: bool
    low_bit: int
    width: int
    is_signed: bool
    offset: int = 0
    shift: int = 0
    pad: str = "sign"
    extends_by_sign: bool = False

    @property
    def lane_width(self) -> int:
        """The bits in one lane."""
        return self.bits.width // self.count

    @property
    def is_plain(self) -> bool:
        """Whether a lane holds just the value's bits."""
        return self.lane_width == self.width and not self.offset and not self.shift

    @property
    def has_padding(self) -> bool:
        """Whether a lane has further bits, whose values are fixed."""
        return self.pad != "any" and (self.lane_width > self.width or self.shift > 0)

    def lane_of(self, element: int) -> int:
        """Return the lowest bit in the pin of one of these elements, which count from 0."""
        lane = self.count - 1 - element if self.is_reversed else element
        return self.bits.low + lane * self.lane_width


@dataclass(frozen=True)
class Bus:
    """One port of the model on the design's pins.

    Attributes:
        port: The model's port.
        elements: The elements in one beat.
        streams: Whether it changes on every beat. If not, it holds its value for a whole vector.
        order: The raster number of each element of a vector, in the order in which they move.
        lanes: Where the elements of a beat are.
        is_static: Whether it may change only while the design is empty.
    """

    port: Port
    elements: int
    streams: bool
    order: tuple[int, ...]
    lanes: tuple[Lanes, ...]
    is_static: bool = False

    @property
    def name(self) -> str:
        """The port's name."""
        return self.port.name


@dataclass(frozen=True)
class Load:
    """An input that goes through a write port. Word number k of its `bus` is written to the address `base + k`."""

    bus: Bus
    enable: Control
    address: Bits | None
    base: int

    @property
    def words(self) -> int:
        """How many writes fill the table."""
        return self.bus.port.size // self.bus.elements


@dataclass(frozen=True)
class Tap:
    """A named signal of the model, seen at a debug port or inside the design.

    Its beats are there in the cycles in which all of `valid` are true, or `latency` cycles after the input's.
    With neither, the reader looks for a latency that fits.
    """

    bus: Bus
    valid: tuple[Control, ...]
    latency: int | None

    @property
    def beats(self) -> int:
        """The beats of one vector."""
        return max(self.bus.port.size // self.bus.elements, 1)

    @property
    def vectors(self) -> int:
        """The vectors that lie side by side in one beat."""
        return max(self.bus.elements // self.bus.port.size, 1)


@dataclass(frozen=True)
class Timing:
    """The keys under `[in]` or `[out]` that say when a beat may move. docs/design-file.md describes each."""

    gapless: bool = False
    gap: int = 0
    tail: int = 0
    hold: bool = False
    burst: bool = False
    wait: bool = False
    ready_latency: int = 0
    lead: int = 0
    outstanding: int = 0
    flush: int = 0
    idle: str = "x"


@dataclass(frozen=True)
class Side:
    """The inputs or the outputs.

    Attributes:
        name: "in" or "out".
        buses: The ports that are on pins.
        beats: The beats of one transaction. It is 1 if there is a `variable_port`, whose lengths give the number.
        vectors: The vectors in one transaction. With more than one, a transaction is one beat.
        variable_port: The name of a port of variable length, or "".
        frame_beats: The beats from one `first` flag to the next.
        row_beats: The beats from one `row_first` flag to the next.
        timing: When a beat may move.
    """

    name: Literal["in", "out"]
    buses: tuple[Bus, ...]
    beats: int
    vectors: int
    variable_port: str
    frame_beats: int
    row_beats: int
    timing: Timing

    @property
    def is_one_beat(self) -> bool:
        """Whether every transaction is one beat."""
        return self.beats == 1 and not self.variable_port

    def role(self, name: str) -> Role:
        """Return this side's role of a name, such as "valid"."""
        return Role(f"{self.name}.{name}")


class BenchSettings(NamedTuple):
    """The keys under `[bench]`: the cycles of a long pause, the most beats to fill a design, and of a reset."""

    pause: int = 1100
    fill: int = 4200
    reset_cycles: int = 16


@dataclass(frozen=True)
class Plan:
    """How to drive and to read one design.

    Attributes:
        top: The module or entity.
        parameters: The values of its parameters or generics, as text in its language.
        pins: Each port that is connected, and each inner signal that is tapped, by name.
        inner_signals: The names in `pins` that are paths into the design.
        inferred: The names in `pins` whose declaration is not known, or does not give their width.
        guessed_widths: Those of them whose use does not settle their width. It is the least that would do.
        controls: The pins of each role that the design has. Only a role that the bench drives can have several.
        ties: The input bits that keep one value.
        undriven: The input bits among the ties that the user did not mention. They are held at 0.
        inputs: The inputs' side.
        outputs: The outputs' side.
        unread: The design's outputs that the user did not mention.
        skipped: The model's ports that the design does not have.
        loads: The inputs that go through a write port.
        taps: The named signals that can be seen.
        latency: The cycles from an input's beat to its result's, or None if the design says when.
        rules: The rules that are checked.
        bench: How long the bench's pauses are.
        restart: For a model with registers, the input that says where to reset the design; unless a pin takes it.
        has_registers: Whether the model has registers.
    """

    top: str
    parameters: dict[str, str]
    pins: dict[str, DesignPort]
    inner_signals: frozenset[str]
    inferred: frozenset[str]
    guessed_widths: frozenset[str]
    controls: dict[Role, list[Control]]
    ties: tuple[Tie, ...]
    undriven: tuple[str, ...]
    inputs: Side
    outputs: Side
    skipped: tuple[str, ...]
    loads: tuple[Load, ...]
    taps: tuple[Tap, ...]
    latency: int | None
    rules: frozenset[Rule]
    bench: BenchSettings
    restart: Bus | None = None
    has_registers: bool = False
    unread: tuple[str, ...] = ()

    @property
    def sides(self) -> tuple[Side, Side]:
        """The inputs and the outputs."""
        return self.inputs, self.outputs

    @property
    def ports(self) -> list[DesignPort]:
        """The design's ports that are connected."""
        return [pin for name, pin in self.pins.items() if name not in self.inner_signals]

    def has(self, role: str) -> bool:
        """Return whether a pin has the role."""
        return Role(role) in self.controls

    def control(self, role: str) -> Control:
        """Return the first pin that has the role."""
        return self.controls[Role(role)][0]

    def pin_name(self, role: str) -> str:
        """Return what a message calls the role's pin."""
        if not self.has(role):
            return f"@{role}"
        control = self.control(role)
        return f"!{control.bits.text}" if control.is_inverted else control.bits.text

    def flags(self, side: Side) -> list[str]:
        """Return which of `FLAGS` a side has on its beats. A `first` with a lead comes before them."""
        flags = [flag for flag in FLAGS if self.has(side.role(flag))]
        return [flag for flag in flags if flag != "first" or not side.timing.lead]

    @property
    def passed_flags(self) -> list[str]:
        """The flags that mark a frame on both sides alike. Each beat of a result then has that of its input."""
        inputs, outputs = self.sides
        are_alike = (inputs.beats, inputs.vectors) == (outputs.beats, outputs.vectors)
        if not are_alike or inputs.frame_beats == inputs.beats or not self.has(Role.IN_VALID):
            return []
        return [flag for flag in self.flags(outputs) if flag in self.flags(inputs)]

    @property
    def can_idle(self) -> bool:
        """Whether the design can be left without an input. If not, it takes a beat in every cycle."""
        if self.has(Role.IN_VALID) or self.has(Role.IN_FIRST):
            return True
        return self.inputs.is_one_beat and not self.has(Role.OUT_VALID) and not self.has(Role.IN_READY)

    @property
    def every_cycle_is_a_step(self) -> bool:
        """Whether the model's registers move in every cycle, so that no cycle inside a sequence may be idle."""
        return self.has_registers and not self.has(Role.IN_VALID) and not self.has(Role.IN_FIRST)

    @property
    def can_stall(self) -> bool:
        """Whether a beat of the outputs waits in each cycle in which `@out.ready` is low."""
        timing = self.outputs.timing
        return self.has(Role.OUT_READY) and not (timing.burst or timing.ready_latency or timing.hold)

    @property
    def ready_is_a_credit(self) -> bool:
        """Whether `@out.ready` lets a whole result come, some time later."""
        return self.outputs.timing.burst and not self.outputs.timing.ready_latency

    @property
    def has_stalls(self) -> bool:
        """Whether a bench has any pin with which to slow the design down."""
        return any(self.has(role) for role in (Role.IN_VALID, Role.IN_FIRST, Role.OUT_READY, Role.ENABLE))

    @property
    def latency_is_per_beat(self) -> bool:
        """Whether each output beat follows its own input beat. If not, a result's first beat follows its input's."""
        return self.inputs.beats == self.outputs.beats

    @property
    def output_is_strobed(self) -> bool:
        """Whether only a result's first beat is announced. The others then follow it in consecutive cycles."""
        if self.latency is not None:
            return not self.latency_is_per_beat
        return self.outputs.timing.hold or not self.has(Role.OUT_VALID)

    @property
    def index_places_outputs(self) -> bool:
        """Whether `@out.index` says which beat of a result this is, so that they may come in any order."""
        side = self.outputs
        return self.has(Role.OUT_INDEX) and side.frame_beats == side.beats and not side.variable_port

    @property
    def unit(self) -> int:
        """The fewest vectors that are whole frames, and whole beats on both sides."""
        return math.lcm(*(side.frame_beats // side.beats * side.vectors for side in self.sides))

    def held_output_bits(self) -> Iterator[Bits]:
        """Yield the bits that must not change while a beat of the outputs waits."""
        for bus in self.outputs.buses:
            if bus.streams:
                yield from (lanes.bits for lanes in bus.lanes)
        for name in (*FLAGS, "index"):
            if self.has(role := self.outputs.role(name)):
                yield self.control(role).bits
