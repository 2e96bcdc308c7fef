"""The awkward images and masks that users bring, through the widget."""

import dask.array as da
import numpy as np
import pytest
import tifffile
import xarray
import zarr
from plugin.driver import DAMAGED, DAMAGED_STACK, HOLES, RADIANS, STACK, TRUTH, gap

from napari_cyclic_inpaint import denoise_rgb, inpaint, inpaint_rgb, samples
from napari_cyclic_inpaint.stacks.source import tiling
from napari_cyclic_inpaint.stacks.tiles import deep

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
def test_familiar_ranges_are_found_and_kept(panel, low, high, dtype):
    panel.open(in_range(DAMAGED, low, high, dtype))
    result = panel.run()
    assert (result.data.dtype, tuple(result.contrast_limits)) == (dtype, (low, high))
    assert gap(result.data, in_range(TRUTH, low, high, "f8"), high - low) < 0.15
    assert result.data[HOLES].max() < high


def test_the_observed_extremes_are_not_taken_for_the_range(panel):
    panel.open(in_range(TRUTH, 100, 2000, "u2"))
    assert panel.run() is None
    assert "0 to 4096" in panel.note("Range note")


def test_unwrapped_values_are_filled_on_their_own_turn_whatever_the_range(panel):
    unwrapped = np.unwrap(np.unwrap(TRUTH, axis=0))
    panel.open(unwrapped)
    assert "linear" in panel.value("Range")
    panel.pick("Range", "-π to π")
    assert np.abs(panel.run().data - unwrapped).max() < 0.05


def test_values_that_contradict_the_range_are_refused_with_their_own(panel):
    panel.open(np.degrees(TRUTH + np.random.default_rng(0).normal(0, 0.1, TRUTH.shape)) % 360)
    panel.pick("Range", "-π to π")
    assert panel.run() is None
    assert "'degrees, 0 to 360' as the Range" in panel.status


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
def test_any_array_gives_what_a_plain_one_does(panel, convert, tmp_path):
    panel.open(convert(DAMAGED, tmp_path), contrast_limits=RADIANS)
    assert np.array_equal(np.asarray(panel.run().data), inpaint(DAMAGED, HOLES))


@pytest.mark.parametrize("data", [np.ma.array(DAMAGED, mask=HOLES), np.where(HOLES, np.nan, TRUTH)])
def test_without_a_mask_the_missing_pixels_are_filled(panel, data):
    panel.open(data, None)
    assert gap(panel.run().data, TRUTH) < 0.1


def test_a_files_nodata_tag_counts_for_that_image_and_can_be_cleared(panel, tmp_path):
    tag = (42113, "s", 0, "-9999", True)
    tifffile.imwrite(tmp_path / "a.tif", np.where(HOLES, -9999, TRUTH), extratags=[tag])
    (tagged,) = panel.viewer.open(tmp_path / "a.tif", plugin="napari")
    panel.settle()
    assert gap(panel.run().data, TRUTH) < 0.1
    assert "no-data -9999" in panel.details
    panel.widget.image.value = panel.open(holes=None)
    assert panel.value("No-data") == ""
    panel.widget.image.value = tagged
    panel.settle()
    panel.type("No-data", "")
    assert panel.run() is None


def test_nodata_outside_the_mask_stays_and_no_new_value_equals_it(panel):
    codes = np.where(np.indices(HOLES.shape).sum(axis=0) % 2, 255, 1).astype(np.uint8)
    codes[0, :5] = 0
    panel.open(codes)
    panel.type("No-data", "0")
    assert np.array_equal(panel.run().data == 0, codes == 0)


@pytest.mark.parametrize(
    "picture",
    [
        HOLES,
        HOLES * np.uint8(255),
        HOLES[..., None] * np.uint8([0, 0, 255]),
        HOLES[..., None] * np.uint8([255, 0, 0, 0]) + np.uint8([0, 0, 0, 255]),
    ],
)
def test_a_picture_of_a_mask_serves_as_one(panel, picture):
    panel.open(DAMAGED_STACK, None)
    panel.viewer.add_image(picture, name="mask.png")
    assert panel.widget.mask.current_choice == "mask.png"
    panel.press("Live preview")
    assert gap(panel.preview.data, STACK[1:2]) < 0.1
    assert gap(panel.run().data, STACK) < 0.1
    panel.press("Paint")
    assert np.array_equal(panel.widget.mask.value.data, HOLES)
    assert panel.widget.mask.value.mode == "paint"


