"""HDF5 and NIfTI, through the command."""

import gzip
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
import tifffile
from sample_files import HOLES, QUICK, SHAPE, assert_repaired, holed, ramp

from napari_cyclic_inpaint.files.formats import gzipped
from napari_cyclic_inpaint.files.opening import open_image
from napari_cyclic_inpaint.files.streaming import Stream
from napari_cyclic_inpaint.files.writing import writing

VOLUME = np.moveaxis(ramp(shape=(3, *SHAPE)), 0, -1)
IN_VOLUME = HOLES[..., None]
AFFINE = np.diag([-0.8, 0.8, 2, 1])


@pytest.mark.parametrize(
    "storage", [{}, {"compression": "gzip", "chunks": (7, 9)}, {"scaleoffset": 2}, {"dtype": ">f4"}]
)
def test_hdf5_keeps_all_but_the_pixels(command, storage):
    with h5py.File("in.h5", "w", userblock_size=512) as file:
        phase = file.create_dataset("entry/phase", data=holed(ramp(), -9), **storage)
        phase.attrs.update({"_FillValue": np.float32(-9), "units": np.bytes_("rad")})
        file["x"], file["mask"], file["twin"] = np.arange(40) / 2, HOLES, phase
        file["x"].make_scale()
        phase.dims[1].attach_scale(file["x"])
        file["soft"], file.attrs["signal"] = h5py.SoftLink("/entry/phase"), phase.ref
    with h5py.File("in.h5") as file:
        before = file["twin"][()]
    assert "entry/phase (48, 40), mask" in command("fill in.h5 -o out.h5", status=1)
    command("fill in.h5 --dataset soft -o out.h5 --quick-look", *QUICK)
    with h5py.File("out.h5") as file:
        phase = file["entry/phase"]
        assert_repaired(phase[()], np.where(HOLES, ramp(), before))
        assert phase == file["twin"] == file["soft"] == file[file.attrs["signal"]]
        assert phase.dims[1][0] == file["x"]
        assert (phase.attrs["units"], phase.attrs["_FillValue"]) == (b"rad", -9)
        assert file.userblock_size == 512
    command("fill in.h5 --settings out.h5 --mask in.h5/mask -o again.tif")
    assert np.array_equal(tifffile.imread("again.tif"), h5py.File("out.h5")["twin"])
    assert "done already" in command("fill in.h5 --dataset soft -o out.h5", *QUICK)


@pytest.mark.parametrize("libver", ["earliest", "latest"])
@pytest.mark.parametrize("dtype", ["i2", "f4"])
@pytest.mark.parametrize(
    "storage",
    [
        {},
        {"compression": "gzip", "chunks": SHAPE},
        {"compression": "gzip", "chunks": (32, 32), "fletcher32": True},
        {"compression": "gzip", "chunks": (32, 32), "maxshape": (None, 40)},
        {"compression": "gzip", "chunks": (32, 32), "maxshape": (None, None)},
        {"compression": "gzip", "chunks": (16, 32), "maxshape": (48, None)},
    ],
)
def test_hdf5_holds_no_bytes_of_the_pixels_as_they_were(tmp_path, storage, dtype, libver):
    new = np.random.default_rng(0).integers(0, 50, SHAPE).astype(dtype)
    old = holed(new, 7).astype("i2")
    with h5py.File(tmp_path / "in.h5", "w", libver=libver, userblock_size=512) as file:
        file.create_dataset("v", data=old, **storage)
        file["after"] = np.arange(999)
    with h5py.File(tmp_path / "in.h5") as file:
        stored = file["v"].id.read_direct_chunk((0, 0))[1] if storage else old[10:16].tobytes()
    assert stored in (tmp_path / "in.h5").read_bytes()
    image = open_image(tmp_path / "in.h5")
    with writing(tmp_path / "out.h5", [image], overwrite=False) as draft:
        draft.add(replace(image, data=new), Stream())
    assert stored not in (tmp_path / "out.h5").read_bytes()
    with h5py.File(tmp_path / "out.h5") as file:
        assert np.array_equal(file["v"], new)
        assert np.array_equal(file["after"], np.arange(999))


