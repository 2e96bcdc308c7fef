"""The small files that GIS programs keep beside a TIFF, PNG or JPEG, as GDAL reads them."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from .formats import tiff
from .formats.tiff.calibration import nodata_in
from .image import Image, value_fields
from .limits import BadFileError
from .windows import Mapped, View

MASK_SUFFIX = ".msk"
_AUXILIARY, _MASK, _OVERVIEWS = "{name}.aux.xml", "{name}" + MASK_SUFFIX, "{name}.ovr"
_PROJECTION, _MAPINFO = "{stem}.prj", "{stem}.tab"
_WORLD = ("{stem}.{short}w", "{name}w", "{stem}.wld")
_COPIED = (*_WORLD, _PROJECTION, _MAPINFO, "{stem}.rpb", "{stem}_rpc.txt", "{stem}.imd")
_PATTERNS = (*_COPIED, _AUXILIARY, _MASK, _OVERVIEWS)
_SHARING_SUFFIXES = (
    *(".tif", ".tiff", ".btf", ".png", ".jpg", ".jpeg", ".jp2", ".gif", ".bmp"),
    *(".shp", ".asc", ".bil", ".bip", ".bsq", ".flt", ".img"),
)
"""Files of these kinds share the side files that are named after their stem alone."""
_STATISTICS = re.compile(r"STATISTICS_|PyramidResampling|(\w*#)?actual_range")
_PLACES = ("SRS", "GeoTransform", "GCPList")


def read(path: Path, image: Image) -> Image:
    """Return an image with what the files beside it say: its place, scaling, no-data and mask."""
    kept = {each: file.read_bytes() for each in _COPIED if (file := _found(path, each))}
    is_placed, notices = bool(kept), list[str]()
    if (root := _auxiliary(path)) is not None:
        kept[_AUXILIARY] = ElementTree.tostring(root)
        is_placed |= any(each.tag in _PLACES for each in root)
        image = _with_bands(image, root)
    if file := _found(path, _MASK):
        image = replace(image.hiding(_valid_pixels(file, image)), files=(*image.files, file))
    if file := _found(path, _OVERVIEWS):
        notices.append(f"The overviews in {file.name} are left out. Build them again if needed.")
    return replace(
        image,
        sidecars=kept,
        is_georeferenced=image.is_georeferenced or is_placed,
        notices=(*image.notices, *notices),
    )


def files_beside(path: Path) -> list[Path]:
    """Return the side files that an image has."""
    return [file for pattern in _PATTERNS if (file := _found(path, pattern))]


def lacking(path: Path, source: Image) -> list[Path]:
    """Return the side files that a result of this source should have, and has not."""
    return [_named(path, pattern) for pattern in source.sidecars if not _found(path, pattern)]


def changes(
    path: Path, source: Image, result: Image, inputs: Sequence[Path], overwrite: bool
) -> dict[Path, bytes | None]:
    """Return the side files to write for a result, and with `None` those to remove.

    A name whose side files are in the way is refused. Those of other images always are.
    """
    wanted: dict[Path, bytes | None] = dict.fromkeys(_in_the_way(path, source, inputs))
    if wanted and not overwrite:
        raise FileExistsError(
            f"{next(iter(wanted))} exists already, and would go with the result. Choose another "
            "name, or overwrite it."
        )
    if file := _found(path, _AUXILIARY):  # Its statistics, if nothing else, would be stale.
        wanted[file] = None
    for pattern, content in source.sidecars.items():
        if not (file := _found(path, pattern)) or file in wanted or not _owner(file, path, inputs):
            own = _updated(content, source, result) if pattern == _AUXILIARY else content
            wanted[file or _named(path, pattern)] = own
    return wanted


def _in_the_way(path: Path, source: Image, inputs: Sequence[Path]) -> Iterator[Path]:
    """Yield the side files that say something else than the source's. Refuse another image's."""
    for pattern in _PATTERNS:
        if not (file := _found(path, pattern)):
            continue
        # An interrupted run may have written it, and a world file may serve two formats.
        if pattern == _AUXILIARY:
            is_ours = _gist(file.read_bytes()) in (None, _gist(source.sidecars.get(pattern)))
        else:
            is_ours = pattern in source.sidecars and file.read_bytes() == source.sidecars[pattern]
        if is_ours:
            continue
        if not (owner := _owner(file, path, inputs)):
            yield file
        elif pattern != _PROJECTION or source.sidecars:  # A projection alone places nothing.
            raise FileExistsError(
                f"{file} is needed for {owner.name}, and would go with the result too. Choose "
                "another name or folder."
            )


def _owner(file: Path, path: Path, inputs: Sequence[Path]) -> Path | None:
    """Return an input or a neighbour of `path` that this side file belongs to, if there is one."""
    suffixes = (*_SHARING_SUFFIXES, *map(str.upper, _SHARING_SUFFIXES))
    for other in filter(Path.is_file, (*inputs, *map(path.with_suffix, suffixes))):
        is_replaced = path.exists() and other.samefile(path)
        if not is_replaced and any(map(file.samefile, (other, *files_beside(other)))):
            return other
    return None


def _named(path: Path, pattern: str) -> Path:
    short = (path.suffix[1:2] + path.suffix[-1:]).lower()
    return path.with_name(pattern.format(name=path.name, stem=path.stem, short=short))


def _found(path: Path, pattern: str) -> Path | None:
    file = _named(path, pattern)
    ending = file.name.removeprefix(path.name if "{name}" in pattern else path.stem)
    in_capitals = file.with_name(file.name.removesuffix(ending) + ending.upper())
    found = next(filter(os.path.isfile, (file, in_capitals)), None)
    is_table = found and pattern == _MAPINFO and b"RASTER" not in found.read_bytes().upper()
    return None if is_table else found


def _auxiliary(path: Path) -> ElementTree.Element | None:
    if not (file := _found(path, _AUXILIARY)) or not (content := file.read_bytes()).strip():
        return None
    try:
        return _without_statistics(ElementTree.fromstring(content))
    except SyntaxError as error:
        raise BadFileError(
            f"{file.name} beside it is damaged ({error}). Save it as UTF-8, copy it again, or "
            "move it away."
        ) from error


def _without_statistics(element: ElementTree.Element) -> ElementTree.Element | None:
    """Drop what a viewer adds on opening an image. Return `None` if nothing else is there."""
    is_of_storage = element.get("domain") == "IMAGE_STRUCTURE" or element.tag == "Histograms"
    if is_of_storage or _STATISTICS.match(element.get("key", "")):
        return None
    element[:] = [each for each in element if _without_statistics(each) is not None]
    is_empty = not len(element) and element.tag in ("PAMDataset", "PAMRasterBand", "Metadata")
    return None if is_empty else element


def _gist(content: bytes | None) -> str | None:
    """Return what is equal for an auxiliary file and for any result's copy of it."""
    with suppress(SyntaxError):
        root = _without(content or b"", ["Scale", "Offset", "UnitType", "NoDataValue"])
        if _without_statistics(root) is not None:
            return ElementTree.canonicalize(ElementTree.tostring(root), strip_text=True)
    return None


