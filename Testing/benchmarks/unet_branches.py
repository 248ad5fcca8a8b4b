"""The U-Net beside the random walker on the Philips scan: fine branches, and a picture of both."""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from benchmarks.measuring import scratch_with_philips
from benchmarks.tables import print_table
from support.branches import FINE_RADIUS_MM, connected_branches
from vesselseg.report.projections import projections
from vesselseg.session import Session, preprocessed

METHODS = ("random-walker", "unet", "unet-walker")
PIXEL_MM = 0.4


def picture(results):
    rows = [
        np.hstack(_same_height([view.combined() for view in projections(r.scan, r.mask, PIXEL_MM)]))
        for r in results
    ]
    sheet = Image.fromarray(np.vstack(rows))
    for index, result in enumerate(results):
        ImageDraw.Draw(sheet).text((8, 8 + index * len(rows[0])), result.method, font_size=20)
    return sheet


def _same_height(images):
    height = max(image.height for image in images)
    return [np.asarray(image.crop((0, 0, image.width, height))) for image in images]


def row(result):
    branches = connected_branches(result.mask)
    fine = [branch for branch in branches if branch.mean_radius_mm < FINE_RADIUS_MM]
    lengths = (round(sum(branch.length_mm for branch in part)) for part in (branches, fine))
    return result.method, *lengths, len(fine)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", metavar="PNG", type=Path)
    path = parser.parse_args().picture
    with scratch_with_philips() as scratch:
        session = Session(scratch / "philips")
    preprocessed(session)
    results = [session.changed(method).solve() for method in METHODS]
    picture(results).save(path)
    columns = "Method", "Connected centreline, mm", "Of it in fine branches, mm", "Fine branches"
    print_table(columns, map(row, results))
