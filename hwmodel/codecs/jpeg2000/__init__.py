"""JPEG 2000 Part 1 codestreams and .jp2 files, through the wavelet, colour and coding models."""

from hwmodel.codecs.jpeg2000.decoder import decode
from hwmodel.codecs.jpeg2000.encoder import encode, encode_jp2

__all__ = ["decode", "encode", "encode_jp2"]
