"""Choosing the format: by content for reading, by name for writing."""

import math
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from . import imagej_roi, jpeg, marks, npy, ome_zarr, png, tiff
from .atomic import atomically, is_store
from .image import Image
from .limits import BadFileError, check_size
from .streaming import Stream, as_dask
from .tiff.style import Style


@dataclass(frozen=True, kw_only=True)
class Format:
    """A file format. `check` refuses, before any work, an image that it cannot hold."""

    name: str
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...] = ()
    read: Callable[[Path], list[Image]]
    write: Callable[[Path, Image, Stream], None]
    check: Callable[[Image], None] = lambda image: None
    is_lossy: bool = False
    keeps_calibration: bool = False
    needs_full_size: bool = False


TIFF = Format(
    name="TIFF",
    suffixes=(".tif", ".tiff", ".btf"),
    signatures=(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    read=lambda path: [tiff.read(path)],
    write=tiff.write,
    keeps_calibration=True,
    needs_full_size=True,
)
OME_TIFF = replace(
    TIFF,
    suffixes=tuple(f".ome{suffix}" for suffix in TIFF.suffixes),
    write=tiff.write_ome,
    check=tiff.check_ome,
)
ZARR = Format(
    name="OME-Zarr",
    suffixes=(".zarr",),
    read=lambda path: [ome_zarr.read(path)],
    write=ome_zarr.write,
    check=ome_zarr.check,
    keeps_calibration=True,
)
OME_ZARR = replace(
    ZARR, suffixes=(".ome.zarr",), write=ome_zarr.write_ome, check=ome_zarr.check_ome
)
PNG = Format(
    name="PNG",
    suffixes=(".png",),
    signatures=(png.SIGNATURE,),
    read=png.read,
    write=png.write,
    check=png.check,
)
JPEG = Format(
    name="JPEG",
    suffixes=(".jpg", ".jpeg"),
    signatures=(jpeg.SIGNATURE,),
    read=jpeg.read,
    write=jpeg.write,
    check=jpeg.check,
    is_lossy=True,
)
NPY = Format(
    name="NPY",
    suffixes=(".npy",),
    signatures=(b"\x93NUMPY",),
    read=npy.read,
    write=npy.write,
    needs_full_size=True,
)
FORMATS = (OME_TIFF, TIFF, OME_ZARR, ZARR, PNG, JPEG, NPY)
"""Longer suffixes come first. Help, messages and the widget's dialog derive from this."""


def _listed(words: Iterable[str]) -> str:
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} or {last}"


FORMAT_NAMES = _listed(each.name for each in FORMATS)
SUFFIXES = _listed(each.suffixes[0] for each in FORMATS)


def split_name(path: Path) -> tuple[str, Format | None]:
    """Return a file's name without its suffix, and the format that the suffix stands for."""
    for candidate in FORMATS:
        for suffix in candidate.suffixes:
            if path.name.lower().endswith(suffix):
                return path.name[: -len(suffix)], candidate
    return path.name, None


def open_images(path: Path) -> list[Image]:
    """Open every image at a path, reading no more than its format demands, or say what is wrong."""
    found = _format_in(path)
    with _in_words(found.name):
        images = found.read(path)
    for image in images:
        if image.data.dtype.kind not in "buifc":
            raise BadFileError(f"It holds {image.data.dtype!s:.60}, not numbers.")
        in_plane = math.prod(image.shape[axis] for axis in image.plane_axes)
        check_size(image.shape, math.prod(image.shape) // max(in_plane, 1))
    return images


def open_image(path: Path) -> Image:
    """Open the one image at a path."""
    return open_images(path)[0]


def open_mask(path: Path, like: Image | None = None) -> Image:
    """Open a mask as its maker meant it: booleans, true at the holes of the image `like`."""
    if path.is_file():
        with path.open("rb") as file, _in_words("ImageJ ROIs"):
            if file.read(4) in imagej_roi.SIGNATURES:
                return imagej_roi.read(path, like)
    return marks.as_mask(open_image(path), like)


@contextmanager
def _in_words(kind: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # Given a damaged file, the readers' libraries raise errors of every kind.
        if isinstance(error, BadFileError) or (isinstance(error, OSError) and error.errno):
            raise
        raise BadFileError(
            f"It cannot be read as {kind} ({error!s:.200}). Copy or export it again."
        ) from error


def check_writable(path: Path, image: Image) -> Format:
    """Return the format that `path` names, if it and the disk can hold the image."""
    if (chosen := split_name(path)[1]) is None:
        raise ValueError(f"The name {path.name} says no known format. End it with {SUFFIXES}.")
    chosen.check(image)
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    needed, free = (
        math.prod(image.shape) * image.data.dtype.itemsize,
        shutil.disk_usage(folder).free,
    )
    if chosen.needs_full_size and needed > free:
        raise ValueError(
            f"The result needs {needed / 1e6:,.0f} MB, and the disk has {free / 1e6:,.0f} MB "
            "free. Make room, or write it elsewhere."
        )
    return chosen


def losses(chosen: Format, image: Image) -> list[str]:
    """Say what a result in this format will lack."""
    notices = []
    if chosen.is_lossy:
        notices.append("JPEG changes known pixels too; a .png result would keep them.")
    is_placed = isinstance(image.native, Style) and image.native.is_georeferenced
    if chosen.name != TIFF.name and (is_placed or image.nodata is not None):
        notices.append("Only a .tif result keeps georeferencing and the no-data tag.")
    if not chosen.keeps_calibration and (image.channel_names or any(a.unit for a in image.axes)):
        notices.append(f"{chosen.name} has no place for the pixel size or the channels' names.")
    return notices


def write_image(path: Path, image: Image, stream: Stream, *, overwrite: bool) -> None:
    """Compute the image's pixels into a file that appears only when it is whole."""
    with atomically(path, overwrite=overwrite) as draft:
        chosen = check_writable(path, image)
        chosen.write(draft, replace(image, data=as_dask(image.data)), stream)


def _format_in(path: Path) -> Format:
    if path.is_dir():
        if is_store(path):
            return ZARR
        raise BadFileError("It is a folder without Zarr metadata, not an image.")
    if path.exists() and not path.is_file():
        raise BadFileError("It is a pipe or a device. Save the image as a file first.")
    with path.open("rb") as file:
        start = file.read(8)
    for candidate in FORMATS:
        if start.startswith(candidate.signatures):
            return candidate
    if not start:
        raise BadFileError("It is empty. Copy or export it again.")
    raise BadFileError(f"It is not a {FORMAT_NAMES} image. Convert it to one.")
