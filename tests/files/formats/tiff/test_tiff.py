import pickle
import struct
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from sample_files import write_image

from napari_cyclic_inpaint.files.formats.tiff import pages, replica
from napari_cyclic_inpaint.files.opening import open_image, open_images
from napari_cyclic_inpaint.files.streaming import as_dask

GREY = {"photometric": "minisblack"}
LAYOUTS = {
    "plain": ((5, 37, 50), "f4", GREY),
    "three planes": ((3, 37, 50), "u1", GREY),
    "no description": ((5, 37, 50), "u2", GREY | {"metadata": None}),
    "axes of length 1": ((1, 2, 1, 37, 50), "f4", GREY),
    "one column": ((37, 1), "f4", {"compression": "zlib"}),
    "signal": ((50,), "f8", {"compression": "zlib"}),
    "lzw": ((2, 3, 37, 50), "u2", GREY | {"compression": "lzw", "rowsperstrip": 5}),
    "predictor": ((37, 50), "f4", {"compression": "zlib", "predictor": True, "rowsperstrip": 8}),
    "big-endian floats": (
        (37, 50),
        "f4",
        {"byteorder": ">", "compression": "zlib", "predictor": 3},
    ),
    "in one page": ((5, 37, 50), "u2", GREY | {"truncate": True}),
    "planar strips": (
        (3, 37, 50),
        "u2",
        {"photometric": "rgb", "planarconfig": 2, "compression": 5},
    ),
    "packbits": ((37, 50), "i2", {"compression": "packbits"}),
    "zstd tiles": ((2, 37, 50), "f8", {"compression": "zstd", "tile": (16, 32)}),
    "plain tiles": ((2, 37, 50), "f4", {"tile": (16, 16)}),
    "bigtiff": ((2, 37, 50), "c8", {"bigtiff": True}),
    "big-endian": ((2, 37, 50), "f4", {"byteorder": ">"}),
    "big-endian lzw": ((37, 50), "i4", {"byteorder": ">", "compression": "lzw", "predictor": True}),
    "half precision": ((37, 50), "f2", {}),
    "rgba": ((2, 37, 50, 4), "u2", {"photometric": "rgb", "compression": "lzw"}),
    "rgb tiles": ((37, 50, 3), "u1", {"photometric": "rgb", "tile": (16, 16)}),
    "planar rgb": ((3, 37, 50), "u1", {"photometric": "rgb", "planarconfig": "separate"}),
    "planar bands": ((2, 37, 50), "f4", GREY | {"planarconfig": "separate", "tile": (16, 16)}),
    "interleaved bands": ((37, 50, 2), "f4", GREY | {"planarconfig": "contig"}),
    "channels last": ((37, 50, 2), "f4", GREY | {"metadata": {"axes": "YXC"}}),
    "palette": ((37, 50), "u1", {"colormap": np.arange(768, dtype="u2").reshape(3, 256)}),
    "volumetric": ((20, 37, 50), "u1", GREY | {"tile": (16, 16, 16), "volumetric": True}),
    "imagej": ((2, 3, 2, 37, 50), "f4", {"imagej": True, "metadata": {"axes": "TZCYX"}}),
    "imagej in one page": ((5, 37, 50), "u2", {"imagej": True, "truncate": True}),
    "ome": ((2, 3, 37, 50), "u2", GREY | {"ome": True, "metadata": {"axes": "CTYX"}}),
    "ome rgb": ((2, 37, 50, 3), "u1", {"ome": True, "photometric": "rgb", "compression": "zlib"}),
}


def noise(shape, dtype="u1"):
    return np.random.default_rng(0).uniform(0, 250, shape).astype(dtype)


