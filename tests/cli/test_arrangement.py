"""Named axes, channels and calibration, through the command."""

import numpy as np
import pytest
import tifffile
import yaozarrs
import zarr
from sample_files import HOLES, SHAPE, gap, holed, ramp, write_ome_zarr

from napari_cyclic_inpaint import inpaint, inpaint_rgb

NAMES = ["a<b", "phase & more"]
VOLUME = ramp(shape=(5, *SHAPE))
CHANNELS = np.stack([np.arange(VOLUME.size, dtype="f4").reshape(VOLUME.shape), holed(VOLUME)])


@pytest.mark.parametrize("channel", ["1", "Phase & More"])
def test_one_channel_is_repaired_and_the_others_pass(command, channel):
    metadata = {"axes": "CZYX", "PhysicalSizeX": 0.65, "Channel": {"Name": NAMES}}
    tifffile.imwrite("in.ome.tif", CHANNELS, metadata=metadata)
    command("fill in.ome.tif -o out.ome.tif --quick-look --channel", channel)
    command("fill in.ome.tif -o again.ome.tif --settings out.ome.tif")
    with tifffile.TiffFile("again.ome.tif") as tiff:
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
        assert np.array_equal(tiff.asarray(), [CHANNELS[0], inpaint(CHANNELS[1], time_axis=0)])
    assert pixels["PhysicalSizeX"] == 0.65
    assert [each["Name"] for each in pixels["Channel"]] == NAMES


def test_an_unknown_channel_lists_the_known_ones(command):
    write_ome_zarr("in.zarr", CHANNELS)
    np.save("plain.npy", VOLUME)
    assert "'phase & more'" in command("fill in.zarr --channel 2 -o out", status=1)
    assert "no axis of channels" in command("fill plain.npy --channel 2 -o out", status=1)
    assert "channel phase & more;" in command("fill in.zarr --range -pi pi -o out")


@pytest.mark.parametrize("version", ["0.4", "0.5"])
@pytest.mark.parametrize("mask", [HOLES, np.isnan(CHANNELS[1]), np.isnan(CHANNELS)])
def test_ome_zarr_with_a_mask_of_a_plane_a_channel_or_all(command, version, mask):
    write_ome_zarr("in.zarr", np.nan_to_num(CHANNELS), version)
    np.save("mask.npy", mask)
    command("fill in.zarr --channel 1 --mask mask.npy -o out.zarr --quick-look")
    yaozarrs.validate_zarr_store("out.zarr")
    fine, coarse = (zarr.open_array(f"out.zarr/{name}")[:] for name in ("s1", "s2"))
    assert np.array_equal(fine, [CHANNELS[0], inpaint(CHANNELS[1], time_axis=0)])
    assert np.array_equal(coarse, fine[..., ::2, ::2])


@pytest.mark.parametrize("planarconfig", ["contig", "separate"])
def test_a_geotiff_keeps_its_place_and_its_bands_have_names(command, planarconfig):
    bands = '<Item name="DESCRIPTION" sample="1" role="description">phase</Item>'
    tags = [
        (33550, "d", 3, (30.0, 30.0, 0.0), True),
        (33922, "d", 6, (0, 0, 0, 5e5, 4e6, 0), True),
        (34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32633), True),
        (34737, "s", 0, "WGS 84 / UTM 33N|", True),
        (42112, "s", 0, f"<GDALMetadata>{bands}</GDALMetadata>", True),
    ]
    axis = 2 if planarconfig == "contig" else 0
    options = {"photometric": "minisblack", "planarconfig": planarconfig, "metadata": None}
    tifffile.imwrite("in.tif", np.stack(CHANNELS[:, 0], axis), extratags=tags, **options)
    command("fill in.tif --channel phase --mask mask.png -o out.tif --quick-look")
    with tifffile.TiffFile("in.tif") as old, tifffile.TiffFile("out.tif") as new:
        for code, *_ in tags:
            assert new.pages[0].tags[code].value == old.pages[0].tags[code].value
        amplitude, phase = np.moveaxis(new.asarray(), axis, 0)
    assert np.array_equal(amplitude, CHANNELS[0, 0])
    assert gap(phase, VOLUME[0]) < 0.01


