"""Writing PGX, the format of JPEG 2000's conformance suite: one component a file, signed or not."""

from pathlib import Path

from hwmodel.files import write_bytes
from hwmodel.images.image import Component, Image

ADVICE = "write a .pgx file to get every component as it is stored"


def write_components(path: Path, image: Image) -> list[str]:
    """Write each component to a file of its own, whose name ends in its number if there are several."""
    channels = (Component(image.samples[..., index], image.depth, False) for index in range(len(image.channels)))
    components = image.components or tuple(channels)
    paths = [path.with_stem(f"{path.stem}_{index}") for index in range(len(components))]
    if len(components) == 1:
        paths = [path]
    for own_path, (samples, depth, signed) in zip(paths, components, strict=True):
        head = f"PG ML {'-' if signed else '+'} {depth} {samples.shape[1]} {len(samples)}\n"
        write_bytes(own_path, head.encode() + samples.astype(samples.dtype.newbyteorder(">")).tobytes())
    return [] if len(paths) == 1 else [f"the components are in {paths[0].name} to {paths[-1].name}"]
