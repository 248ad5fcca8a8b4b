"""Naming the arteries of any vessel segment, and editing the name seeds."""

import math
from dataclasses import replace
from pathlib import Path

from vesselseg.anatomy.names import NAMES, NameSeed, name_in
from vesselseg.errors import InputError
from vesselseg.io.seeds.name_seeds import read_name_seeds
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.base import start
from VesselSegLib.logic.segment import SegmentLogic, case_of, measured_mask, present
from VesselSegLib.scene.findings import SceneFindings
from VesselSegLib.scene.name_seeds import NameSeedList
from VesselSegLib.scene.names import SceneNames
from VesselSegLib.scene.nodes import Node, to_lps
from VesselSegLib.scene.seed_history import SeedHistory
from VesselSegLib.scene.segments import SegmentRef
from VesselSegLib.scene.state import Workspace
from VesselSegLib.worker.anatomy import NameArteries, Named
from VesselSegLib.worker.name_seeds import NameSeeds
from VesselSegLib.worker.values import digest

# About the radius of a large artery: a click in 3D lands on the wall, and a seed lies on the axis.
_REPLACES_WITHIN_MM = 3.0


class NamesLogic(SegmentLogic):
    """A `segment` is a segmentation node and the ID of one of its segments."""

    def name(self, segment: tuple[Node, str]) -> Job:
        """Name the arteries from the name seeds, which are proposed anew for a new mask.

        Parameters
        ----------
        segment
            The whole vessel tree.

        Returns
        -------
        Job
            Its `wait()` returns a segmentation node with a segment for each name, which is also
            the segment's ID. It has none if the mask got no names.
        """
        source = SegmentRef(*segment)
        choose(source)

        def show(task: NameArteries, named: Named) -> Node:
            names = SceneNames(case_of(source))
            is_first = not names.nodes
            segmentation = names.show(named, task.arteries_only)
            names.set_value("task", digest(naming_task(source)))
            present(source, names.nodes, is_first)
            return segmentation

        topic = f"name {source.node.GetID()} {source.id}"
        return start("Naming", lambda: naming_task(source), show, topic)

    def name_seeds(self, segment: tuple[Node, str]) -> Node:
        """The point list of name seeds, to edit like any markups. A point's label is its name."""
        history = _history(segment)
        history.note()
        return NameSeedList(history.lists.case).node

    def place_name(
        self, segment: tuple[Node, str], name: str, point: tuple[float, float, float]
    ) -> None:
        """Add a name seed. It replaces the nearest one, if that lies within 3 mm.

        Parameters
        ----------
        segment
            The whole vessel tree.
        name
            Such as "L-M1" or "other".
        point
            (3,) world RAS millimetres, on the vessel.
        """
        if name_in(name) not in NAMES:
            raise InputError(f"There is no artery {name!r}; choose from {', '.join(NAMES)}.")
        history = _history(segment)
        x, y, z = lps = to_lps([point], None, history.lists.case.owner)[0].tolist()
        state = history.note()
        seeds = list(state.seeds)
        if near := [seed for seed in seeds if math.dist(seed.lps, lps) < _REPLACES_WITHIN_MM]:
            seeds.remove(min(near, key=lambda seed: math.dist(seed.lps, lps)))
        history.change(replace(state, seeds=(*seeds, NameSeed(name_in(name), (x, y, z)))))

    def load_name_seeds(self, segment: tuple[Node, str], path: str | Path) -> None:
        """Replace all name seeds with those of a file, as `--name-seeds` does."""
        _history(segment).change(NameSeeds(read_name_seeds(path), None))

    def reset_name_seeds(self, segment: tuple[Node, str]) -> None:
        """Go back to the automatic name seeds."""
        history = _history(segment)
        automatic = history.note().automatic or ()
        history.change(NameSeeds(automatic, automatic))

    def undo(self, segment: tuple[Node, str]) -> None:
        """Undo the last edit of the name seeds, if there is one."""
        _history(segment).undo()

    def redo(self, segment: tuple[Node, str]) -> None:
        """Repeat the last undone edit of the name seeds, if there is one."""
        _history(segment).redo()


def choose(source: SegmentRef) -> None:
    """Turn the panels of names and findings to this segment."""
    naming_task(source)
    Workspace().set_segment("named", source)


def naming_task(source: SegmentRef | None) -> NameArteries:
    case, settings = case_of(source), Workspace().settings
    assert source is not None
    made = SceneNames(case).labels.segmentation, SceneFindings(case).labels.segmentation
    if source.node in made:
        raise InputError("This segment is only a part of the tree; choose the one of all vessels.")
    seeds = NameSeedList(case).state()
    return NameArteries(
        measured_mask(source), seeds, settings.surface, settings.output.arteries_only
    )


def _history(segment: tuple[Node, str]) -> SeedHistory[NameSeeds]:
    return SeedHistory(NameSeedList(case_of(SegmentRef(*segment))))
