"""A tiled result against that of the whole plane, with tuned settings."""

import dask.array as da
import numpy as np
import pytest
from scenes import DEGREES, GIVEN, apart, ball, same, scattered, slope, waves, with_noise

from napari_cyclic_inpaint import Settings, denoise, denoise_rgb, inpaint, inpaint_rgb, tune
from napari_cyclic_inpaint.stacks.tiles.block_solver import BlockSolver

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

SHAPE = (340, 360)
TRUTH = waves(*SHAPE)
NOISY = with_noise(TRUTH, 10)
Y, X = np.indices(SHAPE)
MASKS = {
    "scratch": np.abs(Y - 0.9 * X - 10) < 4,
    "band": np.abs(Y - 200) < 20,
    "dense": scattered(SHAPE, 0.6),
    "disc": ball(SHAPE, (190, 195), 35),
    "wider than a tile": ball(SHAPE, (170, 180), 110),
}
SEAM = np.degrees(0.01)


def whole_and_tiled(cut, repair, image, mask, **options):
    if "settings" not in options:
        noisy = repair in (denoise, denoise_rgb)
        options["settings"] = tune(image, mask, noisy=noisy, **options).settings
    whole = repair(image, mask, **options)
    cut()
    tiled = repair(da.from_array(image, 70), mask, **options)
    assert tiled.npartitions > 1
    return whole, tiled.compute()


@pytest.mark.parametrize("repair", [inpaint, denoise])
@pytest.mark.parametrize("name", MASKS)
def test_planes(cut, repair, name):
    assert apart(*whole_and_tiled(cut, repair, NOISY, MASKS[name])).max() < SEAM


@pytest.mark.parametrize("half_width", [14, 22])
def test_a_wide_slanted_scratch_has_no_seam(cut, half_width):
    holes = np.abs(Y - 0.9 * X - 10) < half_width
    assert apart(*whole_and_tiled(cut, inpaint, NOISY, holes)).max() < SEAM


@pytest.mark.parametrize("repair", [inpaint, denoise])
def test_the_papers_method(cut, repair):
    pair = whole_and_tiled(cut, repair, NOISY, MASKS["dense"], settings=Settings(cycles=30))
    assert apart(*pair).max() < 1e-3


@pytest.mark.parametrize("repair", [inpaint, denoise])
@pytest.mark.parametrize("shape", [(4000,), (9, 90, 10)])
def test_signals_and_volumes(cut, repair, shape):
    holes = scattered(shape, 0.1) | ball(shape, (4, 48, 0) if shape[1:] else (1536,), 6)
    image, axes = with_noise(waves(*shape), 10), tuple(range(len(shape)))
    assert apart(*whole_and_tiled(cut, repair, image, holes, axes=axes)).max() < SEAM


def test_weights(cut):
    weights = np.where(X < 60, 5, 0.5) + np.sin(Y / 20) / 4
    image = with_noise(TRUTH, 5 / weights)
    pair = whole_and_tiled(cut, denoise, image, MASKS["scratch"], weights=weights)
    assert apart(*pair).max() < SEAM


@pytest.mark.parametrize("repair", [inpaint, denoise])
def test_linear_values(cut, repair):
    image = X + 30 * np.sin(Y / 20) + np.random.default_rng(0).normal(0, 3, SHAPE)
    whole, tiled = whole_and_tiled(cut, repair, image, MASKS["scratch"], value_range="linear")
    assert np.abs(whole - tiled).max() < 0.3


def test_complex_values(cut):
    image = (2 + X / 30 + np.sin(Y / 9)) * np.exp(1j * np.radians(NOISY))
    whole, tiled = whole_and_tiled(cut, inpaint, image, MASKS["scratch"])
    assert np.abs(tiled / whole - 1).max() < 0.01


@pytest.mark.parametrize("repair", [inpaint_rgb, denoise_rgb])
def test_colour(cut, repair):
    image = (128 + 80 * np.cos(np.radians(NOISY[:, :100, None] + (0, 120, 240)))).astype(np.uint8)
    holes = MASKS["band"][:, :100] & (X[:, :100] > 80)
    whole, tiled = whole_and_tiled(cut, repair, image, holes, space="hsv")
    assert np.abs(whole.astype(int) - tiled).max() <= 1


@pytest.mark.parametrize("repair", [inpaint, denoise])
def test_tiles_do_not_depend_on_the_inputs_chunks(cut, repair):
    cut()
    mask = MASKS["disc"] | MASKS["scratch"]
    image = da.from_array(NOISY, ((1, 200, 139), 47))
    assert same(repair(image, da.from_array(mask, (61, 13))), repair(NOISY, mask))


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
@pytest.mark.parametrize("by_mask", [True, False])
def test_a_hole_wider_than_a_tile_is_solved_once_as_one(cut, monkeypatch, wrap, by_mask):
    cut()
    truth = slope(700, 700)
    holes = ball(truth.shape, (330, 350), 280)
    solved, apply = [], BlockSolver.apply

    def counted(method, block, *rest):
        solved.append(np.count_nonzero(block.holes))
        return apply(method, block, *rest)

    monkeypatch.setattr(BlockSolver, "apply", counted)
    result = inpaint(wrap(np.where(holes, np.nan, truth)), holes if by_mask else None, **GIVEN)
    assert apart(result, truth).max() < 0.5
    assert sum(solved) == holes.sum() == max(solved)


def test_a_lost_plane_is_named_when_tiled(cut):
    cut()
    stack = np.stack([TRUTH, TRUTH * np.nan])
    with pytest.warns(UserWarning, match=r"Plane 1 .*axes=\(0, 1, 2\)") as caught:
        assert np.isnan(inpaint(stack, **GIVEN)[1]).all()
    assert len(caught) == 1
    with pytest.raises(ValueError, match="No pixel is known"):
        inpaint(da.from_array(stack[1]), **GIVEN).compute()


@pytest.mark.parametrize("repair", [inpaint, denoise])
def test_a_hole_far_out_in_nodata_is_left_with_a_warning(cut, repair):
    cut()
    image = np.where(X < 30, TRUTH, np.nan)
    with pytest.warns(UserWarning, match="no known pixel near"):
        result = repair(image, ball(SHAPE, (50, 340), 4), value_range=DEGREES)
    assert same(np.isnan(result), X >= 30)


def test_colour_tiles_of_nodata_alone(cut):
    cut()
    image = np.where(X[:20, :, None] < 150, [0.8, 0.3, 0.2], np.nan)
    result = denoise_rgb(image, np.zeros(image.shape[:2]), space="lch")
    assert np.allclose(result, image, atol=1e-3, equal_nan=True)
