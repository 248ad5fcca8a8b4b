"""The point list of name seeds. A point's label is its name."""

import slicer

from vesselseg.anatomy.names import NameSeed, name_in
from VesselSegLib.scene.attached import Attached
from VesselSegLib.scene.nodes import Node, new_marks, put_on, to_lps, to_ras
from VesselSegLib.scene.seed_lists import placed_points
from VesselSegLib.worker.name_seeds import NameSeeds, twin_among
from VesselSegLib.worker.values import digest

_SURE_COLOUR, _UNSURE_COLOUR = (1.0, 1.0, 1.0), (1.0, 0.55, 0.1)
# A saved scene must give the same positions again.
_DECIMALS = 4


class NameSeedList:
    def __init__(self, case: Attached) -> None:
        self.case = case

    @property
    def existing(self) -> Node | None:
        return self.case.node("name_seeds")

    @property
    def node(self) -> Node:
        """Created if necessary."""
        if self.existing is None:
            self.case.add_owned("name_seeds", _new_list(self.case.owner))
            self.restore(NameSeeds())
        return self.existing

    def state(self) -> NameSeeds:
        if self.existing is None:
            return NameSeeds()
        stored, points = self.case.value("automatic_names"), self.case.points("automatic_names")
        automatic = tuple(
            NameSeed(name, (x, y, z), is_sure)
            for (name, is_sure), (x, y, z) in zip(stored or (), points.tolist(), strict=True)
        )
        # A seed that the user has moved or renamed is sure.
        seeds = tuple(twin_among(seed, automatic) or seed for seed in self._placed())
        return NameSeeds(seeds, None if stored is None else automatic)

    def restore(self, state: NameSeeds) -> None:
        node, automatic = self.node, state.automatic
        stored = None if automatic is None else [(seed.name, seed.is_sure) for seed in automatic]
        self.case.set_value("automatic_names", stored)
        self.case.set_points("automatic_names", [seed.lps for seed in automatic or ()])
        with slicer.util.NodeModify(node):
            # Replacing the points would end a drag.
            if digest(self.state().seeds) != digest(state.seeds):
                node.RemoveAllControlPoints()
                for seed in state.seeds:
                    node.AddControlPoint(to_ras([seed.lps], self.case.owner, node)[0], seed.name)
            for index, seed in zip(_placed_indices(node), self.state().seeds, strict=True):
                node.SetNthControlPointSelected(index, seed.is_sure)

    def _placed(self) -> list[NameSeed]:
        node = self.node
        points = to_lps(placed_points(node), node, self.case.owner).round(_DECIMALS) + 0.0
        return [
            NameSeed(name_in(node.GetNthControlPointLabel(index)), (x, y, z))
            for index, (x, y, z) in zip(_placed_indices(node), points.tolist(), strict=True)
        ]


def _placed_indices(node: Node) -> list[int]:
    return [
        index
        for index in range(node.GetNumberOfControlPoints())
        if node.GetNthControlPointPositionStatus(index) == node.PositionDefined
    ]


def _new_list(owner: Node) -> Node:
    node = new_marks("Name seeds", _SURE_COLOUR, locked=False)
    put_on(node, owner)
    display = node.GetDisplayNode()
    display.SetColor(*_UNSURE_COLOUR)
    display.SetGlyphScale(1.0)
    display.SetTextScale(2.0)
    return node
