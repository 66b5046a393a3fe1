"""A fixed 128 bits for each 4x4 RGB block. docs/fixed128.md is its specification."""

from hwmodel.catalog.st.fixed128.block import decode128, encode128

__all__ = ["decode128", "encode128"]
