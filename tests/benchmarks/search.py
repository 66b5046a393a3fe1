"""`search`: against the first release, and on photos that it does not see."""

import atexit
import functools
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

from tests.paths import ROOT

RELEASE = "0a4115d"
SEEN, UNSEEN = ("kodim01.png", "kodim23.png"), ("kodim03.png", "kodim05.png")


@functools.cache
def released_source():
    """Return a folder with the release's hwmodel, which comes from git."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    archive = subprocess.check_output(["git", "archive", RELEASE, "hwmodel"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def timed(words, source=ROOT):
    """Run a command with the hwmodel in the folder `source`. Return its JSON and its processor seconds."""
    before = os.times()
    text = subprocess.check_output([sys.executable, "-m", "hwmodel", *words, "--json"], cwd=source)
    after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return json.loads(text), seconds


class AgainstRelease(NamedTuple):
    """A search must be so many times as fast as the release's, and save as much."""

    title: str
    least_ratio: float

    def run(self):
        words = self.title.split()
        for source in (ROOT, released_source()):
            timed([*words, "--effort", "1"], source)  # This compiles both engines.
        (ours, mine), (released, theirs) = timed(words), timed(words, released_source())
        met = theirs / mine >= self.least_ratio and ours["saving"] >= released["saving"]
        print(
            f"{'ok  ' if met else 'MISS'} {self.title}: {mine:.0f} s against the release's {theirs:.0f} s, "
            f"{theirs / mine:.1f} times as fast (target {self.least_ratio}); "
            f"{ours['saving']:.1%} cheaper against {released['saving']:.1%}",
            flush=True,
        )
        return met


class Study(NamedTuple):
    """A round trip is searched on two photos, and must keep within the loss on two others as well."""

    model: str
    loss: float

    @property
    def title(self):
        return f"study of {self.model}"

    def run(self):
        photos = Path(os.environ.get("HWMODEL_TEST_DATA", ROOT.parent / "shared")).resolve() / "data" / "photos"
        if not photos.is_dir():
            print(f"MISS {self.title}: the public test files are absent; set HWMODEL_TEST_DATA to their folder")
            return False
        seen, unseen = ([f"--image={photos / name}" for name in names] for names in (SEEN, UNSEEN))
        with tempfile.TemporaryDirectory() as folder:
            spec = str(Path(folder, "found.toml"))
            found, seconds = timed(["search", self.model, f"--psnr-loss={self.loss}", *seen, "-o", spec])
            images = timed(["accuracy", spec, *seen, *unseen, "--count=20"])[0]["images"]
        met = found["saving"] > 0 and all(image["loss"] <= self.loss for image in images)
        costs = f"from {found['start_cost']:,} to {found['cost']:,}, {found['saving']:.1%} cheaper"
        print(f"{'ok  ' if met else 'MISS'} {self.title}: {seconds:.0f} s, {costs}")
        for image in images:
            name = Path(image["image"]).name
            print(f"     {name}: twin {image['twin_psnr']:.3f} dB, loss {image['loss']:.3f} dB", flush=True)
        return met


SEARCHES = [
    AgainstRelease("search jpeg.idct", 3),
    *(Study(f"{family}.roundtrip", 0.05) for family in ("jpeg", "st", "dwt")),
]
