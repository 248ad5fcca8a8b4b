"""What belongs to one scan: its optional inputs, its seeds and its results."""

import base64
import dataclasses
import json
import zlib
from functools import lru_cache

import numpy as np
import slicer

from vesselseg.io.seeds.corrections import corrections_as_json, corrections_from_json
from vesselseg.seeds.corrections import Corrections
from vesselseg.volume import Grid, Volume
from VesselSegLib.scene.attached import Attached
from VesselSegLib.scene.nodes import Node, hardened
from VesselSegLib.scene.state import Workspace
from VesselSegLib.scene.volumes import check_scan, grid_of, shared_scan, write_volume_node
from VesselSegLib.worker.values import PackedMask, digest

_CORRECTIONS, _MASK = "corrections.", "mask."


class Case(Attached):
    """Each scan has its own, so that one patient's seeds never reach another's scan."""

    role = "vesselseg.scan"

    def __init__(self, scan: Node | None) -> None:
        check_scan(scan)
        super().__init__(scan)
        self.scan: Node = scan

    @property
    def geometry_key(self) -> str:
        return digest(grid_of(self.scan))

    @property
    def content_key(self) -> str:
        return shared_scan(self.scan).key

    @property
    def is_chosen(self) -> bool:
        """Only the scan that the panels name may be shown in the views."""
        return Workspace().node("scan") is self.scan

    def choose(self) -> None:
        Workspace().set_node("scan", self.scan)

    def put_volume(self, name: str, volume: Volume) -> Node:
        """Add a volume made from the scan, or refill the one of that name."""
        role = f"volume.{name.replace(' ', '_')}"
        node = write_volume_node(volume, self.node(role), self.name_for(name), self.scan)
        return self.add_owned(role, node)

    def corrections(self, name: str) -> Corrections:
        """In the scan's frame, also after a transform was hardened; so is `mask`."""
        return _parsed_corrections(self.holder.GetParameter(_CORRECTIONS + name))

    def set_corrections(self, name: str, corrections: Corrections) -> None:
        self.set_value(_CORRECTIONS + name, corrections_as_json(corrections))

    def has_mask(self, name: str) -> bool:
        return bool(self.holder.GetParameter(_MASK + name))

    def mask(self, name: str) -> PackedMask:
        return _parsed_mask(self.holder.GetParameter(_MASK + name))

    def set_mask(self, name: str, mask: PackedMask | None) -> None:
        if mask is None:
            self.holder.UnsetParameter(_MASK + name)
            return
        bits = base64.b64encode(zlib.compress(mask.bits.data, 1)).decode()
        grid = [mask.grid.shape, mask.grid.affine.tolist()]
        self.set_value(_MASK + name, [*grid, mask.start, mask.shape, bits, mask.voxels])

    def remove(self) -> None:
        """Take the scan, and all that VesselSeg made for it, out of the scene."""
        for node in [*self.owned_nodes(), self.scan, self.holder]:
            slicer.mrmlScene.RemoveNode(node)

    def _harden(self, transform: Node) -> None:
        super()._harden(transform)
        for key in self.holder.GetParameterNames():
            kind, _, name = key.partition(".")
            if f"{kind}." == _CORRECTIONS:
                moved = self.corrections(name).moved(lambda points: hardened(points, transform))
                if edits := moved.hand_edits:
                    edits = dataclasses.replace(edits, grid=_hardened_grid(edits.grid, transform))
                self.set_corrections(name, dataclasses.replace(moved, hand_edits=edits))
            elif f"{kind}." == _MASK:
                grid = _hardened_grid(self.mask(name).grid, transform)
                self.set_mask(name, dataclasses.replace(self.mask(name), grid=grid))


def _hardened_grid(grid: Grid, transform: Node) -> Grid:
    """Of a result's voxels. A warp stays on the result, which so keeps its grid."""
    if not transform.IsTransformToWorldLinear():
        return grid
    origin, *tips = hardened(grid.to_world([np.zeros(3), *np.eye(3)]), transform)
    affine = np.eye(4)
    affine[:3] = np.column_stack([*(tips - origin), origin])
    return Grid(grid.shape, affine)


@lru_cache(maxsize=16)
def _parsed_corrections(text: str) -> Corrections:
    return corrections_from_json(json.loads(text), "scene") if text else Corrections()


@lru_cache(maxsize=2)
def _parsed_mask(text: str) -> PackedMask:
    size, affine, start, shape, packed, voxels = json.loads(text)
    bits = np.frombuffer(zlib.decompress(base64.b64decode(packed)), np.uint8)
    return PackedMask(Grid(tuple(size), np.array(affine)), tuple(start), tuple(shape), bits, voxels)
