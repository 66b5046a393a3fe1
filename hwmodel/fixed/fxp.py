"""Exchange with fxpmath. Only raw integers cross, so none of its arithmetic touches a value."""

from typing import Any

import numpy as np

from hwmodel.errors import CastOverflowError, HwmodelError
from hwmodel.fixed.format import Format
from hwmodel.fixed.raw import Array, as_integers, carrier, is_fxp
from hwmodel.fixed.rule import quantize


def from_fxp(value: Any, format: str | Format | None = None) -> tuple[Array, Format]:
    """Return the raw integers of an `Fxp`, and their format.

    Args:
        value: An `Fxp` of real numbers, with no scale or bias.
        format: The format to give them in, which must hold every value exactly. The default is the `Fxp`'s own.
    """
    if not is_fxp(value):
        raise HwmodelError(f"expected an Fxp of real numbers, not {type(value).__name__}")
    if np.iscomplexobj(value.val):
        raise HwmodelError("expected an Fxp of real numbers, and this one is complex; give its two parts apart")
    if value.scale not in (None, 1) or value.bias not in (None, 0):
        raise HwmodelError(
            f"this Fxp has a scale of {value.scale} and a bias of {value.bias}, which no format has; "
            "give its raw integers (.val), or make an Fxp without them from its real values"
        )
    own = Format(bool(value.signed), value.n_word, value.n_frac)
    target = own if format is None else Format.parse(format)
    raw = as_integers(np.asarray(value.val))
    try:
        down, up = (quantize(raw, own, target, round=mode) for mode in ("floor", "ceil"))
    except CastOverflowError:
        raise CastOverflowError(f"this {own} Fxp has real values beyond those of {target}; check its format") from None
    if not np.array_equal(down, up):
        raise HwmodelError(f"the {own} values have fraction bits that {target} lacks; round them first")
    return down, target


def to_fxp(raw: object, format: str | Format) -> Any:
    """Return an `Fxp` that holds some raw integers.

    Args:
        raw: An integer, or any array of them.
        format: Their format, such as "s16/12".
    """
    from fxpmath import Fxp

    form = Format.parse(format)
    values: Array = np.asarray(quantize(raw, form, form)).astype(carrier(1 << form.width))
    try:
        result = Fxp(np.zeros(values.shape, np.int64), form.signed, form.width, form.frac, raw=True)
        result.val = values  # Its own setter goes through floats, which lose bits from 54 up.
        result.vdtype = float if form.frac else int
        result.real = result.get_val()  # Only that setter updates it.
    except (OverflowError, ZeroDivisionError):
        raise HwmodelError(f"fxpmath cannot hold {form}, whose limits pass float64; keep the raw integers") from None
    return result
