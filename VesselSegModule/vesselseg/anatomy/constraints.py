"""The likeliest names that agree with anatomy, as an integer programme.

Each section gets one class and one direction of flow. An artery arises from its parent and goes
on to a tip or to the next artery, and a trunk is one unbranched path. Real trees are broken, so
each rule can be broken at a price. Prices are negative logarithms of chances.
"""

from collections import defaultdict
from functools import partial

import numpy as np
from scipy import optimize, sparse

from vesselseg.anatomy.names import BY_VALUE, COMMUNICATING, ENDS_AT, INFLOWS, NAMES, OTHER, PARENTS
from vesselseg.anatomy.network import CLASSES, SIDE_BRANCH
from vesselseg.anatomy.sections import Sections
from vesselseg.volume import Array, Mask

BOTH_A2 = CLASSES
"""The class of a section in which the two anterior cerebrals touch, and share a centreline."""
A2_NAMES = ("L-A2+", "R-A2+")
A2_VALUES = [NAMES[name].value for name in A2_NAMES]

_TRUNKS = ("BA", "AComm", "ICA", "OA", "M1", "A1", "PComm", "P1", "VA")
# Less likely choices are not considered, but a section can always be a side branch.
_LEAST_CHANCE = 0.01
# An artery starts without its parent at a free end, or on another vessel.
_FREE_START, _WRONG_START = 1.0, 3.0
_SECOND_PATH, _SHARED_SECTION = 3.0, 0.3
# An artery stops where the vessel goes on, or a communicating artery does not arrive.
_DEAD_END, _UNMET = 2.0, 3.0
# A branch of a shared section has at most this share of its radius.
_SIDE_BRANCH_SHARE = 0.7
# Whole numbers are sought only where the linear programme leaves fractions: about 200 choices in
# a head. Thousands can take minutes, and are rounded. A time limit would not be repeatable.
_MOST_OPEN_CHOICES, _MOST_SEARCH_NODES = 600, 50

Choices = dict[tuple[int, str], list[int]]
"""The variables that give a name to a section at a node."""


class _Programme:
    """Minimises the price of variables from 0, under rules "these are at most those"."""

    def __init__(self, prices: Array) -> None:
        self.prices: list[float] = prices.tolist()
        self.entries: list[tuple[int, int, int]] = []
        self.limits: list[int] = []

    def variable(self, price: float) -> int:
        self.prices.append(price)
        return len(self.prices) - 1

    def at_most(self, these: list[int], those: list[int], plus: int = 0) -> None:
        row = len(self.limits)
        self.entries += [(row, v, 1) for v in these] + [(row, v, -1) for v in those]
        self.limits.append(plus)

    def shares(self, groups: Array) -> Array:
        """The best values of the first variables, which sum to 1 in each group."""
        size, choices = len(self.prices), np.arange(len(groups))
        rows, columns, signs = np.array(self.entries, np.int32).reshape(-1, 3).T
        rules = sparse.csr_array((signs, (rows, columns)), shape=(len(self.limits), size))
        one_each = sparse.csr_array(
            (np.ones(len(groups)), (groups.astype(np.int32), choices.astype(np.int32))),
            shape=(groups.max() + 1, size),
        )
        solve = partial(
            optimize.milp,
            self.prices,
            constraints=[(rules, -np.inf, self.limits), (one_each, 1, 1)],
            options={"node_limit": _MOST_SEARCH_NODES},
        )
        shares = solve().x[choices]
        is_open = abs(shares - shares.round()) > 1e-6
        if not 0 < is_open.sum() <= _MOST_OPEN_CHOICES:
            return shares
        least, most = np.zeros(size), np.full(size, np.inf)
        least[choices] = (shares > 0.5) & ~is_open
        whole = solve(integrality=np.arange(size) < len(groups), bounds=(least, most))
        return shares if whole.x is None else whole.x[choices]


