"""The awkward images and masks that users bring, through the widget."""

import dask.array as da
import numpy as np
import pytest
import xarray
import zarr
from plugin.driver import DAMAGED, DAMAGED_STACK, HOLES, RADIANS, STACK, TRUTH, gap

from napari_cyclic_inpaint import denoise_rgb, inpaint, inpaint_rgb, samples
from napari_cyclic_inpaint.stacks import deep, run, tiling

TISSUE = samples.stained_tissue().truth[:64, :80]


def in_range(angles, low, high, dtype):
    steps = angles.astype(float) / (2 * np.pi) * (high - low)
    steps = np.round(steps) if np.dtype(dtype).kind != "f" else steps
    return (steps % (high - low) + low).astype(dtype)


def read_only(data):
    data = data.copy()
    data.flags.writeable = False
    return data


def memory_map(data, folder):
    np.save(folder / "image.npy", data)
    return np.load(folder / "image.npy", mmap_mode="r")


@pytest.mark.parametrize(
    ("low", "high", "dtype"),
    [
        (0, 2 * np.pi, "f8"),
        (-180, 180, "f4"),
        (0, 180, "f4"),
        (-90, 90, "f4"),
        (0, 1, "f2"),
        (0, 256, "u1"),
        (0, 180, "u1"),
        (0, 4096, "u2"),
        (-4096, 4096, "i2"),
    ],
)
def test_familiar_ranges_are_found_and_kept(ui, low, high, dtype):
    ui.open(in_range(DAMAGED, low, high, dtype))
    result = ui.run()
    assert (result.data.dtype, tuple(result.contrast_limits)) == (dtype, (low, high))
    assert gap(result.data, in_range(TRUTH, low, high, "f8"), high - low) < 0.15
    assert result.data[HOLES].max() < high


def test_the_observed_extremes_are_not_taken_for_the_range(ui):
    ui.open(in_range(TRUTH, 100, 2000, "u2"))
    assert ui.run() is None
    assert "0 to 4096" in ui.widget._range_note.value


def test_unwrapped_values_stay_and_are_remarked_on(ui):
    ui.open(TRUTH + 4 * np.pi)
    ui.pick(ui.widget._period, "-π to π")
    with pytest.warns(UserWarning, match="range"):
        result = ui.run()
    assert np.array_equal(result.data[~HOLES], (TRUTH + 4 * np.pi)[~HOLES])
    assert np.abs(result.data[HOLES]).max() <= np.pi
    assert ui.model.status.urgent


@pytest.mark.parametrize(
    "convert",
    [
        lambda x, _: x.astype(">f4"),
        lambda x, _: read_only(x),
        lambda x, _: np.asfortranarray(x),
        lambda x, _: np.repeat(x, 2, axis=1)[:, ::2],
        lambda x, _: xarray.DataArray(x),
        lambda x, _: zarr.array(x, chunks=(7, 9)),
        lambda x, _: da.from_array(x, ((3, 61), (5, 5, 70))),
        lambda x, _: np.where(HOLES, np.inf, x),
        memory_map,
    ],
)
def test_any_array_gives_what_a_plain_one_does(ui, convert, tmp_path):
    ui.open(convert(DAMAGED, tmp_path), contrast_limits=RADIANS)
    assert np.array_equal(np.asarray(ui.run().data), inpaint(DAMAGED, HOLES))


@pytest.mark.parametrize("data", [np.ma.array(DAMAGED, mask=HOLES), np.where(HOLES, np.nan, TRUTH)])
def test_without_a_mask_the_missing_pixels_are_filled(ui, data):
    ui.open(data, None)
    assert gap(ui.run().data, TRUTH) < 0.1


def test_nodata_outside_the_mask_stays_and_no_new_value_equals_it(ui):
    codes = np.where(np.indices(HOLES.shape).sum(axis=0) % 2, 255, 1).astype(np.uint8)
    codes[0, :5] = 0
    ui.open(codes)
    ui.model.form.nodata = "0"
    assert np.array_equal(ui.run().data == 0, codes == 0)


