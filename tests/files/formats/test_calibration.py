"""What a file says of its axes means the same in a result of another format."""

from dataclasses import replace

import nibabel
import numpy as np
import pytest
import tifffile
from sample_files import write_image

from napari_cyclic_inpaint.axis_roles import Axis
from napari_cyclic_inpaint.files.formats.table import TIFF
from napari_cyclic_inpaint.files.image import Image
from napari_cyclic_inpaint.files.opening import open_image
from napari_cyclic_inpaint.files.writing import losses

SIDES = {"T": 2, "C": 3, "Z": 4, "Q": 4, "Y": 5, "X": 6}


def image_along(*axes):
    shape = [SIDES[axis.letter] for axis in axes]
    return Image(data=np.arange(np.prod(shape), dtype="i2").reshape(shape), axes=axes)


@pytest.mark.parametrize(
    ("letters", "shape"),
    [
        ("TYX", (6, 5, 1, 2)),
        ("CYX", (6, 5, 1, 1, 3)),
        ("ZCYX", (6, 5, 4, 1, 3)),
        ("TQYX", (6, 5, 4, 2)),
        ("TCZYX", (6, 5, 4, 2, 3)),
    ],
)
def test_nifti_has_time_fourth_and_channels_fifth(tmp_path, letters, shape):
    write_image(tmp_path / "a.nii", image := image_along(*map(Axis, letters)))
    order = [letters.index(letter) for letter in "XYZQTC" if letter in letters]
    result = np.asarray(nibabel.load(tmp_path / "a.nii").dataobj)
    assert np.array_equal(result, image.data.transpose(order).reshape(shape))
    assert open_image(tmp_path / "a.nii").letters == "XYZTC"[: len(shape)]


def test_nifti_gets_the_steps_in_units_that_it_has(tmp_path):
    plane = (Axis(letter, scale=65, unit="nanometer") for letter in "YX")
    write_image(tmp_path / "a.nii", image_along(Axis("T", scale=2.5, unit="minute"), *plane))
    header = nibabel.load(tmp_path / "a.nii").header
    assert header.get_zooms() == pytest.approx((0.065, 0.065, 1, 150))
    assert header.get_xyzt_units() == ("micron", "sec")


@pytest.mark.parametrize(
    ("time", "length", "symbols"),
    [("femtosecond", "decimeter", ("fs", "dm")), ("kilosecond", "foot", ("ks", "ft"))],
)
def test_rare_units_pass_between_the_ome_formats(tmp_path, time, length, symbols):
    plane = (Axis(letter, scale=2, unit=length) for letter in "YX")
    write_image(tmp_path / "a.zarr", image_along(Axis("T", scale=50, unit=time), *plane))
    write_image(tmp_path / "a.ome.tif", open_image(tmp_path / "a.zarr"))
    xml = tifffile.tiffcomment(tmp_path / "a.ome.tif")
    pixels = tifffile.xml2dict(xml)["OME"]["Image"]["Pixels"]
    assert (pixels["TimeIncrementUnit"], pixels["PhysicalSizeXUnit"]) == symbols
    assert [axis.unit for axis in open_image(tmp_path / "a.ome.tif").axes] == [time, length, length]


@pytest.mark.parametrize("name", ["a.zarr", "a.ome.tif"])
def test_imagejs_origin_places_the_image(tmp_path, name):
    about = {"axes": "ZYX", "unit": "um", "spacing": 3, "xorigin": 4, "yorigin": -1.5, "zorigin": 1}
    pixels = np.ones((2, 5, 6), "u1")
    tifffile.imwrite(tmp_path / "a.tif", pixels, imagej=True, resolution=(2, 2), metadata=about)
    write_image(tmp_path / name, open_image(tmp_path / "a.tif"))
    assert [axis.offset for axis in open_image(tmp_path / name).axes] == [-3, 0.75, -2]


@pytest.mark.parametrize("options", [{}, {"imagej": True}, {"rowsperstrip": 2}])
def test_a_stack_of_tifffiles_has_no_makers_records_to_lose(tmp_path, options):
    tifffile.imwrite(tmp_path / "a.tif", np.ones((5, 9, 7), "f4"), **options)
    image = open_image(tmp_path / "a.tif")
    write_image(tmp_path / "a.zarr", replace(image, provenance="{}"))
    assert losses([image], TIFF, tmp_path / "a.zarr", is_kept=False) == []


@pytest.mark.parametrize(("metadata", "is_guessed"), [({}, True), (None, False)])
def test_tifffiles_colour_is_a_guess_from_the_shape(tmp_path, metadata, is_guessed):
    pixels = np.ones((9, 7, 3), "f4")
    tifffile.imwrite(tmp_path / "a.tif", pixels, photometric="rgb", metadata=metadata)
    assert open_image(tmp_path / "a.tif").is_rgb_guessed == is_guessed
