"""A pack can start with the user's own vectors."""

from pathlib import Path

import numpy as np
import pytest

import hwmodel as hw
from tests.paths import LUMA

ALONE = {"corners": 0, "count": 0, "aim": False}
RGB = [[255, 0, 0], [0, 255, 0], [12, 34, 56], [12, 34, 56]]


def test_a_file_gives_a_pack_of_its_vectors_alone_in_order(cli):
    Path("mine.txt").write_text("ff 00 00\n00 ff 00\n0c 22 38\n0c 22 38\n")
    cli("vectors", "color.rgb_to_ycbcr", "rgb=mine.txt", "--corners", 0, "--count", 0, "--no-aim", "-o", "pack")
    pack = hw.read_pack("pack")
    assert pack["rgb"].tolist() == RGB
    assert pack.purposes == [(0, 4, "your own: mine.txt")]
    cli("regress", "pack")


@pytest.mark.parametrize(("radix", "values"), [("hex", [16, 32, 48]), ("dec", [10, 20, 30])])
def test_the_radix_says_how_the_file_is_read(cli, radix, values):
    Path("mine.txt").write_text("10 20 30\n")
    cli("vectors", "color.rgb_to_ycbcr", "rgb=mine.txt", "--radix", radix, "--no-aim", "-o", "pack")
    assert hw.read_pack("pack")["rgb"][0].tolist() == values


@pytest.mark.parametrize("dtype", [np.uint8, np.int64, np.uint64])
def test_the_usual_vectors_follow_unchanged(tmp_path, dtype):
    usual = hw.read_pack(hw.vectors("color.rgb_to_ycbcr", tmp_path / "usual", aim=False))
    both = hw.read_pack(
        hw.vectors("color.rgb_to_ycbcr", tmp_path / "both", inputs={"rgb": np.array(RGB, dtype)}, aim=False)
    )
    assert both["rgb"].tolist() == RGB + usual["rgb"].tolist()
    assert both.purposes == [(0, 4, "your own: arrays"), *(run._replace(first=run.first + 4) for run in usual.purposes)]


def test_they_come_before_every_input(tmp_path):
    @hw.datapath
    def double(d):
        d.output((d.input("x", "u2/0") * 2).cast("y", "u3/0"))

    pack = hw.read_pack(hw.vectors(double, tmp_path / "pack", inputs={"x": [3, 3]}, exhaustive=True, aim=False))
    assert pack["y"].tolist() == [6, 6, 0, 2, 4, 6]


def test_nothing_is_aimed_at_a_mutant_that_they_catch(tmp_path):
    aimed = hw.vectors(LUMA, tmp_path / "aimed", corners=0, count=0)
    rgb = hw.read_pack(aimed)["rgb"].astype(np.uint8)
    again = hw.vectors(LUMA, tmp_path / "again", inputs={"rgb": rgb}, corners=0, count=0)
    assert again.score == aimed.score
    assert again.count - len(rgb) < aimed.count


def test_a_file_with_one_vector_holds_the_value_for_all(tmp_path):
    np.save(tmp_path / "steps.npy", np.full((1, 8, 8), 16))
    inputs = {"levels": np.arange(3 * 64).reshape(3, 8, 8) % 7, "steps": tmp_path / "steps.npy"}
    result = hw.vectors("jpeg.dequantize", tmp_path / "pack", inputs=inputs, **ALONE)
    assert np.array_equal(hw.read_pack(result)["coefficients"], 16 * inputs["levels"])
    assert result.notes == [f"{tmp_path / 'steps.npy'} holds one vector, which is taken for all"]


def test_a_sequential_coder_takes_segments(tmp_path):
    usual = hw.read_pack(hw.vectors("jpeg.huffman", tmp_path / "usual", corners=1, count=2))
    mine = hw.read_pack(hw.vectors("jpeg.huffman", tmp_path / "mine", inputs=usual.inputs, **ALONE))
    assert mine["stream"].tolist() == usual["stream"].tolist()


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"rbg": RGB}, "rbg"),
        ({"rgb": [[256, 0, 0]]}, r"takes the raw integers 0 to 255, but vector 0 \[0\] is 256"),
        ({"rgb": np.zeros((0, 3), int)}, "the inputs rgb hold no vector; give at least one"),
        ({"rgb": "absent.hex"}, "absent.hex"),
        ("mine.txt", "inputs= takes a mapping by name, not str"),
    ],
)
def test_bad_vectors_are_refused_before_anything_is_written(tmp_path, inputs, message):
    with pytest.raises(hw.HwmodelError, match=message):
        hw.vectors("color.rgb_to_ycbcr", tmp_path / "pack", inputs=inputs)
    assert not (tmp_path / "pack").exists()
