"""A damaged or hostile file gives an image or a clear error."""

import gzip
import os
import struct
import subprocess
import sys

import pytest

from hwmodel.codecs import jpeg, jpeg2000
from hwmodel.codecs.stc import container, methods, subbands
from hwmodel.errors import HwmodelError
from tests.codecs import fuzz
from tests.paths import ROOT

COUNTS = {"pnm": 1000, "y4m": 1000, "jpeg": 400, "text": 500}


@pytest.mark.parametrize("kind", [kind for kind in fuzz.KINDS if kind != "jpeg2000"])
def test_a_damaged_file_gives_an_image_or_an_error(kind):
    messages = [fuzz.refusal(kind, data) for data in fuzz.damaged(kind, COUNTS.get(kind, 60), 0)]
    assert 0 < messages.count(None) < 0.7 * len(messages)
    assert kind not in COUNTS or all(";" in message for message in messages if message)


def test_the_block_decoder_stays_inside_its_arrays(tmp_path):
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "tests.codecs.fuzz", "240", "0", "jpeg2000"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert 40 < int(done.stdout.split()[1]) < 220


def test_a_label_past_the_last_cluster_is_refused():
    file = container.Contents(1, 255, 4, 4, "study", {"methods": [{"clustering": "mean", "clusters": 3}]}, b"\xff" * 40)
    with pytest.raises(HwmodelError, match="corrupt: a pixel's label, 3, names no cluster"):
        methods.decode(container.wrap(file))


def test_a_parameter_too_large_for_a_float_is_refused():
    file = container.Contents(1, 255, 4, 4, "block_dct", {"factor": 10**400, "color": "rgb"}, b"")
    with pytest.raises(HwmodelError, match="the parameter factor must be a number"):
        methods.decode(container.wrap(file))


def test_a_short_wavelet_payload_is_refused_before_the_transform_is_built(monkeypatch):
    monkeypatch.delattr(subbands, "PlaneTransform")
    parameters = {"rate": 1, "wavelet": "9/7", "levels": 1, "color": "rgb"}
    file = container.Contents(3, 255, 9000, 9000, "wavelet", parameters, gzip.compress((b"\0\1" + bytes(8)) * 11))
    with pytest.raises(HwmodelError, match="corrupt: the payload ends too soon"):
        methods.decode(container.wrap(file))


def test_a_jpeg_of_too_many_pixels_is_refused():
    data = fuzz.jpeg_files()[0]
    at = data.index(b"\xff\xc0") + 5
    with pytest.raises(HwmodelError, match="1 to 134,217,728 pixels, not 65535x65535"):
        jpeg.decode(data[:at] + b"\xff" * 4 + data[at + 4 :], {})


@pytest.mark.parametrize(
    ("side", "tile", "layers", "levels", "block", "message"),
    [
        (20000, 20000, 1, 1, 4, "1 to 134,217,728 pixels, not 20000x20000"),
        (9000, 9000, 1, 1, 0, "4,194,304 code blocks and 1,048,576 precincts, not 15,187,500 and 6;"),
        (2048, 2048, 65535, 1, 4, "not 201,323,520 or more; encode it with larger blocks, or with fewer layers"),
        (1024, 1024, 65535, 1, 4, "tile 0: corrupt: a tile is cut short"),
        (9000, 1, 1, 1, 4, "it holds 1 of its 81,000,000 tiles"),
        (9000, 90, 1, 1, 4, "it holds 1 of its 10,000 tiles"),
        (64, 64, 1, 32, 4, "more than 8 levels is not supported"),
    ],
)
def test_a_jpeg_2000_header_cannot_claim_unbounded_work(side, tile, layers, levels, block, message):
    data = bytearray(jpeg2000.encode(fuzz.RGB, {"levels": 1}))
    struct.pack_into(">6I", data, 8, side, side, 0, 0, tile, tile)
    struct.pack_into(">H4B", data, data.index(b"\xff\x52") + 6, layers, 1, levels, block, block)
    with pytest.raises(HwmodelError, match=message):
        jpeg2000.decode(bytes(data), {})