@pytest.mark.parametrize(
    ("holes", "words"),
    [
        (None, "Nothing is painted"),
        (HOLES & False, "Nothing is painted"),
        (HOLES | True, "No pixel is known"),
        (HOLES[1:], "(63, 80), but the image needs (64, 80)"),
    ],
)
def test_a_useless_mask_is_explained(panel, holes, words):
    panel.open(holes=holes)
    if holes is not None:
        panel.pick("Mask", "holes")
    assert panel.run() is None
    assert words in panel.status


def test_a_mask_that_is_drawn_elsewhere_is_remarked_on(panel):
    panel.open(translate=(0, 20))
    assert gap(panel.run().data, TRUTH) < 0.1
    assert "pixel for pixel" in panel.warnings


@pytest.mark.parametrize("shape", [(1, 9), (2, 2), (20, 30)])
def test_one_known_pixel_fills_any_image(panel, shape):
    holes = np.ones(shape, bool)
    holes[0, 1] = False
    panel.open(np.where(holes, 0, 2.0), holes)
    panel.pick("Range", "-π to π")
    panel.press("Paint")
    assert gap(panel.preview.data, 2) < 1e-3
    assert gap(panel.run().data, 2) < 1e-3


def test_a_hole_past_the_limit_is_refused(panel, monkeypatch):
    monkeypatch.setitem(tiling.SIZES, 2, tiling.Sizes(untiled=1, tile=96, halo=48, cell=24))
    monkeypatch.setattr(deep, "MAX_HOLE_BOX_PX", 10_000)
    panel.open(np.tile(TRUTH, (6, 5)), np.pad(np.ones((300, 300), bool), ((42, 42), (50, 50))))
    assert panel.run() is None
    assert "limit" in panel.status


@pytest.mark.parametrize(
    ("field", "text"), [("alpha", "-1"), ("beta", "1, 2, 3"), ("step", "nan"), ("cycles", "[[")]
)
def test_a_bad_parameter_is_named(panel, field, text):
    panel.open()
    panel.set_parameter(field, text)
    assert panel.run() is None
    assert panel.status.startswith(field)


@pytest.mark.parametrize(
    ("space", "channels", "data"),
    [
        ("HSV", "All", TISSUE),
        ("HSV", "Hue", TISSUE * np.uint16(257)),
        ("LCh", "All", np.dstack([TISSUE, TISSUE[..., 0]]) / np.float32(255)),
        ("LCh", "Hue", TISSUE),
    ],
)
def test_rgb_comes_back_as_rgb(panel, space, channels, data):
    panel.open(data, rgb=True)
    assert not panel.shows("Range")
    panel.pick("Colour", space)
    panel.pick("Channels", channels)
    result, options = panel.run(), {"space": space.lower(), "channels": channels.lower()}
    assert result.rgb
    assert np.array_equal(result.data, inpaint_rgb(data, HOLES, **options))
    assert space in panel.details
    panel.pick("Task", "Denoise")
    assert np.array_equal(panel.run().data, denoise_rgb(data, HOLES, **options))


def test_a_hole_between_grey_and_blue_shows_no_red(panel):
    data = np.full((64, 80, 3), 128, np.uint8)
    data[:, 40:] = 30, 30, 220
    panel.open(data)
    red, green, _ = np.moveaxis(panel.run().data.astype(int), -1, 0)
    assert (red - green).max() <= 2


def test_grey_saved_as_rgb_is_an_angle(panel):
    codes = in_range(DAMAGED, 0, 256, "u1")
    panel.open(np.dstack([codes] * 3))
    assert "0 to 256" in panel.value("Range")
    assert np.array_equal(panel.run().data, np.dstack([inpaint(codes, HOLES)] * 3))


def test_channels_that_are_h_s_v_are_asked_about_and_filled_on_the_circle(panel):
    hue = np.where(HOLES, 0.5, TRUTH / (2 * np.pi) % 1)
    data = np.dstack([hue, np.full(hue.shape, 0.8), np.full(hue.shape, 0.6)])
    panel.open(data, rgb=True)
    assert (panel.run(), panel.value("Colour")) == (None, "Choose…")
    panel.pick("Colour", "H, S, V")
    assert panel.shows("Range")
    assert gap(panel.run().data[..., 0], TRUTH / (2 * np.pi), 1) < 0.1


def test_a_range_that_was_chosen_is_not_asked_for_as_if_there_were_none(panel):
    panel.open(np.degrees(TRUTH + np.random.default_rng(0).normal(0, 0.1, TRUTH.shape)))
    panel.pick("Range", "-π to π")
    assert panel.run() is None
    assert "3.14159" in panel.status
