"""Whatever stops a write, the place holds the old pack or the new one."""

import itertools
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from hwmodel.packs import store
from tests.paths import LUMA

VECTORS = [sys.executable, "-m", "hwmodel", "vectors", LUMA, "--no-aim", "-o", "pack"]


def contents(folder="pack"):
    return {path.name: path.read_bytes() if path.is_file() else None for path in Path(folder).iterdir()}


@pytest.fixture
def packs(cli):
    """Two different packs, `old` and `new`, and a copy of the old one in `pack`. Each has a file of the user's."""
    for name, more in (("old", ["--tap", "total"]), ("new", ["--seed", 2, "--count", 9, "--format", "csv"])):
        cli("vectors", LUMA, "--no-aim", "--bare", *more, "-o", name)
        Path(name, "notes.txt").write_text("mine")
    shutil.copytree("old", "pack")
    return contents("old"), contents("new")


@pytest.mark.parametrize("how", ["interrupt", "kill"])
def test_a_write_stopped_at_any_step_leaves_one_whole_pack(cli, packs, monkeypatch, how):
    """A kill is a copy of the folder as it is at that step, since no clean-up would run."""
    new, found = store.read_pack(Path("new")), []

    def stopping(act, steps, stop):
        def step(*words, **options):
            if next(steps) == stop:
                if how == "kill":
                    shutil.copytree("pack", "killed")
                raise KeyboardInterrupt
            return act(*words, **options)

        return step

    for stop in itertools.count():
        with monkeypatch.context() as patch:
            steps = itertools.count()
            for name in ("fsync", "rename", "replace", "unlink", "rmdir"):
                patch.setattr(os, name, stopping(getattr(os, name), steps, stop))
            try:
                store.write_pack(Path("pack"), new, {})
                break
            except KeyboardInterrupt:
                pass
        if how == "kill":
            shutil.rmtree("pack")
            Path("killed").rename("pack")
            cli("regress", "pack", "--model", LUMA)
        found.append(packs.index({name: data for name, data in contents().items() if data or how != "kill"}))
        shutil.rmtree("pack")
        shutil.copytree("old", "pack")
    assert found == sorted(found)
    assert min(found.count(0), found.count(1)) > 5


def test_a_full_disk_leaves_the_old_pack_and_no_draft(packs):
    def limited():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    for place in ("pack", "fresh"):
        command = [*VECTORS, "--count", "100000", "-o", place]
        done = subprocess.run(command, preexec_fn=limited, capture_output=True, text=True)
        assert (done.returncode, done.stderr.startswith(f"error: {place}: cannot be written")) == (2, True)
    assert (contents(), set(contents("."))) == (packs[0], {"old", "new", "pack"})


def test_a_farm_that_stops_the_job_leaves_the_old_pack_and_no_draft(packs):
    with subprocess.Popen([*VECTORS, "--count", "100000000"]) as process:
        while process.poll() is None and not any(Path("pack").glob(".*/y.hex")):
            time.sleep(0.01)
        process.terminate()
    assert (process.returncode, contents()) == (128 + signal.SIGTERM, packs[0])


@pytest.mark.parametrize("start", ["absent", "empty", "a pack"])
def test_runs_at_once_leave_one_of_their_packs(packs, start):
    wanted = [store.read_pack(Path(name)) for name in ("old", "new")]
    for _ in range(5):
        if start != "a pack":
            shutil.rmtree("pack")
        if start == "empty":
            Path("pack").mkdir()
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda pack: store.write_pack(Path("pack"), pack, {}), wanted * 2))
        assert contents() | {"notes.txt": b"mine"} in packs


def test_a_link_leads_neither_a_read_nor_a_write_out_of_the_pack(cli, packs):
    Path("pack/y.hex").rename("outside.hex")
    Path("pack/y.hex").symlink_to("../outside.hex")
    assert "leads out of the pack" in cli("check", "pack", "y=old/y.hex", status=2).stderr
    cli("vectors", LUMA, "--no-aim", "--seed", 3, "-o", "pack")
    assert Path("outside.hex").read_bytes() == packs[0]["y.hex"] != Path("pack/y.hex").read_bytes()
    Path("pack/.hwmodel-next").symlink_to("../new")
    assert "leads out of the pack" in cli("regress", "pack", status=1).output
    assert contents("new") == packs[1]


def test_a_build_systems_tree_of_links_is_a_pack(cli, packs):
    Path("links").mkdir()
    for path in Path("old").iterdir():
        Path("links", path.name).symlink_to(path.absolute())
    cli("regress", "links", "--model", LUMA)


def test_a_report_goes_through_a_link_and_into_a_pipe(cli, packs):
    Path("link.xml").symlink_to("report.xml")
    cli("regress", "pack", "--model", LUMA, "--junit", "link.xml")
    os.mkfifo("pipe")
    with ThreadPoolExecutor() as pool:
        piped = pool.submit(Path("pipe").read_text)
        cli("regress", "pack", "--model", LUMA, "--junit", "pipe")
    assert piped.result() == Path("report.xml").read_text()
    assert 'tests="1" failures="0"' in piped.result()
