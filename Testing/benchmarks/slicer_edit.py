"""How quickly the Slicer panel follows each kind of edit on the Philips scan.

Times run from the edit until the segment and the surface are in the scene, with the panel open.
They leave out drawing, which here would be by software.
"""

import statistics
import time
from collections import defaultdict
from functools import partial

import numpy as np

from benchmarks.measuring import cost_of, scratch_with_philips
from benchmarks.tables import print_table
from extension.desktop.application import Application
from extension.desktop.views import ThreeDView
from extension.scans import add_volume, paint, result_node
from vesselseg import Seeds, read_volume
from vesselseg.io.seeds.seeds_file import write_seeds
from vesselseg.volume import flip_lps_ras

EDITS = 7
SQUARE_MM = np.array([(-5, 0, -5), (5, 0, -5), (5, 0, 5), (-5, 0, 5)])


def seconds_of(action, then):
    start = time.perf_counter()
    action()
    then()
    return time.perf_counter() - start


def edit_seconds(app, panel, scan):
    """Median times for each kind of edit, at seeds spread over the tree."""
    vessel, background = panel.logic.seed_lists(scan)
    numbers = np.linspace(0, vessel.GetNumberOfControlPoints() - 1, EDITS).astype(int)
    surface = result_node(scan, "surface")
    times = {"Background seed on a vessel": [], "Remove vessel": [], "Undo": []}
    for point in [vessel.GetNthControlPointPosition(number) for number in numbers]:
        for name, edit in (
            ("Background seed on a vessel", lambda at=point: background.AddControlPoint(at)),
            ("Undo", lambda: panel.logic.undo(scan)),
            ("Remove vessel", lambda at=point: panel.logic.remove_vessel(scan, at)),
            ("Undo", lambda: panel.logic.undo(scan)),
        ):
            before = surface.GetPolyData()
            times[name].append(seconds_of(edit, app.settle))
            assert surface.GetPolyData() is not before, f"{name} changed nothing: {panel.message}"
    return {name: statistics.median(each) for name, each in times.items()}


def gesture_seconds(app, panel, scan):
    """Median times for each gesture, at the doubtful places. Each is undone before the next."""
    logic, proposals, times = panel.logic, panel.correct.proposals, defaultdict(list)
    view, surface = ThreeDView(app), result_node(scan, "surface")
    view.look_at(scan)

    def time_of(name, action):
        times[name].append(seconds_of(action, app.settle))
        assert not panel.message_is_error, f"{name}: {panel.message}"

    def time_of_edit(name, action):
        before = surface.GetPolyData()
        time_of(name, action)
        assert surface.GetPolyData() is not before, f"{name} changed nothing"
        logic.undo(scan)
        app.settle()

    time_of("Next doubtful place, the first", partial(app.type_key, "N"))
    for _ in range(EDITS):
        time_of("Next doubtful place", partial(app.type_key, "N"))
    time_of("Reject, and go to the next", partial(app.type_key, "X"))
    logic.undo(scan)
    places = logic.doubtful_places(scan).wait()
    for place in places[:EDITS]:
        time_of_edit("Accept a place", partial(logic.accept_place, scan, place))
        app.type_key("N")
        app.settle()
        time_of_edit("Accept, and go to the next", partial(app.type_key, "A"))

    def of_kind(kind):
        return [place for place in places if place.kind == kind][:EDITS]

    for place in of_kind("left out"):
        add = partial(logic.seed_lists(scan)[0].AddControlPoint, flip_lps_ras(place.lps))
        time_of_edit("Add vessel, in a slice", add)
    for place in of_kind("gap"):
        start, end = flip_lps_ras(place.mend.corrections.connections[0])
        app.type_key("4")
        proposals.add_end(start)
        time_of("Connect, the preview", partial(proposals.add_end, end))
        time_of_edit("Connect, kept", partial(app.type_key, "A"))
        app.type_key("Esc")
    for place in of_kind("loose piece"):
        near, far = (flip_lps_ras(place.lps) + SQUARE_MM + (0, y, 0) for y in (-300, 300))
        time_of_edit("Lasso", partial(logic.remove_inside, scan, near, far))
    app.type_key("M")
    app.type_key("1")
    for place in of_kind("left out"):
        time_of_edit("Add vessel, on the MIP", partial(view.click_unseen, flip_lps_ras(place.lps)))
    app.type_key("Esc")
    app.type_key("M")

    for number in range(EDITS):
        paint(result_node(scan), scan, np.s_[20 + number, 200:210, 200:210])
        app.settle()
        time_of_edit(
            "Accept a place, with hand edits", partial(logic.accept_place, scan, places[0])
        )
    logic.clear_hand_edits(scan).wait()
    return {name: statistics.median(each) for name, each in times.items()}


