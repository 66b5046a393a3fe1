"""From the codes of a tile's blocks to its samples, through the decoder's models."""

import numpy as np

from hwmodel.catalog.jpeg2000 import mq_loops, one_block, pass_loops, styles
from hwmodel.catalog.jpeg2000.blocks import CodedBlock
from hwmodel.catalog.jpeg2000.decoders import block_decoder_ports, mq_decoder_ports
from hwmodel.codecs.jpeg2000 import band_loops
from hwmodel.codecs.jpeg2000.colour import run_in_place
from hwmodel.codecs.jpeg2000.geometry import Band, Layout
from hwmodel.codecs.jpeg2000.header import HEADROOM, Area, TileComponent, TileHeader, corrupt
from hwmodel.codecs.jpeg2000.packets import Received
from hwmodel.codecs.jpeg2000.stages import Wavelet, model_of
from hwmodel.codecs.probe import Probe
from hwmodel.fixed import Array, Format


class TileDecoder:
    """Decodes the components of tiles."""

    def __init__(self, probe: Probe | None) -> None:
        self._probe = probe
        self._work = pass_loops.Workspace.with_room()

    def component(self, header: TileHeader, layout: Layout, index: int, received: Received) -> Array:
        """Return the samples of one component of a tile, before the colour transform and the level shift."""
        component, area, bands = header.components[index], layout.areas[index], layout.bands[index]
        headroom = HEADROOM if header.colour_transform and index < 3 else 0
        depth, is_reversible = component.size.depth + headroom, component.coding.reversible
        wavelet = Wavelet(component, area, inverse=True, headroom=headroom) if component.coding.levels else None
        if wavelet:
            port = wavelet.source
        else:
            port = Format(True, depth + 1) if is_reversible else Format(True, depth + 21, 20 - component.extra)
        bits = max(2, *(component.planes(band) + 1 for band in range(len(component.steps))))
        mosaic = self._midpoints(component, area, bands, received, bits)
        if component.roi_shift:
            run_in_place(model_of("jpeg2000.roi_descale", bits=bits, shift=component.roi_shift), self._probe, mosaic)
        limit = model_of("jpeg2000.limit_levels", bits=bits, level_bits=port.width, halve=is_reversible)
        run_in_place(limit, self._probe, mosaic)
        if not is_reversible:
            self._dequantize(component, bands, mosaic, Format(True, port.width, port.frac + component.extra))
        if wavelet:
            return wavelet(mosaic, self._probe)
        if not is_reversible:
            rounding = model_of("jpeg2000.round_samples", format=str(port), sample_bits=depth + 1 + component.extra)
            run_in_place(rounding, self._probe, mosaic)
        return mosaic

    def _midpoints(
        self, component: TileComponent, area: Area, bands: list[Band], received: Received, bits: int
    ) -> Array:
        style = component.coding.style
        mosaic = np.zeros([*map(len, area)], np.int64)
        decoder = mq_loops.Decoder.with_room(np.empty(len(received.data), np.uint8))
        for band in bands:
            grid = band_loops.Grid(band.down.cuts, band.across.cuts, band.kind, style)
            if not band_loops.decode(received, band.first_block, grid, self._work, decoder, mosaic):
                raise corrupt("a code block's segmentation symbol is wrong")
            if self._probe:
                _record_blocks(self._probe, band, received, mosaic, bits, style)
        return mosaic

    def _dequantize(self, component: TileComponent, bands: list[Band], mosaic: Array, format: Format) -> None:
        model = model_of("dwt.dequantize", format=str(format), bias=0)
        least, most = model.inputs["exponent"].range
        for band in bands:
            exponent = component.exponent(band.number, band.kind) - 1  # The levels are doubled, so the step is halved.
            mantissa = component.steps[band.number].mantissa
            run_in_place(model, self._probe, mosaic[band.region], min(max(exponent, least), most), mantissa)


def _record_blocks(probe: Probe, band: Band, received: Received, midpoints: Array, bits: int, style: int) -> None:
    """Record what the block decoder and the MQ decoder get, for each block of a band that has passes."""
    blocks, decoded = [], []
    for number, region in band.regions():
        planes, passes = int(received.planes[number]), int(received.passes[number])
        if passes:
            code, (height, width) = received.code(number), midpoints[region].shape
            blocks.append(CodedBlock(*code, height, width, band.kind, planes, passes))
            decoded.append((*code, one_block.to_midpoints(blocks[-1], style)[1]))
    if blocks:
        names = styles.names_of(style)
        probe.record("mq_decoder", model_of("jpeg2000.mq_decoder", style=names), mq_decoder_ports(decoded, style))
        model = model_of("jpeg2000.block_decoder", bits=bits, style=names)
        probe.record("block_decoder", model, block_decoder_ports(blocks, style))
