"""Packs of vectors: their files, and reading and writing them."""
