"""One scan through one method. Every front end uses this, and it knows no method by name."""

import copy
import inspect
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import SimpleITK as sitk
from numpy.typing import ArrayLike

from vesselseg.config import Settings
from vesselseg.config.files import warn_of_other_origin
from vesselseg.correcting.solving import CorrectingSolver
from vesselseg.errors import InputError
from vesselseg.io.checks.scan import checked_scan, mask_on_grid
from vesselseg.io.mask import read_mask
from vesselseg.io.read import read_volume
from vesselseg.io.seeds.seeds_file import read_seeds
from vesselseg.io.seeds_origin import SeedsFile
from vesselseg.lumen.cuts import cut_warnings
from vesselseg.methods import DEFAULT_METHOD, EXTRA_INPUTS, METHODS, method_named
from vesselseg.methods.entry import BRAIN_MASK, ExtraInput
from vesselseg.methods.solver import Solution
from vesselseg.preprocess.pipeline import preprocess
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.progress import Progress, ProgressCallback
from vesselseg.result import Result
from vesselseg.seeds import placing
from vesselseg.seeds.corrections import Corrections
from vesselseg.seeds.points import EarlierSeeds, Seeds, holds_anything
from vesselseg.volume import Array, FilePath, Volume

VolumeSource: TypeAlias = Volume | sitk.Image | FilePath
SettingsSource = Settings | Mapping[str, Any] | None


