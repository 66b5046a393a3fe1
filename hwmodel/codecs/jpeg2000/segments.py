"""Reading the marker segments that say how an image is coded (T.800, A.5 and A.6)."""

import contextlib
import struct
from collections.abc import Iterator

from hwmodel.catalog.jpeg2000 import styles
from hwmodel.codecs.jpeg2000 import markers
from hwmodel.codecs.jpeg2000.header import (
    MOST_SIDE,
    ORDERS,
    Coding,
    ComponentSize,
    Progression,
    Sizes,
    Step,
    TileComponent,
    TileHeader,
    corrupt,
    unsupported,
)
from hwmodel.codecs.jpeg2000.parser import Segments
from hwmodel.images.image import MAX_DEPTH, require_size

MOST_LEVELS = 8
_COD_BYTES_FOR_THE_TILE = 5


@contextlib.contextmanager
def _whole_segments() -> Iterator[None]:
    try:
        yield
    except (struct.error, KeyError, IndexError):
        raise corrupt("a header lacks a segment, or has one that is too short") from None


def read_sizes(main: Segments) -> Sizes:
    """Read the SIZ segment."""
    with _whole_segments():
        body = main[markers.SIZ][-1]
        capabilities, x1, y1, x0, y0, across, down, left, top, count = struct.unpack_from(">H8IH", body)
        components = tuple(
            ComponentSize((bits & 0x7F) + 1, bits >= 0x80, (y, x))
            for bits, x, y in struct.iter_unpack("BBB", body[36:])
        )
    has_first_tile = left <= x0 < min(x1, left + across) and top <= y0 < min(y1, top + down)
    if not (0 < count == len(components) and has_first_tile and all(min(size.sampling) for size in components)):
        raise corrupt("its sizes contradict each other")
    require_size(x1 - x0, y1 - y0)
    if capabilities >> 14:
        raise unsupported("an extension of Part 1")
    if max(size.depth for size in components) > MAX_DEPTH:
        raise unsupported(f"a depth over {MAX_DEPTH}")
    if max(x1 - x0, y1 - y0) > MOST_SIDE:
        raise unsupported(f"a side of more than {MOST_SIDE:,} pixels")
    return Sizes((range(y0, y1), range(x0, x1)), (down, across), (top, left), components)


class HeaderReader:
    """Works out what holds for each tile. A tile's segment outranks the main header's, and within either header, one
    for a component outranks one for all."""

    def __init__(self, sizes: Sizes, main: Segments) -> None:
        self._sizes, self._main = sizes, main
        self._index = "B" if len(sizes.components) < 257 else "H"  # How a component's number is stored.
        self._default: TileHeader | None = None
        with _whole_segments():
            self._main_by_component = {marker: self._by_component(main, marker) for marker in _FOR_A_COMPONENT}

    def tile(self, own: Segments) -> TileHeader:
        """Return what holds for a tile that has these segments."""
        with _whole_segments():
            if own:
                return self._tile(own)
            if self._default is None:
                self._default = self._tile({})
            return self._default

    def _tile(self, own: Segments) -> TileHeader:
        both = self._main | own
        _, order, layers, colour = struct.unpack_from(">BBHB", both[markers.COD][-1])
        if order >= len(ORDERS) or layers == 0 or colour > 1:
            raise corrupt("its coding style is not a legal one")
        codings, quantisers, regions = (self._settings(own, marker) for marker in _FOR_A_COMPONENT)
        components = tuple(map(_component, self._sizes.components, codings, quantisers, regions))
        alike = {(each.size.depth, each.size.sampling, each.coding.reversible) for each in components[:3]}
        if colour and (len(components) < 3 or len(alike) > 1):
            raise corrupt("its colour transform lacks three components that are alike")
        progressions = [Progression(ORDERS[order], range(MOST_LEVELS + 1), range(len(components)), layers)]
        if markers.POC in both:
            progressions = list(self._changes_of_order(b"".join(both[markers.POC])))
        return TileHeader(components, bool(colour), layers, tuple(progressions))

    def _by_component(self, segments: Segments, marker: int) -> dict[int, bytes]:
        """Return the bodies of one kind of segment, without the component's number that each starts with."""
        index = struct.Struct(f">{self._index}")
        return {index.unpack_from(body)[0]: body[index.size :] for body in segments.get(marker, [])}

    def _settings(self, own: Segments, marker: int) -> list[bytes]:
        """Return for each component the body of a COC, QCC or RGN segment, or the same from a COD or QCD segment."""
        general = _FOR_A_COMPONENT[marker]
        chosen = self._by_component(own, marker)
        if general not in own:
            chosen = self._main_by_component[marker] | chosen
        default = (self._main | own)[general][-1] if general else b"\0\0"
        if general == markers.COD:
            default = default[:1] + default[_COD_BYTES_FOR_THE_TILE:]
        return [chosen.get(index, default) for index in range(len(self._sizes.components))]

    def _changes_of_order(self, body: bytes) -> Iterator[Progression]:
        changes = list(struct.iter_unpack(f">B{self._index}HB{self._index}B", body))
        if not changes or any(order >= len(ORDERS) for *_, order in changes):
            raise corrupt("a change of its progression is not a legal one")
        for first_resolution, first_component, layers, end_resolution, end_component, order in changes:
            components = range(first_component, end_component or len(self._sizes.components))
            yield Progression(ORDERS[order], range(first_resolution, end_resolution), components, layers)


