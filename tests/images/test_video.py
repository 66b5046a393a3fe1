import json
import math
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from hwmodel.errors import HwmodelError
from hwmodel.images.read import read_image

WIDTH, HEIGHT = 5, 3
# The rows and columns to a chroma sample, the depth, and the order in the file.
FORMATS = {
    "yuv420p": (2, 2, 8, "planar"),
    "yuv422p10le": (1, 2, 10, "planar"),
    "yuv444p16be": (1, 1, 16, "planar"),
    "yuv440p12": (2, 1, 12, "planar"),
    "yuv411p": (1, 4, 8, "planar"),
    "yv12": (2, 2, 8, "swapped"),
    "nv12": (2, 2, 8, "uv"),
    "nv61": (1, 2, 8, "vu"),
    "p010": (2, 2, 10, "uv"),
    "p416le": (1, 1, 16, "uv"),
    "yuy2": (1, 2, 8, "yuyv"),
    "uyvy422": (1, 2, 8, "uyvy"),
}


def frame(name, seed=0):
    """A frame's bytes, its planes and its pixels, by plain loops."""
    down, across, depth, order = FORMATS[name]
    rows, columns, random = math.ceil(HEIGHT / down), math.ceil(WIDTH / across), np.random.default_rng(seed)
    y, u, v = (random.integers(1 << depth, size=n).tolist() for n in [(HEIGHT, WIDTH), *[(rows, columns)] * 2])
    if order in ("planar", "swapped"):
        stored = [x for plane in ((y, u, v) if order == "planar" else (y, v, u)) for row in plane for x in row]
    else:
        stored = [x for row in y for x in row] if len(order) == 2 else []
        for r, c in np.ndindex(rows, columns):
            own = {"y": iter([*y[r], 0][2 * c :]), "u": iter([u[r][c]]), "v": iter([v[r][c]])}
            stored += [next(own[letter]) for letter in order]
    shift = 16 - depth if name.startswith("p") else 0
    data = b"".join((x << shift).to_bytes(1 + (depth > 8), "big" if "be" in name else "little") for x in stored)
    pixels = [
        [[y[r][c], u[r // down][c // across], v[r // down][c // across]] for c in range(WIDTH)] for r in range(HEIGHT)
    ]
    return data, (y, u, v), pixels


def y4m(tags, *frames):
    return f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F25:1 {tags}\n".encode() + b"".join(
        b"FRAME" + b" Xnote" * i + b"\n" + data for i, data in enumerate(frames)
    )


@pytest.fixture
def video(tmp_path):
    def read(path, data, depth=None):
        (tmp_path / path.partition(":")[0]).write_bytes(data)
        return read_image(tmp_path / path, depth)

    return read


@pytest.mark.parametrize("name", FORMATS)
def test_each_raw_layout_gives_its_planes_unscaled(video, name):
    data, planes, pixels = frame(name, 1)
    clip = frame(name)[0] + data
    image = video(f"clip_5x3_{name}.yuv:frame=1", clip)
    assert (image.samples.tolist(), image.depth, image.channels) == (pixels, FORMATS[name][2], ("Y", "Cb", "Cr"))
    for letter, plane in zip("yuv", planes, strict=True):
        assert video(f"dump.bin:{name}:5x3:frame=1:{letter}", clip).samples[..., 0].tolist() == plane


@pytest.mark.parametrize(
    ("tags", "name"), [("", "yuv420p"), ("C420mpeg2", "yuv420p"), ("C422p10", "yuv422p10le"), ("C411", "yuv411p")]
)
def test_any_frame_of_a_y4m_file_can_be_chosen(video, tags, name):
    frames = [frame(name, seed) for seed in range(3)]
    for number, (_, _, pixels) in enumerate(frames):
        assert video(f"a.y4m:frame={number}", y4m(tags, *(f[0] for f in frames))).samples.tolist() == pixels


def test_a_frame_with_no_chroma_is_grey_and_alpha_is_dropped(video):
    samples = np.arange(60, dtype=np.uint8).reshape(4, 3, 5)
    deep = samples[0] * np.uint16(9)
    little, big = (deep.astype(kind).tobytes() for kind in ("<u2", ">u2"))
    for image in video("a.y4m", y4m("Cmono10", little)), video("a_5x3_gray10be.yuv", big):
        assert (str(image), image.samples[..., 0].tolist()) == ("5x3, 10-bit grey", deep.tolist())
    image = video("a.y4m", y4m("C444alpha It", samples.tobytes()))
    assert image.samples.tolist() == np.moveaxis(samples[:3], 0, 2).tolist()
    assert re.search("interlaced.*transparency is dropped", str(image.notes))


@pytest.mark.parametrize(
    ("path", "length", "layout"),
    [
        ("foreman_qcif.yuv", 38016, "176x144 4:2:0 planar, 8-bit; the format is assumed"),
        ("Market_4x2_50_10bit_444.YUV", 48, "4x2 4:4:4 planar, 10-bit little-endian"),
        ("park_1080p_4x2p60_P422.yuv", 16, "4x2 4:2:2 planar, 8-bit"),
        ("dump-4x2.nv12", 12, "4x2 4:2:0 semi-planar, 8-bit"),
        ("wrong_8x8_yuv444p10le.yuv:4x2:4:2:2", 16, "4x2 4:2:2 planar, 8-bit"),
        ("wrong_4x2_yuv420p16le.yuv:10bit", 24, "4x2 4:2:0 planar, 10-bit little-endian"),
    ],
)
def test_the_name_gives_what_the_options_do_not_and_a_note_says_so(video, path, length, layout):
    assert (
        video(path, b"P1" * (length // 2) if "8-bit" in layout else bytes(length))
        .notes[0]
        .startswith(f"read as {layout}")
    )


def test_a_file_with_a_colon_in_its_name_is_read(tmp_path):
    (tmp_path / "at.12:30.pgm").write_bytes(b"P2 1 1 9 7")
    assert read_image(tmp_path / "at.12:30.pgm").samples.tolist() == [[[7]]]


def test_a_late_frame_of_a_100_gb_file_is_read_alone(tmp_path):
    data, _, pixels = frame("nv12")
    with (tmp_path / "sparse_5x3.nv12").open("wb") as file:
        file.seek(len(data) * 4 * 10**9)
        file.write(data)
    assert read_image(tmp_path / "sparse_5x3.nv12:frame=4000000000").samples.tolist() == pixels
    (tmp_path / "sparse_5x3.nv12").unlink()


@pytest.mark.parametrize(
    ("options", "depth", "kr", "kb"),
    [("bt601", 8, 2990, 1140), ("bt709:full", 10, 2126, 722), ("bt2020:limited", 16, 2627, 593)],
)
def test_rgb_is_the_standards_formula_rounded(video, options, depth, kr, kb):
    planes, top, unit = np.random.default_rng(0).integers(1 << depth, size=(3, 200)), 2**depth - 1, 2 ** (depth - 8)
    kr, kb, expected = Fraction(kr, 10000), Fraction(kb, 10000), []
    for luma, *chroma in planes.T.tolist():
        y = Fraction(luma, top) if "full" in options else Fraction(luma - 16 * unit, 219 * unit)
        pb, pr = (Fraction(c - 128 * unit, top if "full" in options else 224 * unit) for c in chroma)
        r, b = y + 2 * (1 - kr) * pr, y + 2 * (1 - kb) * pb
        rgb = r, (y - kr * r - kb * b) / (1 - kr - kb), b
        expected.append([min(max(math.floor(top * x + Fraction(1, 2)), 0), top) for x in rgb])
    image = video(f"a.yuv:200x1:444:{depth}bit:{options}", planes.astype("<u2" if depth > 8 else "u1").tobytes())
    assert (image.samples[0].tolist(), image.channels) == (expected, ("R", "G", "B"))


@pytest.mark.parametrize(("tags", "options", "grey"), [("", "", 0), ("XCOLORRANGE=FULL", "", 16), ("", ":full", 16)])
def test_the_range_is_limited_unless_something_says_otherwise(video, tags, options, grey):
    assert (video(f"a.y4m:bt709{options}", y4m(tags, b"\x10" * 15 + b"\x80" * 12)).samples == grey).all()


@pytest.mark.parametrize(
    ("path", "data", "message"),
    [
        ("a.yuv", bytes(27), "raw YUV does not hold its size; give it after the name, as in a.yuv:1920x1080:yuv420p"),
        ("a_5x3.yuv", bytes(28), "has 27 bytes, which do not divide the file's 28; give the true size"),
        ("a_5x3.yuv", b"", "the file is empty"),
        ("a.y4m", y4m(""), "there is no frame 0, as the file holds 0 frames"),
        ("a_5x3.yuv:frame=2", bytes(54), "there is no frame 2, as the file holds 2 frames; choose from 0 to 1"),
        ("a_5x3_8x8.yuv", b"0", "5x3 and 8x8 disagree; give the size after the name"),
        ("a_5x3.yuv:nv12:422", b"0", "nv12 and 422 disagree; drop one"),
        ("a_5x3.yuv:nv13", b"0", "unknown option 'nv13'; give a size"),
        ("a.yuv:99999x99999", b"0", "1 to 134,217,728 pixels, not 99999x99999"),
        ("a.yuv:1x1:yuv444p10le", b"\0\0\0\4\0\0", "frame 0: plane Cb: samples must be from 0 to 1023, but row 0"),
        ("a.yuv:1x1:p010", b"\1\0" * 3, "plane Y: the low 6 bits of each word must be 0, but row 0, column 0 holds 1"),
        ("a.yuv:1x1:gray:u", b"\0", "a 4:0:0 frame has no chroma; drop :u"),
        ("a.yuv:1x1:y:bt601", bytes(3), "y takes one plane, and bt601 converts all three"),
        ("a.pgm:frame=1", b"P2 1 1 9 7", "only .y4m, raw and text frames take options; drop :frame=1"),
        ("a.y4m:nv12", y4m("", bytes(27)), "a .y4m header gives the size and the format"),
        ("a.y4m:frame=1", y4m("", bytes(27)), "there is no frame 1, as the file holds 1 frame; choose from 0 to 0"),
        ("a.y4m", y4m("", bytes(26)), "cut short: frame 0 has 26 of its 27 bytes"),
        ("a.y4m", y4m("", bytes(45)), "frame 0 is longer than the 27 bytes of 5x3 4:2:0"),
        ("a.y4m:frame=1", y4m("", bytes(45)), "frame 1 should start with a line FRAME, at byte 56"),
        ("a.y4m", y4m("Crgb"), "the colour space 'rgb' is unknown"),
        ("a.y4m", b"YUV4MPEG2 W5\nFRAME\n", "the first line must give the size"),
        ("a.y4m", b"YUV4MPEG2 W99999 H99999\nFRAME\n", "1 to 134,217,728 pixels, not 99999x99999"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_says_what_is_wrong(video, path, data, message):
    with pytest.raises(HwmodelError, match=f"{re.escape(path.partition(':')[0])}: .*{re.escape(message)}"):
        video(path, data)


def test_a_declared_depth_does_not_guess_the_size_of_a_sample(video):
    with pytest.raises(HwmodelError, match="one byte or two; add :8bit or :10bit"):
        video("a_5x3.yuv", bytes(54), 10)
    assert str(video("a_5x3.yuv:8bit", bytes(54), 10)) == "5x3, 10-bit YCbCr"


def test_a_real_clip_goes_through_the_commands(cli, shared):
    clip = shared / "data/other/small_input.y4m"
    done = json.loads(cli("encode", f"{clip}:frame=4", "a.j2k", "-p", "levels=0", "--json").stdout)
    assert re.search("repeated over its 2x2 pixels.*false colours", str(done["notes"]))
    cli("decode", "a.j2k", "a.npy")
    samples = np.load("a.npy")
    stored = samples[..., 0].tobytes() + samples[::2, ::2, 1].tobytes() + samples[1::2, 1::2, 2].tobytes()
    assert stored == clip.read_bytes()[-6144:]
    assert "the first is used" in cli("encode", f"{clip}:y", "a.stc").stderr
    assert Path("a.stc").read_bytes()[9] == 1
