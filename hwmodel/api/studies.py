"""`compare`, `bands` and `spectrum`: what the methods make of a whole image."""

from collections.abc import Iterable

from hwmodel.api.arguments import (
    PathLike,
    Settings,
    as_path,
    command,
    image_name,
    image_notes,
    listed,
    load_image,
    load_images,
    mapping,
    parsed_overrides,
)
from hwmodel.codecs.bands import analyse_bands
from hwmodel.codecs.comparison import Comparison
from hwmodel.codecs.stc import row_dct, simple_methods
from hwmodel.errors import HwmodelError, located
from hwmodel.images.write import write_image
from hwmodel.model.spec import read_spec
from hwmodel.report.compare import ComparedImage, CompareResult
from hwmodel.report.images import BandsResult, SpectrumResult
from hwmodel.report.progress import counter
from hwmodel.spelling import option


@command
def compare(
    images: object,
    *,
    methods: str | Iterable[str] = (),
    image_depth: int | None = None,
    html: PathLike | None = None,
    progress: bool = False,
) -> CompareResult:
    """Compare the .stc methods with each other and with JPEG, by real files.

    Args:
        images, image_depth: As for `vectors`.
        methods: Only these methods. The default is all that suit each image.
        html: A file to write a page for a design review to.
        progress: Say on standard error how far a long run is.

    Returns:
        For each of the `images`, every method's rate, error and work.
    """
    loaded, compared = load_images(images, image_depth), {}
    if not loaded:
        raise HwmodelError("there is nothing to compare on; give at least one image")
    for name, image in loaded.items():
        comparison = Comparison(image)
        with located(name):
            figures = comparison.methods(listed(methods), counter("methods", progress))
        qualities = {method: comparison.jpeg_within(own.bits) for method, own in figures.items()}
        compared[name] = ComparedImage(comparison, figures, qualities)
    result = CompareResult(compared, notes=image_notes(loaded))
    if html is not None:
        result.write_html(as_path(html))
    return result


@command
def bands(
    image: object,
    *,
    output: PathLike | None = None,
    parameters: Settings = None,
    overrides: Settings = None,
    spec: PathLike | None = None,
    image_depth: int | None = None,
) -> BandsResult:
    """Transform a whole image by `dwt.forward`, and measure each band.

    Args:
        image, image_depth: As for `encode`.
        output: An image file to write the mosaic of the bands to.
        parameters, overrides: Those of `dwt.forward`, but for its shape, which is the image's.
        spec: A spec of `dwt.forward` to start from.

    Returns:
        The statistics of the `bands`, and their `mosaic`.
    """
    given, changes = dict(mapping("-p", parameters)), parsed_overrides(overrides)
    if "shape" in given:
        raise HwmodelError(f"the shape is the image's; drop {option('-p', {'shape': given['shape']})}")
    if spec is not None:
        base = read_spec(as_path(spec))
        if base.model != "dwt.forward":
            raise HwmodelError(f"{base.places['model']}: the model must be dwt.forward, not {base.model}")
        given, changes = base.parameters | given, base.overrides + changes
    loaded = load_image(image, image_depth)
    figures, mosaic = analyse_bands(loaded, given, changes)
    if output is not None:
        write_image(as_path(output), mosaic)
    return BandsResult(figures, mosaic, notes=image_notes({image_name(image): loaded}))


@command
def spectrum(
    image: object, *, output: PathLike | None = None, parameters: Settings = None, image_depth: int | None = None
) -> SpectrumResult:
    """Quantise the DCT of an image's rows, and count the zeros.

    Args:
        image, image_depth: As for `encode`.
        output: An image file to write the levels' magnitudes to.
        parameters: `step`, `length`, `scaling` and `color`, as for the profile `row_dct`.

    Returns:
        The counts of `levels` and `zeros`.
    """
    name, loaded = image_name(image), load_image(image, image_depth)
    with located(name):
        method = simple_methods.METHODS["row_dct"]
        settings = method.settled(mapping("-p", parameters), loaded.samples.shape[2], loaded.depth)
        levels = row_dct.levels(loaded, settings, None)
    if output is not None:
        write_image(as_path(output), row_dct.spectrum(levels))
    return SpectrumResult(name, settings.step, levels.size, int((levels == 0).sum()), notes=image_notes({name: loaded}))
