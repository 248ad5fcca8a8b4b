"""The random-walker paper's ablation and beta sweep, and our departures from it, one at a time."""

import numpy as np

from benchmarks.measuring import print_table
from support.data import labelled_pairs
from vesselseg import Session, Settings, read_volume
from vesselseg.evaluate.metrics import cl_dice, dice
from vesselseg.phantom.head import simulate_head

BETAS = (0, 50, 75, 100, 125, 150, 1000)
VARIANTS = {
    "No enhancement": {"enhance.filter": "none"},
    "Frangi only": {"enhance.length_strained": False},
    "Length-strained (default)": {},
    "Seeds from projections only": {"seeds.hidden_vessels": False},
    "Live-wire brain extraction": {"preprocess.brain": "live-wire"},
    "Sinuses kept": {"preprocess.leave_out_sinuses": False},
    "The `paper` preset": Settings.preset("paper").values(),
}
SWEEP = {
    (beta, gamma): {"walker.beta": beta, "walker.gamma": gamma}
    for gamma in (3, 0)
    for beta in BETAS
}


def scores(scan, truth):
    """Dice and clDice for each variant, and Dice for each beta."""
    session = Session(scan)
    session.preprocessed()
    found = {}
    for name, changes in (VARIANTS | SWEEP).items():
        mask = session.changed(settings=changes).solve().mask.array > 0
        found[name] = dice(mask, truth), cl_dice(mask, truth) if name in VARIANTS else np.nan
    return found


def main():
    pairs = [map(read_volume, pair) for pair in labelled_pairs("bullitt-test")]
    real = [scores(scan, label.array > 0) for scan, label in pairs]
    sets = [{name: np.mean([case[name] for case in real], axis=0) for name in real[0]}]
    for difficulty in ("clear", "hard"):
        head = simulate_head(difficulty=difficulty)
        sets.append(scores(head.scan, head.truth.array))
    titles = ["Bullitt", "Clear head", "Hard head"]
    print_table(
        ["Dice / clDice", *titles],
        [[name, *("{:.3f} / {:.3f}".format(*found[name]) for found in sets)] for name in VARIANTS],
    )
    print_table(
        ["Dice at beta", *(f"{title}, gamma {gamma}" for gamma in (3, 0) for title in titles)],
        [
            [beta, *(float(found[beta, gamma][0]) for gamma in (3, 0) for found in sets)]
            for beta in BETAS
        ],
    )


if __name__ == "__main__":
    main()