_FOR_A_COMPONENT = {markers.COC: markers.COD, markers.QCC: markers.QCD, markers.RGN: 0}  # With the one for all.


def _component(size: ComponentSize, coding_body: bytes, quantiser: bytes, region: bytes) -> TileComponent:
    coding = _coding(coding_body)
    if region[0]:
        raise unsupported("a region of interest that is not a shift")
    component = TileComponent(size, coding, quantiser[0] >> 5, _steps(quantiser, coding), region[1])
    if max(map(component.planes, range(len(component.steps)))) > styles.MOST_PLANES or region[1] >= styles.MOST_PLANES:
        raise unsupported(f"a region of interest that gives more than {styles.MOST_PLANES} bit planes")
    return component


def _coding(body: bytes) -> Coding:
    flags, levels, across, down, style, wavelet = struct.unpack_from("6B", body)
    if style >> len(styles.NAMES):
        raise unsupported("high-throughput coding")
    if levels > MOST_LEVELS:
        raise unsupported(f"more than {MOST_LEVELS} levels")
    precincts = [(MOST_SIDE, MOST_SIDE)] * (levels + 1)
    if flags & 1:
        precincts = [(1 << (byte >> 4), 1 << (byte & 15)) for byte in struct.unpack_from(f"{levels + 1}B", body, 6)]
    if across + down > 8 or wavelet > 1 or any(1 in sides for sides in precincts[1:]):
        raise corrupt("its coding style is not a legal one")
    return Coding(levels, (4 << down, 4 << across), style, bool(wavelet), tuple(precincts))


def _steps(body: bytes, coding: Coding) -> tuple[Step, ...]:
    style, bands = body[0] & 31, 3 * coding.levels + 1
    if style == markers.NO_QUANTISER:
        steps = [Step(byte >> 3, 0) for byte in body[1 : 1 + bands]]
    else:
        steps = [Step(*divmod(word, 2048)) for (word,) in struct.iter_unpack(">H", body[1 : 1 + 2 * bands])]
    if style == markers.DERIVED_STEPS:  # Only the first is stored. The exponent falls by one for each level.
        steps = [Step(steps[0].exponent - max(band - 1, 0) // 3, steps[0].mantissa) for band in range(bands)]
    suits_wavelet = coding.reversible == (style == markers.NO_QUANTISER)
    if style > markers.LISTED_STEPS or len(steps) < bands or not suits_wavelet or min(steps).exponent < 0:
        raise corrupt("its quantiser does not fit its wavelet")
    return tuple(steps)
