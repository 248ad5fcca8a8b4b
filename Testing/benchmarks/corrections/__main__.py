"""A simulated user on bullitt-test and the hard head. Rewrites docs/correcting.md's figures."""

import argparse
import warnings

import numpy as np
from PIL import Image

from benchmarks import scoring
from benchmarks.corrections.clicking import correct, peer_scores
from benchmarks.corrections.stepping import step_through
from benchmarks.tables import markdown, write_table
from support.data import PROJECT
from vesselseg.correcting.doubts.doubt import GAP, LEFT_OUT, LOOSE_PIECE
from vesselseg.plot import line_plot

CLICKS, DOUBTS = 20, 20
SCORED_AT = (0, 1, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20)
TARGET_MENDED, TARGET_LOWERING = 0.85, 0.05


def measure(scans):
    """Lists over all the scans, and curves of (Dice, clDice) that are their means."""
    clicks, missed, verdicts, ours, peers, stepped = [], [], [], [], [], []
    for session, label in scans:
        truth = label != 0
        own, scores = correct(session, truth, CLICKS, SCORED_AT)
        clicks += own
        ours.append(scores)
        peers.append(peer_scores(session, truth, own, SCORED_AT))
        missed += correct(session, truth, CLICKS, (0,), only_missed=True)[0]
        own, mask = step_through(session, truth, DOUBTS)
        verdicts += own
        stepped.append(scoring.overlap(mask, truth))
    return clicks, missed, verdicts, *(np.mean(each, axis=0) for each in (ours, peers, stepped))


def click_row(title, clicks):
    mended, whole, gain = np.transpose([click[2:] for click in clicks])
    lowering = f"{(gain < 0).sum()} ({(gain < 0).mean():.1%})"
    if mended.mean() < TARGET_MENDED or (gain < 0).mean() >= TARGET_LOWERING:
        print(f"Missed a target: {title}")
    return [title, len(clicks), f"{mended.mean():.0%}", f"{whole.mean():.0%}", lowering]


def share_right(verdicts, kind):
    right = [is_right for each, is_right in verdicts if each == kind]
    return f"{sum(right)} of {len(right)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--train", action="store_true", help="only print, for bullitt-train")
    arguments = parser.parse_args()
    # scikit-image warns that its iterations leave probabilities a little outside 0 to 1.
    warnings.filterwarnings("ignore", "The probability range")
    if arguments.train:
        sets = {"`bullitt-train`": measure(scoring.labelled_sessions("bullitt-train"))}
    else:
        session, head = scoring.simulated_session("hard")
        sets = {
            "`bullitt-test`": measure(scoring.labelled_sessions("bullitt-test")),
            "Hard head": measure([(session, head.truth.array)]),
        }

    clicked, scored, doubted, curves = [], [], [], {}
    for name, (clicks, missed, verdicts, ours, peer, stepped) in sets.items():
        clicked.append(click_row(f"{name}, any error", clicks))
        clicked.append(click_row(f"{name}, missed vessels only", missed))
        pairs = ours[0], ours[-1], peer[-1], stepped
        scored.append([name, *(f"{dice:.3f} / {cl_dice:.3f}" for dice, cl_dice in pairs)])
        doubted.append(
            [name, *(share_right(verdicts, kind) for kind in (GAP, LOOSE_PIECE, LEFT_OUT))]
        )
        curves[name.strip("`")] = {
            "VesselSeg": (SCORED_AT, ours[:, 1]),
            "scikit-image's walker": (SCORED_AT, peer[:, 1]),
        }
    tables = {
        "clicks": markdown(
            ["User", "Clicks", "Mended", "With the unseen rest", "Lowered Dice"], clicked
        ),
        "scores": markdown(
            [
                "Dice / clDice",
                "No click",
                f"{CLICKS} clicks",
                "scikit-image, same clicks",
                f"{DOUBTS} doubtful places",
            ],
            scored,
        ),
        "doubts": markdown(["Were errors", "Gaps", "Loose pieces", "Tubes left out"], doubted),
    }
    for name, table in tables.items():
        print(table)
        if not arguments.train:
            write_table("correcting.md", name, table)
    if not arguments.train:
        side_by_side(curves).save(PROJECT / "Resources/Screenshots/clicks.png", optimize=True)


def side_by_side(curves):
    charts = [
        line_plot(lines, title=title, x_label="Clicks", y_label="clDice", size=(480, 340))
        for title, lines in curves.items()
    ]
    return Image.fromarray(np.hstack(charts))


if __name__ == "__main__":
    main()
