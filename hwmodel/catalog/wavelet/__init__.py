"""Wavelet transforms and JPEG 2000's quantiser. docs/wavelets.md is their specification."""
