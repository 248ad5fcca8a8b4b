import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from vesselseg.arrays.blocks import Blocks
from vesselseg.arrays.forest import nearest_marked, subtree_max, sum_from_root
from vesselseg.arrays.hessian import eigenvalues, eigenvector, hessian_at
from vesselseg.arrays.neighbourhoods import row_of_highest
from vesselseg.arrays.smoothing import smoothed
from vesselseg.arrays.voxel_set import OFFSETS, VoxelSet, graph_of


def test_smoothing_agrees_with_scipy():
    noise = np.random.default_rng(0).random((9, 20, 17), np.float32)
    expected = ndimage.gaussian_filter(noise, (0.7, 2, 1), mode="nearest", truncate=3)
    assert np.allclose(smoothed(noise, (0.7, 2, 1)), expected, atol=1e-5)


def test_the_hessian_of_a_quadratic_is_exact_in_millimetres():
    spacing = np.array([1.2, 0.5, 0.4])
    z, y, x = np.indices((5, 5, 5)) * spacing[:, None, None, None]
    field = z * z + 2 * y * y - 3 * x * x + 4 * z * y + 5 * z * x + 6 * y * x
    hessian = hessian_at(field, np.array([[2], [2], [2]]), spacing)
    assert np.allclose(hessian.ravel(), [2, 4, -6, 4, 5, 6], atol=1e-4)


def test_closed_form_eigenvalues_and_axes_agree_with_lapack():
    hessian = np.random.default_rng(1).normal(size=(6, 500)).astype(np.float32)
    values, vectors = np.linalg.eigh(hessian[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]].T)
    found = eigenvalues(hessian)
    assert np.allclose(found.T, values[:, ::-1], atol=2e-3)
    assert abs((eigenvector(hessian, found[0]).T * vectors[..., 2]).sum(axis=1)).min() > 0.999


def test_blocks_reproduce_a_ramp():
    ramp = np.indices((12, 12, 12)).sum(axis=0).astype(np.float32)
    blocks = Blocks.over(ramp, 2.0, np.array([1.0, 0.5, 0.7]))
    inner = np.s_[5:-5, 5:-5, 5:-5]
    error = blocks.apply(np.subtract, ramp, blocks.mean(ramp), out=np.ones_like(ramp))
    assert np.allclose(error[inner], 0, atol=1e-4)


@pytest.mark.parametrize("table_voxels", [1, 130, 10**6])
def test_neighbours_are_found_across_the_slabs_of_the_table(monkeypatch, table_voxels):
    monkeypatch.setattr("vesselseg.arrays.voxel_set._TABLE_VOXELS", table_voxels)
    own, other = np.random.default_rng(0).random((2, 7, 4, 5)) < 0.4
    voxels, among = VoxelSet.of(own, np.ones(3)), VoxelSet.of(other, np.ones(3))
    numbers = np.pad(among.dense(np.arange(len(among)) + 1), 1) - 1
    expected = [numbers[tuple(voxels.indices + 1 + offset[:, None])] for offset in OFFSETS]
    assert np.array_equal(voxels.neighbours(among=among), expected)


def test_neighbours_do_not_wrap_round_a_face():
    voxels = VoxelSet.of(np.ones((2, 2, 2), bool), np.ones(3))
    neighbours = voxels.neighbours()
    assert ((neighbours >= 0).sum(axis=0) == 7).all()
    offset, voxel = np.nonzero(neighbours >= 0)
    steps = voxels.indices[:, neighbours[offset, voxel]] - voxels.indices[:, voxel]
    assert np.array_equal(steps.T, OFFSETS[offset])


@given(st.integers(0, 1000))
def test_forest_questions_agree_with_walking_the_pointers(seed):
    random = np.random.default_rng(seed)
    parent = np.maximum(np.arange(40) - random.integers(0, 6, 40), 0)
    values, marked = random.normal(size=40), random.random(40) < 0.2
    lines = []
    for node in range(40):
        lines.append([node] if parent[node] == node else [node, *lines[parent[node]]])
    assert np.allclose(sum_from_root(parent, values), [values[line].sum() for line in lines])
    highest = [max(values[line[0]] for line in lines if node in line) for node in range(40)]
    assert np.array_equal(subtree_max(parent, values), highest)
    first = [next((node for node in line if marked[node]), line[-1]) for line in lines]
    assert np.array_equal(nearest_marked(parent, marked), first)


def test_smoothing_in_place_above_a_floor_equals_smoothing_a_raised_copy(monkeypatch):
    monkeypatch.setattr("vesselseg.arrays.smoothing._CACHED_VOXELS", 500)
    noise = np.random.default_rng(0).normal(size=(9, 20, 21)).astype(np.float32)
    expected = ndimage.gaussian_filter(np.maximum(noise, -0.5), 1, mode="nearest", radius=3)
    assert smoothed(noise, 1, floor=-0.5, out=noise) is noise
    assert np.allclose(noise, expected, atol=1e-5)


def test_the_row_of_the_highest_neighbour_is_the_first_of_equals():
    table = np.random.default_rng(0).choice(
        [-np.inf, 0, 1, 2], (26, 500), p=[0.9, 0.04, 0.03, 0.03]
    )
    assert np.array_equal(row_of_highest(table), table.argmax(axis=0))


def test_a_graph_that_is_built_in_parts_has_every_edge_with_its_value(monkeypatch):
    monkeypatch.setattr("vesselseg.arrays.voxel_set._CACHED_ROWS", 7)
    voxels = VoxelSet.of(np.random.default_rng(0).random((5, 6, 7)) < 0.3, np.array([1.0, 2, 3]))
    graph = graph_of(voxels.neighbours(), voxels.lengths_mm()[:, None])
    steps = voxels.indices.T[:, None] - voxels.indices.T
    lengths = np.linalg.norm(steps * voxels.spacing, axis=2)
    assert np.allclose(graph.toarray(), lengths * (abs(steps).max(axis=2) == 1))
