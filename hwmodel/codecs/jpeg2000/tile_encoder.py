"""From a tile's samples to the codes of its blocks, through the encoder's models."""

import math
from collections.abc import Sequence

import numpy as np

from hwmodel.catalog.color.ycbcr import INVERSE
from hwmodel.catalog.jpeg2000 import mq_loops, pass_loops, styles
from hwmodel.catalog.jpeg2000.blocks import Levels
from hwmodel.catalog.jpeg2000.coders import block_ports, pair_ports, pairs_of
from hwmodel.codecs.jpeg2000 import band_loops
from hwmodel.codecs.jpeg2000.band_loops import Coded
from hwmodel.codecs.jpeg2000.colour import run_in_place
from hwmodel.codecs.jpeg2000.geometry import Band, Layout
from hwmodel.codecs.jpeg2000.header import Area, TileComponent, TileHeader
from hwmodel.codecs.jpeg2000.packet_loops import Codes
from hwmodel.codecs.jpeg2000.stages import Wavelet, model_of, norm
from hwmodel.codecs.probe import Probe
from hwmodel.fixed import Array, Format


class CodedTile:
    """The code of every block of a tile, and for a lossy one what each pass is worth.

    Attributes:
        area: The tile's samples.
        planes: Each block's number of bit planes.
        codes: Their bytes.
        missing_guard: How many more bit planes some block has than the header allows it.
    """

    def __init__(self, area: Area, planes: Array, bands: Sequence[Coded], missing_guard: int) -> None:
        self.area, self.planes, self.missing_guard = area, planes, missing_guard
        data, needed, self._slopes = (np.concatenate(parts) for parts in zip(*bands, strict=True))
        self._all_passes = _passes(planes)
        first_pass = _starts(self._all_passes)
        sizes = np.zeros(len(planes), np.int64)
        sizes[planes > 0] = needed[first_pass[1:][planes > 0] - 1]
        self.codes = Codes(data, needed, _starts(sizes), first_pass)
        if self._slopes.size:
            band_loops.to_slopes(first_pass, needed, self._slopes, np.empty((styles.MOST_PASSES + 1, 4)))

    def passes(self, least_slope: float) -> Array:
        """Return how many passes of each block reduce the distortion by at least this much a byte; all if lossless."""
        passes = self._all_passes.copy()
        if self._slopes.size:
            band_loops.count_passes(self.codes.first_pass, self._slopes, least_slope, passes)
        return passes


def _passes(planes: Array) -> Array:
    return np.asarray(np.maximum(3 * planes - 2, 0))


def _starts(sizes: Array) -> Array:
    return np.concatenate([[0], sizes.cumsum(dtype=np.int64)])


class TileEncoder:
    """Transforms, quantises and codes tiles."""

    def __init__(self, header: TileHeader, probe: Probe | None) -> None:
        self._header, self._probe = header, probe
        self._work = pass_loops.Workspace.with_room()
        self._encoder = mq_loops.Encoder.with_room(len(self._work.pairs))

    def tile(self, area: Area, samples: Sequence[Array]) -> CodedTile:
        """Code a tile, given each component's level-shifted samples."""
        layout = Layout(area, self._header)
        planes = np.zeros(layout.block_count, np.int16)
        coded, missing_guard = [], 0
        for index, component in enumerate(self._header.components):
            if not layout.bands[index]:
                continue
            levels = self._levels(component, layout.areas[index], layout.bands[index], samples[index])
            for band in layout.bands[index]:
                coded.append(self._band(component, band, levels, planes[band.blocks]))
                coded[-1].drops[:] *= self._weight(index, band)
                missing_guard = max(missing_guard, int(planes[band.blocks].max()) - component.planes(band.number))
        return CodedTile(area, planes, coded, missing_guard)

    def _levels(self, component: TileComponent, area: Area, bands: list[Band], samples: Array) -> Array:
        """Return the mosaic of the bands' levels."""
        mosaic, format = samples, Format(True, component.size.depth + 14, 11)
        if component.coding.levels:
            wavelet = Wavelet(component, area, inverse=False)
            mosaic = wavelet(samples, self._probe)
            format = Format(True, wavelet.format.width, wavelet.format.frac + component.extra)
        elif not component.coding.reversible:
            mosaic = samples.astype(np.int64) << (format.frac - component.extra)
        if not component.coding.reversible:
            quantizer = model_of("dwt.quantize", format=str(format))
            for band in bands:
                step = component.exponent(band.number, band.kind), component.steps[band.number].mantissa
                run_in_place(quantizer, self._probe, mosaic[band.region], *step)
        return np.ascontiguousarray(mosaic, np.int32)

    def _weight(self, index: int, band: Band) -> float:
        """Return what turns a squared error in a band's levels into one in the image."""
        component = self._header.components[index]
        if component.coding.reversible:
            return 1
        step = 2.0 ** component.exponent(band.number, band.kind) * (1 + component.steps[band.number].mantissa / 2048)
        weight = (step * norm(band.kind, band.level)) ** 2
        if len(self._header.components) == 3:  # An error reaches several colours, and as many pixels as share it.
            weight *= float((INVERSE[:, index] ** 2).sum()) * math.prod(component.size.sampling)
        return float(weight)

    def _band(self, component: TileComponent, band: Band, levels: Array, planes: Array) -> Coded:
        """Code a band's blocks, and fill in their `planes`."""
        grid = band_loops.Grid(band.down.cuts, band.across.cuts, band.kind, component.coding.style)
        band_loops.count_planes(levels, grid, planes)
        passes = int(_passes(planes).sum())
        needed, drops = np.empty(passes, np.int32), np.empty(0 if component.coding.reversible else passes)
        room = 4 * (levels[band.region].size + passes)  # Ample. Only what is used takes memory.
        while True:
            coded = Coded(np.empty(room, np.uint8), needed, drops)
            size = band_loops.encode(levels, grid, planes, self._work, self._encoder, coded)
            if size <= room:
                break
            room = size
        if self._probe and passes:
            _record_blocks(self._probe, component, band, levels)
        return coded._replace(data=coded.data[:size].copy())


def _record_blocks(probe: Probe, component: TileComponent, band: Band, levels: Array) -> None:
    """Record what the block coder and the MQ coder get, for each block of a band that is not all zeros."""
    blocks = [Levels(levels[region], band.kind) for _, region in band.regions() if levels[region].any()]
    style = component.coding.style
    names, bits = styles.names_of(style), min(component.size.depth + 12, 31)
    probe.record("block_coder", model_of("jpeg2000.block_coder", bits=bits, style=names), block_ports(blocks))
    probe.record("mq_coder", model_of("jpeg2000.mq_coder", style=names), pair_ports(pairs_of(blocks, style), style))