class Session:
    """A scan with its prepared state, so that solving again with other seeds is quick.

    Input is read and checked at once. The work is done when it is first needed, and kept.

    Parameters
    ----------
    scan
        A `Volume` (which is not copied), a SimpleITK image or a path.
    method
        A name that `vesselseg segment --method` takes.
    settings
        `Settings`, or a dictionary of changes to the defaults.
    series
        For a path to DICOM, a series' number, UID or description.
    progress
        Called with a stage's name and the fraction done; may raise `Cancelled`.
    **inputs
        `brain_mask`, to look for vessels only there, and the methods' extra inputs, which the
        signature lists. A mask or a scan is given like `scan`, and may be on any grid.

    Raises
    ------
    InputError
        For input that cannot be used. The message names the cause and the remedy.
    """

    def __init__(
        self,
        scan: VolumeSource,
        method: str = DEFAULT_METHOD,
        settings: SettingsSource = None,
        *,
        series: str | None = None,
        progress: ProgressCallback | None = None,
        **inputs: VolumeSource | None,
    ) -> None:
        inspect.signature(Session).bind(scan, **inputs)
        self.method, self.progress = method, progress
        self.settings = _settings(settings, Settings())
        given = {name: inputs[name] for name in EXTRA_INPUTS if inputs.get(name) is not None}
        self._inputs: dict[str, Any] = given
        for name in given:
            if EXTRA_INPUTS[name].kind == "file":
                self._inputs[name] = Path(self._inputs[name])
        method_named(method).check(self.settings, self._inputs)

        self._reading = Progress(progress)
        with self._reading.stage("Reading"):
            self.scan = checked_scan(_volume(scan, series))
            self._reading.warn(*self.scan.warnings)
            for name, source in self._inputs.items():
                self._inputs[name] = self._read(EXTRA_INPUTS[name], source)
        self._brain_mask: Volume | None = self._inputs.get(BRAIN_MASK.name)
        self._preprocessed: tuple[Preprocessed, Progress] | None = None
        self._prepared: tuple[CorrectingSolver, Progress] | None = None
        self._mask_parts: placing.MaskParts | None = None

    def changed(self, method: str | None = None, settings: SettingsSource = None) -> "Session":
        """A new session that shares the finished work that is still valid.

        Parameters
        ----------
        method
            By default this session's.
        settings
            `Settings`, or a dictionary of changes to this session's.
        """
        other = copy.copy(self)
        other.method, other.settings = method or self.method, _settings(settings, self.settings)
        entry = method_named(other.method)
        entry.check(other.settings, self._inputs)
        if other.settings.preprocess != self.settings.preprocess:
            other._preprocessed = other._mask_parts = None
        is_same = entry.own_settings(other.settings) == entry.own_settings(self.settings)
        if other.method != self.method or not is_same:
            other._prepared = None
        return other

    def automatic_seeds(self) -> Seeds | None:
        """The seeds that `solve` uses by default.

        Returns
        -------
        Seeds or None
            (n, 3) points of each kind in LPS millimetres; None for a method that places none.
        """
        voxels = self._solver()[0].method.automatic_seeds
        return None if voxels is None else voxels.in_world(preprocessed(self).image.grid)

    def solve(
        self,
        seeds: Seeds | SeedsFile | FilePath | None = None,
        added_seeds: Seeds | FilePath | None = None,
    ) -> Result:
        """Segment the scan.

        Parameters
        ----------
        seeds
            `Seeds` in LPS millimetres, or a file of them, in place of the automatic ones.
        added_seeds
            More seeds, which join those.

        Returns
        -------
        Result
            With a uint8 mask on the scan's own grid.
        """
        method, are_given = METHODS[self.method], seeds is not None
        added = Seeds() if added_seeds is None else _seeds(added_seeds)
        notices = Progress()
        if isinstance(seeds, str | os.PathLike):
            seeds = SeedsFile.read(Path(seeds))
        if isinstance(seeds, SeedsFile):
            if method.seeded:
                warn_of_other_origin(seeds.path, method, self.settings, notices)
            seeds = seeds.seeds
        chosen = (self.automatic_seeds() or Seeds()) if seeds is None else _seeds(seeds)
        placing.check_given_seeds(chosen + added, self.scan.grid, notices)
        placing.check_corrections(chosen + added, self.scan.grid, notices)
        if method.seeded and not len(chosen + added) and self.automatic_seeds():
            raise InputError("There are no seeds; place a vessel seed, or use the automatic seeds.")
        seeds = carried_over(self, chosen) + added
        if method.seeded and are_given:
            placing.check_both_kinds(seeds, self.automatic_seeds() or Seeds(), notices)

        solver, prepared = self._solver()
        progress, scan = prepared.branch(self.progress), preprocessed(self)
        progress.warn(*notices.warnings)
        if method.seeded and self._brain_mask is not None:
            self._mask_parts = self._mask_parts or placing.MaskParts(scan.region)
            self._mask_parts.check(placing.seed_voxels(seeds, scan.image.grid), progress)
        solution, in_force = solver.solve(seeds, progress)
        if self._brain_mask is not None:
            progress.warn(*cut_warnings(scan.image, solution.mask, scan.region, "brain mask"))
        return self._result(solution, seeds, in_force, progress)

    def without_vessel_at(self, point: ArrayLike, seeds: Seeds | None) -> Seeds:
        """Remove the seeds of one vessel and of the branches beyond it.

        Parameters
        ----------
        point
            (3,) LPS millimetres, on the vessel.
        seeds
            The present seeds, such as a result's. They are not changed.

        Returns
        -------
        Seeds
            Those that remain, to give to `solve`.
        """
        return self._solver()[0].without_vessel_at(Seeds(point).vessel, carried_over(self, seeds))

    def with_connection(self, start: ArrayLike, end: ArrayLike, seeds: Seeds | None) -> Seeds:
        """Join two points by the brightest path, as wide as the scan shows it.

        Parameters
        ----------
        start, end
            (3,) LPS millimetres, on the vessel at each side of the gap.
        seeds
            The present seeds, such as a result's. They are not changed.

        Returns
        -------
        Seeds
            With the connection, to give to `solve`.

        Raises
        ------
        InputError
            If no bright path joins the points.
        """
        ends = (Seeds(start) + Seeds(end)).vessel
        self._solver()[0].corrector.checked_connection(ends)
        return carried_over(self, seeds) + Seeds(corrections=Corrections(connections=ends))

    def _read(self, extra: ExtraInput, source: VolumeSource) -> VolumeSource:
        if extra.kind != "mask":
            return checked_scan(_volume(source)) if extra.kind == "scan" else source
        what = extra.name.replace("_", " ")
        if isinstance(source, str | os.PathLike):
            source = read_mask(Path(source), what)
            self._reading.warn(*source.warnings)
        return mask_on_grid(_volume(source), self.scan.grid, what, self._reading)

    def _preprocess(self) -> tuple[Preprocessed, Progress]:
        if self._preprocessed is None:
            progress = self._reading.branch(self.progress)
            scan = preprocess(self.scan, self.settings.preprocess, progress, self._brain_mask)
            self._preprocessed = scan, progress
        return self._preprocessed

    def _solver(self) -> tuple[CorrectingSolver, Progress]:
        if self._prepared is None:
            (scan, earlier), method = self._preprocess(), METHODS[self.method]
            inputs = {
                name: value.on_grid(scan.image.grid) if extra.kind == "mask" else value
                for name, value in self._inputs.items()
                if (extra := EXTRA_INPUTS[name]) in method.inputs
            }
            settings, progress = method.own_settings(self.settings), earlier.branch(self.progress)
            solver = method.load().prepare(scan, settings, inputs, progress)
            self._prepared = CorrectingSolver(solver, scan), progress
        return self._prepared

    def _result(
        self, solution: Solution, seeds: Seeds, in_force: Seeds, progress: Progress
    ) -> Result:
        scan = preprocessed(self)

        def on_input_grid(array: Array) -> Volume:
            values = array.view(np.uint8) if array.dtype == bool else array
            volume = scan.image.with_array(values).on_grid(self.scan.grid)
            # A view would let the caller change the prepared state.
            return volume if volume.array.base is None else volume.with_array(volume.array.copy())

        automatic = self.automatic_seeds() or Seeds()

        def with_seeds_and_edits(array: Array) -> Volume:
            labels = on_input_grid(array)
            placing.impose(in_force, automatic, labels)
            if seeds.corrections.hand_edits:
                seeds.corrections.hand_edits.apply(labels)
            return labels

        mask = with_seeds_and_edits(solution.mask)
        if not mask.array.any():
            progress.warn(
                "No vessels were found, so the mask is empty and there is no surface; check that "
                "the scan is a TOF angiogram, or raise the sensitivity."
            )
        probability = None
        if self.settings.output.probability and solution.probability is not None:
            probability = with_seeds_and_edits(solution.probability)
        intermediates = {}
        if self.settings.output.intermediates:
            shown = {"corrected": scan.image.array, "brain": scan.region} | solution.intermediates
            intermediates = {name: on_input_grid(array) for name, array in shown.items()}
        return Result(
            scan=self.scan,
            mask=mask,
            seeds=seeds if METHODS[self.method].seeded or holds_anything(seeds) else None,
            method=self.method,
            settings=self.settings,
            warnings=tuple(progress.warnings),
            stage_seconds=progress.seconds,
            probability=probability,
            intermediates=intermediates,
            details=solution.details,
            inputs=tuple(self._inputs),
            figures=solution.figures,
        )


