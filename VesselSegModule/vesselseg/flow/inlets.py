"""Which ends are inlets, and what each end is called."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csgraph

from vesselseg.anatomy.names import BY_VALUE, COMMUNICATING, NAMES, PARENTS
from vesselseg.anatomy.naming import Naming
from vesselseg.flow.plan import Plan
from vesselseg.volume import Mask


def inlets_of(naming: Naming, plan: Plan) -> Mask:
    """The cuts that face the origin of an artery whose parent is not in the lumen.

    A communicating artery's counts only if there is no other.
    """
    line, values, cuts = naming.line, naming.point_names, plan.cuts
    is_parent = np.zeros((len(NAMES) + 1,) * 2, bool)
    for name, parents in PARENTS.items():
        is_parent[NAMES[name].value, [NAMES[parent].value for parent in parents]] = True
    own, other = np.concatenate([line.links, line.links[:, ::-1]]).T
    origins = [*own[is_parent[values[own], values[other]]]]
    for name, course in naming.courses.items():
        origins += [*course.rows[values[course.rows] == NAMES[name].value][:1]]
    if not origins:
        return np.zeros(len(cuts), bool)
    within = line.matrix(line.lengths, np.equal(*values[line.links.T]))
    from_origin = csgraph.dijkstra(within, indices=origins, min_only=True)

    inner, outer = np.array([(cut.row, cut.stump[0]) for cut in cuts]).T
    is_proximal = np.where(
        values[inner] == values[outer],
        from_origin[outer] < from_origin[inner],
        is_parent[values[inner], values[outer]],
    )
    has_parent = is_parent[np.ix_(values[inner], np.unique(values[plan.kept]))].any(axis=1)
    is_proximal &= ~has_parent
    either_way = [entry.value for entry in NAMES.values() if entry.kind in COMMUNICATING]
    is_sure = is_proximal & ~np.isin(values[inner], either_way)
    return is_sure if is_sure.any() else is_proximal


def artery_at(naming: Naming, row: int) -> str:
    """Empty if the mask has no names."""
    value = int(naming.point_names[row])
    return BY_VALUE[value].name if value else ""


def patch_names(kinds: Sequence[str], arteries: Sequence[str]) -> list[str]:
    """Such as inlet_L_ICA and outlet_R_M2_1: only what every solver allows in a name."""
    stems = [
        "_".join(filter(None, [kind, *artery.removesuffix("+").split("-")]))
        for kind, artery in zip(kinds, arteries, strict=True)
    ]
    counts = Counter(stems)
    return [
        stem if counts[stem] == 1 else f"{stem}_{stems[: number + 1].count(stem)}"
        for number, stem in enumerate(stems)
    ]
