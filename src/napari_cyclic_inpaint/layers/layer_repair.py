"""One repair of a layer, in steps, so that the slow ones can run off the viewer's thread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image

from ..api.calls import TUNING_SHARE
from ..job import Job, is_grey, prepare
from ..options import COLOUR_SPACES, GREY, Options, unwraps
from ..progress import MonotonicProgress
from ..solver.runtime import Progress, Runtime
from ..stacks.source.alignment import spatial_axes
from ..stacks.source.array_like import computed
from ..stacks.source.planes import Plane
from ..version import VERSION
from .appearance import LINEAR_COLORMAP, linear_look, placement, result_look
from .geometry import spacing
from .layer_data import (
    LARGE_PLANE,
    cut,
    decimate,
    grid,
    levels,
    lined_up,
    on_grid,
    plane_index,
    snapshot,
    spread,
)
from .layer_metadata import FILE_KEY, METADATA_KEY, recorded
from .unwrapped_limits import unwrapped_limits


@dataclass(frozen=True)
class LayerResult:
    """The pixels of a repair, finest level first, and the job that made them.

    An unwrapped result has contrast `limits` of its own.
    """

    levels: list[Any]
    job: Job
    limits: tuple[float, float] | None = None

    @property
    def lazy(self) -> bool:
        return not isinstance(self.levels[0], np.ndarray)


class LayerRepair:
    """Layers and options, checked against each other. Making one reads no pixels.

    A `quiet` repair keeps its warnings among its job's notices. `sliders` may be set to the index
    on the screen along each axis: unwrapping gets that plane of a lazy stack ready.
    """

    def __init__(
        self,
        image: Image,
        mask: Any,
        weights: Any,
        options: Options,
        plane: Sequence[int] | None = None,
        backend: str = "auto",
        unit: str | None = None,
        quiet: bool = False,
    ) -> None:
        if not isinstance(image, Image):
            raise ValueError(f"image must be a napari Image layer; got {type(image).__name__}.")
        if options.space is not None and not image.rgb:
            raise ValueError(f"space applies to RGB layers, and {image.name!r} is not one.")
        self.image, self.mask, self.weights = image, mask, weights
        self.plane, self.backend, self.unit = plane, backend, unit or recorded(image, "unit")
        self.shape, self.quiet = grid(image), quiet
        self.sliders: dict[int, int] = {}
        self.axes = spatial_axes(options.axes, image.ndim)
        self.index = plane_index(plane, self.shape, self.axes)
        self.image_levels = levels(image)
        self.marks = None if mask is None else on_grid("mask", mask, image, self.axes)
        self.mask_data = self.marks and spread("mask", *self.marks, self.shape, self.axes)
        self.weights_data = lined_up("weights", weights, image, self.axes)
        self.options = replace(
            options,
            axes=tuple(axis - image.ndim for axis in self.axes),  # These suit other stacks too.
            spacing=options.spacing or spacing(image, self.axes),
            value_range=options.value_range or recorded(image, "value_range"),
        )

    @property
    def in_memory(self) -> bool:
        """Whether the result is computed at once: the image is in memory, or one plane will be."""
        plane = math.prod(self.shape[axis] for axis in self.axes)
        small = self.plane is not None and plane <= LARGE_PLANE
        return small or isinstance(self.image_levels[0], np.ndarray)

    def is_like(self, other: "LayerRepair") -> bool:
        """Whether two repairs differ at most in their masks and planes."""
        mine, others = ((each.image, each.weights, each.options) for each in (self, other))
        return mine == others

    def freeze_mask(self) -> None:
        """Keep later strokes out of this repair, which may be computed much later."""
        if self.marks:
            self.marks = snapshot(self.marks[0]), self.marks[1]
            self.mask_data = spread("mask", *self.marks, self.shape, self.axes)

    def prepare(self, progress: Progress | None = None, resolved: Options | None = None) -> Job:
        """Check the pixels, guess the range and tune; or follow an earlier job's options."""
        arrays = [self.image_levels[0], self.mask_data, self.weights_data]
        if self.plane is not None:
            arrays = [cut(data, self.index) for data in arrays]
        options = resolved or self.options
        if self.image.rgb and resolved is None:
            if is_grey(*arrays[:2]):
                options = replace(options, space=GREY, channels=Options.channels)
            options = replace(options, space=options.space or COLOUR_SPACES[0])
        return self._job(arrays, options, progress)

    def _job(self, arrays: list[Any], options: Options, progress: Progress | None = None) -> Job:
        how: dict[str, Any] = {"unit": self.unit, "backend": self.backend, "quiet": self.quiet}
        return prepare(*arrays, options=options, progress=progress, **how)

    def run(self, progress: Progress | None = None) -> Image:
        """Take every step, and return the new layer."""
        self.freeze_mask()
        monotonic = MonotonicProgress(progress)
        job = self.prepare(monotonic.stage(0, TUNING_SHARE))
        layer = self.layer(self.compute(job, monotonic.stage(TUNING_SHARE, 1)))
        monotonic.finish()
        return layer

    def is_computed_at_once(self, job: Job) -> bool:
        """Whether the result is in memory. Any part of an unwrapped plane costs as much as all."""
        is_small = job.plane_count == 1 and math.prod(job.shape) <= LARGE_PLANE
        return self.in_memory or (unwraps(job.options) and is_small)

    def compute(self, job: Job, progress: Progress | None = None) -> LayerResult:
        """Repair what is in memory, and set up the rest to be repaired when it is looked at."""
        finest, limits = job.run(progress if self.in_memory else None), None
        if unwraps(job.options):
            shown = self._shown_plane(job)
            first, second = Runtime(progress=progress).split(4, 1)
            if isinstance(finest, da.Array):
                job.survey([shown], first.report)
                if self.is_computed_at_once(job):
                    finest = computed(finest, second.report)
            limits = unwrapped_limits(job, finest, shown, second)
        result = [finest, *(self._coarse(job, finest, data) for data in self.image_levels[1:])]
        return LayerResult(with_overview(result, self.image.ndim, progress), job, limits)

    def _shown_plane(self, job: Job) -> Plane:
        """Return the plane on the screen, or else the middle one, but a movie's first frame."""
        source = job.source
        return tuple(
            min(self.sliders.get(axis, side // 2 * (axis != source.time_axis)), side - 1)
            for axis, side in zip(source.batch_axes, source.batch_shape, strict=True)
        )

    def _coarse(self, job: Job, finest: Any, level: Any) -> Any:
        shape = tuple(level.shape[: len(self.shape)])
        if self.plane is not None:
            shape = tuple(n if axis in self.axes else 1 for axis, n in enumerate(shape))
        fine = finest.shape[: len(shape)]
        is_small = math.prod(fine[a] for a in self.axes) <= LARGE_PLANE
        # A level that was unwrapped by itself would lie whole periods off the others.
        if isinstance(finest, np.ndarray) or is_small or job.options.unwrap:
            return decimate(finest, fine, shape)
        # An overview must not cost a pass over a huge plane, so it is repaired by itself.
        whole = tuple(level.shape[: len(shape)])
        arrays = [
            level,
            *(decimate(d, self.shape, whole) for d in (self.mask_data, self.weights_data)),
        ]
        grow = job.options.grow * whole[self.axes[-1]] / self.shape[self.axes[-1]]
        job = self._job(arrays, replace(job.options, grow=grow))
        return job.lazy()[self.level_index(whole)]

    def level_index(self, shape: tuple[int, ...]) -> tuple[slice, ...]:
        """Return what is repaired, as an index into the pyramid's level of this shape."""
        return tuple(
            part if part.start is None else slice(at := part.start * few // many, at + 1)
            for part, many, few in zip(self.index, self.shape, shape, strict=False)
        )

    def layer(self, result: LayerResult) -> Image:
        """Return the layer that shows a result."""
        job, multiscale = result.job, len(result.levels) > 1
        provenance = {
            "recipe": job.options.to_dict(),
            "expected_error": job.expected_error,
            "expected_fill_error": job.expected_fill_error,
            "stages": list(job.stages()),
            "version": VERSION,
        }
        origin = self.image.source.path or recorded(self.image, "origin")
        facts = {"unit": self.unit, "origin": origin, "part": recorded(self.image, "part")}
        stated = {name: value for name, value in facts.items() if value}
        if result.limits:
            verb = "unwrapped"
            look = linear_look(result.limits, LINEAR_COLORMAP, job.options.nodata)
        else:
            verb = "denoised" if job.options.noisy else "filled"
            look = result_look(self.image, job.options.value_range, job.options.nodata)
            look["rgb"] &= not job.options.unwrap  # That leaves one of three equal channels.
        return Image(
            result.levels if multiscale else result.levels[0],
            multiscale=multiscale,
            name=f"{self.image.name} {verb}",
            metadata={METADATA_KEY: provenance, **({FILE_KEY: stated} if stated else {})},
            **placement(self.image, [part.start or 0 for part in self.index]),
            **look,
        )


def with_overview(pyramid: list[Any], ndim: int, progress: Progress | None) -> list[Any]:
    """Compute the last level of a flat pyramid, which napari would do on the GUI thread."""
    if len(pyramid) > 1 and ndim == 2 and isinstance(pyramid[-1], da.Array):
        return [*pyramid[:-1], computed(pyramid[-1], Runtime(progress=progress).report)]
    return pyramid
