"""Flattening through the command."""

import math
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_cyclic_inpaint import flatten

Y, X = np.indices((80, 96))
OPTICS = 0.5 * X - 0.2 * Y + ((X - 30) ** 2 + (Y - 50) ** 2) / 900
DUST = 0.5 * np.cos(((Y - 20) ** 2 + (X - 70) ** 2) / 14) * (np.hypot(Y - 20, X - 70) < 12)


def cell(radius=14, x=40):
    return 5 * (1 - ((Y - 45) ** 2 + (X - x) ** 2) / radius**2).clip(0) ** 2


def save(name, phase):
    Path(name).parent.mkdir(exist_ok=True)
    tifffile.imwrite(name, wrapped := np.angle(np.exp(1j * phase)).astype("f4"))
    return wrapped


def test_the_command_gives_what_the_function_does_and_its_settings_repeat_it(command):
    raw = save("raw.tif", OPTICS + cell())
    assert "flattened" in command("flatten raw.tif --degree 2 -o flat.tif --quick-look")
    assert np.array_equal(tifffile.imread("flat.tif"), flatten(raw, degree=2))
    command("flatten raw.tif --settings flat.tif -o again.tif")
    assert np.array_equal(tifffile.imread("again.tif"), tifffile.imread("flat.tif"))
    assert "made for flatten" in command("fill raw.tif --settings flat.tif -o no.tif", status=2)


def test_a_folder_goes_from_raw_phase_to_heights_and_its_blank_is_an_input(command):
    save("in/a.tif", OPTICS + DUST + cell()), save("in/empty.tif", OPTICS + DUST)
    line = "unwrap in --flatten --blank in/empty.tif -o"
    command(f"{line} out --quick-look")
    assert np.abs(tifffile.imread("out/a.tif") - cell()).max() < 0.02
    assert not Path("out/empty.tif").exists()
    assert "change an input" in command(f"{line} in/empty.tif --overwrite", status=1)
    save("in/empty.tif", OPTICS)
    assert "in the way" in command(f"{line} out", status=1)
    assert "image itself" in command("flatten in/a.tif --blank in/a.tif -o no.tif", status=1)


def test_a_crowded_field_takes_a_specimen_file(command):
    truth = cell(46, 48)
    save("raw.tif", OPTICS + truth)
    Image.fromarray(truth > 0).save("cells.png")
    command("unwrap raw.tif --flatten --specimen cells.png -o out.tif")
    assert np.abs(tifffile.imread("out.tif") - truth).max() < 0.05


def test_the_files_of_a_movie_are_their_own_blank(command):
    for k in range(5):
        save(f"in/{k}.tif", OPTICS + DUST + cell(8, 12 + 17 * k))
    command("unwrap in --time-axis files --flatten --blank frames -o out")
    assert np.abs(tifffile.imread("out/3.tif") - cell(8, 63)).max() < 0.05


@pytest.mark.parametrize("flags", ["", "--range 0 62832"])
def test_the_background_of_a_scaled_file_is_0_in_its_stated_unit(command, flags):
    with h5py.File("raw.h5", "w") as file:
        file["phase"] = ((OPTICS + cell() / 5) % math.tau * 1e4).astype("u2")
        file["phase"].attrs.update(scale_factor=1e-4, add_offset=-math.pi, units="rad")
    command(f"flatten raw.h5 -o flat.npy --quick-look {flags}")
    assert np.abs(np.load("flat.npy") - cell() / 5).max() < 0.02


def test_a_picture_of_codes_becomes_floats(command):
    Path("in").mkdir()
    codes = ((OPTICS + cell() / 5) / math.tau % 1 * 256).astype("u1")
    Image.fromarray(np.dstack([codes] * 3)).save("in/a.png")
    np.save("mask.npy", np.hypot(Y - 15, X - 15) < 4)
    command("flatten in --range 0 256 --mask mask.npy -o out --error-map errors --quick-look")
    assert np.abs(tifffile.imread("out/a.tif") / 256 * math.tau - cell() / 5).max() < 0.06
    assert np.array_equal(tifffile.imread("errors/a.tif") > 0, np.load("mask.npy"))
