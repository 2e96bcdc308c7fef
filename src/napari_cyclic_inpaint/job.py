"""A repair whose every choice is made: what the functions, the widget and the command run."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from .analysis.error_map.estimate import ErrorMap, trial_correction, unknowable_error
from .analysis.error_map.movies import mean_error_along_time
from .attribution import stage_names
from .axis_roles import Axis, overruling, plane_axes, with_roles
from .errors import InputError, Message, NothingKnownError, OptionName
from .masks.derivation import inverted, with_derived_mask
from .options import COLOUR_SPACES, Options, ValueRange
from .settings import Settings, named_settings
from .solver.kernels.loader import load_all
from .solver.movie.tracking import REACH_FRAMES
from .solver.problem import Box
from .solver.runtime import BACKENDS, Progress, Runtime
from .solver.tuning.search import UNTUNED
from .stacks.flattening import Flattened, flattened
from .stacks.notices import Notices
from .stacks.sampling.channels import check_channels, is_grey, is_signed
from .stacks.sampling.codec_choice import choose_codec, choose_range
from .stacks.sampling.estimation import choose_settings, settle
from .stacks.sampling.mask_faults import refuse_inverted, spoilt_rim
from .stacks.sampling.sample import covers_all, sample
from .stacks.sampling.slices import lines_up
from .stacks.source import boxes
from .stacks.source.array_like import as_array
from .stacks.source.planes import Plane, Source
from .stacks.tiles import run
from .stacks.tiles.block_solver import BlockSolver
from .stacks.tiles.graph import Tiled
from .stacks.tiles.periodic import with_ends_joined
from .stacks.tiles.tile_map import map_tiles
from .stacks.tiles.tile_solver import TileSolver
from .stacks.unwrapping.planes import Planes
from .stacks.unwrapping.unwrapper import Unwrapper
from .validation import checked_choice
from .values.block import Block
from .values.ranges import period_of

__all__ = ["BACKENDS", "Job", "is_grey", "is_signed", "prepare", "warm_up"]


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
    def plane_count(self) -> int:
        return self.source.plane_count

    @property
    def settings(self) -> Settings:
        """What the solver runs with. A tolerance has become a number of cycles."""
        return self._tile_solver.block_solver.settings

    @property
    def period(self) -> float | None:
        """One turn in the image's unit. RGB and linear values have none."""
        return _period(self.source, self.options.value_range)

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
        """Name the stages that run. Say whether there are holes, if they have been counted."""
        has_holes = _may_have_holes(self.source) if has_holes is None else has_holes
        return stage_names(self.options, has_holes)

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
        return run.region(self._solver, index, Runtime(self.backend, progress))

    def count_holes(self, progress: Progress | None = None) -> int:
        """Count the pixels to fill, and refuse now what a lazy result would refuse later."""
        return run.check_holes(self.source, Runtime(progress=progress))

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


def _period(source: Source, value_range: ValueRange | None) -> float | None:
    if source.image.dtype.kind == "c":
        return math.tau
    return period_of(value_range) or None


def _sampler(source: Source) -> Callable[[], list[Block]]:
    """Return a function that reads the sample when it is first needed."""

    @cache
    def blocks() -> list[Block]:
        found = sample(source)
        if not found[0].known.any() and covers_all(source):
            raise NothingKnownError
        return found

    return blocks


def _may_have_holes(source: Source) -> bool:
    """Look for holes in an image in memory. A lazy one is not read for this."""
    if isinstance(source.image, Flattened):
        source = source.image.source
    if not isinstance(source.image, np.ndarray) or source.lazy_aligned:
        return True
    return any(source.holes(*tile).any() for tile in source.all_tiles())


def _untuned_settings(source: Source, options: Options) -> Settings | None:
    """Return the settings, unless they are to be tuned."""
    if settings := options.settings or named_settings(options.method, options.noisy):
        return settings
    fills_nothing = (options.unwrap or options.flatten) and not (
        options.noisy or _may_have_holes(source)
    )
    return UNTUNED if fills_nothing else None  # Tuning would take far longer, for nothing.


def _source(
    image: Any, mask: Any, weights: Any, options: Options, axes: Sequence[Axis] | None
) -> tuple[Source, Options]:
    """Return the arrays as a source, and the options with the roles of its axes settled."""
    shape = as_array("image", image, "iufc").shape[: -1 if options.space else None]
    axes = axes or [Axis()] * len(shape)

    def opened(options: Options) -> tuple[Source, Options]:
        source = Source.of(image, mask, weights, options)
        return inverted(source) if options.invert_mask else source, options

    source, settled = opened(with_roles(options, axes, shape) if shape else options)
    depth = set() if options.axes else set(source.axes) - set(plane_axes(axes))
    if not depth:
        return source, settled
    apart = with_roles(options, axes, shape, z_is_depth=False)
    if not lines_up(source, z := depth.pop(), options.value_range):
        return opened(apart)
    if options.noisy or options.unwrap or options.method in ("cppa", "paper"):
        return source, settled
    # Our fills leave a fifth less error, or more, if they follow slices as they do frames.
    return opened(replace(apart, time_axis=z) if apart.time_axis is None else apart)


