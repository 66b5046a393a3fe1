"""JPEG's stage packs in the order of the scan, against a plain reading of ITU-T T.81, A.2."""

import math
import subprocess

import numpy as np
import PIL.Image
import pytest

import hwmodel as hw
from hwmodel.codecs import jpeg
from hwmodel.codecs.probe import Probe
from hwmodel.images.image import Image

FACTORS = {"4:4:4": (1, 1), "4:2:2": (2, 1), "4:2:0": (2, 2), "4:1:1": (4, 1)}  # H and V of the first component.
ALONE = {"corners": 0, "count": 0, "aim": False}


def noise(height, width, channels=3):
    return np.random.default_rng(height).integers(0, 256, (height, width, channels), np.uint8)


def scan_order(height, width, factors):
    """Yield (component, block row, block column) for each data unit of an interleaved scan (A.2.3, A.2.4)."""
    most_h, most_v = max(h for h, _ in factors), max(v for _, v in factors)
    for mcu_row in range(math.ceil(height / (8 * most_v))):
        for mcu_column in range(math.ceil(width / (8 * most_h))):
            for component, (h, v) in enumerate(factors):
                for row in range(v):
                    for column in range(h):
                        yield component, mcu_row * v + row, mcu_column * h + column


def probed(samples, subsampling, in_mcus):
    probe = Probe(in_mcus=in_mcus)
    data = jpeg.encode(Image.of(samples, 255), {"subsampling": subsampling}, probe)
    return data, jpeg.decode(data, {}, probe).samples, probe.stage_vectors()


def outputs(stage):
    (values,) = stage.model.run(stage.inputs).values()
    return values


def places(pictures, count):
    """Each vector's (picture, row, column)."""
    found = {}
    for number, picture in enumerate(pictures):
        for some in picture.places(0, count):
            found |= {v: (number, r, c) for v, r, c in zip(some.vectors, some.row, some.column, strict=True)}
    return [found[vector] for vector in range(count)]


@pytest.mark.parametrize("subsampling", FACTORS)
@pytest.mark.parametrize(("height", "width"), [(32, 64), (17, 35), (1, 1)])
def test_blocks_go_as_the_standard_says(subsampling, height, width):
    samples = noise(height, width)
    _, decoded, stages = probed(samples, subsampling, in_mcus=True)
    _, usual_decoded, usual = probed(samples, subsampling, in_mcus=False)
    order = list(scan_order(height, width, [FACTORS[subsampling], (1, 1), (1, 1)]))
    blocks = stages["fdct"].inputs["samples"]
    assert len(blocks) == len(order)

    luma = outputs(usual["rgb_to_ycbcr"])[:, 0].reshape(height, width) - 128
    luma = np.pad(luma, ((0, 32), (0, 32)), "edge")
    chroma = usual["fdct"].inputs["samples"][math.ceil(height / 8) * math.ceil(width / 8) :]
    chroma = chroma.reshape(2, order[-1][1] + 1, order[-1][2] + 1, 8, 8)
    for block, (component, row, column) in zip(blocks, order, strict=True):
        if component == 0:
            assert np.array_equal(block, luma[8 * row : 8 * row + 8, 8 * column : 8 * column + 8])
        else:
            assert np.array_equal(block, chroma[component - 1, row, column])

    for name in ("fdct", "quantize", "zigzag", "unzigzag", "dequantize", "idct", "range_limit"):
        assert places(stages[name].pictures, len(order)) == order
    assert np.array_equal(decoded, usual_decoded)


@pytest.mark.parametrize("subsampling", FACTORS)
def test_each_stage_gets_what_the_one_before_gave(subsampling):
    _, _, stages = probed(noise(17, 35), subsampling, in_mcus=True)
    assert np.array_equal(outputs(stages["fdct"]), stages["quantize"].inputs["coefficients"])
    assert np.array_equal(outputs(stages["quantize"]), stages["zigzag"].inputs["levels"])
    assert np.array_equal(outputs(stages["zigzag"]), stages["symbols"].inputs["zigzag"].values)
    assert np.array_equal(outputs(stages["huffman_decode"]).values, stages["unzigzag"].inputs["zigzag"])
    assert np.array_equal(outputs(stages["dequantize"]), stages["idct"].inputs["coefficients"])


