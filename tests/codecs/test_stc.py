import itertools
import json
import math
import re
import zlib
from pathlib import Path

import numpy as np
import pytest

from hwmodel.codecs.stc import methods, st_five_parameter
from hwmodel.errors import HwmodelError
from hwmodel.images.image import Image
from tests.images.samples import noise, pnm_file
from tests.paths import CARD, ROOT
from tests.reference import st as reference

# Stored files must open in every later release, so this one is never made again.
FROZEN = Path(__file__).with_name("version1.stc")
FROZEN_SAMPLES = np.fromfunction(
    lambda y, x, c: (37 * x * x + 151 * y + 59 * x * y + 333 * c) % 1001, (6, 9, 3), dtype=int
)
FROZEN_PARAMETERS = {"depth": 10, "pattern": "rows", "slope_frac": 4}
DEFAULTS = {"depth": 8, "pattern": "checker", "slope_frac": 3}


def expected(samples, parameters):
    """The words and the decoded samples, from the plain-integer reference."""
    height, width, channels = samples.shape
    words, decoded = [], np.zeros((height + 3, width + 3, channels), int)
    for c, top, left in itertools.product(range(channels), range(0, height, 4), range(0, width, 4)):
        block = [
            [int(samples[min(top + y, height - 1), min(left + x, width - 1), c]) for x in range(4)] for y in range(4)
        ]
        fields = reference.encode(block, **parameters)
        words += [reference.word(fields, cluster, parameters["depth"], parameters["slope_frac"]) for cluster in (0, 1)]
        decoded[top : top + 4, left : left + 4, c] = reference.decode(fields, **parameters)
    return words, decoded[:height, :width].tolist()


def parsed(data):
    """((channels, maxval, width, height), parameters, words) of a version 1 file."""
    assert data[:9] == b"\x89STC\r\n\x1a\n\x01"
    assert int.from_bytes(data[-4:], "big") == zlib.crc32(data[:-4])
    channels, maxval, width, height, length = (
        int.from_bytes(data[start:end], "big") for start, end in itertools.pairwise((9, 10, 12, 16, 20, 22))
    )
    method, parameters = json.loads(data[22 : 22 + length])
    assert method == "five"
    digits = "".join(f"{byte:08b}" for byte in data[22 + length : -4])
    size = 4 * parameters["depth"] + 2 * parameters["slope_frac"] + 19
    used = size * 2 * channels * math.ceil(width / 4) * math.ceil(height / 4)
    assert digits[used:] == "0" * (-used % 8)
    return (channels, maxval, width, height), parameters, [int(digits[i : i + size], 2) for i in range(0, used, size)]


def forged(knee=2, order=0, version=1, channels=1, maxval=255, width=4, method="five", parameters=DEFAULTS):
    """A file of one block with a good checksum. `knee` and `order` are cluster 1's."""
    text = json.dumps([method, parameters]).encode()
    numbers = ((version, 1), (channels, 1), (maxval, 2), (width, 4), (4, 4), (len(text), 2))
    words = (2 << 16) << 57 | knee << 16 | order
    body = b"\x89STC\r\n\x1a\n" + b"".join(n.to_bytes(size, "big") for n, size in numbers) + text
    body += (words << 6).to_bytes(15, "big")
    return body + zlib.crc32(body).to_bytes(4, "big")


@pytest.mark.parametrize(
    ("maxval", "pattern", "slope_frac"),
    [(255, "checker", 3), (1, "rows", 0), (1000, "columns", 3), (4095, "checker", 5), (65535, "rows", 16)],
)
def test_a_file_holds_the_references_words_and_decodes_to_its_pixels(maxval, pattern, slope_frac):
    parameters = {"depth": maxval.bit_length(), "pattern": pattern, "slope_frac": slope_frac}
    for channels, height, width in ((1, 1, 1), (3, 1, 1), (1, 9, 2), (3, 4, 4), (3, 7, 13)):
        samples = noise(maxval, channels, height, width)
        data = methods.encode(Image.of(samples, maxval), {"pattern": pattern, "slope_frac": slope_frac})
        words, decoded = expected(samples, parameters)
        assert parsed(data) == ((channels, maxval, width, height), parameters, words)
        image = methods.decode(data)
        assert (image.samples.tolist(), image.maxval) == (decoded, maxval)


def test_the_frozen_version_1_file_still_decodes():
    words, decoded = expected(FROZEN_SAMPLES, FROZEN_PARAMETERS)
    assert parsed(FROZEN.read_bytes()) == ((3, 1000, 9, 6), FROZEN_PARAMETERS, words)
    image = methods.decode(FROZEN.read_bytes())
    assert (image.samples.tolist(), image.maxval) == (decoded, 1000)