def prepare(
    image: Any,
    mask: Any = None,
    weights: Any = None,
    *,
    options: Options,
    blank: Any = None,
    specimen: Any = None,
    named_axes: Sequence[Axis] | None = None,
    channel_names: Sequence[str] = (),
    unit: str | None = None,
    thorough: bool = False,
    quiet: bool = False,
    estimate_error: bool = True,
    backend: str = BACKENDS[0],
    progress: Progress | None = None,
) -> Job:
    """Check the input, and choose from a bounded sample whatever the options leave open.

    `blank` and `specimen` are for flattening, whose result then stands in for the image.
    `named_axes` describe the image's axes but colour, and `channel_names` those along its C axis.
    `unit` is that of the values, in the file's own words, and helps to tell their range.
    A `thorough` job is one whose whole result will be computed, and so may make passes of its own:
    it looks through a lazy image before it calls it linear, and computes a derived mask at once.
    A `quiet` job keeps its warnings in `notices`, and does not issue them.
    Unless it is to `estimate_error`, it skips the trials that serve only for that.
    """
    checked_choice("backend", backend, BACKENDS)
    if backend == "numba":
        warm_up(required=True)
    if weights is not None and not (options.noisy or options.unwrap):
        raise ValueError(
            "weights apply to denoising and unwrapping only: inpainting keeps every known pixel."
        )
    if options.unwrap and options.space in COLOUR_SPACES:
        raise InputError("A colour image cannot be unwrapped. Pick the channel with the phase.")
    for_flattening = blank, specimen, options.blank, options.degree
    if not options.flatten and any(each is not None for each in for_flattening):
        raise InputError("A blank, a specimen and a degree apply to flattening only.")
    (given, options), notices = _source(image, mask, weights, options, named_axes), Notices(quiet)
    letters = [axis.letter for axis in named_axes or ()]
    if "C" in letters and options.space is None:
        check_channels(given, letters.index("C"), channel_names, options.value_range, unit)
    runtime = Runtime(backend, progress)
    runtime.report(0)
    weighted = given.weights
    if not options.noisy:  # They only say where to tear, and make no holes.
        given = replace(given, weights=None)
    source = given
    if options.find_damage or options.keep_outside or options.grow:
        marking, runtime = runtime.split(1, 1)
        source, options = with_derived_mask(given, options, unit, thorough, marking)
    run.refuse_early(source)
    blocks = _sampler(source)
    may_read = thorough or options.settings is None  # With settings, a lazy job reads nothing.
    if mask is not None and options.invert_mask is None and may_read:
        refuse_inverted(blocks() if source is given else sample(given))
    guarded, value_range = choose_range(source, options, blocks, unit, thorough, notices, runtime)
    result_range = value_range
    if options.flatten:
        fitting, runtime = runtime.split(1, 1)
        guarded, result_range = flattened(guarded, options, value_range, blank, specimen, fitting)
        source, blocks = guarded, _sampler(guarded)
    codec = choose_codec(source, options, result_range, blocks)
    period, settings = _period(source, value_range), _untuned_settings(source, options)
    is_marked = source.mask is not None and (mask is not None or options.find_damage)
    is_open = options.settings is None and options.method != "paper"
    rim = spoilt_rim(blocks(), period) if is_marked and is_open else 0
    error = fill_error = None
    if settings is None:
        settings, error, fill_error = choose_settings(
            [block.widened(rim) for block in blocks()],
            codec,
            source.spacing,
            options,
            notices,
            runtime,
            estimate_error,
        )
    if rim:
        settings = replace(settings, rim=rim)
    if fill_error and source.time_axis is not None:
        fill_error = mean_error_along_time(source, period, fill_error)
        error = error if options.noisy else fill_error
    noisy = options.noisy and options.strength > 0  # Without smoothing, only the holes are left.
    block_solver = BlockSolver(
        codec, settings, noisy, options.strength if noisy else 1, source.spacing
    )
    if settings.tol is not None:  # Tuning never sets it, so the two do not share the progress.
        block_solver = settle(block_solver, blocks(), runtime)
    runtime.report(1)
    options = replace(
        options,
        value_range=value_range,
        **source.axis_options() | overruling(options),
        spacing=options.spacing and source.spacing,
        method=Options.method,
        settings=settings,
    )
    tile_solver, unwrapper = TileSolver(guarded, block_solver, notices), None
    solver = with_ends_joined(tile_solver)
    if options.unwrap:
        middle = sum(result_range) / 2 if isinstance(result_range, tuple) else 0
        unwrapper = Unwrapper(
            replace(guarded, weights=weighted), solver, period, middle, Planes(guarded, notices)
        )
    return Job(options, error, fill_error, tile_solver, solver, backend, unwrapper)


def warm_up(required: bool = False) -> None:
    """Compile the numba kernels or load them from their cache."""
    try:
        load_all()
    except ImportError as error:
        if required:
            raise InputError(
                OptionName("backend"), f" 'numba' is not available ({error}); use 'numpy'."
            ) from error
