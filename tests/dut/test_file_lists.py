"""Globs and `.f` lists."""

from pathlib import Path

import pytest

from hwmodel.dut.file_lists import expand_sources
from hwmodel.errors import HwmodelError


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [
        "rtl/b.v",
        "rtl/a.v",
        "rtl/a.vh",
        "rtl/deep/c.v",
        "rtl/odd[1].sv",
        "a.v",
        "top.v",
        "inc/x.vh",
        "lib/cell.v",
    ]:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()


def names(paths):
    return [str(path) for path in paths]


def from_list(text):
    Path("rtl/all.f").write_bytes(text.encode())
    return expand_sources(["rtl/all.f"], Path())


def test_globs_are_sorted_and_no_file_comes_twice():
    sources = expand_sources(["b.v", "*.v*", "**/*.v", "deep/../a.v", "odd[1].sv"], Path("rtl"))
    assert names(sources.files) == ["rtl/b.v", "rtl/a.v", "rtl/a.vh", "rtl/deep/c.v", "rtl/odd[1].sv"]


def test_a_glob_may_be_absolute(tmp_path):
    assert expand_sources([f"{tmp_path}/lib/*.v"], Path("rtl")).files == (tmp_path / "lib/cell.v",)


def test_a_list_gives_files_macros_and_folders():
    sources = from_list(
        '// one\r\n# two\n/* three\n four */ b.v// five\n+incdir+deep+inc -Ilib -I inc\n+define+A=1+B+S="x + y"\n'
        "-DC -D E=2\n-v lib/cell.v -y\nlib +libext+.v+.sv\ndeep/*.v # six\n"
    )
    assert names(sources.files) == ["rtl/b.v", "lib/cell.v", "rtl/deep/c.v"]
    assert names(sources.includes) == ["rtl/deep", "inc", "lib"]
    assert sources.defines == ("A=1", "B", 'S="x + y"', "C", "E=2")
    assert names(sources.libraries) == ["lib"]


def test_a_path_is_looked_for_beside_the_list_and_then_in_the_current_folder():
    assert names(from_list("a.v top.v").files) == ["rtl/a.v", "top.v"]


def test_lists_nest_and_may_share_one():
    Path("rtl/deep/inner.lst").write_text("c.v")
    assert names(from_list("-f deep/inner.lst b.v -F deep/inner.lst").files) == ["rtl/deep/c.v", "rtl/b.v"]


@pytest.mark.parametrize("variable", ["$CELLS", "${CELLS}", "$(CELLS)", "$CELLS/"])
def test_an_environment_variable_is_replaced(variable, monkeypatch):
    monkeypatch.setenv("CELLS", "lib")
    assert names(from_list(f"{variable}/cell.v").files) == ["lib/cell.v"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-f all.f", "the list rtl/all.f includes itself; remove this entry"),
        ("-timescale=1ns/1ps", "unknown option '-timescale=1ns/1ps'; a file list may have "),
        ("+notimingchecks", "unknown option '+notimingchecks'"),
        ("-y", "-y has no value; put one after it"),
        ("gone.v", "rtl/gone.v: no such file; check the path"),
        ("*.vhd", "rtl/*.vhd: matches no file; check the pattern"),
        ("deep", "rtl/deep: is a folder; name the files in it, as in deep/*.v"),
        ("+incdir+gone", "rtl/gone: no such folder; check the path"),
        ("$HWMODEL_UNSET/a.v", "the environment variable HWMODEL_UNSET is not set"),
    ],
)
def test_a_bad_entry_is_refused_with_its_line(line, message):
    with pytest.raises(HwmodelError) as error:
        from_list(f"a.v /* two\nlines */\n{line}\n")
    assert str(error.value).startswith(f"rtl/all.f:3: {message}")
