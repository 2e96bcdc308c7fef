"""Flattening takes the optics away and leaves the specimen, or refuses."""

import pickle

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

from napari_cyclic_inpaint import flatten, samples
from napari_cyclic_inpaint.job import prepare
from napari_cyclic_inpaint.options import Options

RADIANS = (-np.pi, np.pi)
Y, X = np.indices((150, 210))
OPTICS = 2 + 1.1 * X + 0.6 * Y + ((X - 140) ** 2 + (X - 90) * Y - (Y - 30) ** 2) / 220
SPHERICAL = 1.5 * ((X / 105 - 1) ** 2 + (Y / 75 - 1) ** 2) ** 2
DUST = 0.4 * np.cos(((Y - 30) ** 2 + (X - 170) ** 2) / 12) * (np.hypot(Y - 30, X - 170) < 14)
HOLE = np.hypot(Y - 70, X - 90) < 4


def wrap(angles):
    return (angles + np.pi) % (2 * np.pi) - np.pi


def cell(radius, y=72, x=100, height=5):
    return height * np.clip(1 - ((Y - y) ** 2 + (X - x) ** 2) / radius**2, 0, 1) ** 1.3


def culture(count, seed=0):
    places = np.random.default_rng(seed).uniform(0, X.shape, (count, 2))
    return np.max([cell(17, y, x, 2.5) for y, x in places], axis=0)


def noise(sigma=0.04, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, X.shape)


def gap(found, truth):
    return np.abs(wrap(np.asarray(found) - truth)).max()


CELL = cell(28)
PHASE = wrap(OPTICS + CELL)
MOVING = np.stack([cell(22, x=30 + 30 * t) for t in range(6)])
MOVIE = wrap(MOVING + OPTICS + DUST + np.arange(6)[:, None, None] * (1.3 + Y / 200))


@pytest.mark.parametrize("optics", [OPTICS, OPTICS + SPHERICAL], ids=["curved", "spherical"])
@pytest.mark.parametrize(
    "specimen", [CELL, -cell(60), cell(70, 0, 0), culture(22)], ids=["one", "large", "cut", "many"]
)
def test_the_specimen_is_left_and_the_optics_are_not(optics, specimen):
    flat = flatten(wrap(optics + specimen + noise()), value_range=RADIANS)
    assert np.abs(wrap(flat - specimen - noise())).mean() < 0.015


@pytest.mark.parametrize("specimen", [cell(85), cell(100), culture(60), culture(250)])
def test_a_crowded_field_is_never_erased(specimen):
    image = wrap(OPTICS + specimen + noise())
    refusal = ""
    try:
        flat = flatten(image, value_range=RADIANS)
    except ValueError as error:
        refusal = str(error)
    assert "give specimen=" in refusal or np.abs(wrap(flat - specimen - noise())).mean() < 0.1


def test_a_textured_cell_in_a_tight_crop_is_kept():
    random, crop = np.random.default_rng(0), np.s_[:42, :48]
    body = np.clip(1 - ((Y - 21) ** 2 + (X - 29) ** 2)[crop] / 21**2, 0, 1) ** 0.7
    specimen = ndimage.gaussian_filter(4 * body + random.normal(0, 1, body.shape) * (body > 0), 0.8)
    specimen += random.normal(0, 0.07, body.shape)
    assert gap(flatten(wrap(OPTICS[crop] + specimen), value_range=RADIANS), specimen) < 0.1


def test_a_calm_side_of_the_field_is_no_better_background():
    specimen = culture(22) + noise(1) * (0.03 + 0.15 * X / 210)
    assert gap(flatten(wrap(OPTICS + SPHERICAL + specimen), value_range=RADIANS), specimen) < 0.15


def test_a_crowded_plane_is_refused_before_any_work_and_its_specimen_settles_it():
    specimen = culture(90)
    stack = da.from_array(wrap(OPTICS + noise() + np.stack([CELL, specimen])), (1, -1, -1))
    with pytest.raises(ValueError, match="Plane 1 shows too little"):
        flatten(stack, value_range=RADIANS)
    flat = flatten(stack[1], specimen=specimen > 0, value_range=RADIANS)
    assert gap(flat, specimen + noise()) < 0.05


