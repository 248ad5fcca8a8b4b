"""Build the training folders in WORK_FOLDER, and train. Run it again to resume.

The result is WORK_FOLDER/stage-3/weights.npz, which ships as vesselseg/network/weights.npz.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import torch

from recipe.real_backgrounds import real_background_cases
from recipe.saturated import saturated_cases
from recipe.simulated import simulated_cases
from support.data import DATA
from vesselseg.cli.main import main
from vesselseg.io.atomic import write_json
from vesselseg.io.write import write_volume
from vesselseg.network.training.cases import IGNORED, VESSEL
from vesselseg.network.training.run import CHECKPOINT, WEIGHTS
from vesselseg.network.weights import read_weights, write_weights

FINE_TUNING = "--learning-rate 0.002 --missed-weight 0.6 --validation-patches 4"
# For each stage, the shares of the folders that it uses, and its schedule. Simulated vessels are
# learnt early, so the later stages give more patches to the real labels.
STAGES = [
    ("0.5 0.36 0.14", "--epochs 4 --patches-per-scan 28 --cooldown 0"),
    ("0.625 0.25 0.125", f"--epochs 6 --patches-per-scan 56 --cooldown 0 {FINE_TUNING}"),
    ("0.6 0.2 0.07 0.13", f"--epochs 7 --patches-per-scan 50 --cooldown 1 {FINE_TUNING}"),
]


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
        built(work / "saturated", saturated_cases),
    ]


def last_weights(stage):
    """At a high learning rate the best validation Dice is chance, so a stage hands on its last."""
    state = torch.load(stage / CHECKPOINT, weights_only=True)["model"]
    arrays = {name: tensor.numpy() for name, tensor in state.items()}
    write_weights(replace(read_weights(stage / WEIGHTS), arrays=arrays), stage / "last.npz")
    return stage / "last.npz"


def train_stage(number, work):
    shares, schedule = (text.split() for text in STAGES[number - 1])
    folders = training_folders(work)[: len(shares)]
    start = ["--fine-tune", last_weights(work / f"stage-{number - 1}")] if number > 1 else []
    options = ["-o", work / f"stage-{number}", "--resume", *start, "--shares", *shares, *schedule]
    if exit_code := main(["train", *map(str, folders + options)]):
        sys.exit(exit_code)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", metavar="WORK_FOLDER", type=Path)
    work = parser.parse_args().work
    for number in range(1, len(STAGES) + 1):
        train_stage(number, work)
