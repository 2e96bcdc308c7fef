"""What users bring to the functions, and the right answer to each."""

from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
import xarray
import zarr
from scenes import DEGREES, GIVEN, QUICK, Counted, apart, ball, same, slope, waves, with_noise

from napari_cyclic_inpaint import denoise, guess_range, inpaint, tune

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
both = pytest.mark.parametrize("repair", [inpaint, denoise])

TRUTH = slope(36, 44)
HOLES = ball(TRUTH.shape, (15, 20), 5)
DAMAGED = np.where(HOLES, 77, TRUTH)
PI = np.pi


@pytest.mark.parametrize(
    "ends", [(-PI, PI), (0, 2 * PI), (0, 360), (-180, 180), (0, 180), (-90, 90), (0, 1)]
)
def test_the_convention_is_guessed_and_kept(ends):
    low, high = ends
    truth = low + TRUTH / 360 * (high - low)
    result = inpaint(np.where(HOLES, np.nan, truth))
    assert guess_range(truth) == ends
    assert apart(result, truth, high - low).max() < 1e-4 * (high - low)
    assert low <= result.min() <= result.max() < high


@pytest.mark.parametrize(
    ("dtype", "low", "high"),
    [("u1", 0, 256), ("u1", 0, 180), ("u2", 0, 4096), ("i2", -4096, 4096), (">i2", -4096, 4096)],
)
def test_codes_are_rounded_on_the_circle(dtype, low, high):
    truth = np.tile(low + np.arange(-14, 15, 2) % (high - low), (9, 1)).astype(dtype)
    holes = (truth == low) & (np.arange(9) % 2 == 1)[:, None]
    assert guess_range(truth, holes) == (low, high)
    result = inpaint(np.where(holes, 99, truth).astype(dtype), holes)
    assert result.dtype == truth.dtype
    assert same(result, truth)


@pytest.mark.parametrize(
    ("least", "most", "dtype", "words"),
    [(100, 2000, "u2", "0 to 4096.*0 to 65536"), (0.2, 0.9, "f4", "radians.*turns.*degrees")],
)
def test_an_unclear_range_is_refused_with_the_candidates(least, most, dtype, words):
    image = (least + TRUTH / 360 * (most - least)).astype(dtype)
    with pytest.raises(ValueError, match=f"{words}.*value_range"):
        inpaint(image, HOLES)


@pytest.mark.parametrize(("dtype", "ends"), [("u1", (0, 360)), ("u2", (-90, 90)), ("i4", (0, 1))])
def test_a_dtype_that_cannot_hold_the_range_is_refused(dtype, ends):
    with pytest.raises(ValueError, match="cannot hold"):
        inpaint(np.ones(TRUTH.shape, dtype), HOLES, value_range=ends)


def test_values_outside_the_range_stay():
    stack = np.stack([DAMAGED + 360 * (DAMAGED < 62)] * 3)
    result = inpaint(stack, HOLES, value_range=DEGREES)
    assert same(result[:, ~HOLES], stack[:, ~HOLES])
    assert apart(result, TRUTH).max() < 0.01
    assert result[:, HOLES].max() < 360


def _read_only(array, _):
    array.flags.writeable = False
    return array


def _mapped(array, folder):
    np.save(folder / "a.npy", array)
    return np.load(folder / "a.npy", mmap_mode="r")


EAGER = {
    "big-endian": lambda a, _: a.astype(a.dtype.newbyteorder(">")),
    "read-only": _read_only,
    "Fortran": lambda a, _: np.asfortranarray(a),
    "strided": lambda a, _: a[::-1].repeat(2, 1)[::-1, ::2],
    "list": lambda a, _: a.tolist(),
    "memmap": _mapped,
    "masked": lambda a, _: np.ma.array(a),
    "xarray": lambda a, _: xarray.DataArray(a, dims=("y", "x")),
}
LAZY = {
    "dask": lambda a, _: da.from_array(a, 7),
    "xarray of dask": lambda a, _: xarray.DataArray(da.from_array(a, 7), dims=("y", "x")),
    "zarr": lambda a, folder: zarr.create_array(folder / "a.zarr", data=a, chunks=(16, 16)),
    "sliceable": lambda a, _: Counted(a),
}


