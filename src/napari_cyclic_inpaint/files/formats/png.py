"""PNG."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import ExifTags, PngImagePlugin
from PIL.Image import Exif, fromarray

from ..conversion import can_hold
from ..image import Image
from ..limits import BEST_DEFLATE_RATIO, MAX_HEADER_BYTES, BadFileError, check_picture, cut_short
from ..streaming import Stream
from . import pictures
from .pictures import RECORD_MARK, Chunk, PictureExtras
from .thumbnails import without_thumbnails

SIGNATURES = (b"\x89PNG\r\n\x1a\n",)
_END = b"IEND\xaeB`\x82"
_OF_THE_VALUES = (b"iCCP", b"sRGB", b"gAMA", b"cHRM", b"cICP", b"pCAL")
_OF_THE_ENCODING = (b"tRNS", b"bKGD", b"sBIT", b"hIST", b"tIME", b"iDOT", b"acTL", b"fcTL", b"caBX")
"""These would not hold for a result. All other optional chunks are kept, private ones too."""
_PACKED_TEXT = re.compile(rb"zTXt([^\0]*)\0\0|iTXt([^\0]*)\0\x01\0[^\0]*\0[^\0]*\0")
_HEX_PROFILE = re.compile(rb"(Raw profile type [^\0]*\0+\n[^\n]*\n) *\d+\n((?:[0-9a-f]{2}|\n)*)")
"""How ImageMagick and GIMP store EXIF and the like in a text chunk."""


def read(path: Path, *, as_shown: bool = False) -> list[Image]:
    """Read any bit depth. A palette is looked up, so its picture is RGB, and few bits become 8.

    A grey that is transparent means no data, as in GDAL. `as_shown` gives it an alpha instead.
    """
    with path.open("rb") as file:
        width, height, bits, kind = struct.unpack(">16xIIBB", file.read(26))
    check_picture(height, width)
    content = path.read_bytes()
    if len(content) < (least := height * width * bits // 8 // BEST_DEFLATE_RATIO):
        raise cut_short(len(content), least)
    kept, others, provenance = [], {}, None
    for name, body in _chunks(content):
        if name == b"tEXt" and body.startswith(RECORD_MARK):
            provenance = body.removeprefix(RECORD_MARK).decode("latin-1")
        elif name == b"fdAT":
            raise BadFileError(
                "It is an animated PNG, and a result would lose frames. Save it as a TIFF stack."
            )
        elif name[:1].islower() and name not in _OF_THE_ENCODING:
            kept.append((name, _without_thumbnails(name, body)))
        elif name != b"IDAT":
            others[name] = body
    pixels, nodata = imagecodecs.png_decode(content), None
    if kind == 0 and bits >= 8 and pixels.ndim > 2 and not as_shown:
        pixels, nodata = pixels[..., 0], int.from_bytes(others[b"tRNS"])
    options, names = _jpeg_options(dict(kept)), {name for name, _ in kept}
    unshared = "its text and colour profile" * bool(names - {b"pHYs", b"eXIf"})
    image = pictures.picture(
        pixels,
        nodata=nodata,
        native=PictureExtras(pixels.dtype, kept, options, unshared),
        provenance=provenance,
        extras=unshared or "its EXIF" * (b"eXIf" in names),
        orientation=_orientation(options.get("exif")),
        notices=(pictures.AFTER_THE_END,) * (not content.rstrip(b"\0").endswith(_END)),
    )
    if kind == 0 and bits < 8 and pixels.ndim == 2:
        step = 255 // (2**bits - 1)
        greys = np.array([(grey, grey, grey, 255) for grey in range(0, 256, step)], np.uint8)
        return [replace(image, indexed=replace(image, data=pixels // step, palette=greys))]
    if kind != 3:
        return [image]
    colours = np.frombuffer(others[b"PLTE"], np.uint8).reshape(-1, 3)
    opacity = others.get(b"tRNS", b"").ljust(len(colours), b"\xff")[: len(colours)]
    palette = np.column_stack([colours, np.frombuffer(opacity, np.uint8)])
    with PngImagePlugin.PngImageFile(io.BytesIO(content)) as file:
        numbers = replace(image, data=np.asarray(file), axes=image.axes[:2], palette=palette)
    return [replace(image, indexed=replace(numbers, rgb=False, alpha=False))]


def check(image: Image) -> None:
    """Refuse what a PNG cannot hold exactly."""
    pictures.check_fits(image, "PNG", ("uint8", "uint16"), (1, 2, 3, 4))


def write(draft: Path, image: Image, stream: Stream) -> None:
    """Write a PNG of the image's own bit depth."""
    kept, palette = [], None
    if isinstance(image.native, PictureExtras):
        is_same = image.still_holds(image.native.dtype)
        kept = [chunk for chunk in image.native.chunks if is_same or chunk[0] not in _OF_THE_VALUES]
        palette = image.palette if is_same else None
    pixels, nodata = pictures.gathered(image, stream), image.nodata
    is_grey = pixels.ndim == 2 and palette is None
    if is_grey and nodata is not None and can_hold(pixels.dtype, nodata):
        kept.append((b"tRNS", int(nodata).to_bytes(2)))
    draft.write_bytes(png_bytes(pixels, image.provenance or "", kept, palette))


