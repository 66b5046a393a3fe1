"""Property tests of a model with Hypothesis: a strategy for its inputs, and two assertions. See docs/testing.md."""

from hwmodel.errors import HwmodelError
from hwmodel.testing.assertions import assert_close, assert_equal

try:
    from hwmodel.testing.strategies import inputs
except ModuleNotFoundError as error:
    if error.name != "hypothesis":
        raise
    raise HwmodelError('hwmodel.testing needs Hypothesis; install the extra, with pip install ".[testing]"') from None

__all__ = ["assert_close", "assert_equal", "inputs"]
