"""`make bench`, or `python -m tests.benchmarks [WORD...]` for the races whose titles hold a word."""

import os
import sys

from tests.benchmarks import (
    aiming,
    commands,
    fitting,
    frames,
    jpeg,
    jpeg2000,
    limits,
    outside_faults,
    packs,
    proofs,
    scale,
    search,
    st,
    synthesis,
    wavelets,
    waves,
)

RACES = [
    *st.RACES,
    *packs.RACES,
    *jpeg.RACES,
    *wavelets.RACES,
    *jpeg2000.RACES,
    *commands.RACES,
    *limits.LIMITS,
    *search.SEARCHES,
    *proofs.PROOFS,
    *scale.SCALES,
    *frames.FRAMES,
    *waves.WAVEFORMS,
    *aiming.PACKS,
    *outside_faults.DESIGNS,
    *fitting.FITS,
    *synthesis.RANKINGS,
]

if __name__ == "__main__":
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Commands start as they do when installed.
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # One core, for the peers too.
    chosen = [race for race in RACES if any(word in race.title for word in sys.argv[1:] or [""])]
    sys.exit(0 if chosen and all([race.run() for race in chosen]) else 1)  # noqa: C419 - every race must run.
