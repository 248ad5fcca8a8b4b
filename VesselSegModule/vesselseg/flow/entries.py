"""Giving an inlet to each artery by which blood enters: the carotids, vertebrals and basilar."""

from itertools import compress

import numpy as np

from vesselseg.anatomy.names import BY_VALUE, INFLOWS, NAMES, PARENTS
from vesselseg.anatomy.naming import Naming
from vesselseg.errors import InputError
from vesselseg.flow.inlets import artery_at, inlets_of
from vesselseg.flow.plan import Plan, Planner
from vesselseg.volume import Mask

# An inlet has this share of the upper quartile of its artery's radii.
_TRUNK_SHARE = 0.7
# The kinds of branch that may be given up for an inlet, unless they lead to another artery.
_MINOR = ("OA", "PComm", "cerebellar")


def entry_points(naming: Naming) -> Mask:
    """The main courses of the carotids, the vertebrals and the basilar."""
    is_entry = np.zeros(len(naming.point_names), bool)
    for name, course in naming.courses.items():
        is_entry[course.rows] |= NAMES[name].kind in INFLOWS
    return is_entry


def false_starts(naming: Naming) -> Mask:
    """The start of an entering artery's course, for as long as that is only a twig or a taper."""
    is_false = np.zeros(len(naming.point_names), bool)
    for name, course in naming.courses.items():
        is_wide = course.radii >= _TRUNK_SHARE * np.quantile(course.radii, 0.75)
        is_false[course.rows[: is_wide.argmax()]] |= NAMES[name].kind in INFLOWS
    return is_false


def without_inlet(naming: Naming, plan: Plan) -> list[str]:
    """The entering arteries of the lumen that neither an inlet nor a parent feeds."""
    fed = {artery_at(naming, cut.row) for cut in compress(plan.cuts, inlets_of(naming, plan))}
    present = _arteries_of(naming, plan.kept) & naming.courses.keys()
    return [
        name
        for name, entry in NAMES.items()
        if name in present - fed and entry.kind in INFLOWS and present.isdisjoint(PARENTS[name])
    ]


def shorten_entries(naming: Naming, planner: Planner) -> list[str]:
    """Start each artery that has no inlet after the first junction that allows one.

    A slab often ends in the carotid's siphon. Returns the names of the shortened arteries.
    """
    plan, shortened = planner.plan(), []
    needed = {name for name in _arteries_of(naming, plan.kept) if NAMES[name].kind not in _MINOR}
    for name in without_inlet(naming, plan):
        rows, usable = naming.courses[name].rows, planner.usable
        # Where the scan ends at a branch, the centreline turns into that with no junction.
        is_fork = (naming.line.degrees[rows] > 2) | (rows == rows[0])
        for junction in np.flatnonzero(is_fork & plan.kept[rows]):
            planner.usable = usable.copy()
            planner.usable[rows[: junction + 1]] = False
            try:
                trial = planner.plan()
            except InputError:
                continue
            is_fed = name not in without_inlet(naming, trial)
            if is_fed and needed <= _arteries_of(naming, trial.kept):
                shortened.append(name)
                break
        else:
            planner.usable = usable
    return shortened


def _arteries_of(naming: Naming, points: Mask) -> set[str]:
    return {BY_VALUE[value].name for value in np.unique(naming.point_names[points]) if value}
