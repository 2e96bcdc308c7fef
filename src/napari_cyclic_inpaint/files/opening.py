"""Opening images, masks and weights. A file's content, not its name, tells its format."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from . import sidecars
from .atomic import is_store
from .conversion import in_stated_unit
from .formats import jpeg, png, tiff
from .formats.table import FORMAT_NAMES, FORMATS, TIFF, ZARR, Format
from .formats.tiff.sets import FileSet, survey
from .image import Axis, Image
from .limits import BadFileError, check_size, damage_in_words
from .masks import imagej_roi, marks
from .windows import Stacked, Windowed

_NAMES_SHOWN = 40

Opened = dict[Path, list[Image]]
"""Spares reading a file of masks again for each image of a container."""


def open_images(path: Path, *, whole_set: bool = True) -> list[Image]:
    """Open every image at a path, reading no more than its format demands, or say what is wrong.

    Without `whole_set`, only those images of a set are opened that have planes in this file.
    """
    images, usable = _without_coordinates(_read(path, whole_set=whole_set)), []
    for image in images if images[0].among_others else ():
        with suppress(BadFileError):
            usable.append(_checked(image))
    return usable or list(map(_checked, images))


def choose_images(path: Path, name: str | None, *, whole_set: bool = True) -> list[Image]:
    """Open the image of this name, or else all, unless they are datasets of any meaning."""
    images = _read(path, whole_set=whole_set)
    if name is not None and images[0].name:
        images = [named(images, name)]
    elif len(images := _without_coordinates(images)) > 1 and images[0].among_others:
        raise BadFileError(
            f"It holds {len(images)} datasets. Pick one with --dataset: {listed_names(images)}."
        )
    return list(map(_checked, images))


def open_image(path: Path) -> Image:
    """Open the one image at a path. A TIFF's several are a stack."""
    return stacked(open_images(path))


def open_mask(path: Path, like: Image | None = None, opened: Opened | None = None) -> Image:
    """Open a mask as its maker meant it: booleans, true at the holes of the image `like`."""
    if path.is_file():
        with path.open("rb") as file, damage_in_words("It cannot be read as a mask"):
            if (start := file.read(8)).startswith(imagej_roi.SIGNATURES):
                return imagej_roi.read(path, like)
            if start.startswith(jpeg.SIGNATURES):
                return marks.as_mask(jpeg.read(path, as_grey=True)[0], like)
            if start in png.SIGNATURES:
                return marks.as_mask(png.read(path, as_shown=True)[0], like)
    return marks.as_mask(_companion(path, like, opened, lambda image: image), like)


def open_weights(path: Path, like: Image, opened: Opened | None = None) -> Image:
    """Open the weights for an image, the same way up as it."""
    return marks.turned_like(_companion(path, like, opened, _as_weights), like)


def _as_weights(image: Image) -> Image:
    """Return weights in their stated unit, with NaN for no data, which counts as 0."""
    return in_stated_unit(image) if image.needs_conversion or image.nodata is not None else image


def set_of(path: Path) -> FileSet:
    """Return the set that a file belongs to. A lone or unreadable file has an empty one."""
    with suppress(OSError, ValueError), damage_in_words("It cannot be read as TIFF"):
        if format_in(path) == TIFF:
            return survey(path)
    return FileSet({})


def split_dataset(path: Path) -> tuple[Path, str | None]:
    """Return the file and the name in a path such as `scan.h5/masks/dust`."""
    file = next((parent for parent in path.parents if parent.is_file()), None)
    return (file, path.relative_to(file).as_posix()) if file else (path, None)


def format_in(path: Path) -> Format:
    """Tell a file's format by its content."""
    if path.is_dir():
        if is_store(path):
            return ZARR
        raise BadFileError("It is a folder without Zarr metadata, not an image.")
    if path.exists() and not path.is_file():
        raise BadFileError("It is a pipe or a device. Save the image as a file first.")
    with path.open("rb") as file:
        start = file.read(8)
    found = next((each for each in (TIFF, *FORMATS) if start.startswith(each.signatures)), None)
    with damage_in_words("It cannot be read as an image"):
        found = found or next((each for each in FORMATS if each.recognises(path)), None)
    if found:
        return found
    if not start:
        raise BadFileError("It is empty. Copy or export it again.")
    if start.startswith(imagej_roi.SIGNATURES[0]):
        raise BadFileError("It is an ImageJ ROI, which can only be a mask.")
    raise BadFileError(f"It is not a {FORMAT_NAMES} image. Convert it to one.")


