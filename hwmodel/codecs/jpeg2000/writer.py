"""Writing a codestream's markers (T.800, Annex A)."""

import struct
from collections.abc import Sequence

from hwmodel.codecs.jpeg2000 import markers
from hwmodel.codecs.jpeg2000.header import MOST_SIDE, ORDERS, Sizes, TileComponent, TileHeader


def write(sizes: Sizes, header: TileHeader, tiles: Sequence[bytes]) -> bytes:
    """Return a codestream whose tiles and components are all coded alike. `tiles` has each tile's packets."""
    parts = [markers.SOC.to_bytes(2), _sizes(sizes), _coding_style(header), _quantiser(header.components[0])]
    for number, data in enumerate(tiles):
        parts.append(_segment(markers.SOT, struct.pack(">HIBB", number, len(data) + 14, 0, 1)))
        parts += [markers.SOD.to_bytes(2), data]
    parts.append(markers.EOC.to_bytes(2))
    return b"".join(parts)


def _segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">HH", marker, len(body) + 2) + body


def _sizes(sizes: Sizes) -> bytes:
    rows, columns = sizes.image
    grid = (columns.stop, rows.stop, columns.start, rows.start, *sizes.tile[::-1], *sizes.tile_origin[::-1])
    components = b"".join(bytes([size.depth - 1, *size.sampling[::-1]]) for size in sizes.components)
    return _segment(markers.SIZ, struct.pack(">H8IH", 0, *grid, len(sizes.components)) + components)


def _coding_style(header: TileHeader) -> bytes:
    coding = header.components[0].coding
    has_precincts = set(coding.precincts) != {(MOST_SIDE, MOST_SIDE)}
    order = ORDERS.index(header.progressions[0].order)
    down, across = (side.bit_length() - 3 for side in coding.block)
    body = struct.pack(">BBHB", has_precincts, order, header.layers, header.colour_transform)
    body += bytes([coding.levels, across, down, coding.style, coding.reversible])
    if has_precincts:
        body += bytes((rows.bit_length() - 1) << 4 | columns.bit_length() - 1 for rows, columns in coding.precincts)
    return _segment(markers.COD, body)


def _quantiser(component: TileComponent) -> bytes:
    if component.coding.reversible:
        style = markers.NO_QUANTISER
        steps = bytes(step.exponent << 3 for step in component.steps)
    else:
        style = markers.LISTED_STEPS
        steps = b"".join((step.exponent << 11 | step.mantissa).to_bytes(2) for step in component.steps)
    return _segment(markers.QCD, bytes([component.guard << 5 | style]) + steps)
