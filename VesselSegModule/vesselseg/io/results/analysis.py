"""All that the files and the report say about one mask."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vesselseg.anatomy.circle import Circle
from vesselseg.anatomy.findings.finding import Finding
from vesselseg.anatomy.names import NAMES, OTHER, NameSeed
from vesselseg.anatomy.naming import Naming
from vesselseg.geometry.measurements import BRANCH_COLUMNS, Measurements
from vesselseg.geometry.path import VesselPath
from vesselseg.io.results.review import Review
from vesselseg.volume import Volume

NAMED_BRANCH_COLUMNS = BRANCH_COLUMNS | {"artery": "Artery"}


@dataclass(frozen=True, eq=False)
class Analysis:
    """`arteries` are the rows of `artery_rows`, and `stenosis_percent` the limit of `findings`."""

    mask: Volume
    tree: Measurements
    naming: Naming
    arteries: list[dict[str, Any]]
    circle: Circle | None
    findings: list[Finding]
    stenosis_percent: float
    review: Review
    warnings: tuple[str, ...]
    path: VesselPath | None = None

    @property
    def name_seeds(self) -> tuple[NameSeed, ...]:
        """A person's seeds, with those that could not be used, or else the automatic ones."""
        return self.naming.seeds if self.review.name_seeds is None else self.review.name_seeds

    def branch_rows(self) -> list[dict[str, Any]]:
        """The values of `NAMED_BRANCH_COLUMNS` for each branch."""
        named = zip(self.tree.rows(), self.naming.branch_names, strict=True)
        return [{**row, "artery": name} for row, name in named]

    def saved_names(self, arteries_only: bool) -> list[str]:
        """The names that occur in `label_map`."""
        names = self.naming.names
        return [name for name in names if not (arteries_only and NAMES[name].value == OTHER)]

    def label_map(self, arteries_only: bool) -> Volume:
        """uint8 on the mask's grid. With `arteries_only`, `other` becomes background."""
        labels = self.naming.labels
        if not arteries_only:
            return labels
        return labels.with_array(np.where(labels.array == OTHER, 0, labels.array))
