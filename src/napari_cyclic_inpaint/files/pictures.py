"""PNG and JPEG, which are read and written whole."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import ImageOps, JpegImagePlugin
from PIL.Image import fromarray

from .image import Axis, Image
from .limits import check_picture, cut_short
from .streaming import Stream

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_RECORD_MARK = b"napari-cyclic-inpaint\0"
_KEPT_CHUNKS = (b"pHYs", b"sCAL", b"oFFs", b"iCCP", b"sRGB", b"gAMA", b"cHRM", b"eXIf")
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_BEST_DEFLATE_RATIO = 1032
_METRES_PER_INCH = 0.0254

Chunk = tuple[bytes, bytes]


@dataclass(frozen=True)
class _Extras:
    """Resolution, colour profile and text, as PNG chunks and as Pillow's options for JPEG."""

    chunks: list[Chunk]
    options: dict[str, Any]


def read_png(path: Path) -> Image:
    """Read any bit depth. A palette is looked up, so its picture is RGB."""
    with path.open("rb") as file:
        width, height, bits = struct.unpack(">16xIIB", file.read(25))
    check_picture(height, width)
    content = path.read_bytes()
    if len(content) < (least := height * width * bits // 8 // _BEST_DEFLATE_RATIO):
        raise cut_short(len(content), least)
    kept, provenance = [], None
    for kind, body in _chunks(content):
        if kind == b"tEXt" and body.startswith(_RECORD_MARK):
            provenance = body.removeprefix(_RECORD_MARK).decode("latin-1")
        elif kind in _KEPT_CHUNKS + _TEXT_CHUNKS:
            kept.append((kind, body))
    return _picture(imagecodecs.png_decode(content), _Extras(kept, {}), provenance)


def read_jpeg(path: Path) -> Image:
    """Read the picture the way up that viewers show it, which is how masks are drawn."""
    with JpegImagePlugin.JpegImageFile(path) as file:
        check_picture(file.height, file.width)
        upright = ImageOps.exif_transpose(file)
    pixels = np.asarray(upright if upright.mode == "L" else upright.convert("RGB"))
    keys = ("dpi", "exif") if upright.mode == "CMYK" else ("dpi", "exif", "icc_profile")
    options = {key: upright.info[key] for key in keys if upright.info.get(key)}
    chunks = []
    if "dpi" in options:
        per_metre = (round(float(dots) / _METRES_PER_INCH) for dots in options["dpi"])
        chunks.append((b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    if "icc_profile" in options:
        chunks.append((b"iCCP", b"profile\0\0" + zlib.compress(options["icc_profile"])))
    _, _, provenance = upright.info.get("comment", b"").partition(_RECORD_MARK)
    return _picture(pixels, _Extras(chunks, options), provenance.decode("latin-1") or None)


def check_png(image: Image) -> None:
    """Refuse what a PNG cannot hold exactly."""
    _check_fits(image, "PNG", ("uint8", "uint16"), (1, 2, 3, 4))


def check_jpeg(image: Image) -> None:
    """Refuse what a JPEG cannot hold."""
    _check_fits(image, "JPEG", ("uint8",), (1, 3))


def write_png(draft: Path, image: Image, stream: Stream) -> None:
    """Write a PNG of the image's own bit depth."""
    kept = image.native.chunks if isinstance(image.native, _Extras) else []
    draft.write_bytes(png_bytes(_gathered(image, stream), image.provenance or "", kept))


def write_jpeg(draft: Path, image: Image, stream: Stream) -> None:
    """Write a JPEG that loses as little as the format allows."""
    options = image.native.options if isinstance(image.native, _Extras) else {}
    comment = _RECORD_MARK + (image.provenance or "").encode("ascii")
    picture = fromarray(_gathered(image, stream))
    picture.save(draft, "JPEG", quality=100, subsampling=0, comment=comment, **options)


def png_bytes(pixels: np.ndarray, provenance: str, chunks: list[Chunk]) -> bytes:
    """Encode a PNG that carries a record and further chunks."""
    plain = bytes(imagecodecs.png_encode(pixels))
    added = b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in [*chunks, (b"tEXt", _RECORD_MARK + provenance.encode("ascii"))]
    )
    after_header = len(PNG_SIGNATURE) + 25
    return plain[:after_header] + added + plain[after_header:]


def _chunks(content: bytes) -> Iterator[Chunk]:
    start, kind = len(PNG_SIGNATURE), b""
    while kind != b"IEND":
        end = start + 12 + int.from_bytes(content[start : start + 4])
        if end > len(content):
            raise cut_short(len(content), end)
        kind = content[start + 4 : start + 8]
        yield kind, content[start + 8 : end - 4]
        start = end


def _picture(pixels: np.ndarray, extras: _Extras, provenance: str | None) -> Image:
    samples = pixels.shape[2] if pixels.ndim == 3 else 1
    return Image(
        data=pixels,
        axes=tuple(map(Axis, "YXS"[: pixels.ndim])),
        rgb=samples > 2,
        alpha=samples in (2, 4),
        native=extras,
        provenance=provenance,
    )


def _samples(image: Image) -> int:
    is_coloured = image.rgb or image.alpha
    return image.shape[image.letters.index("S")] if is_coloured else 1


def _check_fits(image: Image, name: str, dtypes: tuple[str, ...], samples: tuple[int, ...]) -> None:
    plane = [image.shape[axis] for axis in image.plane_axes]
    is_plane = len(plane) == 2 and np.prod(image.shape) == np.prod(plane) * _samples(image)
    if not is_plane or image.data.dtype.name not in dtypes or _samples(image) not in samples:
        raise ValueError(
            f"{name} holds one plane of {' or '.join(dtypes)}"
            f"{'' if 4 in samples else ' without alpha'}, and this image is "
            f"{image.data.dtype.name} of shape {image.shape}. Name the result .tif instead."
        )
    check_picture(*plane)


def _gathered(image: Image, stream: Stream) -> np.ndarray:
    pixels = np.empty(image.shape, image.data.dtype.newbyteorder("="))
    stream.into(pixels, image.data)
    pixels = np.moveaxis(pixels, image.plane_axes, (0, 1))
    shape = (*pixels.shape[:2], _samples(image)) if _samples(image) > 1 else pixels.shape[:2]
    return np.ascontiguousarray(pixels).reshape(shape)
