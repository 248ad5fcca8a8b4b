"""The random-walker method, step by step. Numbers are the paper's sections and equations.

Brain extraction (3.1) is `preprocess/live_wire.py`, which every method can use.
"""

from functools import partial

from vesselseg.enhance.curvature import measure_curvature
from vesselseg.enhance.vesselness import vesselness
from vesselseg.methods.entry import Inputs
from vesselseg.methods.random_walker.evidence import evidence_from_vesselness
from vesselseg.methods.random_walker.length_strained import length_strained
from vesselseg.methods.random_walker.settings import RandomWalkerSettings
from vesselseg.methods.random_walker.solver import seeded_solver
from vesselseg.methods.solver import Solver
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.progress import Progress


def prepare(
    scan: Preprocessed, settings: RandomWalkerSettings, inputs: Inputs, progress: Progress
) -> Solver:
    """Enhance the vessels, place seeds on them, and set up the random walker."""
    with progress.stage("Enhancing vessels"):
        curvature = measure_curvature(scan, settings.vessels, progress)  # 3.3, (5) to (7)
        found = vesselness(curvature, scan, settings.enhance)  # (8) to (14)
        found = length_strained(found, settings.enhance)  # (15) to (18)
    evidence = evidence_from_vesselness(found, scan, settings)
    enhanced = partial(curvature.candidates.dense, found.response)
    # The walker needs no Hessian, and reuses their memory.
    del curvature, found
    # Seeds from projections (3.2), then the walker (3.4).
    return seeded_solver(scan, evidence, enhanced, settings, progress)
