"""The error map has the size of the real errors, and tells the good pixels from the bad."""

import dask.array as da
import numpy as np
import pytest
from scenes import DEGREES, GIVEN, apart, ball, same, scattered, waves, with_noise

from napari_cyclic_inpaint import error_map, inpaint, inpaint_rgb, samples
from napari_cyclic_inpaint.job import prepare
from napari_cyclic_inpaint.options import Options
from napari_cyclic_inpaint.stacks.tiles.block_solver import BlockSolver

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SHAPE = (90, 110)
IMAGE = with_noise(waves(*SHAPE), 4)
HOLES = ball(SHAPE, (30, 30), 8) | ball(SHAPE, (60, 80), 5)


def judged(truth, mask, period, **keywords):
    real = apart(inpaint(truth * ~mask, mask, **keywords), truth, period)[mask]
    said = error_map(truth * ~mask, mask, **keywords)
    assert (said.dtype, said[~mask].any()) == (np.float32, False)
    return real, said[mask]


def test_on_the_real_sample():
    truth, _, mask, _ = samples.cell_phase()
    real, said = judged(truth, mask, 2 * np.pi)
    assert 0.6 < said.mean() / real.mean() < 2
    assert np.mean(real < 3 * said) > 0.9
    assert real[said < np.median(said)].mean() < 0.7 * real.mean()


def test_a_wide_hole_is_not_flattered():
    truth = samples.cell_phase().truth[200:520, 230:550]
    real, said = judged(truth, ball(truth.shape, (150, 130), 70), 2 * np.pi)
    assert 0.5 < said.mean() / real.mean() < 3


@pytest.mark.parametrize("shape", [(3000,), (70, 80), (20, 30, 30)])
@pytest.mark.parametrize("share", [0.05, 0.7])
def test_noise_is_the_floor_in_signals_planes_and_volumes(shape, share):
    truth, axes = with_noise(waves(*shape), 8), tuple(range(len(shape)))
    real, said = judged(truth, scattered(shape, share), 360, value_range=DEGREES, axes=axes)
    assert 0.5 < said.mean() / real.mean() < 2.5


def test_an_edge_through_a_hole_is_the_doubtful_part():
    image = with_noise(np.where(np.arange(110) < 30, 20.0, 140.0) * np.ones(SHAPE), 0.5)
    said = error_map(image, HOLES, value_range=DEGREES)
    assert said[30, 30] > 10 * said[60, 80]


def test_it_is_in_the_images_unit_whatever_the_kind_of_values():
    degrees = error_map(IMAGE, HOLES, **GIVEN)
    turns = error_map(IMAGE / 360, HOLES, value_range=(0, 1), settings=GIVEN["settings"])
    assert np.allclose(360 * turns, degrees, rtol=0.01)
    radians = error_map(np.exp(1j * np.radians(IMAGE)), HOLES, settings=GIVEN["settings"])
    assert np.allclose(np.degrees(radians), degrees, rtol=0.01)
    linear = np.unwrap(np.unwrap(IMAGE, axis=0, period=360), period=360)
    real, said = judged(1e-9 * linear, HOLES, 1, value_range="linear")
    assert 0.5 < said.mean() / real.mean() < 3


def test_colour_gets_one_error_in_levels():
    truth, damaged, mask, _ = (
        each if each is None else each[:256, :256] for each in samples.stained_tissue()
    )
    real = np.abs(inpaint_rgb(damaged, mask) - truth.astype(float)).mean(axis=-1)[mask]
    said = error_map(damaged, mask)
    assert said.shape == mask.shape
    assert 0.5 < said[mask].mean() / real.mean() < 2
    assert not same(error_map(damaged, mask, space="lch"), said)


def test_a_small_flat_island_says_nothing_of_the_rest():
    image, lost = np.full(SHAPE, 30.0), ~ball(SHAPE, (30, 40), 6)
    far = ~ball(SHAPE, (30, 40), 30)
    assert np.allclose(error_map(image, lost, value_range=DEGREES)[far], 90)
    assert np.isnan(error_map(image, lost, value_range="linear")[far]).all()


def test_lazily_and_in_tiles_as_at_once(cut):
    stack = np.stack([with_noise(waves(260, 260), 4, seed) for seed in range(2)])
    mask = ball((260, 260), (190, 190), 9) | ball((260, 260), (60, 70), 6)
    whole = error_map(stack, mask, **GIVEN)
    lazy = error_map(da.from_array(stack, 100), da.from_array(mask, 50), **GIVEN)
    assert isinstance(lazy, da.Array)
    assert same(lazy, whole)
    cut()
    assert np.abs(np.log(error_map(stack, mask, **GIVEN)[:, mask] / whole[:, mask])).mean() < 0.3


def test_a_plane_with_nothing_known_is_as_bad_as_chance():
    stack = np.stack([np.where(HOLES, np.nan, IMAGE), np.full(SHAPE, np.nan)])
    assert (error_map(stack, **GIVEN)[1] == 90).all()


@pytest.mark.parametrize("unwrap", [False, True])
def test_given_the_result_only_the_sample_is_filled_again(monkeypatch, unwrap):
    job = prepare(np.stack([IMAGE] * 40), HOLES, options=Options(unwrap=unwrap, **GIVEN))
    result, expected, solved, apply = job.run(), job.error_map(), [], BlockSolver.apply
    monkeypatch.setattr(BlockSolver, "apply", lambda *a: solved.append(1) or apply(*a))
    assert np.allclose(job.error_map(result=result), expected, rtol=0.01)
    assert len(solved) <= 4