def _read(path: Path, *, whole_set: bool = True) -> list[Image]:
    found = format_in(path)
    with damage_in_words(f"It cannot be read as {found.name}"):
        images = tiff.read(path, whole_set=whole_set) if found == TIFF else found.read(path)
        if found.has_sidecars:
            images[0] = sidecars.read(path, images[0])
            if numbers := images[0].indexed:  # They may be repaired in place of the colours.
                numbers = replace(sidecars.read(path, numbers), path=path)
                images[0] = replace(images[0], indexed=numbers)
    return [replace(image, path=path, place=(k, len(images))) for k, image in enumerate(images)]


def _checked(image: Image) -> Image:
    if image.data.dtype.kind not in "buifc":
        raise BadFileError(f"It holds {image.data.dtype!s:.60}, not numbers.")
    in_plane = math.prod(image.shape[axis] for axis in image.plane_axes)
    check_size(image.shape, math.prod(image.shape) // max(in_plane, 1))
    if isinstance(image.data, Windowed):
        image.data.check()
    return image


def _companion(
    path: Path, like: Image | None, opened: Opened | None, prepared: Callable[[Image], Image]
) -> Image:
    (file, name), opened = split_dataset(path), {} if opened is None else opened
    if file not in opened:
        opened[file] = _read(file, whole_set=like is None or bool(like.name))
    images = list(map(prepared, opened[file]))
    return _checked(_counterpart(images, like, path) if name is None else named(images, name))


def listed_names(images: list[Image]) -> str:
    """Return the images' names and shapes, for a message."""
    shown = [f"{each.name} {each.shape}" for each in images[:_NAMES_SHOWN]]
    more = len(images) - len(shown)
    return ", ".join(shown) + f" and {more} more" * bool(more)


def named(images: list[Image], name: str) -> Image:
    """Go by the whole name, or else by an ending that only one image has."""
    wanted = "/" + name.strip("/")
    for fits in (str.__eq__, str.endswith):
        found = [i for i in images if any(fits(f"/{n}", wanted) for n in (i.name, *i.aliases))]
        if len(found) == 1:
            return found[0]
    raise BadFileError(f"It has no single image {name!r:.80}. It holds {listed_names(images)}.")


def _without_coordinates(images: list[Image]) -> list[Image]:
    """Return the images that count where none is named. A repaired coordinate is one."""
    return [each for each in images if each.provenance or not each.is_coordinate] or images


def stacked(images: list[Image]) -> Image:
    """Return images of one kind as a stack, or refuse them by name."""
    first = images[0]
    if len(images) == 1:
        return first
    kinds = {(each.shape, each.data.dtype, each.scalings) for each in images}
    if first.among_others or len(kinds) > 1:
        raise BadFileError(f"It holds several images of different kinds: {listed_names(images)}.")
    is_masked = all(each.missing is not None for each in images)
    return replace(
        first,
        data=Stacked([each.data for each in images]),
        axes=(Axis(), *first.axes),
        name="",
        place=(0, 1),
        files=tuple(sorted({file for each in images for file in each.files})),
        levels=(),
        missing=Stacked([each.missing for each in images]) if is_masked else None,
        native=None,
    )


def _counterpart(images: list[Image], like: Image | None, path: Path) -> Image:
    """Return the mask or weights for an image: the only one, its namesake, or that in its place."""
    images = _without_coordinates(images)
    first, (number, count) = images[0], like.place if like else (0, 1)
    if len(images) == 1:
        if like and count > 1 and first.shape == (count, *like.shape):
            return replace(first, data=first.along(0, number), axes=first.axes[1:], missing=None)
        return first
    if not first.among_others:
        if like is None or not like.name:
            return stacked(images)
        with suppress(BadFileError):
            return named(images, like.name)
        if len(images) == count:
            return images[number]
    raise BadFileError(
        f"It holds several images: {listed_names(images)}. Name one, as in {path / first.name}."
    )
