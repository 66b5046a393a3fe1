import json
from pathlib import Path

import pytest

from hwmodel.checking.dump_check import check_dumps
from hwmodel.packs.reader import PackReader
from hwmodel.packs.store import read_pack

SOURCE = """
import hwmodel as hw

@hw.datapath
def pair(d):
    x = d.input("x", "s10/0", shape=2)
    d.output(x.cast("y", "s11/0"))
    d.output(x.sum().named("total").cast("z", "s11/0"))
"""


@pytest.fixture
def values(cli):
    """The values of the s11/0 port `y` of a pack."""
    Path("pair.py").write_text(SOURCE)
    cli("vectors", "pair.py:pair", "--no-aim", "--count", 40, "--tap", "total", "-o", "pack")
    return read_pack(Path("pack")).columns["y"].values.tolist()


@pytest.fixture
def check(cli):
    def run(dump, *more, status=0):
        Path("dump.txt").write_bytes(dump if isinstance(dump, bytes) else dump.encode())
        return cli("check", "pack", "y=dump.txt", "--skip", "z", *more, status=status).output

    return run


def lines(values, spelling="{:03x}", modulus=2048):
    return "".join(spelling.format(value % modulus if modulus else value) + "\n" for value in values)


FORMS = {
    "%h": lines,
    "%0h": lambda v: lines(v, "{:x}"),
    "%b": lambda v: lines(v, "{:011b}"),
    "%d": lambda v: lines(v, "{:5d}", None),
    "a part-select printed unsigned": lambda v: lines(v, "{:4d}"),
    "sign-extended upper case": lambda v: lines(v, "{:03X}", 4096),
    "sign-extended to 32 bits": lambda v: lines(v, "0x{:08x}", 2**32),
    "$writememh with a header": lambda v: "// 0x00000000\n" + lines(v),
    "$writememh with addresses": lambda v: "".join(f"@{i:x} {x % 2048:03x}\n" for i, x in enumerate(v)),
    "a vector on a line": lambda v: "".join(f"{a} {b}\n" for a, b in zip(v[::2], v[1::2], strict=True)),
    "the flat port": lambda v: lines(
        [a % 2048 + b * 2048 for a, b in zip(v[::2], v[1::2], strict=True)], "{:06x}", 2**22
    ),
    "a header row": lambda v: "y[0],y[1]\n" + "".join(f"{a},{b}\n" for a, b in zip(v[::2], v[1::2], strict=True)),
    "a title, a BOM and blank lines": lambda v: ("OUT_Y\n\n" + lines(v, "{:03x}\n")).encode("utf-8-sig"),
    "CRLF": lambda v: lines(v).replace("\n", "\r\n"),
    "no final newline": lambda v: lines(v).strip(),
    "UTF-16": lambda v: lines(v).encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_dump_is_read_as_simulators_write_it(values, check, form):
    assert f"PASS y: {len(values)} values match" in check(FORMS[form](values))
    values[-3] ^= 1
    expected = f"1 of {len(values)} values differ, first at vector {len(values) // 2 - 2} [1]"
    assert expected in check(FORMS[form](values), status=1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: "", "it is empty"),
        (lambda text: "// 0x00000000\n", "it is empty"),
        (lambda text: text[:-4], "it stops at vector"),
        (lambda text: text + "000\n", "it is too long"),
        (lambda text: text * 2, "it is too long"),
        *[
            (lambda text, word=word: word + text[3:], f"{word}, which is unknown")
            for word in ("xxx", "0X0", "zzz", "UUU")
        ],
        (lambda text: "a,b\n" + text, "If the first line is a header, start it with #"),
        (lambda text: "1" + text, "too wide for s11/0"),
    ],
)
def test_nothing_passes_by_being_absent_unknown_or_too_wide(values, check, spoil, message):
    assert message in check(spoil(lines(values)), status=1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: "y1,y0\n" + text, "line 2: 1 field where the table has 2 columns"),
        (lambda text: "/* " + text, "line 1: this comment never ends"),
        (lambda text: "Simulation done\n" + text, "line 1: 'Simulation' is not a hex integer"),
        (lambda text: "@0\n" + text[:4] + "@2\n" + text[4:], "the address @2 should be @1"),
        (lambda text: text + "\0\1\2", "dump.txt: not a text file"),
    ],
)
def test_an_unreadable_dump_is_bad_input_and_not_a_wrong_design(values, check, spoil, message):
    assert message in check(spoil(lines(values)), status=2)


def test_a_dump_that_hwmodels_own_bench_never_wrote_fails(values):
    (verdict,) = check_dumps(PackReader(Path("pack")), {"y": Path("lost.hex")}, ["z"]).verdicts
    assert verdict.problems == ["lost.hex: no such file; check the path"]


def test_an_unknown_value_fails_where_zero_is_expected(values, check):
    text = lines(values)
    for word in ("xxx", "0x0"):
        assert f"{word}, which is unknown" in check(text.replace("000\n", f"{word}\n", 1), status=1)


def test_a_decimal_that_is_right_only_in_its_low_bits_fails(values, check):
    values[values.index(-1)] = 2047
    assert "2047, which is too wide for s11/0" in check(lines(values, "{}", None), status=1)


def test_decimal_digits_that_are_right_as_hex_do_not_pass(values, check):
    assert "All values match if dump.txt is read as dec, not hex" in check(
        lines(values, "{}"), "--radix", "hex", status=1
    )


def test_a_missing_dump_or_port_fails(values, cli):
    assert "error: lost.hex: no such file" in cli("check", "pack", "y=lost.hex", "z=pack/z.hex", status=2).stderr
    assert "FAIL z: no dump; give z=FILE, or --skip z" in cli("check", "pack", "y=pack/y.hex", status=1).output
    assert "FAIL y: no dump" in cli("check", "pack", status=1).output
    assert "nothing that the design computes" in cli("check", "pack", "--skip", "y", "--skip", "z", status=2).stderr
    assert "unknown port 'q'" in cli("check", "pack", "q=pack/y.hex", status=2).stderr


def test_a_wrong_tap_fails_and_json_says_where(values, check):
    text = Path("pack/total.hex").read_text()
    Path("total.hex").write_text("123" + text[3:])
    document = json.loads(check(lines(values), "total=total.hex", "--json", status=1))
    assert {port["name"]: port["passed"] for port in document["ports"]} == {"y": True, "total": False}
    difference = document["ports"][1]["differences"][0]
    assert (difference["vector"], difference["got"], difference["place"]) == (0, 0x123, "total.hex line 1")


def test_a_packed_word_stands_for_its_fields(cli):
    cli("vectors", "st.encode", "--no-aim", "-p", "depth=10", "--tap", "word", "-o", "pack")
    words = Path("pack/word.hex").read_text()
    Path("word.txt").write_text(words.upper())
    cli("check", "pack", "word=word.txt")
    Path("word.txt").write_text("1" + words[1:])
    assert "first at vector 0 [0]" in cli("check", "pack", "word=word.txt", status=1).output
