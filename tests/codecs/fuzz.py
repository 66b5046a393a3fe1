"""Damaged files for each parser that hwmodel has of its own. The tests run a few; for many more:

NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$(mktemp -d) python -m tests.codecs.fuzz COUNT SEED [KIND...]
"""

import copy
import functools
import gzip
import io
import random
import re
import sys
import time
import traceback
import warnings
from pathlib import Path

from hwmodel.codecs import jpeg, jpeg2000
from hwmodel.codecs.stc import container, methods, simple_methods
from hwmodel.errors import HwmodelError
from hwmodel.images import libraries, pnm, video
from hwmodel.images.image import Image
from tests.codecs import codestreams
from tests.images.samples import noise, pillow_file, pnm_file, tiff_file

RGB, DEEP = Image.of(noise(255, 3, 9, 11), 255), Image.of(noise(4095, 1, 6, 5), 4095)
FLAT = Image.of(0 * DEEP.samples + 2048, 4095)
NUMBERS = [0, 1, 2, 3, 7, 16, 17, 32, 255, 256, 4096, 65535, 65536, 2**20 - 1, 2**31, 2**32 - 1]
VALUES = [*NUMBERS, -1, 2**64, 10**400, 0.5, 1e-320, 1e308, float("nan"), None, True, "", "1", "4x4", "\ud800", "ycbcr"]
VALUES += [[], [1], [1, 2], [2, 2], [[0], [9]], [[1, 2, 3], [4, 5, 6]], [[]], {}, [{}], "haar", "mean", "4:1:1", "free"]
NAMES = ["preset", "overrides", "name", "self", "shape", "depth", "methods", ""]


def bytes_damaged(source, data, head=120):
    """One to three edits, half of them in the head."""
    data = bytearray(data)
    for _ in range(source.choice([1, 1, 1, 2, 3])):
        at = source.randrange(min(len(data), source.choice([head, len(data)])) or 1)
        match source.randrange(8):
            case 0:
                del data[at : at + source.choice([1, 2, 9, len(data)])]
            case 1:
                data[at:at] = source.choice([source.randbytes(2), data[source.randint(0, at) :][:20]])
            case 2:
                size = source.choice([2, 4])
                data[at : at + size] = (source.choice(NUMBERS) % 256**size).to_bytes(size)
            case 3 | 4:
                data[at : at + 1] = [byte ^ 1 << source.randrange(8) for byte in data[at : at + 1]]
            case _:
                data[at : at + 1] = [source.choice([0, 1, 255, source.randrange(16), source.randrange(256)])]
    return bytes(data)


def text_damaged(source, data):
    """As often as not, a decimal number changes."""
    if source.random() < 0.5:
        return bytes_damaged(source, data, 40)
    number = source.choice(list(re.finditer(rb"\d+", data))[:6])
    return data[: number.start()] + ascii(source.choice(VALUES)).encode() + data[number.end() :]


def stc_damaged(source, data):
    """The checksums are made good, so that the damage reaches the method."""
    file, choice = container.unwrap(data), source.random()
    if choice < 0.4:
        unzip, rezip = (gzip.decompress, gzip.compress) if file.method == "wavelet" and choice < 0.3 else (bytes, bytes)
        return container.wrap(file._replace(payload=rezip(bytes_damaged(source, unzip(file.payload), 24))))
    if choice < 0.6:
        changes = {"channels": [1, 2, 3], "maxval": NUMBERS[:12], "width": NUMBERS, "height": NUMBERS}
        changes["method"] = ["five", "fixed128", "study", *simple_methods.METHODS]
        return container.wrap(file._replace(**{k: source.choice(changes[k]) for k in source.choices([*changes], k=2)}))
    parameters = copy.deepcopy(file.parameters)
    table = source.choice([parameters, *parameters.get("methods", []) * 3])
    name = source.choice([*table] * 4 + NAMES[: None if choice < 0.7 or not table else 0])
    table[name] = source.choice(VALUES)
    if choice > 0.97:
        del table[name]
    return container.wrap(file._replace(parameters=parameters))


def pnm_files():
    bitmaps = [b"P1 3 2 # bits\n010 101\n", b"P4 9 2\n\x80\x80\x12\0"]
    return bitmaps + [pnm_file(x.samples[:3, :3], x.maxval, plain) for x in (RGB, DEEP) for plain in (False, True)]


def y4m_files():
    sizes = {"420jpeg": 27, "422p10": 66, "mono": 15, "444alpha": 60}
    return [
        f"YUV4MPEG2 W5 H3 F25:1 Ip C{space}\n".encode() + (b"FRAME\n" + b"\1" * size) * 2
        for space, size in sizes.items()
    ]


def text_frames():
    pixels = [bytes(pixel).hex() for pixel in RGB.samples[:2, :3].reshape(-1, 3)]
    listing = "// format=mti addressradix=d dataradix=u\n" + "".join(f"{at}: {40 * at}\n" for at in range(6))
    texts = ["// 0x00000000\n@0 " + "\n".join(pixels), listing, "/* 1 */ 8'h1f, 0x20, 3, a_0\r\n@4 05 06\r\n"]
    return [text.encode() for text in texts]


