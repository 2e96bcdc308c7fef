"""NetCDF, and the other dialects of HDF5 and Zarr, read back by their own libraries."""

import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from sample_files import HOLES, QUICK, SHAPE, assert_repaired, gap, holed, ramp

from napari_cyclic_inpaint.files.opening import open_image

netcdf = pytest.importorskip("netCDF4")
xarray = pytest.importorskip("xarray")

DEGREES = ramp(0, 360)


def variable(numbers, kind="NETCDF4", **attributes):
    with netcdf.Dataset("in.nc", "w", format=kind) as file:
        for name, side in zip(("lat", "lon"), SHAPE, strict=True):
            file.createDimension(name, side)
        fill = attributes.pop("_FillValue", None)
        made = file.createVariable("v", numbers.dtype, ("lat", "lon"), fill_value=fill)
        made.setncatts(attributes)
        made.set_auto_maskandscale(False)
        made[:] = numbers


def read(name):
    with netcdf.Dataset(name) as file:
        return file["v"][:]


@pytest.mark.parametrize(
    ("numbers", "attributes"),
    [
        (holed(DEGREES, netcdf.default_fillvals["f4"]), {}),
        (holed(DEGREES.astype("i2"), -32767), {}),
        (holed(DEGREES, 999), {"valid_range": np.float32([0, 360])}),
        (holed(DEGREES.astype("i2"), -5), {"valid_min": np.int16(0), "_FillValue": -1}),
        (holed(DEGREES, -8), {"missing_value": np.float32([-9, -8])}),
        (
            holed(ramp(0, 240, dtype="u1"), 255).view("i1"),
            {"_Unsigned": "true", "scale_factor": 1.5, "_FillValue": -1},
        ),
    ],
)
@pytest.mark.parametrize("kind", ["NETCDF4_CLASSIC", "NETCDF3_CLASSIC"])
def test_what_the_library_masks_is_filled(command, numbers, attributes, kind):
    variable(numbers, kind, units="degree", **attributes)
    assert np.array_equal(read("in.nc").mask, HOLES)
    for verb in ("fill", "unwrap"):
        assert f"{HOLES.sum()} pixels filled" in command(
            f"{verb} . --mask mask.png --method fast -o {verb}/"
        )
        assert gap(read(f"{verb}/in.nc").filled(0), DEGREES, 360) < 0.01
    assert f"{HOLES.sum()} pixels filled" in command("fill in.nc --method fast -o out.nc")
    assert not np.ma.is_masked(read("out.nc"))


def test_new_values_are_valid_and_flags_outside_the_mask_stay(command):
    numbers = (np.indices(SHAPE)[1] - 12) % 360 + 1  # North is 360, and 0 is calm.
    numbers[:2], numbers[-2:] = 0, 990
    variable(numbers.astype("i2"), valid_range=np.int16([1, 360]))
    command("fill in.nc --mask mask.png --range 0 360 --method fast -o out.nc")
    assert np.array_equal(read("out.nc").data, numbers)


@pytest.mark.parametrize("name", ["in.nc", "in.zarr"])
def test_coordinates_are_no_images_and_xarray_exports_the_result(command, name):
    coordinates = {"height": (("y", "x"), ramp()), "time": ("time", [0, 1], {"bounds": "span"})}
    wind = (("time", "y", "x"), holed(np.stack([DEGREES] * 2)))
    data = xarray.Dataset({"v": wind, "span": (("time", "end"), np.eye(2))}, coordinates)
    data.to_netcdf(name) if name == "in.nc" else data.to_zarr(name, zarr_format=2)
    command(f"fill {name} --method fast -o o{name}")
    xarray.load_dataset(f"o{name}").to_netcdf("after.nc")
    assert gap(read("after.nc"), DEGREES, 360) < 0.01
    assert "done already" in command(f"fill {name} --method fast -o o{name}")
    for said in ("pixels filled", "done already"):
        assert said in command(f"denoise {name} --dataset height --method fast -o h{name}")


def test_unsigned_numbers_stay_so_in_zarr(command):
    packing = {"_Unsigned": "true", "scale_factor": 1.5, "_FillValue": -1}
    variable(holed(ramp(0, 240, dtype="u1"), 255).view("i1"), **packing)
    xarray.load_dataset("in.nc").to_zarr("in.zarr", zarr_format=2)
    command("fill in.zarr --method fast -o out.zarr")
    assert gap(xarray.load_dataset("out.zarr").v, DEGREES, 360) < 0.01


