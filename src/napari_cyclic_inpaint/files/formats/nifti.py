"""NIfTI-1 and -2, plain or gzipped. nibabel reads and writes the header."""

import gzip
import io
import math
import shutil
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from ...axis_roles import UNNAMED, Axis
from ..image import Image, Scaling
from ..limits import MAX_HEADER_BYTES, BadFileError, check_size, library
from ..streaming import Stream
from ..units import LENGTH_UNITS, TIME_UNITS, size_of
from ..windows import RawArray, View
from . import gzipped
from .pictures import RECORD_MARK

_MAGIC = {
    "nifti1.Nifti1Header": (344, b"n+1\0"),
    "nifti2.Nifti2Header": (4, b"n+2\0"),
    "nifti1.Nifti1PairHeader": (344, b"ni1\0"),
    "nifti2.Nifti2PairHeader": (4, b"ni2\0"),
}
_MARK = RECORD_MARK.replace(b"\0", b" ")
_LENGTHS = {"micron": "micrometer", "mm": "millimeter", "meter": "meter"}
_TIMES = {"usec": "microsecond", "msec": "millisecond", "sec": "second"}
_LETTERS = "XYZTC"
"""What NIfTI's first five dimensions mean. The fifth holds a voxel's several values."""
_COLOURS = {3: "RGB", 4: "RGBA"}
_GZIP_LEVEL = 1
"""nibabel's own. Higher levels take several times as long, and gain little on measured values."""


@dataclass(frozen=True)
class NiftiOrigin:
    """The header, with the shape and the type of the values that it was read with."""

    header: Any
    shape: tuple[int, ...]
    dtype: np.dtype


def recognises(path: Path) -> bool:
    """Tell whether a file begins with a NIfTI header."""
    return _header_class(path) is not None


def read(path: Path) -> list[Image]:
    """Open a file from its header."""
    nibabel = library("nibabel", "NIfTI")
    header, pixels, offset = _header(nibabel, path)
    shape, stored = header.get_data_shape(), header.get_data_dtype()
    check_size(shape, math.prod(shape[2:]))
    samples = (len(stored.names),) if stored.names else ()
    array = gzipped.GzippedArray if _is_gzipped(pixels) else RawArray
    raw = array(pixels, offset, (*shape[::-1], *samples), stored[0] if samples else stored)
    data = View(raw.check_whole(), _stored_order(len(shape), bool(samples)))
    records = [each for each in header.extensions if each.content.startswith(_MARK)]
    header.extensions[:] = [each for each in header.extensions if each not in records]
    image = Image(
        data=data,
        axes=_axes(header) + (Axis("S"),) * len(samples),
        files=(pixels.absolute(),) * (pixels != path),
        rgb=bool(samples),
        alpha=samples == (4,),
        scalings=() if samples else _scalings(header),
        directions=_directions(nibabel, header),
        native=NiftiOrigin(header, data.shape, data.dtype),
        provenance=records[-1].content[len(_MARK) :].decode("ascii") if records else None,
        extras="its header, with its place in the scanner",
    )
    return [image]


def check(image: Image) -> None:
    """Refuse what NIfTI cannot hold."""
    library("nibabel", "NIfTI")
    dtype = image.data.dtype
    is_colour = image.rgb and (dtype != np.uint8 or image.shape[image.letters.index("S")] > 4)
    if is_colour or len(_dimensions(image)) > 7 or dtype.name in ("bool", "float16"):
        raise ValueError(
            f"NIfTI cannot hold {dtype.name}{' colour' * image.rgb} of shape {image.shape}. "
            "Name the result .tif instead."
        )


def write(draft: Path, image: Image, stream: Stream) -> None:
    """Write the image under its own header, or else under one with its pixel size."""
    nibabel, origin, data = library("nibabel", "NIfTI"), image.native, image.data
    is_own = isinstance(origin, NiftiOrigin)
    if is_own:
        header = origin.header.copy()
    else:
        image = _in_nifti_order(image)
        header, data = _new_header(nibabel, image), image.data
    if not (is_own and image.shape == origin.shape and image.still_holds(origin.dtype)):
        if header.get_data_shape() != (shape := image.shape[: len(image.shape) - image.rgb]):
            header.set_data_shape(shape)
        header.set_data_dtype(_COLOURS[image.shape[-1]] if image.rgb else data.dtype.name)
        header.set_slope_inter(1, 0)
        header["cal_min"] = header["cal_max"] = 0
    record = _MARK + (image.provenance or "").encode("ascii")
    header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", record))
    header["vox_offset"] = 0  # nibabel then puts the pixels right behind the extensions.
    with draft.open("wb") as file:
        header.write_to(file)
    order = _stored_order(len(image.shape) - image.rgb, image.rgb)
    data, dtype = data.transpose(order), np.dtype(data.dtype).newbyteorder(header.endianness)
    stream.into(RawArray(draft, int(header["vox_offset"]), data.shape, dtype).reserve(), data)


def write_gzipped(draft: Path, image: Image, stream: Stream) -> None:
    """Write a plain file beside the draft, since blocks come in any order, and compress that."""
    write(scratch := draft.with_name("plain"), image, stream)
    with (
        scratch.open("rb") as source,
        draft.open("wb") as file,
        gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0) as target,
    ):
        shutil.copyfileobj(source, target, 2**20)


