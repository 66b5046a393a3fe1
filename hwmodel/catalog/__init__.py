"""The built-in models, and finding any model by name."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from hwmodel.catalog import papers, st
from hwmodel.catalog.color import sampling, ycbcr
from hwmodel.catalog.color.jpeg2000 import ict, ict_inverse, rct, rct_inverse
from hwmodel.catalog.jpeg import blocks, dct, dct1d, entropy, quantizer
from hwmodel.catalog.jpeg2000 import coders
from hwmodel.catalog.st import fixed128, study
from hwmodel.catalog.wavelet import deadzone, dwt
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.model import Datapath, Model
from hwmodel.model.source_file import load_datapath
from hwmodel.model.spec import read_spec
from hwmodel.netlist.overrides import Override
from hwmodel.netlist.sites import call_site

_FAMILIES = {
    "st": [
        st.encode,
        st.decode,
        fixed128.encode128,
        fixed128.decode128,
        study.cluster,
        study.fit,
        study.unfit,
        study.choose,
    ],
    "jpeg": [
        *(dct.fdct, dct.idct, dct1d.fdct1d, dct1d.idct1d, quantizer.quantize, quantizer.dequantize),
        *(blocks.zigzag, blocks.unzigzag, blocks.range_limit, entropy.symbols, entropy.huffman, entropy.huffman_decode),
    ],
    "dwt": [dwt.forward, dwt.inverse, deadzone.quantize, deadzone.dequantize],
    "jpeg2000": [coders.block_coder, coders.mq_coder],
    "color": [
        *(ycbcr.rgb_to_ycbcr, ycbcr.ycbcr_to_rgb, sampling.downsample, sampling.upsample),
        *(rct, rct_inverse, ict, ict_inverse),
    ],
}
BUILT_IN = {
    f"{family}.{member.function.__name__}": member
    for family, members in (*_FAMILIES.items(), *papers.FAMILIES.items())
    for member in members
}
for _name, _datapath in BUILT_IN.items():
    _datapath.name = _name


def build(
    model: str | Path | Datapath,
    /,
    *,
    preset: str | None = None,
    overrides: Mapping[str, object] | None = None,
    **parameters: object,
) -> Model:
    """Build a model from a built-in name, `file.py:name`, a `.toml` spec, or a decorated function.

    `overrides` maps a cast to text such as `s13/2:floor:wrap`, and a constant's element to a raw integer.
    """
    changes = [Override.parse(key, value, call_site()) for key, value in (overrides or {}).items()]
    return resolve(model, parameters | ({} if preset is None else {"preset": preset}), changes)


def resolve(
    model: str | Path | Datapath,
    parameters: Mapping[str, object],
    overrides: Sequence[Override],
    hints: Mapping[str, object] | None = None,
) -> Model:
    """`build`, for overrides that know where they were written. A spec's values yield to those given here."""
    if isinstance(model, Datapath):
        return model.build(parameters, overrides, hints)
    if not isinstance(model, str | Path):
        raise HwmodelError(f"a model is a name, a path, or a function marked @hwmodel.datapath, not {model!r}")
    if not str(model).lower().endswith(".toml"):
        return find(str(model), Path()).build(parameters, overrides, hints)
    spec, datapath = read_spec(Path(model)), datapath_of(str(model))
    for name, value in spec.parameters.items():
        with located(spec.places[name]):
            datapath.accept(name, value)
    return datapath.build({**spec.parameters, **parameters}, [*spec.overrides, *overrides], hints)


def datapath_of(model: str) -> Datapath:
    """The datapath behind a name, a file or a spec."""
    if not model.lower().endswith(".toml"):
        return find(model, Path())
    spec = read_spec(Path(model))
    with located(spec.places["model"]):
        return find(spec.model, Path(model).parent)


def find(name: str, folder: Path) -> Datapath:
    """The built-in datapath of this name, or the user's, whose path starts from `folder`."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    file, function = split_source(name)
    if not file.endswith(".py"):
        raise HwmodelError(f"{unknown('model', name, BUILT_IN)}, or give file.py:name or a .toml spec")
    return load_datapath(folder / file, function)


def split_source(name: str) -> tuple[str, str]:
    """The file and the function of `file.py:name`, or of a bare `file.py`."""
    file, _, function = name.rpartition(":")
    return (name, "") if name.endswith(".py") else (file, function)
