"""Ranges, types and colour, through the command."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from sample_files import HOLES, SHAPE, gap, holed, ramp

from napari_cyclic_inpaint import denoise, denoise_rgb, inpaint, inpaint_rgb, tune


def colours(dtype="u1", alpha=False):
    channels = [0.5 + 0.4 * np.cos(ramp() + shift) for shift in (0, 2, 4, 1)[: 3 + alpha]]
    white = np.iinfo(dtype).max if np.dtype(dtype).kind == "u" else 1
    return (np.stack(channels, -1) * white).astype(dtype)


@pytest.mark.parametrize(
    ("low", "high"),
    [(-np.pi, np.pi), (0, 2 * np.pi), (0, 360), (-180, 180), (0, 180), (-90, 90), (0, 1)],
)
def test_a_familiar_range_is_guessed_kept_and_reported(command, low, high):
    truth = ramp(low, high)
    tifffile.imwrite("in.tif", holed(truth))
    said = command("fill in.tif -o out.tif")
    result = tifffile.imread("out.tif")
    assert gap(result, truth, high - low) < 0.01
    assert low <= result[HOLES].min() <= result[HOLES].max() < high
    assert "guessed" in said
    assert f"{HOLES.sum()} pixels filled" in said


@pytest.mark.parametrize(
    ("dtype", "low", "high"), [("u1", 0, 256), ("u1", 0, 180), ("u2", 0, 4096), ("i2", -4096, 4096)]
)
def test_integer_codes_keep_their_type(command, dtype, low, high):
    truth = ramp(low, high, dtype=dtype)
    tifffile.imwrite("in.tif", holed(truth, 7))
    command(f"fill in.tif --mask mask.png --range {low} {high} -o out.tif")
    result = tifffile.imread("out.tif")
    assert result.dtype == truth.dtype
    assert gap(result, truth, high - low) < 0.015
    assert result.max() < high
    assert np.array_equal(result[~HOLES], truth[~HOLES])


def test_the_expected_error_is_unknown_where_nearly_everything_is_missing(command):
    image = np.full((64, 64), np.nan)
    image[20:28, 20:28] = np.arange(8) * 40.0
    np.save("in.npy", image)
    line = "fill in.npy --range 0 360 --no-keep-outside"
    assert "expected error unknown" in command(f"{line} -o out.npy")
    assert "expected error" not in command(f"{line} -o fast.npy --method fast")


def test_the_line_gives_the_expected_error_in_the_images_unit(command):
    noisy = holed((ramp(0, 360) + np.random.default_rng(0).normal(0, 9, SHAPE)) % 360)
    np.save("in.npy", noisy)
    said = command("fill in.npy -o out.npy")
    assert f"expected error {tune(noisy).expected_error:.2g}" in said


def test_denoising_gives_the_errors_of_known_and_filled_pixels_apart(command):
    noisy = holed((ramp(0, 360) + np.random.default_rng(0).normal(0, 9, SHAPE)) % 360)
    np.save("in.npy", noisy)
    found = tune(noisy, noisy=True)
    known, filled = found.expected_error, found.expected_fill_error
    said = command("denoise in.npy -o out.npy")
    assert f"expected error {known:.2g} in known pixels and {filled:.2g} in filled ones" in said


def test_an_unclear_range_is_asked_for_in_the_commands_terms(command, tmp_path):
    np.save("in.npy", ramp(100, 1337, dtype="u2"))
    said = command("fill in.npy --mask mask.png -o out.npy", status=1)
    assert "--range LOW HIGH" in said
    assert not (tmp_path / "out.npy").exists()
    np.save("in.npy", holed(ramp(0, 180), -1))
    assert "--nodata -1" in command("denoise in.npy -o out.npy", status=1)


def test_values_that_never_wrap_are_linear_and_an_empty_mask_needs_no_range(command):
    np.save("in.npy", np.linspace(100, 2000, HOLES.size).reshape(SHAPE).astype("u2"))
    assert "linear" in command("fill in.npy --mask mask.png -o out.npy")
    np.save("in.npy", ramp(100, 1337))
    np.save("none.npy", np.zeros(SHAPE))
    said = command("fill in.npy --mask none.npy -o copy.npy --quick-look")
    assert "0 pixels filled" in said
    assert "complex" not in said


def test_unwrapped_values_stay_and_holes_are_filled_on_their_turn(command):
    unwrapped = np.unwrap(np.unwrap(ramp(), axis=0), axis=1)
    np.save("in.npy", holed(np.stack([unwrapped] * 3)))
    said = command("fill in.npy --range -pi pi -o out.npy")
    result = np.load("out.npy")[1]
    assert np.array_equal(result[~HOLES], unwrapped[~HOLES])
    assert np.abs(result - unwrapped).max() < 0.01
    assert said.count("Note:") <= 1


def test_linear_values_do_not_wrap(command):
    truth = np.add.outer(np.arange(48.0), np.arange(40.0)) * 100
    np.save("in.npy", holed(truth))
    command("fill in.npy --range linear -o out.npy --quick-look")
    assert np.abs(np.load("out.npy") - truth).max() < 50


@pytest.mark.parametrize("name", ["out.npy", "out.tif"])
def test_complex_values_keep_their_magnitude(command, name):
    truth = (3 * np.exp(1j * ramp())).astype("c8")
    np.save("in.npy", holed(truth, 0))
    assert "complex" in command(f"fill in.npy --mask mask.png -o {name} --quick-look")
    result = (np.load if name.endswith("npy") else tifffile.imread)(name)
    assert result.dtype == truth.dtype
    assert np.abs(result - truth).max() < 0.15


@pytest.mark.parametrize("stored", [lambda a: a.astype(">f4"), np.asfortranarray, np.float16])
def test_unusual_arrays_give_what_the_function_gives(command, stored):
    pixels = stored(holed(ramp()))
    np.save("in.npy", pixels)
    command("fill in.npy -o out.npy")
    assert np.array_equal(np.load("out.npy"), inpaint(pixels))


@pytest.mark.parametrize(("dtype", "alpha"), [("u1", False), ("u2", True), ("f4", True)])
def test_colour_is_no_spatial_axis_and_alpha_stays(command, dtype, alpha):
    pixels = colours(dtype, alpha)
    tifffile.imwrite("in.tif", pixels, photometric="rgb")
    np.save("in.npy", pixels)
    command("fill in.tif in.npy --mask mask.png -o out --quick-look")
    for result in tifffile.imread("out/in.tif"), np.load("out/in.npy"):
        assert np.array_equal(result, inpaint_rgb(pixels, HOLES))
        assert np.array_equal(result[..., 3:], pixels[..., 3:])


def test_colour_options_reach_colours_stored_as_planes(command):
    expected = denoise_rgb(colours(), HOLES, space="lch", channels="hue")
    planes = np.moveaxis(colours(), -1, 0)
    tifffile.imwrite("rgb.tif", planes, photometric="rgb", planarconfig="separate")
    tifffile.imwrite("channels.tif", planes, imagej=True, metadata={"axes": "CYX"})
    command("denoise *.tif --mask mask.png --space lch --channels hue -o out --quick-look")
    for name in ("rgb", "channels"):
        assert np.array_equal(np.moveaxis(tifffile.imread(f"out/{name}.tif"), 0, -1), expected)


@pytest.mark.parametrize("samples", [2, 3, 4])
def test_grey_in_several_channels_is_one_angle(command, tmp_path, samples):
    angle = ramp(0, 256, dtype="u1")
    pixels = np.stack([angle] * samples, -1)
    expected = np.stack([inpaint(angle, HOLES, value_range=(0, 256))] * samples, -1)
    if samples != 3:
        pixels[..., -1] = expected[..., -1] = 200
    (tmp_path / "in.png").write_bytes(imagecodecs.png_encode(pixels))
    command("fill in.png --mask mask.png -o out.png --quick-look")
    assert np.array_equal(imagecodecs.png_decode((tmp_path / "out.png").read_bytes()), expected)


def test_options_that_cannot_apply_are_not_ignored(command):
    tifffile.imwrite("colour.tif", colours())
    tifffile.imwrite("angle.tif", ramp())
    assert "--channel" in command("denoise colour.tif --range 0 256 -o out", status=1)
    assert "--space" in command("denoise angle.tif --space lch -o out", status=1)
    assert "--weights" in command("fill angle.tif --weights angle.tif -o out", status=2)


def test_every_option_of_denoise_reaches_it(command):
    rng = np.random.default_rng(0)
    noisy = (ramp(0, 360) + rng.normal(0, 9, SHAPE)) % 360
    weights = rng.uniform(0.2, 1, SHAPE)
    np.save("in.npy", noisy)
    np.save("weights.npy", weights)
    options = "--range 0 360 --strength 2 --spacing 1 2 --backend numpy --weights weights.npy"
    command(f"denoise in.npy --mask mask.png {options} -o out.npy")
    expected = denoise(
        noisy, HOLES, weights=weights, value_range=(0, 360), strength=2, spacing=(1, 2)
    )
    assert np.array_equal(np.load("out.npy"), expected)