def _header(nibabel: Any, path: Path) -> tuple[Any, Path, int]:
    """Return the header as that of a single file, and the file and offset of the pixels."""
    kind = attrgetter(_header_class(path) or "")(nibabel)
    with _opened(path) as file:
        start = file.read(kind.sizeof_hdr)
        offset = int(kind(start, check=False)["vox_offset"])
        end = (offset or kind.single_vox_offset) if kind.is_single else MAX_HEADER_BYTES
        if not len(start) <= end <= MAX_HEADER_BYTES:
            raise BadFileError(f"It claims a header of {end:,} bytes. Export it again.")
        header = kind.from_fileobj(io.BytesIO(start + file.read(end - len(start))), check=False)
    if kind.is_single:
        return header, path, end
    single = kind.__base__(header.binaryblock, check=False, extensions=header.extensions)
    single["magic"] = single.single_magic
    before, ending, after = path.name.rpartition(".HDR" if ".HDR" in path.name else ".hdr")
    return single, path.with_name(before + (".IMG" if ending == ".HDR" else ".img") + after), offset


def _is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == gzipped.SIGNATURE


def _opened(path: Path) -> Any:
    return gzip.open(path) if _is_gzipped(path) else path.open("rb")


def _header_class(path: Path) -> str | None:
    with _opened(path) as file:
        start = file.read(348)
    return next((name for name, (at, magic) in _MAGIC.items() if start[at : at + 4] == magic), None)


def _stored_order(ndim: int, rgb: bool) -> list[int]:
    """The first axis runs fastest, after a pixel's colours."""
    return [*range(ndim)[::-1], *[ndim] * rgb]


def _scalings(header: Any) -> tuple[Scaling, ...]:
    """A slope of 0 or NaN says that the values are not scaled."""
    slope, intercept = float(header["scl_slope"]), float(header["scl_inter"])
    intercept = intercept if math.isfinite(intercept) else 0
    is_scaled = slope and math.isfinite(slope) and (slope, intercept) != (1, 0)
    return (Scaling(slope, intercept, is_automatic=True),) if is_scaled else ()


def _axes(header: Any) -> tuple[Axis, ...]:
    try:
        space, time = header.get_xyzt_units()
    except KeyError:
        space = time = None
    units = dict.fromkeys("XYZ", _LENGTHS.get(space)) | {"T": _TIMES.get(time)}
    letters = _LETTERS.replace("T", UNNAMED) if time in ("hz", "ppm", "rads") else _LETTERS
    return tuple(
        Axis(letter, scale=abs(float(size)) or None, unit=units[letter])
        if letter in units
        else Axis(letter)
        for letter, size in zip(letters + UNNAMED * 2, header.get_zooms(), strict=False)
    )


def _directions(nibabel: Any, header: Any) -> str | None:
    if not (header["sform_code"] or header["qform_code"]):
        return None
    try:
        return "".join(nibabel.aff2axcodes(header.get_best_affine()))
    except (TypeError, ValueError):  # The transform is degenerate.
        return None


def axis_order(image: Image) -> list[int]:
    """Return the axes of an image from another format, in the order in which NIfTI holds them."""
    axes = [axis for axis in _dimensions(image) if axis is not None]
    return [*axes, image.letters.index("S")] if image.rgb else axes


def _dimensions(image: Image) -> list[int | None]:
    """Return the axis for each of NIfTI's dimensions, or `None` where the image has none.

    An array without names is written as it stands.
    """
    axes = [k for k, letter in enumerate(image.letters) if letter != "S" or not image.rgb]
    if all(image.axes[k].letter == UNNAMED and not image.axes[k].name for k in axes):
        return list(axes)
    letters = image.plane_letters.replace("S", "-" if image.rgb else "C")
    places = [letters.index(letter) if letter in letters else None for letter in _LETTERS]
    others = [k for k in axes if k not in places]
    if others and places[2] is None:  # Planes of unknown meaning are taken for slices.
        places[2] = others.pop(0)
    places += others
    while places[-1] is None:
        places.pop()
    return places


def _in_nifti_order(image: Image) -> Image:
    """Sort the axes, and add those of length 1 that keep time and channels in their places."""
    added = [k for k, axis in enumerate(_dimensions(image)) if axis is None]
    image = image.transposed(axis_order(image))
    axes = list(image.axes)
    for k in added:
        axes.insert(k, Axis())
    return replace(image, data=da.expand_dims(image.data, tuple(added)), axes=tuple(axes))


def _new_header(nibabel: Any, image: Image) -> Any:
    axes = image.axes[: len(image.axes) - image.rgb]
    header = nibabel.Nifti1Header() if max(image.shape) < 2**15 else nibabel.Nifti2Header()
    header.set_data_shape(image.shape[: len(axes)])
    space, sizes = _in_one_unit(axes[:3], _LENGTHS, LENGTH_UNITS)
    time, interval = _in_one_unit(axes[3:4], _TIMES, TIME_UNITS)
    header.set_zooms([*sizes, *interval, *[1] * len(axes[4:])])
    header.set_xyzt_units(space, time)
    if image.shape[4 : len(axes)][:1] > (1,):
        header.set_intent("vector")
    return header


def _in_one_unit(
    axes: tuple[Axis, ...], held: dict[str, str], units: dict[str, str]
) -> tuple[str | None, list[float]]:
    """Return the unit among those `held` that is nearest to the first axis's, and the steps."""
    if not axes or (first := axes[0].unit or "") not in units:
        return None, [1 if axis.unit else abs(axis.scale or 1) for axis in axes]
    name = min(held, key=lambda name: abs(math.log(size_of(first) / size_of(held[name]))))
    factors = {unit: size_of(unit) / size_of(held[name]) for unit in units}
    return name, [abs(a.scale or 1) * factors[a.unit] if a.unit in factors else 1 for a in axes]
