"""Reading a task's inputs from the scene, and checking whether a result is up to date."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from vesselseg import __version__
from vesselseg.config import Settings
from vesselseg.errors import InputError
from vesselseg.methods import METHOD_INPUTS, METHODS
from vesselseg.methods.entry import ExtraInput
from vesselseg.seeds.points import Seeds
from vesselseg.settings import sections_of
from VesselSegLib.scene.attached import Attached
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.findings import SceneFindings
from VesselSegLib.scene.name_seeds import NameSeedList
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.seed_lists import SeedLists, SeedState
from VesselSegLib.scene.segments import SegmentRef, read_segment
from VesselSegLib.scene.state import Workspace
from VesselSegLib.scene.volumes import roi_box, shared_scan
from VesselSegLib.worker.anatomy import Edits, MeshArteries, NameArteries
from VesselSegLib.worker.context import RunConfig
from VesselSegLib.worker.exporting import Exportable
from VesselSegLib.worker.seed_sets import with_hand_edits
from VesselSegLib.worker.segmenting import Outcome, Remesh, SeedPlan, UnrecordedEdits
from VesselSegLib.worker.values import InputFile, PackedMask, SharedScan, digest

_RELEASED_ROLES = {
    "initial_mask": "initial",
    "histogram_reference": "histogram_reference",
    "weights": "weights",
}


@dataclass(frozen=True)
class InUse:
    """The settings sections and extra inputs that a task reads. Only they can make it stale."""

    sections: tuple[str, ...]
    inputs: tuple[ExtraInput, ...] = ()
    vessel_sizes: bool = True

    @classmethod
    def by(cls, *names: str) -> "InUse":
        methods = [METHODS[name] for name in names]
        sections = {name for method in methods for name in sections_of(method.settings)}
        return cls(
            # What to write is chosen on export.
            tuple(sorted({"preprocess", *sections} - {"output"})),
            tuple(extra for method in methods for extra in method.inputs),
            any(method.uses_vessel_sizes for method in methods),
        )


PREPROCESSING = InUse(("preprocess",), vessel_sizes=False)
ENHANCEMENT = InUse(("vessels", "preprocess", "enhance"))


def config_for(case: Case, method: str, in_use: InUse | None = None) -> RunConfig:
    """The scene's inputs for a method, or for what is `in_use` instead."""
    scan, in_use = shared_scan(case.scan), in_use or InUse.by(method)
    case.follow_owner()
    roi = case.node("roi")
    return RunConfig(
        scan,
        _only(Workspace().settings, in_use.sections),
        method,
        box=roi and roi_box(roi, case.scan),
        brain_mask=chosen_mask(case.segment("brain"), case),
        inputs={extra.name: given for extra in in_use.inputs if (given := _chosen(extra, case))},
    )


def role_of(extra: ExtraInput) -> str:
    """An input's name in the scene. The prefix keeps it apart from all else that is stored."""
    return _RELEASED_ROLES.get(extra.name, f"input.{extra.name}")


def keyword_of(extra: ExtraInput) -> str:
    """An input's name in `set_inputs`: without "_mask", unless that name is taken."""
    short = extra.name.removesuffix("_mask")
    return extra.name if short in (*METHOD_INPUTS, "scan", "roi", "brain") else short


def default_in_sentence(extra: ExtraInput) -> str:
    return extra.default[:1].lower() + extra.default[1:]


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


def inputs_of(case: Case, method: str) -> tuple[RunConfig, SeedPlan]:
    config, lists = config_for(case, method), SeedLists(case)
    lists.check_placed()
    state = lists.state()
    if METHODS[method].seeded and state.is_earlier and len(state.detected):
        plan = SeedPlan(state.seeds, is_earlier=True, mask=_earlier_mask(case, method))
    elif METHODS[method].seeded and state.config_digest != digest(config):
        plan = SeedPlan(state.own, detect=True, dismissed=state.dismissed)
    else:
        plan = SeedPlan(_seeds_used(state, method))
    seeds = with_hand_edits(plan.seeds, SceneResult(case, method).hand_edits)
    return config, replace(plan, seeds=seeds)


