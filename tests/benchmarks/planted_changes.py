"""Dumps of designs that differ from their model in several random ways. They are made by the public API alone."""

import random
from typing import NamedTuple

import numpy as np

import hwmodel as hw
from hwmodel.fixed.rounding import MODES

DCT_PARAMETERS = {
    "architecture": ["matrix", "chen"],
    "const_frac": range(8, 17),
    "product_guard": range(0, 7),
    "first": ["rows", "columns"],
    "pass_frac": range(0, 5),
    "pass_round": MODES,
    "round": MODES,
}
COLOUR_PARAMETERS = {"const_frac": range(8, 16), "digits": range(2, 5)}
WAVELET_PARAMETERS = {"const_frac": range(10, 19), "round": MODES, "first": ["rows"], "scale_at": ["level"]}


class Subject(NamedTuple):
    name: str
    parameters: dict
    choices: dict


SUBJECTS = {
    "DCT": Subject("jpeg.fdct", {}, DCT_PARAMETERS),
    "IDCT": Subject("jpeg.idct", {}, DCT_PARAMETERS),
    "colour": Subject("color.rgb_to_ycbcr", {}, COLOUR_PARAMETERS | {"chroma_round": MODES}),
    "9/7": Subject("dwt.forward", {"wavelet": "9/7"}, WAVELET_PARAMETERS),
}
KINDS = ("parameter", "rounding", "constant", "fraction bits", "width", "overflow", "order", "latency")


class Planted(NamedTuple):
    """`changes` maps (kind of setting, name) to a value."""

    changes: dict
    dumps: dict


def built(subject, changes):
    parameters = {name: value for (kind, name), value in changes.items() if kind == "parameter"}
    overrides = {name: value for (kind, name), value in changes.items() if kind == "override"}
    return hw.build(subject.name, **subject.parameters | parameters, overrides=overrides)


def dumps_of(subject, changes, inputs):
    results = built(subject, changes).run(inputs)
    for name, values in results.items():
        flat = values.reshape(len(values), -1)
        if order := changes.get(("order", "")):
            flat = values.swapaxes(1, 2).reshape(flat.shape) if order == "transposed" else flat[:, ::-1]
        if latency := changes.get(("latency", "")):
            flat = np.r_[np.zeros_like(flat[:latency]), flat[:-latency]]
        results[name] = flat.reshape(values.shape)
    return results


def random_change(subject, kind, model, inputs, draw):
    casts = model.netlist.casts()
    inner = [name for name in casts if name not in model.outputs]
    if kind == "parameter":
        name = draw.choice(list(subject.choices))
        return ("parameter", name), draw.choice(subject.choices[name])
    if kind == "rounding":
        return ("override", draw.choice([name for name, op in casts.items() if op.shift > 0])), draw.choice(MODES)
    if kind == "constant":
        name = draw.choice([name for name, signal in model.netlist.signals.items() if signal.kind == "constant"])
        index = [draw.randrange(length) for length in model.netlist.signals[name].shape]
        value = int(model.netlist.op(name).raw.reshape(model.netlist.signals[name].shape)[tuple(index)])
        return ("override", f"{name}{index}".replace(" ", "")), value + draw.choice([-3, -2, -1, 1, 2, 3])
    if kind == "fraction bits":
        name, step = draw.choice(inner), draw.choice([-2, -1, 1])
        format = casts[name].rule.format
        return ("override", name), str(hw.Format(format.signed, format.width + step, format.frac + step))
    if kind == "width":
        name = draw.choice(inner)
        format, values = casts[name].rule.format, model.run(inputs, taps=name)[name]
        width = hw.Format.holding(min(values.min(), -format.signed), values.max()).width - draw.choice([1, 2])
        return ("override", name), f"{hw.Format(format.signed, width, format.frac)}:wrap"
    if kind == "overflow":
        saturating = [name for name, op in casts.items() if op.rule.overflow == "saturate"]
        return ("override", draw.choice(saturating or inner)), "wrap"
    if kind == "order":
        is_square = len(next(iter(model.outputs.values())).shape) == 2
        return ("order", ""), draw.choice(["transposed", "reversed"] if is_square else ["reversed"])
    return ("latency", ""), draw.randint(1, 4)


def planted(subject, inputs, count, seed):
    """Draw changes until there are `count`, of which none can be left out without changing the dump."""
    draw = random.Random(f"{subject.name} {count} {seed}")
    ports = built(subject, {}).outputs
    while True:
        changes = {}
        try:
            for kind in sorted(draw.choices(KINDS, k=count), key=KINDS.index):
                key, value = random_change(subject, kind, built(subject, changes), inputs, draw)
                changes[key] = value
            dumps = dumps_of(subject, changes, inputs)
            fewer = [dumps_of(subject, {k: v for k, v in changes.items() if k != key}, inputs) for key in changes]
        except hw.HwmodelError:
            continue
        each_shows = all(any((dumps[name] != other[name]).any() for name in dumps) for other in fewer)
        has_same_scale = all(
            port.format.frac == ports[name].format.frac for name, port in built(subject, changes).outputs.items()
        )
        if len(changes) == count and each_shows and has_same_scale:
            return Planted(changes, dumps)
