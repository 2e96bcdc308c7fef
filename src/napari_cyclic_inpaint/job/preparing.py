"""Checks the input of a repair, and makes every choice that its options leave open."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from ..analysis.error_map.movies import mean_error_along_time
from ..axis_roles import Axis, overruling, plane_axes, with_roles
from ..errors import InputError, NothingKnownError, OptionName
from ..masks.derivation import inverted, with_derived_mask
from ..options import COLOUR_SPACES, Options
from ..settings import Settings, named_settings
from ..solver.kernels.loader import load_all
from ..solver.runtime import BACKENDS, Progress, Runtime
from ..solver.tuning.search import UNTUNED
from ..stacks.flattening.blanks import flattened
from ..stacks.notices import Notices
from ..stacks.sampling.channels import check_channels
from ..stacks.sampling.codec_choice import choose_codec, choose_range
from ..stacks.sampling.estimation import choose_settings, settle
from ..stacks.sampling.mask_faults import refuse_inverted, spoilt_rim
from ..stacks.sampling.padding import padding
from ..stacks.sampling.sample import covers_all, sample
from ..stacks.sampling.slices import lines_up
from ..stacks.source.array_like import as_array
from ..stacks.source.planes import Source
from ..stacks.tiles.block_solver import BlockSolver
from ..stacks.tiles.deep import refuse_early
from ..stacks.tiles.periodic import with_ends_joined
from ..stacks.tiles.tile_solver import TileSolver
from ..stacks.unwrapping.planes import Planes
from ..stacks.unwrapping.unwrapper import Unwrapper
from ..validation import checked_choice
from ..values.block import Block
from .running import Job, may_have_holes, period_in


def _sampler(source: Source) -> Callable[[], list[Block]]:
    """Return a function that reads the sample when it is first needed."""

    @cache
    def blocks() -> list[Block]:
        found = sample(source)
        if not found[0].known.any() and covers_all(source):
            raise NothingKnownError
        return found

    return blocks


def _untuned_settings(source: Source, options: Options) -> Settings | None:
    """Return the settings, unless they are to be tuned."""
    if settings := options.settings or named_settings(options.method, options.noisy):
        return settings
    fills_nothing = (options.unwrap or options.flatten) and not (
        options.noisy or may_have_holes(source)
    )
    return UNTUNED if fills_nothing else None  # Tuning would take far longer, for nothing.


def _refuse_misfits(options: Options, weights: Any, blank: Any, specimen: Any) -> None:
    """Refuse what the task has no use for, which would otherwise be dropped in silence."""
    if weights is not None and not (options.noisy or options.unwrap):
        raise ValueError(
            "weights apply to denoising and unwrapping only: inpainting keeps every known pixel."
        )
    if options.unwrap and options.space in COLOUR_SPACES:
        raise InputError("A colour image cannot be unwrapped. Pick the channel with the phase.")
    for_flattening = blank, specimen, options.blank, options.degree
    if not options.flatten and any(each is not None for each in for_flattening):
        raise InputError("A blank, a specimen and a degree apply to flattening only.")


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
    is_open = options.flatten and options.nodata is None
    if is_open and (value := padding(sample(source)[0])) is not None:  # It would pass for flat.
        return _source(image, mask, weights, replace(options, nodata=value), axes)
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
    _refuse_misfits(options, weights, blank, specimen)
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
    refuse_early(source)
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
    period, settings = period_in(source, value_range), _untuned_settings(source, options)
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
