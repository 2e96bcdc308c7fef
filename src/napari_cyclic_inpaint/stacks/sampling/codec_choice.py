"""Chooses the range and the codec, once for a whole stack, from its sample."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import Advice, Aside, InputError, OptionName, RangeError
from ...options import COLOUR_SPACES, Options, ValueRange
from ...solver.runtime import Runtime
from ...values import codecs, ranges, rgb_codecs
from ...values.block import Block, known_values
from ...values.range_conflicts import own_range, refuse_conflict, refuse_smaller_unit
from ...values.ranges import Range
from ...values.scales import Cyclic, Linear
from ...values.wrap_detection import NoWrap, detect, only_range
from ..notices import Notices
from ..source.planes import Plane, Source
from .channels import refuse_other_triples
from .sample import covers_all, sample


def detect_in_sample(source: Source, unit: str | None = None) -> Range | NoWrap:
    """Return the range at which a sample wraps, or that it does not, or raise `RangeError`."""
    return detect(sample(source), unit)


def sampled_range(source: Source, unit: str | None = None) -> Range:
    """Return the range at which a sample wraps, or raise `RangeError`."""
    found = detect_in_sample(source, unit)
    if not isinstance(found, NoWrap):
        return found
    if ends := only_range(source.image.dtype, found.least, found.most):
        return ends
    raise RangeError(
        f"{found}, so they have no range. inpaint and denoise repair them as linear values.",
        is_linear=True,
    )


def _survey(
    source: Source, blocks: list[Block], unit: str | None, runtime: Runtime
) -> Range | NoWrap:
    """Detect the range in the sample. If nothing wraps there, look at every other tile too."""
    found = detect(blocks, unit)
    if not isinstance(found, NoWrap):
        return found
    for plane, tile in source.all_tiles():
        runtime.report(0)
        block = source.block(plane, tile)
        if not found.holds_for(block):
            return detect([*blocks, block], unit)
    return found


def surveyed_range(source: Source, unit: str | None) -> Range | None:
    """Return the range at which an image wraps, or None if no tile does, or raise `RangeError`."""
    found = _survey(source, sample(source), unit, Runtime())
    return None if isinstance(found, NoWrap) else found


def _has_no_holes(source: Source) -> bool:
    """Tell, unless that takes a pass over a long, lazy stack of images."""
    at_hand = source.mask_decides or isinstance(source.image, np.ndarray) or covers_all(source)
    return at_hand and not any(source.holes(*place).any() for place in source.all_tiles())


def _guard_linear(
    finding: NoWrap, everywhere: bool, announce: Callable[[], None], block: Block, plane: Plane
) -> None:
    """See that a block does not wrap, of values that were found to be linear."""
    if everywhere or block.holes.any():
        finding.check(block, plane)
        announce()


def _guard_range(ends: Range, block: Block, plane: Plane) -> None:
    refuse_conflict(block, ends)


def _refuse_mixture(blocks: list[Block], unit: str | None) -> None:
    """Refuse planes that seem linear only because another quantity's values dwarf their wraps."""
    for block in blocks if len(blocks) > 1 else ():
        if ends := own_range([block], unit):
            raise RangeError(
                f"Some planes wrap as {ranges.describe(ends)}, and others lie far beyond that. "
                "If they hold different quantities, ",
                Advice("channel"),
                ". If none wraps, ",
                Advice("value_range", "linear"),
                ".",
                candidates=(ends,),
            )


def _hue_range(options: Options, hues: list[Block], unit: str | None) -> Range:
    """Return the range of a stored hue. If it never wraps, the narrowest that fits will do."""
    if isinstance(options.value_range, tuple):
        for block in hues:
            refuse_conflict(block, options.value_range)
        return options.value_range
    if not isinstance(found := detect(hues, unit), NoWrap):
        return found
    fitting = ranges.common_ranges(hues[0].values.dtype, found.least, found.most)
    if options.value_range or not fitting:
        raise RangeError("A hue needs one full period as its range. ", Advice("value_range"), ".")
    low, high = min(fitting, key=lambda ends: (ends[0] != 0, ranges.period_of(ends)))
    return float(low), float(high)


