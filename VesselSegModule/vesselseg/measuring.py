"""Measuring and naming any vessel mask, and listing its findings, for every front end."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vesselseg.anatomy.circle import circle_of_willis
from vesselseg.anatomy.figures import artery_rows
from vesselseg.anatomy.findings.candidates import find_candidates, sac_at
from vesselseg.anatomy.findings.decisions import Decision, carried_over
from vesselseg.anatomy.names import NameSeed, name_in
from vesselseg.anatomy.naming import Namer
from vesselseg.config import Settings
from vesselseg.errors import InputError
from vesselseg.geometry.measurements import Measurements, measure_tree
from vesselseg.geometry.path import path_between
from vesselseg.io.mask import MaskSource, vessel_mask
from vesselseg.io.results import measurements as files
from vesselseg.io.results.analysis import Analysis
from vesselseg.io.results.file_names import REPORT, TOTALS
from vesselseg.io.results.review import Review, read_decisions
from vesselseg.io.results.staging import staged_folder
from vesselseg.io.seeds.name_seeds import read_name_seeds
from vesselseg.io.seeds.point_lists import read_point_lists
from vesselseg.parallel import map_threads
from vesselseg.progress import Progress, ProgressCallback
from vesselseg.report.page import write_report
from vesselseg.settings.shared import FindingSettings
from vesselseg.volume import FilePath, Points, Volume, position_text


class Analyser:
    """Measures a mask and proposes its names once, for any number of reviews.

    Parameters
    ----------
    mask
        Every non-zero voxel is vessel.
    progress
        Follows the stages.
    tree
        The mask's centrelines, if they are already known.
    """

    def __init__(
        self, mask: Volume, progress: Progress | None = None, tree: Measurements | None = None
    ) -> None:
        self.mask, self.progress = mask, progress or Progress()
        self.tree = tree or measure_tree(mask, self.progress)
        self.namer = Namer(mask, self.tree, self.progress)

    def analysis(self, review: Review, settings: FindingSettings) -> Analysis:
        """The names that the review's seeds give, and the findings with its decisions."""
        mask, tree, naming = self.mask, self.tree, self.namer.named(review.name_seeds)
        with self.progress.stage("Looking for findings"):
            candidates = find_candidates(mask, tree, naming, settings.stenosis_percent)
            measure_sac = partial(sac_at, mask, tree, naming)
            findings, unmatched = carried_over(review.decisions, candidates, measure_sac)
        # Without a branch, the tree's own warning is the reason for having no names.
        of_names = naming.warnings if tree.branches else ()
        return Analysis(
            mask=mask,
            tree=tree,
            naming=naming,
            arteries=artery_rows(naming),
            circle=circle_of_willis(naming),
            findings=findings,
            stenosis_percent=settings.stenosis_percent,
            review=review,
            warnings=(
                *mask.warnings,
                *tree.warnings,
                *of_names,
                *map(unmatched_warning, unmatched),
            ),
        )


def write_analysis(
    analysis: Analysis, folder: Path, title: str, arteries_only: bool = False, **for_report: Any
) -> None:
    """Write the files of `vesselseg measure` into a staging folder.

    `for_report` are the options of `write_report`: the scan, the surface and a run's record.
    """
    writers = (
        partial(write_report, folder / REPORT, analysis, title, **for_report),
        partial(files.write_measurements, analysis, folder, arteries_only),
    )
    map_threads(lambda write: write(), writers)


class Measured:
    """The figures of one mask, as they stand in the files of `vesselseg measure`.

    Attributes
    ----------
    totals : dict
        The totals of measurements.json, with the length in mm and the volume in ml.
    branches, arteries, findings : list of dict
        The rows of branches.csv, arteries.csv and findings.csv, with None for a blank cell.
    circle : dict or None
        The circle of Willis of measurements.json; None if the mask got no names.
    label_map : Volume
        That of arteries.nii.gz: uint8, on the mask's grid.
    labels : dict
        The name of each value of `label_map`.
    name_seeds : list of tuple
        Each seed's name, its position in LPS mm, and whether the name is sure.
    path : dict or None
        The content of path.json, if two points were given.
    warnings : tuple of str
        Those of the mask, the names and the decisions, then those of the path.
    """

    def __init__(self, analysis: Analysis, arteries_only: bool) -> None:
        self._analysis, self._arteries_only = analysis, arteries_only
        self.totals = files.rounded(analysis.tree.totals())
        self.branches = [*map(files.rounded, analysis.branch_rows())]
        self.arteries = [*map(files.rounded, analysis.arteries)]
        self.findings = [files.rounded(finding.row()) for finding in analysis.findings]
        self.circle = files.circle_record(analysis.circle)
        self.label_map, self.labels = analysis.label_map(arteries_only), dict(files.LABELS)
        self.name_seeds = [*map(astuple, analysis.name_seeds)]
        self.path = files.path_record(analysis.path) if analysis.path else None
        self.warnings = analysis.warnings + (analysis.path.warnings if analysis.path else ())

    def save(self, folder: FilePath, overwrite: bool = False) -> None:
        """Write all the files of `vesselseg measure`, or none.

        Parameters
        ----------
        folder
            It is made if need be, and may already hold a segmentation.
        overwrite
            Whether to replace earlier measurements or a report there.
        """
        with staged_folder(folder, overwrite, TOTALS) as staging:
            write_analysis(self._analysis, staging, "Vessel measurements", self._arteries_only)