def raw_reader(format):
    return lambda data: video.read_raw(io.BytesIO(data), "a.raw", ["4x1", format], None)


def library_files():
    planes = tiff_file(RGB.samples, photometric="ycbcr", subsampling=(1, 1))
    jpegs = [pillow_file(RGB.samples, "JPEG", restart_marker_blocks=1, progressive=flag) for flag in (False, True)]
    return [planes, pillow_file(RGB.samples, "BMP"), *jpegs]


def read_by_library(data):
    readers = [reader for magic, reader in libraries.READERS.items() if data.startswith(magic)]
    return (readers or [pnm.decode])[0](data)


def stc_files(*profiles):
    return [
        methods.encode(image, {"profile": profile})
        for profile in profiles
        for image in (RGB, DEEP)[: 1 if profile in ("fixed128", "klt", "chroma", "joint") else 2]
    ]


def jpeg_files():
    return [jpeg.encode(RGB, {"restart": 1, "optimize": True, "subsampling": "4:2:2"}), jpeg.encode(DEEP, {})]


def jpeg2000_files():
    def grey(**settings):
        return jpeg2000.encode(DEEP, {"levels": 1, "progression": "CPRL", **settings})

    changed = codestreams.Codestream.of(grey(precincts="2x4", style="bypass,predictable"))
    changed.segments.append((codestreams.POC, bytes([0, 0, 0, 1, 1, 1, 2, 1, 0, 0, 1, 2, 1, 3])))
    tiles = [jpeg2000.encode(RGB, {"levels": levels, "tile": "9x6"}) for levels in (0, 1)]
    # One level and no data: each packet is a header of one byte.
    packed = [codestreams.Codestream.of(jpeg2000.encode(FLAT, {"levels": 1})) for _ in range(2)]
    packed[0].segments.append((codestreams.PPM, bytes([0, 0, 0, 0, 2, 0, 0])))
    packed[1].parts[0].segments.append((codestreams.PPT, bytes([0, 0, 0])))
    return [
        *map(bytes, [changed, *packed]),
        codestreams.with_tiles_from(*tiles),
        codestreams.of_components([grey(style="reset,terminate,causal"), grey(rate=60, style="segmentation")], False),
        codestreams.as_region_of_interest(grey(style="bypass,terminate"), 20),
        jpeg2000.encode(RGB, {"levels": 1}),
        jpeg2000.encode(DEEP, {"levels": 2, "rate": 40, "block": "4x4"}),
        jpeg2000.encode_jp2(RGB, {"levels": 0, "rate": 30, "tile": "8x8", "subsampling": "4:2:0"}),
    ]


# What makes the sound files, what damages one, and what reads it.
KINDS = {
    "pnm": (pnm_files, text_damaged, pnm.decode),
    "y4m": (y4m_files, text_damaged, lambda data: video.read_y4m(io.BytesIO(data), ["frame=1"])),
    "text": (text_frames, text_damaged, lambda data: video.read_text_frame(io.BytesIO(data), "a.mem", ["3x2"], None)),
    **{
        name: (lambda: [bytes(range(4)) * 96], bytes_damaged, raw_reader(name))
        for name in ("v210", "rgb24", "rgb565le", "gbrp10le")
    },
    "libraries": (library_files, bytes_damaged, read_by_library),
    **{
        name: (functools.partial(stc_files, name), stc_damaged, methods.decode)
        for name in ("five", "fixed128", *simple_methods.METHODS)
    },
    "study": (lambda: stc_files("flat", "lines", "joint", "random", "mixed"), stc_damaged, methods.decode),
    "jpeg": (jpeg_files, functools.partial(bytes_damaged, head=200), lambda data: jpeg.decode(data, {})),
    "jpeg2000": (jpeg2000_files, functools.partial(bytes_damaged, head=150), lambda data: jpeg2000.decode(data, {})),
}


def damaged(kind, count, seed):
    """So many damaged files."""
    make, damage, _ = KINDS[kind]
    source, files = random.Random(seed), make()
    return (damage(source, source.choice(files)) for _ in range(count))


def refusal(kind, data):
    """The message, or None if the file gives an image. A warning is a failure."""
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            assert KINDS[kind][2](data).samples.size
    except HwmodelError as error:
        return str(error)
    return None


def main(count, seed, *kinds):
    """Keep each file that crashes its parser, in the current folder."""
    crashes = 0
    for kind in kinds or KINDS:
        refused, slowest = 0, (0, 0)
        for number, data in enumerate(damaged(kind, int(count), int(seed))):
            start = time.perf_counter()
            try:
                refused += refusal(kind, data) is not None
            except Exception:
                crashes += 1
                Path(f"{kind}-{seed}-{number}.crash").write_bytes(data)
                traceback.print_exc(-2)
            slowest = max(slowest, (time.perf_counter() - start, number))
        print(f"{kind}: {refused} of {count} refused; the slowest, {slowest[1]}, took {slowest[0]:.2f} s", flush=True)
    return crashes > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