def choose_range(
    source: Source,
    options: Options,
    blocks: Callable[[], list[Block]],
    unit: str | None,
    thorough: bool,
    notices: Notices,
    runtime: Runtime,
) -> tuple[Source, ValueRange | None]:
    """Return the range, and the source with a guard of it where that is needed.

    There is no range for RGB, for complex values, and where it is unclear but not needed.
    """
    if options.stored == "hsv":
        return source, _hue_range(options, blocks(), unit)
    if options.space in COLOUR_SPACES or source.image.dtype.kind == "c":
        return source, None
    if (ends := options.value_range) == "linear":
        return source, ends
    if ends:
        if thorough or options.settings is None:  # With settings, a lazy job reads nothing.
            for block in blocks():
                refuse_conflict(block, ends)
            refuse_smaller_unit(blocks(), ends)
        return replace(source, guard=partial(_guard_range, ends)), ends
    sampled = blocks()
    # Filling alone leaves a plane without holes be.
    everywhere = options.noisy or options.unwrap or options.flatten
    in_memory = isinstance(source.image, np.ndarray)
    has_more = source.tile_count > len(sampled)
    try:
        if has_more and (thorough or in_memory):
            found = _survey(source, sampled, unit, runtime)
        else:
            found = detect(sampled, unit)
    except RangeError as error:
        # Without a mask, a value that looks like no data is most likely the holes that are meant.
        is_meant = error.nodata is not None and source.mask is None
        if everywhere or is_meant or not _has_no_holes(source):
            raise
        return source, None
    if not isinstance(found, NoWrap):
        return source, found
    if not source.tiling.tiled:
        _refuse_mixture(sampled, unit)
    announce = partial(notices.add, Aside(f"{found}, and are repaired as linear values."))
    if everywhere or any(block.holes.any() for block in sampled):
        announce()
    guard = partial(_guard_linear, found, everywhere, announce)
    is_proven = not has_more and not source.tiling.tiled
    return source if is_proven else replace(source, guard=guard), "linear"


def choose_codec(
    source: Source,
    options: Options,
    value_range: ValueRange | None,
    blocks: Callable[[], list[Block]],
) -> codecs.Codec:
    """Return the codec for a range from `choose_range`. The sample is read only if needed."""
    dtype = source.image.dtype
    if dtype.kind == "c":
        if options.value_range == "linear":
            raise InputError(
                "A complex image's phase always wraps; leave out ", OptionName("value_range"), "."
            )
        return codecs.ComplexCodec(options.nodata)
    if isinstance(value_range, tuple) and not ranges.holds(dtype, value_range):
        raise InputError(
            f"An image of dtype {dtype} cannot hold every angle from "
            f"{value_range[0]:g} to {value_range[1]:g}. Check ",
            OptionName("value_range"),
            ", or convert the image.",
        )
    hue_only = options.channels == "hue"
    if options.stored == "hsv" and isinstance(value_range, tuple):
        colours = rgb_codecs.ColourCodec("hsv", hue_only, options.noisy, 1, None)
        full = rgb_codecs.full_levels(blocks())
        return rgb_codecs.HsvCodec(colours, Cyclic(*value_range), full, options.nodata)
    if options.space in COLOUR_SPACES:
        if options.stored is None:
            refuse_other_triples(blocks())
        white = rgb_codecs.white_level(blocks())
        return rgb_codecs.ColourCodec(options.space, hue_only, options.noisy, white, options.nodata)
    codec: codecs.Codec
    if value_range is None or value_range == "linear":
        codec = codecs.LinearCodec(Linear.around(known_values(blocks())).span, options.nodata)
    else:
        codec = codecs.CyclicCodec(Cyclic(*value_range), options.nodata)
    return rgb_codecs.GreyCodec(codec) if source.colour else codec
