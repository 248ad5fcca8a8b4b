"""What every module's Logic has: the shared settings, a scan's optional inputs, and jobs."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from slicer.ScriptedLoadableModule import ScriptedLoadableModuleLogic

from vesselseg.errors import InputError
from vesselseg.methods import METHODS
from vesselseg.settings import Settings
from VesselSegLib.jobs.job import Job
from VesselSegLib.jobs.packages import ensure_packages, ensure_torch
from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import Node
from VesselSegLib.scene.segments import SegmentRef, read_segment
from VesselSegLib.scene.state import Workspace
from VesselSegLib.scene.volumes import roi_box, shared_scan
from VesselSegLib.worker.bench import Recipe, Task
from VesselSegLib.worker.values import PackedMask

SHARED_SECTIONS = ("vessels", "preprocess")


class BaseLogic(ScriptedLoadableModuleLogic):
    """All state is in the scene, so any two Logic objects, and the panels, agree."""

    @property
    def settings(self) -> Settings:
        return Workspace().settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        Workspace().settings = settings

    def set_inputs(
        self,
        scan: Node,
        *,
        roi: Node | None = None,
        brain: tuple[Node, str] | None = None,
        initial: tuple[Node, str] | None = None,
        histogram_reference: Node | None = None,
        weights: str | Path | None = None,
    ) -> None:
        """Choose the scan in the panels, with all of its optional inputs.

        `brain` and `initial` are each a segmentation node with a segment ID.
        """
        case, workspace = Case(scan), Workspace()
        case.set_node("roi", roi)
        case.set_segment("brain", brain)
        case.set_segment("initial", initial)
        workspace.set_node("histogram_reference", histogram_reference)
        workspace.set_value("weights", str(weights or ""))
        workspace.set_node("scan", scan)

    def cancel(self) -> None:
        """Stop whatever is running or waiting, and free the memory of what was prepared."""
        RUNNER.stop()


def start(
    title: str,
    prepare: Callable[[], Task],
    apply: Callable[[Any, Any], Any],
    topic: str = "",
    methods: tuple[str, ...] = (),
) -> Job:
    """Queue a job, once its inputs are in order and the packages of `methods` are there."""
    prepare()
    if not RUNNER.has_child:
        ensure_packages()
    if any(METHODS[method].needs_torch for method in methods):
        ensure_torch()
    return RUNNER.submit(Job(title, prepare, apply, topic))


def recipe_for(case: Case, method: str, sections: tuple[str, ...] | None = None) -> Recipe:
    """The scene's inputs for a method. Only what its `sections` read counts, and can go stale."""
    scan, workspace = shared_scan(case.scan), Workspace()
    case.follow_scan()
    sections = METHODS[method].sections if sections is None else sections
    roi = case.node("roi")
    reference = workspace.node("histogram_reference") if "gmm" in sections else None
    weights = _weights(workspace) if "unet" in sections else None
    return Recipe(
        scan,
        _only(workspace.settings, (*SHARED_SECTIONS, *sections)),
        method,
        box=roi and roi_box(roi, case.scan),
        brain_mask=chosen_mask(case.segment("brain"), case),
        initial_mask=chosen_mask(case.segment("initial"), case) if "shape" in sections else None,
        histogram_reference=reference and shared_scan(reference),
        weights=weights,
        weights_changed=weights.stat().st_mtime if weights else 0.0,
    )


def chosen_mask(source: SegmentRef | None, case: Case) -> PackedMask | None:
    if source is None:
        return None
    mask = read_segment(source, case.scan)
    if not mask.voxels:
        assert source.segment is not None
        raise InputError(
            f"The segment {source.segment.GetName()} is empty or lies outside the scan; paint it, "
            "or choose another."
        )
    return mask


@lru_cache(maxsize=8)
def _only(settings: Settings, sections: tuple[str, ...]) -> Settings:
    return Settings(**{section: getattr(settings, section) for section in sections})


def _weights(workspace: Workspace) -> Path | None:
    chosen = workspace.value("weights", "")
    if chosen and not Path(chosen).is_file():
        raise InputError(
            f"There is no weights file {chosen}; choose one, or clear the box to use the shipped "
            "weights."
        )
    return Path(chosen).absolute() if chosen else None