@pytest.mark.parametrize("name", ["out.tif", "out.ome.tif", "out.zarr", "out.npy"])
def test_names_say_which_axes_are_spatial(command, name):
    pixels = np.moveaxis(holed(VOLUME), 0, -1)
    tifffile.imwrite("in.tif", pixels, photometric="minisblack", metadata={"axes": "YXT"})
    command(f"fill in.tif --mask mask.png -o {name} --quick-look")
    read = {"zarr": lambda name: zarr.open_array(f"{name}/0")[:], "npy": np.load}
    result = read.get(name[4:], tifffile.imread)(name)
    result = result if name[4:] in ("zarr", "ome.tif") else np.moveaxis(result, -1, 0)
    assert np.array_equal(result, inpaint(holed(VOLUME), time_axis=0))


@pytest.mark.parametrize("axes", ["zyx", "X,Y,Z", "0 1 2", "0,1,2", "-3 -2 -1"])
def test_a_volume_uses_its_own_voxel_size(command, axes):
    noise = np.random.default_rng(0).normal(0, 0.1, VOLUME.shape).astype("f4")
    noisy = holed(np.angle(np.exp(1j * (VOLUME + noise))))
    metadata = {"axes": "ZYX", "spacing": 2.0, "unit": "um"}
    tifffile.imwrite("in.tif", noisy, imagej=True, resolution=(2, 2), metadata=metadata)
    command(f"fill --axes {axes} in.tif --range -pi pi -o out.tif")
    expected = inpaint(noisy, value_range=(-np.pi, np.pi), axes=(0, 1, 2), spacing=(4, 1, 1))
    assert np.array_equal(tifffile.imread("out.tif"), expected)


def test_a_mask_of_one_plane_suits_a_volume(command):
    np.save("in.npy", holed(VOLUME, 0))
    command("fill in.npy --axes zyx --mask mask.png -o out.npy")
    assert gap(np.load("out.npy"), VOLUME) < 0.01


def test_axes_that_do_not_exist_are_refused(command):
    np.save("in.npy", ramp())
    assert "axes, y, x" in command("denoise in.npy --axes zyx -o out", status=1)
    assert "--axes must" in command("denoise in.npy --axes 0 1 2 -o out", status=1)


@pytest.mark.parametrize(("typed", "axes"), [("x y", (0, 1)), ("x", 1), ("yx", (0, 1))])
def test_ends_meet_along_every_axis_that_is_named(command, typed, axes):
    pixels = np.roll(holed(ramp()), -np.argwhere(HOLES)[HOLES.sum() // 2], (0, 1))
    np.save("in.npy", pixels)
    command(f"fill --periodic {typed} in.npy --range -pi pi -o out.npy")
    expected = inpaint(pixels, value_range=(-np.pi, np.pi), periodic=axes)
    assert np.array_equal(np.load("out.npy"), expected)


def test_axes_overrule_the_guess_of_colour(command):
    pixels = ramp(shape=(20, 3))[None].repeat(8, 0)
    np.save("in.npy", np.where(np.arange(20)[:, None] == 9, np.nan, pixels))
    command("fill in.npy --axes 1 2 --range -pi pi -o out.npy")
    command("fill in.npy --settings out.npy -o again.npy --quick-look")
    assert gap(np.load("out.npy"), pixels) < 0.01
    assert np.array_equal(np.load("again.npy"), np.load("out.npy"))


def test_a_channel_of_colour_pictures_is_still_colour(command):
    pixels = np.random.default_rng(0).integers(0, 256, (2, *SHAPE, 3), np.uint8)
    tifffile.imwrite("in.tif", pixels, metadata={"axes": "CYXS"})
    command("fill in.tif --channel 1 --mask mask.png -o out.tif --quick-look")
    assert np.array_equal(tifffile.imread("out.tif"), [pixels[0], inpaint_rgb(pixels[1], HOLES)])


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_the_command_sees_colour_where_the_functions_do(command, dtype):
    image = np.random.default_rng(0).integers(0, 100, (8, 8, 3)).astype(dtype)
    np.save("in.npy", image)
    assert "colour in hsv" in command("fill in.npy -o out.npy")
    with pytest.raises(ValueError, match="looks like colour"):
        inpaint(image)
