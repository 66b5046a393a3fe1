"""Processes and a Dask cluster give what one process gives."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.paths import CARD, EXAMPLES

JOBS = [
    ["sweep", "luma.py", "-pconst_frac=4..12", "--image", CARD, "--count", 500],
    ["search", "luma.py", "--peak-error", 1, "--effort", 60],
    ["regress", "packs", "--model", "luma.py"],
]
# The first worker to build this model leaves its process id, and waits to be killed.
STALLING = """
import os, time
import hwmodel as hw
from factor import FACTOR

@hw.datapath
def scaled(d, const_frac: int = 8):
    if os.path.exists("armed") and const_frac == 6:
        os.rename("armed", f"stalled.{os.getpid()}")
        time.sleep(300)
    x = d.input("x", "u8/0") * d.constant("k", FACTOR, frac=const_frac)
    d.output(x.cast("y", "u8/0", round="half_up"))
"""


@pytest.fixture
def alone(cli):
    """The three commands, and what each prints in one process. One of the packs has changed, and one is damaged."""
    source = Path(shutil.copy(EXAMPLES / "luma.py", "."))
    for name in ("changed", "same", "damaged"):
        cli("vectors", source, "--no-aim", "-o", f"packs/{name}")
        source.write_text(source.read_text().replace("0.114", "0.104"))
    Path("packs/damaged/rgb.hex").unlink()
    return [(job, cli(*job, "--json", status=int(job[0] == "regress")).stdout) for job in JOBS]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


@pytest.fixture
def scheduler(tmp_path_factory):
    """A scheduler and two workers on loopback, which start in a folder of their own."""
    distributed, folder = pytest.importorskip("distributed"), tmp_path_factory.mktemp("cluster")
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.dask_{role}", *common, "--scheduler-file", "at.json", *more],
            cwd=folder,
        )
        for role, *more in (["scheduler", "--port", "0"], *[["worker", "--no-nanny", "--nthreads", "1"]] * 2)
    ]
    try:
        with distributed.Client(scheduler_file=str(folder / "at.json"), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield json.loads((folder / "at.json").read_text())["address"]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_processes_give_the_same_results(cli, alone):
    assert [pack["status"] for pack in json.loads(alone[2][1])["packs"]] == ["fail", "fail", "pass"]
    for job, expected in alone:
        assert cli(*job, "--json", "--jobs", 2, status=int(job[0] == "regress")).stdout == expected


def test_a_cluster_gives_the_same_results_and_survives_the_loss_of_a_worker(cli, alone, scheduler):
    for job, expected in alone:
        assert cli(*job, "--json", "--scheduler", scheduler, status=int(job[0] == "regress")).stdout == expected
    bad = ["sweep", "luma.py", "-pconst_frac=4,5", "--set", "nothing=u1/0"]
    assert cli(*bad, "--scheduler", scheduler, status=2).stderr == cli(*bad, status=2).stderr

    Path("scaled.py").write_text(STALLING)
    sweep = [sys.executable, "-m", "hwmodel", "sweep", "scaled.py", "-pconst_frac=2..13", "--count", "99", "--json"]
    Path("factor.py").write_text("FACTOR = 0.3")
    before = subprocess.check_output([*sweep, "--scheduler", scheduler])
    Path("factor.py").write_text("FACTOR = 0.777")  # The workers must not keep the old one.
    expected = subprocess.check_output(sweep)
    Path("armed").touch()
    with ThreadPoolExecutor() as pool:
        run = pool.submit(subprocess.check_output, [*sweep, "--scheduler", scheduler], timeout=200)
        os.kill(int(wait_for(lambda: next(Path().glob("stalled.*"), None)).suffix[1:]), signal.SIGKILL)
        assert run.result() == expected != before


def test_a_process_that_dies_fails_the_run(cli):
    Path("dies.py").write_text(
        STALLING.replace("time.sleep(300)", "os._exit(0)").replace("from factor import", "FACTOR = 1 #")
    )
    Path("armed").touch()
    assert "a worker process died" in cli("sweep", "dies.py", "-pconst_frac=5..7", "-j2", status=2).stderr


def test_an_address_that_is_none_is_refused(cli):
    pytest.importorskip("distributed")
    assert (
        "no Dask scheduler answers" in cli("sweep", "color.rct", "-pdepth=8,9", "--scheduler", "x://y", status=2).stderr
    )