@pytest.mark.parametrize("kind", [*EAGER, *LAZY])
def test_any_array_serves_as_image_mask_and_weights(kind, tmp_path_factory):
    plain = with_noise(waves(36, 44), 9), HOLES, 0.5 + TRUTH / 360
    convert = {**EAGER, **LAZY}[kind]
    image, mask, weights = (convert(a.copy(), tmp_path_factory.mktemp("in")) for a in plain)
    result = inpaint(image, mask)
    assert isinstance(result, xarray.DataArray) == kind.startswith("xarray")
    result = result.data if kind.startswith("xarray") else result
    assert type(result) is (np.ndarray if kind in EAGER else da.Array)
    assert same(result, inpaint(*plain[:2]))
    expected = denoise(*plain[:2], weights=plain[2], **GIVEN)
    assert same(denoise(image, mask, weights=weights, **GIVEN), expected)
    assert same(getattr(image, "array", image), plain[0])


@both
def test_float16(repair):
    truth = (np.radians(TRUTH) - PI).astype(np.float16)
    result = repair(np.where(HOLES, np.float16("nan"), truth))
    assert result.dtype == np.float16
    assert apart(result, truth, 2 * PI).max() < 0.01


@pytest.mark.parametrize("wrap", [np.asanyarray, lambda a: da.from_array(a, 9, asarray=False)])
def test_a_masked_arrays_mask_marks_holes_beside_the_given_ones(wrap):
    left = HOLES & (np.arange(44) < 20)
    expected = inpaint(DAMAGED, HOLES, **GIVEN)
    assert same(inpaint(wrap(np.ma.array(DAMAGED, mask=HOLES)), **GIVEN), expected)
    partly = wrap(np.ma.array(DAMAGED, mask=left))
    assert same(inpaint(partly, HOLES & ~left, **GIVEN), expected)


@pytest.mark.parametrize("image", [None, "phase.tif", 3.0, [], HOLES, np.zeros((0, 4))])
def test_what_is_no_image_is_refused(image):
    with pytest.raises(ValueError, match="image must"):
        inpaint(image)


def _picture(*channels):
    return np.stack(np.broadcast_arrays(*channels), axis=-1).astype(np.uint8)


@pytest.mark.parametrize(
    "mask",
    [
        HOLES.astype(np.uint8),
        HOLES * np.uint8(255),
        HOLES * np.arange(-50, -6),
        HOLES * 256,
        HOLES * 0.25,
        _picture(0, HOLES * 255, 0),
        _picture(HOLES * 255, 0, 0, 255),
        _picture(255, 255, 255, HOLES * 255),
    ],
)
def test_nonzero_marks_a_hole(mask):
    assert same(inpaint(DAMAGED, mask, **GIVEN), inpaint(DAMAGED, HOLES, **GIVEN))


@pytest.mark.parametrize("mask", [HOLES, HOLES[None, None], np.stack([HOLES] * 2)[:, None]])
def test_one_planes_mask_applies_to_every_plane(mask):
    result = inpaint(np.broadcast_to(DAMAGED, (2, 3, 36, 44)), mask, **GIVEN)
    assert (result == inpaint(DAMAGED, HOLES, **GIVEN)).all()


@pytest.mark.parametrize("name", ["mask", "weights"])
@pytest.mark.parametrize("shape", [(44, 36), (44,), (1, 44), (2, 36, 44), (36, 44, 5)])
def test_a_misfit_is_refused_with_both_shapes(name, shape):
    with pytest.raises(ValueError, match=name) as refusal:
        denoise(np.stack([TRUTH] * 3), **{name: np.ones(shape)})
    assert str(shape) in str(refusal.value)
    assert "(3, 36, 44)" in str(refusal.value)


@pytest.mark.parametrize("mask", [None, np.zeros_like(HOLES)])
def test_without_holes_a_copy_comes_back(mask):
    result = inpaint(TRUTH, mask)
    assert same(result, TRUTH)
    assert not np.shares_memory(result, TRUTH)


@both
@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
@pytest.mark.parametrize("options", [{}, GIVEN])
def test_nothing_known_is_refused(repair, wrap, options):
    for image, mask in (TRUTH, np.ones_like(HOLES)), (TRUTH * np.nan, None):
        with pytest.raises(ValueError, match="No pixel is known"):
            np.asarray(repair(wrap(image), mask, **options))