@pytest.mark.parametrize("kind", ["virtual", "external", "link"])
def test_hdf5_never_writes_to_the_files_that_it_points_to(command, kind):
    with h5py.File("far.h5", "w") as file:
        offset = file.create_dataset("phase", data=holed(ramp())).id.get_offset()
    before = Path("far.h5").read_bytes()
    with h5py.File("in.h5", "w") as file:
        if kind == "virtual":
            layout = h5py.VirtualLayout(SHAPE, "f4")
            layout[:] = h5py.VirtualSource("far.h5", "phase", SHAPE)
            file.create_virtual_dataset("phase", layout)
        elif kind == "external":
            file.create_dataset("phase", SHAPE, "f4", external=[("far.h5", offset, 4 * 1920)])
        else:
            file["phase"] = h5py.ExternalLink("far.h5", "phase")
    said = command("fill in.h5 --dataset phase -o out.h5", *QUICK, status=int(kind == "link"))
    command("fill in.h5 -o far.h5 --overwrite", *QUICK, status=1)
    assert Path("far.h5").read_bytes() == before
    if kind == "link":
        assert "far.h5" in said
    else:
        Path("far.h5").unlink()
        assert_repaired(open_image(Path("out.h5")).data[:], ramp())
        assert "missing" in command("fill in.h5 -o no.h5", *QUICK, status=1)


def test_claims_past_the_limits_are_refused(command):
    for name, shape in (("hollow", (10**5, 10**5)), ("vast", (10**7, 10**7))):
        with h5py.File(f"{name}.h5", "w") as file:
            file.create_dataset("phase", shape, "f4", chunks=(9, 9))
    header = nibabel.Nifti1Header()
    header.set_data_shape((30_000, 30_000, 9))
    Path("short.nii").write_bytes(header.binaryblock + bytes(99))
    Path("short.nii.gz").write_bytes(gzip.compress(Path("short.nii").read_bytes()))
    said = command("fill . --mask mask.png -o out", status=1)
    assert (said.count("It claims"), said.count("cut short")) == (2, 2)


@pytest.mark.parametrize(
    ("kind", "name", "byteorder"),
    [
        ("Nifti1Image", "in.nii", ">"),
        ("Nifti2Image", "in.nii.gz", "<"),
        ("Nifti1Pair", "in.hdr", "<"),
    ],
)
def test_nifti_keeps_its_header_and_extensions(command, kind, name, byteorder):
    kind = getattr(nibabel, kind)
    image = kind(
        np.where(IN_VOLUME, np.nan, VOLUME), AFFINE, kind.header_class(endianness=byteorder)
    )
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"by night"))
    image.header["descrip"], image.header["cal_max"] = "phase", 3
    image.to_filename(name)
    command(f"fill {name} -o out.nii.gz --quick-look", *QUICK)
    command("fill out.nii.gz -o twice.nii", *QUICK)
    old, new = nibabel.load(name), nibabel.load("twice.nii")
    assert_repaired(np.asarray(new.dataobj), VOLUME, holes=IN_VOLUME)
    keys = set(old.header) - {"magic", "scl_slope", "scl_inter"}
    assert all(np.array_equal(new.header[key], old.header[key]) for key in keys)
    assert [each.content[:8] for each in new.header.extensions] == [b"by night", b"napari-c"]


@pytest.mark.parametrize("slope", [np.pi / 2048, -np.pi / 2048])
def test_scaled_integers_are_rounded_on_the_circle(command, slope):
    codes = (np.indices((30, 30)).sum(0) // 3 - 9).astype("i2") % 4096
    image = nibabel.Nifti1Image(codes, AFFINE)
    image.header.set_slope_inter(slope, -2048 * slope)
    image.to_filename("in.nii")
    np.save("holes.npy", np.pad(np.ones((12, 12)), 9))
    said = command("fill in.nii --mask holes.npy -o out.nii", *QUICK)
    result = nibabel.load("out.nii").dataobj
    assert "Note" not in said
    assert (result.dtype, result.slope) == (np.int16, np.float32(slope))
    assert_repaired(result.get_unscaled(), codes, 4096, np.load("holes.npy") > 0)
    assert 0 <= result.get_unscaled().min() <= result.get_unscaled().max() <= 4096 - (slope > 0)


def test_a_nifti_mask_is_turned_to_its_image(command):
    nibabel.Nifti1Image(np.where(IN_VOLUME, 0, VOLUME), AFFINE).to_filename("in.nii")
    mask = nibabel.Nifti1Image(np.broadcast_to(IN_VOLUME, VOLUME.shape).astype("u1"), AFFINE)
    mask.as_reoriented([[1, -1], [2, 1], [0, -1]]).to_filename("mask.nii")
    command("fill in.nii --mask mask.nii -o out.nii", *QUICK)
    assert_repaired(np.asarray(nibabel.load("out.nii").dataobj), VOLUME, holes=IN_VOLUME)


@pytest.mark.parametrize("between", ["a.nii.gz", "a.h5"])
def test_axes_survive_a_trip_through_the_format(command, between):
    truth, metadata = ramp(shape=(3, *SHAPE)), {"axes": "ZYX", "spacing": 2, "unit": "um"}
    tifffile.imwrite("in.tif", holed(truth), imagej=True, resolution=(2, 2), metadata=metadata)
    command(f"fill in.tif -o {between} --quick-look", *QUICK)
    command(f"fill {between} -o back.ome.tif", *QUICK)
    back = open_image(Path("back.ome.tif"))
    assert_repaired(back.data[:], truth)
    assert back.letters == "ZYX"
    assert between == "a.h5" or [axis.scale for axis in back.axes] == [2, 0.5, 0.5]


@pytest.mark.parametrize("unindexed", [0, 2**20])
def test_a_gzipped_array_is_read_in_any_order_and_its_damage_is_named(
    tmp_path, monkeypatch, unindexed
):
    monkeypatch.setattr(gzipped, "_UNINDEXED_BYTES", unindexed)
    monkeypatch.setattr(gzipped, "_LONGEST_READ_BYTES", 500)
    rng, path = np.random.default_rng(0), tmp_path / "a.gz"
    pixels = rng.integers(0, 9, (5, 30, 20)).astype(">i2")
    content = b"abc" + pixels.tobytes()
    path.write_bytes(gzip.compress(content[:1234]) + gzip.compress(content[1234:]))
    array = gzipped.GzippedArray(path, 3, pixels.shape, pixels.dtype)
    for _ in range(60):
        index = tuple(slice(rng.integers(n), None, rng.integers(1, 4)) for n in pixels.shape)
        assert np.array_equal(array[index], pixels[index])
    for damaged in (path.read_bytes()[:-50], path.read_bytes()[:-8] + bytes(8)):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="cut short or damaged"):
            array[:]


