"""Whole commands, against a limit in seconds."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import NamedTuple

TILE = "dwt.forward -pshape=64x64 -plevels=5"


def command(words, folder):
    return json.loads(subprocess.check_output([sys.executable, "-m", "hwmodel", *words.split(), "--json"], cwd=folder))


class Limit(NamedTuple):
    """`judge` takes the command's JSON, and gives a remark and whether that is good enough."""

    title: str
    seconds: float
    judge: Callable

    def run(self):
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            document = command(self.title, folder)
            taken = time.perf_counter() - start
        remark, good = self.judge(document)
        met = good and taken < self.seconds
        print(f"{'ok  ' if met else 'MISS'} {self.title}: {taken:.1f} s (limit {self.seconds}), {remark}", flush=True)
        return met


def decided(document):
    gaps = [most - least for least, most in (signal["bits"] for signal in document["signals"])]
    return f"{gaps.count(0)} of {len(gaps)} decided", gaps.count(0) >= 0.95 * len(gaps) and max(gaps) <= 1


def safe(document):
    unsafe = [signal for signal in document["signals"] if signal["verdict"] in ("overflows", "undecided")]
    return f"{len(unsafe)} of {len(document['signals'])} may overflow", not unsafe


LIMITS = [
    *(
        Limit(f"widths {model}", 10, decided)
        for model in ("jpeg.fdct", "jpeg.idct", "st.encode", TILE, f"{TILE} -pwavelet=9/7")
    ),
    *(Limit(f"widths {family}.roundtrip", 30, safe) for family in ("jpeg", "dwt")),
]