def copied(source, name="copy.tif"):
    image = open_image(source)
    blocks = as_dask(image.data, (13,) * len(image.shape))
    target = source.with_name(name)
    write_image(target, replace(image, data=blocks, provenance='{"a": 1}'))
    return target


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_is_read_in_windows_and_written_back(tmp_path, layout):
    shape, dtype, options = LAYOUTS[layout]
    pixels, source = noise(shape, dtype), tmp_path / "in.tif"
    tifffile.imwrite(source, pixels, **options)
    data = pickle.loads(pickle.dumps(open_image(source).data))
    for pick in (slice(None), slice(1, None, 3), slice(-20, -1), slice(0, None, 21), -1):
        assert np.array_equal(data[(pick,) * len(shape)], pixels[(pick,) * len(shape)])

    target = copied(source)
    with tifffile.TiffFile(source) as old, tifffile.TiffFile(target) as new:
        assert np.array_equal(new.asarray(), pixels)
        assert (new.series[0].axes, new.series[0].kind) == (old.series[0].axes, old.series[0].kind)
        for name in (
            "dtype",
            "compression",
            "predictor",
            "photometric",
            "planarconfig",
            "colormap",
        ):
            assert np.array_equal(getattr(new.pages[0], name), getattr(old.pages[0], name))
    assert open_image(target).provenance == '{"a": 1}'


def test_jpeg_compression_is_not_repeated(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", noise((40, 48, 3)), compression="jpeg", tile=(16, 16))
    target = copied(tmp_path / "in.tif")
    assert np.array_equal(tifffile.imread(target), tifffile.imread(tmp_path / "in.tif"))


def test_a_large_compressed_plane_is_written_in_strips(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "_STRIP_BYTES", 1000)
    tifffile.imwrite(tmp_path / "in.tif", noise((600, 40)), compression="lzw")
    with tifffile.TiffFile(copied(tmp_path / "in.tif")) as tiff:
        assert tiff.pages[0].rowsperstrip == 25
        assert np.array_equal(tiff.asarray(), noise((600, 40)))


@pytest.mark.parametrize("most", [1000, 3600], ids=["pixels", "tags"])
def test_a_result_too_large_for_classic_tiff_is_bigtiff(tmp_path, monkeypatch, most):
    monkeypatch.setattr(replica, "MAX_CLASSIC_BYTES", most)
    tifffile.imwrite(tmp_path / "in.tif", noise((2, 40, 40)), imagej=True)
    with tifffile.TiffFile(copied(tmp_path / "in.tif")) as tiff:
        assert tiff.is_bigtiff
        assert np.array_equal(tiff.asarray(), noise((2, 40, 40)))


def test_series_of_one_shape_are_a_stack(tmp_path):
    pixels = noise((3, 2, 20, 30))
    with tifffile.TiffWriter(tmp_path / "in.tif") as tiff:
        for each in pixels:
            tiff.write(each, metadata={"axes": "ZYX"})
    assert np.array_equal(open_image(copied(tmp_path / "in.tif")).data, pixels)


def test_series_of_different_shapes_are_images_of_their_own(tmp_path):
    for side in (20, 30):
        tifffile.imwrite(tmp_path / "in.tif", noise((side, side)), append=True)
    found = {image.name: image.shape for image in open_images(tmp_path / "in.tif")}
    assert found == {"0": (20, 20), "1": (30, 30)}
    with pytest.raises(ValueError, match=r"different kinds.*\(20, 20\).*\(30, 30\)"):
        open_image(tmp_path / "in.tif")


def test_an_ome_set_of_several_files_becomes_one(tmp_path):
    pixels = noise((2, 20, 30))
    planes = "".join(
        f'<TiffData FirstZ="{z}" PlaneCount="1"><UUID FileName="{z}.tif">urn:uuid:{z}</UUID>'
        "</TiffData>"
        for z in range(2)
    )
    for z in range(2):
        xml = (
            '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
            f'UUID="urn:uuid:{z}"><Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" '
            'Type="uint8" SizeX="30" SizeY="20" SizeZ="2" SizeC="1" SizeT="1">'
            f'<Channel ID="Channel:0:0" SamplesPerPixel="1"/>{planes}</Pixels></Image></OME>'
        )
        tifffile.imwrite(tmp_path / f"{z}.tif", pixels[z], description=xml, metadata=None)
    target = copied(tmp_path / "0.tif")
    (tmp_path / "1.tif").unlink()
    assert np.array_equal(tifffile.imread(target), pixels)
    with pytest.raises(ValueError, match="missing"):
        open_image(tmp_path / "0.tif")


@pytest.mark.parametrize("tile", [None, (16, 16)])
@pytest.mark.parametrize("kind", ["ome", "overviews"])
def test_a_pyramid_is_rebuilt_from_every_nth_pixel(tmp_path, kind, tile):
    pixels = noise((2, 130, 100) if kind == "ome" else (130, 100))
    first = {"subifds": 2} if kind == "ome" else {"metadata": None}
    with tifffile.TiffWriter(tmp_path / "in.tif", ome=kind == "ome") as tiff:
        tiff.write(pixels, tile=tile, **first)
        for step in (2, 4):
            tiff.write(0 * pixels[..., ::step, ::step], tile=tile, subfiletype=1, metadata=None)
    with tifffile.TiffFile(copied(tmp_path / "in.tif")) as tiff:
        for level, step in zip(tiff.series[0].levels, (1, 2, 4), strict=True):
            assert np.array_equal(level.asarray(), pixels[..., ::step, ::step])


@pytest.mark.parametrize("byteorder", "<>")
def test_imagej_metadata_survives(tmp_path, byteorder):
    metadata = {"axes": "CYX", "unit": "um", "Labels": ["phase", "größe"], "Info": "by night"}
    options = {"imagej": True, "resolution": (4, 2), "byteorder": byteorder}
    tifffile.imwrite(tmp_path / "in.tif", noise((2, 20, 30)), metadata=metadata, **options)
    with (
        tifffile.TiffFile(tmp_path / "in.tif") as old,
        tifffile.TiffFile(copied(tmp_path / "in.tif")) as new,
        tifffile.TiffFile(copied(tmp_path / "in.tif", "copy.ome.tif")) as ome,
    ):
        assert new.imagej_metadata == old.imagej_metadata
        assert new.pages[0].resolution == (4, 2)
        pixels = tifffile.xml2dict(ome.ome_metadata)["OME"]["Image"]["Pixels"]
    assert (pixels["PhysicalSizeX"], pixels["PhysicalSizeY"]) == (0.25, 0.5)
    assert [channel["Name"] for channel in pixels["Channel"]] == ["phase", "größe"]


@pytest.mark.parametrize("layout", ["plain", "lzw", "imagej", "imagej in one page", "ome"])
@pytest.mark.parametrize("kept", [0.001, 0.3, 0.8])
def test_a_truncated_stack_is_refused_not_shortened(tmp_path, layout, kept):
    shape, dtype, options = LAYOUTS[layout]
    path = tmp_path / "in.tif"
    tifffile.imwrite(path, noise(shape, dtype), **options)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ValueError, match="again"):
        open_image(path)