def name_seconds(app):
    """The first naming, and the median time for a renamed seed."""
    first = seconds_of(lambda: app.press("Continue"), app.settle)
    panel, renames = app.widgets[app.selected], []
    seeds, surface = panel.logic.name_seeds(panel.segment), panel.shown.labels.surface
    for number in range(EDITS):
        before = surface.GetPolyData()
        name = "L-OA" if seeds.GetNthControlPointLabel(number) == "other" else "other"
        rename = partial(seeds.SetNthControlPointLabel, number, name)
        renames.append(seconds_of(rename, app.settle))
        assert surface.GetPolyData() is not before, panel.message
    app.press("2. Correct")
    return {"Name arteries": first, "Rename a name seed": statistics.median(renames)}


def seed_list_seconds(app, panel, scan, volume, file):
    app.expand("Seeds")
    app.press("Auto-update")
    voxels = np.random.default_rng(0).uniform(0.2, 0.8, (2, 1000, 3)) * volume.grid.shape
    write_seeds(Seeds(*volume.grid.to_world(voxels)), file)
    vessel = panel.logic.seed_lists(scan)[0]
    actions = {
        "Load 2,000 seeds": lambda: panel.logic.load_seeds(scan, file),
        "Add one of 2,000, no update": lambda: vessel.AddControlPoint(0, 0, 0),
        "Move one of 2,000, no update": lambda: vessel.SetNthControlPointPosition(5, 1, 1, 1),
        "Delete one of 2,000, no update": lambda: vessel.RemoveNthControlPoint(5),
    }
    return {name: seconds_of(action, app.process_events) for name, action in actions.items()}


def main():
    with scratch_with_philips() as scratch:
        command = cost_of("-m", "vesselseg", "segment", scratch / "philips", "-o", scratch / "out")
        app, volume = Application(scratch), read_volume(scratch / "philips")
        panel, scan = app.select_module("VesselSegModule"), add_volume(volume)
        until_shown = partial(app.wait_until, lambda: result_node(scan, "surface"))
        full_run = seconds_of(lambda: app.press("Segment"), until_shown)
        times = {"Whole command": command.seconds, "Segment, in the panel": full_run}
        times["Searching ahead, after that"] = seconds_of(app.process_events, app.settle)
        times |= edit_seconds(app, panel, scan)
        times |= gesture_seconds(app, panel, scan)
        times |= name_seconds(app)
        times |= seed_list_seconds(app, panel, scan, volume, scratch / "seeds.mrk.json")
        panel.logic.settings = panel.logic.settings.updated({"preprocess.brain": "none"})
        app.press("Segment")
        app.wait_until(lambda: "starting" not in panel.run.bar.format)
        times["Cancel"] = seconds_of(lambda: app.press("Cancel"), app.settle)
        app.shut_down()
    print_table(
        ["On the Philips scan", "Seconds", "Of the whole command"],
        [[name, seconds, seconds / command.seconds] for name, seconds in times.items()],
    )


if __name__ == "__main__":
    main()
