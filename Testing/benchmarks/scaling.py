"""Time and memory of `segment --report` for ten times the voxels, written into the docs.

The small scan is 448 x 448 x 128 voxels of the Philips series. The large one is the same head
interpolated to a finer grid, so vessels are wider in voxels, as they are at 7 T.
"""

import argparse
import json
import math
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.measuring import cost_of, scratch_with_philips
from benchmarks.tables import markdown, write_table
from vesselseg import read_volume
from vesselseg.io.volumes.write import write_volume
from vesselseg.methods import METHODS
from vesselseg.volume import Grid

SMALL, LARGE = (128, 448, 448), (276, 965, 965)
MAX_GROWTH = 12
CLASSICAL = [name for name, method in METHODS.items() if not method.is_slow]


def write_scans(scratch):
    whole = read_volume(scratch / "philips")
    starts = np.subtract(whole.grid.shape, SMALL) // 2
    small = whole.cropped(tuple(map(slice, starts, starts + SMALL)))
    steps = np.subtract(SMALL, 1) / np.subtract(LARGE, 1)
    large = small.on_grid(Grid(LARGE, small.grid.affine @ np.diag([*steps, 1])))
    for name, scan in (("small", small), ("large", large)):
        write_volume(scan.with_array(scan.array.astype(np.uint16)), scratch / f"{name}.nii")


def segment_cost(scan, method):
    """With names and findings. Also the seconds of each stage."""
    output = scan.with_name(f"{scan.stem}-{method}")
    cost = cost_of("-m", "vesselseg", "segment", scan, "-o", output, "--method", method, "--report")
    if not (output / "findings.csv").exists():
        sys.exit(f"{method} gave no findings for {scan.name}:\n{cost.output}")
    return cost, json.loads((output / "run.json").read_text())["stage_seconds"]


def growth(small, large, digits):
    return f"{small:.{digits}f}", f"{large:.{digits}f}", f"{large / small:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=CLASSICAL)
    methods = parser.parse_args().methods
    rows, ratios = [], []
    with scratch_with_philips() as scratch:
        # Apart, because a child's peak memory starts from that of its parent.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_scans, scratch).result()
        for method in methods:
            small, small_stages = segment_cost(scratch / "small.nii", method)
            large, large_stages = segment_cost(scratch / "large.nii", method)
            times, peaks = (small.seconds, large.seconds), (small.peak_gb, large.peak_gb)
            per_voxel = 1e9 * (peaks[1] - peaks[0]) / (math.prod(LARGE) - math.prod(SMALL))
            rows.append((method, *growth(*times, 1), *growth(*peaks, 2), f"{per_voxel:.0f}"))
            ratios += [times[1] / times[0], peaks[1] / peaks[0]]
            stages = [
                (name, *growth(seconds, large_stages[name], 2))
                for name, seconds in small_stages.items()
            ]
            print(markdown([method, "Seconds", "Large", "Ratio"], stages), flush=True)
    columns = ["Seconds", "Large", "Ratio", "Peak GB", "Large", "Ratio", "Bytes a voxel"]
    table = markdown(["Method", *columns], rows)
    print(table)
    if methods == CLASSICAL:
        write_table("performance.md", "scaling", table)
    return 0 if max(ratios) <= MAX_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main())
