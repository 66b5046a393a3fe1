"""Decoding a JPEG file by running the decoder's stages."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hwmodel.catalog.color.sampling import RATIOS
from hwmodel.codecs.jpeg.chain import Chain
from hwmodel.codecs.jpeg.frame import Component, Frame, Scan, segment_lengths
from hwmodel.codecs.jpeg.parser import CURE, corrupt, parse
from hwmodel.codecs.probe import Probe
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.model.ragged import Ragged

_STRIP_BLOCKS = 1 << 12


def decode(data: bytes, parameters: Mapping[str, object], probe: Probe | None = None) -> Image:
    """Decode a file to a grey or RGB image."""
    frame = parse(data)
    chain = Chain(parameters, frame.depth, frame.height * frame.width * len(frame.components), probe)
    planes = {}
    for number, scan in enumerate(frame.scans, 1):
        for i, steps, grid in zip(scan.components, scan.steps, _levels(chain, frame, scan, number), strict=True):
            rows, columns = frame.samples(frame.components[i])
            planes[i] = _upsampled(chain, frame, frame.components[i], _plane(chain, steps, grid)[:rows, :columns])
    samples = np.stack([planes[i][: frame.height, : frame.width] for i in sorted(planes)], axis=-1)
    if len(planes) == 3 and frame.ycbcr:
        pixels = samples.reshape(-1, 3)
        model = chain.model("ycbcr_to_rgb")
        for start in range(0, len(pixels), 64 * _STRIP_BLOCKS):
            part = pixels[start : start + 64 * _STRIP_BLOCKS]
            part[:] = chain.run("ycbcr_to_rgb", model, ycbcr=part.copy())["rgb"]
    return Image.of(samples, (1 << frame.depth) - 1)


def _levels(chain: Chain, frame: Frame, scan: Scan, number: int) -> Iterator[Array]:
    """Yield the blocks of each component of scan `number`, in zigzag order, with the shape (down, across, 64)."""
    components = [frame.components[i] for i in scan.components]
    alone = len(components) == 1
    rows, columns = frame.blocks(components[0]) if alone else frame.mcus
    shapes = [(1, 1) if alone else (c.down, c.across) for c in components]
    mcu = [i for i, (down, across) in enumerate(shapes) for _ in range(down * across)]
    blocks = segment_lengths(rows * columns, scan.restart, len(mcu))
    segments = scan.segments[:-1] if scan.segments[len(blocks) :] == [b""] else scan.segments
    if len(segments) != len(blocks):
        raise corrupt(f"scan {number} has {len(segments):,} restart intervals, and needs {len(blocks):,}")
    stream = Ragged(np.frombuffer(b"".join(segments), np.uint8), np.array([len(data) for data in segments]))
    try:
        tables = tuple(table.hex() for pair in scan.codes for table in pair)
        model = chain.model("huffman_decode", mcu=tuple(mcu), tables=tables)
        zigzag = chain.run("huffman_decode", model, stream=stream, blocks=np.array(blocks))["zigzag"]
    except HwmodelError as error:
        if "huffman_decode" in chain.swapped:
            raise
        raise HwmodelError(
            f"corrupt: scan {number}: {str(error).removeprefix('jpeg.huffman_decode: ')}; {CURE}"
        ) from None
    mcus = zigzag.values.reshape(rows, columns, len(mcu), 64)
    for i, (down, across) in enumerate(shapes):
        own = mcus[:, :, mcu.index(i) :][:, :, : down * across].reshape(rows, columns, down, across, 64)
        tall, wide = frame.blocks(components[i])
        yield own.swapaxes(1, 2).reshape(rows * down, columns * across, 64)[:tall, :wide]


def _plane(chain: Chain, steps: Array, grid: Array) -> Array:
    """Dequantise and inverse-transform one component's `grid` of blocks, and return its samples."""
    idct, dequantize = chain.transform("idct", 8 if steps.max() < 256 else 16)
    format = idct.outputs["samples"].format
    limit = chain.model("range_limit", sample_bits=format.width if format.signed else format.width + 1)

    def pixels(strip: Array) -> Array:
        levels = chain.run("unzigzag", chain.model("unzigzag"), zigzag=strip)["levels"]
        coefficients = chain.run("dequantize", dequantize, levels=levels, steps=np.broadcast_to(steps, levels.shape))
        return np.asarray(chain.run("range_limit", limit, **chain.run("idct", idct, **coefficients))["pixels"])

    return _assembled((pixels(strip.reshape(-1, 64)) for strip in _strips(grid)), grid.shape[1])


def _upsampled(chain: Chain, frame: Frame, component: Component, plane: Array) -> Array:
    down = frame.max_sampling[0] // component.down
    across = frame.max_sampling[1] // component.across
    if down == across == 1:
        return plane
    subsampling = next((name for name in RATIOS if RATIOS[name] == (down, across)), f"{across}x{down}")
    narrow = across == 2 and plane.shape[1] <= 2  # libjpeg does not filter these.
    model = chain.model("upsample", subsampling=subsampling, filter="nearest" if narrow else chain.settings.upsampling)
    window = model.inputs["chroma"].shape
    borders = [
        ((size - 8) // 2, (size - 8) // 2 + -length % 8) for size, length in zip(window, plane.shape, strict=True)
    ]
    grid = sliding_window_view(np.pad(plane, borders, "edge"), window)[::8, ::8]
    strips = (chain.run("upsample", model, chroma=strip.reshape(-1, *window))["pixels"] for strip in _strips(grid))
    return _assembled(strips, grid.shape[1])


def _strips(grid: Array) -> Iterator[Array]:
    tall = max(_STRIP_BLOCKS // grid.shape[1], 1)
    return (grid[row : row + tall] for row in range(0, len(grid), tall))


def _assembled(strips: Iterable[Array], across: int) -> Array:
    """Join strips of blocks, in raster order, into a plane that is `across` blocks wide."""
    rows = (blocks.astype(np.uint16).reshape(-1, across, *blocks.shape[1:]).swapaxes(1, 2) for blocks in strips)
    return np.concatenate([row.reshape(-1, across * row.shape[3]) for row in rows])
