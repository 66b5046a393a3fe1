import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import hwmodel
from hwmodel.catalog import BUILT_IN
from hwmodel.cli import main
from hwmodel.packs.store import read_pack
from tests.paths import CARD, EXAMPLES, LUMA

RGB = [[255, 0, 0], [10, 200, 30]]
Y = [76, 124]
UNFED = {
    "image.dither_stream",
    "jpeg.dc_predict",
    "dwt.quantize",
    "dwt.dequantize",
    "st.choose",
    "jpeg2000.block_coder",
    "jpeg2000.mq_coder",
    "jpeg2000.mq_decoder",
    "jpeg2000.block_decoder",
    "jpeg2000.roi_descale",
    "jpeg2000.limit_levels",
    "jpeg2000.round_samples",
    "jpeg2000.range_limit",
    "image.zero_runs",
    "image.zero_runs_decode",
}


def outputs(result):
    return json.loads(result.stdout)["outputs"]


def test_list_and_describe_show_what_exists(cli):
    for model in json.loads(cli("list", "--json").stdout)["models"]:
        text = cli("describe", model["name"]).stdout
        document = json.loads(cli("describe", model["name"], "--json").stdout)
        assert model["summary"] in text
        assert all(f"  {entry['name']} " in text for key in ("inputs", "outputs", "signals") for entry in document[key])
    constants = json.loads(cli("describe", LUMA, "--json").stdout)["constants"]
    assert constants == [{"name": "weights", "format": "u14/14", "shape": [3], "raw": [4899, 9617, 1868]}]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "255 0 0\n10 200 30\n"),
        ("a.csv", "\ufeff255;0;0\r\n\r\n10;200;30"),
        ("a.hex", "ff\n00\n00\n0a\nc8\n1e\n"),
        ("a.txt", "# r g b\n0xFF, 0x0, 0x0, 0xA, 0xC8, 0x1E"),
    ],
)
def test_run_takes_numbers_as_people_type_them(cli, name, text):
    Path(name).write_bytes(text.encode())
    assert outputs(cli("run", LUMA, f"rgb={name}", "--json")) == {"y": Y}


def test_run_with_taps_overrides_specs_and_the_twin(cli):
    np.save("a.npy", RGB)
    assert outputs(cli("run", LUMA, "rgb=a.npy", "--tap", "total", "--json"))["total"][0] == 255 * 4899
    assert outputs(cli("run", LUMA, "rgb=a.npy", "--set", "y=floor", "--set", "weights[0]=0", "--json"))["y"] == [
        0,
        120,
    ]
    assert outputs(cli("run", EXAMPLES / "luma_narrow.toml", "rgb=a.npy", "--json"))["y"][1] == (770 + 29800 + 870) >> 8
    assert outputs(cli("run", LUMA, "rgb=a.npy", "--ideal", "--json"))["y"] == pytest.approx([76.245, 123.81])
    assert cli("run", LUMA, "rgb=a.npy").stdout == "vector 0\n  y  76\nvector 1\n  y  124\n"
    cli("run", LUMA, "rgb=a.npy", "-o", "out")
    assert Path("out/y.hex").read_text() == "4c\n7c\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 3\n4 5 256\n", "a.txt line 2: read as decimal, it holds 256, which is too wide for u8/0"),
        ("1 2 -3\n", "a.txt line 1: read as decimal, it holds -3"),
        ("1 2 3.5\n", "a.txt line 1: '3.5' is not a decimal integer"),
        ("1,2,\n3,4,\n5,6,\n", "a.txt line 1: 2 values, where rgb takes 3 a vector"),
        ("#DIV/0!,2,3\n4,5,6\n", "a.txt line 1: '#DIV/0!' is not a decimal integer"),
        ("1\n2\n3\n4\n", "a.txt: rgb takes 3 a vector, and the file has 4 values"),
        ("10 20 30\n", "could be hex or decimal; give --radix"),
        ("", "the file has 0 values"),
    ],
)
def test_run_refuses_numbers_that_it_could_misread(cli, text, message):
    Path("a.txt").write_text(text)
    assert message in cli("run", LUMA, "rgb=a.txt", status=2).stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("describe st.encod", "did you mean 'st.encode'"),
        ("describe st.encode -p depth=17", "depth must be an integer from 1 to 16, not '17'"),
        ("describe st.encode -p depth", "expected -p NAME=VALUE"),
        ("describe st.encode --set knee=Q4.12", "two meanings"),
        ("describe lost.py:f", "lost.py: no such file"),
        ("describe lost.toml", "lost.toml: no such file"),
        ("run st.encode", "add pixels"),
        ("vectors st.encode -o p --tap sortd", "did you mean 'sorted'"),
        ("vectors st.encode -o p --image lost.png", "lost.png: no such file"),
        ("vectors st.encode -o p --count 1000000000", "lower --count"),
        ("check . a=b", "not a pack"),
    ],
)
def test_bad_usage_exits_with_2_and_a_cure(cli, words, message):
    assert message in cli(*words.split(), status=2).stderr
    assert not list(Path().iterdir())


