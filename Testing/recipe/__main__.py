"""Build the training folders in WORK_FOLDER, and train. Run it again to resume.

The result is WORK_FOLDER/second/weights.npz, which ships as vesselseg/network/weights.npz.
"""

import argparse
import sys
from pathlib import Path

from recipe.real_backgrounds import real_background_cases
from recipe.simulated import simulated_cases
from support.data import DATA
from vesselseg.cli.main import main
from vesselseg.io.atomic import write_json
from vesselseg.io.write import write_volume
from vesselseg.network.training.cases import IGNORED, VESSEL

# Simulated vessels are learnt early, so the second stage gives more patches to the real labels.
FIRST_STAGE = "--shares 0.5 0.36 0.14 --epochs 4 --patches-per-scan 28 --cooldown 0"
SECOND_STAGE = (
    "--shares 0.625 0.25 0.125 --epochs 14 --patches-per-scan 56 --learning-rate 0.002 "
    "--missed-weight 0.6 --validation-patches 4"
)


def built(folder, cases):
    description = folder / "dataset.json"
    if not description.exists():
        for name, scan, label in cases():
            print(f"{folder.name}: {name}", flush=True)
            write_volume(scan, folder / "images" / f"{name}.nii")
            write_volume(label, folder / "labels" / f"{name}.nii.gz")
        write_json({"labels": {"background": 0, "vessel": VESSEL, "ignore": IGNORED}}, description)
    return folder


def training_folders(work):
    if not (DATA / "bullitt-train").exists():
        sys.exit(f"No real scans in {DATA}; VESSELSEG_DATA names their folder.")
    return [
        DATA / "bullitt-train",
        built(work / "simulated", simulated_cases),
        built(work / "real-backgrounds", real_background_cases),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", metavar="WORK_FOLDER", type=Path)
    work = parser.parse_args().work
    train = ["train", *map(str, training_folders(work)), "--resume"]
    start = ["--fine-tune", str(work / "first" / "weights.npz")]
    sys.exit(
        main([*train, "-o", str(work / "first"), *FIRST_STAGE.split()])
        or main([*train, "-o", str(work / "second"), *start, *SECOND_STAGE.split()])
    )