def test_pure_noise_around_an_aperture_is_passed_over():
    inside = np.hypot(Y - 75, X - 105) < 73
    image = wrap(OPTICS + CELL + np.where(inside, noise(), noise(9)))
    assert gap(flatten(image, value_range=RADIANS)[inside], (CELL + noise())[inside]) < 0.03


@pytest.mark.parametrize(
    ("ends", "dtype", "result"),
    [((0, 360), "f8", "f8"), ((-90, 90), ">f4", "f4"), ((0, 256), "u1", "f4")],
)
def test_every_unit_comes_back_around_zero(ends, dtype, result):
    period = ends[1] - ends[0]
    image = (np.rint(PHASE / (2 * np.pi) * 256) % 256 / 256 * period + ends[0]).astype(dtype)
    flat = flatten(image)
    assert flat.dtype == result
    assert np.abs(flat).max() <= period / 2
    assert gap(flat / period * 2 * np.pi, CELL) < 0.02


@pytest.mark.parametrize("unit", [1e-9, 1, 1e5])
def test_linear_values_are_not_wrapped(unit):
    flat = flatten((OPTICS + 3 * CELL + noise()) * unit, value_range="linear")
    assert np.abs(flat / unit - 3 * CELL - noise()).max() < 0.02


def test_complex_values_keep_their_magnitude():
    wave = ((1 + X) * np.exp(1j * (PHASE + DUST))).astype("c8")
    flat = flatten(wave, blank=np.exp(1j * (OPTICS + DUST)))
    assert flat.dtype == wave.dtype
    assert np.allclose(abs(flat), 1 + X)
    assert gap(np.angle(flat), CELL) < 0.01


def test_three_equal_channels_come_back_as_one():
    codes = (np.rint(PHASE / (2 * np.pi) * 256) % 256).astype("u1")
    assert np.array_equal(flatten(np.dstack([codes] * 3)), flatten(codes))


@pytest.mark.parametrize("shape", [(400,), (1, 90), (2, 2), (20, 24, 28)])
def test_a_tilt_goes_from_signals_thin_images_and_volumes(shape):
    tilt = wrap(1 + np.tensordot([0.7, -0.4, 0.2][: len(shape)], np.indices(shape), 1))
    flat = flatten(tilt, axes=tuple(range(len(shape))), value_range=RADIANS)
    assert np.abs(flat).max() < 0.01


@pytest.mark.parametrize(
    ("image", "keywords"),
    [
        (np.where(HOLE, 1, PHASE), {"mask": HOLE}),
        (np.where(HOLE, np.nan, PHASE), {}),
        (np.where(HOLE, -9999, PHASE), {"nodata": -9999}),
        (np.ma.array(np.where(HOLE, 1, PHASE), mask=HOLE), {}),
        (PHASE, {"blank": np.where(HOLE, np.nan, wrap(OPTICS))}),
    ],
)
def test_holes_are_filled(image, keywords):
    assert gap(flatten(image, **keywords, method="fast"), CELL) < 0.05


def test_the_outside_stays_and_no_flat_pixel_joins_it():
    outside = np.hypot(Y - 75, X - 105) > 70
    flat = flatten(np.where(outside, 0, 100.0), nodata=0, value_range=(0, 360))
    assert np.array_equal(flat == 0, outside)


def test_a_given_degree_removes_no_more_and_swallows_nothing():
    bowl = ((X - 104.5) ** 2 + (Y - 74.5) ** 2) / 9000
    tilted = flatten(wrap(bowl + 0.8 * X), degree=1, value_range=RADIANS)
    assert np.ptp(tilted - bowl) < 0.03 * np.ptp(bowl)
    assert gap(flatten(wrap(OPTICS + cell(45)), degree=6), cell(45)) < 0.05


@pytest.mark.parametrize("blank", [wrap(OPTICS + DUST), "frames"], ids=["given", "frames"])
def test_a_blank_takes_the_dust_along_though_the_stage_drifts(blank):
    assert gap(flatten(MOVIE, blank=blank), MOVING) < 0.01
    assert gap(flatten(MOVIE), MOVING) > 0.3