def test_small_jobs_do_not_load_numba(tmp_path):
    for words in (
        ["--help"],
        ["list"],
        ["vectors", "st.decode", "--no-aim", "-o", "p"],
        ["check", "p", "pixels=p/pixels.hex"],
    ):
        command = [sys.executable, "-X", "importtime", "-m", "hwmodel", *words]
        imports = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
        assert "click" in imports
        assert "numba" not in imports


def test_the_shell_completes_commands_and_options():
    def completions(line):
        shell = {"_HWMODEL_COMPLETE": "bash_complete", "COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
        return [
            item.partition(",")[2] for item in CliRunner().invoke(main, prog_name="hwmodel", env=shell).output.split()
        ]

    assert completions("hwmodel s") == ["sim", "score", "sweep", "search", "spectrum"]
    assert completions("hwmodel regress --sch") == ["--scheduler"]
    assert completions("hwmodel vectors st.enc") == ["st.encode", "st.encode128"]
    assert completions("hwmodel sweep color.r") == ["color.rgb_to_ycbcr", "color.rct", "color.rct_inverse"]


def test_the_version_is_shown_and_each_command_has_an_example_that_parses(cli):
    assert cli("--version").output == f"hwmodel, version {hwmodel.__version__}\n"
    for name in main.list_commands(None):
        command = main.get_command(None, name)
        example = shlex.split(command.epilog.partition(f"Example: hwmodel {name}")[2])
        assert f"Example: hwmodel {name}" in cli(name, "--help").output
        command.make_context(name, example)


@pytest.mark.parametrize("model", sorted(BUILT_IN.keys() - UNFED))
def test_every_model_makes_runs_and_checks_a_pack_from_an_image(cli, model):
    text = cli(
        "vectors", model, "--no-aim", "--image", CARD, "--max-blocks", 5, "--count", 3, "--corners", 1, "-o", "pack"
    ).stdout
    assert "      5  image card.png" in text
    pack = read_pack(Path("pack"))
    if not any(column.port.variable for column in pack.columns.values()):
        cli("run", model, *(f"{name}=pack/{name}.hex" for name in pack.facing("in")), "-o", "out")
        cli("check", "pack", *(f"{name}=out/{name}.hex" for name in pack.facing("out")))
    cli("regress", "pack")


def test_a_sequential_coder_runs_a_file_as_one_segment(cli):
    Path("blocks.txt").write_text("5" + " 0" * 63 + "\n3 -1" + " 0" * 62)
    Path("components.txt").write_text("0 0")
    words = ("run", "jpeg.symbols", "zigzag=blocks.txt", "component=components.txt")
    assert outputs(cli(*words, "--json"))["amplitude"] == [[5, 0, 1, 0, 0]]
    assert "size       3 0 2 1 0" in cli(*words).stdout