@both
def test_a_lost_plane_is_left_and_named_with_a_cure_that_works(repair):
    truth = slope(6, 20, 24)
    stack = truth.copy()
    stack[3] = np.nan
    with pytest.warns(UserWarning, match=r"Plane 3 .*axes=\(0, 1, 2\)"):
        assert np.isnan(repair(stack)[3]).all()
    assert apart(repair(stack, axes=(0, 1, 2)), truth).max() < 1


@both
def test_holes_at_edges_and_corners(repair):
    holes = ball(TRUTH.shape, (0, 0), 6) | ball(TRUTH.shape, (35, 20), 5)
    holes[:, -1] = True
    assert apart(repair(np.where(holes, np.nan, TRUTH)), TRUTH).max() < 1


@both
@pytest.mark.parametrize("shape", [(2,), (1, 9), (9, 1), (2, 2), (30, 30)])
@pytest.mark.parametrize("settings", [None, QUICK, type(QUICK)(cycles=5)])
def test_one_known_pixel_fills_the_image(repair, shape, settings):
    image = np.full(shape, np.nan)
    image.flat[-1] = 123
    assert apart(repair(image, value_range=DEGREES, settings=settings), 123).max() < 1e-3


@both
def test_without_a_mask_nan_inf_and_nodata_are_the_holes(repair):
    junk = np.resize([np.nan, np.inf, -np.inf, -9999, -9999], TRUTH.shape)
    assert same(repair(np.where(HOLES, junk, TRUTH), nodata=-9999), repair(DAMAGED, HOLES))


@both
@pytest.mark.parametrize("dtype", ["u1", "f4"])
def test_no_new_value_equals_nodata(repair, dtype):
    image = np.tile(np.array([174, 176, 178, 0, 2, 4, 6], dtype), (5, 1))
    result = repair(image, value_range=(0, 180), nodata=0)
    assert (result != 0).all()
    assert apart(result[:, 3], 0, 180).max() <= (1 if dtype == "u1" else 1e-3)


@both
@pytest.mark.parametrize("value", [np.nan, -9999])
def test_nodata_outside_a_mask_stays_and_is_not_used(repair, value):
    outside = np.broadcast_to(np.arange(44) > 22, TRUTH.shape) & ~HOLES
    image = np.where(outside, value, DAMAGED)
    result = repair(image, HOLES, nodata=-9999)
    assert np.array_equal(result[outside], image[outside], equal_nan=True)
    assert apart(result, TRUTH)[~outside].max() < 0.5


@pytest.mark.parametrize(("dtype", "nodata"), [("u1", -9999), ("u1", 0.5), ("f2", -3.4e38)])
def test_nodata_that_the_dtype_cannot_hold_marks_nothing(dtype, nodata):
    image, options = (DAMAGED / 2).astype(dtype), {"value_range": (0, 180), "settings": QUICK}
    assert same(inpaint(image, HOLES, nodata=nodata, **options), inpaint(image, HOLES, **options))


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_negative_weights_are_refused(wrap):
    with pytest.raises(ValueError, match="weights must not be negative; found -2"):
        denoise(TRUTH, weights=wrap(np.where(HOLES, -2, 1)))


@pytest.mark.parametrize("weight", [np.nan, np.inf])
def test_weights_that_are_not_finite_count_as_zero(weight):
    result = denoise(DAMAGED, weights=np.where(HOLES, weight, 1))
    assert same(result, denoise(DAMAGED, weights=~HOLES))
    assert apart(result, TRUTH).max() < 0.5


@both
@pytest.mark.parametrize("shape", [(50, 64), (10, 20, 24)])
def test_the_order_in_memory_changes_nothing_in_any_stage(repair, shape):
    image = with_noise(np.where(np.indices(shape).sum(axis=0) % 40 < 20, 30.0, 160.0), 2)
    holes, weights = ball(shape, [side // 2 for side in shape], 5), 1 + slope(*shape) / 360
    holes[..., -2:, :6] = True
    given = {"value_range": DEGREES, "axes": range(len(shape))}
    tuned = tune(image, holes, noisy=repair is denoise, **given).settings
    given["settings"] = replace(tuned, local=2, spectral=1, edges=1, zoom=1)
    results = [
        repair(
            order(image),
            order(holes),
            **given,
            **{"weights": order(weights)} if repair is denoise else {},
        )
        for order in (np.ascontiguousarray, np.asfortranarray)
    ]
    assert same(*results)
