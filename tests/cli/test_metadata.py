"""Nothing that a TIFF or a picture says is misread, lost, invented or left stale."""

import re
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, PngImagePlugin
from sample_files import HOLES, QUICK, SHAPE, assert_repaired, gap, holed, ramp

MASKED = "fill in.tif --mask mask.png --method fast -o out.tif"


@pytest.mark.parametrize("where", ["lerc", "page"])
@pytest.mark.parametrize("dtype", ["f4", "u2"])
def test_no_data_that_is_kept_apart_from_the_values_is_filled(command, where, dtype):
    truth = ramp(0, 4096, dtype=dtype)
    if where == "lerc":
        tiles = [np.s_[top : top + 16, :] for top in (0, 16, 32)]
        strips = (imagecodecs.lerc_encode(truth[k], masks=~HOLES[k], version=4) for k in tiles)
        options = {"compression": "lerc", "rowsperstrip": 16}
        tifffile.imwrite("in.tif", strips, shape=SHAPE, dtype=dtype, **options)
    else:
        with tifffile.TiffWriter("in.tif") as tiff:
            tiff.write(holed(truth, 0), metadata=None)
            tiff.write(~HOLES, photometric="mask", subfiletype=4, metadata=None)
    command("fill in.tif --range 0 4096 --method fast -o out.tif")
    assert_repaired(tifffile.imread("out.tif"), truth, 4096)


@pytest.mark.parametrize("name", ["out.tif", "out.ome.tif"])
@pytest.mark.parametrize(
    "options", [{}, {"compression": "zlib", "byteorder": ">", "bigtiff": True}]
)
def test_each_page_keeps_its_own_tags(command, name, options):
    with tifffile.TiffWriter(
        "in.tif", **{k: v for k, v in options.items() if k != "compression"}
    ) as tiff:
        for k in range(3):
            tags = [(60000, "d", 2, (k, 0.5)), (60001, "s", 0, f"page {k}"), (340, "f", 1, -k * 2)]
            own = {"description": f"t={k}", "compression": options.get("compression")}
            tiff.write(holed(ramp()), extratags=tags, metadata=None, **own)
    command(f"fill in.tif -o {name}", *QUICK)
    with tifffile.TiffFile(name) as tiff:
        pages = [{tag.code: tag.value for tag in page.aspage().tags} for page in tiff.pages]
        assert_repaired(tiff.asarray(), np.stack([ramp()] * 3))
    assert [(page[60000], page[60001]) for page in pages] == [
        ((k, 0.5), f"page {k}") for k in range(3)
    ]
    assert pages[2][270] == "t=2"
    assert [page.get(340) for page in pages] == [None, None, -4]  # Only that is still a bound.


def test_exif_is_kept_and_no_resolution_is_invented(command):
    exif = Image.Exif()
    exif[0x8769] = {0x9003: "2020:01:02 03:04:05"}
    Image.fromarray(holed(ramp())).save("in.tif", exif=exif.tobytes())
    command("fill in.tif -o out.tif", *QUICK)
    with tifffile.TiffFile("out.tif") as tiff:
        assert tiff.pages[0].tags[34665].value["DateTimeOriginal"] == "2020:01:02 03:04:05"
        assert 282 not in tiff.pages[0].tags


def test_gdals_statistics_go_and_its_other_items_stay(command):
    kept = '<Item name="UNITTYPE" sample="0" role="unittype">degree</Item>'
    xml = f'<GDALMetadata><Item name="STATISTICS_MEAN" sample="0">1</Item>{kept}</GDALMetadata>'
    tifffile.imwrite("in.tif", holed(ramp(0, 360)), extratags=[(42112, "s", 0, xml)])
    command("fill in.tif --method fast -o out.tif")
    with tifffile.TiffFile("out.tif") as tiff:
        assert tiff.pages[0].tags[42112].value == f"<GDALMetadata>{kept}</GDALMetadata>"


@pytest.mark.parametrize("bits", [4, 12])
def test_packed_bits_keep_their_numbers_and_their_white(command, bits):
    truth = ramp(0, 2**bits, dtype="u1" if bits < 8 else "u2")
    tifffile.imwrite("in.tif", truth, bitspersample=bits)
    command(f"{MASKED} --range 0 {2**bits}")
    with tifffile.TiffFile("out.tif") as tiff:
        assert np.array_equal(tiff.asarray()[~HOLES], truth[~HOLES])
        assert tiff.pages[0].tags[281].value == 2**bits - 1


