"""An angle beside other channels."""

import math

import numpy as np
import pytest
import tifffile
from PIL import Image
from sample_files import HOLES, SHAPE, gap, holed, ramp

from napari_cyclic_inpaint import denoise, inpaint_hsv

Y, X = np.indices(SHAPE)
AMPLITUDE = (500 + 9.0 * Y + 2 * X).astype("f4")
NOISY = np.angle(np.exp(1j * (ramp() + np.random.default_rng(0).normal(0, 0.2, SHAPE))))


def save(channels, names=None, name="in.ome.tif"):
    named = {"Channel": {"Name": names}} if names else {}
    tifffile.imwrite(
        name, np.float32(channels), photometric="minisblack", metadata={"axes": "CYX", **named}
    )


@pytest.mark.parametrize("names", [["amplitude", "phase"], None])
def test_only_the_angle_is_taken_for_one(command, names):
    save([AMPLITUDE, NOISY], names)
    said = command("denoise in.ome.tif -o out.ome.tif --quick-look")
    amplitude, phase = tifffile.imread("out.ome.tif")
    assert f"channel {names[1] if names else 1};" in said
    assert np.array_equal(amplitude, AMPLITUDE)
    assert np.array_equal(phase, denoise(NOISY.astype("f4")))
    assert "skipped" in command("denoise in.ome.tif -o out.ome.tif --settings out.ome.tif")


def test_two_angles_beside_an_amplitude_need_a_choice(command):
    save([AMPLITUDE, NOISY, NOISY], ["amplitude", "phase 1", "phase 2"])
    assert "give --channel" in command("denoise in.ome.tif -o out.ome.tif", status=1)


@pytest.mark.parametrize("name", ["in.npy", "in.tif"])
def test_signed_triples_are_planes_of_angles(command, name):
    truth = np.dstack([ramp(), -ramp(), ramp()[::-1]])
    data = np.where(HOLES[..., None], np.nan, truth)
    np.save(name, data) if name == "in.npy" else tifffile.imwrite(name, data, photometric="rgb")
    assert "colour" not in command(f"fill {name} -o out.tif --quick-look --error-map errors.tif")
    assert gap(tifffile.imread("out.tif"), truth) < 0.01
    assert np.array_equal(tifffile.imread("errors.tif") > 0, np.isnan(data))


def test_a_negative_no_data_value_leaves_a_colour_one(command):
    picture = np.dstack([X / 100, Y / 100, X / 200])
    np.save("in.npy", np.where(HOLES[..., None], -9999, picture))
    assert "colour" in command("fill in.npy --nodata -9999 -o out.npy")
    assert "colour" in command("fill in.npy --mask mask.png -o masked.npy")


@pytest.mark.parametrize(
    ("line", "spoilt"),
    [("fill", np.nan), ("unwrap --mask mask.png", 0), ("denoise --channel 1", np.nan)],
)
def test_the_other_channels_are_filled_as_linear_values(command, line, spoilt):
    save(
        [holed(AMPLITUDE, spoilt), holed(ramp(), spoilt), np.full(SHAPE, np.nan)],
        ["a", "phase", "b"],
    )
    command(f"{line} in.ome.tif --other-channels fill -o out.ome.tif")
    amplitude, phase, empty = tifffile.imread("out.ome.tif")
    assert np.array_equal(amplitude[~HOLES], AMPLITUDE[~HOLES])
    assert np.abs(amplitude - AMPLITUDE).max() < 1
    assert gap(phase, ramp()) < 0.01
    assert np.isnan(empty).all()


def test_damage_that_shows_in_the_angle_is_filled_in_every_channel(command):
    rough = np.random.default_rng(0).uniform(-3, 3, SHAPE)
    save([holed(AMPLITUDE + rough, 0), np.where(HOLES, rough, ramp())], ["amplitude", "phase"])
    command("fill in.ome.tif --find-damage --other-channels fill --error-map e.tif -o out.ome.tif")
    assert np.abs(tifffile.imread("out.ome.tif")[0] - AMPLITUDE).max() < 10
    assert (tifffile.imread("e.tif")[:, HOLES] > 0).all()


def test_weights_come_from_another_channel_and_never_from_the_angle(command):
    trust = np.where(Y % 10 < 5, 4, 0.5).astype("f4")
    save([trust, NOISY], ["trust", "b"])
    line = "denoise in.ome.tif --range -pi pi -o out.ome.tif"
    assert "--weights-channel" in command(f"{line} --channel b --weights in.ome.tif", status=1)
    assert "another one" in command(f"{line} --channel b --weights-channel 1", status=1)
    assert "Keep one" in command(f"{line} --weights mask.png --weights-channel 0", status=2)
    command(f"{line} --weights-channel trust")
    expected = denoise(NOISY.astype("f4"), weights=trust, value_range=(-math.pi, math.pi))
    assert np.array_equal(tifffile.imread("out.ome.tif"), [trust, expected])


def test_hue_saturation_and_value_are_asked_about_and_then_repaired_as_such(command):
    hsv = np.dstack([(X / 17 + Y / 90) % 1, 0.5 + Y / 200, 0.9 - X / 200])
    np.save("in.npy", hsv)
    line = "fill in.npy --mask mask.png -o out.npy"
    assert "--stored hsv" in command(line, status=1)
    assert " in hue" in command(f"{line} --stored hsv --range 0 1 --quick-look --error-map e.npy")
    assert np.array_equal(np.load("out.npy"), inpaint_hsv(hsv, HOLES, value_range=(0, 1)))
    assert "skipped" in command(f"{line} --settings out.npy")


def test_the_expected_error_of_a_colour_is_in_its_levels(command):
    Image.fromarray(np.uint8(np.dstack([X + 60, Y + 90, X + Y]))).save("in.png")
    assert " of 255" in command("fill in.png --mask mask.png -o out.png")


@pytest.mark.parametrize("count", [1, 4], ids=["grey", "colour and a band"])
def test_transparent_pixels_are_filled_and_become_visible(command, count):
    truth = np.uint8(np.dstack([2 * X + 10 * k + k * Y for k in range(count)] + [0 * X + 255]))
    tifffile.imwrite(
        "in.tif",
        np.where(HOLES[..., None], 0, truth),
        photometric="minisblack" if count == 1 else "rgb",
        planarconfig="contig",
        extrasamples=["unspecified"] * (count > 1) + ["unassalpha"],
    )
    command("fill in.tif -o out.tif --quick-look --error-map errors.tif")
    command("fill in.tif -o again.tif --settings out.tif")
    assert np.abs(tifffile.imread("out.tif") - truth.astype(int)).max() <= 3
    assert np.array_equal(tifffile.imread("again.tif"), tifffile.imread("out.tif"))
