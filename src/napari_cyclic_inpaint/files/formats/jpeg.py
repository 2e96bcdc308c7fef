"""JPEG."""

import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, ImageOps, JpegImagePlugin
from PIL.Image import Exif, fromarray

from ..image import Image
from ..limits import check_picture
from ..streaming import Stream
from . import pictures
from .thumbnails import begins_a_picture, without_thumbnails

SIGNATURES = (b"\xff\xd8\xff",)
_END = b"\xff\xd9"
_TAGS = ExifTags.Base
_REWRITTEN = (b"JFIF", b"JFXX", b"Exif", b"ICC_PROFILE", b"Adobe", b"MPF", pictures.RECORD_MARK)
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_MOST_DOTS = 2**16 - 1


def read(path: Path, *, as_grey: bool = False) -> list[Image]:
    """Read the picture the way up that viewers show it, which is how masks are drawn.

    `as_grey` gives the brightness as it is stored, into which the coarser colours have not bled.
    """
    with JpegImagePlugin.JpegImageFile(path) as file:
        check_picture(file.height, file.width)
        if as_grey:
            file.draft("L", None)
        dpi, turn, found = _dpi(file), file.getexif().get(_TAGS.Orientation), file.applist
        upright, info = ImageOps.exif_transpose(file), file.info
    pixels = np.asarray(upright if upright.mode == "L" else upright.convert("RGB"))
    keys = ("exif", "xmp") if upright.mode == "CMYK" else ("exif", "xmp", "icc_profile")
    options = {key: upright.info[key] for key in keys if upright.info.get(key)}
    if "exif" in options and turn in range(2, 9):
        options["exif"] = _set_upright(info["exif"], turn) or options["exif"]
    options |= {key: without_thumbnails(options[key]) for key in options.keys() & {"exif", "xmp"}}
    chunks = []
    if dpi:
        options["dpi"] = dpi[::-1] if turn in range(5, 9) else dpi
        per_metre = [round(dots / pictures.METRES_PER_INCH) for dots in options["dpi"]]
        if max(per_metre) < 2**31:
            chunks.append((b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    if "icc_profile" in options:
        chunks.append((b"iCCP", b"profile\0\0" + zlib.compress(options["icc_profile"])))
    if "exif" in options:
        chunks.append((b"eXIf", options["exif"].removeprefix(b"Exif\0\0")))
    if "xmp" in options:
        chunks.append((b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0" + options["xmp"]))
    provenance, unshared = None, ""
    for name, body in _without_thumbnails(found):
        if name == "COM" and body.startswith(pictures.RECORD_MARK):
            provenance = body.removeprefix(pictures.RECORD_MARK).decode("latin-1")
        elif not body.startswith((*_REWRITTEN, _XMP)):
            marker = 0xFFFE if name == "COM" else 0xFFE0 + int(name.removeprefix("APP"))
            segment = struct.pack(">HH", marker, len(body) + 2) + body
            options["extra"] = options.get("extra", b"") + segment
            if name == "COM":
                chunks.append((b"tEXt", b"Comment\0" + body.replace(b"\0", b"")))
            else:
                unshared = "its other segments, such as IPTC"
    has_more = "mp" in info or not path.read_bytes().rstrip(b"\0").endswith(_END)
    image = pictures.picture(
        pixels,
        native=pictures.PictureExtras(pixels.dtype, chunks, options, unshared),
        provenance=provenance,
        orientation=1 if turn in range(2, 9) else None,
        is_lossy=True,
        extras="its EXIF and colour profile" * bool(options.keys() - {"dpi"}),
        notices=(pictures.AFTER_THE_END,) * has_more,
    )
    return [image]


def check(image: Image) -> None:
    """Refuse what a JPEG cannot hold."""
    pictures.check_fits(image, "JPEG", ("uint8",), (1, 3))


def write(draft: Path, image: Image, stream: Stream) -> None:
    """Write a JPEG that loses as little as the format allows."""
    options = dict(image.native.options) if isinstance(image.native, pictures.PictureExtras) else {}
    if any(dots > _MOST_DOTS for dots in options.get("dpi", ())):  # Only EXIF can count so far.
        exif, dpi = Exif(), options.pop("dpi")
        exif.load(options.get("exif", b""))
        if _TAGS.XResolution not in exif:
            exif.update({_TAGS.XResolution: dpi[0], _TAGS.YResolution: dpi[1]})
            exif[_TAGS.ResolutionUnit], options["exif"] = 2, exif
    comment = pictures.RECORD_MARK + (image.provenance or "").encode("ascii")
    pixels = fromarray(pictures.gathered(image, stream))
    pixels.save(draft, "JPEG", quality=100, subsampling=0, comment=comment, **options)


def _without_thumbnails(segments: list[tuple[str, bytes]]) -> list[tuple[str, bytes]]:
    """Clean each segment. A picture can span several of a kind, and then they are all left out."""
    kinds: dict[tuple[str, bytes], list[bytes]] = {}
    for name, body in segments:
        kinds.setdefault((name, body[:2]), []).append(body)
    spanned = {
        kind
        for kind, bodies in kinds.items()
        if len(bodies) > 1 and any(map(begins_a_picture, bodies))
    }
    return [(n, without_thumbnails(body)) for n, body in segments if (n, body[:2]) not in spanned]


def _set_upright(exif: bytes, turn: Any) -> bytes | None:
    """Change the orientation in place. Pillow would move a MakerNote, whose offsets then fail."""
    form = "<HHIH" if exif[6:8] == b"II" else ">HHIH"
    old, new = (struct.pack(form, _TAGS.Orientation, 3, 1, each) for each in (turn, 1))
    return exif.replace(old, new, 1) if old in exif else None


def _dpi(file: JpegImagePlugin.JpegImageFile) -> tuple[float, ...] | None:
    """Return the resolution that the file states. Pillow says 72 where it states none."""
    if file.info.get("jfif_unit") in (1, 2):
        return tuple(map(float, file.info["dpi"]))
    exif = file.getexif()
    per_inch = {2: 1, 3: 2.54}.get(exif.get(_TAGS.ResolutionUnit, 2), 0)
    try:
        dpi = tuple(float(exif[tag]) * per_inch for tag in (_TAGS.XResolution, _TAGS.YResolution))
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        return None
    return dpi if all(dots > 0 for dots in dpi) else None
