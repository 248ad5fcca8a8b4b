"""Speed and memory of whole commands and of edits on the Philips scan, written into the docs.

SimpleITK's filter is timed as a yardstick for the machine. It does other work than the commands.
"""

from functools import partial

import numpy as np

from benchmarks.measuring import cost_of, cost_of_piece, median_of, scratch_with_philips
from benchmarks.tables import markdown, write_table

# The whole command's time as a share of the yardstick, and its peak in GB.
TARGETS = {
    "random-walker": (0.10, 1),
    "gmm-mrf": (0.3, 2),
    "shape-prior": (0.4, 2),
    "unet": (0.22, 1.5),
    "unet-walker": (0.22, 1.5),
}
EDIT_TARGET = 0.1
SCALES_MM = np.geomspace(0.35, 2.7, 4)


def yardstick(folder):
    import SimpleITK as sitk

    from vesselseg import read_volume

    image = sitk.Cast(read_volume(folder / "philips").to_sitk(), sitk.sitkFloat32)

    def work():
        best = None
        for scale in SCALES_MM:
            smooth = sitk.SmoothingRecursiveGaussian(image, float(scale))
            response = sitk.ObjectnessMeasure(smooth, objectDimension=1, brightObject=True)
            best = response if best is None else sitk.Maximum(best, response)

    return work


def our_edit(folder):
    """A background seed on a vessel, then the new mask and surface."""
    from vesselseg import Seeds, Session

    session = Session(folder / "philips")
    first = session.solve()
    assert first.surface.GetNumberOfPoints()
    edit = Seeds(background=first.seeds.vessel[len(first.seeds.vessel) // 2] + 0.3)
    return lambda: session.solve(first.seeds + edit).surface


def our_new_vessel(folder):
    """A click on the likeliest bright tube that was left out, which has to be traced."""
    from vesselseg import Session
    from vesselseg.gestures import doubtful_places

    session = Session(folder / "philips")
    first = session.solve()
    assert first.surface.GetNumberOfPoints()
    places = doubtful_places(session, first.mask, first.seeds)
    edit = next(place.mend for place in places if place.kind == "left out")
    return lambda: session.solve(first.seeds + edit).surface


def whole_command(method, folder, *options):
    arguments = ["segment", folder / "philips", "-o", folder / method, "--method", method]
    return median_of(lambda: cost_of("-m", "vesselseg", *arguments, "--overwrite", *options))


def publish(name, first_column, last_column, costs, unit):
    rows = [
        [title, f"{cost.seconds:.2f}", f"{cost.peak_gb:.2f}", f"{cost.seconds / unit.seconds:.3g}"]
        for title, cost in costs.items()
    ]
    table = markdown([first_column, "Seconds", "Peak GB", last_column], rows)
    print(table, flush=True)
    write_table("performance.md", name, table)


def main():
    with scratch_with_philips() as folder:
        unit = cost_of_piece(yardstick, folder)
        commands = {method: whole_command(method, folder) for method in TARGETS}
        in_float32 = whole_command("unet", folder, "--set", "unet.precision=float32")
        edits = {
            title: median_of(partial(cost_of_piece, piece, folder))
            for title, piece in [
                ("Removing a vessel segment", our_edit),
                ("Adding a missed vessel", our_new_vessel),
            ]
        }
    costs = {"SimpleITK, four scales of smoothing and objectness": unit}
    costs |= {f"`segment --method {method}`": cost for method, cost in commands.items()}
    costs["`unet` in float32"] = in_float32
    publish("commands", "Work", "Share of the first row", costs, unit)
    full_run = commands["random-walker"]
    publish("edits", "Edit, to mask and surface", "Share of a full run", edits, full_run)
    for method, cost in commands.items():
        share, peak_gb = TARGETS[method]
        if cost.seconds > share * unit.seconds or cost.peak_gb > peak_gb:
            print(f"Missed: {method} is to take {share} of the yardstick, and {peak_gb} GB.")
    if max(cost.seconds for cost in edits.values()) > EDIT_TARGET * full_run.seconds:
        print(f"Missed: an edit is to take {EDIT_TARGET} of a full run.")


if __name__ == "__main__":
    main()
