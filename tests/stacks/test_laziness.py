"""What is read and solved for a part of the result."""

import dask.array as da
import numpy as np
import pytest
import zarr
from scenes import GIVEN, Counted, apart, ball, same, waves, with_noise

from napari_cyclic_inpaint import denoise, inpaint
from napari_cyclic_inpaint.job import prepare
from napari_cyclic_inpaint.options import Options
from napari_cyclic_inpaint.stacks.sampling.sample import MAX_IMAGE_TILES_READ
from napari_cyclic_inpaint.stacks.tiles.block_solver import BlockSolver

PLANE = with_noise(waves(40, 48), 5)
HOLES = ball(PLANE.shape, (20, 20), 4)


@pytest.fixture
def solved(monkeypatch):
    """The shape of every block that reaches the solver."""
    shapes, apply = [], BlockSolver.apply

    def noted(method, block, *rest):
        shapes.append(block.holes.shape)
        return apply(method, block, *rest)

    monkeypatch.setattr(BlockSolver, "apply", noted)
    return shapes


@pytest.mark.parametrize("repair", [inpaint, denoise])
@pytest.mark.parametrize("through_dask", [False, True])
@pytest.mark.parametrize("mask", [HOLES, None])
def test_a_plane_of_a_long_stack_costs_one_read_after_a_bounded_sample(repair, through_dask, mask):
    stack = Counted(np.broadcast_to(np.where(HOLES, np.nan, PLANE), (2000, 40, 48)))
    meta = np.empty((0, 0, 0))
    image = da.from_array(stack, (1, 40, 48), name=False, meta=meta) if through_dask else stack
    result = repair(image, mask)
    assert 0 < sum(stack.reads) <= MAX_IMAGE_TILES_READ * PLANE.size
    stack.reads.clear()
    assert np.isfinite(result[1234].compute()).all()
    assert stack.reads == [PLANE.size]


def test_planes_without_holes_pass_through(solved):
    stack, mask = np.stack([PLANE] * 5), np.zeros((5, 40, 48), bool)
    mask[3] = HOLES
    result = inpaint(da.from_array(stack, 2), mask, **GIVEN)
    assert not solved
    assert same(result.compute()[~mask], stack[~mask])
    assert len(solved) == 1


def test_a_tile_reads_its_own_window_and_passes_through_without_holes(cut, solved):
    cut()
    image = Counted(waves(960, 960))
    result = inpaint(image, ball(image.shape, (500, 500), 5), **GIVEN)
    assert same(result[:100, :100], image.array[:100, :100])
    assert (image.reads, solved) == ([192**2], [])
    result.compute()
    assert len(solved) == 1
    assert sum(image.reads) < 1.15 * image.array.size


def test_a_stroke_on_a_plane_in_memory_solves_its_surroundings_only(solved):
    image = waves(960, 960)
    inpaint(image, ball(image.shape, (500, 500), 5), **GIVEN)
    assert len(solved) == 1
    assert max(solved[0]) <= 240


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("tiled", [False, True])
def test_a_preview_costs_its_region_and_equals_the_result(cut, solved, noisy, tiled):
    if tiled:
        cut()
    stack = np.stack([with_noise(waves(600, 400), 5, seed) for seed in range(2)])
    mask = ball((600, 400), (100, 90), 70) | ball((600, 400), (500, 300), 5)
    image = Counted(stack)
    job = prepare(image, mask, options=Options(noisy=noisy, **GIVEN))
    index, seen = np.s_[1:2, 80:120, 85:200], []
    preview = job.preview(index, seen.append)
    assert max(rows for rows, _ in solved) <= 300
    assert sum(image.reads) < stack[0].size
    assert seen[-1] == 1
    assert apart(preview, job.lazy()[index]).max() < 0.1
    assert job.preview(np.s_[:, 5:5, :]).shape == (2, 0, 400)
    assert job.count_holes() == 2 * mask.sum()


def test_equal_calls_get_equal_names_and_others_do_not():
    stack = da.from_array(np.stack([PLANE] * 3), (1, 40, 48))
    assert inpaint(stack, HOLES).name == inpaint(stack, HOLES.copy()).name
    results = [
        inpaint(stack, HOLES, **GIVEN),
        inpaint(stack, HOLES[::-1], **GIVEN),
        inpaint(stack[::-1], HOLES, **GIVEN),
        inpaint(stack, HOLES, nodata=3, **GIVEN),
        denoise(stack, HOLES, **GIVEN),
        denoise(stack, HOLES, weights=PLANE, **GIVEN),
    ]
    assert len({result.name for result in results}) == len(results)


def test_a_store_that_may_have_been_rewritten_gets_a_new_name():
    store = zarr.array(PLANE)
    assert inpaint(store, HOLES, **GIVEN).name != inpaint(store, HOLES, **GIVEN).name


def test_a_mask_and_weights_from_the_image_share_its_upstream_work():
    stack = Counted(np.stack([np.where(HOLES, -1, PLANE)] * 6))
    image = da.from_array(stack, (1, 40, 48), name=False, meta=np.empty((0, 0, 0)))
    result = denoise(image, image < 0, weights=abs(image), **GIVEN).compute()
    assert sum(stack.reads) == stack.array.size
    assert same(result, denoise(stack.array, HOLES, weights=abs(stack.array), **GIVEN))


def test_a_tile_computes_its_window_once_for_image_and_mask(cut):
    cut()
    plane = Counted(np.where(ball((400, 400), (90, 90), 5), -1, waves(400, 400)))
    image = da.from_array(plane, 24, name=False, meta=np.empty((0, 0))).map_blocks(np.copy)
    corner = inpaint(image, image < 0, **GIVEN)[:100, :100].compute()
    assert sum(plane.reads) == 288**2
    assert same(corner, inpaint(plane.array, plane.array < 0, **GIVEN)[:100, :100])


@pytest.mark.parametrize("shape", [(40, 48), (1, 40, 48), (3, 40, 48), (40, 48, 3)])
@pytest.mark.parametrize("axes", [None, (0, 1, 2)])
def test_a_dask_mask_of_any_fitting_shape_acts_as_in_memory(shape, axes):
    stack = np.stack([PLANE, PLANE[::-1], PLANE])
    mask = np.broadcast_to(HOLES[..., None] if shape[-1] == 3 else HOLES, shape)
    result = inpaint(da.from_array(stack, 2), da.from_array(mask, 7), axes=axes, **GIVEN)
    assert same(result.compute(), inpaint(stack, HOLES, axes=axes, **GIVEN))
