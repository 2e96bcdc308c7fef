"""Classic NetCDF, through netCDF4. A result is a file of the same kind, with one variable new."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..image import Image
from ..limits import BadFileError, cut_short, library
from ..streaming import Stream, block_slices
from ..windows import RawArray, Window, Windowed, as_slice
from . import attributes, hdf5
from .attributes import DatasetOrigin

SIGNATURES = (b"CDF\1", b"CDF\2", b"CDF\5")
_LOCK = threading.RLock()
"""The NetCDF library may be entered by one thread at a time, whatever the file."""


class _Variable(Windowed):
    """Opens the file for each window, so that it can be sent to another process."""

    def __init__(self, path: Path, name: str, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self._path, self._name, self.shape, self.dtype = path, name, shape, dtype

    def read(self, window: Window) -> np.ndarray:
        with _opened(self._path) as file:
            return file[self._name][tuple(map(as_slice, window))].astype(self.dtype)


def read(path: Path) -> list[Image]:
    """Open every variable of numbers that has two dimensions or more."""
    path, images = path.absolute(), []
    with _opened(path) as file:
        if (size := path.stat().st_size) < (least := _least_size(file)):
            raise cut_short(size, least)  # The library would read zeros.
        stated = {name: _attributes(each) for name, each in file.variables.items()}
        coordinates = attributes.coordinates_in([_attributes(file), *stated.values()])
        for name, variable in file.variables.items():
            if variable.ndim < 2 or not variable.size or variable.dtype.kind not in "iuf":
                continue
            dtype = attributes.meant_type(variable.dtype, stated[name])
            axes = [
                attributes.axis_along(each, file.variables.get(each), stated.get(each, {}))
                for each in variable.dimensions
            ]
            image = attributes.dataset_image(
                _Variable(path, name, variable.shape, dtype),
                stated[name],
                axes,
                attributes.netcdf_fill(dtype, stated[name]),
                name=name,
                among_others=True,
                is_coordinate=name in coordinates,
                native=DatasetOrigin(path, variable.shape, is_classic=True),
                extras="its attributes and other variables",
            )
            images.append(image)
    if not images:
        raise BadFileError("It holds no variable of numbers with two dimensions or more.")
    return images


def rewriter(draft: Path, images: list[Image]) -> "SameKind | hdf5.SameFile | None":
    """Return a writer for variables that came from a classic file, or else from NetCDF-4."""
    origin = images[0].native
    fits = isinstance(origin, DatasetOrigin) and origin.shape == images[0].shape
    return SameKind(draft, images) if fits and origin.is_classic else hdf5.rewriter(draft, images)


class SameKind:
    """Computes each image into a scratch file, and writes all variables last.

    So the library's lock is free during the repair, and a variable can change its type.
    """

    def __init__(self, draft: Path, images: list[Image]) -> None:
        self._draft, self._sources = draft, {image.name: image for image in images}
        self._results: dict[str, tuple[Image, RawArray]] = {}

    def add(self, image: Image, stream: Stream) -> Path:
        scratch = self._draft.with_name(f"pixels-{len(self._results)}")
        self._results[image.name] = image, stream.into_file(scratch, image.data)
        return scratch

    def close(self) -> None:
        source = next(iter(self._sources.values())).native.path
        # The library reports a full disk in ways of its own, so the room is tried first.
        room = source.stat().st_size + sum(each.end for _, each in self._results.values())
        RawArray(self._draft, 0, (room,), np.dtype("u1")).reserve()
        with _opened(source) as old, _opened(self._draft, "w", format=old.data_model) as new:
            new.set_fill_off()
            new.setncatts(_attributes(old))
            for name, dimension in old.dimensions.items():
                new.createDimension(name, None if dimension.isunlimited() else len(dimension))
            pairs = [self._define(new, variable) for variable in old.variables.values()]
            _as_stored(new)
            for variable, values in pairs:
                for index in block_slices(values.shape) if all(values.shape) else ():
                    variable[index] = np.asarray(values[index]).astype(variable.dtype)

    def _define(self, new: Any, old: Any) -> tuple[Any, Any]:
        """Add a variable like `old` to a file. Return it, and the values that it is to hold."""
        stated, values, dtype = _attributes(old), old, old.dtype
        if old.name in self._results:
            source, (image, values) = self._sources[old.name], self._results[old.name]
            dtype = dtype if values.dtype == source.data.dtype else values.dtype
            stale = attributes.stale_keys(source, image)
            stated = {key: value for key, value in stated.items() if key not in stale}
            stated |= attributes.added(image, stated, stale, lambda n: np.array(n).astype(dtype))
        variable = new.createVariable(old.name, dtype, old.dimensions)
        variable.setncatts(stated)
        return variable, values


@contextmanager
def _opened(path: Path, mode: str = "r", **options: Any) -> Iterator[Any]:
    with _LOCK, library("netCDF4", "Classic NetCDF").Dataset(path, mode, **options) as file:
        _as_stored(file)
        yield file


def _as_stored(file: Any) -> None:
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)


def _attributes(owner: Any) -> dict[str, Any]:
    """Return text as its own bytes, which a result repeats in whatever encoding they have."""
    found = {key: owner.getncattr(key, encoding="latin-1") for key in owner.ncattrs()}
    return {k: v.encode("latin-1") if isinstance(v, str) else v for k, v in found.items()}


def _least_size(file: Any) -> int:
    """Count the bytes of the values, and those that the shortest kind of header needs."""
    variables = list(file.variables.values())
    stated = [pair for owner in (file, *variables) for pair in _attributes(owner).items()]
    size = 32 + sum(8 + len(name) for name in file.dimensions)
    size += sum(12 + len(key) + np.asarray(value).nbytes for key, value in stated)
    return size + sum(28 + 4 * v.ndim + len(v.name) + v.size * v.dtype.itemsize for v in variables)
