"""The parameters of the JPEG codec."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from hwmodel.catalog.color.sampling import Filter, Subsampling
from hwmodel.catalog.jpeg import tables
from hwmodel.errors import HwmodelError
from hwmodel.files import read_text
from hwmodel.fixed import Array

ENCODER_STAGES = ("rgb_to_ycbcr", "downsample", "fdct", "quantize", "zigzag", "symbols", "huffman")
DECODER_STAGES = ("huffman_decode", "unzigzag", "dequantize", "idct", "range_limit", "upsample", "ycbcr_to_rgb")
STAGES = (*ENCODER_STAGES, *DECODER_STAGES)
DECODING = ("preset", "upsampling", *DECODER_STAGES)


@dataclass(frozen=True)
class Settings:
    """The codec's parameters. docs/jpeg.md explains each."""

    quality: Annotated[int | None, range(1, 101)] = None
    steps: str | None = None
    subsampling: Subsampling = "4:2:0"
    restart: Annotated[int, range(65536)] = 0
    optimize: bool | None = None
    preset: Literal["islow", "ifast"] = "islow"
    upsampling: Filter = "triangle"

    def step_tables(self) -> list[Array]:
        """Return up to three quantiser tables. The last also serves any further component."""
        if self.steps is None:
            given = [tables.LUMA_STEPS, tables.CHROMA_STEPS]
            quality = self.quality or 75
        else:
            given = _read_steps(Path(self.steps).expanduser())
            quality = self.quality or 50
        return [tables.scaled(table, tables.percent_for(quality)) for table in given]


def _read_steps(path: Path) -> list[Array]:
    steps = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        for word in re.findall(r'[^\s,;"]+', line.partition("#")[0]):
            if not re.fullmatch("[0-9]{1,5}", word) or not 1 <= int(word) <= 65535:
                raise HwmodelError(
                    f"{path} line {number}: a step must be an integer from 1 to 65535, not {word[:20]!r}"
                )
            steps.append(int(word))
    if len(steps) not in (64, 128, 192):
        raise HwmodelError(f"{path}: holds {len(steps)} steps; give one to three tables of 64, in raster order")
    return list(np.reshape(steps, (-1, 8, 8)))
