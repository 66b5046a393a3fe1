"""A pack read and written in many parts gives what one part gives."""

import json
import os
import threading
from pathlib import Path

import numpy as np
import pytest

import hwmodel as hw
from hwmodel import files
from hwmodel.analysis.randomness import Stream
from hwmodel.checking import dump_check
from hwmodel.packs import copies, hexfile
from hwmodel.packs.pack import PART_VALUES
from hwmodel.packs.reader import PackReader
from hwmodel.packs.store import read_pack
from tests.paths import LUMA

COUNT = PART_VALUES // 64 * 2 + 100


@pytest.fixture
def dct(default_pack):
    """A pack of over two parts on each port."""
    formats = [word for name in copies.ENCODINGS for word in ("--format", name)]
    return default_pack("jpeg.fdct", "--no-aim", "--count", str(COUNT), "--layout", "coefficients=4:zigzag", *formats)


@pytest.mark.parametrize("high", [9, 2**70])
def test_any_run_of_random_rows_is_that_of_the_whole(high):
    whole, later = (stream := Stream(1, "a")).integers(-3, high, (50, 3)), stream.words(1)
    rows = (stream := Stream(1, "a")).deferred(-3, high, (50, 3))
    assert stream.words(1) == later
    assert [*rows(range(7)).tolist(), *rows(range(7, 50)).tolist()] == whole.tolist()


def test_the_parts_make_one_pack_and_one_file_of_each_copy(dct):
    pack = read_pack(dct)
    expected = hw.build("jpeg.fdct").run(pack.inputs())["coefficients"]
    assert (pack.columns["coefficients"].vectors() == expected).all()
    assert sum(purpose.vectors for purpose in pack.purposes) == pack.count == len(expected)
    assert len(np.unique(pack.inputs()["samples"][-COUNT : -COUNT // 2], axis=0)) == COUNT // 2
    assert (np.load(dct / "samples.npy") == pack.inputs()["samples"]).all()
    words = (dct / "coefficients.hex").read_text().split()
    assert (dct / "coefficients.coe").read_text().partition("vector=\n")[2] == ",\n".join(words) + ";\n"
    head, _, body = (dct / "coefficients.mif").read_text().partition("BEGIN\n")
    assert f"DEPTH={len(words)};" in head
    assert body == "".join(f"{address} : {word};\n" for address, word in enumerate(words)) + "END;\n"


@pytest.mark.parametrize("form", ["hex", "csv", "npy"])
def test_a_difference_in_a_late_part_has_its_own_vector_and_line(cli, dct, form):
    cli("check", dct, f"samples={dct}/samples.{form}", f"coefficients={dct}/coefficients.{form}")
    values = np.load(dct / "samples.npy").reshape(-1)
    place = len(values) - 70
    values[place] ^= 1
    np.save("dump.npy", values)
    np.savetxt("dump.csv", values, "%d")
    Path("dump.hex").write_bytes(hexfile.encode(values, hw.Format(True, 8)))
    output = cli("check", dct, f"samples=dump.{form}", f"coefficients={dct}/coefficients.hex", status=1).output
    assert f"1 of {len(values):,} values differ, first at vector {place // 64} [7,2]" in output
    assert f"dump.{form} line {place + 1}\n" in output


def test_a_sign_in_the_last_piece_decides_how_the_first_is_read(cli, dct):
    values = np.load(dct / "samples.npy").reshape(-1)
    last = np.flatnonzero(values < 0)[-1]
    np.savetxt("dump.dec", np.r_[values[:last] % 256, values[last:]], "%d")
    assert "128, which is too wide for s8/0" in cli("check", dct, "samples=dump.dec", status=1).output


@pytest.mark.parametrize("separator", [",", " ", " /* a\nb */ ", " // 1, 2\r\n"])
def test_a_piece_may_end_anywhere(cli, monkeypatch, default_pack, separator):
    pack = default_pack(LUMA, "--no-aim")
    text = separator.join(map(str, read_pack(pack).columns["y"].values))
    for size in (7, 8, 9):
        monkeypatch.setattr("hwmodel.checking.forms.source.text_pieces", lambda path, _, size=size: cut(path, size))
        Path("dump.dec").write_text(text)
        cli("check", pack, "y=dump.dec")
        Path("dump.dec").write_text(text.replace(separator, ",,", 1))
        assert "line 1: a field between separators is empty" in cli("check", pack, "y=dump.dec", status=2).output


def cut(path, size):
    text = files.read_text(path)
    return (text[i : i + size] for i in range(0, len(text), size))


def test_a_large_pack_is_diagnosed_on_the_run_with_the_first_difference(cli, monkeypatch):
    monkeypatch.setattr(dump_check, "EXCERPT_VALUES", 4000)
    cli("vectors", LUMA, "--no-aim", "--count", 3500, "-o", "pack")
    pack = read_pack(Path("pack"))
    slipped = hw.build(LUMA, overrides={"y": "u8/0:floor:saturate"}).run(pack.inputs())["y"]
    np.save("dump.npy", np.r_[pack.columns["y"].values[:2000], slipped[2000:]])
    output = cli("check", "pack", "y=dump.npy", "--model", LUMA, status=1).output
    assert "All values of vectors 2000 to 2999 match if y rounds floor" in output
    first = 2000 + int((slipped != pack.columns["y"].values)[2000:].argmax())
    assert "  rgb = {} {} {}\n".format(*pack.inputs()["rgb"][first]) in output


def test_ports_of_variable_length_are_cut_between_vectors(cli):
    cli("vectors", "jpeg.huffman", "--count", 300, "-o", "pack")
    whole, parts = read_pack(Path("pack")), list(PackReader(Path("pack")).parts(most=3000))
    assert len(parts) > 5
    for name, column in whole.columns.items():
        assert [x for part in parts for x in part.columns[name].vectors().tolist()] == column.vectors().tolist()


def test_regress_finds_and_blesses_a_change_in_a_late_part(cli):
    cli("vectors", LUMA, "--no-aim", "--count", PART_VALUES, "-o", "pack")
    good = {path: path.read_bytes() for path in Path("pack").iterdir()}
    words = good[Path("pack/y.hex")]
    Path("pack/y.hex").write_bytes(words[:-2] + (b"0\n" if words[-2:] != b"0\n" else b"1\n"))
    (change,) = json.loads(cli("regress", "pack", "--model", LUMA, "--json", status=1).stdout)["packs"][0]["changes"]
    assert (change["differing"], change["differences"][0]["vector"]) == (1, len(words) // 3 - 1)
    cli("regress", "pack", "--model", LUMA, "--bless")
    assert {path: path.read_bytes() for path in Path("pack").iterdir()} == good


def test_a_dump_may_come_through_a_pipe(cli, default_pack):
    pack = default_pack(LUMA, "--no-aim")
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").absolute().write_bytes, args=[(pack / "y.hex").read_bytes()]).start()
    assert "PASS y" in cli("check", pack, "y=pipe").output
