import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hwmodel as hw
from hwmodel.catalog.wavelet.design import Design
from hwmodel.codecs.wavelet import PlaneTransform
from hwmodel.images import pnm
from hwmodel.images.image import Image
from hwmodel.images.read import read_image
from hwmodel.netlist.overrides import Override
from tests.paths import CARD
from tests.reference import dwt53
from tests.wavelet_cases import data_for, designs


@given(designs(), st.booleans(), st.data())
def test_a_plane_equals_one_tile_of_its_size(design, inverse, data):
    name = "dwt.inverse" if inverse else "dwt.forward"
    plain = hw.build(name, **design)
    (port,), (out,) = plain.inputs.values(), plain.outputs
    narrowed = data.draw(st.lists(st.sampled_from([*plain.taps, out]), max_size=2))
    changes = {cast: data.draw(st.sampled_from(["s7/1:floor:wrap", "s30/12:ceil:saturate"])) for cast in narrowed}
    tile, x = hw.build(name, overrides=changes, **design), data_for(design | {"depth": port.format.width}, data)
    transform = PlaneTransform(
        Design(**tile.parameters), inverse, [Override.parse(*item, "") for item in changes.items()]
    )
    assert transform.format == tile.outputs[out].format
    assert [transform(plane).tolist() for plane in x] == tile.run({port.name: x})[out].tolist()


def test_a_large_plane_equals_the_standards_equations_on_the_fast_engine():
    import hwmodel.engines.fast  # noqa: F401 - once loaded, it takes smaller jobs.

    plane = np.random.default_rng(0).integers(-128, 128, (301, 270))
    design = Design(shape=plane.shape, levels=4, origin=(3, 6))
    coefficients = PlaneTransform(design, False)(plane)
    assert coefficients.tolist() == dwt53.forward(plane.tolist(), 4, (3, 6))
    assert (PlaneTransform(design, True)(coefficients) == plane).all()


def test_the_low_band_is_what_openjpeg_gives_at_a_reduced_resolution(program, tmp_path):
    program("opj_compress", "libopenjp2-tools")

    @settings(max_examples=settings.default.max_examples // 3)
    @given(st.integers(1, 4), st.tuples(*[st.integers(16, 70)] * 2), st.tuples(*[st.integers(0, 40)] * 2), st.data())
    def check(levels, shape, origin, data):
        depth = data.draw(st.sampled_from([8, 12, 16]))
        design, half = Design(shape=shape, levels=levels, origin=origin, depth=depth), 2 ** (depth - 1)
        plane = data_for(vars(design), data)[data.draw(st.sampled_from([0, 2]))]
        (tmp_path / "in.pgm").write_bytes(pnm.encode(Image.of(plane + half, 2 * half - 1)))
        for command in (
            f"opj_compress -i in.pgm -o x.j2k -n {levels + 1} -d {origin[1]},{origin[0]}",
            f"opj_decompress -i x.j2k -o out.pgm -r {levels}",
        ):
            subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
        low = PlaneTransform(design, False)(plane)[design.bands()[0].region]
        assert (low + half).clip(0, 2 * half - 1).tolist() == read_image(tmp_path / "out.pgm").samples[..., 0].tolist()

    check()


def test_bands_prints_each_bands_figures_and_writes_the_mosaic(cli):
    bands = json.loads(cli("bands", CARD, "-p", "levels=2", "-o", "mosaic.png", "--json").stdout)["bands"]
    assert [row["band"] for row in bands if row["channel"] == "G"] == ["LL2", "HL2", "LH2", "HH2", "HL1", "LH1", "HH1"]
    high = np.array(dwt53.forward((read_image(CARD).samples[..., 1].astype(int) - 128).tolist(), 2))[:89, 159:]
    figures = [bands[11][key] for key in ("height", "width", "minimum", "maximum", "mean", "variance")]
    assert figures == pytest.approx([89, 159, high.min(), high.max(), high.mean(), high.var()])
    shown = read_image(Path("mosaic.png")).samples[:89, 159:, 1]
    assert np.abs(shown - 127.5 * (1 + high / abs(high).max())).max() < 0.501
    assert (
        "did you mean 'level1.rows.predict1'"
        in cli("bands", CARD, "--set", "level1.row.predict1=s8/0", status=2).stderr
    )