@pytest.mark.parametrize("name", ["in.nc", "in.zarr"])
def test_numbers_may_be_stated_to_be_signed(command, name):
    numbers = holed(ramp(-120, 120, dtype="i1"), -128).view("u1")
    variable(numbers, _Unsigned="false", scale_factor=1.5, _FillValue=128, units="degree")
    xarray.load_dataset("in.nc", mask_and_scale=False).to_zarr("in.zarr", zarr_format=2)
    command(f"fill {name} --method fast -o o{name}")
    assert gap(xarray.load_dataset(f"o{name}").v, ramp(-180, 180), 360) < 0.01


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "zarr"])
def test_the_actual_range_is_not_left_stale(command, kind):
    variable(holed(ramp(), 99), kind.replace("zarr", "NETCDF4"), actual_range=[-np.pi, 99])
    name = "in.zarr" if kind == "zarr" else "in.nc"
    xarray.load_dataset("in.nc").to_zarr("in.zarr", zarr_format=2)
    command(f"fill {name} --mask mask.png -o o{name}", *QUICK)
    assert "actual_range" not in xarray.load_dataset(f"o{name}").v.attrs


@pytest.mark.parametrize("kind", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
def test_classic_netcdf_comes_back_whole_and_classic(command, kind):
    with netcdf.Dataset("in.nc", "w", format=f"NETCDF3_{kind}") as file:
        file.title = "30° Süd".encode("latin-1")
        for name, side in zip(("time", "lat", "lon", "text"), (None, *SHAPE, 4), strict=True):
            file.createDimension(name, side)
        file.createVariable("crs", "i4").code = 4326
        file.createVariable("time", "f8", "time")[:] = [0, 6]
        file.createVariable("place", "S1", ("time", "text"))[:] = np.full((2, 4), b"a")
        wind = file.createVariable("v", "i2", ("time", "lat", "lon"), fill_value=-999)
        wind.setncatts({"scale_factor": 0.1, "units": "degree"})
        wind[:] = np.ma.array([DEGREES] * 2, mask=[HOLES] * 2)
    source = xarray.load_dataset("in.nc").drop_vars("v")
    for verb, dtype in (("fill", "i2"), ("unwrap", "f4")):
        assert "Note" not in command(f"{verb} in.nc --method fast -o {verb}.nc")
        assert xarray.load_dataset(f"{verb}.nc").drop_vars("v").identical(source)
        assert b"30\xb0 S\xfcd" in Path(f"{verb}.nc").read_bytes()
        with netcdf.Dataset(f"{verb}.nc") as file:
            assert (file.data_model, file["v"].dtype) == (f"NETCDF3_{kind}", dtype)
            assert file.dimensions["time"].isunlimited()
            assert gap(file["v"][:].filled(np.nan), DEGREES, 360) < 0.01
    assert "done already" in command("fill in.nc --method fast -o fill.nc")
    assert "other variables" in command("fill in.nc --method fast -o out.h5")
    assert h5py.is_hdf5("out.h5")
    Path("short.nc").write_bytes(Path("in.nc").read_bytes()[:-600])
    assert "cut short" in command("fill short.nc -o out.nc", status=1)


@pytest.mark.parametrize("name", ["in.nc", "classic.nc", "in.zarr"])
def test_coordinates_say_what_an_axis_is(tmp_path, name):
    coordinates = {
        "east": ("east", np.arange(-180, 180, 9), {"units": "degrees_east"}),
        "date": ("date", [0, 1, 3], {"units": "days since 2020-01-01"}),
    }
    data = xarray.Dataset({"v": (("north", "east", "date"), np.ones((*SHAPE, 3)))}, coordinates)
    data.to_netcdf(tmp_path / "in.nc")
    data.to_netcdf(tmp_path / "classic.nc", format="NETCDF3_CLASSIC")
    data.to_zarr(tmp_path / "in.zarr", zarr_format=2)
    image = open_image(tmp_path / name)
    assert [axis.is_periodic for axis in image.axes] == [False, True, False]
    assert (image.rgb, image.plane_letters) == (False, "YXT")


@pytest.mark.parametrize(
    ("last", "letter", "is_guessed"), [("", "S", True), ("rgb", "S", False), ("echo", "C", False)]
)
def test_only_a_triple_without_a_name_is_guessed_to_be_colour(tmp_path, last, letter, is_guessed):
    with h5py.File(tmp_path / "in.h5", "w") as file:
        file.create_dataset("v", data=np.ones((*SHAPE, 3))).dims[2].label = last
    image = open_image(tmp_path / "in.h5")
    assert (image.letters[2], image.rgb, image.plane_axes) == (letter, letter == "S", (0, 1))
    assert image.is_rgb_guessed == is_guessed


def test_chunks_that_span_planes_give_the_same_result(command):
    wind = xarray.Dataset({"v": (("level", "lat", "lon"), holed(ramp(shape=(5, *SHAPE))))})
    for name, chunks in (("deep", (3, 20, 32)), ("flat", (1, *SHAPE))):
        wind.to_netcdf(f"{name}.nc", encoding={"v": {"zlib": True, "chunksizes": chunks}})
        command(f"fill {name}.nc -o o{name}.nc", *QUICK)
        assert xarray.load_dataset(f"o{name}.nc").v.encoding["chunksizes"] == chunks
        assert Path(f"o{name}.nc").stat().st_size < 2 * Path(f"{name}.nc").stat().st_size
    assert_repaired(read("odeep.nc"), ramp(shape=(5, *SHAPE)))
    assert np.array_equal(read("odeep.nc"), read("oflat.nc"))


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on a file's size")
def test_a_full_disk_is_an_error_and_no_crash(command):
    noise = np.random.default_rng(0).integers(0, 256, (8, *SHAPE), "i2")
    data = xarray.Dataset({"v": (("level", "lat", "lon"), noise)})
    data.to_netcdf("packed.nc", encoding={"v": {"zlib": True}})
    data.to_netcdf("classic.nc", format="NETCDF3_CLASSIC")
    np.save("plain.npy", noise)
    code = """
import dataclasses, pathlib, resource
from napari_cyclic_inpaint.files import opening, streaming, writing
resource.setrlimit(resource.RLIMIT_FSIZE, (62_000, 62_000))
for name in ("packed.nc", "classic.nc", "plain.npy"):
    image = opening.open_image(pathlib.Path(name))
    try:
        with writing.writing(pathlib.Path("out.nc"), [image], overwrite=False) as draft:
            floats = (image.data[:] ** 0.5).astype("f4")
            draft.add(dataclasses.replace(image, data=floats), streaming.Stream())
    except OSError as error:
        print(error.strerror)
"""
    said = subprocess.check_output([sys.executable, "-B", "-c", code], text=True)
    assert said == "File too large\n" * 3
    assert not list(Path().glob("*out*"))


def test_a_new_file_opens_as_netcdf(command):
    np.save("in.npy", holed(ramp()))
    command("fill in.npy -o out.nc", *QUICK)
    assert_repaired(xarray.load_dataset("out.nc").image.data, ramp())


@pytest.mark.parametrize("part", ["f8", "i2"])
def test_matlabs_complex_values_stay_pairs(command, part):
    pairs = np.zeros(SHAPE, [("real", part), ("imag", part)])
    pairs["real"], pairs["imag"] = 900 * np.cos(ramp()) * ~HOLES, 900 * np.sin(ramp()) * ~HOLES
    with h5py.File("in.mat", "w", userblock_size=512) as file:
        file.create_dataset("z", data=pairs).attrs["MATLAB_class"] = np.bytes_("any")
    for verb in ("fill", "unwrap"):
        command(f"{verb} in.mat --mask mask.png --method fast -o {verb}.h5")
    with h5py.File("fill.h5") as file, h5py.File("unwrap.h5") as other:
        result = file["z"][()]
        assert other["z"].attrs["MATLAB_class"] == (b"double" if part == "f8" else b"single")
    assert np.array_equal(result[~HOLES], pairs[~HOLES])
    assert gap(np.arctan2(result["imag"], result["real"]), ramp()) < 0.01


def test_a_plugins_filter_is_loaded_in_a_new_process(command):
    plugins = pytest.importorskip("hdf5plugin")
    with h5py.File("in.h5", "w") as file:
        file.create_dataset("v", data=ramp(), **plugins.Bitshuffle())
    code = (
        "import pathlib, sys; from napari_cyclic_inpaint.files.opening import open_image\n"
        "sys.modules['hdf5plugin'] = None\n"
        "try: open_image(pathlib.Path('in.h5'))\n"
        "except ValueError as error: print(error)\n"
        "del sys.modules['hdf5plugin']\n"
        "print(open_image(pathlib.Path('in.h5')).data[:].shape)"
    )
    environment = {k: v for k, v in os.environ.items() if k != "HDF5_PLUGIN_PATH"}
    said = subprocess.check_output([sys.executable, "-c", code], text=True, env=environment)
    assert ("pip install hdf5plugin" in said, str(SHAPE) in said) == (True, True)


@pytest.mark.parametrize("rows", [40, 48])
@pytest.mark.parametrize("names", [("y", "x"), ("lat", "lon")])
def test_a_mask_lies_along_the_dimensions_that_it_names(command, names, rows):
    truth, holes = ramp()[:rows], HOLES[:rows]
    xarray.Dataset({"phase": (names, np.where(holes, 0, truth))}).to_netcdf("in.nc")
    xarray.Dataset({"holes": (names[::-1], np.where(holes, 1, np.nan).T)}).to_netcdf("mask.nc")
    command("fill in.nc --mask mask.nc -o out.nc", *QUICK)
    assert_repaired(xarray.load_dataset("out.nc").phase.values, truth, holes=holes)


def test_frames_along_valid_time_are_unwrapped_together(command):
    truth = ramp(0, 360)[:8, :8] + 100 * np.arange(6)[:, None, None]
    xarray.Dataset({"wind": (("valid_time", "lat", "lon"), truth % 360)}).to_netcdf("in.nc")
    command("unwrap in.nc --range 0 360 -o out.nc")
    assert np.ptp(xarray.load_dataset("out.nc").wind.values - truth) < 0.01
