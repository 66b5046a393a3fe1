import json
from pathlib import Path

import numpy as np
import pytest
import scipy.fft

import hwmodel as hw
from hwmodel.analysis.error import ieee1180
from tests.paths import EXAMPLES


def test_the_generator_is_the_standards():
    state, values = 1, []
    for _ in range(5000):
        state = (state * 1103515245 + 12345) % 2**32
        values.append(int((state & 0x7FFFFFFE) / 0x7FFFFFFF * 512) - 256)
    assert values[:4] == [7, -167, -98, 17]
    assert ieee1180.samples(-256, 255).reshape(-1)[:5000].tolist() == values


@pytest.fixture(scope="module")
def perfect():
    exact = scipy.fft.idctn(ieee1180.stimulus(hw.build("jpeg.idct")).astype(float), axes=(1, 2), norm="ortho")
    return np.trunc(exact + np.sign(exact) * (0.5 + 1e-9)).astype(int).clip(-256, 255)


SIGNS = (-1) ** np.arange(10_000)


@pytest.mark.parametrize(
    ("figure", "most", "spoil"),
    [
        ("peak", 1, lambda run, n: np.add.at(run, (0, 0), n)),
        ("position_square", 600, lambda run, n: np.add.at(run, (np.arange(n), 5), SIGNS[:n])),
        (
            "overall_square",
            12_800,
            lambda run, n: np.add.at(run, np.divmod(np.arange(n), 64), SIGNS[np.arange(n) // 64]),
        ),
        ("position_mean", 150, lambda run, n: np.add.at(run, (np.arange(n), 5), -1)),
        ("overall_mean", 960, lambda run, n: np.add.at(run, np.divmod(np.arange(n), 64), -1)),
    ],
)
def test_each_limit_holds_at_its_edge_and_fails_past_it(perfect, figure, most, spoil):
    for count in (most, most + 1):
        results = perfect.copy()
        spoil(results[20_000:30_000].reshape(-1, 64), count)
        report = ieee1180.judge(results)
        over = [name for name, limit in ieee1180.LIMITS._asdict().items() if getattr(report.runs[2], name) > limit]
        assert (report.passed, over) == (count == most, [figure] * (count > most))


def test_zeros_must_give_zeros(perfect):
    results = perfect.copy()
    results[-1, 3, 3] = 1
    assert not ieee1180.judge(results).passed


@pytest.mark.parametrize(
    ("words", "passes"),
    [
        (["jpeg.idct"], 6),
        (["jpeg.idct", "-parchitecture=aan", "-pcoefficient_frac=10", "-ppass_frac=10", "-pconst_frac=16"], 6),
        (["jpeg.idct", "-ppreset=ifast"], 0),
        ([f"{EXAMPLES}/core_jpeg_idct.py:idct"], 0),
    ],
)
def test_verdicts(cli, words, passes):
    document = json.loads(cli("accuracy", *words, "--ieee1180", "--json", status=int(passes < 6)).stdout)
    assert sum(run["passed"] for run in document["runs"]) == passes


def test_an_rtl_dump_is_judged_against_the_standard_and_not_the_model(cli):
    cli("accuracy", "jpeg.idct", "-ppreset=islow", "--ieee1180", "-o", "pack")
    cli("run", "jpeg.idct", "-parchitecture=chen", "-ppass_frac=5", "coefficients=pack/coefficients.hex", "-o", "good")
    cli("run", "jpeg.idct", "-pround=floor", "coefficients=pack/coefficients.hex", "-o", "bad")
    cli("accuracy", "jpeg.idct", "--ieee1180", "--dump", "good/samples.hex")
    assert "in 6 of 6 runs" in cli("accuracy", "jpeg.idct", "--ieee1180", "--dump", "bad/samples.hex", status=1).output
    Path("short.hex").write_text("000\n" * 64)
    assert "64 samples of" in cli("accuracy", "jpeg.idct", "--ieee1180", "--dump", "short.hex", status=2).stderr
    assert "tests an inverse DCT" in cli("accuracy", "jpeg.fdct", "--ieee1180", status=2).stderr
    assert "one 8x8 input" in cli("accuracy", "jpeg.idct1d", "--ieee1180", status=2).stderr
