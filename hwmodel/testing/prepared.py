"""What is worked out once for a model, so that each example of a test is quick."""

import functools

import numpy as np

from hwmodel.analysis.error.best_bounds import best_bounds
from hwmodel.analysis.ranges.range_proof import is_narrow_enough
from hwmodel.api.arguments import ModelLike, build_model, portable
from hwmodel.fixed import Array
from hwmodel.model import Model, NetlistModel


def model_of(model: ModelLike) -> Model:
    """Return the model. A name or a datapath is built only once."""
    return model if isinstance(model, Model) else _built(portable(model))


_built = functools.lru_cache(maxsize=256)(build_model)


@functools.lru_cache(maxsize=256)
def proved_bounds(model: Model) -> dict[str, Array]:
    """Return a bound on the error of each element of each signal, in real values; only where all are finite."""
    if not isinstance(model, NetlistModel) or not is_narrow_enough(model.netlist.graph):
        return {}
    found = best_bounds(model)
    bounds = {name: found.of(name).reshape(signal.shape) for name, signal in model.netlist.signals.items()}
    return {name: bound for name, bound in bounds.items() if np.isfinite(bound).all()}
