"""The clusterings and fits of the ST study, as parts that combine. docs/st-study.md is their specification."""

from hwmodel.catalog.st.study.clusterings import choose, cluster
from hwmodel.catalog.st.study.fits import fit, unfit

__all__ = ["choose", "cluster", "fit", "unfit"]