def _with_bands(image: Image, root: ElementTree.Element) -> Image:
    """Let what the auxiliary file says of each band overrule the image's own tags."""
    count = 1 if image.channel_axis is None else image.shape[image.channel_axis]
    found = {band.get("band"): band for band in root.iterfind("PAMRasterBand")}
    bands = [found.get(str(k + 1), ElementTree.Element("")) for k in range(count)]
    statements = [
        (
            band.findtext("Scale", own.scale),
            band.findtext("Offset", own.offset),
            band.findtext("UnitType", own.unit),
        )
        for band, own in zip(bands, map(image.scaling_of, range(count)), strict=True)
    ]
    image = replace(image, **value_fields(statements))
    if any(names := [band.findtext("Description") for band in bands]):
        image = replace(image, channel_names=tuple(n or str(k) for k, n in enumerate(names)))
    dtype, texts = np.dtype(image.data.dtype), [band.findtext("NoDataValue") for band in bands]
    values = [nodata_in(text, dtype) if text else image.nodata for text in texts]
    if len(set(map(str, values))) == 1:
        return replace(image, nodata=values[0])
    sides = [count if axis == image.channel_axis else 1 for axis in range(len(image.shape))]
    valid = Mapped(np.not_equal, bool, image.data, np.array(values, float).reshape(sides))
    hidden = replace(image, nodata=None).hiding(valid)
    is_by_value = image.missing is None and hidden.missing is not None
    return replace(hidden, channel_nodata=tuple(values)) if is_by_value else hidden


def _updated(content: bytes, source: Image, result: Image) -> bytes:
    """Return the auxiliary file without what does not hold for the result's values."""
    stale = ["Scale", "Offset"] * (result.scalings != source.scalings)
    stale += ["UnitType"] * (result.stated_unit != source.stated_unit)
    stale += ["NoDataValue"] * (str(result.nodata) != str(source.nodata))
    stale += ["ColorTable"] * (not result.still_holds(source.data.dtype))
    return ElementTree.tostring(_without(content, stale))


def _without(content: bytes, of_bands: list[str]) -> ElementTree.Element:
    root = ElementTree.fromstring(content)
    for band in root.iterfind("PAMRasterBand"):
        band[:] = [each for each in band if each.tag not in of_bands]
    return root


def _valid_pixels(file: Path, image: Image) -> View:
    """Return a mask file's pixels along the image's axes: one plane, or one for each band."""
    mask = tiff.read(file)[0]
    axes = [mask.letters.find(letter) for letter in image.letters]
    valid = View(mask.data, [None if axis < 0 else axis for axis in axes])
    sides = zip(valid.shape, image.shape, image.letters, strict=True)
    if any(own != side and (own > 1 or letter in "YX") for own, side, letter in sides):
        raise BadFileError(
            f"Its mask {file.name} has the shape {mask.shape}, and it has {image.shape}. Move that "
            "file away."
        )
    return valid
