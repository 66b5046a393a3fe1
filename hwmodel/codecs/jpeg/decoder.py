"""Decoding a JPEG file by running the decoder's stages."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hwmodel.catalog.color.sampling import RATIOS
from hwmodel.codecs.jpeg.chain import Chain
from hwmodel.codecs.jpeg.frame import Component, Frame, Scan, segment_lengths
from hwmodel.codecs.jpeg.joined_stages import STRIP_SAMPLES, BlockStages, colour_decoder, mcu_decoder
from hwmodel.codecs.jpeg.parser import CURE, corrupt, parse
from hwmodel.codecs.probe import Plane, Probe
from hwmodel.engines import batches
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.jpeg_scans import NO_END_NOTE
from hwmodel.images.tiles import copy_tiles, tile_rows
from hwmodel.images.tiling import Grid
from hwmodel.model import Model
from hwmodel.model.ragged import Ragged

_STRIP_BLOCKS = 1 << 12


def decode(data: bytes, parameters: Mapping[str, object], probe: Probe | None = None) -> Image:
    """Decode a file to a grey or RGB image."""
    frame = parse(data)
    chain = Chain(parameters, frame.depth, frame.height * frame.width * len(frame.components), probe)
    has_joined_colour = chain.joins_stages and _is_usual_colour(frame)
    notes = [] if frame.has_end else [NO_END_NOTE]
    planes = {}
    for number, scan in enumerate(frame.scans, 1):
        for i, (plane, place) in zip(scan.components, _planes(chain, frame, scan, number), strict=True):
            rows, columns = frame.samples(frame.components[i])
            planes[i] = plane[:rows, :columns]
            if not has_joined_colour:
                planes[i] = _upsampled(chain, frame, frame.components[i], planes[i], place)
    if has_joined_colour:
        return Image.of(_rgb_by_joined_stages(chain, frame, planes), (1 << frame.depth) - 1, notes)
    samples = np.stack([planes[i][: frame.height, : frame.width] for i in sorted(planes)], axis=-1)
    if len(planes) == 3 and frame.ycbcr:
        pixels = samples.reshape(-1, 3)
        model = chain.model("ycbcr_to_rgb")
        whole = Grid.covering(samples.shape, (1, 1))
        for start in range(0, len(pixels), 64 * _STRIP_BLOCKS):
            part = pixels[start : start + 64 * _STRIP_BLOCKS]
            part[:] = chain.run("ycbcr_to_rgb", model, whole, ycbcr=part.copy())["rgb"]
    return Image.of(samples, (1 << frame.depth) - 1, notes)


def _levels(chain: Chain, frame: Frame, scan: Scan, number: int, shapes: list[tuple[int, int]]) -> Array:
    """Return the levels of scan `number` in zigzag order, with the shape (MCUs down, MCUs across, blocks, 64).

    `shapes` has each component's blocks down and across in an MCU.
    """
    rows, columns = frame.mcus if len(shapes) > 1 else frame.blocks(frame.components[scan.components[0]])
    mcu = [i for i, (down, across) in enumerate(shapes) for _ in range(down * across)]
    blocks = segment_lengths(rows * columns, scan.restart, len(mcu))
    segments = scan.segments[:-1] if scan.segments[len(blocks) :] == [b""] else scan.segments
    place = f"scan {number}" if frame.has_end else f"the file is cut short: scan {number}"
    if len(segments) != len(blocks):
        raise corrupt(f"{place} has {len(segments):,} restart intervals, and needs {len(blocks):,}")
    stream = Ragged(np.frombuffer(b"".join(segments), np.uint8), np.array([len(data) for data in segments]))
    try:
        tables = tuple(table.hex() for pair in scan.codes for table in pair)
        model = chain.model("huffman_decode", mcu=tuple(mcu), tables=tables)
        zigzag = chain.run("huffman_decode", model, stream=stream, blocks=np.array(blocks))["zigzag"]
    except HwmodelError as error:
        if "huffman_decode" in chain.swapped:
            raise
        raise HwmodelError(f"corrupt: {place}: {str(error).removeprefix('jpeg.huffman_decode: ')}; {CURE}") from None
    return np.asarray(zigzag.values).reshape(rows, columns, len(mcu), 64)


def _planes(chain: Chain, frame: Frame, scan: Scan, number: int) -> Iterator[tuple[Array, Plane]]:
    """Yield the samples of each component of scan `number`, in whole blocks, and their place."""
    is_interleaved = len(scan.components) > 1
    components = [frame.components[i] for i in scan.components]
    shapes = [(c.down, c.across) if is_interleaved else (1, 1) for c in components]
    places = [Plane(frame.grid(i, is_interleaved, chain.whole_mcus), number) for i in scan.components]
    mcus = _levels(chain, frame, scan, number, shapes)
    if chain.joins_stages:
        yield from zip(_planes_by_joined_stages(chain, scan, shapes, mcus), places, strict=True)
        return
    rows, columns = mcus.shape[:2]
    first = 0
    for (down, across), steps, place in zip(shapes, scan.steps, places, strict=True):
        own = mcus[:, :, first : first + down * across].reshape(rows, columns, down, across, 64)
        grid = own.swapaxes(1, 2).reshape(rows * down, columns * across, 64)
        yield _plane(chain, steps, grid[: place.grid.rows, : place.grid.columns], place), place
        first += down * across


def _block_stages(chain: Chain, greatest_step: int) -> BlockStages:
    idct, dequantize = chain.transform("idct", 8 if greatest_step < 256 else 16)
    format = idct.outputs["samples"].format
    limit = chain.model("range_limit", sample_bits=format.width if format.signed else format.width + 1)
    return BlockStages(chain.model("unzigzag"), dequantize, idct, limit)


def _plane(chain: Chain, steps: Array, grid: Array, place: Plane) -> Array:
    """Dequantise and inverse-transform one component's `grid` of blocks, and return its samples."""
    unzigzag, dequantize, idct, limit = _block_stages(chain, steps.max())

    def pixels(strip: Array) -> Array:
        levels = chain.run("unzigzag", unzigzag, place, zigzag=strip)["levels"]
        tables = np.broadcast_to(steps, levels.shape)
        coefficients = chain.run("dequantize", dequantize, place, levels=levels, steps=tables)
        samples = chain.run("idct", idct, place, **coefficients)
        return np.asarray(chain.run("range_limit", limit, place, **samples)["pixels"])

    return _assembled((pixels(strip.reshape(-1, 64)) for strip in _strips(grid)), grid.shape[1])


