"""Writing results: one image, or the images of a container one after another."""

import json
import math
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from . import sidecars
from .atomic import atomically, flush, journal_of
from .conversion import as_stored, converted, in_stated_unit
from .formats.pictures import PictureExtras
from .formats.table import JPEG, NIFTI, NPY, PNG, TIFF, ZARR, Format, format_for
from .formats.tiff.records import makers_missing_from
from .image import Image
from .opening import listed_names
from .streaming import Stream, as_dask


class Draft:
    """A result on its way. Each image that is added has the name of one of `images`.

    It may have another type, and should say `is_derived` if it holds another quantity. A lone
    image may have another shape too, and then gets a new file without the rest of its container.
    The result `is_kept` if it repeats the metadata of its images' own file.
    """

    def __init__(
        self, path: Path, chosen: Format, images: list[Image], journal: Path | None
    ) -> None:
        self._path, self._format, self.is_kept = path, chosen, chosen.keeps(images[0])
        self._shapes = {image.name: image.shape for image in images}
        self.rewriter = chosen.rewriter(path, images)
        self._journal = journal if self.rewriter and chosen.can_resume else None
        lines = self._journal.read_text() if self._journal and self._journal.exists() else ""
        self._finished = set(lines.split("\n"))
        self.written: dict[str, Image] = {}

    def has(self, image: Image) -> bool:
        """Tell whether an interrupted run has finished this image."""
        return json.dumps(image.name) in self._finished

    def add(self, image: Image, stream: Stream) -> None:
        """Compute an image's pixels into the result."""
        if image.shape != self._shapes[image.name]:
            if len(self._shapes) > 1:
                raise ValueError("An image among others keeps its shape. Pick one with --dataset.")
            self.rewriter, self.is_kept = None, self._format.keeps(image)
        image = self.written[image.name] = _as_held(image, self._format, self.is_kept)
        if self.rewriter is None:
            self._format.check(image)
            self._format.write(self._path, image, stream)
            return
        written = self.rewriter.add(image, stream)
        if self._journal and len(self._shapes) > 1:
            flush(written)
            with self._journal.open("a") as file:
                file.write("\n" + json.dumps(image.name))


def _as_held(image: Image, chosen: Format, is_kept: bool) -> Image:
    """Return a result in the numbers that the format is to hold, as a dask array.

    They are the stored numbers where the file's scaling `is_kept`, or where floats do not fit.
    Otherwise they are the values in the stated unit, which every program reads alike.
    """
    if image.missing is not None:
        image = converted(image, is_stated=False, nodata=image.nodata)
    image, conversion = replace(image, data=as_dask(image.data)), image.conversion
    record = json.loads(image.provenance) if image.provenance and conversion else {}
    if image.is_derived or not (is_kept or chosen.is_picture):
        if image.scalings or (image.is_derived and conversion and conversion.is_widened):
            return in_stated_unit(_with_stated_range(image))
        if not (conversion and conversion.is_widened):
            return image
    if not conversion:
        return image
    is_masked = is_kept and chosen.name == TIFF.name and not image.channel_nodata
    return as_stored(image, record.get("value_range"), is_masked=is_masked)


def _with_stated_range(image: Image) -> Image:
    """Restate the range in a result's settings, so that it fits the values that it will hold."""
    record = json.loads(image.provenance or "{}")
    ends, is_one = record.get("value_range"), len(image.scalings) == 1
    if image.is_derived or not (is_one and isinstance(ends, list)):
        return image
    record["value_range"] = image.scalings[0].stated_range(ends)
    return replace(image, provenance=json.dumps(record))


@contextmanager
def writing(
    path: Path,
    images: list[Image],
    *,
    overwrite: bool,
    job: str | None = None,
    inputs: Sequence[Path] = (),
) -> Iterator[Draft]:
    """Yield the draft of these images' result, which appears only when it is whole.

    Where the format allows it, an interrupted draft of the same `job` is carried on. `inputs` are
    the files that are read beside the images' own, such as a mask. Their side files are never
    changed, and nobody may read the result who may not read all of them.
    """
    chosen, source = format_for(path), images[0]
    inputs = [*inputs, *{file for each in images for file in (each.path, *each.files) if file}]
    if chosen.has_sidecars:
        sidecars.changes(path, source, source, inputs, overwrite)  # It refuses before any work.
        inputs += sidecars.files_beside(source.path) if source.path else []

    def side_files() -> dict[Path, bytes | None]:
        if not chosen.has_sidecars:
            return {}
        return sidecars.changes(path, source, draft.written[source.name], inputs, overwrite)

    with atomically(
        path, overwrite=overwrite, job=job, inputs=inputs, side_files=side_files
    ) as place:
        draft = Draft(place, chosen, images, journal_of(place, job) if job else None)
        yield draft
        if draft.rewriter:
            draft.rewriter.close()


