"""Hypothesis strategies and hard inputs for the wavelet tests."""

import math

import numpy as np
from hypothesis import strategies as st

CUSTOM = {"wavelet": "custom", "steps": "0.0625,-0.5625,-0.5625,0.0625;0.25,0.25"}


@st.composite
def geometries(draw, longest=20):
    axes = draw(st.sampled_from([2, 2, 1]))
    return {
        "shape": [draw(st.integers(1, longest)) for _ in range(axes)],
        "origin": [draw(st.integers(0, 300)) for _ in range(axes)],
        "levels": draw(st.integers(1, 8)),
        "depth": draw(st.integers(1, 18)),
        "first": draw(st.sampled_from(["columns", "rows"])),
    }


@st.composite
def designs(draw, longest=20):
    design = draw(geometries(longest)) | draw(
        st.sampled_from([{"wavelet": w} for w in ("9/7", "5/3", "haar", "db2")] + [CUSTOM])
    )
    options = {
        "scale_at": ["pass", "level", "end"],
        "scaling": ["jpeg2000", "orthonormal"],
        "structure": ["lifting", "filter_bank"][: 1 + (design["wavelet"] not in ("haar", "db2"))],
        "round": [None, "floor", "half_even", "away_from_zero"],
        "const_frac": [None, 3, 9],
        "data_frac": [10, 0, 2],
    }
    return design | {"edges": "mirror"} | {name: draw(st.sampled_from(values)) for name, values in options.items()}


def data_for(design, data):
    """Three tiles: two of extremes, and one uniform."""
    random, half = np.random.default_rng(data.draw(st.integers(0, 2**32))), 2 ** (design["depth"] - 1)
    return np.r_[
        random.choice([-half, half - 1], (2, *design["shape"])), random.integers(-half, half, (1, *design["shape"]))
    ]


def sign_patterns(model):
    """For every wire of every signal, the inputs that drive it furthest, from the twin's response to impulses."""
    (port,) = model.inputs.values()
    impulses = np.eye(port.size, dtype=int).reshape(-1, *port.shape) * port.format.min
    responses = model.ideal({port.name: impulses}, taps="*").values()
    signs = np.unique(np.hstack([r.reshape(port.size, math.prod(r.shape[1:])) for r in responses]).T > 0, axis=0)
    return {port.name: np.where(np.r_[signs, ~signs], *port.range).reshape(-1, *port.shape)}
