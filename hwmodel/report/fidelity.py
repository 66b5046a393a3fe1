"""PSNR against the source, as `accuracy`, `sweep` and `search` show it."""

import math
from collections.abc import Mapping
from typing import Any

from hwmodel.analysis.error.reconstruction import Fidelity
from hwmodel.report.text import Rows, finite


def psnr_text(psnr: float) -> str:
    """Return a PSNR in dB."""
    return f"{psnr:.3f}" if math.isfinite(psnr) else "lossless"


def loss_text(loss: float) -> str:
    """Return a loss in dB. It is infinite if only one of the model and the twin is lossless."""
    return f"{round(loss, 3) + 0.0:.3f}"  # Adding 0 turns -0 into 0.


def fidelity_rows(images: Mapping[str, Fidelity], given: Mapping[str, Fidelity] | None = None) -> Rows:
    """Return a table with a row for each image. With `given`, it also has the PSNR of the design before a search."""
    rows = [["image", "twin", *(["given", "found"] if given else ["model"]), "loss"]]
    for name, image in images.items():
        psnrs = [image.twin_psnr, given[name].psnr, image.psnr] if given else [image.twin_psnr, image.psnr]
        rows.append([name, *map(psnr_text, psnrs), loss_text(image.loss)])
    return rows


def fidelity_document(images: Mapping[str, Fidelity]) -> dict[str, Any]:
    """Return the entry `images` for JSON, or nothing if there are none. None stands for an infinity."""
    entries = [
        {"image": name, "psnr": finite(image.psnr), "twin_psnr": finite(image.twin_psnr), "loss": finite(image.loss)}
        for name, image in images.items()
    ]
    return {"images": entries} if entries else {}
