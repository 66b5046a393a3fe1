"""The JPEG 2000 codec against OpenJPEG's programs and the conformance streams."""

from pathlib import Path

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.codecs import jpeg2000
from hwmodel.codecs.jpeg2000 import colour, stages
from hwmodel.codecs.probe import Probe
from hwmodel.images.image import Image
from hwmodel.images.metrics import psnr
from hwmodel.images.read import read_image
from hwmodel.packs.store import read_pack
from tests.built import built
from tests.codecs.openjpeg import picture, read_pgx, same
from tests.paths import CARD

NARROW = Image.of((7 * np.arange(88) % 251).reshape(8, 11), 255)


@pytest.mark.parametrize(
    ("image", "settings"),
    [
        *((picture(h, w, c), {}) for h, w, c in [(1, 1, 1), (1, 1, 3), (1, 9, 1), (2, 3, 3), (7, 1, 3), (70, 67, 3)]),
        *((picture(21, 34, c, depth), {"levels": 3}) for c, depth in [(1, 10), (3, 12), (1, 16), (3, 16)]),
        (picture(23, 30), {"tile": "7x13", "levels": 2}),
        (picture(40, 50), {"block": "4x16", "levels": 0}),
        (NARROW, {"tile": "8x9", "levels": 3}),
        (Image.of(np.full((9, 9), 128), 255), {}),
    ],
)
def test_openjpeg_returns_our_lossless_files_exactly(openjpeg, image, settings):
    for encode, end in ((jpeg2000.encode, "j2k"), (jpeg2000.encode_jp2, "jp2")):
        data = encode(image, settings)
        assert same(openjpeg.decode(data, end), image)
        assert same(jpeg2000.decode(data, {}), image)


@pytest.mark.parametrize("name", ["photos/kodim23.png", "screen/windows95.png", "other/monkey16.ppm"])
def test_lossless_files_are_within_a_percent_of_openjpegs_and_we_read_those(openjpeg, shared, name):
    image = read_image(shared / "data" / name)
    ours, theirs = jpeg2000.encode(image, {}), openjpeg.encode(image)
    assert len(ours) == pytest.approx(len(theirs), rel=0.01)
    assert same(openjpeg.decode(ours), image)
    assert same(jpeg2000.decode(theirs, {}), image)


@pytest.mark.parametrize("name", ["kodim01", "kodim03", "kodim05", "kodim23"])
def test_lossy_files_meet_their_rate_within_a_fifth_of_a_db_of_openjpeg(openjpeg, shared, name):
    image = read_image(shared / "data" / "photos" / f"{name}.png")
    for rate in (0.25, 0.5, 1, 2):
        ours, theirs = jpeg2000.encode(image, {"rate": rate}), openjpeg.encode(image, f"-I -r {24 / rate}")
        assert 8 * len(ours) <= rate * image.samples[..., 0].size
        assert psnr(image, openjpeg.decode(ours)) >= psnr(image, openjpeg.decode(theirs)) - 0.2, rate


@pytest.mark.parametrize(
    "flags",
    ["-I", "-I -r 30,10 -p RLCP", "-r 20,5,1 -SOP -EPH", "-t 33,40 -d 3,5 -n 3 -TP R", "-b 16,8 -mct 0", "-I -n 1"],
)
def test_we_read_what_openjpeg_writes(openjpeg, flags):
    data = openjpeg.encode(picture(70, 67), flags, "jp2")
    error = jpeg2000.decode(data, {}).samples.astype(int) - openjpeg.decode(data, "jp2").samples
    assert np.abs(error).max() <= ("-I" in flags)


@pytest.mark.parametrize(
    ("channels", "depth", "settings"), [(1, 8, {"levels": 0}), (3, 16, {}), (1, 12, {"tile": "16x32"})]
)
def test_other_lossy_files_decode_alike(openjpeg, channels, depth, settings):
    image = picture(32, 48, channels, depth)
    slack = 1 + 2**depth * 1e-4  # OpenJPEG's constants have about five digits, which shows at 16 bits.
    data = jpeg2000.encode(image, {"rate": 5 * channels, **settings})
    assert np.abs(jpeg2000.decode(data, {}).samples.astype(int) - openjpeg.decode(data).samples).max() <= slack
    assert psnr(image, jpeg2000.decode(data, {})) > 30


