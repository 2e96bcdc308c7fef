"""What `unwrap` takes from a file's own axes, and its further options."""

import json

import numpy as np
import pytest
import tifffile

from napari_cyclic_inpaint import denoise, unwrap

UNWRAP = "unwrap in.tif --range -pi pi -o out.tif"
T, Z, Y, X = np.indices((6, 5, 24, 20))
TRUTH = 1.3 * T + 1.1 * Z + 0.3 * Y + 0.2 * X


def write(truth, axes):
    phase = np.angle(np.exp(1j * truth)).astype("f4")
    tifffile.imwrite("in.tif", phase, imagej=True, metadata={"axes": axes})
    return phase


def spread(truth, name="out.tif"):
    return np.ptp(tifffile.imread(name) - truth)


@pytest.mark.parametrize(
    ("axes", "truth"), [("TYX", TRUTH[:, 0]), ("ZYX", TRUTH[0]), ("TZYX", TRUTH)]
)
def test_frames_and_slices_stay_together_unasked_and_again(command, axes, truth):
    write(truth, axes)
    assert "Note" not in command(UNWRAP)
    assert spread(truth) < 1e-4
    command("unwrap in.tif --settings out.tif -o again.tif")
    assert spread(truth, "again.tif") < 1e-4


def test_settings_for_planes_keep_slices_together_too(command):
    write(TRUTH[0], "ZYX")
    command(UNWRAP, "--settings", '{"settings":{"alpha":[1,1,0,0]}}')
    assert spread(TRUTH[0]) < 1e-4


def test_a_files_time_can_be_switched_off_and_stays_so(command):
    write(TRUTH[:, 0], "TYX")
    assert "give --time-axis 0" in command(f"{UNWRAP} --time-axis none")
    assert spread(TRUTH[:, 0]) > 6
    assert json.loads(command("settings out.tif"))["time_axis"] == "none"
    command("unwrap in.tif --settings out.tif -o again.tif")
    assert np.array_equal(tifffile.imread("again.tif"), tifffile.imread("out.tif"))
    assert "in the way" in command(f"{UNWRAP} --time-axis t", status=1)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--time-axis x", "--time-axis must be"),
        ("--time-axis q", "among this image's axes, t, y, x"),
        ("--periodic t", "--periodic must be among the spatial axes"),
    ],
)
def test_an_axis_in_the_wrong_role_is_refused(command, flags, said):
    write(TRUTH[:, 0], "TYX")
    assert said in command(f"{UNWRAP} {flags}", status=1)


def test_denoising_and_weights_are_those_of_the_functions(command):
    rng = np.random.default_rng(0)
    phase = write(TRUTH[0, 0] + rng.normal(0, 0.5, (24, 20)), "YX")
    tifffile.imwrite("trust.tif", weights := rng.uniform(0.5, 1, phase.shape).astype("f4"))
    given = {"weights": weights, "value_range": (-np.pi, np.pi)}
    command(f"{UNWRAP} --weights trust.tif")
    assert np.array_equal(tifffile.imread("out.tif"), unwrap(phase, **given))
    assert "denoised" in command(f"{UNWRAP} --weights trust.tif --denoise --strength 2 --overwrite")
    assert np.array_equal(
        tifffile.imread("out.tif"), unwrap(denoise(phase, strength=2, **given), **given)
    )
    assert "unwrap --denoise" in command(f"{UNWRAP} --settings out.tif", status=2)


@pytest.mark.parametrize("flags", ["--strength 2", "--denoise --error-map errors.tif"])
def test_options_that_do_not_go_together_are_refused(command, flags):
    assert "--denoise" in command(f"{UNWRAP} {flags}", status=2)


def test_the_line_says_that_linear_values_were_not_unwrapped(command):
    np.save("in.npy", heights := np.add.outer(np.arange(30.0), np.arange(40.0)) + 1000)
    assert "nothing to unwrap" in command("unwrap in.npy -o out.npy")
    assert np.array_equal(np.load("out.npy"), heights)
