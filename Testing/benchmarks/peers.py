"""One timed piece of work, ours or a peer's: `python -m benchmarks.peers NAME FOLDER`.

Each runs in a process of its own, so that peak memory is its own, and prints its seconds last.
FOLDER holds the Philips series in `philips`, and the inputs that `prepare` leaves there.
"""

import sys
import time
from pathlib import Path

import numpy as np

# The papers' scans have this many voxels; scikit-image's filter needs 5 GB for them.
PAPER_SHAPE = (128, 448, 448)


def prepare(folder):
    """Save the scan, its middle part, and a walker's problem with 0.9 million free voxels."""
    from vesselseg import Settings, read_volume
    from vesselseg.enhance.curvature import scales_mm
    from vesselseg.io.write import write_volume

    scan = read_volume(folder / "philips")
    scan = scan.with_array(scan.array.astype(np.float32))
    write_volume(scan, folder / "scan.nii")
    margins = np.subtract(scan.grid.shape, PAPER_SHAPE) // 2
    part = scan.cropped(tuple(map(slice, margins, margins + PAPER_SHAPE)))
    write_volume(part, folder / "part.nii")
    np.save(folder / "scales.npy", scales_mm(Settings().vessels, scan.grid.spacing))
    low, high = np.quantile(part.array, [0.964, 0.999])
    labels = np.select([part.array >= high, part.array <= low], [1, 2], 0).astype(np.int8)
    image = ((part.array - low) / (high - low)).clip(-1, 2).astype(np.float32)
    np.savez(folder / "walk.npz", image=image, labels=labels, spacing=part.grid.spacing)
    return lambda: None


def simpleitk_objectness(folder):
    import SimpleITK as sitk

    image, scales = sitk.ReadImage(folder / "scan.nii"), np.load(folder / "scales.npy")

    def work():
        best = None
        for scale in np.geomspace(scales[0], scales[-1], 4):
            smooth = sitk.SmoothingRecursiveGaussian(image, float(scale))
            response = sitk.ObjectnessMeasure(smooth, objectDimension=1, brightObject=True)
            best = response if best is None else sitk.Maximum(best, response)

    return work


def skimage_frangi(folder):
    from skimage.filters import frangi

    from vesselseg import read_volume

    part = read_volume(folder / "part.nii")
    sigmas = np.load(folder / "scales.npy") / part.grid.spacing.min()
    return lambda: frangi(part.array, sigmas=sigmas, black_ridges=False)


def our_enhancement(folder):
    from vesselseg import Session, Settings
    from vesselseg.enhance.vesselness import enhance
    from vesselseg.progress import Progress
    from vesselseg.session import preprocessed

    scan = preprocessed(Session(folder / "part.nii"))
    return lambda: enhance(scan, Settings(), Progress())


def skimage_walker(folder):
    from skimage.segmentation import random_walker

    image, labels, spacing = np.load(folder / "walk.npz").values()
    beta = 100 * 10 * image.std()  # It divides beta by ten standard deviations.
    spacing = spacing / spacing.min()
    return lambda: random_walker(image, labels, beta, mode="cg_j", spacing=spacing)


def our_walker(folder):
    from vesselseg.arrays.voxel_set import VoxelSet
    from vesselseg.progress import Progress
    from vesselseg.settings import Settings
    from vesselseg.walker.system import WalkerSystem

    image, labels, spacing = np.load(folder / "walk.npz").values()
    chosen = Settings().walker

    def work():
        voxels = VoxelSet.of(labels == 0, spacing).grown()
        seeds, intensity = voxels.values(labels), voxels.values(image)
        system = WalkerSystem(voxels, intensity, seeds > 0, chosen.beta, chosen.gamma)
        system.solve(np.where(seeds > 0, seeds == 1, intensity.clip(0, 1)), Progress())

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
    """A vessel seed away from every accepted vessel, which has to be traced afresh."""
    from vesselseg import Seeds, Session

    session = Session(folder / "philips")
    first = session.solve()
    assert first.surface.GetNumberOfPoints()
    edit = Seeds(first.seeds.background[0] + 1)
    return lambda: session.solve(first.seeds + edit).surface


if __name__ == "__main__":
    timed = globals()[sys.argv[1]](Path(sys.argv[2]))
    start = time.perf_counter()
    timed()
    print(time.perf_counter() - start)
