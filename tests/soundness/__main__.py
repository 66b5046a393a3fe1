"""The long run: `python -m tests.soundness FIRST COUNT [PROCESSES]` checks so many seeds, and prints the counts."""

import multiprocessing
import sys
import traceback
from collections import Counter

from tests.soundness.test_random_datapaths import check_datapath


def checked(seed):
    try:
        return check_datapath(seed)
    except BaseException:  # pytest's own failures are no Exception.
        print(f"FAULT at seed {seed}\n{traceback.format_exc(-3)}", flush=True)
        return Counter(faults=1)


if __name__ == "__main__":
    first, count, *processes = map(int, sys.argv[1:])
    total = Counter(faults=0)
    with multiprocessing.Pool(*processes) as pool:
        for done, counts in enumerate(pool.imap_unordered(checked, range(first, first + count)), 1):
            total.update(counts)
            if done % 250 == 0:
                print(f"{done:,} of {count:,}", file=sys.stderr, flush=True)
    for what, number in sorted(total.items()):
        print(f"{number:>10,}  {what}")
    sys.exit(1 if total["faults"] else 0)
