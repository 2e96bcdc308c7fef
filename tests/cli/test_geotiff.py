"""What GDAL has written, it reads from a result as well."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
import xarray
from PIL import Image
from sample_files import HOLES, QUICK, SHAPE, assert_repaired, holed, ramp

rasterio = pytest.importorskip("rasterio")
pytestmark = pytest.mark.filterwarnings("ignore:Dataset has no geotransform")

PLACE = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)}
CODES = ramp(0, 256, dtype="u1")
OUTSIDE = np.indices(SHAPE)[0] >= 35
FAST = "--mask mask.png --method fast"


def geotiff(bands, valid=None, *, inside=True, overviews=(), name="in.tif", **options):
    bands = np.reshape(bands, (-1, *bands.shape[-2:]))
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True), dtype=bands.dtype)
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=inside),
        rasterio.open(name, "w", **shape | PLACE | options) as file,
    ):
        file.write(bands)
        if valid is not None:
            file.write_mask(valid)
        if overviews:
            file.build_overviews(overviews)


def test_the_files_beside_an_image_come_along(command):
    geotiff(holed(ramp(), -9), profile="baseline", tfw=True, nodata=-9)
    Path("in.PRJ").write_text("a projection")
    command("fill in.tif -o out.tif", *QUICK)
    command("unwrap in.tif -o far/a.ome.tiff", *QUICK)
    for name in ("out.tif", "far/a.ome.tiff"):
        with rasterio.open(name) as file:
            assert (file.transform, file.crs, file.nodata) == (*list(PLACE.values())[::-1], -9)
    assert Path("out.prj").read_text() == "a projection"
    assert "georeferencing" in command("fill in.tif -o out.npy", *QUICK)
    Path("in.tfw").write_text(Path("in.tfw").read_text().replace("30", "20"))
    assert "in the way" in command("fill in.tif -o out.tif", *QUICK, status=1)


def test_a_pictures_world_file_takes_its_results_name(command):
    Image.fromarray(CODES).save("in.png")
    Path("in.pgw").write_text("30\n0\n0\n-30\n500015\n3999985\n")
    command(f"unwrap in.png {FAST} -o out.tif")
    with rasterio.open("out.tif") as file:
        assert file.transform == PLACE["transform"]


def test_a_viewers_statistics_change_nothing_and_other_leftovers_are_not_adopted(command):
    geotiff(CODES)
    command(f"fill in.tif {FAST} -o out.tif")
    with rasterio.open("in.tif") as file:
        file.stats()
    assert Path("in.tif.aux.xml").exists()
    assert "done already" in command(f"fill in.tif {FAST} -o out.tif")
    Path("new.tif.msk").write_bytes(b"of another image")
    assert "new.tif.msk exists" in command(f"fill in.tif {FAST} -o new.tif", status=1)
    command(f"fill in.tif {FAST} -o new.tif --overwrite")
    assert [path.name for path in Path().glob("new*")] == ["new.tif"]


@pytest.mark.parametrize(("dtype", "inside"), [("u1", True), ("u1", False), ("f4", False)])
@pytest.mark.parametrize("how", ["--keep-outside", "--mask mask.png"])
def test_hidden_pixels_are_not_used_and_stay_hidden_unless_filled(command, how, dtype, inside):
    truth = CODES.astype(dtype)
    geotiff(truth * ~(OUTSIDE | HOLES), ~OUTSIDE & ~HOLES, inside=inside)
    kept = OUTSIDE if "mask" in how else OUTSIDE | (HOLES & (np.indices(SHAPE)[0] > 20))
    how += " --range 0 256" * (dtype == "f4")
    command(f"fill in.tif {how} --method fast -o out.tif --quick-look --error-map e.tif")
    command(f"unwrap in.tif {how} --method fast -o high.tif")
    for name in ("high.tif", "out.tif"):
        with rasterio.open(name) as file:
            assert np.array_equal(file.dataset_mask() == 0, kept)
            result = file.read(1)
    assert result.dtype == dtype
    assert_repaired(np.where(kept, truth, result), truth, 256)
    said = command(f"fill in.tif {how} --method fast -o out.npy")
    assert ("cannot mark" in said) == (dtype == "u1")


def test_bytes_under_a_mask_have_only_one_range(command):
    geotiff(np.where(np.indices(SHAPE)[1] < 20, 220, 30).astype("u1"), ~HOLES)
    assert "8-bit codes" in command("fill in.tif --method fast -o out.tif")


def test_colour_under_a_mask_is_filled_and_its_alpha_stays(command):
    y, x = np.indices(SHAPE)
    truth = np.array([200 - y, 60 + x, 30 + y, 255 - y], "u1")
    geotiff(truth, ~(OUTSIDE | HOLES), photometric="rgb", alpha="yes")
    command(f"fill in.tif {FAST} -o out.tif --quick-look")
    assert np.abs(tifffile.imread("out.tif", key=0) - np.dstack(truth).astype(int)).max() < 4
    assert np.array_equal(tifffile.imread("out.tif", key=1), ~OUTSIDE)


@pytest.mark.parametrize("factors", [[8], [2, 3], [2, 8, 32]])
def test_overviews_of_any_factor_are_rebuilt(command, factors):
    truth = ramp(shape=(192, 288))
    geotiff(truth, overviews=factors)
    assert "Note: Its" not in command("fill in.tif -o out.tif", *QUICK)
    for level, factor in enumerate(factors):
        with rasterio.open("out.tif", overview_level=level) as file:
            assert np.array_equal(file.read(1), truth[::factor, ::factor])


@pytest.mark.parametrize("options", [{}, {"bigtiff": "yes", "compress": "none"}])
def test_a_cog_stays_one(command, options):
    truth, valid = ramp(0, 256, (300, 280), "u1"), np.ones((300, 280), bool)
    valid[:8] = valid[50:55, 60:66] = False
    geotiff(truth * valid, valid, driver="COG", blocksize=128, **options)
    command("fill in.tif --keep-outside --method fast -o out.tif")
    with rasterio.open("out.tif") as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (file.overviews(1), file.transform) == ([2, 4], PLACE["transform"])
        assert_repaired(file.read(1)[8:], truth[8:], 256, ~valid[8:])
        assert np.array_equal(file.read_masks(1, out_shape=(75, 70)).all(1), np.arange(75) > 1)
    with tifffile.TiffFile("out.tif") as tiff:
        starts = [page.dataoffsets[0] for page in tiff.pages if not page.is_mask]
        assert max(page.offset for page in tiff.pages) < starts[2] < starts[1] < starts[0]


@pytest.mark.parametrize(
    "options", [{}, {"compress": "deflate", "tiled": True, "endianness": "big"}]
)
def test_complex_integers_stay_integers(command, options):
    truth = np.rint(900 * np.exp(1j * ramp())).astype("c8")
    geotiff(holed(truth, 0), dtype="complex_int16", nodata=0, **options)
    command("fill in.tif --method fast -o out.tif")
    command("unwrap in.tif --method fast -o high.tif")
    with rasterio.open("out.tif") as file, rasterio.open("high.tif") as phase:
        assert (file.dtypes, phase.units) == (("complex_int16",), ("rad",))
        assert_repaired(np.angle(file.read(1)), np.angle(truth))


@pytest.mark.parametrize("name", ["out.png", "out.tif"])
def test_the_transparent_grey_of_a_png_is_no_data(command, name):
    truth = ramp(0, 4096, dtype="u2")
    codes = holed(truth, 65535)
    codes[0] = 65535
    size = {"height": 48, "width": 40, "count": 1, "dtype": "uint16"}
    place = {"transform": rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)}
    with rasterio.open("in.png", "w", driver="PNG", nodata=65535, **size, **place) as file:
        file.write(codes, 1)
    command(f"fill in.png --keep-outside --range 0 4096 --method fast -o {name}")
    with rasterio.open(name) as file:
        (result,) = file.read(masked=True)
    assert result.mask[0].all()
    assert_repaired(result[1:].filled(), truth[1:], 4096, HOLES[1:])


@pytest.mark.parametrize("dtype", ["f4", "i2"])
def test_no_data_that_is_left_stays_so_in_a_new_store(command, dtype):
    tag = [(42113, "s", 0, "-9999")]
    tifffile.imwrite("in.tif", holed(ramp(0, 360, dtype=dtype), -9999), extratags=tag)
    np.save("none.npy", np.zeros_like(HOLES))
    command("fill in.tif --mask none.npy --range 0 360 --method fast -o out.zarr")
    assert np.array_equal(xarray.open_zarr("out.zarr", consolidated=False)["0"].isnull(), HOLES)


def test_the_world_file_of_a_replaced_result_goes_with_it(command):
    tifffile.imwrite("in.tif", holed(ramp()))
    Path("in.tfw").write_text("30\n0\n0\n-30\n5\n6\n")
    command("fill in.tif -o out.tif", *QUICK)
    Path("in.tfw").unlink()
    command("fill in.tif -o out.tif --overwrite", *QUICK)
    assert not Path("out.tfw").exists()


def test_transparent_pixels_are_not_used_and_show_once_filled(command):
    clear = OUTSIDE | HOLES
    geotiff(np.where(clear, 0, [CODES, np.full_like(CODES, 255)]).astype("u1"), alpha="yes")
    command(f"fill in.tif {FAST} --range 0 256 -o out.tif")
    with rasterio.open("out.tif") as file:
        grey, opacity = file.read()
    assert_repaired(grey, np.where(OUTSIDE, 0, CODES), 256)
    assert np.array_equal(opacity, 255 * ~OUTSIDE)


@pytest.mark.parametrize(
    ("dtype", "outside", "options"),
    [
        ("u1", 255, {"nodata": 255}),  # As gdal_calc writes it.
        ("i2", -9999, {"nodata": -9999}),
        ("f4", np.nan, {}),
        ("u1", 7, {"valid": ~OUTSIDE}),
    ],
)
@pytest.mark.parametrize("background", [0, None])
def test_a_masks_own_no_data_marks_nothing(command, dtype, outside, options, background):
    holes, noise = HOLES & ~OUTSIDE, np.random.default_rng(0).normal(0, 0.05, SHAPE)
    np.save("in.npy", image := holed(ramp() + noise, 1))
    if background is None and "valid" in options:
        options = {"valid": holes}
    marks = np.select([holes, OUTSIDE], [1, outside], outside if background is None else 0)
    geotiff(marks.astype(dtype), name="mask.tif", **options)
    said = command("fill in.npy --mask mask.tif --range -3.1416 3.1416 -o out.npy")
    assert np.array_equal(np.load("out.npy") != image, holes)
    assert ("marks nothing" in said) == (background == 0)


def test_a_mask_whose_marks_are_all_tagged_as_no_data_still_marks_them(command):
    np.save("in.npy", image := holed(ramp(), 1))
    geotiff(HOLES * np.uint8(255), name="mask.tif", nodata=255)
    assert "taken for the marks" in command("fill in.npy --mask mask.tif -o out.npy")
    assert np.array_equal(np.load("out.npy") != image, HOLES)