def _planes_by_joined_stages(chain: Chain, scan: Scan, shapes: list[tuple[int, int]], mcus: Array) -> list[Array]:
    """Return the samples of each component of a scan. An MCU has blocks of each in the given shape."""
    stages = _block_stages(chain, max(steps.max() for steps in scan.steps))
    tables = [tuple(steps.ravel().tolist()) for steps in scan.steps]
    model = mcu_decoder(stages, tuple(tables), tuple(shapes))
    dtype = np.min_scalar_type(model.outputs["pixels"].format.max)
    rows, columns = mcus.shape[:2]
    planes = [np.empty((rows, 8 * down, columns, 8 * across), dtype) for down, across in shapes]
    ends = np.cumsum([64 * down * across for down, across in shapes])
    for strip in batches(rows, mcus[0].size, values=STRIP_SAMPLES):
        zigzag = mcus[strip].reshape(-1, ends[-1])
        pixels = np.empty(zigzag.shape, dtype)
        model.run_into({"zigzag": zigzag}, pixels, "fast")
        for plane, own in zip(planes, np.split(pixels, ends[:-1], axis=1), strict=True):
            tiles = plane[strip].swapaxes(1, 2)
            copy_tiles(own.reshape(tiles.shape), tiles)
    return [plane.reshape(rows * plane.shape[1], -1) for plane in planes]


