"""Speed and memory on the Philips scan, beside SimpleITK and scikit-image in the same run.

scikit-image takes minutes and 16 GB; `--quick` leaves it out.
"""

import sys
from dataclasses import replace
from importlib.util import find_spec

from benchmarks.measuring import cost_of, scratch_with_philips
from benchmarks.tables import print_table

# The whole command's time against SimpleITK's, and its peak in GB.
TARGETS = {
    "random-walker": (0.3, 2),
    "gmm-mrf": (0.3, 2),
    "shape-prior": (0.4, 2),
    "unet": (0.8, 3),
    "unet-walker": None,
}
REPEATS = 3


def piece(name, folder):
    cost = cost_of("-m", "benchmarks.peers", name, folder)
    return replace(cost, seconds=float(cost.output.split()[-1]))


def median_of(run):
    return sorted((run() for _ in range(REPEATS)), key=lambda cost: cost.seconds)[REPEATS // 2]


def whole_command(method, folder):
    arguments = ["segment", folder / "philips", "-o", folder / method, "--method", method]
    return median_of(lambda: cost_of("-m", "vesselseg", *arguments, "--overwrite"))


def row(name, cost, ratio="", target=""):
    ratio = f"{ratio:.3g}" if ratio else ""
    return [name, f"{cost.seconds:.2f}", f"{cost.peak_gb:.2f}", ratio, target]


def main():
    with scratch_with_philips() as folder:
        piece("prepare", folder)
        peer = piece("simpleitk_objectness", folder)
        methods = [name for name in TARGETS if "unet" not in name or find_spec("torch")]
        commands = {method: whole_command(method, folder) for method in methods}
        rows = [row("SimpleITK, four scales of smoothing and objectness", peer)]
        for method, cost in commands.items():
            target = "{}, under {} GB".format(*TARGETS[method]) if TARGETS[method] else ""
            rows.append(
                row(f"`segment --method {method}`", cost, cost.seconds / peer.seconds, target)
            )
        print_table(["Work", "Seconds", "Peak GB", "Against SimpleITK", "Target"], rows)

        rows = []
        for name, title in [
            ("our_edit", "Removing a stretch"),
            ("our_new_vessel", "Adding a missed vessel"),
        ]:
            cost = piece(name, folder)
            rows.append(row(title, cost, cost.seconds / commands["random-walker"].seconds, "0.1"))
        print_table(
            ["Edit, to mask and surface", "Seconds", "Peak GB", "Against a full run", "Target"],
            rows,
        )

        if "--quick" not in sys.argv:
            theirs, ours = (
                piece("skimage_frangi", folder),
                median_of(lambda: piece("our_enhancement", folder)),
            )
            rows = [
                row("scikit-image `frangi`", theirs),
                row(
                    "Enhancement, with the length-strained step",
                    ours,
                    theirs.seconds / ours.seconds,
                    "60",
                ),
            ]
            theirs, ours = (
                piece("skimage_walker", folder),
                median_of(lambda: piece("our_walker", folder)),
            )
            smaller = f"10; memory {theirs.peak_gb / ours.peak_gb:.1f} times less, target 10"
            rows += [
                row("scikit-image `random_walker`", theirs),
                row("Walker, setting up and solving", ours, theirs.seconds / ours.seconds, smaller),
            ]
            print_table(["Work", "Seconds", "Peak GB", "Times faster", "Target"], rows)


if __name__ == "__main__":
    main()
