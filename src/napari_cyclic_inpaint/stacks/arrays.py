"""Reading any array, and lining a mask or weights up with an image."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..solver.problem import Box


class _Foreign:
    """An array with a dtype class of its own, such as a TensorStore."""

    def __init__(self, array: Any) -> None:
        self._array, self.shape, self.dtype = array, array.shape, array.dtype.numpy_dtype

    def __getitem__(self, index: Box) -> np.ndarray:
        return np.asarray(self._array[index])


def as_array(name: str, array: Any, kinds: str) -> Any:
    """Return something sliceable with one of these dtype kinds, without reading it."""
    if hasattr(array, "dims") and hasattr(array, "data"):  # xarray
        array = array.data
    if hasattr(array, "data_to_world"):
        raise ValueError(
            f"{name} is a napari layer. Pass its data, or use napari_cyclic_inpaint.layers."
        )
    if hasattr(getattr(array, "dtype", None), "numpy_dtype") and not hasattr(array, "index"):
        array = _Foreign(array)
    if isinstance(array, np.matrix) or not isinstance(getattr(array, "dtype", None), np.dtype):
        array = np.asarray(array)
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise ValueError(f"{name} must be an array of {wanted}; got dtype {array.dtype}.")
    if not array.shape or not all(side > 0 for side in array.shape):
        raise ValueError(
            f"{name} must have at least one axis and a known, nonzero size; "
            f"got shape {array.shape}."
        )
    return array


def is_dask(array: Any) -> bool:
    return hasattr(array, "__dask_graph__")


def read(array: Any, index: Box) -> np.ndarray:
    """Return part of an array. It may be a view, so never write to it."""
    part = array[index]
    if not is_dask(part):
        return np.asanyarray(part)
    if "distributed" in sys.modules and sys.modules["distributed"].futures_of(part):
        return np.asanyarray(part.compute())
    from dask.local import get_sync

    # This may be inside a task: use this thread, and leave the outer graph's callbacks alone.
    return np.asanyarray(part.compute(scheduler=get_sync, callbacks=[]))


@dataclass(frozen=True)
class Companion:
    """A mask or weights. `axes` are the image's axes to which its own correspond."""

    array: Any
    axes: tuple[int, ...]
    picture: bool

    @classmethod
    def of(
        cls, name: str, array: Any, shape: tuple[int, ...], spatial: tuple[int, ...], pictures: bool
    ) -> "Companion":
        """Match the whole image, one plane, or the last axes; the others may have length 1.

        In a volume, a picture of one slice applies to every slice.
        """
        own, needed = tuple(array.shape), spatial[-2:]
        for picture in (False, True) if pictures and own[-1] <= 4 else (False,):
            sides = own[:-1] if picture else own
            for axes in spatial, needed, tuple(range(len(shape) - len(sides), len(shape))):
                if (
                    len(axes) == len(sides) <= len(shape)
                    and set(needed) <= set(axes)
                    and all(
                        side == shape[axis] or (side == 1 and axis not in needed)
                        for axis, side in zip(axes, sides, strict=True)
                    )
                ):
                    return cls(array, axes, picture)
        plane = tuple(shape[axis] for axis in spatial)
        either = f"{shape}" if plane == shape else f"{shape}, or {plane} for every plane"
        raise ValueError(f"{name} has shape {own}, but the image needs {either}.")

    def read(self, index: Box, shape: tuple[int, ...]) -> np.ndarray:
        """Return what goes with `image[index]`, in this spatial shape."""
        own = tuple(
            index[axis] if side > 1 else slice(0, 1)
            for axis, side in zip(self.axes, self.array.shape, strict=False)
        )
        part = read(self.array, own + (slice(None),) * self.picture)
        channels = part.shape[len(own) :]
        part = np.ma.filled(part, 0).reshape(-1, *shape[1:], *channels)
        return part if len(part) == shape[0] else part.repeat(shape[0], axis=0)
