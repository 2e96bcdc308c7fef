"""A repair whose every choice is made: what the functions, the widget and the command run."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..analysis.defects import windings, with_next_pixels
from ..analysis.error_map.estimate import ErrorMap, trial_correction, unknowable_error
from ..errors import InputError, Message
from ..options import COLOUR_SPACES, Options, ValueRange, unwraps
from ..settings import Settings
from ..solver.movie.tracking import REACH_FRAMES
from ..solver.problem import Box
from ..solver.runtime import Progress, Runtime
from ..solver.stages import Repair, names
from ..stacks.flattening.image import Flattened
from ..stacks.sampling.sample import sample
from ..stacks.source import boxes
from ..stacks.source.array_like import as_array
from ..stacks.source.planes import Plane, Source
from ..stacks.tiles.deep import check_holes
from ..stacks.tiles.periodic import with_ends_joined
from ..stacks.tiles.tile_map import Tiled, map_tiles, region
from ..stacks.tiles.tile_solver import TileSolver
from ..stacks.unwrapping.unwrapper import Unwrapper
from ..values.ranges import period_of


@dataclass(frozen=True)
class Job:
    """`options` leave nothing open: preparing with it again gives the same pixels.

    `expected_error` is that of the holes in inpainting, and of the known pixels in denoising.
    `expected_fill_error` is that of the holes in both. Each is None where it was not measured.
    """

    options: Options
    expected_error: float | None
    expected_fill_error: float | None
    _tile_solver: TileSolver
    _solver: Tiled
    backend: str
    _unwrapper: Unwrapper | None = None

    @property
    def source(self) -> Source:
        """The image with the mask that is used, to be read a box at a time."""
        return self._tile_solver.source

    @property
    def shape(self) -> tuple[int, ...]:
        """The image's shape without its colour axis."""
        return self.source.shape

    @property
    def settings(self) -> Settings:
        """What the solver runs with. A tolerance has become a number of cycles."""
        return self._tile_solver.block_solver.settings

    @property
    def period(self) -> float | None:
        """One turn in the image's unit. RGB and linear values have none."""
        return period_in(self.source, self.options.value_range)

    @property
    def white(self) -> float | None:
        """Full intensity in a colour image, whose expected errors are in the same levels."""
        codec = self._tile_solver.block_solver.codec
        return getattr(getattr(codec, "colours", codec), "white", None)

    @property
    def result_range(self) -> ValueRange | None:
        """The range of the result before any unwrapping. Flattening centres it on 0."""
        ends = self.options.value_range
        if self.options.flatten and isinstance(ends, tuple):
            return -period_of(ends) / 2, period_of(ends) / 2
        return ends

    @property
    def notices(self) -> list[Message]:
        """The warnings given so far."""
        return self._tile_solver.notices.messages()

    def stages(self, has_holes: bool | None = None) -> tuple[str, ...]:
        """Name the stages that run, so that a published result credits the right method.

        Say whether there are holes, if they have been counted. Each stage of filling takes only
        the holes that suit it, and so may find none left.
        """
        options = self.options
        repair = Repair(
            self.settings,
            rank=len(self.source.axes),
            holes=may_have_holes(self.source) if has_holes is None else has_holes,
            noisy=options.noisy and options.strength > 0,
            along_time=options.along_time,
            unwraps=unwraps(options),
            flattens=options.flatten,
            blank_from_frames=options.blank == "frames",
        )
        return names(repair)

    def run(self, progress: Progress | None = None) -> Any:
        """Return NumPy for an image in memory, and otherwise a lazy dask array."""
        runtime = Runtime(self.backend, progress)
        result = self._result(runtime, lazily=False)
        runtime.report(1)
        return result

    def lazy(self) -> Any:
        """Return a dask array, whatever the input."""
        return self._result(Runtime(self.backend), lazily=True)

    def _result(self, runtime: Runtime, lazily: bool) -> Any:
        choices = self.options, self.source.guard is not None, self._tile_solver.notices.token
        solver, dtype = self._solver, None
        if self.options.flatten:
            dtype = self.source.image.dtype.type
        if self._unwrapper:
            solver, dtype = self._unwrapper, self._unwrapper.dtype
        return map_tiles(solver, choices, runtime, dtype, lazily=lazily, shared_frames=REACH_FRAMES)

    def survey(self, planes: Sequence[Plane], progress: Progress | None = None) -> bool:
        """Make now, where it can be followed and cancelled, any pass that unwrapping needs.

        That is one over the other tiles or frames of these planes. Return whether there was one.
        """
        if not (self._unwrapper and self._unwrapper.planes.depend_on_others):
            return False
        for done, plane in enumerate(planes):
            self._unwrapper.survey(plane, Runtime(self.backend, progress).part(done, len(planes)))
        return True

    def error_map(
        self, progress: Progress | None = None, result: Any = None, lazily: bool = False
    ) -> Any:
        """Return each filled pixel's expected error. Given the `result`, fill nothing again."""
        solver = self._tile_solver
        source, (first, second) = solver.source, Runtime(self.backend, progress).split(1, 4)
        if self.options.noisy:
            raise InputError("An error map is for filled holes. Denoising changes every pixel.")
        period, blocks = self.period, sample(source)
        correction = trial_correction(blocks, solver.block_solver, period, first)
        if result is not None:
            colour = len(result.shape) > len(source.shape)
            result = source.with_image(result, mask=None, colour=colour, guard=None)
        errors = ErrorMap(
            source, solver, result, period, correction, unknowable_error(blocks, period)
        )
        tiled, choices = with_ends_joined(errors), ("errors", self.options)
        return map_tiles(
            tiled, choices, second, np.float32, lazily=lazily, shared_frames=REACH_FRAMES
        )

    def preview(self, index: Box, progress: Progress | None = None) -> np.ndarray:
        """Return a region of the result before any unwrapping, at the cost of that region."""
        return region(self._solver, index, Runtime(self.backend, progress))

    def count_holes(self, progress: Progress | None = None) -> int:
        """Count the pixels to fill, and refuse now what a lazy result would refuse later."""
        return check_holes(self.source, Runtime(progress=progress))

    @property
    def counts_defects(self) -> bool:
        """Whether it denoises planes of angles, and so may change their number of defects."""
        has_angles = self.period is not None and self.options.space not in COLOUR_SPACES
        return self.options.noisy and has_angles and len(self.source.axes) > 1

    def count_defects(
        self, result: Any, frame: Plane = (), pulse: Callable[[], object] = tuple
    ) -> tuple[int, int]:
        """Count the defects among the known pixels, and in the `result`, tile by tile.

        With a `frame`, the result is that of this index along the first axes alone.
        """
        source, ends, counts = self.source, (0, self.period or 1), np.zeros(2, int)
        planes = np.ndindex(source.batch_shape[len(frame) :])
        for rest, tile in itertools.product(planes, source.tiling.tiles()):
            pulse()
            plane, box = (*frame, *rest), with_next_pixels(tile, source.tiling.shape)
            block = source.block(plane, box).one_channel()
            after = np.asarray(result[source.index(plane, box)[len(frame) :]])
            after = after.reshape(*block.known.shape, -1)[..., 0]
            pair = (block.values, block.known), (after, block.known | block.holes)
            for at in np.ndindex(after.shape[:-2]):
                counts += [np.count_nonzero(windings(x[at], used[at], ends)) for x, used in pair]
        return int(counts[0]), int(counts[1])

    def energy(self, result: Any) -> float:
        """Evaluate the functional at a result, summed over all planes."""
        source, result = self.source, as_array("result", result, "iufc")
        if tuple(result.shape) != tuple(source.image.shape):
            raise ValueError(
                f"result has shape {result.shape}, but the image {source.image.shape}."
            )
        given, whole, total = replace(source, image=result), boxes.whole(source.tiling.shape), 0.0
        for plane in np.ndindex(source.batch_shape):
            values = np.ma.getdata(given.values(plane, whole))
            total += self._tile_solver.block_solver.energy(values, source.block(plane, whole))
        return total

    def convergence(
        self,
        index: Box | None = None,
        counts: Sequence[int] | None = None,
        progress: Progress | None = None,
    ) -> np.ndarray:
        """Return the energy after these rising numbers of cycles, or after each, from 0 on.

        A region `index`, as `preview` takes it, is solved as if it were the whole image.
        """
        source, runtime = self.source, Runtime(self.backend, progress)
        counts = range(self.settings.cycles + 1) if counts is None else counts
        ranges = [
            range(n)[s]
            for n, s in zip(source.shape, index or boxes.whole(source.shape), strict=True)
        ]
        box = tuple(slice(ranges[axis].start, ranges[axis].stop) for axis in source.axes)
        planes = list(itertools.product(*(ranges[axis] for axis in source.batch_axes)))
        solver, total = self._tile_solver.block_solver, np.zeros(len(counts))
        for done, plane in enumerate(planes if all(ranges) else []):
            part = runtime.part(done, len(planes))
            total += solver.convergence(source.block(plane, box), counts, part)
        return total


def period_in(source: Source, value_range: ValueRange | None) -> float | None:
    """Return one turn in an image's unit, if it has one."""
    if source.image.dtype.kind == "c":
        return math.tau
    return period_of(value_range) or None


def may_have_holes(source: Source) -> bool:
    """Look for holes in an image in memory. A lazy one is not read for this."""
    if isinstance(source.image, Flattened):
        source = source.image.source
    if not isinstance(source.image, np.ndarray) or source.lazy_aligned:
        return True
    return any(source.holes(*tile).any() for tile in source.all_tiles())
