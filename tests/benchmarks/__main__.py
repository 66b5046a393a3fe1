"""`make bench`, or `python -m tests.benchmarks [WORD...]` for the races whose titles hold a word."""

import sys

from tests.benchmarks import packs, st
from tests.benchmarks.race import run

RACES = [*st.RACES, *packs.RACES]

if __name__ == "__main__":
    chosen = [race for race in RACES if any(word in race.title for word in sys.argv[1:] or [""])]
    sys.exit(0 if chosen and all([run(race) for race in chosen]) else 1)  # noqa: C419 - every race must run.
