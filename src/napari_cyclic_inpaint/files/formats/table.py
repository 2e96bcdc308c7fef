"""The table of formats: how each is recognised, read and written, and the names that it goes by."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Protocol

from ..image import Image
from ..streaming import Stream
from . import hdf5, jpeg, netcdf, nifti, npy, ome_zarr, png, tiff
from .pictures import PictureExtras


class Rewriter(Protocol):
    """Writes a container, one image after another."""

    can_resume: bool
    """Whether another run can carry on, given only what `add` has written."""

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
    is_lossy: bool = False
    keeps_calibration: bool = False
    needs_full_size: bool = False
    has_sidecars: bool = False

    def keeps(self, image: Image) -> bool:
        """Tell whether a result repeats the image's own metadata, its scaling included."""
        is_repeated = self.rewriter is _no_rewriter or self.rewriter(Path(), [image]) is not None
        return is_repeated and isinstance(image.native, self.origin)


TIFF = Format(
    name="TIFF",
    suffixes=(".tif", ".tiff", ".btf"),
    signatures=(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    read=tiff.read,
    origin=tiff.TiffOrigin,
    has_sidecars=True,
    rewriter=tiff.rewriter,
    write=tiff.write,
    keeps_calibration=True,
    needs_full_size=True,
)
OME_TIFF = replace(
    TIFF,
    suffixes=tuple(f".ome{suffix}" for suffix in TIFF.suffixes),
    write=tiff.write_ome,
    check=tiff.check_ome,
    rewriter=partial(tiff.rewriter, as_ome=True),
)
ZARR = Format(
    name="OME-Zarr",
    suffixes=(".zarr",),
    read=ome_zarr.read,
    origin=ome_zarr.ZarrOrigin,
    rewriter=ome_zarr.rewriter,
    write=ome_zarr.write,
    check=ome_zarr.check,
    keeps_calibration=True,
)
OME_ZARR = replace(ZARR, suffixes=(".ome.zarr",), rewriter=partial(ome_zarr.rewriter, as_ome=True))
PNG = Format(
    name="PNG",
    suffixes=(".png",),
    signatures=(png.SIGNATURE,),
    read=png.read,
    origin=PictureExtras,
    has_sidecars=True,
    write=png.write,
    check=png.check,
)
JPEG = Format(
    name="JPEG",
    suffixes=(".jpg", ".jpeg"),
    signatures=(jpeg.SIGNATURE,),
    read=jpeg.read,
    origin=PictureExtras,
    has_sidecars=True,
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
HDF5 = Format(
    name="HDF5",
    suffixes=(".h5", ".hdf5", ".he5", ".nxs", ".nc4"),
    recognises=hdf5.recognises,
    read=hdf5.read,
    origin=hdf5.Hdf5Origin,
    write=hdf5.write,
    check=hdf5.check,
    rewriter=hdf5.rewriter,
    needs_full_size=True,
)
NETCDF = Format(
    name="NetCDF",
    suffixes=(".nc",),
    signatures=netcdf.SIGNATURES,  # NetCDF-4 is HDF5, and is read as that.
    read=netcdf.read,
    origin=(netcdf.NetcdfOrigin, hdf5.Hdf5Origin),
    write=hdf5.write,
    check=hdf5.check,
    rewriter=lambda draft, images: netcdf.rewriter(draft, images) or hdf5.rewriter(draft, images),
    needs_full_size=True,
)
NIFTI = Format(
    name="NIfTI",
    suffixes=(".nii",),
    recognises=nifti.recognises,
    read=nifti.read,
    origin=nifti.NiftiOrigin,
    write=nifti.write,
    check=nifti.check,
    needs_full_size=True,
)
NIFTI_GZ = replace(NIFTI, suffixes=(".nii.gz",), write=nifti.write_gzipped)
FORMATS = (OME_TIFF, TIFF, OME_ZARR, ZARR, PNG, JPEG, NPY, HDF5, NETCDF, NIFTI, NIFTI_GZ)
"""Longer suffixes come first. Help, messages and the widget's dialog derive from this."""
_WRITTEN = [s for each in FORMATS for s in each.suffixes if not s.startswith(".ome.")]
READ_SUFFIXES = (*_WRITTEN, ".hdr", ".hdr.gz")
"""How the names of readable files end. A NIfTI pair is read by its header, and never written."""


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
