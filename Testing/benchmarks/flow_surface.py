"""Flow surfaces of real circles of Willis, through Gmsh: the tables of docs/flow.md."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.tables import print_table
from support import vessel_shapes as shapes
from support.data import DATA
from support.flow import Written, check_gmsh_example
from support.labelled_trees import TREES
from vesselseg import InputError, segment
from vesselseg.flow.choice import CIRCLE, Choice
from vesselseg.flow.files import write_flow_surface
from vesselseg.flow.surface import flow_surface
from vesselseg.geometry.measurements import measure_tree
from vesselseg.io.mask import read_mask
from vesselseg.phantom.head import simulate_head

TREES_OF_A_SET, TURNS = 4, 6
SHAPES = {
    "Tube": [(d, shapes.artery(d)) for d in (1.2, 2, 4)],
    "70% stenosis over 8 mm": [(0.9, shapes.artery(3, shapes.Lesion(0.7, 8)))],
    "50% stenosis over 8 mm": [(1.5, shapes.artery(3, shapes.Lesion(0.5, 8)))],
    "50% web of 2 mm": [(1.5, shapes.artery(3, shapes.Lesion(0.5, 2)))],
}


def written_for(mask, choice, folder):
    write_flow_surface(flow_surface(mask, choice), folder, overwrite=True)
    return Written(folder)


def figures(mask, folder):
    start = time.process_time()
    written = written_for(mask, Choice(CIRCLE, extension=3), folder)
    seconds = time.process_time() - start
    written.check()
    volume_share, diameters = written.against(mask, measure_tree(mask))
    return {
        "volume": volume_share,
        "errors": np.subtract(*diameters.reshape(-1, 2).T),
        "angles": written.smallest_angles(),
        "ends": len(written.patches),
        "unfed": "No place for an inlet" in written.warnings,
        "tetrahedra": len(check_gmsh_example(written)),
        "seconds": seconds,
    }


def circles_row(name, masks, folder):
    cases = []
    for mask in masks:
        try:
            cases.append(figures(mask, folder))
        except InputError as refusal:
            print(name, refusal)

    def span(key, form):
        ends = (format(pick(case[key] for case in cases), form) for pick in (min, max))
        return " to ".join(dict.fromkeys(ends))

    errors, angles = (np.concatenate([case[key] for case in cases]) for key in ("errors", "angles"))
    return (
        *(name, f"{len(cases)} of {len(masks)}", sum(case["unfed"] for case in cases)),
        *(span("ends", "d"), span("volume", ".1%"), f"{np.median(abs(errors)):.2f}"),
        *(f"{angles.min():.0f}, {np.median(angles):.0f}", span("seconds", ".0f")),
    )


def shape_row(name, diameter, shape, folder):
    found = []
    for seed in range(1, TURNS + 1):
        mask, placed = shapes.voxelised(shape, seed, shapes.SCANNER_SPACING)
        axis = placed.axes[0]
        written = written_for(mask, Choice(), folder)
        found.append(written.diameter_at(axis.mean(axis=0), axis[-1] - axis[0]))
    return name, f"{diameter:g}", f"{np.mean(found):.2f} ± {np.std(found):.2f}"


def main(folder):
    print_table(
        ["Shape", "True diameter (mm)", "On the surface (mm)"],
        [shape_row(name, *case, folder) for name, cases in SHAPES.items() for case in cases],
    )
    sets = {
        "Demo head": [segment(simulate_head().scan).mask],
        "Philips": [segment(DATA / "philips-dicom.zip").mask],
    }
    for name in ("IXI", "TopBrain", "IntrA"):
        paths = sorted((TREES / name.lower() / "test").glob("*.nii.gz"))[:TREES_OF_A_SET]
        sets[name] = [*map(read_mask, paths)]
    columns = [
        "Masks",
        "Meshed",
        "Lacking an inlet",
        "Ends",
        "Volume",
        "Median diameter error (mm)",
    ]
    print_table(
        [*columns, "Smallest angle: least, median", "CPU seconds"],
        [circles_row(name, masks, folder) for name, masks in sets.items()],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch, "flow"))