def measure(
    mask: MaskSource,
    path: FilePath | ArrayLike | None = None,
    *,
    name_seeds: FilePath | Iterable[Sequence[Any]] | None = None,
    decisions: FilePath | None = None,
    settings: Settings | Mapping[str, object] | None = None,
    progress: ProgressCallback | None = None,
) -> Measured:
    """Measure a mask, name its arteries and list its findings, as `vesselseg measure` does.

    Parameters
    ----------
    mask
        A `Volume`, a SimpleITK image or a path. Every non-zero voxel is vessel.
    path
        Two points in normal vessel, between which a stenosis is graded: a (2, 3) array in LPS
        millimetres, or a file of points.
    name_seeds
        They replace the automatic ones: a file such as names.mrk.json, or pairs of a name and a
        position in LPS millimetres.
    decisions
        The decisions.json of an earlier review.
    settings
        `Settings` or changes to the defaults. Only `findings.stenosis_percent` and
        `output.arteries_only` have an effect.
    progress
        Called with a stage's name and the fraction done; may raise `Cancelled`.

    Returns
    -------
    Measured
        The figures, and `save` for the files.

    Raises
    ------
    InputError
        If the mask is not one of vessels, or no path joins the two points.
    """
    chosen = settings if isinstance(settings, Settings) else Settings().updated(settings or {})
    ends = path_ends(path)
    review = Review(
        None if name_seeds is None else _name_seeds(name_seeds),
        () if decisions is None else read_decisions(Path(decisions)),
    )
    analysis = analysed(vessel_mask(mask), ends, review, chosen.findings, Progress(progress))
    return Measured(analysis, chosen.output.arteries_only)


def analysed(
    mask: Volume, ends: Points | None, review: Review, settings: FindingSettings, progress: Progress
) -> Analysis:
    """The analysis with the path between two LPS points, and the warnings that `progress` has."""
    mask = replace(mask, warnings=(*mask.warnings, *progress.warnings))
    tree = measure_tree(mask, progress)
    path = None if ends is None else path_between(tree, *ends)
    return replace(Analyser(mask, progress, tree).analysis(review, settings), path=path)


def path_ends(source: FilePath | ArrayLike | None) -> Points | None:
    """The (2, 3) LPS points."""
    if source is None:
        return None
    if isinstance(source, str | os.PathLike):
        lists = read_point_lists(Path(source), "points file")
        points = [point.lps for points in lists for point in points]
        if len(points) != 2:
            raise InputError(
                f"A path needs two points, and the points file {source} holds {len(points)}; "
                "keep one in normal vessel on either side of the narrowing."
            )
        return np.array(points)
    try:
        ends = np.asarray(source, float)
    except (TypeError, ValueError):
        ends = np.zeros(0)
    if ends.shape != (2, 3) or not np.isfinite(ends).all():
        raise InputError("A path needs two points; give three LPS coordinates for each, or a file.")
    return ends


def _name_seeds(source: Any) -> tuple[NameSeed, ...]:
    if isinstance(source, str | os.PathLike):
        return read_name_seeds(source)
    try:
        return tuple(
            NameSeed(name_in(name), (float(x), float(y), float(z)), all(is_sure))
            for name, (x, y, z), *is_sure in source
        )
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            'A name seed needs a name and three LPS coordinates, as in ("L-M1", (20, -5, 3)).'
        ) from None


def unmatched_warning(decision: Decision) -> str:
    place = position_text(decision.lps)
    return (
        f"The {decision.verdict} {decision.kind} candidate at {place} is no longer listed; "
        "the decision is kept in case it returns."
    )
