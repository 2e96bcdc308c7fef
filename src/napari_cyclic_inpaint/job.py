"""A repair whose every choice is made: what the functions, the widget and the command run."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from .recipe import GREY, Recipe
from .settings import checked_choice
from .solver.problem import Box
from .solver.runtime import BACKENDS, Progress, Runtime, load_compiled
from .stacks import boxes, graph, run
from .stacks.arrays import as_array
from .stacks.choices import choose_codec, choose_settings, settle
from .stacks.method import Method
from .stacks.notices import Notices
from .stacks.sample import covers_all, sample
from .stacks.source import Source
from .stacks.worker import NOTHING_KNOWN, Worker
from .values.block import Block
from .values.pictures import equal_channels

__all__ = ["BACKENDS", "Job", "is_grey", "prepare", "warm_up"]


@dataclass(frozen=True)
class Job:
    """`recipe` leaves nothing open: preparing with it again gives the same pixels."""

    recipe: Recipe
    expected_error: float | None
    worker: Worker
    backend: str

    @property
    def notices(self) -> list[str]:
        """The warnings given so far."""
        return self.worker.notices.texts()

    def run(self, progress: Progress | None = None) -> Any:
        """Return NumPy for an image in memory, and otherwise a lazy dask array."""
        if isinstance(self.worker.source.image, np.ndarray):
            return run.eager(self.worker, Runtime(self.backend, progress))
        result = self.lazy()
        Runtime(progress=progress).report(1)
        return result

    def lazy(self) -> Any:
        """Return a dask array, whatever the input."""
        return graph.lazy(self.worker, self.backend)

    def preview(self, index: Box, progress: Progress | None = None) -> np.ndarray:
        """Return a region of the result, up to seam error, at the cost of that region."""
        return run.region(self.worker, index, Runtime(self.backend, progress))

    def count_holes(self, progress: Progress | None = None) -> int:
        """Count the pixels to fill, and refuse now what a lazy result would refuse later."""
        return run.check_holes(self.worker.source, Runtime(progress=progress))

    def energy(self, result: Any) -> float:
        """Evaluate the functional at a result, summed over all planes."""
        source, result = self.worker.source, as_array("result", result, "iufc")
        if tuple(result.shape) != tuple(source.image.shape):
            raise ValueError(
                f"result has shape {result.shape}, but the image {source.image.shape}."
            )
        given, whole, total = replace(source, image=result), boxes.whole(source.tiling.shape), 0.0
        for plane in np.ndindex(source.batch_shape):
            values = np.ma.getdata(given.values(plane, whole))
            total += self.worker.method.energy(values, source.block(plane, whole))
        return total


def prepare(
    image: Any,
    mask: Any = None,
    weights: Any = None,
    *,
    recipe: Recipe,
    backend: str = BACKENDS[0],
    progress: Progress | None = None,
) -> Job:
    """Check the input, and choose from a bounded sample whatever the recipe leaves open."""
    checked_choice("backend", backend, BACKENDS)
    if backend == "numba":
        warm_up(required=True)
    if weights is not None and not recipe.noisy:
        raise ValueError("weights apply to denoising only: inpainting keeps every known pixel.")
    source, notices = Source.of(image, mask, weights, recipe), Notices()
    runtime = Runtime(backend, progress)
    runtime.report(0)

    @cache
    def blocks() -> list[Block]:
        found = sample(source)
        if not found[0].known.any() and covers_all(source):
            raise ValueError(NOTHING_KNOWN)
        return found

    run.refuse_early(source)
    codec, value_range = choose_codec(source, recipe, blocks, notices)
    settings, error = recipe.settings, None
    if settings is None:
        settings, error = choose_settings(blocks(), codec, source.spacing, recipe.noisy, runtime)
    noisy = recipe.noisy and recipe.strength > 0  # Without smoothing, only the holes are left.
    method = Method(codec, settings, noisy, recipe.strength if noisy else 1, source.spacing)
    if settings.tol is not None:  # Tuning never sets it, so the two do not share the progress.
        method = settle(method, blocks(), runtime)
    runtime.report(1)
    axes = tuple(axis - len(source.shape) for axis in source.axes)
    spacing = recipe.spacing and source.spacing
    recipe = replace(recipe, value_range=value_range, axes=axes, spacing=spacing, settings=settings)
    return Job(recipe, error, Worker(source, method, notices), backend)


def is_grey(image: Any, mask: Any = None) -> bool:
    """Tell from a sample whether an RGB(A) image has three equal channels."""
    return all(map(equal_channels, sample(Source.of(image, mask, None, Recipe(space=GREY)))))


def warm_up(required: bool = False) -> None:
    """Compile the numba kernels or load them from their cache."""
    try:
        load_compiled("laplace")
        load_compiled("sweeps")
        load_compiled("fused")
    except ImportError as error:
        if required:
            raise ValueError(f"backend 'numba' is not available ({error}); use 'numpy'.") from error