def _is_usual_colour(frame: Frame) -> bool:
    """Return whether the frame has Y at full resolution, and Cb and Cr at one resolution."""
    if len(frame.components) != 3 or not frame.ycbcr:
        return False
    luma, cb, cr = ((component.down, component.across) for component in frame.components)
    return luma == frame.max_sampling and cb == cr


def _rgb_by_joined_stages(chain: Chain, frame: Frame, planes: Mapping[int, Array]) -> Array:
    """Return the pixels of a frame of the usual colour, given the samples of each component."""
    upsample = _upsampler(chain, frame, frame.components[1])
    model = colour_decoder(upsample, chain.model("ycbcr_to_rgb"), frame.depth)
    tile = model.inputs["luma"].shape
    down, across = frame.blocks(frame.components[1])
    windows = {"luma": _windows(planes[0], tile, tile, (down, across))}
    for name, plane in (("cb", planes[1]), ("cr", planes[2])):
        windows[name] = _windows(plane, model.inputs[name].shape, (8, 8), (down, across))
    samples = np.empty((down * tile[0], across * tile[1], 3), planes[0].dtype)
    tiles = samples.reshape(down, tile[0], across, -1).swapaxes(1, 2)
    for strip in batches(down, tiles[0].size, values=STRIP_SAMPLES):
        inputs = {name: tile_rows(grid[strip]) for name, grid in windows.items()}
        rgb = np.empty((len(inputs["luma"]), model.outputs["rgb"].size), samples.dtype)
        model.run_into(inputs, rgb, "fast")
        copy_tiles(rgb.reshape(tiles[strip].shape), tiles[strip])
    return np.ascontiguousarray(samples[: frame.height, : frame.width])


def _upsampler(chain: Chain, frame: Frame, component: Component) -> Model | None:
    """Return the model that brings a component to full resolution, or None if it has that."""
    down = frame.max_sampling[0] // component.down
    across = frame.max_sampling[1] // component.across
    if down == across == 1:
        return None
    subsampling = next((name for name in RATIOS if RATIOS[name] == (down, across)), f"{across}x{down}")
    narrow = across == 2 and frame.samples(component)[1] <= 2  # libjpeg does not filter these.
    return chain.model("upsample", subsampling=subsampling, filter="nearest" if narrow else chain.settings.upsampling)


def _upsampled(chain: Chain, frame: Frame, component: Component, plane: Array, place: Plane) -> Array:
    if (model := _upsampler(chain, frame, component)) is None:
        return plane
    window = model.inputs["chroma"].shape
    grid = _windows(plane, window, (8, 8), (place.grid.rows, place.grid.columns))
    windows = (strip.reshape(-1, *window) for strip in _strips(grid))
    strips = (chain.run("upsample", model, place, chroma=chroma)["pixels"] for chroma in windows)
    return _assembled(strips, grid.shape[1])


def _windows(plane: Array, window: tuple[int, ...], tile: tuple[int, ...], tiles: tuple[int, int]) -> Array:
    """Return a window centred on each tile, for so many `tiles` down and across. The plane's edges repeat."""
    borders = []
    for size, step, count, length in zip(window, tile, tiles, plane.shape, strict=True):
        border = (size - step) // 2
        borders.append((border, border + step * count - length))
    if np.any(borders):
        plane = np.pad(plane, borders, "edge")
    return sliding_window_view(plane, window)[:: tile[0], :: tile[1]]


def _strips(grid: Array) -> Iterator[Array]:
    tall = max(_STRIP_BLOCKS // grid.shape[1], 1)
    return (grid[row : row + tall] for row in range(0, len(grid), tall))


def _assembled(strips: Iterable[Array], across: int) -> Array:
    """Join strips of blocks, in raster order, into a plane that is `across` blocks wide."""
    rows = (blocks.astype(np.uint16).reshape(-1, across, *blocks.shape[1:]).swapaxes(1, 2) for blocks in strips)
    return np.concatenate([row.reshape(-1, across * row.shape[3]) for row in rows])
