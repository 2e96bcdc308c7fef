"""A file's scale, offset and unit mean the same in every format, and in every result."""

import json
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
import tifffile
import zarr
from sample_files import HOLES, SHAPE, gap, holed, ramp

from napari_cyclic_inpaint.files.conversion import in_stated_unit
from napari_cyclic_inpaint.files.given_numbers import is_stated_range
from napari_cyclic_inpaint.files.image import Scaling, bare_image
from napari_cyclic_inpaint.files.opening import open_image

rasterio = pytest.importorskip("rasterio")
xarray = pytest.importorskip("xarray")
pytestmark = pytest.mark.filterwarnings("ignore:Dataset has no geotransform")

SCALE, OFFSET = 0.01, 180
CODES = ramp(-18000, 18000, dtype="i2")
DEGREES = CODES * SCALE + OFFSET
PACKING = {"scale_factor": SCALE, "add_offset": OFFSET, "units": "degree"}
FAST = "--mask mask.png --method fast"


def geotiff(name, bands, scales, offsets, units, **options):
    shape = {"count": len(bands), "height": SHAPE[0], "width": SHAPE[1], "dtype": bands[0].dtype}
    with rasterio.open(name, "w", **shape, **options) as file:
        file.write(np.stack(bands))
        file.scales, file.offsets, file.units = scales, offsets, units


def write(name, codes):
    if name == "gdal.tif":
        geotiff(name, [codes], [SCALE], [OFFSET], ["degree"])
    elif name == "beside.tif":
        geotiff(name, [codes], [SCALE], [OFFSET], ["degree"], profile="baseline")
    elif name == "imagej.tif":
        line = {"cf": 0, "c0": OFFSET - 32768 * SCALE, "c1": SCALE, "vunit": "degree"}
        tifffile.imwrite(name, codes, imagej=True, metadata=line)
    elif name == "a.nii":
        image = nibabel.Nifti1Image(codes.T, np.eye(4))
        image.header.set_slope_inter(SCALE, OFFSET)
        image.to_filename(name)
    else:
        data = xarray.Dataset({"v": (("y", "x"), codes, PACKING)})
        data.to_netcdf(name) if name == "a.nc" else data.to_zarr(name, zarr_format=2)


def shown(name):
    """The values and the unit, as the format's own library gives them."""
    if name.endswith("imagej.tif"):
        with tifffile.TiffFile(name) as tiff:
            stated, numbers = tiff.imagej_metadata, tiff.asarray()
        values = (numbers + 32768.0) * stated["c1"] + stated["c0"] if "cf" in stated else numbers
        return values, stated["vunit"]
    if name.endswith(".tif"):
        with rasterio.open(name) as file:
            return file.read(1) * file.scales[0] + file.offsets[0], file.units[0]
    if name.endswith(".nii"):
        return nibabel.load(name).get_fdata().T, "degree"
    values = xarray.load_dataset(name).v
    return values.data, values.units


def stored(name):
    return open_image(Path(name)).data[:]


@pytest.mark.parametrize(
    "name", ["gdal.tif", "beside.tif", "imagej.tif", "a.nii", "a.nc", "a.zarr"]
)
def test_results_and_error_maps_are_in_the_stated_unit(command, name):
    write(name, holed(CODES, 7))
    assert "degrees, 0 to 360, guessed" in command(f"fill {name} {FAST} -o f{name} --quick-look")
    command(f"unwrap {name} {FAST} --range -18000 18000 -o u{name} --error-map e{name}")
    (filled, unwrapped, errors), units = zip(*(shown(k + name) for k in "fue"), strict=True)
    assert set(units) == {"degree"}
    assert stored("f" + name).dtype == CODES.dtype
    assert np.array_equal(filled[~HOLES], shown(name)[0][~HOLES])
    assert gap(filled, DEGREES, 360) < 0.002
    assert np.ptp(unwrapped - np.unwrap(np.unwrap(DEGREES, period=360), axis=0, period=360)) < 1
    assert gap(unwrapped, DEGREES, 360) < 0.002
    assert not errors[~HOLES].any()
    assert 0 < errors[HOLES].min() <= errors.max() < 5


def test_either_range_gives_the_same_result_errors_and_line(command):
    noise = np.random.default_rng(0).integers(-900, 900, SHAPE)
    write("gdal.tif", ((CODES + noise + 18000) % 36000 - 18000).astype("i2"))
    lines = [
        command(f"fill gdal.tif --mask mask.png --range {ends} -o {k}.tif --error-map e{k}.tif")
        for k, ends in enumerate(["0 360", "-18000 18000"])
    ]
    assert ["in stored numbers" in line for line in lines] == [False, True]
    assert len({line.split("expected error ")[1].split(" degree")[0] for line in lines}) == 1
    assert gap(stored("0.tif"), stored("1.tif"), 36000) < 1e-4
    assert np.allclose(stored("e0.tif"), stored("e1.tif"), rtol=0.01)


@pytest.mark.parametrize("name", ["o.npy", "o.ome.tif", "o.ome.zarr", "o.h5"])
@pytest.mark.parametrize("ends", ["0 360", "-18000 18000"])
def test_another_format_gets_the_stated_values(command, name, ends):
    write("imagej.tif", CODES)
    said = command(f"fill imagej.tif {FAST} --range {ends} -o {name} --error-map e.npy")
    result = open_image(Path(name))
    assert gap(result.data[:], DEGREES, 360) < 0.002
    assert json.loads(result.provenance)["value_range"] == pytest.approx([0, 360])
    assert (result.scalings, result.unit) == ((), None if name == "o.npy" else "degree")
    assert ("cannot say that the values are in degree" in said) == (name == "o.npy")
    assert np.load("e.npy").max() < 5