def test_a_missing_library_is_named(command, monkeypatch):
    np.save("in.npy", ramp())
    for name in ("a.h5", "a.nii"):
        command(f"fill in.npy -o {name}", *QUICK)
    Path("a.roi").write_bytes(b"Iout")
    for library, line in (
        ("h5py", "a.h5"),
        ("nibabel", "a.nii"),
        ("roifile", "in.npy --mask a.roi"),
    ):
        monkeypatch.setitem(sys.modules, library, None)
        assert f"pip install {library}" in command(f"fill {line} -o out.npy", status=1)
    assert "pip install h5py" in command("fill in.npy -o b.h5", status=1)


@pytest.mark.parametrize("suffix", ["h5", "nii", "ome.zarr", "tif"])
@pytest.mark.parametrize("source", ["in.npy", "in.nii", "in.h5", "in.tif"])
def test_the_error_map_suits_a_result_whose_format_orders_the_axes_anew(command, source, suffix):
    cube = ramp(shape=(16, 16, 16)) + np.random.default_rng(0).normal(0, 0.05, (16, 16, 16))
    cube[2:5, 6:9, 10:13] = np.nan
    np.save("in.npy", cube)
    nibabel.Nifti1Image(cube, np.eye(4)).to_filename("in.nii")
    tifffile.imwrite("in.tif", cube, metadata={"axes": "TYX"})
    with h5py.File("in.h5", "w") as file:
        file["v"] = cube
        for dimension, label in zip(file["v"].dims, "zxy", strict=True):
            dimension.label = label
    command(f"fill {source} -o same{source[2:]} --error-map expected.npy", *QUICK)
    command(f"fill {source} -o out.{suffix} --error-map found.npy", *QUICK)
    assert np.array_equal(np.load("found.npy"), np.load("expected.npy"))


def test_a_result_of_another_shape_says_that_it_lacks_the_rest_of_its_file(command):
    with h5py.File("in.h5", "w") as file:
        file["grey"], file["other"] = np.dstack([ramp(0, 256, dtype="u1")] * 3), [1, 2]
    assert "other datasets" in command("unwrap in.h5 -o out.h5")


def test_references_lead_to_a_dataset_that_has_changed_its_type(command):
    with h5py.File("in.h5", "w") as file:
        file["v"], file["other"] = ramp(0, 256, dtype="u1"), [1, 2]
        references = np.array([file["other"].ref, file["v"].ref, h5py.Reference()], h5py.ref_dtype)
        file["cells"], file.attrs["several"] = references, references
        file.attrs["one"] = file["v"].ref
    command("unwrap in.h5 -o out.h5")
    with h5py.File("out.h5") as file:
        for found in (file["cells"][()], file.attrs["several"]):
            assert [file[each].name for each in found if each] == ["/other", "/v"]
        assert file[file.attrs["one"]].name == "/v"


def test_a_picture_lies_on_a_square_nifti_as_on_any_other(command):
    truth, holes = ramp(shape=(40, 40)), HOLES[:40]
    nibabel.Nifti1Image(np.where(holes, 0, truth).T, np.eye(4)).to_filename("in.nii")
    tifffile.imwrite("mask.tif", holes)
    command("fill in.nii --mask mask.tif -o out.nii", *QUICK)
    assert_repaired(nibabel.load("out.nii").get_fdata().T, truth, holes=holes)
