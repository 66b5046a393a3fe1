"""Colour transforms and chroma sampling. docs/color.md is their specification."""
