"""Stepping through the doubtful places, and accepting those that are errors."""

import numpy as np

from support.simulated_user import FOUND, is_near
from vesselseg.gestures import doubtful_places


def step_through(session, truth, count):
    """Each doubt's kind and whether it was an error, and the mask in the end.

    It is an error if most of what accepting it adds is at a true vessel, or of what it removes is
    not.
    """
    result, rejected, verdicts = session.solve(), [], []
    while len(verdicts) < count:
        doubts = doubtful_places(session, result.mask, result.seeds, rejected)
        if not doubts:
            break
        mended = session.solve(result.seeds + doubts[0].mend)
        changed = np.argwhere(mended.mask.array != result.mask.array)
        is_right = is_near(truth, changed, FOUND) == (mended.mask.array[tuple(changed.T)] != 0)
        verdicts.append((doubts[0].kind, 2 * is_right.sum() > len(is_right)))
        if verdicts[-1][1]:
            result = mended
        else:
            rejected.append(doubts[0].lps)
    return verdicts, result.mask.array != 0