@pytest.mark.parametrize("planarconfig", ["contig", "separate"])
@pytest.mark.parametrize("extra", [(0,), (0, 0, 2)])
def test_bands_beside_the_colours_are_filled_and_shown(command, planarconfig, extra):
    y, x = np.indices(SHAPE)
    truth = np.array([200 - y, 60 + x, 30 + y, 90 + x + y, 150 - x, y][: 3 + len(extra)], "u1")
    axis = 2 if planarconfig == "contig" else 0
    options = {"photometric": "rgb", "planarconfig": planarconfig, "extrasamples": extra}
    tifffile.imwrite("in.tif", np.moveaxis(holed(truth, 0), 0, axis), **options)
    command(f"{MASKED} --quick-look")
    result = np.moveaxis(tifffile.imread("out.tif"), axis, 0)
    assert np.abs(result[:5] - truth[:5].astype(int)).max() < 5
    assert np.array_equal(result[5:, ~HOLES], truth[5:, ~HOLES])
    assert result[5:, HOLES].all()


def test_given_a_range_a_png_keeps_its_palette_and_its_world_file(command):
    truth, palette = ramp(0, 200, dtype="u1"), list(range(200)) * 3
    picture = Image.fromarray(holed(truth, 0))
    picture.putpalette(palette)
    picture.save("in.png")
    Path("in.pgw").write_text("30 0 0 -30 500015 3999985")
    command("fill in.png --mask mask.png --range 0 200 --method fast -o out.png --quick-look")
    assert Path("out.pgw").read_text() == Path("in.pgw").read_text()
    with Image.open("out.png") as result:
        assert result.getpalette() == palette
        assert_repaired(np.asarray(result), truth, 200)


def test_a_png_of_four_bits_keeps_its_numbers_and_its_white(command):
    truth = ramp(0, 16, dtype="u1")
    rows = np.pad(truth[:, ::2] * 16 + truth[:, 1::2], ((0, 0), (1, 0)))
    chunks = [b"IHDR" + struct.pack(">IIB4x", 40, 48, 4), b"IDAT" + zlib.compress(rows), b"IEND"]
    framed = ((len(each) - 4).to_bytes(4) + each + zlib.crc32(each).to_bytes(4) for each in chunks)
    Path("in.png").write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))
    command("fill in.png --mask mask.png --range 0 16 --method fast -o out.png --quick-look")
    with Image.open("out.png") as result:
        assert np.array_equal(np.asarray(result)[~HOLES], truth[~HOLES])
        assert np.array_equal(result.convert("L"), 17 * np.asarray(result))


@pytest.mark.parametrize("stated", [{282: 101600, 283: 101600, 296: 2}, {}])
@pytest.mark.parametrize("name", ["out.jpg", "out.png"])
def test_a_jpeg_keeps_its_exif_and_only_the_resolution_that_it_states(command, stated, name):
    exif = Image.Exif()
    exif.update(stated | {271: "a camera"})
    Image.fromarray(ramp(0, 256, dtype="u1")).save("in.jpg", exif=exif, comment="by night")
    command(f"fill in.jpg --mask mask.png --range 0 256 --method fast -o {name}")
    with Image.open(name) as result, open(name, "rb") as file:
        assert result.getexif()[271] == "a camera"
        assert b"by night" in file.read()
        if stated:
            assert result.info["dpi"] == pytest.approx((101600, 101600))
        else:
            assert not result.info.get("jfif_unit")
            assert name == "out.jpg" or "dpi" not in result.info


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_imagejs_short_colour_table_is_not_padded(command, dtype):
    table = np.random.default_rng(0).integers(0, 256, 768).astype("u2") * 256
    tifffile.imwrite(
        "in.tif", ramp(0, 360, dtype=dtype), imagej=True, extratags=[(321, 3, 768, table)]
    )
    content = Path("in.tif").read_bytes()  # tifffile does not write the tag 320 on request.
    Path("in.tif").write_bytes(
        content.replace(struct.pack("<HH", 321, 3), struct.pack("<HH", 320, 3), 1)
    )
    command(MASKED)
    with tifffile.TiffFile("out.tif") as tiff:
        assert np.array_equal(tiff.pages[0].tags[320].value.ravel(), table)


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("verb", ["fill", "unwrap"])
@pytest.mark.parametrize(
    "pointer",
    [{"extratags": [(60000, 4, 1, 9000)]}, {"description": '[Scaling],ScalingXFile="#9000,8"'}, {}],
)
def test_a_makers_record_outside_the_tags_is_found_where_it_was(
    command, pointer, verb, compression
):
    tifffile.imwrite(
        "in.tif", ramp(0, 4096, dtype="u2"), metadata=None, compression=compression, **pointer
    )
    record = b"the microscope's own calibration"
    Path("in.tif").write_bytes(Path("in.tif").read_bytes().ljust(9000, b"\0") + record)
    command(MASKED.replace("fill", verb))
    content = Path("out.tif").read_bytes()
    assert content[9000:].startswith(record) if pointer else content.endswith(record)
    assert gap(tifffile.imread("out.tif"), ramp(0, 4096), 4096) < 0.01