@pytest.mark.parametrize("subsampling", ["4:2:0", "4:2:2"])
def test_subsampled_chroma(openjpeg, subsampling):
    image = Image.of(read_image(CARD).samples[138:157, :61], 255)
    data = jpeg2000.encode_jp2(image, {"subsampling": subsampling, "levels": 2})
    assert psnr(image, jpeg2000.decode(data, {})) > 40
    assert psnr(image, openjpeg.decode(data, "jp2")) > 38


@pytest.mark.parametrize(("number", "tolerance"), [("01", 0), ("09", 1), ("14", 0), ("16", 0)])
def test_the_conformance_streams(shared, number, tolerance):
    samples = jpeg2000.decode((shared / f"data/j2k/p0_{number}.j2k").read_bytes(), {}).samples
    for channel in range(samples.shape[2]):
        expected = read_pgx(shared / f"data/j2k/c1p0_{number}_{channel}.pgx")
        assert np.abs(samples[..., channel].astype(int) - expected).max() <= tolerance


def test_a_file_cut_anywhere_is_refused_unless_only_its_end_marker_is_lost():
    image = picture(6, 6)
    data = jpeg2000.encode_jp2(image, {"levels": 1})
    for length in range(len(data) - 2):
        with pytest.raises(hw.HwmodelError, match=r"corrupt|not a JPEG 2000"):
            jpeg2000.decode(data[:length], {})
    assert same(unended := jpeg2000.decode(data[:-2], {}), image)
    assert unended.notes[0].startswith("the end marker is missing")


def test_padding_after_a_file_is_accepted(shared):
    folder = shared / "cases" / "files"
    assert same(hw.decode(folder / "padded.jp2").image, read_image(folder / "padded_jp2.ppm"))


def test_the_coders_packs_hold_the_bytes_of_the_file(cli):
    np.save("image.npy", picture(20, 20).samples)
    cli("encode", "image.npy", "x.j2c", "-p", "levels=1", "--vectors", "packs")
    blocks, coder = (read_pack(Path("packs", name)).columns for name in ("block_coder", "mq_coder"))
    assert all((blocks[name].values == coder[name].values).all() for name in ("context", "decision"))
    assert [bytes(stream.tolist()) in Path("x.j2c").read_bytes() for stream in coder["stream"].vectors()] == [True] * 12
    cli("regress", "packs")


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ("-n 2 -M 63 -r 3", "limit_levels dwt_inverse rct_inverse range_limit"),
        ("-n 1 -I -r 1.5 -mct 0", "limit_levels dequantize round_samples range_limit"),
    ],
)
def test_each_stage_of_the_decoder_gives_what_the_next_one_gets(openjpeg, flags, names):
    probe = Probe()
    image = jpeg2000.decode(openjpeg.encode(picture(12, 16), flags), {}, probe)
    assert list(probe.stages()) == ["mq_decoder", "block_decoder", *names.split()]
    given, results = [], []
    for model, inputs in list(probe.stages().values())[1:]:
        (result,) = model.run(inputs).values()
        given.append(np.sort(next(iter(inputs.values())), axis=None) if given else None)
        results.append(np.sort(getattr(result, "values", result), axis=None))
    for result, following in zip(results, [*given[1:], np.sort(image.samples, axis=None)], strict=True):
        assert result[result != 0].tolist() == following[following != 0].tolist()  # A block of zeros has no vector.


