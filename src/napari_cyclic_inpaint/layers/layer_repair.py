"""One repair of a layer, in steps, so that the slow ones can run off the viewer's thread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image, Labels

from ..api.calls import TUNING_SHARE
from ..axis_roles import with_roles
from ..job import Job, is_grey, is_signed, prepare
from ..options import COLOUR_SPACES, GREY, Options, unwraps
from ..progress import MonotonicProgress
from ..solver.runtime import Progress, Runtime
from ..stacks.source.alignment import spatial_axes
from ..stacks.source.array_like import computed
from ..stacks.source.planes import Plane
from ..values.block import missing
from ..version import VERSION
from .appearance import LINEAR_COLORMAP, angle_look, linear_look, placement, result_look
from .geometry import named_axes, spacing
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

SAMPLED_TILES = 9
"""Most tiles of a lazy plane that are computed for its limits. More would miss fewer peaks."""


@dataclass(frozen=True)
class LayerResult:
    """The pixels of a repair, finest level first, and the job that made them.

    A result whose values leave the image's has contrast `limits` of its own.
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
        blank: Any = None,
        specimen: Any = None,
    ) -> None:
        for name in ("space", "stored"):
            if getattr(options, name) is not None and not image.rgb:
                raise ValueError(f"{name} applies to RGB layers, and {image.name!r} is not one.")
        self.image, self.mask, self.weights = image, mask, weights
        self.plane, self.backend, self.unit = plane, backend, unit or recorded(image, "unit")
        self.shape, self.quiet = grid(image), quiet
        self.sliders: dict[int, int] = {}
        self.blank, self.specimen, self.named_axes = blank, specimen, named_axes(image)
        # Only the pixels tell whether slices along Z are a volume, so `axes` may lack that one.
        flat = with_roles(options, self.named_axes, self.shape, z_is_depth=False)
        self.axes = spatial_axes(flat.axes, image.ndim)
        is_open = (
            plane is None and with_roles(options, self.named_axes, self.shape).axes != flat.axes
        )
        self.index = plane_index(plane, self.shape, self.axes)
        self.image_levels = levels(image)
        self.marks = None if mask is None else on_grid("mask", mask, image, self.axes)
        self.mask_data = self.marks and spread("mask", *self.marks, self.shape, self.axes)
        self.weights_data = lined_up("weights", weights, image, self.axes)
        self.background = {
            role: lined_up(role, source, image, self.axes)
            for role, source in {"blank": blank, "specimen": specimen}.items()
            if source is not None
        }
        self.options = replace(
            options,
            # Counted from the end, they suit other stacks too.
            axes=options.axes and tuple(axis - image.ndim for axis in self.axes),
            spacing=options.spacing or (None if is_open else spacing(image, self.axes)),
            stored=options.stored or (recorded(image, "stored") if image.rgb else None),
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
        mine, others = (
            (each.image, each.weights, each.blank, each.specimen, each.options)
            for each in (self, other)
        )
        return mine == others

    def freeze_mask(self) -> None:
        """Keep later strokes out of this repair, which may be computed much later."""
        if self.marks:
            self.marks = snapshot(self.marks[0]), self.marks[1]
            self.mask_data = spread("mask", *self.marks, self.shape, self.axes)
        if isinstance(self.specimen, Labels):
            marks, ndim = on_grid("specimen", self.specimen, self.image, self.axes)
            frozen = spread("specimen", snapshot(marks), ndim, self.shape, self.axes)
            self.background["specimen"] = frozen

    def prepare(self, progress: Progress | None = None, resolved: Options | None = None) -> Job:
        """Check the pixels, guess the range and tune; or follow an earlier job's options."""
        arrays = {
            "image": self.image_levels[0],
            "mask": self.mask_data,
            "weights": self.weights_data,
        }
        arrays |= self.background
        if self.plane is not None:
            arrays = {role: cut(data, self.index) for role, data in arrays.items()}
        options = resolved or self.options
        if self.image.rgb and resolved is None:
            options = self._with_colour(arrays["image"], arrays["mask"])
        return self._job(arrays, options, progress)

    def _with_colour(self, pixels: Any, mask: Any) -> Options:
        options = self.options
        if options.stored != "hsv" and is_grey(pixels, mask):
            return replace(options, space=GREY, channels=Options.channels)
        if options.stored is None and is_signed(pixels, mask):
            raise ValueError(
                f"{self.image.name!r} is shown as RGB, but has negative values. If its channels "
                "are angles, right-click it and choose Split RGB, or give channel_axis=-1."
            )
        return replace(options, space=options.space or COLOUR_SPACES[0])

    def _job(
        self, arrays: dict[str, Any], options: Options, progress: Progress | None = None
    ) -> Job:
        how: dict[str, Any] = {"unit": self.unit, "backend": self.backend, "quiet": self.quiet}
        return prepare(
            **arrays, options=options, named_axes=self.named_axes, progress=progress, **how
        )

    def run(self, progress: Progress | None = None) -> Image:
        """Take every step, and return the new layer."""
        self.freeze_mask()
        monotonic = MonotonicProgress(progress)
        job = self.prepare(monotonic.span(0, TUNING_SHARE))
        layer = self.layer(self.compute(job, monotonic.span(TUNING_SHARE, 1)))
        monotonic.finish()
        return layer

    def is_computed_at_once(self, job: Job) -> bool:
        """Whether the result is in memory. Any part of an unwrapped plane costs as much as all."""
        is_small = job.source.plane_count == 1 and math.prod(job.shape) <= LARGE_PLANE
        return self.in_memory or (unwraps(job.options) and is_small)

    def compute(self, job: Job, progress: Progress | None = None) -> LayerResult:
        """Repair what is in memory, and set up the rest to be repaired when it is looked at."""
        finest, limits = job.run(progress if self.in_memory else None), None
        if unwraps(job.options) or (job.options.flatten and job.options.value_range == "linear"):
            shown = self._shown_plane(job)
            first, second = Runtime(progress=progress).split(4, 1)
            if isinstance(finest, da.Array):
                job.survey([shown], first.report)
                if self.is_computed_at_once(job):
                    finest = computed(finest, second.report)
            limits = _limits(job, finest, shown, second)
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
        is_small = math.prod(fine[a] for a in job.source.axes) <= LARGE_PLANE
        # A level that was unwrapped or flattened by itself would lie off the others.
        if isinstance(finest, np.ndarray) or is_small or job.options.unwrap or job.options.flatten:
            return decimate(finest, fine, shape)
        # An overview must not cost a pass over a huge plane, so it is repaired by itself.
        whole = tuple(level.shape[: len(shape)])
        arrays = {
            "image": level,
            "mask": decimate(self.mask_data, self.shape, whole),
            "weights": decimate(self.weights_data, self.shape, whole),
        }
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
        options, multiscale = result.job.options, len(result.levels) > 1
        facts = {name: recorded(self.image, name) for name in ("origin", "part", "file_axes")}
        facts |= {"unit": self.unit, "origin": self.image.source.path or facts["origin"]}
        stated = {name: value for name, value in facts.items() if value}
        verbs = {
            "unwrapped": unwraps(options),
            "flattened": options.flatten,
            "denoised": options.noisy,
        }
        verb = next((verb for verb, is_done in verbs.items() if is_done), "filled")
        if result.limits:
            look = linear_look(result.limits, LINEAR_COLORMAP, options.nodata)
        elif options.flatten and self.image.rgb:  # That leaves one of three equal channels.
            look = {**angle_look(result.job.result_range), "rgb": False}
        else:
            look = result_look(self.image, result.job.result_range, options.nodata)
            look["rgb"] &= not options.unwrap  # So does this, even of linear values.
        return Image(
            result.levels if multiscale else result.levels[0],
            multiscale=multiscale,
            name=f"{self.image.name} {verb}",
            metadata={
                METADATA_KEY: self._record(result.job),
                **({FILE_KEY: stated} if stated else {}),
            },
            **placement(self.image, [part.start or 0 for part in self.index]),
            **look,
        )

    def _record(self, job: Job) -> dict[str, Any]:
        """Return how a result was made, and any `earlier` steps, oldest first."""
        options = job.options
        if isinstance(options.time_axis, int):  # From the front, it suits TYX and TZYX alike.
            options = replace(options, time_axis=options.time_axis % self.image.ndim)
        record: dict[str, Any] = {
            "recipe": options.to_dict(),
            "expected_error": job.expected_error,
            "expected_fill_error": job.expected_fill_error,
            "stages": list(job.stages()),
            "version": VERSION,
        }
        tag = recorded(self.image, "nodata")
        if options.nodata is None and tag is not None and math.isfinite(tag):
            record["ignore_nodata_tag"] = True
        if last := self.image.metadata.get(METADATA_KEY):
            step = {name: last.get(name) for name in ("recipe", "stages")}
            record["earlier"] = [*last.get("earlier", ()), step]
        return record


def _limits(job: Job, result: Any, shown: Plane, runtime: Runtime) -> tuple[float, float]:
    """Look at every plane in memory, but only at a few tiles of a lazy result's `shown` plane."""
    source = job.source
    is_lazy, parts = not isinstance(result, np.ndarray), list(source.tiling.tiles())
    if is_lazy:
        picks = np.unique(np.linspace(0, len(parts) - 1, SAMPLED_TILES).round().astype(int))
        indices = [source.index(shown, parts[k]) for k in picks]
    else:
        indices = [source.index(*each) for each in source.all_tiles()]
    ends = []
    for done, index in enumerate(indices):
        report = runtime.part(done, len(indices)).report
        values = computed(result[index], report) if is_lazy else result[index]
        if (known := values[~missing(values, source.nodata, False)]).size:
            ends += [float(known.min()), float(known.max())]
    low, high = min(ends, default=0), max(ends, default=0)
    return low, high if high > low else low + (job.period or 1)


def with_overview(pyramid: list[Any], ndim: int, progress: Progress | None) -> list[Any]:
    """Compute the last level of a flat pyramid, which napari would do on the GUI thread."""
    if len(pyramid) > 1 and ndim == 2 and isinstance(pyramid[-1], da.Array):
        return [*pyramid[:-1], computed(pyramid[-1], Runtime(progress=progress).report)]
    return pyramid