def test_the_guess_is_not_the_period_of_the_type(command):
    geotiff("in.tif", [np.rint(ramp() * 1e4).astype("i2")], [1e-4], [0], [""])
    assert "radians" in command(f"fill in.tif {FAST} -o out.tif")
    assert gap(stored("out.tif") * 1e-4, ramp()) < 1e-3


def test_codes_of_a_height_wrap_where_their_type_ends(command):
    geotiff("in.tif", [ramp(0, 65536, dtype="u2")], [632.8 / 65536], [0], ["nm"])
    assert "16-bit codes" in command(f"unwrap in.tif {FAST} -o out.tif")
    assert np.diff(stored("out.tif")) == pytest.approx(0.03 * 632.8, abs=1)


def test_each_band_has_its_own_scaling(command):
    power = np.full(SHAPE, 40, "i2")
    geotiff("in.tif", [power, CODES], [0.5, SCALE], [1, OFFSET], ["dB", "degree"])
    command(f"fill in.tif {FAST} --channel 1 -o fill.tif")
    command(f"unwrap in.tif {FAST} --channel 1 -o out.tif")
    assert np.array_equal(stored("fill.tif")[..., 0], power)
    with rasterio.open("out.tif") as file:
        assert (file.scales, file.units) == ((1, 1), ("dB", "degree"))
        assert (file.read(1) == 21).all()
        assert gap(file.read(2), DEGREES, 360) < 0.002


@pytest.mark.parametrize("nodata", ["", "--nodata -32767", "--nodata -147.67"])
def test_no_data_outside_the_mask_stays_no_data(command, nodata):
    codes = CODES.copy()
    codes[:3] = -32767
    geotiff("in.tif", [codes], [SCALE], [OFFSET], ["degree"], nodata=-32767 if not nodata else None)
    command(f"denoise in.tif {FAST} {nodata} -o out.tif")
    command(f"unwrap in.tif {FAST} {nodata} --range -18000 18000 -o high.tif")
    assert np.array_equal(stored("out.tif") == -32767, codes == -32767)
    with rasterio.open("high.tif") as file:
        assert np.array_equal(file.dataset_mask() == 0, codes == -32767)


def test_weights_and_masks_are_read_in_their_unit(command):
    np.save("in.npy", ramp())
    with h5py.File("aids.h5", "w") as file:
        for name, marks in (("mask", HOLES), ("weights", ~HOLES)):
            file[name] = np.where(marks, 100, -100).astype("i1")
            file[name].attrs.update({"scale_factor": 0.005, "add_offset": 0.5})
    for option in ("mask", "weights"):
        said = command(f"denoise in.npy --{option} aids.h5/{option} --method fast -o {option}.npy")
        assert f"{HOLES.sum()} pixels filled" in said


def test_a_calibration_that_is_no_line_is_kept_or_its_loss_named(command):
    curve = {"cf": 1, "c0": 0, "c1": 1, "c2": 0.5, "vunit": "OD"}
    tifffile.imwrite("in.tif", ramp(0, 256, dtype="u1"), imagej=True, metadata=curve)
    for verb, kept in (("fill", curve.keys()), ("unwrap", set())):
        assert "was not applied" in command(f"{verb} in.tif {FAST} -o {verb}.tif")
        with tifffile.TiffFile(f"{verb}.tif") as tiff:
            assert tiff.imagej_metadata.keys() & curve.keys() == kept


def test_a_plain_array_becomes_an_image_in_its_unit(command):
    zarr.create_array("in.zarr", data=CODES, attributes=PACKING)
    command(f"fill in.zarr {FAST} -o out.ome.zarr")
    values = in_stated_unit(open_image(Path("out.ome.zarr")))
    assert (gap(values.data[:], DEGREES, 360) < 0.002, values.unit) == (True, "degree")


@pytest.mark.parametrize(
    ("numbers", "scaling", "ends", "is_stated"),
    [
        ((40, 320), Scaling(0.5, 0, "degree"), (0, 360), True),
        ((40, 320), Scaling(0.5, 0), (0, 360), True),
        ((20, 340), Scaling(0.5, -180, "degree"), (0, 360), True),
        ((0, 255), Scaling(360 / 256, -180, "degree"), (0, 360), True),
        ((10, 80), Scaling(2, 0, "degree"), (0, 180), True),
        ((10, 170), Scaling(2, 0, "degree"), (0, 180), False),
        ((10, 170), Scaling(np.pi / 180, 0, "rad"), (0, 360), False),
    ],
)
def test_a_turn_in_the_stated_unit_is_read_so(numbers, scaling, ends, is_stated):
    image = bare_image(np.linspace(*numbers, 100, dtype="i2").reshape(10, 10), scalings=(scaling,))
    assert is_stated_range(image, None, ends) == is_stated


@pytest.mark.parametrize("unit", ["degree", None])
def test_so_it_is_where_the_sampled_pixels_are_all_no_data(unit):
    image = bare_image(np.full((9, 9), -1, "i2"), nodata=-1, scalings=(Scaling(0.1, 0, unit),))
    assert is_stated_range(image, None, (0, 360))
    assert not is_stated_range(image, None, (0, 3600))
