"""Seeded samples, and image files made without hwmodel."""

import io
import struct
import zlib

import numpy as np
import PIL.Image
import png
import tifffile


def noise(maxval, channels=1, height=5, width=7):
    """Random samples, the last of which is maxval."""
    samples = np.random.default_rng(maxval).integers(0, maxval + 1, (height, width, channels))
    samples[-1, -1, -1] = maxval
    return samples.astype(np.uint8 if maxval < 256 else np.uint16)


def flat(samples):
    return samples[..., 0] if samples.shape[2] == 1 else samples


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def png_file(samples, depth, **options):
    height, width, channels = samples.shape
    writer = png.Writer(width, height, greyscale=channels < 3, alpha=channels in (2, 4), bitdepth=depth, **options)
    return saved(lambda file: writer.write(file, samples.reshape(height, -1).tolist()))


def raw_png(width, height, rows):
    """An 8-bit grey PNG with good checksums, whether or not the rows fit the size."""
    header = struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    chunks = [(b"IHDR", header), (b"IDAT", zlib.compress(b"".join(b"\0" + row for row in rows))), (b"IEND", b"")]
    return saved(lambda file: png.write_chunks(file, chunks))


def tiff_file(samples, **options):
    options.setdefault("photometric", "rgb" if samples.shape[2] >= 3 else "minisblack")
    return saved(lambda file: tifffile.imwrite(file, flat(samples), **options))


def pillow_file(samples, kind, **options):
    return saved(lambda file: PIL.Image.fromarray(flat(samples)).save(file, kind, **options))


def npy_file(samples):
    return saved(lambda file: np.save(file, samples))


def pnm_file(samples, maxval, plain=False):
    height, width, channels = samples.shape
    values = samples.ravel().tolist()
    header = f"P{(2 if plain else 5) + (channels == 3)}\n# a comment 1 2\n{width} {height}\n{maxval}\n".encode()
    if plain:
        return header + " ".join(map(str, values)).encode() + b"\n"
    return header + b"".join(value.to_bytes(1 if maxval < 256 else 2, "big") for value in values)


def bmp_file(width, bits, palette, rows):
    """Rows are bytes, the top one first."""
    table = b"".join(bytes([blue, green, red, 0]) for red, green, blue in palette)
    body = b"".join(row + bytes(-len(row) % 4) for row in reversed(rows))
    start = 54 + len(table)
    info = struct.pack("<IiiHHIIiiII", 40, width, len(rows), 1, bits, 0, len(body), 0, 0, len(palette), 0)
    return struct.pack("<2sIII", b"BM", start + len(body), 0, start) + info + table + body
