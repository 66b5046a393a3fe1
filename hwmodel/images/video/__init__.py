"""One frame of a .y4m file, of a raw YUV or RGB file, or of a bench's text file."""

from hwmodel.images.video.files import Y4M_MAGIC, read_raw, read_y4m
from hwmodel.images.video.names import is_raw
from hwmodel.images.video.options import split_options
from hwmodel.images.video.text_frames import is_text_frame, read_text_frame

__all__ = ["Y4M_MAGIC", "is_raw", "is_text_frame", "read_raw", "read_text_frame", "read_y4m", "split_options"]
