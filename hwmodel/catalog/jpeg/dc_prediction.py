"""The prediction of each block's DC level from the one before (ITU-T T.81, F.1.1.5.1)."""

from typing import Annotated

import numpy as np

from hwmodel.catalog.jpeg.dct import Depth
from hwmodel.model import datapath
from hwmodel.netlist import Builder, select

Components = Annotated[int, range(1, 5), "each has a predictor of its own"]


@datapath
def dc_predict(d: Builder, depth: Depth = 8, components: Components = 3) -> None:
    """A block's DC level less that of its component's last block. A restart clears the predictors."""
    dc = d.input("dc", f"s{depth + 3}/0")
    component = d.input("component", "u2/0", limits=(0, components - 1))
    predictors = d.state("predictors", dc.format, shape=components)
    d.update(predictors, select(component == np.arange(components), dc, predictors))
    d.output((dc - predictors.take(component)).cast("difference", f"s{depth + 4}/0"))
