"""MATLAB's .mat files, of version 6 or 7."""

from collections.abc import Iterator

import numpy as np

from hwmodel.checking.dump_text import Words
from hwmodel.checking.forms.mat_format import read_variables
from hwmodel.checking.forms.source import PortFile, Source
from hwmodel.errors import HwmodelError, unknown
from hwmodel.files import reading
from hwmodel.fixed import Array
from hwmodel.packs.pack import PART_VALUES


def read_mat(file: PortFile) -> Source:
    """Return the numbers of one variable: the selected one, the port's, or the only one."""
    variables = _variables(file)
    name = file.selector or file.port.name
    if name not in variables and not file.selector and len(variables) == 1:
        (name,) = variables
    if name not in variables:
        raise HwmodelError(f"{file.name}: {unknown('variable', name, variables)}; name one, as in {file.name}:NAME")
    array, order = _vectors_first(file, name, _require_integers(file, name, variables[name]))
    flat = array.reshape(-1)

    def words() -> Iterator[Words]:
        for first in range(0, flat.size, PART_VALUES):
            run = flat[first : first + PART_VALUES].tolist()
            yield Words([str(int(value)) for value in run], np.arange(len(run)) + first + 1)

    note = f"{file.name}: {file.port.name} from the variable {name}{order}"
    return Source(words, lambda: [note], stated_radix="dec")


def _variables(file: PortFile) -> dict[str, Array | None]:
    with reading(file.name):
        data = file.path.read_bytes()
    try:
        return read_variables(data)
    except ValueError as error:
        raise HwmodelError(
            f"{file.name}: not a .mat file of version 6 or 7 ({error}); in MATLAB, save it with -v7"
        ) from None


def _require_integers(file: PortFile, name: str, array: Array | None) -> Array:
    if array is None:
        raise HwmodelError(
            f"{file.name}: {name} is not an array of real numbers; save raw integers, for a fi as storedInteger({name})"
        )
    if array.dtype.kind == "f":
        largest_exact = 2.0 ** (np.finfo(array.dtype).nmant + 1)
        is_exact = (np.abs(array) <= largest_exact) & (array == np.floor(array))
        if not is_exact.all():
            index = tuple(np.argwhere(~is_exact)[0])
            place = ",".join(str(i + 1) for i in index)
            raise HwmodelError(
                f"{file.name}: {name}({place}) is {array[index]}, which is no exact integer; save raw integers"
            )
    return array


def _vectors_first(file: PortFile, name: str, array: Array) -> tuple[Array, str]:
    """Return the array with its vectors on the first axis, and words for the order that was taken."""
    port = file.port
    if np.squeeze(array).ndim <= 1 or array.shape == port.shape:
        return array, ""
    shapes = (port.shape, (port.size,))
    if array.shape[1:] in shapes:
        return array, ", whose first index counts the vectors"
    if array.shape[:-1] in shapes:
        return np.moveaxis(array, -1, 0), ", whose last index counts the vectors"
    if port.size == 1 and array.ndim == 2:
        return array, ", row by row"
    raise HwmodelError(
        f"{file.name}: {name} is {'x'.join(map(str, array.shape))}, and {port.name} takes {port.size} a vector; "
        "save one vector in each row"
    )
