"""Removing the small pictures that metadata holds, which show an image as it was before its repair.

Where offsets may lead into a block, as in EXIF, a picture is overwritten with zeros and the block
keeps its length.
"""

import re
import struct
from contextlib import suppress

from PIL.ExifTags import IFD
from PIL.Image import Exif

_EXIF_MARK = b"Exif\0\0"
_EXIF_PIXEL_TAGS = ((273, 279), (513, 514))
"""The offsets and the lengths of strips, and those of a JPEG stream."""
_JPEG_HEAD = re.compile(rb"\xff\xd8\xff[\xc0-\xc4\xdb\xdd\xe0-\xef\xfe]")
_JPEG_SCAN, _JPEG_END = b"\xff\xda", b"\xff\xd9"
_PNG = re.compile(rb"\x89PNG\r\n\x1a\n.*?(?:IEND.{4}|\Z)", re.DOTALL)
_XMP_THUMBNAILS = re.compile(rb"<(\w+:Thumbnails)\b[^>]*(?<!/)>.*?</\1>", re.DOTALL)
_BASE64_PICTURE = re.compile(rb"""(?<=[>"'])\s*(?:/9j/|iVBORw0KGgo)[\w+/=\s&#;]{64,}""")
_PHOTOSHOP_THUMBNAIL = re.compile(rb"8BIM\x04[\x09\x0c]\0\0(.{4})", re.DOTALL)
"""The resources 1033 and 1036, which have no name, with their length."""


def blanked(content: bytes) -> bytes:
    """Overwrite every JPEG and PNG within bytes of any meaning, such as a MakerNote."""
    result = bytearray(_PNG.sub(lambda found: bytes(len(found[0])), content))
    for found in _JPEG_HEAD.finditer(content):
        at = found.start() + 2
        # Four bytes may be chance. A chain of segments that ends in a scan is not.
        while content[at : at + 1] == b"\xff" and content[at : at + 2] != _JPEG_SCAN:
            at += 2 + int.from_bytes(content[at + 2 : at + 4])
        if content[at : at + 2] == _JPEG_SCAN:
            end = content.find(_JPEG_END, at)
            end = len(content) if end < 0 else end + 2
            result[found.start() : end] = bytes(end - found.start())
    return bytes(result)


def begins_a_picture(content: bytes) -> bool:
    """Tell whether a picture begins within bytes that may hold only its first part."""
    return any(each.search(content) for each in (_JPEG_HEAD, _PNG, _BASE64_PICTURE))


def without_thumbnails(content: bytes) -> bytes:
    """Return EXIF, XMP, Photoshop's resources or any other block of metadata without pictures."""
    if content.removeprefix(_EXIF_MARK).startswith((b"II*\0", b"MM\0*")):
        return blanked(_without_second_directory(content))
    while found := _PHOTOSHOP_THUMBNAIL.search(content):
        length = int.from_bytes(found[1])
        content = content[: found.start()] + content[found.end() + length + length % 2 :]
    return blanked(_BASE64_PICTURE.sub(b"", _XMP_THUMBNAILS.sub(b"", content)))


def _without_second_directory(content: bytes) -> bytes:
    """Cut the link to the directory that describes EXIF's thumbnail, and overwrite its pixels."""
    block, exif = bytearray(content.removeprefix(_EXIF_MARK)), Exif()
    order = "<" if block.startswith(b"II") else ">"
    with suppress(SyntaxError, ValueError, TypeError, struct.error):  # It may be damaged.
        (first,) = struct.unpack_from(order + "I", block, 4)
        (count,) = struct.unpack_from(order + "H", block, first)
        exif.load(content)
        struct.pack_into("I", block, first + 2 + 12 * count, 0)
        second = exif.get_ifd(IFD.IFD1)
        for codes in _EXIF_PIXEL_TAGS:
            values = [second.get(code, ()) for code in codes]
            starts, lengths = (each if isinstance(each, tuple) else [each] for each in values)
            for start, length in zip(starts, lengths, strict=False):
                block[start : start + length] = bytes(len(block[start : start + length]))
    return content[: len(content) - len(block)] + block