def test_a_second_page_of_half_the_size_is_no_overview(command):
    with tifffile.TiffWriter("in.tif") as tiff:
        tiff.write(holed(ramp()), metadata=None)
        tiff.write(other := np.ones((24, 20), "f4"), metadata=None)
    command("fill in.tif -o out.tif", *QUICK)
    assert np.array_equal(tifffile.imread("out.tif", key=1), other)


@pytest.mark.parametrize("pointer", [{"extratags": [(60000, 4, 1, 9000)]}, {}])
@pytest.mark.parametrize("name", ["out.tif", "out.zarr"])
def test_a_makers_record_that_cannot_stay_is_named(command, pointer, name):
    grey = np.dstack([ramp(0, 256, dtype="u1")] * 3)
    tifffile.imwrite("in.tif", grey, metadata=None, **pointer)
    assert "maker's" not in command(f"unwrap in.tif -o plain-{name}")
    Path("in.tif").write_bytes(Path("in.tif").read_bytes().ljust(9000, b"\0") + 9 * b"record")
    assert "maker's records" in command(f"unwrap in.tif -o {name}")


def with_maker_note(name, **options):
    """Save a picture whose MakerNote begins with its own offset, as a camera's point into it."""
    exif = Image.Exif()
    exif.update({274: 6 if name.endswith("jpg") else 1, 0x8769: {37500: b"????" + 9 * b"note"}})
    picture = Image.fromarray(np.tile(ramp(0, 256, dtype="u1")[:40], (2, 2)))
    block = exif.tobytes()  # A gap before the note, which Pillow would close, makes it differ.
    at = block.index(b"????") - 6
    block = block.replace(struct.pack(">I", at), struct.pack(">I", at + 2))
    picture.save(name, exif=block.replace(b"????", b"\0\0????"), **options)
    content = Path(name).read_bytes()
    start = content.find(b"Exif\0\0") + 6 if name.endswith("jpg") else 0
    at = content.index(b"????") - start
    Path(name).write_bytes(content.replace(b"????", at.to_bytes(4)))


@pytest.mark.parametrize(
    ("source", "name"), [("in.tif", "out.tif"), ("in.jpg", "out.jpg"), ("in.jpg", "out.png")]
)
def test_the_offsets_in_a_maker_note_still_hold(command, source, name):
    with_maker_note(source)
    said = command(f"fill {source} --range 0 256 --method fast -o {name}")
    with Image.open(name) as result:
        exif = result.getexif()
        note, block = exif.get_ifd(0x8769)[37500], result.info.get("exif")
    block = block.removeprefix(b"Exif\0\0") if block else Path(name).read_bytes()
    assert block[int.from_bytes(note[:4]) :].startswith(note)
    assert (exif.get(274, 1), "left out" in said) == (1, False)


def test_a_description_that_another_format_lacks_is_named(command):
    tifffile.imwrite("in.tif", holed(ramp()))
    assert "Note" not in command("fill in.tif -o plain.npy", *QUICK)
    tifffile.imwrite("in.tif", holed(ramp()), metadata={"wavelength": 532})
    assert "its own tags" in command("fill in.tif -o out.npy", *QUICK)


@pytest.mark.parametrize(("source", "name"), [("in.jpg", "out.png"), ("in.png", "out.jpg")])
def test_what_a_picture_loses_is_named(command, source, name):
    line = f"fill {source} --mask mask.png --range 0 256 --method fast --overwrite -o"
    picture, text = Image.fromarray(ramp(0, 256, dtype="u1")), PngImagePlugin.PngInfo()
    picture.save(source, dpi=(254, 254))
    assert not re.search("Only a result|left out", command(line, name))
    text.add_text("Title", "by night")
    picture.save(source, pnginfo=text, extra=b"\xff\xed\0\x06IPTC")
    assert "Only a result" in command(line, name)
    Path(source).write_bytes(Path(source).read_bytes() + b"a movie")
    said = command(line, f"same{source[2:]}")
    assert ("behind the picture" in said, "Only a result" in said) == (True, False)


@pytest.mark.parametrize("count", [3, 4])
def test_slices_that_tifffile_stored_as_colours_are_slices(command, count):
    truth = ramp(shape=(count, *SHAPE))
    options = {"photometric": "rgb", "planarconfig": "separate", "metadata": {"axes": "ZYX"}}
    tifffile.imwrite("in.tif", holed(truth), **options)
    command("fill in.tif -o out.tif", *QUICK)
    assert_repaired(tifffile.imread("out.tif"), truth)