def test_the_order_holds_across_strips(monkeypatch):
    samples = noise(70, 40)
    _, _, whole = probed(samples, "4:2:0", in_mcus=True)
    monkeypatch.setattr(jpeg.encoder, "_STRIP_PIXELS", 1)
    monkeypatch.setattr(jpeg.decoder, "_STRIP_BLOCKS", 1)
    _, _, in_strips = probed(samples, "4:2:0", in_mcus=True)
    for name in ("downsample", "fdct", "idct", "upsample"):
        assert np.array_equal(outputs(in_strips[name]), outputs(whole[name]))


def test_libjpeg_decodes_both_files_alike_and_whole_mcus_give_the_same_file(tmp_path):
    for name, in_mcus in (("planes.jpg", False), ("mcu.jpg", True)):
        (tmp_path / name).write_bytes(probed(noise(17, 35), "4:2:0", in_mcus)[0])
    with PIL.Image.open(tmp_path / "planes.jpg") as usual, PIL.Image.open(tmp_path / "mcu.jpg") as other:
        assert np.array_equal(usual, other)
    assert probed(noise(30, 45), "4:2:0", True)[0] == probed(noise(30, 45), "4:2:0", False)[0]


@pytest.mark.parametrize(
    ("sampling", "scans", "counts"),
    [
        ("2x2,2x1,1x2", "0 1 2;", 2 * 3 * 8),
        ("2x2,1x1,1x1", "0; 1 2;", 3 * 5 + 2 * 3 * 2),
        ("2x2,1x1,1x1", "0; 1; 2;", 27),
    ],
)
def test_a_file_from_libjpeg_keeps_the_order_of_its_scans(tmp_path, program, sampling, scans, counts):
    program("cjpeg", "libjpeg-turbo-progs")
    PIL.Image.fromarray(noise(17, 35)).save(tmp_path / "in.ppm")
    (tmp_path / "scans").write_text(scans)
    words = ["cjpeg", "-sample", sampling, "-scans", tmp_path / "scans", tmp_path / "in.ppm"]
    data = subprocess.run(words, capture_output=True, check=True).stdout
    probe = Probe(in_mcus=True)
    assert np.array_equal(jpeg.decode(data, {}, probe).samples, jpeg.decode(data, {}).samples)
    stages = probe.stage_vectors()
    coded = np.concatenate([outputs(stage).values for name, stage in stages.items() if name.startswith("huffman")])
    assert len(coded) == counts
    assert np.array_equal(stages["unzigzag"].inputs["zigzag"], coded)


@pytest.mark.parametrize("stage", ["fdct", "quantize", "idct"])
def test_vectors_gives_the_blocks_of_the_stage(tmp_path, stage):
    samples = noise(17, 35)
    result = hw.vectors(f"jpeg.{stage}", tmp_path, images=samples, all_blocks=True, order="mcu", **ALONE)
    expected = probed(samples, "4:2:0", in_mcus=True)[2][stage].inputs
    assert all(np.array_equal(values, expected[name]) for name, values in hw.read_pack(result).inputs.items())


def test_a_swapped_transform_has_one_pack_and_a_quantiser_may_take_rows(cli, tmp_path):
    np.save("in.npy", noise(17, 35))
    (tmp_path / "idct.toml").write_text('format = 1\nmodel = "jpeg.idct"\n')
    (tmp_path / "rows.toml").write_text('format = 1\nmodel = "jpeg.quantize"\n[parameters]\nshape = [8]\n')
    swaps = ["-p", "idct=idct.toml", "-p", "quantize=rows.toml"]
    cli("encode", "in.npy", "out.jpg", *swaps, "--vectors", "stages", "--order", "mcu")
    assert hw.read_pack("stages/idct").count == 36
    rows = hw.read_pack("stages/quantize")["coefficients"]
    assert np.array_equal(rows.reshape(36, 8, 8), hw.read_pack("stages/fdct")["coefficients"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("encode in.npy out.jpg", "--order mcu orders the stages' packs; give --vectors too"),
        ("encode in.npy out.stc --vectors pack", "only JPEG has MCUs; drop --order mcu"),
        ("vectors jpeg.fdct --image in.npy -o pack", "give --image and --all-blocks too"),
        ("vectors st.decode --image in.npy --all-blocks --no-aim -o pack", "and st.encode is neither; drop it"),
    ],
)
def test_an_order_that_cannot_apply_is_refused(cli, words, message):
    np.save("in.npy", noise(8, 8))
    assert message in cli(*words.split(), "--order", "mcu", status=2).output
