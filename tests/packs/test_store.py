import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.analysis.randomness import Stream
from hwmodel.model import Port
from hwmodel.model.ragged import Ragged
from hwmodel.packs import hexfile, store
from hwmodel.packs.pack import Column, Pack, Purpose
from tests.paths import CARD, LUMA
from tests.reference import st as reference


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def listing(folder="pack"):
    return json.loads(Path(folder, "manifest.json").read_text())


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("width", [1, 3, 4, 8, 11, 16, 17, 32, 33, 60, 61, 63, 64, 65, 130])
def test_hex_is_masked_twos_complement_with_a_fixed_count_of_digits(signed, width):
    format = hw.Format(signed, width)
    values = np.r_[Stream(1, "hex").integers(format.min, format.max, (50,)).astype(object), format.min, format.max]
    values = hw.quantize(values, format, format)
    text = "".join(hex(value % 2**width)[2:].zfill((width + 3) // 4) + "\n" for value in values.tolist())
    assert hexfile.encode(values, format) == text.encode()
    assert hexfile.decode(text.encode(), format).tolist() == values.tolist()


def test_the_random_stream_is_splitmix64():
    stream = Stream(0, "")
    stream._state = 1234567
    assert [*stream.words(1).tolist(), *stream.words(2).tolist()] == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
    ]


@pytest.mark.lowest_versions
def test_a_pack_can_be_read_from_its_manifest_alone_and_holds_the_references_values(cli):
    cli("vectors", "st.encode", "--no-aim", "--image", CARD, "--max-blocks", 40, "--count", 20, "-o", "pack")
    manifest, values = listing(), {}
    assert (manifest["format"], manifest["requires"], manifest["model"]) == (1, [], "st.encode")
    assert manifest["parameters"] == {"depth": 8, "pattern": "checker", "slope_frac": 3}
    for port in manifest["ports"]:
        data = Path("pack", port["file"]).read_bytes()
        assert hashlib.sha256(data).hexdigest() == port["sha256"]
        words = [int(line, 16) for line in data.split()]
        values[port["name"]] = np.reshape(words, (manifest["count"], *port["shape"])).tolist()
    for i, block in enumerate(values.pop("pixels")):
        assert {name: column[i] for name, column in values.items()} == reference.encode(block)
    covered = [v for p in manifest["purposes"] for v in range(p["first"], p["first"] + p["count"])]
    assert covered == list(range(manifest["count"]))
    kinds = [p["purpose"].split()[0] for p in manifest["purposes"] for _ in range(p["count"])]
    assert (kinds.count("image"), kinds.count("random:")) == (40, 20)


def test_the_same_request_gives_the_same_bytes_and_no_path(cli, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        cli("vectors", LUMA, "--image", CARD, "--seed", seed, "-o", tmp_path / name)
    assert contents("a") == contents("b")
    assert contents("a")["rgb.hex"] != contents("c")["rgb.hex"]
    assert not any(str(place).encode() in data for data in contents("a").values() for place in (CARD.parent, tmp_path))


def test_all_blocks_keeps_every_channels_blocks_in_order(cli):
    image = np.random.default_rng(0).integers(0, 256, (5, 8, 3), np.uint8)
    np.save("image.npy", image)
    cli("vectors", "st.encode", "--no-aim", "--image", "image.npy", "--all-blocks", "--count", 0, "-o", "pack")
    rows = image[[0, 1, 2, 3, 4, 4, 4, 4]]
    blocks = [rows[y : y + 4, x : x + 4, c].tolist() for c in range(3) for y in (0, 4) for x in (0, 4)]
    assert store.read_pack(Path("pack")).columns["pixels"].vectors()[-12:].tolist() == blocks


def test_an_image_of_another_depth_is_refused_with_the_flag_to_use(cli):
    Path("deep.pgm").write_bytes(b"P2 1 1 1023 700\n")
    assert (
        "-p depth=10" in cli("vectors", "st.encode", "--no-aim", "--image", "deep.pgm", "-o", "pack", status=2).stderr
    )
    assert not Path("pack").exists()
    cli("vectors", "st.decode", "--no-aim", "--image", "deep.pgm", "-p", "depth=10", "--count", 0, "-o", "pack")
    assert store.read_pack(Path("pack")).columns["pixels"].values[-16:].tolist() == [700] * 16


def test_a_port_of_variable_length_keeps_its_lengths(tmp_path):
    vectors = [np.array([[1, 2], [3, 4]]), np.zeros((0, 2), int), np.array([[5, 6]])]
    columns = {
        "x": Column.of(Port("x", hw.Format(False, 4), ()), "in", np.arange(3)),
        "y": Column.of(Port("y", hw.Format(False, 8), (2,), variable=True), "out", Ragged.of(vectors)),
    }
    store.write_pack(tmp_path / "p", Pack("m", {}, {}, "", 1, 3, [Purpose(0, 3, "all")], columns), {})
    column = store.read_pack(tmp_path / "p").columns["y"]
    assert [v.tolist() for v in column.vectors()] == [v.tolist() for v in vectors]
    assert column.locate(5) == (2, (0, 1))
    assert (tmp_path / "p" / "y-lengths.hex").read_text() == "00000002\n00000000\n00000001\n"


def test_writing_over_a_pack_keeps_the_users_files_and_drops_its_own(cli):
    cli("vectors", LUMA, "--tap", "total", "-o", "pack")
    Path("pack/notes.txt").write_text("mine")
    cli("vectors", LUMA, "-o", "pack")
    documents = {"README.md", "testbench.sv", "testbench.vhd", "constants.sv", "constants.vhd", "constants.h"}
    assert set(contents("pack")) == {"rgb.hex", "y.hex", "manifest.json", "notes.txt"} | documents


def test_a_folder_that_is_no_pack_is_never_overwritten(cli):
    Path("work").mkdir()
    Path("work/README.md").write_text("mine")
    assert "is not a pack" in cli("vectors", LUMA, "-o", "work", status=2).stderr
    assert contents("work") == {"README.md": b"mine"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.update(format=2), "reads pack format 1, not 2"),
        (lambda m: m.update(requires=["holograms"]), "requires holograms"),
        (lambda m: m.update(count=0), "at least one vector"),
        (lambda m: m.update(count=m["count"] - 1), "values that the manifest lists"),
        (lambda m: m["ports"].pop(), "an input port and an output port"),
        (lambda m: m["ports"][0].update(file="../rgb.hex"), "a plain name inside the pack"),
        (lambda m: m["ports"][0].update(sha256="0"), "its checksum differs"),
        (lambda m: m["ports"][0].update(shape=[-3]), "positive integers"),
        (lambda m: m["ports"][0]["layout"].update(order="spiral"), "does not know the layout"),
        (lambda m: m.pop("seed"), "'seed' must be an integer"),
    ],
)
def test_a_pack_that_cannot_be_trusted_is_refused(cli, change, message):
    cli("vectors", LUMA, "-o", "pack")
    manifest = listing()
    change(manifest)
    Path("pack/manifest.json").write_text(json.dumps(manifest))
    assert message in cli("check", "pack", "y=pack/y.hex", status=2).stderr
