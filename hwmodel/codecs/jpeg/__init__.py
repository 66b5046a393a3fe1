"""Sequential Huffman JPEG files, through the models of `catalog.jpeg` and `catalog.color`."""

from hwmodel.codecs.jpeg.decoder import decode
from hwmodel.codecs.jpeg.encoder import encode
from hwmodel.codecs.jpeg.settings import DECODING

__all__ = ["DECODING", "decode", "encode"]
