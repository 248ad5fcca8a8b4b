"""Throughput of two jobs against one single-threaded job, and memory over the cohort.

The tables are written into the docs.
"""

import sys
import tempfile

from benchmarks.measuring import cost_of
from benchmarks.tables import markdown, write_table
from support.data import DATA, labelled_pairs

MIN_SPEED_UP = 1.6
MAX_MEMORY_GROWTH = 1.1
FEW = 4
PAIRS = 3


def batch_cost(scans, jobs):
    """Every job has one thread. The peak is that of the largest process."""
    with tempfile.TemporaryDirectory() as output:
        arguments = ["-m", "vesselseg", "batch", *scans, "-o", output, "--jobs", jobs]
        return cost_of(*arguments, environment={"VESSELSEG_THREADS": str(jobs)})


def main():
    scans = [
        image for name in ("bullitt-train", "bullitt-test") for image, _ in labelled_pairs(name)
    ]
    if not scans:
        sys.exit(f"No real scans in {DATA}; VESSELSEG_DATA names their folder.")
    few = batch_cost(scans[:FEW], 1)
    # A host's load drifts within minutes, so one pair of runs can mislead either way.
    pairs = [(batch_cost(scans, 1), batch_cost(scans, 2)) for _ in range(PAIRS)]
    pairs.sort(key=lambda pair: pair[0].seconds / pair[1].seconds)
    one, two = pairs[PAIRS // 2]
    runs = [(FEW, 1, few), (len(scans), 1, one), (len(scans), 2, two)]
    speed_up, growth = one.seconds / two.seconds, one.peak_gb / few.peak_gb
    rows = [
        (n, jobs, f"{cost.seconds:.1f}", f"{60 * n / cost.seconds:.0f}", f"{cost.peak_gb:.2f}")
        for n, jobs, cost in runs
    ]
    each_pair = ", ".join(f"{a.seconds / b.seconds:.2f}" for a, b in pairs)
    ratios = [
        ("Throughput, two jobs / one", f"{speed_up:.2f}"),
        ("The same for each pair of runs", each_pair),
        (f"Peak memory, {len(scans)} scans / {FEW}", f"{growth:.2f}"),
    ]
    columns = ["Scans", "Jobs", "Seconds", "Scans a minute", "Peak GB of a process"]
    tables = f"{markdown(columns, rows)}\n{markdown(['Ratio', 'Measured'], ratios)}"
    print(tables)
    write_table("performance.md", "cohorts", tables)
    return 0 if speed_up >= MIN_SPEED_UP and growth <= MAX_MEMORY_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main())