def constrained_classes(sections: Sections, chances: Array, radii: Array, is_tip: Mask) -> Array:
    """A class for each section, from the (steps, classes) chances of `Prediction`.

    `radii` are those of the sections. `is_tip` says at which nodes a vessel of the mask ends.
    """
    either_way = chances[::2] + chances[1::2]
    chances = np.column_stack(
        [chances, chances[:, A2_VALUES].sum(axis=1) / np.exp(_SHARED_SECTION)]
    )
    chances[:, NAMES["AComm"].value] = np.repeat(either_way[:, NAMES["AComm"].value], 2)
    chances[::2, OTHER] = either_way[:, OTHER]
    chances[::2, SIDE_BRANCH] = either_way[:, SIDE_BRANCH].clip(_LEAST_CHANCE)
    chances[1::2, [OTHER, SIDE_BRANCH]] = 0
    steps, classes = np.nonzero(chances >= _LEAST_CHANCE)
    programme = _Programme(-np.log(chances[steps, classes]))
    leaving, arriving = (_by_node(at[steps], classes) for at in (sections.tails, sections.heads))
    _add_origins(programme, leaving, arriving, is_tip)
    _add_continuations(programme, leaving, arriving, is_tip)
    _add_sharing(programme, leaving, arriving, classes, radii[steps // 2])
    votes = np.zeros((len(either_way), BOTH_A2 + 1))
    # Between equal shares, the model's chances decide.
    np.add.at(
        votes, (steps // 2, classes), programme.shares(steps // 2) + chances[steps, classes] / 1000
    )
    return votes.argmax(axis=1)


def _by_node(nodes: Array, classes: Array) -> Choices:
    found = defaultdict(list)
    for choice, (node, value) in enumerate(zip(nodes.tolist(), classes.tolist(), strict=True)):
        if value not in (SIDE_BRANCH, OTHER):
            for name in A2_NAMES if value == BOTH_A2 else [BY_VALUE[value].name]:
                found[node, name].append(choice)
    return dict(found)


def _at(choices: Choices, node: int, *names: str) -> list[int]:
    return [choice for name in names for choice in choices.get((node, name), [])]


def _add_origins(programme: _Programme, leaving: Choices, arriving: Choices, is_tip: Mask) -> None:
    starts = defaultdict(list)
    for (node, name), out in leaving.items():
        kind, own = NAMES[name].kind, _at(arriving, node, name)
        price = _FREE_START * (kind not in INFLOWS) if is_tip[node] else _WRONG_START
        fed, unfed = _at(arriving, node, *PARENTS[name]), programme.variable(price)
        if kind in _TRUNKS:
            starts[name].append(start := programme.variable(0))
            programme.at_most(out, [*own, start])
            programme.at_most([start], [*fed, unfed])
            continue
        if kind == "A2+" and fed:
            starts[name].append(start := programme.variable(0))
            programme.at_most([start], fed)
            fed = [start]
        for choice in out:
            programme.at_most([choice], [*own, *fed, unfed])
    for own in starts.values():
        programme.at_most(own, [programme.variable(_SECOND_PATH)], plus=1)


def _add_continuations(
    programme: _Programme, leaving: Choices, arriving: Choices, is_tip: Mask
) -> None:
    for (node, name), into in arriving.items():
        is_communicating = NAMES[name].kind in COMMUNICATING
        if is_communicating or not is_tip[node]:
            heirs = [other for other in ENDS_AT[name] if NAMES[other].kind not in COMMUNICATING]
            stop = programme.variable(_UNMET if is_communicating else _DEAD_END)
            for choice in into:
                programme.at_most([choice], [*_at(leaving, node, name, *heirs), stop])


def _add_sharing(
    programme: _Programme, leaving: Choices, arriving: Choices, classes: Array, radii: Array
) -> None:
    """A shared section is fed from both sides, and has no other A2 of its own size beside it."""
    for (node, name), out in leaving.items():
        for shared in (choice for choice in out if classes[choice] == BOTH_A2):
            programme.at_most([shared], _at(arriving, node, name, *PARENTS[name]))
            for other in out:
                if other != shared and radii[other] > _SIDE_BRANCH_SHARE * radii[shared]:
                    programme.at_most([shared, other], [], plus=1)
