"""The `datapath` decorator."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, overload

from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.model.definition import Declarations, Definition, Function, Presets, Request, pointing_at_source
from hwmodel.model.netlist_model import NetlistModel, record_netlist
from hwmodel.model.pixel_feeds import PixelFeed
from hwmodel.netlist.overrides import Override, Overrides, expanded
from hwmodel.netlist.record import Netlist


class Datapath(Definition[NetlistModel]):
    """A function that records a netlist, with its parameters and presets. `hwmodel.build` makes a model of it."""

    def _model(self, values: dict[str, Any], overrides: Sequence[Override], request: Request) -> NetlistModel:
        netlist = record_netlist(self, values)
        with pointing_at_source(self.site), located("reconstructs"):
            _require_reconstructions(netlist, self.declarations.reconstructs)
        changes = Overrides(expanded(overrides, netlist.signals))
        request = request._replace(overrides=expanded(request.overrides, netlist.signals))
        if overrides:
            changes.check(netlist.signals, f"{self.name} ({self.site})")
            with located(", ".join(dict.fromkeys(change.origin for change in changes))):
                netlist = record_netlist(self, values, changes, netlist)
        return NetlistModel(self, values, {change.key: change.value for change in changes}, netlist, request)


def _require_reconstructions(netlist: Netlist, pairs: Mapping[str, str]) -> None:
    """Refuse a pair that is not an output and an input which can be compared element by element."""
    inputs = [name for name, signal in netlist.signals.items() if signal.kind == "input"]
    for output, source in pairs.items():
        if output not in netlist.outputs:
            raise HwmodelError(unknown("output", output, netlist.outputs))
        if source not in inputs:
            raise HwmodelError(unknown("input", source, inputs))
        output_shape, source_shape = netlist.signals[output].shape, netlist.signals[source].shape
        if output_shape != source_shape:
            raise HwmodelError(f"{output} has the shape {output_shape}, and {source} has {source_shape}; reshape it")
        if output in netlist.scales or source in netlist.scales:
            raise HwmodelError(f"{output} and {source} are samples of a picture, so neither may have a scale")


@overload
def datapath(function: Function, /) -> Datapath: ...
@overload
def datapath(
    *,
    presets: Presets | None = None,
    source: Datapath | None = None,
    encoder: Datapath | str | None = None,
    standard: str | None = None,
    image_feed: PixelFeed | str | Callable[..., Mapping[str, Any]] | None = None,
    reconstructs: Mapping[str, str] | None = None,
) -> Callable[[Function], Datapath]: ...
def datapath(
    function: Function | None = None,
    /,
    *,
    presets: Presets | None = None,
    source: Datapath | None = None,
    encoder: Datapath | str | None = None,
    standard: str | None = None,
    image_feed: PixelFeed | str | Callable[..., Mapping[str, Any]] | None = None,
    reconstructs: Mapping[str, str] | None = None,
) -> Datapath | Callable[[Function], Datapath]:
    """Mark a function `f(d: Builder, parameter=default, ...)` as a datapath.

    Args:
        function: The function. It is left out when the decorator has keywords.
        presets: Named sets of parameter values. Each may also hold `overrides`.
        source: The datapath whose outputs are this one's inputs, as a decoder's are its encoder's. Images and corner
            cases reach this one through it.
        encoder: A datapath, or a built-in name, whose outputs reach this one through a quantiser, as a DCT's reach
            an inverse DCT. `widths` and `accuracy` use it to tell real inputs from merely legal ones.
        standard: The test that `search` holds it to by default: "ieee1180".
        image_feed: How an image gives its inputs. One of `Blocks`, `Windows` and `Raster`; or the name of a stage of
            the JPEG codec, such as "jpeg.idct", for what that stage would get; or a function `f(samples, model)` that
            takes an array of shape (height, width, channels) and returns inputs as `Model.run` takes them. By default,
            the image is cut into blocks for the one input that `config` gives no value.
        reconstructs: For a round trip, maps each output to the input that it rebuilds, such as {"decoded": "pixels"}.
            `accuracy`, `sweep` and `search` then give the PSNR against each image.

    Returns:
        The datapath, or a decorator that makes it.
    """

    def decorate(function: Function) -> Datapath:
        declarations = Declarations(source, encoder, standard, image_feed, reconstructs or {})
        return Datapath(function, presets or {}, declarations)

    return decorate if function is None else decorate(function)
