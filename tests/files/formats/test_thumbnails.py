"""No result holds a small picture of its image as it was before the repair."""

import base64
import io
import struct
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image, PngImagePlugin
from sample_files import write_image

from napari_cyclic_inpaint.files.formats.thumbnails import blanked
from napari_cyclic_inpaint.files.opening import open_image

PIXELS = np.random.default_rng(0).integers(0, 256, (20, 30, 3), "u1")
Image.fromarray(PIXELS[::2, ::2]).save(_buffer := io.BytesIO(), "JPEG")
SMALL = _buffer.getvalue()
ENCODED = base64.b64encode(SMALL)
XMP = (
    b'<rdf:Description GImage:Data="%s"><xmp:Thumbnails><rdf:Alt><xmpGImg:image>%s'
    b"</xmpGImg:image></rdf:Alt></xmp:Thumbnails><dc:title>kept</dc:title></rdf:Description>"
) % (ENCODED, ENCODED.replace(b"A", b"A&#xA;"))
PHOTOSHOP = b"8BIM\x04\x0c\0\0%s%s%s8BIM\x04\x04\0\0\0\0\0\x04kept" % (
    (28 + len(SMALL)).to_bytes(4),
    bytes(28) + SMALL,
    bytes(len(SMALL) % 2),
)


def exif(thumbnail=SMALL, codes=(513, 514)):
    first = struct.pack("<HHHI4sI", 1, 271, 2, 4, b"kep", 26)
    second = struct.pack("<HHHIIHHIII", 2, codes[0], 4, 1, 56, codes[1], 4, 1, len(thumbnail), 0)
    return b"Exif\0\0II*\0\x08\0\0\0" + first + second + thumbnail


def segment(number, body):
    return struct.pack(">HH", 0xFFE0 + number, len(body) + 2) + body


def result_of(source, name):
    write_image(source.with_name(name), replace(open_image(source), provenance="{}"))
    content = source.with_name(name).read_bytes()
    assert SMALL[-40:] not in content
    assert ENCODED[-40:] not in content
    return content


@pytest.mark.parametrize("name", ["out.png", "out.jpg"])
@pytest.mark.parametrize("source", ["in.png", "in.jpg"])
@pytest.mark.parametrize("block", [exif(), exif(SMALL[-60:], (273, 279))], ids=["jpeg", "strips"])
def test_exif_stays_without_its_thumbnail(tmp_path, source, name, block):
    Image.fromarray(PIXELS).save(tmp_path / source, exif=block)
    with Image.open(io.BytesIO(result_of(tmp_path / source, name))) as result:
        assert dict(result.getexif()) == {271: "kep"}
        assert not result.getexif().get_ifd(ExifTags.IFD.IFD1)


def test_a_jpegs_other_segments_stay_without_theirs(tmp_path):
    split = [segment(2, b"FPXR\0" + part) for part in (SMALL[:90], SMALL[90:-60], SMALL[-60:])]
    extra = [segment(13, b"Photoshop 3.0\0" + PHOTOSHOP), segment(5, b"kept" + SMALL), *split]
    Image.fromarray(PIXELS).save(tmp_path / "in.jpg", xmp=XMP, extra=b"".join(extra))
    assert result_of(tmp_path / "in.jpg", "out.jpg").count(b"kept") == 3
    assert b"Thumbnails" not in result_of(tmp_path / "in.jpg", "out.png")


def test_a_pngs_compressed_text_stays_without_them(tmp_path):
    info = PngImagePlugin.PngInfo()
    info.add_itxt("XML:com.adobe.xmp", XMP.decode(), zip=True)
    profile = f"\nexif\n{len(exif()):8}\n{exif().hex(chr(10), -36)}\n"
    info.add_text("Raw profile type exif", profile, zip=True)
    info.add(b"prVW", b"kept" + SMALL)
    Image.fromarray(PIXELS).save(tmp_path / "in.png", pnginfo=info)
    with Image.open(io.BytesIO(result_of(tmp_path / "in.png", "out.png"))) as result:
        assert (dict(result.getexif()), result.private_chunks[0][1][:4]) == ({271: "kep"}, b"kept")
        assert SMALL[-40:].hex() not in result.info["Raw profile type exif"].replace("\n", "")
        assert len(xmp := result.info["XML:com.adobe.xmp"]) < 100
        assert "kept" in xmp


def test_a_tiffs_tags_and_records_stay_without_them(tmp_path):
    blocks = {700: XMP, 34377: PHOTOSHOP, 37724: SMALL[-60:], 40000: b"kept" + SMALL}
    tags = [(code, 7, len(value), value) for code, value in blocks.items()]
    tifffile.imwrite(tmp_path / "in.tif", PIXELS, extratags=tags)
    with (tmp_path / "in.tif").open("ab") as file:
        file.write(b"kept" + SMALL)
    assert result_of(tmp_path / "in.tif", "out.tif").count(b"kept") == 4


def test_bytes_that_only_begin_like_a_picture_stay():
    content = np.random.default_rng(0).bytes(9999).replace(b"\0", SMALL[:4])
    assert blanked(content) == content


def test_a_slides_thumbnail_shows_the_result(tmp_path):
    inked, about = np.full((256, 320, 3), 9, "u1"), "Aperio Image Library v10\n320x256|AppMag = 20"
    with tifffile.TiffWriter(tmp_path / "in.svs") as tiff:
        for step, tile in ((1, (64, 64)), (5, None), (4, (64, 64))):
            tiff.write(inked[::step, ::step], tile=tile, description=about, metadata=None)
    write_image(tmp_path / "out.tif", replace(open_image(tmp_path / "in.svs"), data=inked + 1))
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert [page.shape[1] for page in tiff.pages] == [320, 64, 80]
        assert all((page.asarray() == 10).all() for page in tiff.pages)
