"""Masks, weights and missing data, through the command."""

from pathlib import Path

import numpy as np
import pytest
import roifile
import tifffile
from PIL import Image
from sample_files import HOLES, QUICK, SHAPE, gap, holed, ramp

from napari_cyclic_inpaint import inpaint

RED = Image.fromarray(HOLES[..., None] * np.uint8([200, 0, 0]))


def with_tag(path, pixels, nodata):
    tifffile.imwrite(path, pixels, extratags=[(42113, "s", 0, nodata, True)])


def tag_of(path):
    with tifffile.TiffFile(path) as tiff:
        return tiff.pages[0].tags.valueof(42113)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("bool.npy", lambda name: np.save(name, HOLES)),
        ("bool.tif", lambda name: tifffile.imwrite(name, HOLES)),
        ("labels.tif", lambda name: tifffile.imwrite(name, HOLES * 70000, compression="zlib")),
        ("padded.npy", lambda name: np.save(name, HOLES[None, None, None])),
        ("rgb.png", RED.save),
        ("rgba.png", RED.convert("RGBA").save),
        ("palette.png", RED.convert("P").save),
        ("grey-alpha.png", RED.convert("LA").save),
    ],
)
def test_any_picture_of_a_mask_applies_to_every_plane(command, name, save):
    truth = ramp(shape=(2, *SHAPE))
    np.save("in.npy", holed(truth, np.inf))
    save(name)
    command(f"fill in.npy --mask {name} -o out.npy")
    assert np.array_equal(np.load("out.npy"), inpaint(holed(truth, 0), HOLES))


def test_a_mask_of_another_shape_is_refused_with_both(command):
    np.save("in.npy", ramp(shape=(30, 31)))
    said = command("fill in.npy --mask mask.png -o out.npy", status=1)
    assert "(48, 40)" in said
    assert "(30, 31)" in said


def test_empty_and_full_masks(command):
    np.save("in.npy", ramp())
    np.save("none.npy", np.zeros(SHAPE))
    np.save("all.npy", np.ones(SHAPE))
    assert "mask is empty" in command("fill in.npy --mask none.npy -o out.npy")
    assert np.array_equal(np.load("out.npy"), ramp())
    assert "known" in command("fill in.npy --mask all.npy --range -pi pi -o no.npy", status=1)
    assert "--mask or --nodata" in command("fill in.npy -o copy.npy")


def test_a_lost_plane_is_named_with_its_cure(command):
    truth = ramp(shape=(9, *SHAPE))
    np.save("in.npy", np.where(np.arange(9)[:, None, None] == 7, np.nan, truth))
    said = command("fill in.npy -o out.npy")
    assert "Plane 7" in said
    assert "--axes 0 1 2" in said
    assert np.isnan(np.load("out.npy")[7]).all()
    command("fill in.npy --axes 0 1 2 -o across.npy")
    assert gap(np.load("across.npy"), truth) < 0.01


@pytest.mark.parametrize("shape", [(8, 8), (1, 9), (2, 2), (7,)])
def test_one_known_pixel_is_enough(command, shape):
    pixels = np.full(shape, np.nan)
    pixels.flat[1] = 128
    np.save("in.npy", pixels)
    command("fill in.npy --range 0 360 -o out.tif --quick-look")
    assert gap(tifffile.imread("out.tif"), 128, 360) < 1e-5


@pytest.mark.parametrize(("tag", "value"), [("-9999", -9999), ("-3.4028235e+38", -3.4028235e38)])
def test_the_files_tag_marks_holes_and_survives(command, tag, value):
    with_tag("in.tif", holed(ramp(), value), tag)
    command("fill in.tif -o out.tif")
    assert gap(tifffile.imread("out.tif"), ramp()) < 0.01
    assert np.float32(tag_of("out.tif")) == np.float32(tag)
    assert "means no data" in command("fill in.tif -o out.npy")


def test_no_new_value_equals_the_nodata_value(command):
    row = ((np.arange(15) - 7) * 2 % 256).astype("u1")
    with_tag("in.tif", np.tile(row, (9, 1)), "0")
    command("fill in.tif --range 0 256 -o out.tif")
    assert set(tifffile.imread("out.tif")[:, 7]) <= {1, 255}