def test_chunks_leave_no_seam(monkeypatch):
    monkeypatch.setattr(st_five_parameter, "_CHUNK", 4)
    samples = noise(255, 3, 9, 11)
    data = methods.encode(Image.of(samples, 255), {})
    assert (parsed(data)[2], methods.decode(data).samples.tolist()) == expected(samples, DEFAULTS)


def test_a_sample_past_maxval_raises_maxval_with_a_note():
    samples = np.array([[993, 995, 997, 997]] * 2 + [[999, 1000, 1000, 1000]] * 2)[..., None]
    parameters = {"depth": 10, "pattern": "rows", "slope_frac": 0}
    image, decoded = (
        methods.decode(methods.encode(Image.of(samples, 1000), parameters)),
        expected(samples, parameters)[1],
    )
    assert (image.samples.tolist(), image.maxval) == (decoded, np.max(decoded))
    assert image.notes == (f"a decoded sample passes the maxval 1000, which is raised to {image.maxval}",)


def test_every_cut_and_every_flipped_bit_is_refused():
    data = forged(knee=7, order=40319)
    assert methods.decode(data).samples.shape == (4, 4, 1)
    flips = [data[:i] + bytes([data[i] ^ 1 << bit]) + data[i + 1 :] for i in range(len(data)) for bit in range(8)]
    for damaged in [*(data[:i] for i in range(len(data))), *flips, data + b"\0"]:
        with pytest.raises(HwmodelError, match=r"checksum is wrong|not an \.stc file|upgrade hwmodel"):
            methods.decode(damaged)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"knee": 0}, "corrupt: the knee of block 0, cluster 1 is 0, and must be from 2 to 7; encode the image again"),
        ({"knee": 1}, "corrupt: the knee of block 0, cluster 1 is 1"),
        ({"order": 40320}, "corrupt: the order of block 0, cluster 1 is 40320, and must be from 0 to 40319"),
        ({"version": 2}, "this release reads .stc version 1, not 2; upgrade hwmodel"),
        ({"method": "six"}, "this release does not know the method 'six'; upgrade hwmodel"),
        ({"version": 0}, "the header is corrupt"),
        ({"channels": 2}, "the header is corrupt"),
        ({"maxval": 1023}, "the header is corrupt"),
        ({"parameters": {"depth": 8}}, "the header is corrupt"),
        ({"parameters": DEFAULTS | {"pattern": "spiral"}}, "the header is corrupt"),
        ({"width": 5}, "corrupt: 2 blocks take 29 bytes, not 15"),
        ({"width": 2**32 - 1}, "an image may have 1 to 134,217,728 pixels"),
    ],
)
def test_an_illegal_file_is_refused_and_the_old_output_survives(cli, change, message):
    Path("bad.stc").write_bytes(forged(**change))
    Path("out.png").write_bytes(b"old")
    assert cli("decode", "bad.stc", "out.png", status=2).stderr.startswith(f"error: bad.stc: {message}")
    assert Path("out.png").read_bytes() == b"old"


@pytest.mark.parametrize(
    "words",
    [["absent.png"], ["cut.png"], [CARD, "-p", "depth=10"], [CARD, "-p", "pattern=x"], [CARD, "--image-depth", 4]],
)
def test_a_failed_encode_leaves_the_old_output(cli, words):
    Path("cut.png").write_bytes(CARD.read_bytes()[:500])
    Path("out.stc").write_bytes(b"old")
    assert re.fullmatch(r"error: .+\n", cli("encode", *words, "out.stc", status=2).stderr)
    assert Path("out.stc").read_bytes() == b"old"


@pytest.mark.lowest_versions
def test_encode_prints_the_real_size_and_the_psnr_of_what_decode_writes(cli):
    samples = noise(1000, 3)
    Path("in.ppm").write_bytes(pnm_file(samples, 1000))
    printed = cli("encode", "in.ppm", "a.stc").stdout
    cli("decode", "a.stc", "out.npy")
    psnr = 10 * math.log10(1000**2 / np.mean((np.load("out.npy") - samples.astype(float)) ** 2))
    assert f" {8 * Path('a.stc').stat().st_size / 35:.3f} bits a pixel" in printed
    assert printed.endswith(f"PSNR {psnr:.2f} dB\n")


def test_one_pixel_is_lossless(cli):
    Path("in.pgm").write_bytes(b"P5\n1 1\n4095\n\x08\x00")
    assert "PSNR infinite (lossless)" in cli("encode", "in.pgm", "a.stc").stdout
    cli("decode", "a.stc", "out.pgm")
    assert Path("out.pgm").read_bytes() == Path("in.pgm").read_bytes()


def test_the_manuals_example_prints_what_it_shows(cli):
    steps = re.findall(r"^\$ hwmodel (.+)\n(.+\n)", (ROOT / "docs/images.md").read_text("utf-8"), re.MULTILINE)
    assert steps
    for command, shown in steps:
        assert cli(*(CARD if word == "docs/examples/card.png" else word for word in command.split())).stdout == shown