def test_a_blank_goes_by_the_names_of_its_axes():
    xr = pytest.importorskip("xarray")
    blank = xr.DataArray(wrap(OPTICS + DUST).T, dims=("x", "y"))
    flat = flatten(xr.DataArray(MOVIE, dims=("time", "y", "x")), blank=blank)
    assert flat.dims == ("time", "y", "x")
    assert gap(flat, MOVING) < 0.01


def test_a_cell_that_sits_still_is_no_part_of_the_frames_blank():
    settled, faint = cell(20, 125, 60, 8), cell(10, 125, 150, 0.3)
    movie = wrap(MOVIE + settled + faint)
    assert gap(flatten(movie, blank="frames"), MOVING + settled) < 0.02
    kept = flatten(movie, blank="frames", specimen=faint > 0)
    assert gap(kept, MOVING + settled + faint) < 0.02


@pytest.mark.parametrize(
    "blank", [None, wrap(OPTICS + DUST), "frames"], ids=["fit", "given", "own"]
)
def test_tiles_and_chunks_change_nothing(blank, cut):
    whole = flatten(MOVIE[:4], blank=blank)
    cut()
    lazy = flatten(da.from_array(MOVIE[:4], (2, 100, 150)), blank=blank, method="fast")
    assert isinstance(lazy, da.Array)
    assert gap(pickle.loads(pickle.dumps(lazy)).compute(), whole) < 1e-5


def test_a_job_flattens_then_denoises_then_unwraps():
    image = np.degrees(OPTICS + CELL + noise(0.2)) % 360
    job = prepare(image, options=Options(flatten=True, noisy=True, unwrap=True, method="fast"))
    result = job.run()
    assert np.abs(np.radians(result) - CELL).mean() < 0.03
    assert (job.options.value_range, job.result_range) == ((0, 360), (-180, 180))
    assert np.array_equal(job.lazy().compute(), result)
    assert np.array_equal(prepare(image, options=job.options).run(), result)
    region = np.s_[50:90, 70:120]
    assert gap(np.radians(job.preview(region)), np.radians(result[region])) < 1e-3


def test_the_coarse_speckle_of_the_measured_sample_is_no_crowd():
    assert abs(np.median(flatten(samples.cell_phase().truth)[:, :250])) < 0.1


def test_speckle_is_no_crowd():
    speckle = ndimage.gaussian_filter(noise(1), 1.5)
    speckle *= 0.4 / speckle.std()
    assert np.abs(wrap(flatten(wrap(PHASE + speckle)) - CELL - speckle)).mean() < 0.1


@pytest.mark.parametrize(
    ("image", "keywords", "words"),
    [
        (PHASE, {"blank": "frames"}, "at least 3"),
        (MOVIE.reshape(2, 3, *X.shape), {"blank": "frames"}, "time_axis"),
        (PHASE, {"blank": "median"}, "blank must be"),
        (PHASE, {"blank": PHASE[1:]}, "shape of the blank"),
        (PHASE, {"blank": np.degrees(OPTICS) % 360}, "blank wraps as degrees"),
        (PHASE, {"specimen": HOLE.T}, "shape of the specimen"),
        (PHASE, {"specimen": X >= 0}, "No pixel"),
        (PHASE, {"degree": 9}, "degree"),
    ],
)
def test_what_does_not_fit_is_refused(image, keywords, words):
    with pytest.raises(ValueError, match=words):
        flatten(image, **keywords)


@pytest.mark.parametrize("stored", [wrap, np.asarray, lambda phase: np.exp(1j * phase)])
def test_zeros_around_an_aperture_are_no_background_and_stay(stored):
    inside = np.hypot(Y - 75, X - 105) < 72
    given = np.where(inside, stored(OPTICS + cell(20) + noise()), 0)
    flat = flatten(given, value_range="linear" if stored is np.asarray else None)
    found = np.angle(flat) if np.iscomplexobj(flat) else flat
    assert gap(found[inside], cell(20)[inside]) < 0.25
    assert not flat[~inside].any()


def test_a_specimen_that_was_cut_out_of_its_background_keeps_its_height():
    given = np.where(cell(30) > 0, cell(30, height=2.5) + noise(), 0)
    assert gap(flatten(given, value_range=RADIANS), given) < 0.01