def png_bytes(
    pixels: np.ndarray, provenance: str, chunks: list[Chunk], palette: np.ndarray | None = None
) -> bytes:
    """Encode a PNG that carries a record and further chunks."""
    if palette is None:
        plain = bytes(imagecodecs.png_encode(pixels))
    else:
        palette = np.pad(palette, ((0, max(int(pixels.max()) + 1 - len(palette), 0)), (0, 0)))
        indexed, buffer = fromarray(pixels), io.BytesIO()
        indexed.putpalette(palette[:, :3].tobytes())
        is_opaque = (palette[:, 3] == 255).all()
        indexed.save(buffer, "PNG", transparency=None if is_opaque else palette[:, 3].tobytes())
        plain = buffer.getvalue()
    added = b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in [*chunks, (b"tEXt", RECORD_MARK + provenance.encode("ascii"))]
    )
    after_header = len(SIGNATURES[0]) + 25
    return plain[:after_header] + added + plain[after_header:]


def _chunks(content: bytes) -> Iterator[Chunk]:
    start, kind = len(SIGNATURES[0]), b""
    while kind != b"IEND":
        end = start + 12 + int.from_bytes(content[start : start + 4])
        if end > len(content):
            raise cut_short(len(content), end)
        kind = content[start + 4 : start + 8]
        yield kind, content[start + 8 : end - 4]
        start = end


def _without_thumbnails(name: bytes, body: bytes) -> bytes:
    """Look into a chunk, also where its text is compressed or spelled in hexadecimal."""
    if not (packed := _PACKED_TEXT.match(name + body)):
        return _text_without_thumbnails(body)
    start, keyword = packed.end() - len(name), (packed[1] or packed[2] or b"") + b"\0"
    try:
        text = keyword + zlib.decompressobj().decompress(body[start:], MAX_HEADER_BYTES)
    except zlib.error:
        return body
    cleaned = _text_without_thumbnails(text)
    return body if cleaned == text else body[:start] + zlib.compress(cleaned[len(keyword) :])


def _text_without_thumbnails(text: bytes) -> bytes:
    if not (profile := _HEX_PROFILE.match(text)):
        return without_thumbnails(text)
    content = without_thumbnails(bytes.fromhex(profile[2].decode()))
    return b"%s%8d\n%s\n" % (profile[1], len(content), content.hex("\n", -36).encode())


def _jpeg_options(chunks: dict[bytes, bytes]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if b"eXIf" in chunks:
        options["exif"] = b"Exif\0\0" + chunks[b"eXIf"].removeprefix(b"Exif\0\0")
    if len(size := chunks.get(b"pHYs", b"")) == 9 and size[8] == 1:
        options["dpi"] = tuple(n * pictures.METRES_PER_INCH for n in struct.unpack(">IIx", size))
    return options


def _orientation(block: bytes | None) -> int | None:
    exif = Exif()
    try:
        exif.load(block or b"")
        found = exif.get(ExifTags.Base.Orientation)
    except (SyntaxError, ValueError, struct.error):
        return None
    return found if found in range(2, 9) else None
