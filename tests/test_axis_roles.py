"""Names decide what an axis or a channel is, for every task, and a DataArray stays one."""

import dask.array as da
import numpy as np
import pytest

from napari_cyclic_inpaint import denoise, error_map, inpaint, masks, unwrap
from napari_cyclic_inpaint.axis_roles import Axis, goes_round, letter_for, with_roles
from napari_cyclic_inpaint.errors import ChannelError
from napari_cyclic_inpaint.job import prepare
from napari_cyclic_inpaint.options import Options

xr = pytest.importorskip("xarray")

Y, X = np.indices((40, 40))
SURFACE = 0.4 * X + np.sin(Y / 5)
DUST = np.hypot(Y - 10, X - 28) < 4


def wrap(values):
    return np.angle(np.exp(1j * values))


def named(names):
    return [Axis(letter_for(name), name) for name in names.split()]


@pytest.mark.parametrize(
    ("names", "given", "axes", "time"),
    [
        ("t y x", {}, (1, 2), 0),
        ("t z y x", {}, (1, 2, 3), 0),
        ("lat lon valid_time", {}, (0, 1), 2),
        ("row column time", {}, (0, 1), 2),
        ("time x", {}, (0, 1), None),
        ("c y x", {}, (1, 2), None),
        ("t y x", {"time_axis": "none"}, (1, 2), "none"),
        ("t z y x", {"axes": "yx"}, (2, 3), 0),
        ("z y x", {"time_axis": "Z"}, (1, 2), 0),
        ("t y x", {"axes": ("time", "y", 2)}, (0, 1, 2), None),
        ("echo a b", {"time_axis": "echo"}, (1, 2), 0),
    ],
)
def test_names_settle_what_the_options_leave_open(names, given, axes, time):
    options = with_roles(Options(**given), named(names), [5] * len(names.split()))
    assert (options.axes, options.time_axis) == (axes, time)


def test_an_unknown_name_is_refused_with_the_known_ones():
    with pytest.raises(ValueError, match=r"periodic must be among.*lat, lon.*'depth'"):
        with_roles(Options(periodic="depth"), named("lat lon"), (5, 5))


def test_only_a_longitude_that_closes_goes_round():
    assert goes_round("lon", np.arange(-180, 180, 2.5))
    assert goes_round("i", np.roll(np.arange(360), 20), "degrees_east")
    assert not goes_round("lon", np.arange(0, 361))
    assert not goes_round("lon", np.arange(0, 180))
    assert not goes_round("x", np.arange(360))


def test_a_global_grid_has_no_seam_unless_that_is_overruled():
    east = np.radians(9 * X)
    truth = 2 * np.sin(east + 1) * np.cos(Y / 15)
    grid = np.where((abs(Y - 20) < 8) & (X < 4), np.nan, truth)
    grid = xr.DataArray(grid, {"lon": 9 * X[0]}, ("lat", "lon"))
    joined, apart = (
        abs(inpaint(grid, value_range=(-np.pi, np.pi), periodic=each) - truth).max()
        for each in (None, "none")
    )
    assert joined < min(0.002, apart / 2)


def test_a_dimension_named_time_stays_on_one_turn():
    truth = np.stack([SURFACE + 0.9 * k for k in range(9)], axis=-1)
    result = unwrap(xr.DataArray(wrap(truth), dims=("y", "x", "time")))
    assert np.ptp(result.values - truth) < 1e-3


@pytest.mark.parametrize("noise", [0, 0.35])
@pytest.mark.parametrize(("tilt", "rank"), [(0, 3), (0.1, 2)])
def test_slices_are_a_volume_only_if_they_line_up(tilt, rank, noise):
    tilts = np.random.default_rng(0).normal(0, tilt, (6, 1, 1))
    truth = SURFACE + 0.2 * np.arange(6)[:, None, None] + tilts * (X + Y)
    truth += np.random.default_rng(1).normal(0, noise, truth.shape)
    job = prepare(wrap(truth), options=Options(unwrap=True), named_axes=named("z y x"))
    assert len(job.options.axes) == rank
    assert np.ptp(job.run() - truth, axis=(1, 2)).max() < 1e-3


@pytest.mark.parametrize("lazily", [np.asarray, da.from_array])
def test_a_data_array_comes_back_and_its_mask_goes_by_names(lazily):
    truth = wrap(np.stack([SURFACE] * 3))
    coordinates = {"t": [0, 5, 10], "y": np.arange(40)}
    damaged = lazily(np.where(DUST, 0, truth))
    image = xr.DataArray(damaged, coordinates, ("t", "y", "x"), "phase", {"units": "rad"})
    mask = xr.DataArray(DUST, {"y": np.arange(40)}, ("y", "x")).T.isel(y=slice(None, None, -1))
    result = inpaint(image, mask)
    assert type(result.data) is type(image.data)
    assert result.copy(data=image.data).identical(image)
    assert abs(wrap(result.values - truth)).max() < 0.05
    assert ((error_map(image, mask) > 0) == DUST).all()


def test_a_mask_with_a_dimension_in_the_wrong_place_is_refused():
    image = xr.DataArray(wrap(SURFACE), dims=("y", "x"))
    with pytest.raises(ValueError, match="Rename them"):
        inpaint(image, xr.DataArray(DUST.T, dims=("x", "row")))


def test_unwrapping_drops_what_described_the_wrapped_values():
    attributes = {"units": "rad", "valid_range": (-4, 4), "long_name": "phase"}
    image = xr.DataArray(wrap(SURFACE), attrs=attributes)
    image.encoding = {"dtype": "int16", "scale_factor": 1e-4}
    result = unwrap(image)
    assert (result.attrs, result.encoding) == ({"units": "rad", "long_name": "phase"}, {})
    assert image.attrs == attributes


def test_masks_of_a_data_array_keep_its_names():
    image = xr.DataArray(
        np.where(DUST, np.nan, wrap(SURFACE)), dims=("x", "y"), attrs={"units": "rad"}
    )
    for mask in masks.from_nodata(image), masks.grow(image.isnull(), 0), masks.find_damage(image):
        assert mask.identical(xr.DataArray(DUST, dims=("x", "y")))


AMPLITUDE, COHERENCE = 1000 + 500 * np.sin(X / 5), 0.6 + 0.2 * np.sin(X / 5)


def with_channels(other, names=(), **options):
    image = np.stack([other, wrap(SURFACE)])
    options = Options(noisy=True, method="paper", **options)
    return prepare(image, options=options, named_axes=named("c y x"), channel_names=names)


@pytest.mark.parametrize(
    ("other", "names", "options", "channel"),
    [
        (AMPLITUDE, (), {}, 1),
        (AMPLITUDE, (), {"value_range": (-np.pi, np.pi)}, 1),
        (COHERENCE, ("Coherence", "Phase"), {}, 1),
        (COHERENCE, ("phase contrast", "DIC rad"), {}, 1),
        (COHERENCE, (), {}, None),
        (np.degrees(SURFACE) % 360, (), {}, None),
    ],
)
def test_only_an_angle_is_treated_as_one(other, names, options, channel):
    with pytest.raises(ChannelError) as refusal:
        with_channels(other, names, **options)
    assert refusal.value.channel == channel


def test_channels_that_are_all_angles_are_repaired_together():
    assert with_channels(wrap(SURFACE.T), ("488", "561")).period == pytest.approx(2 * np.pi)


def test_three_signed_planes_are_no_colour():
    angles = wrap(np.dstack([SURFACE, SURFACE.T, SURFACE + 1]))
    assert abs(wrap(denoise(angles) - angles)).mean() < 0.02
