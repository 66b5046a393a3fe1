"""Decoding a codestream or a .jp2 file."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hwmodel.codecs.jpeg2000 import boxes
from hwmodel.codecs.jpeg2000.colour import to_image, to_samples
from hwmodel.codecs.jpeg2000.geometry import Layout
from hwmodel.codecs.jpeg2000.header import MOST_TILES, Sizes, TileHeader, corrupt, reduced, within
from hwmodel.codecs.jpeg2000.packets import read_packets
from hwmodel.codecs.jpeg2000.parser import Codestream, Tile, parse
from hwmodel.codecs.jpeg2000.segments import HeaderReader, read_sizes
from hwmodel.codecs.probe import Probe
from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array
from hwmodel.images.image import MAX_PIXELS, Component, Image

MOST_SAMPLES = 4 * MAX_PIXELS
MOST_TILE_COMPONENTS = 1 << 18
MOST_VISITS = 1 << 26
_LEAST_VISITS_A_CHANGE = 64
_LEFT_OUT = "its changes of order (POC) leave out some packets, so the image lacks their detail"


def decode(data: bytes, parameters: Mapping[str, object], probe: Probe | None = None) -> Image:
    """Decode a file to a grey or RGB image, which also has the file's `components` as they are stored."""
    stream, space = boxes.unboxed(data)
    codestream = parse(stream)
    sizes = read_sizes(codestream.main)
    _require_room(sizes, codestream)
    wholes = [reduced(sizes.image, *size.sampling) for size in sizes.components]
    planes = [np.zeros([*map(len, whole)], np.int32) for whole in wholes]
    notes: list[str] = []
    headers = _decode_tiles(sizes, codestream, planes, probe, notes)
    if len({(header.colour_transform, *(each.extra for each in header.components)) for header in headers}) == 1:
        to_samples(planes, headers[0], probe, is_picture=True)
    else:
        for tile, header in zip(sizes.tiles, headers, strict=True):
            areas = (reduced(tile, *size.sampling) for size in sizes.components)
            parts = [plane[within(area, whole)] for plane, area, whole in zip(planes, areas, wholes, strict=True)]
            to_samples(parts, header, probe, is_picture=False)
    components = tuple(Component.of(planes.pop(0), size.depth, size.signed) for size in sizes.components)
    samplings = {size.sampling for size in sizes.components[:3]}
    is_named_ycbcr = space == boxes.SYCC and not headers[0].colour_transform
    is_ycbcr = len(components) >= 3 and (is_named_ycbcr or (space in (None, boxes.ICC_PROFILE) and len(samplings) > 1))
    image = to_image(components, sizes, is_ycbcr, probe)
    if space == boxes.ICC_PROFILE:
        notes.append("its ICC profile is not applied; the samples are used as stored")
    if not codestream.has_end:
        notes.append(
            "the end marker is missing. All packets are there, but if the file was cut and padded, the last are wrong"
        )
    return replace(image, notes=(*image.notes, *notes), components=components)


def _require_room(sizes: Sizes, codestream: Codestream) -> None:
    """Refuse a header that claims more than the file holds or the limits allow, before any memory is taken."""
    count = sizes.tile_count
    lacks_tiles = corrupt(f"it holds {len(codestream.tiles):,} of its {count:,} tiles")
    if count > MOST_TILES or max(codestream.tiles) >= count:
        raise lacks_tiles
    samples = sum(math.prod(map(len, reduced(sizes.image, *size.sampling))) for size in sizes.components)
    if samples > MOST_SAMPLES or count * len(sizes.components) > MOST_TILE_COMPONENTS:
        raise HwmodelError(
            f"an image may have {MOST_SAMPLES:,} samples, and {MOST_TILE_COMPONENTS:,} tiles times components, not "
            f"{samples:,} and {count * len(sizes.components):,}; cut it into parts"
        )
    for number, area in enumerate(sizes.tiles):  # Subsampling can leave a tile with no samples. It may be absent.
        if number not in codestream.tiles and any(all(reduced(area, *size.sampling)) for size in sizes.components):
            raise lacks_tiles


def _decode_tiles(
    sizes: Sizes, codestream: Codestream, planes: list[Array], probe: Probe | None, notes: list[str]
) -> list[TileHeader]:
    """Fill the planes with what the inverse wavelet transforms give. Return each tile's header, and add to `notes`."""
    from hwmodel.codecs.jpeg2000.tile_decoder import TileDecoder

    reader, decoder = HeaderReader(sizes, codestream.main), TileDecoder(probe)
    headers, visits = [], 0
    for number, area in enumerate(sizes.tiles):
        tile = codestream.tiles.pop(number, Tile())
        with located(f"tile {number}"):
            header = reader.tile(tile.segments)
            layout = Layout(area, header)
            # Each layer visits every block, and each change of order every precinct, even if there is no data.
            visits += layout.block_count * header.layers
            visits += max(layout.precinct_count, _LEAST_VISITS_A_CHANGE) * (len(header.progressions) - 1)
            if visits > MOST_VISITS:
                raise HwmodelError(
                    f"an image may have {MOST_VISITS:,} code blocks over all layers, not {visits:,} or more; "
                    "encode it with larger blocks, or with fewer layers or changes of order"
                )
            received = read_packets(layout, header, tile.data, tile.packed_headers)
            for index, component in enumerate(header.components):
                if layout.bands[index]:
                    part = within(layout.areas[index], reduced(sizes.image, *component.size.sampling))
                    planes[index][part] = decoder.component(header, layout, index, received)
        if received.packets < layout.precinct_count * header.layers and _LEFT_OUT not in notes:
            notes.append(_LEFT_OUT)
        headers.append(header)
    return headers
