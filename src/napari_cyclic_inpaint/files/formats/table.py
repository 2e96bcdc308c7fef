"""The table of formats: how each is recognised, read and written, and the names that it goes by."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol

from ..image import Image
from ..streaming import Stream
from . import hdf5, jpeg, netcdf, nifti, npy, ome_zarr, png, tiff
from .attributes import DatasetOrigin
from .ome_zarr.stores import ZarrOrigin
from .pictures import PictureExtras
from .tiff.origin import TiffOrigin


class Rewriter(Protocol):
    """Writes a container, one image after another."""

    def add(self, image: Image, stream: Stream) -> Path:
        """Compute an image's pixels into the draft, and return what was written to."""

    def close(self) -> None:
        """Write all that is not pixels."""


def _no_rewriter(draft: Path, images: list[Image]) -> None:
    return None


@dataclass(frozen=True, kw_only=True)
class Format:
    """A file format.

    Attributes
    ----------
    recognises
        Tells a file that no `signatures` at its start give away.
    write, check
        Write one image; and refuse, before any work, one that the format cannot hold.
    origin
        The type of the `Image.native` that its reader leaves.
    rewriter
        Given a draft's path and the images, returns what writes them as the container that they
        came from, or `None` if that is not of this format.
    can_resume
        Whether another run can carry on, given only what the rewriter's `add` has written.
    """

    name: str
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...] = ()
    recognises: Callable[[Path], bool] = lambda path: False
    read: Callable[[Path], list[Image]]
    write: Callable[[Path, Image, Stream], None]
    check: Callable[[Image], None] = lambda image: None
    origin: type | tuple[type, ...] = ()
    rewriter: Callable[[Path, list[Image]], Rewriter | None] = _no_rewriter
    can_resume: bool = False
    is_picture: bool = False
    is_lossy: bool = False
    keeps_calibration: bool = False

    @property
    def has_sidecars(self) -> bool:
        return self.is_picture or self.name == TIFF.name

    def keeps(self, image: Image) -> bool:
        """Tell whether a result repeats the image's own metadata, its scaling included."""
        is_repeated = self.rewriter is _no_rewriter or self.rewriter(Path(), [image]) is not None
        return is_repeated and isinstance(image.native, self.origin)


def _format(module: ModuleType, name: str, *suffixes: str, **more: Any) -> Format:
    """Describe a format by those of the functions, and the `SIGNATURES`, that its module has."""
    keys = ("SIGNATURES", "recognises", "read", "write", "check", "rewriter")
    own = {key.lower(): getattr(module, key) for key in keys if hasattr(module, key)}
    return Format(name=name, suffixes=suffixes, **own | more)


TIFF = _format(tiff, "TIFF", ".tif", ".tiff", ".btf", origin=TiffOrigin, keeps_calibration=True)
OME_TIFF = replace(
    TIFF,
    suffixes=tuple(f".ome{suffix}" for suffix in TIFF.suffixes),
    write=tiff.write_ome,
    check=tiff.check_ome,
    rewriter=partial(tiff.rewriter, as_ome=True),
)
ZARR = _format(
    ome_zarr, "OME-Zarr", ".zarr", origin=ZarrOrigin, can_resume=True, keeps_calibration=True
)
OME_ZARR = replace(ZARR, suffixes=(".ome.zarr",), rewriter=partial(ome_zarr.rewriter, as_ome=True))
PNG = _format(png, "PNG", ".png", origin=PictureExtras, is_picture=True)
JPEG = _format(jpeg, "JPEG", ".jpg", ".jpeg", origin=PictureExtras, is_picture=True, is_lossy=True)
NPY = _format(npy, "NPY", ".npy")
HDF5 = _format(hdf5, "HDF5", ".h5", ".hdf5", ".he5", ".nxs", ".nc4", origin=DatasetOrigin)
# NetCDF-4 is HDF5, and is read and written as that.
NETCDF = _format(netcdf, "NetCDF", ".nc", origin=DatasetOrigin, write=hdf5.write, check=hdf5.check)
NIFTI = _format(nifti, "NIfTI", ".nii", origin=nifti.NiftiOrigin)
NIFTI_GZ = replace(NIFTI, suffixes=(".nii.gz",), write=nifti.write_gzipped)
FORMATS = (OME_TIFF, TIFF, OME_ZARR, ZARR, PNG, JPEG, NPY, HDF5, NETCDF, NIFTI, NIFTI_GZ)
"""Longer suffixes come first. Help, messages and the widget's dialog derive from this."""


def _listed(words: Iterable[str]) -> str:
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} or {last}"


FORMAT_NAMES = _listed(each.name for each in FORMATS)
SUFFIXES = _listed(each.suffixes[0] for each in FORMATS)


def format_for(path: Path) -> Format:
    """Return the format that a result's name chooses."""
    if (chosen := split_name(path)[1]) is None:
        raise ValueError(f"The name {path.name} says no known format. End it with {SUFFIXES}.")
    return chosen


def split_name(path: Path) -> tuple[str, Format | None]:
    """Return a file's name without its suffix, and the format that the suffix stands for."""
    for candidate in FORMATS:
        for suffix in candidate.suffixes:
            if path.name.lower().endswith(suffix):
                return path.name[: -len(suffix)], candidate
    return path.name, None
