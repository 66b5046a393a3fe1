"""The ST five-parameter block compressor. docs/st.md is its specification, and the steps cited are there."""

from hwmodel.catalog.st.decoder import decode
from hwmodel.catalog.st.encoder import encode
from hwmodel.catalog.st.roundtrip import roundtrip

__all__ = ["decode", "encode", "roundtrip"]
