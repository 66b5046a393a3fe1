"""`.stc` files: choosing the method that writes or reads the payload."""

from collections.abc import Mapping
from typing import Any

from hwmodel.codecs.probe import Probe
from hwmodel.codecs.stc import container, simple_methods, st_five_parameter, st_fixed128, st_study
from hwmodel.errors import HwmodelError, unknown
from hwmodel.images.image import Image

_OWN_PROFILE: dict[str, Any] = {"five": st_five_parameter, "fixed128": st_fixed128, **simple_methods.METHODS}
_METHODS = _OWN_PROFILE | {"study": st_study}
PROFILES = (*_OWN_PROFILE, *st_study.PROFILES)


def encode(image: Image, parameters: Mapping[str, object], probe: Probe | None = None) -> bytes:
    """Encode an image as an `.stc` file, at the image's depth."""
    given = dict(parameters)
    height, width, channels = image.samples.shape
    if (profile := str(given.pop("profile", "five"))) not in PROFILES:
        raise HwmodelError(unknown("profile", profile, PROFILES))
    if profile in st_study.PROFILES:
        method = "study"
        stored = st_study.parameters_for(profile, given, image.depth)
    else:
        method = profile
        stored = _METHODS[profile].parameters_for(given, image)
    payload = _METHODS[method].encode(image, stored, probe)
    return container.wrap(container.Contents(channels, image.maxval, width, height, method, stored, payload))


def decode(data: bytes, parameters: Mapping[str, object] | None = None, probe: Probe | None = None) -> Image:
    """Return the image in an `.stc` file."""
    file = container.unwrap(data)
    if file.method not in _METHODS:
        raise HwmodelError(f"this release does not know the method {file.method!r}; upgrade hwmodel")
    shape = (file.height, file.width, file.channels)
    maxval = file.maxval
    samples = _METHODS[file.method].decode(file.payload, file.parameters, shape, maxval.bit_length(), probe)
    if (peak := int(samples.max())) > maxval:  # A fitted point can pass a maxval such as 1000, though never the depth.
        return Image.of(samples, peak, [f"a decoded sample passes the maxval {maxval}, which is raised to {peak}"])
    return Image.of(samples, maxval)