def unrecorded_edits(result: SceneResult) -> UnrecordedEdits | None:
    """With the settings and the region of the result's own run."""
    if not result.has_unrecorded_edits:
        return None
    case, method, record = result.case, result.method, result.value("record")
    settings = _only(Settings().updated(record["settings"]), InUse.by(method).sections)
    region = record["details"].get("region_ijk")
    box = region and tuple(slice(first, last + 1) for first, last in region[::-1])
    config = replace(config_for(case, method), settings=settings, box=box)
    is_earlier = METHODS[method].seeded and SeedLists(case).state().is_earlier
    plan = SeedPlan(result.seeds, is_earlier=is_earlier, mask=_earlier_mask(case, method))
    return UnrecordedEdits(config, plan, result.mask())


def result_seeds(case: Case, method: str) -> Seeds:
    """Those of the visible seeds that the method's result depends on."""
    return _seeds_used(SeedLists(case).state(), method)


def check_up_to_date(result: SceneResult) -> None:
    case, method = result.case, result.method
    present = digest(config_for(case, method)), digest(result_seeds(case, method))
    if present != (result.config_digest, result.value("seeds")) or result.displaced:
        raise InputError("The result is out of date; press Segment first.")


def is_up_to_date(result: SceneResult) -> bool:
    try:
        check_up_to_date(result)
    except InputError:
        return False
    return result.segment is not None


def exportable(result: SceneResult) -> Exportable:
    if result.displaced:
        raise InputError("The scan or its result was moved or resampled; press Segment first.")
    seeds = with_hand_edits(result.seeds, result.hand_edits)
    outcome = Outcome(result.mask(), seeds, result.value("record"), result.figures)
    scan, edits = shared_scan(result.case.scan), edits_of(result.case)
    return Exportable(scan, outcome, Workspace().settings, not result.is_replayable, edits)


def edits_of(case: Attached) -> Edits:
    return Edits(NameSeedList(case).state(), SceneFindings(case).decisions)


def surface_task(result: SceneResult) -> Remesh | MeshArteries:
    """To leave out what is not an artery, the mask is named first."""
    settings = Workspace().settings
    if not settings.output.arteries_only:
        return Remesh(result.mask(), settings.surface)
    seeds = NameSeedList(result.case).state()
    return MeshArteries(NameArteries(result.mask(), seeds, settings.surface, True))


def _earlier_mask(case: Case, method: str) -> PackedMask | None:
    """The result in the scene, if it came from an earlier version too."""
    result = SceneResult(case, method)
    if result.segment is None or result.value("record")["versions"]["vesselseg"] == __version__:
        return None
    return result.mask()


def _seeds_used(state: SeedState, method: str) -> Seeds:
    if METHODS[method].seeded:
        return state.seeds
    return Seeds(state.own.vessel, corrections=state.seeds.corrections)


@lru_cache(maxsize=8)
def _only(settings: Settings, sections: tuple[str, ...]) -> Settings:
    return Settings(**{section: getattr(settings, section) for section in sections})


def _chosen(extra: ExtraInput, case: Case) -> PackedMask | SharedScan | InputFile | None:
    """A mask belongs to its scan; a scan or a file is shared by all."""
    if extra.kind == "mask":
        return chosen_mask(case.segment(role_of(extra)), case)
    if extra.kind == "scan":
        node = Workspace().node(role_of(extra))
        return node and shared_scan(node)
    chosen = Workspace().value(role_of(extra), "")
    if chosen and not Path(chosen).is_file():
        raise InputError(
            f"There is no {extra.name.replace('_', ' ')} file {chosen}; choose one, or clear the "
            f"box to use {default_in_sentence(extra)}."
        )
    return InputFile(Path(chosen).absolute(), Path(chosen).stat().st_mtime) if chosen else None
