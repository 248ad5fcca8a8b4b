"""Shapes whose axes and diameters are known."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support import vessel_shapes as shapes
from support.meshes import crossing_count
from support.vessel_shapes import Lesion, Shape, line, voxelised, with_twigs
from vesselseg.anatomy.names import NameSeed
from vesselseg.errors import InputError
from vesselseg.flow import shell
from vesselseg.flow.checks import faulty_triangles, is_one_closed_shell
from vesselseg.flow.choice import Region
from vesselseg.flow.mesh import Mesh
from vesselseg.geometry.measurements import measure_tree
from vesselseg.geometry.points import unit
from vesselseg.volume import Grid, Volume

TRUNK = Shape([line((0, 0, 0), (0, 0, 24))], 1.5)
FORK = Shape(
    [line((0, 0, 0), tip) for tip in [(0, 0, -14), (8, 0, 12), (-10, 0, 10)]],
    np.repeat([1.6, 1.2, 1.0], 400),
)


def direction(axis):
    return unit(axis[-1] - axis[0])


def patch_near(written, point):
    return min(written.patches.values(), key=lambda p: np.linalg.norm(p["centre_mm"] - point))


def seeds_on(axes, *names):
    return [NameSeed(name, tuple(axis[200])) for name, axis in zip(names, axes, strict=True)]


def degrees_between(one, other):
    return np.degrees(np.arccos(np.clip(np.dot(one, other), -1, 1)))


def test_a_fork_on_an_oblique_left_handed_grid_has_square_ends_of_true_size(made):
    mask, fork = voxelised(FORK, seed=1, spacing=(0.8, 0.4, 0.4))
    turn = np.eye(4)
    turn[:3, :3] = Rotation.from_rotvec([0.4, -0.3, 0.5]).as_matrix() * [1, -1, 1]
    mask = Volume(mask.array, Grid(mask.grid.shape, turn @ mask.grid.affine))
    written = made(mask, extension=3)
    assert list(written.patches) == ["inlet", "outlet_1", "outlet_2"]
    assert "the widest was taken" in written.warnings
    for patch, axis, radius in zip(written.patches.values(), fork.axes, (1.6, 1.2, 1), strict=True):
        axis = axis @ turn[:3, :3].T
        assert degrees_between(patch["normal"], direction(axis)) < 8
        assert patch["diameter_mm"] == pytest.approx(2 * radius, rel=0.07)
        assert patch["extension_mm"] == pytest.approx(3 * patch["diameter_mm"])
        cut = patch["centre_mm"] - np.multiply(patch["normal"], patch["extension_mm"])
        assert np.linalg.norm(axis - cut, axis=1).min() < 0.2
        assert np.linalg.norm(axis[-1] - cut) < 4 * radius
        rim = written.corners[written.tags == patch["tag"]].reshape(-1, 3) - patch["centre_mm"]
        assert 2 * np.linalg.norm(rim, axis=1).max() < 1.04 * patch["diameter_mm"], "a circle"
    assert crossing_count(written.surface) == 0 and written.smallest_angles().min() > 20
    volume_share, diameters = written.against(mask, measure_tree(mask))
    assert volume_share == pytest.approx(1, abs=0.03)
    assert len(diameters) and np.allclose(*diameters.T, rtol=0.06)


def test_a_stenosis_of_two_voxels_keeps_its_width_and_a_sac_stays_whole(made):
    artery = shapes.beside_sac(shapes.artery(3, Lesion(0.7, 8, at=-8)), 6, at=8)
    mask, artery = voxelised(artery, seed=2)
    written, axis, centre = made(mask), artery.axes[0], artery.axes[1][0]
    throat = [written.diameter_at(point, direction(axis)) for point in axis[132:141:2]]
    assert len(written.patches) == 2 and np.mean(throat) == pytest.approx(0.9, abs=0.15)
    outward = unit(centre - axis[264])
    assert written.holds([centre + 2.7 * outward, centre + 3.3 * outward]).tolist() == [True, False]


def test_a_vessel_whose_voxels_touch_only_at_corners_stays_open(made):
    mask, _ = voxelised(Shape([line((0, 0, 0), (14, 14, 14))], 1.2), spacing=(0.5,) * 3)
    sums = np.indices(mask.grid.shape).sum(axis=0)
    mask.array[abs(sums - 54) < 7] = False
    mask.array[(np.arange(14, 23),) * 3] = True
    ends = np.array([patch["centre_mm"] for patch in made(mask).patches.values()])
    assert len(ends) == 2 and np.linalg.norm(ends[0] - ends[1]) > 18


def test_a_cut_spares_the_vessel_beside_it_and_an_extension_stops_before_one(made):
    corners = [(0, 0, 0), (0, 0, 12), (3.1, 0, 12), (3.1, 0, -8), (-9, 0, -8)]
    hook = Shape([line(*ends) for ends in pairwise(corners)], 1.2)
    mask, hook = voxelised(hook, spacing=(0.4,) * 3)
    written = made(mask, extension=8)
    assert len(written.patches) == 2 and written.holds(hook.axes[2][::10]).all()
    blocked, free = sorted(written.patches.values(), key=lambda patch: patch["normal"][2])
    assert blocked["extension_mm"] < 8 and f"{blocked['name']} to " in written.warnings
    assert free["extension_mm"] == pytest.approx(8 * free["diameter_mm"])
    assert not written.holds(hook.axes[0][200] + [1.55, 0, 0]).any(), "the gap stays open"


def test_extensions_that_would_cross_stop_short_of_each_other(made):
    written = made(voxelised(Shape([shapes.arc(7, 0, 0.8)], 1.2), seed=3)[0], extension=10)
    lengths = [patch["extension_mm"] for patch in written.patches.values()]
    assert 2 < min(lengths) < 9 and "shortened" in written.warnings
    assert crossing_count(written.surface) == 0


def test_a_vessel_that_leaves_the_scan_obliquely_is_cut_square_where_it_is_whole(made):
    tilt = Rotation.from_euler("x", 55, degrees=True)
    mask, tube = voxelised(Shape(TRUNK.axes, 2.0), rotation=tilt)
    written = made(mask.cropped(np.s_[9:, :, :]))
    patch = patch_near(written, tube.axes[0][0])
    assert degrees_between(patch["normal"], -direction(tube.axes[0])) < 6
    assert patch["diameter_mm"] == pytest.approx(4, rel=0.03) and "edge" not in written.warnings


def test_twigs_stubs_and_other_pieces_are_reported(made):
    shape = with_twigs(TRUNK, [line((0, 0, 7), (8, 0, 7))], 0.4)
    shape = with_twigs(shape, [line((0, 0, 16), (3.6, 0, 16)), line((-6, 0, 0), (-6, 0, 12))], 1.0)
    mask, shape = voxelised(shape, seed=4, spacing=(0.3,) * 3)
    written = made(mask)
    assert len(written.patches) == 2
    assert written.holds([axis[300] for axis in shape.axes]).tolist() == [True, False, True, False]
    for words in ("too thin for an outlet of 1 mm: 1 ", "dead ends", "largest piece: 1 "):
        assert words in written.warnings
    assert len(made(mask, min_diameter_mm=0.5).patches) == 3


def test_a_box_cuts_square_to_the_vessels_and_not_in_a_junction(made):
    mask, fork = voxelised(FORK)
    junction = fork.axes[0][0]
    written = made(
        mask, region=Region.between(junction - [20, 9, 8], np.add(junction, [20, 9, 0.5]))
    )
    assert written.patches["inlet"]["centre_mm"] == pytest.approx(junction - [0, 0, 8], abs=0.6)
    for name, axis in zip(("outlet_1", "outlet_2"), fork.axes[1:], strict=True):
        patch = written.patches[name]
        assert 3 < np.linalg.norm(patch["centre_mm"] - junction) < 7
        assert degrees_between(patch["normal"], direction(axis)) < 10


def test_a_box_that_holds_only_a_junction_gets_a_stub_of_each_branch(made):
    mask, fork = voxelised(FORK)
    region = Region(fork.axes[0][0], 0.9 * np.eye(3))
    assert len(made(mask, region=region).patches) == 3


def test_a_vessel_that_leaves_the_box_and_returns_gets_two_ends(made):
    mask, ring = voxelised(shapes.fed_ring(1.2), spacing=(0.5,) * 3)
    centre = np.mean(ring.axes[:2], axis=(0, 1))
    written = made(mask, region=Region.between(centre - [18, 15, 5], np.add(centre, [18, 6, 5])))
    assert len(written.patches) == 4
    assert written.holds([ring.axes[0][200], ring.axes[1][200]]).tolist() == [False, True]


def test_a_vessel_that_ends_in_a_loop_gets_its_outlet_before_it(made):
    lollipop = Shape([shapes.arc(3, 0, 1), line((3, 0, 0), (28, 0, 0))], 1.0)
    written = made(voxelised(lollipop, spacing=(0.5,) * 3)[0])
    assert len(written.patches) == 2


def test_names_and_not_widths_choose_the_inlet(made):
    mask, fork = voxelised(FORK)
    seeds = seeds_on(fork.axes, "L-M1", "L-A1", "L-ICA")
    assert list(made(mask, seeds).patches) == ["inlet_L_ICA", "outlet_L_M1", "outlet_L_A1"]


def test_the_inlet_is_not_on_a_twig_that_continues_the_carotid(made):
    mask, fork = voxelised(with_twigs(FORK, [line((0, 0, -14), (0, 0, -36))], 0.7))
    written = made(mask, seeds_on(fork.axes[:3], "L-ICA", "L-M1", "L-A1"))
    assert written.patches["inlet_L_ICA"]["diameter_mm"] > 2.8


@pytest.mark.parametrize(
    ("widening", "words"),
    [
        (4, "No round, even place was found on L-ICA"),
        (6, "No place for an inlet was found on L-ICA"),
    ],
)
def test_a_flattened_carotid_gets_an_inlet_if_it_can_and_a_warning(made, widening, words):
    mask, fork = voxelised(FORK)
    array = np.pad(mask.array, ((0, 0), (7, 7), (0, 0)))
    lower = array[: int(fork.axes[0][0, 2] / 0.7)]
    lower |= np.any([np.roll(lower, n, axis=1) for n in range(-widening, widening + 1)], axis=0)
    seeds = seeds_on(np.add(fork.axes, (0, 2.8, 0)), "L-ICA", "L-M1", "L-A1")
    written = made(Volume(array, Grid.axial(array.shape, shapes.SPACING)), seeds)
    assert ("inlet_L_ICA" in written.patches) == (widening == 4) and words in written.warnings


def test_a_carotid_that_the_scan_ends_at_a_branch_starts_after_that(made):
    mask, fork = voxelised(with_twigs(FORK, [line((0, 0, -12), (0, 14, -8))], 0.8))
    seeds = seeds_on(fork.axes, "L-ICA", "L-M1", "L-A1", "L-OA")
    written = made(mask.cropped(np.s_[5:, :, :]), seeds)
    assert list(written.patches) == ["inlet_L_ICA", "outlet_L_M1", "outlet_L_A1"]
    assert written.patches["inlet_L_ICA"]["diameter_mm"] > 3
    assert "The start of L-ICA has no place for an inlet" in written.warnings


def tetrahedron(size=1.0, shift=0.0):
    points = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]) * size + shift
    return Mesh(points, np.array([(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)]))


def test_the_checks_find_holes_wrong_sides_second_shells_and_crossings():
    one = tetrahedron()
    assert is_one_closed_shell(one) and not len(faulty_triangles(one))
    assert not is_one_closed_shell(Mesh(one.points, one.triangles[1:]))
    assert not is_one_closed_shell(Mesh(one.points, one.triangles[:, ::-1]))
    for other, crosses in ((tetrahedron(0.2, 0.3), True), (tetrahedron(0.2, 0.35), False)):
        both = Mesh(np.vstack([one.points, other.points]), np.vstack([one.triangles] * 2))
        both.triangles[4:] += 4
        assert not is_one_closed_shell(both) and bool(len(faulty_triangles(both))) == crosses


def test_a_crossing_is_mended_and_one_that_stays_is_refused(made, monkeypatch, tmp_path):
    capped, spoiled = shell.capped, []

    def crossed(*arguments):
        mesh, caps = capped(*arguments)
        if spoiled:
            spoiled.pop()
            middle = mesh.points.mean(axis=0)
            nearest = np.linalg.norm(mesh.points - middle, axis=1).argmin()
            mesh.points[nearest] += 3 * (middle - mesh.points[nearest])
        return mesh, caps

    monkeypatch.setattr(shell, "capped", crossed)
    monkeypatch.setattr(shell, "_ATTEMPTS", 2)
    mask = voxelised(TRUNK, spacing=(0.7,) * 3)[0]
    spoiled += [True, True]
    with pytest.raises(InputError, match=r"crosses itself.* at LPS"):
        made(mask)
    assert not (tmp_path / "flow").exists()
    spoiled += [True]
    assert crossing_count(made(mask).surface) == 0
