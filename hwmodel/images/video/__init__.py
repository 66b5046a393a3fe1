"""One frame of a .y4m or raw YUV file. Only that frame's samples are read."""

from hwmodel.images.video.files import RAW_SUFFIXES, Y4M_MAGIC, read_raw, read_y4m
from hwmodel.images.video.options import split_options

__all__ = ["RAW_SUFFIXES", "Y4M_MAGIC", "read_raw", "read_y4m", "split_options"]
