"""A model declares its encoder, its standard test and its image feed, or is recognised by what it computes."""

import numpy as np
import pytest
import scipy.fft
import scipy.linalg

import hwmodel as hw
from tests.paths import CARD, EXAMPLES

DCT = scipy.fft.dct(np.eye(8), axis=0, norm="ortho")
HADAMARD = scipy.linalg.hadamard(8) / np.sqrt(8)


def inverse(matrix, names=("coefficients", "samples"), finish=lambda x: x, **declarations):
    @hw.datapath(**declarations)
    def transform(d):
        basis = d.constant("basis", matrix, frac=16)
        block = finish(basis.T @ d.input(names[0], "s12/0", shape=(8, 8)) @ basis)
        d.output(block.cast(names[1], "s10/0", round="half_up", overflow="saturate", keep_overflow=True))

    return transform


def test_a_ports_name_decides_nothing():
    named, renamed = (hw.accuracy(inverse(HADAMARD, (name, "samples")), count=50) for name in ("coefficients", "c"))
    assert named.signals["samples"].peak == pytest.approx(renamed.signals["samples"].peak)
    assert named.data == renamed.data
    assert "through" not in named.data
    for model, keywords in ((inverse(HADAMARD), {}), ("dwt.inverse", {"parameters": {"shape": (8, 8)}})):
        with pytest.raises(hw.HwmodelError, match="say what the design must meet"):
            hw.search(model, **keywords)


@pytest.mark.parametrize(
    "model",
    [inverse(DCT), inverse(DCT, ("f", "p"), lambda x: x.T + 128), f"{EXAMPLES / 'core_jpeg_idct.py'}:idct"],
    ids=["plain", "renamed, transposed and level-shifted", "a real core"],
)
def test_an_idct_that_declares_nothing_is_recognised_and_the_report_says_so(model):
    remark = "(its twin computes what jpeg.idct's does)"
    assert hw.accuracy(model, count=8).data.endswith(f"through jpeg.fdct {remark}")
    assert hw.accuracy(model, images=CARD, count=8).data.endswith(f"as JPEG's idct gets them {remark}")


def test_a_recognised_idct_gets_its_standard_test_and_real_coefficients_under_any_names(tmp_path):
    model = inverse(DCT, ("f", "p"))
    assert hw.accuracy(model, ieee1180=True).passed
    assert [wanted.title for wanted in hw.search(model, effort=0).requirements] == ["IEEE 1180"]
    for name, source in (("mine", model), ("built_in", "jpeg.idct")):
        hw.vectors(source, tmp_path / name, images=CARD, aim=False, corners=0, count=0)
    assert np.array_equal(hw.read_pack(tmp_path / "mine")["f"], hw.read_pack(tmp_path / "built_in")["coefficients"])


def test_a_users_dequantiser_is_recognised_whatever_its_ports_order():
    @hw.datapath
    def scaled(d):
        d.output(d.input("q", "u8/0", shape=8, limits=(1, 255)) * d.input("n", "s12/0", shape=8), "c")

    assert "as JPEG's dequantize gets them" in hw.accuracy(scaled, images=CARD).data


def test_declarations_are_followed():
    @hw.datapath
    def forward(d):
        basis = d.constant("basis", HADAMARD, frac=16)
        d.output((basis @ d.input("x", "s8/0", shape=(8, 8)) @ basis).cast("c", "s12/0", round="half_up"))

    model = inverse(HADAMARD, encoder=forward, standard="ieee1180")
    assert hw.accuracy(model, count=8).data.endswith("through test_roles.py:forward")
    assert max(map(abs, hw.widths(model, step=0).signals["samples"].proved)) < 140
    assert not hw.search(model, effort=0).passed
    assert hw.describe(model).to_json()["declarations"] == {"encoder": "test_roles.py:forward", "standard": "ieee1180"}


def test_an_image_feed_may_be_a_function(tmp_path):
    def neighbours(samples, model):
        return {"left": samples[:, :-1, 0].ravel(), "right": samples[:, 1:, 0].ravel(), "gain": 3}

    @hw.datapath(image_feed=neighbours)
    def slope(d):
        d.output((d.input("right", "u8/0") - d.input("left", "u8/0")) * d.input("gain", "u2/0"), "y")

    row = np.array([[1, 5, 4]], np.uint8)
    hw.vectors(slope, tmp_path, images=row, all_blocks=True, aim=False, corners=0, count=0)
    assert hw.read_pack(tmp_path)["y"].tolist() == [12, -3]


@pytest.mark.parametrize(
    ("declarations", "message"),
    [
        ({"standard": "h263"}, "unknown standard test 'h263'"),
        ({"source": "jpeg.fdct"}, "source= takes a function"),
        ({"image_feed": "jpeg.idtc"}, "did you mean 'jpeg.idct'"),
        ({"image_feed": lambda samples, model: 1 / 0}, r"test_roles.py:\d+: ZeroDivisionError"),
    ],
)
def test_a_bad_declaration_is_refused(declarations, message):
    with pytest.raises(hw.HwmodelError, match=message):
        hw.accuracy(inverse(DCT, **declarations), images=CARD)


def test_every_report_says_where_its_data_came_from():
    assert hw.widths("color.rct", ranges={"rgb": (0, 9)}).data == "every legal input, with rgb in 0..9"
    results = [
        hw.accuracy("st.decode", images=CARD, count=4),
        hw.sweep("st.decode", parameters={"slope_frac": [2, 3]}, images=CARD, count=4),
        hw.search("st.decode", sqnr=20, images=CARD, count=4, effort=0),
    ]
    for result in results:
        assert result.to_json()["data"] == f"{CARD}, through st.encode"
        assert result.data in str(result)