def test_the_decoders_packs_undo_the_coders(cli):
    np.save("image.npy", picture(12, 9, 1, depth=12).samples)
    cli("encode", "image.npy", "x.j2k", "-p", "levels=1", "-p", "style=bypass,reset", "--vectors", "packs")
    names = "block_coder", "mq_coder", "mq_decoder", "block_decoder"
    coder, mq_coder, mq_decoder, decoder = (read_pack(Path("packs", name)).columns for name in names)
    levels, is_decision = coder["levels"].values, coder["context"].values != 20
    assert decoder["midpoints"].values.tolist() == (2 * levels + np.sign(levels)).tolist()
    assert mq_decoder["decision"].values.tolist() == coder["decision"].values[is_decision].tolist()
    assert all(decoder[name].values.tolist() == mq_coder[name].values.tolist() for name in ("stream", "segment"))


def test_a_tile_too_large_for_a_wavelet_pack_gets_a_note(monkeypatch, tmp_path):
    monkeypatch.setattr(stages, "MOST_RECORDED_SAMPLES", 15)
    result = hw.encode(picture(4, 4, 1).samples, tmp_path / "x.j2k", parameters={"levels": 1}, vectors=tmp_path / "v")
    assert "has no pack for its wavelet transform" in result.notes[-1]


@pytest.mark.parametrize(
    ("model", "style", "inputs", "message"),
    [
        ("mq_coder", "reset", {"context": [[1, 2]], "decision": [[0, 0]]}, "end each with the context 20"),
        ("mq_coder", "bypass", {"context": [[19, 20]], "decision": [[0, 0]]}, "and only there"),
        ("mq_decoder", None, {"is_byte": [[0, 1]], "value": [[0, 0]]}, "give all the bytes first"),
        ("mq_decoder", None, {"is_byte": [[1, 0]], "value": [[0, 19]]}, "at most 18"),
        ("mq_decoder", "terminate", {"is_byte": [[1, 1, 0]], "value": [[0, 0, 20]], "segment": [[1, 0, 0]]}, "fall"),
        ("block_decoder", None, {"stream": [[0]], "height": 1, "width": 1, "band": 0, "planes": 1, "passes": 2}, "3 "),
    ],
)
def test_a_coder_refuses_what_no_stage_before_it_would_give(model, style, inputs, message):
    with pytest.raises(hw.HwmodelError, match=f"vector 0: .*{message}"):
        hw.build(f"jpeg2000.{model}", style=style).run(inputs)


def test_a_region_of_interest_is_lowered_and_the_background_is_not():
    # With a shift of 3: the background's 7; the region's 5, decoded to the last plane, to its own last, and to 4 to 7.
    doubled = [15, -15, 2 * 40 + 1, -(2 * 40 + 8), 2 * 32 + 32, 0]
    result = hw.build("jpeg2000.roi_descale", shift=3).run({"midpoints": doubled})
    assert result["descaled"].tolist() == [15, -15, 11, -11, 12, 0]


def test_the_quantisers_stage_is_given_coefficients_and_not_its_own_levels():
    jpeg2000.encode(picture(8, 8, 1), {"levels": 0, "rate": 99}, probe := Probe())
    coefficients = probe.stages()["quantize"][1]["coefficients"]
    assert coefficients.tolist() == (picture(8, 8, 1).samples.astype(int) - 128 << 11).ravel().tolist()


@pytest.mark.parametrize("settings", [{}, {"subsampling": "4:2:0"}])
def test_strips_leave_no_seam(monkeypatch, settings):
    image, settings = picture(13, 9), {"levels": 0, **settings}
    whole = jpeg2000.decode(data := jpeg2000.encode(image, settings), {})
    monkeypatch.setattr(colour, "_STRIP_PIXELS", 27)
    assert jpeg2000.encode(image, settings) == data
    assert np.array_equal(jpeg2000.decode(data, {}).samples, whole.samples)


def test_a_lone_level_by_the_standards_tables():
    result = built("jpeg2000.block_coder").run({"levels": [[0, 0, -3, 0]], "width": [1], "band": [0]})
    pairs = list(zip(result["context"][0].tolist(), result["decision"][0].tolist(), strict=True))
    assert pairs == [(17, 1), (18, 1), (18, 0), (9, 1), (3, 0), (3, 0), (3, 0), (14, 1), (0, 0)]
