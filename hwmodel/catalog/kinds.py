"""Kinds of parameter that many models have."""

from typing import Annotated

Depth = Annotated[int, range(1, 17), "bits a sample"]
ConstFrac = Annotated[int, range(1, 31), "fraction bits of the constants"]
Rounding = Annotated[str, "a rounding mode"]
