"""Draws the pictures of the README and the tutorial: `cd Testing; python -m extension.screenshots`.

The views are slicer-core's own. The panels are the real ones, on the tests' stand-in for PythonQt.
"""

import tempfile

import numpy as np
from PIL import Image

from extension.desktop.application import MODULE_FOLDER, Application
from extension.desktop.views import SliceView, ThreeDView
from extension.scans import add_volume, result_node
from support.data import PROJECT
from support.heads import labelled_head
from support.slicer_scene import slicer
from vesselseg.volume import flip_lps_ras

FOLDER = PROJECT / "Resources" / "Screenshots"
WIDTH, SLICE_HEIGHT, MIN_HEIGHT = 760, 300, 720
# Views are drawn this many times larger, and reduced, to smooth their edges.
SHARPNESS = 2
NIGHT = (0.04, 0.05, 0.09), (0.12, 0.15, 0.23)


def side_by_side(*pictures):
    return Image.fromarray(np.hstack(pictures))


def save(picture, name):
    picture.save(FOLDER / f"{name}.png", optimize=True)


class Studio:
    def __init__(self, app, scan):
        self.app, self.scan = app, scan
        self.view = ThreeDView(app)
        self.view.node.SetScreenScaleFactor(self.view.node.GetScreenScaleFactor() * SHARPNESS)
        size = (WIDTH // 2, SLICE_HEIGHT)
        self.slices = SliceView(app, size=size), SliceView(app, "Green", "Coronal", size)

    def in_3d(self, size, node, **pose):
        """With no node, the camera stays where the panel has put it."""
        self.view.window.SetSize(size[0] * SHARPNESS, size[1] * SHARPNESS)
        if node is not None:
            self.view.look_at(node, **pose)
        return self.view.picture().reduce(SHARPNESS)

    def window(self, node, through, zoom=1.75):
        """The open panel beside a 3D view and two slices."""
        panel = self.app.panel_picture(MIN_HEIGHT)
        for view in self.slices:
            view.show(self.scan, through)
            view.node.SetFieldOfView(0.25 * WIDTH / 2, 0.25 * SLICE_HEIGHT, 1)
            view.node.JumpSliceByCentering(*through)
        above = self.in_3d((WIDTH, panel.height - SLICE_HEIGHT), node, zoom=zoom)
        below = side_by_side(*(view.picture() for view in self.slices))
        return side_by_side(panel, np.vstack([above, below]))


def main(scratch):
    app, head = Application(scratch), labelled_head()
    scan = add_volume(head.scan, "SimulatedTOF")
    studio = Studio(app, scan)
    aneurysm = flip_lps_ras(head.scan.grid.to_world(np.argwhere(head.aneurysm.array).mean(axis=0)))

    panel = app.select_module("VesselSegModule")
    app.press("Segment")
    app.settle()
    surface = result_node(scan, "surface")
    save(studio.window(surface, aneurysm), "result")

    app.press("Show seeds")
    app.press("Show MIP")
    panel.result.opacity.value = 0
    save(studio.window(surface, aneurysm), "seeds")
    seeds = studio.in_3d((620, 520), surface, zoom=1.75)
    app.press("Show seeds")
    thumbnail = studio.in_3d((240, 160), surface, zoom=1.5)
    thumbnail.convert("L").save(MODULE_FOLDER / "Resources" / "Icons" / "SimulatedTOF.png")
    app.press("Show MIP")

    panel.result.opacity.value = 1
    studio.view.node.SetBackgroundColor(*NIGHT[0])
    studio.view.node.SetBackgroundColor2(*NIGHT[1])
    save(side_by_side(seeds, studio.in_3d((620, 520), surface, zoom=1.75)), "overview")

    app.press("Continue")
    app.settle()
    save(studio.window(surface, aneurysm), "names")
    app.press("Show seeds")
    front = studio.in_3d((620, 520), surface, zoom=1.75)
    below = studio.in_3d((620, 520), surface, direction=(0, 0.3, -1), zoom=1.4)
    save(side_by_side(front, below), "named-tree")

    studio.view.look_at(surface)
    app.press("Continue")
    app.settle()
    save(studio.window(None, aneurysm), "findings")

    for button in ("Accept", "Accept", "Continue"):
        app.press(button)
        app.settle()
    save(studio.window(surface, aneurysm), "export")

    app.press("2. Correct")
    app.expand("More")
    app.press("Measure")
    app.press("Measure")
    app.settle()
    app.press("Place two points")
    stenosis, ends = flip_lps_ras(head.stenosis), slicer.util.getNode("Path ends")
    for offset in (-9, 9):
        ends.AddControlPoint(np.add(stenosis, (offset, 0, 0)))
    app.settle()
    save(studio.window(surface, stenosis), "measurements")
    app.shut_down()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(folder)