@pytest.mark.parametrize(
    "picture",
    [
        HOLES,
        HOLES * np.uint8(255),
        HOLES[..., None] * np.uint8([0, 0, 255]),
        HOLES[..., None] * np.uint8([255, 0, 0, 0]) + np.uint8([0, 0, 0, 255]),
    ],
)
def test_a_picture_of_a_mask_serves_as_one(ui, picture):
    ui.open(DAMAGED_STACK, None)
    ui.viewer.add_image(picture, name="mask.png")
    ui.pick(ui.widget.mask, "mask.png")
    ui.press(ui.widget._preview)
    assert gap(ui.preview.data, STACK[1:2]) < 0.1
    assert gap(ui.run().data, STACK) < 0.1
    ui.press(ui.widget._paint)
    assert "cannot be painted on" in ui.status


@pytest.mark.parametrize(
    ("holes", "words"),
    [
        (None, "Nothing is painted"),
        (HOLES & False, "Nothing is painted"),
        (HOLES | True, "No pixel is known"),
        (HOLES[1:], "(63, 80), does not fit the image's, (64, 80)"),
    ],
)
def test_a_useless_mask_is_explained(ui, holes, words):
    ui.open(holes=holes)
    if holes is not None:
        ui.pick(ui.widget.mask, "holes")
    assert ui.run() is None
    assert words in ui.status


def test_a_mask_that_is_drawn_elsewhere_is_remarked_on(ui):
    ui.open(translate=(0, 20))
    assert gap(ui.run().data, TRUTH) < 0.1
    assert "pixel for pixel" in ui.status


@pytest.mark.parametrize("shape", [(1, 9), (2, 2), (20, 30)])
def test_one_known_pixel_fills_any_image(ui, shape):
    holes = np.ones(shape, bool)
    holes[0, 1] = False
    ui.open(np.where(holes, 0, 2.0), holes)
    ui.pick(ui.widget._period, "-π to π")
    ui.press(ui.widget._paint)
    assert gap(ui.preview.data, 2) < 1e-3
    assert gap(ui.run().data, 2) < 1e-3


def test_a_hole_past_the_limit_is_refused(ui, monkeypatch):
    monkeypatch.setitem(tiling.SIZES, 2, tiling.Sizes(untiled=1, tile=96, halo=48, cell=24))
    for module in (deep, run):
        monkeypatch.setattr(module, "LARGEST_HOLE", 10_000)
    ui.open(np.tile(TRUTH, (6, 5)), np.pad(np.ones((300, 300), bool), ((42, 42), (50, 50))))
    assert ui.run() is None
    assert "limit" in ui.status


@pytest.mark.parametrize(
    ("field", "text"), [("alpha", "-1"), ("beta", "1, 2, 3"), ("step", "nan"), ("cycles", "[[")]
)
def test_a_bad_parameter_is_named(ui, field, text):
    ui.open()
    ui.press(ui.advanced.heading)
    ui.type(ui.advanced.parameters[field], text)
    assert ui.run() is None
    assert ui.status.startswith(field)


@pytest.mark.parametrize(
    ("space", "channels", "data"),
    [
        ("HSV", "All", TISSUE),
        ("HSV", "Hue", TISSUE * np.uint16(257)),
        ("LCh", "All", np.dstack([TISSUE, TISSUE[..., 0]]) / np.float32(255)),
        ("LCh", "Hue", TISSUE),
    ],
)
def test_rgb_comes_back_as_rgb(ui, space, channels, data):
    ui.open(data, rgb=True)
    assert not ui.widget._period.native.isVisible()
    ui.pick(ui.widget._space, space)
    ui.pick(ui.widget._channels, channels)
    result, options = ui.run(), {"space": space.lower(), "channels": channels.lower()}
    assert result.rgb
    assert np.array_equal(result.data, inpaint_rgb(data, HOLES, **options))
    assert space in ui.status
    ui.pick(ui.widget._task, "Denoise")
    assert np.array_equal(ui.run().data, denoise_rgb(data, HOLES, **options))


def test_a_hole_between_grey_and_blue_shows_no_red(ui):
    data = np.full((64, 80, 3), 128, np.uint8)
    data[:, 40:] = 30, 30, 220
    ui.open(data)
    red, green, _ = np.moveaxis(ui.run().data.astype(int), -1, 0)
    assert (red - green).max() <= 2


def test_grey_saved_as_rgb_is_an_angle(ui):
    codes = in_range(DAMAGED, 0, 256, "u1")
    ui.open(np.dstack([codes] * 3))
    assert "0 to 256" in ui.widget._range_note.value
    assert np.array_equal(ui.run().data, np.dstack([inpaint(codes, HOLES)] * 3))