def test_the_option_overrides_the_tag_and_is_remembered(command):
    pixels = holed(ramp())
    pixels[0, :3] = 0, 0, 1.5
    with_tag("in.tif", pixels, "0")
    command("fill in.tif --nodata 1.5 -o other.tif")
    command("fill in.tif --nodata nan -o none.tif")
    command("fill in.tif --settings none.tif -o again.tif")
    assert (tifffile.imread("other.tif")[0, :3] == pixels[0, :3]).tolist() == [True, True, False]
    assert np.array_equal(tifffile.imread("again.tif")[~HOLES], pixels[~HOLES])
    assert (tag_of("other.tif"), tag_of("none.tif")) == ("1.5", "nan")


def test_nodata_outside_the_mask_stays(command):
    pixels = holed(ramp(), 0)
    pixels[:, :8] = -9999
    with_tag("in.tif", pixels, "-9999")
    command("fill in.tif --mask mask.png -o out.tif")
    result = tifffile.imread("out.tif")
    assert (result[:, :8] == -9999).all()
    assert np.array_equal(result, inpaint(pixels, HOLES, nodata=-9999))
    assert gap(result[:, 8:], ramp()[:, 8:]) < 0.02


def test_weights_are_checked_and_their_gaps_count_as_zero(command):
    np.save("in.npy", holed(ramp(), 0))
    np.save("negative.npy", holed(np.ones(SHAPE), -1))
    np.save("small.npy", np.ones((5, 6)))
    assert "negative" in command("denoise in.npy --weights negative.npy -o out.npy", status=1)
    assert "(5, 6)" in command("denoise in.npy --weights small.npy -o out.npy", status=1)
    np.save("nan.npy", holed(np.ones(SHAPE)))
    with_tag("tagged.tif", holed(np.ones(SHAPE), -9999), "-9999")
    command("denoise in.npy --weights nan.npy -o a.npy")
    command("denoise in.npy --weights tagged.tif -o b.npy")
    assert np.array_equal(np.load("a.npy"), np.load("b.npy"))
    assert gap(np.load("a.npy")[HOLES], ramp()[HOLES]) < 0.03


def test_masks_may_lie_beside_their_images(command):
    Path("night1").mkdir()
    np.save("night1/a.npy", ramp())
    np.save("night1/a_mask.npy", HOLES)
    assert "77 pixels" in command("fill night? --mask night1 -o out")
    assert [path.name for path in Path("out").iterdir()] == ["a.npy"]


def test_a_folder_of_masks_is_matched_by_name(command):
    for folder in ("images", "masks"):
        Path(folder).mkdir()
    for name in ("a.ome.tif", "b.tif", "c.tif"):
        tifffile.imwrite(f"images/{name}", ramp())
    np.save("masks/A.npy", HOLES)
    Image.fromarray(HOLES[::-1] & (np.arange(40) < 20)).save("masks/b_mask.png")
    said = command("fill images --mask masks -o out", status=1)
    lines = {line[7]: line for line in said.splitlines() if line.startswith("images")}
    assert "77 pixels" in lines["a"]
    assert "42 pixels" in lines["b"]
    assert "named c or c_mask" in lines["c"]


def test_a_mask_of_the_valid_pixels_is_refused_and_can_be_inverted(command):
    np.save("in.npy", holed(ramp(), 0))
    np.save("valid.npy", ~HOLES)
    np.save("all.npy", np.ones(SHAPE))
    assert "--invert-mask" not in command("fill in.npy --mask mask.png -o right.npy", *QUICK)
    said = command("fill in.npy --mask valid.npy -o wrong.npy", *QUICK, status=1)
    assert "96% of the image" in said
    command("fill in.npy --mask valid.npy --no-invert-mask -o wrong.npy", *QUICK)
    assert "No pixel is known" in command("fill in.npy --mask all.npy -o no.npy", *QUICK, status=1)
    command("fill in.npy --mask valid.npy --invert-mask -o wrong.npy", *QUICK, status=1)
    command("fill in.npy --mask valid.npy --invert-mask -o out.npy", *QUICK)
    command("fill in.npy --mask valid.npy --settings out.npy -o again.npy")
    assert np.array_equal(np.load("again.npy"), np.load("right.npy"))
    assert "needs a mask" in command("fill in.npy --invert-mask -o no.npy", status=2)


def test_rois_are_found_in_a_folder_of_masks(command):
    Path("masks").mkdir()
    np.save("a.npy", ramp(shape=(2, *SHAPE)))
    box = {"top": 4, "left": 6, "bottom": 9, "right": 8, "position": 2}
    roifile.ImagejRoi(roitype=roifile.ROI_TYPE.RECT, **box).tofile("masks/a.roi")
    assert "10 pixels" in command("fill a.npy --mask masks -o out", *QUICK)