def lost_side_files(path: Path, images: list[Image]) -> list[Path]:
    """Return the side files, such as a world file, that these images' saved result has lost."""
    return sidecars.lacking(path, images[0]) if format_for(path).has_sidecars else []


def check_writable(path: Path, images: list[Image]) -> None:
    """Refuse images that the format which `path` names, or the disk, cannot hold."""
    chosen = format_for(path)
    if chosen.rewriter(path, images) is None:
        if len(images) > 1:
            raise ValueError(
                f"It holds several images ({listed_names(images)}), and {path.name} can take one. "
                "Give the result the format of the input, or pick one with --dataset."
            )
        chosen.check(images[0])
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    needed = sum(math.prod(image.shape) * image.data.dtype.itemsize for image in images)
    is_compressed = chosen.is_picture or chosen.name == ZARR.name
    if not is_compressed and needed > (free := shutil.disk_usage(folder).free):
        raise ValueError(
            f"The result needs {needed / 1e6:,.0f} MB, and the disk has {free / 1e6:,.0f} MB "
            "free. Make room, or write it elsewhere."
        )


def losses(images: list[Image], found: Format, result: Path, is_kept: bool) -> list[str]:
    """Say how the images of a file in the format `found` were read, and what their result lacks."""
    chosen, origin = format_for(result), images[0].native
    notices = [n for each in images for n in (*each.notices, *_lost(each, found, chosen, is_kept))]
    for maker in makers_missing_from(result, origin) if found == TIFF and origin else ():
        notices.append(f"Its {maker} records cannot be moved to this result, and are left out.")
    return list(dict.fromkeys(notices))


def _lost(image: Image, found: Format, chosen: Format, is_kept: bool) -> Iterator[str]:
    if chosen.is_lossy:
        yield "JPEG changes known pixels too; a .png result would keep them."
    is_tiff, is_picture = chosen.name == TIFF.name, chosen.is_picture
    is_unscaled = bool(image.scalings) and not is_picture
    # No other format has a mask, and integers may have no value to spare for the hidden pixels.
    is_exposed = image.missing is not None and image.nodata is None and not is_unscaled
    if is_exposed and image.data.dtype.kind in "iu" and (is_picture or not is_kept):
        yield "The result cannot mark any pixels that are left without data."
    if (is_kept and not is_picture) or found == chosen in (PNG, JPEG, NPY):
        return
    if is_unscaled:
        yield "The result holds the scaled values as floats, with NaN for no data."
    elif image.scalings and not image.sidecars:
        yield f"{chosen.name} holds the stored numbers, without their scale and offset."
    if is_picture or chosen.name in (NPY.name, NIFTI.name):
        if image.stated_unit:
            yield f"{chosen.name} cannot say that the values are in {image.stated_unit}."
        is_marked = is_unscaled or (chosen == PNG and not (image.rgb or image.alpha))
        if not (is_marked or image.nodata is None or math.isnan(image.nodata)):
            yield f"{chosen.name} cannot say that {image.nodata:.10g} means no data."
    is_placed = is_tiff or (is_picture and image.sidecars and found != TIFF)
    if image.is_georeferenced and not is_placed:
        yield "Only a .tif result keeps georeferencing."
    if not chosen.keeps_calibration and (image.channel_names or any(a.unit for a in image.axes)):
        yield f"{chosen.name} may lack the pixel size and the channels' names."
    if image.orientation not in (None, 1) and not (is_tiff or (is_picture and found == PNG)):
        yield "The result lacks the tag that turns the image upright."
    is_passed_on = is_picture and isinstance(image.native, PictureExtras)
    if extras := image.native.unshared if is_passed_on else image.extras:
        yield f"Only a result of the input's own format and shape keeps {extras}."