def _signature() -> inspect.Signature:
    """That of `Session`, with a keyword for each extra input of the registry."""
    _, *own, progress, inputs = inspect.signature(Session.__init__).parameters.values()
    extra = [progress.replace(name=name, annotation=inputs.annotation) for name in EXTRA_INPUTS]
    # As in release 1.0, `progress` comes after the first four.
    return inspect.Signature([*own, *extra[:4], progress, *extra[4:]])


Session.__signature__ = _signature()  # type: ignore[attr-defined]


def segment(
    scan: VolumeSource,
    method: str = DEFAULT_METHOD,
    settings: SettingsSource = None,
    seeds: Seeds | FilePath | None = None,
    **inputs: Any,
) -> Result:
    """Segment one scan, as `vesselseg segment` does.

    Parameters
    ----------
    scan
        A `Volume`, a SimpleITK image or a path.
    method
        A name that `vesselseg segment --method` takes.
    settings
        `Settings`, or a dictionary of changes to the defaults.
    seeds
        `Seeds` in LPS millimetres, or a file of them, in place of the automatic ones.
    **inputs
        The keyword arguments of `Session`.

    Returns
    -------
    Result
        With a uint8 mask on the scan's own grid.
    """
    return Session(scan, method, settings, **inputs).solve(seeds)


def preprocessed(session: Session) -> Preprocessed:
    """Preprocess now, to share with `changed` sessions. As a method, this would be public."""
    return session._preprocess()[0]


def correcting_solver(session: Session) -> CorrectingSolver:
    return session._solver()[0]


def carried_over(session: Session, seeds: Seeds | None) -> Seeds:
    """`seeds`, or their equivalent in this version if an earlier one placed them."""
    if isinstance(seeds, EarlierSeeds) and (
        carry_over := correcting_solver(session).method.carried_over
    ):
        return carry_over(seeds)
    return Seeds() if seeds is None else seeds


def _volume(source: VolumeSource, series: str | None = None) -> Volume:
    if isinstance(source, str | os.PathLike):
        return read_volume(Path(source), series)
    if series is not None:
        raise InputError("A series is chosen from DICOM files; give their path, or leave it out.")
    if isinstance(source, Volume):
        return source
    if isinstance(source, sitk.Image):
        return Volume.from_sitk(source)
    raise InputError(
        f"A {type(source).__name__} has no geometry; give a Volume, a SimpleITK image or a path."
    )


def _settings(source: SettingsSource, base: Settings) -> Settings:
    if isinstance(source, Settings):
        return source
    if source is None or isinstance(source, Mapping):
        return base.updated(source or {})
    raise InputError(
        f"Settings cannot be a {type(source).__name__}; give Settings or a dictionary."
    )


def _seeds(source: Seeds | FilePath) -> Seeds:
    if isinstance(source, Seeds):
        return source
    if isinstance(source, str | os.PathLike):
        return read_seeds(Path(source))
    raise InputError(
        f"Seeds cannot be a {type(source).__name__}; give Seeds or the path of a file."
    )
