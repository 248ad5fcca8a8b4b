"""One method's result for one scan: a segment, a surface, and what they were made from."""

import base64
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

from vesselseg.errors import InputError
from vesselseg.io.results.segmentation import COLOUR, TERMINOLOGY
from vesselseg.methods import METHODS
from vesselseg.seeds.corrections import Corrections, HandEdits
from vesselseg.seeds.points import Seeds
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import Node, new_node, put_on, same_frame
from VesselSegLib.scene.segments import (
    SegmentRef,
    carried_to_scan,
    new_segment,
    new_segmentation,
    read_segment,
    write_segment,
)
from VesselSegLib.scene.volumes import grid_of
from VesselSegLib.worker.anatomy import ArteryMesh
from VesselSegLib.worker.exporting import EDITED
from VesselSegLib.worker.mesh import Mesh
from VesselSegLib.worker.seed_sets import as_voxels, from_voxels, with_hand_edits
from VesselSegLib.worker.segmenting import Outcome
from VesselSegLib.worker.values import PackedMask, digest

SEGMENT_NAME = "Arteries"


class SceneResult:
    """The mask that was last shown is kept, so that any change of the segment is a hand edit."""

    def __init__(self, case: Case, method: str) -> None:
        self.case = case
        self.method = method

    @property
    def segment(self) -> SegmentRef | None:
        stored = self.case.segment(self._key("segment"))
        return stored if stored and stored.segment else None

    @property
    def surface(self) -> Node | None:
        return self.case.node(self._key("surface"))

    @property
    def nodes(self) -> list[Node]:
        return list(filter(None, [self.case.node(self._key("segment")), self.surface]))

    @property
    def config_digest(self) -> str | None:
        """Of the `RunConfig` that gave this result."""
        return self.value("recipe")

    @property
    def edited(self) -> bool:
        """Whether there are hand edits, also from before the last run."""
        return self.has_unrecorded_edits or self.hand_edits is not None

    @property
    def hand_edits(self) -> HandEdits | None:
        """All that was painted and erased since they were last cleared, in the scan's frame."""
        edits, segment = self.case.corrections(self._key("hand_edits")).hand_edits, self.segment
        if segment is None:
            return edits
        if not self.has_unrecorded_edits and self._has_changed:
            edits = _between(self.case.mask(self._key("shown")), read_segment(segment), edits)
        if edits and not same_frame(segment.node, self.case.scan):
            edits = edits.resampled(
                partial(carried_to_scan, node=segment.node, scan=self.case.scan)
            )
        return edits or None

    @property
    def has_unrecorded_edits(self) -> bool:
        """Whether an earlier version's result is edited, so that the mask before is not known."""
        if self.segment is None or self.case.has_mask(self._key("shown")):
            return False
        if self._has_changed or EDITED in self.value("record")["warnings"]:
            return True
        self.case.set_mask(self._key("shown"), read_segment(self.segment))
        return False

    @property
    def is_replayable(self) -> bool:
        """Whether `seeds` and `hand_edits` give the segment as it is now."""
        return not self.has_unrecorded_edits and bool(self.value("seeds"))

    @property
    def displaced(self) -> bool:
        """Whether the segment, though not changed, now lies on other voxels of the scan."""
        return bool(
            self.segment and not self._has_changed and self.mask().fingerprint != self.value("mask")
        )

    @property
    def figures(self) -> dict[str, bytes]:
        """PNG files by name."""
        return {name: base64.b64decode(png) for name, png in self.value("figures", {}).items()}

    @property
    def seeds(self) -> Seeds:
        """Those that gave this result, without the hand edits."""
        points = from_voxels(self.value("seed_voxels"), grid_of(self.case.scan))
        return points + Seeds(corrections=self.case.corrections(self._key("seeds")))

    @property
    def warnings(self) -> list[str]:
        kept = [
            f'Your hand edits are not in this result. They are kept, hidden, as "{node.GetName()}".'
            for node in self._kept_edits()
        ]
        return [*kept, *self.value("warnings", []), *self.value("mesh_warnings", [])]

    def value(self, name: str, default: Any = None) -> Any:
        return self.case.value(self._key(name), default)

    def mask(self) -> PackedMask:
        """The segment as it is now, hand edits included."""
        if self.segment is None:
            raise InputError("There is no result for this scan and method yet; press Segment.")
        return read_segment(self.segment, self.case.scan)

    def store(
        self,
        outcome: Outcome,
        mesh: Mesh,
        config_digest: str,
        surface_settings: object,
        notices: Sequence[str] = (),
    ) -> None:
        """`notices` are shown with the run's warnings, but are not part of its record."""
        write_segment(self._own_segment(), outcome.mask, self.case.scan)
        self.show_mesh(mesh, outcome.mask, surface_settings)
        seeds, grid = with_hand_edits(outcome.seeds, None), outcome.mask.grid
        self.case.set_corrections(self._key("seeds"), seeds.corrections)
        shown = None if EDITED in outcome.record["warnings"] else outcome.mask
        self._record_edits(outcome.seeds.corrections.hand_edits, shown)
        figures = {name: base64.b64encode(png).decode() for name, png in outcome.figures.items()}
        self._set_values(
            mask=outcome.mask.fingerprint,
            pattern=outcome.mask.pattern,
            recipe=config_digest,
            seeds=digest(seeds),
            seed_voxels=as_voxels(seeds, grid),
            record=outcome.record,
            warnings=[*notices, *outcome.record["warnings"]],
            figures=figures,
        )

    def replace_hand_edits(self, edits: HandEdits | None) -> None:
        """The result is then out of date, and the next run has these and any made from now on."""
        self._record_edits(edits, self.segment and read_segment(self.segment))
        if self.segment is not None:
            pattern = read_segment(self.segment).pattern
            self._set_values(mask=self.mask().fingerprint, pattern=pattern, seeds="")

    def show_mesh(self, mesh: Mesh, mask: PackedMask, surface_settings: object) -> None:
        node = self.surface or self.case.add_owned(self._key("surface"), self._new_surface())
        put_on(node, self.case.scan)
        node.SetAndObservePolyData(mesh.ras_polydata())
        self._set_values(
            meshed=digest(mask.fingerprint, surface_settings),
            mesh_warnings=mesh.warnings if isinstance(mesh, ArteryMesh) else [],
        )

    def surface_is_stale(self, surface_settings: object) -> bool:
        if self.segment is None or self.surface is None:
            return False
        return bool(self.value("meshed") != digest(self.mask().fingerprint, surface_settings))

    @property
    def _has_changed(self) -> bool:
        """Whether the segment's voxels are no longer those that were last shown."""
        segment = self.segment
        if segment is None or self.mask().fingerprint == self.value("mask"):
            return False
        return bool(read_segment(segment).pattern != self.value("pattern"))

    def _record_edits(self, edits: HandEdits | None, shown: PackedMask | None) -> None:
        self.case.set_corrections(self._key("hand_edits"), Corrections(hand_edits=edits))
        self.case.set_mask(self._key("shown"), shown)

    def _key(self, name: str) -> str:
        return f"{self.method}.{name}"

    def _set_values(self, **values: object) -> None:
        for name, value in values.items():
            self.case.set_value(self._key(name), value)

    def _name(self, what: str) -> str:
        return self.case.name_for(f"{what} ({METHODS[self.method].title})")

    def _kept_edits(self) -> list[Node]:
        """The copies in which earlier versions set hand edits aside."""
        roles = (f"edits.{number}" for number in range(1, self.value("edits", 0) + 1))
        return list(filter(None, (self.case.node(self._key(role)) for role in roles)))

    def _own_segment(self) -> SegmentRef:
        role, scan = self._key("segment"), self.case.scan
        node = self.case.node(role)
        if node is None or not same_frame(node, scan):
            node = self.case.add_owned(role, new_segmentation(self._name("vessels"), scan))
            self.case.set_value(role, "")
        elif self.displaced or self._has_changed:
            node.SetReferenceImageGeometryParameterFromVolumeNode(scan)
        if self.segment is None:
            self.case.set_value(role, new_segment(node, SEGMENT_NAME, COLOUR, TERMINOLOGY))
        return SegmentRef(node, self.case.value(role))

    def _new_surface(self) -> Node:
        return new_surface(self._name("surface"), COLOUR)


@lru_cache(maxsize=2)
def _between(shown: PackedMask, edited: PackedMask, earlier: HandEdits | None) -> HandEdits:
    """Cached, since each refresh of a panel asks. The arguments are the same until an edit."""
    return HandEdits.between(shown.unpacked(), edited.cropped(), earlier)


def new_surface(name: str, colour: tuple[float, float, float]) -> Node:
    node = new_node("vtkMRMLModelNode", name)
    display = node.GetDisplayNode()
    display.SetColor(*colour)
    display.SetAmbient(0.12)
    display.SetSpecular(0.3)
    display.SetPower(25)
    return node