def test_metadata_that_was_cut_off_is_noticed(tmp_path):
    path = tmp_path / "in.ome.tif"
    tifffile.imwrite(path, noise((40, 40)))
    assert not open_image(path).notices
    path.write_bytes(path.read_bytes()[:-100])
    assert "calibration" in open_image(path).notices[0]


def test_damage_inside_a_strip_is_named(tmp_path):
    path = tmp_path / "in.tif"
    tifffile.imwrite(path, noise((40, 40)), compression="zlib")
    path.write_bytes(path.read_bytes()[:-500] + struct.pack("500x"))
    with pytest.raises(ValueError, match=r"Page 0 of in\.tif cannot be decoded"):
        open_image(path).data[:]


def test_tiles_that_gdal_left_out_read_as_nodata(tmp_path):
    tiles = iter([np.ones((16, 16), "i2"), None])
    options = {"tile": (16, 16), "extratags": [(42113, "s", 0, "-9999", True)]}
    tifffile.imwrite(tmp_path / "in.tif", tiles, shape=(16, 32), dtype="i2", **options)
    image = open_image(tmp_path / "in.tif")
    assert image.nodata == -9999
    assert image.data[0, 15:17].tolist() == [1, -9999]


def test_markup_in_a_name_stays_text(tmp_path):
    names = ('"/><Evil a="', "R&amp;D <b>")
    tifffile.imwrite(tmp_path / "in.tif", noise((2, 20, 30)), imagej=True)
    image = replace(open_image(tmp_path / "in.tif"), channel_names=names)
    write_image(tmp_path / "a&b.ome.tif", image)
    assert open_image(tmp_path / "a&b.ome.tif").channel_names == names


def test_cmyk_is_refused(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", noise((20, 20, 4)), photometric="separated")
    with pytest.raises(ValueError, match="Convert it to RGB"):
        open_image(tmp_path / "in.tif")
