"""Arranging a file's arrays as the solver takes them, and its results as the file holds them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import dask.array as da

from ..axis_roles import UNNAMED, Axis
from ..errors import InputError
from ..files.formats import nifti
from ..files.image import Image
from ..files.opening import open_images
from ..files.settings_file import Provenance
from ..files.streaming import as_dask
from ..files.windows import Stacked, View
from ..job import is_grey
from ..options import COLOUR_SPACES, GREY, Options
from ..stacks.source.alignment import matching_axes


@dataclass(frozen=True)
class Arrangement:
    """An image as the solver sees it: colour last, and only the channel that was picked.

    Attributes
    ----------
    colour
        The file's axis of red, green and blue, if they are repaired as colours.
    channel
        The position along the channel axis that is repaired, if the others pass through.
    """

    image: Image
    colour: int | None
    channel: int | None

    @classmethod
    def of(cls, image: Image, provenance: Provenance) -> "Arrangement":
        """Decide from the file's own account of its axes, and from the options."""
        if image.rgb and _last_axis_is_spatial(image, provenance.options):
            image = replace(image, axes=(Axis(),) * len(image.axes), rgb=False, alpha=False)
        axis, colour = image.channel_axis, image.letters.index("S") if image.rgb else None
        if provenance.channel is not None:
            channel = channel_number(image, provenance.channel, "--channel")
            return cls(image, None if colour == axis else colour, channel)
        if colour is not None:
            return cls(image, colour, None)
        is_asked = provenance.options.space or provenance.options.stored
        if is_asked and channel_count(image) in (3, 4):
            return cls(image, axis, None)
        return cls(image, None, 0 if image.alpha else None)

    @property
    def order(self) -> list[int]:
        """The file's axes but colour. The options' `axes` count these."""
        return [axis for axis in range(len(self.image.axes)) if axis != self.colour]

    def single_valued(self) -> "Arrangement":
        """Return the arrangement in a derived image, which has one value for a pixel's colours."""
        image = replace(self.image, is_derived=True, palette=None, indexed=None)
        if image.data.dtype.kind == "c":
            image = replace(image, unit="rad", scalings=())
        if (colour := self.colour) is None:
            return replace(self, image=image)
        image = replace(
            image,
            data=image.along(colour, 0),
            axes=tuple(image.axes[k] for k in self.order),
            rgb=False,
            alpha=False,
            scalings=image.scalings[:1],
            channel_names=() if colour == image.channel_axis else image.channel_names,
            levels=tuple(tuple(shape[k] for k in self.order) for shape in image.levels),
        )
        return replace(self, image=image, colour=None)

    def of_result(self, options: Options) -> "Arrangement":
        """Return the arrangement in the result. Unwrapping and flattening give plain floats."""
        is_flat = options.flatten and self.image.data.dtype.kind != "c"
        return self.single_valued() if options.unwrap or is_flat else self

    def saved(self, result: Image) -> Any:
        """Return the `pixels` of this image's result, as a file holds it."""
        if result.indexed and self.image.palette is not None:
            result = result.indexed
        return self.as_pixels(_in_order_of(self.image, result))

    def pixels(self) -> Any:
        """Return the array to repair. If it `lends_opacity`, that is a fourth sample."""
        if not self.lends_opacity:
            return self.as_pixels(self.image.data)
        picks = range(3) if self.bands else [self.channel or 0] * 3
        return self._samples(self.image.data, [*picks, -1])

    def as_pixels(self, data: Any) -> Any:
        """Arrange an array of the image's own shape as `pixels` does, but lend it no opacity."""
        return self._samples(data, range(3)) if self.bands else self.arranged(data, self.colour)

    def other(self, position: int) -> Any:
        """Return one of the `bands` or of the `other_channels`, arranged as the angle is."""
        if self.lends_opacity:
            return self._samples(self.image.data, [position] * 3 + [-1])
        return self._sample(self.image.data, position)

    def _sample(self, data: Any, position: int) -> Any:
        if not self.bands:
            return replace(self, channel=position).arranged(data, None)
        last = len(self.order)
        return View(self.arranged(data, self.colour), range(last), {last: position})

    def _samples(self, data: Any, positions: Iterable[int]) -> View:
        count = self.image.shape[self.image.letters.index("S")]
        stack = Stacked([self._sample(data, k % count) for k in positions])
        return View(stack, [*range(1, stack.ndim), 0])

    @property
    def lends_opacity(self) -> bool:
        """Whether the image's opacity has to be set beside samples that are repaired apart."""
        image, axis = self.image, self.image.channel_axis
        if not image.alpha or axis is None or image.data.dtype.kind == "c":
            return False
        is_picked = image.letters[axis] == "S" and self.channel in range(image.shape[axis] - 1)
        return bool(self.bands) or is_picked

    @property
    def bands(self) -> range:
        """The samples beside red, green and blue that are data, and not opacity."""
        if self.colour is None or self.image.letters[self.colour] != "S" or not self.image.rgb:
            return range(0)
        return range(3, self.image.shape[self.colour] - self.image.alpha)

    def other_channels(self, treatment: str) -> list[int]:
        """Return the channels beside the angle's that `--other-channels` fills."""
        image = self.image
        if treatment != "fill" or self.channel is None or image.channel_axis is None:
            return []
        if self.colour is not None or image.data.dtype.kind == "c":
            raise ValueError("--other-channels fills real numbers, one to a pixel. Leave it out.")
        return [k for k in range(channel_count(image) - image.alpha) if k != self.channel]

    def options(self, provenance: Provenance, mask: Any) -> Options:
        """Complete options with what the file says."""
        options = replace(provenance.options, space=self._space(provenance.options, mask))
        if options.space in COLOUR_SPACES and self.image.rgb and not self.image.is_rgb_guessed:
            options = replace(options, stored=options.stored or "rgb")
        if options.nodata is None and not provenance.ignore_nodata_tag:
            options = replace(options, nodata=self.image.nodata)
        return options

    def named_axes(self, options: Options) -> list[Axis]:
        """Describe the axes of `pixels`. One without a name takes a letter that the user gave."""
        given = (*(options.axes or ()), options.time_axis, *(options.periodic or ()))
        words = [each.upper() for each in given if isinstance(each, str)]
        typed = "".join(word for word in words if set(word) <= set("TCZYX"))
        usual = self.image.ome_letters(samples=True) or self.image.letters
        letters = {k: a for k, a in enumerate(usual) if a in typed and a not in self.image.letters}
        if self.image.channel_axis is not None:
            letters[self.image.channel_axis] = "C"
        axes = self.image.axes
        return [replace(axes[k], letter=letters.get(k, axes[k].letter)) for k in self.order]

    def described_channels(self) -> list[str]:
        """Return each channel's name, with its unit where the channels' units differ."""
        image, axis = self.image, self.image.channel_axis
        if axis is None or self.channel is not None:
            return []
        names = dict(enumerate(image.channel_names))
        source = image.conversion.source if image.conversion else image
        units = [source.scaling_of(k).unit for k in range(image.shape[axis])]
        differ = len(set(units)) > 1
        return [f"{names.get(k, k)}" + f" {u}" * bool(differ and u) for k, u in enumerate(units)]

    def aligned(self, other: Image) -> Any:
        """Return a mask or weights, with axes where the image has them.

        One that fits in no way comes back as it is, for the solver to refuse with both shapes.
        """
        is_same = other.shape == self.image.shape
        is_picture = (other.rgb or other.alpha) and ("X" in other.letters or not is_same)
        data, colour = other.data, other.letters.index("S") if is_picture else None
        if is_same and not is_picture and not _is_reordered(other, self.image):
            return self.arranged(data, self.colour)
        sources = self._source_axes(other, colour)
        if sources is None:
            return data
        if colour is None:
            return self.arranged(View(data, sources), None)
        return self.arranged(View(data, [*sources, colour]), len(sources))

    def restored(
        self, result: da.Array, others: Mapping[int, da.Array], *, alone: bool = False
    ) -> da.Array:
        """Return the whole image in the file's own order, given the repaired `pixels` and `other`s.

        The remaining channels pass through, or are zero if the result stands `alone`.
        """
        axis = self.image.channel_axis
        others, ndim = dict(others), len(self.order)
        if self.lends_opacity:
            others = {k: each[..., 0] if each.ndim > ndim else each for k, each in others.items()}
            last = self.image.shape[self.image.letters.index("S")] - 1
            if result.ndim > ndim:
                # A filled pixel becomes visible, unless that would show a channel's gap.
                others |= {last: result[..., 3]} if self.bands or len(others) == last - 1 else {}
                result = result[..., :3] if self.bands else result[..., 0]
        if bands := self.bands:
            samples = [
                others[k]
                if k in others
                else as_dask(self._sample(self.image.data, k), result.chunks[:-1])
                for k in range(bands.start, bands.stop + self.image.alpha)
            ]
            result, others = da.concatenate([result, *(s[..., None] for s in samples)], -1), {}
        if self.colour is not None:
            result = da.moveaxis(result, -1, self.colour)
        if self.channel is None or axis is None:
            return result
        every_axis = range(result.ndim)
        channels = [
            as_dask(_picked(self.image.data, every_axis, axis, k), result.chunks)
            for k in range(self.image.shape[axis])
        ]
        if alone:
            channels = [da.zeros_like(result)] * len(channels)
        elif channels[0].dtype.kind == "c" and result.dtype.kind != "c":
            channels = [da.angle(each) for each in channels]
        for k, repaired in {**others, self.channel: result}.items():
            channels[k] = repaired
        return da.concatenate(channels, axis)

    def arranged(self, data: Any, colour: int | None) -> Any:
        """Arrange an array that has the file's axes, and its colours at `colour`."""
        axes, axis = self.order + ([] if colour is None else [colour]), self.image.channel_axis
        if self.channel is not None and axis is not None and data.shape[axis] > 1:
            return _picked(data, axes, axis, self.channel)
        return data if axes == list(range(len(data.shape))) else View(data, axes)

    def _source_axes(self, other: Image, colour: int | None) -> list[int | None] | None:
        """Return the other's axis for each of the image's: by name, or else by length."""
        image = self.image
        theirs = [k for k, side in enumerate(other.shape) if side > 1 and k != colour]
        ours = [k for k in self.order if image.shape[k] > 1]
        without_channels = [k for k in ours if k != image.channel_axis]
        by_name = _namesakes(other, theirs, image)
        in_plane = [k for k in ours if k in image.plane_axes]
        candidates = [c for c in (by_name, ours, without_channels, in_plane) if set(c) <= set(ours)]
        places = matching_axes([other.shape[k] for k in theirs], image.shape, in_plane, candidates)
        if places is None:
            return None
        source_of = dict(zip(places, theirs, strict=True))
        return [source_of.get(k) for k in range(len(image.axes))]

    def _space(self, options: Options, mask: Any) -> str | None:
        wants_colour = options.space in COLOUR_SPACES or options.channels != Options.channels
        wants_colour |= options.stored is not None
        if self.colour is None:
            if wants_colour:
                raise ValueError(
                    "--space, --stored and --channels are for colour, and what is to be repaired "
                    "has none. Leave them out."
                )
            return GREY if self.lends_opacity else None
        if self.image.data.dtype.kind in "bc":
            raise InputError(
                f"Its last axis looks like colour, which {self.image.data.dtype} cannot be. "
                "Name the spatial axes with --axes."
            )
        if options.space == GREY or (not wants_colour and is_grey(self.pixels(), mask)):
            return GREY
        if options.value_range is not None and options.stored != "hsv":
            raise ValueError(
                "It is a colour image, whose hue needs no --range. Leave that out; or pick the "
                "angle with --channel; or, for H, S and V, give --stored hsv."
            )
        return options.space or COLOUR_SPACES[0]


def _namesakes(other: Image, axes: Sequence[int], image: Image) -> list[int]:
    """Return the image's axis for each of these, or -1: by names if both have them, or letters."""
    names, wanted = [axis.name for axis in image.axes], [other.axes[k].name for k in axes]
    if all(name and names.count(name) == 1 for name in wanted):
        return list(map(names.index, wanted))
    return [image.letters.find(other.letters[k].replace(UNNAMED, "?")) for k in axes]


def _is_reordered(other: Image, image: Image) -> bool:
    """Tell whether an array has the image's axes in another order, which its shape may hide."""
    axes, both = list(range(len(other.axes))), (*other.axes, *image.axes)
    places = _namesakes(other, axes, image)
    is_sure = all(axis.name for axis in both) or not any(axis.is_misnamed for axis in both)
    return is_sure and places != axes == sorted(places)


def _picked(data: Any, axes: Iterable[int], axis: int, position: int) -> View:
    return View(data, [None if k == axis else k for k in axes], {axis: position})


def _last_axis_is_spatial(image: Image, options: Options) -> bool:
    """Let `--axes` overrule the guess that a short last axis without a name is colour."""
    is_listed = bool({-1, len(image.axes) - 1}.intersection(options.axes or ()))
    return is_listed and options.space is None and "X" not in image.letters


def channel_count(image: Image) -> int:
    return 1 if image.channel_axis is None else image.shape[image.channel_axis]


def channel_number(image: Image, wanted: int | str, flag: str) -> int:
    """Return the position of the channel that this flag names."""
    count = channel_count(image)
    if isinstance(wanted, int) and 0 <= wanted < count:
        return wanted
    names = image.channel_names[:count]
    for spelling in (str, str.casefold):
        found = [k for k, name in enumerate(names) if spelling(name) == spelling(str(wanted))]
        if len(found) == 1:
            return found[0]
    if image.channel_axis is None:
        raise ValueError(f"It names no axis of channels to pick {wanted} from. Drop {flag}.")
    listed = f", or one of the names {', '.join(map(repr, names))}" if names else ""
    raise ValueError(f"It has no single channel {wanted!r}. Give 0 to {count - 1}{listed}.")


def _in_order_of(image: Image, result: Image) -> Any:
    """Undo what another format did to the axes: dropping those of length 1, or sorting them."""
    is_nifti = isinstance(result.native, nifti.NiftiOrigin)
    order = nifti.axis_order(image) if is_nifti else range(len(image.shape))
    ours = [k for k in order if image.shape[k] > 1]
    theirs = [k for k, side in enumerate(result.shape) if side > 1]
    old, new = (each.ome_letters(samples=False) for each in (image, result))
    # NIfTI's letters only count the axes, and a dataset's axes are never sorted.
    if old and new and "X" in result.letters and not (is_nifti or result.among_others):
        by_letter = [new.find(old[k]) for k in ours]
        theirs = by_letter if sorted(by_letter) == theirs else theirs
    source_of = dict(zip(ours, theirs, strict=True))
    return View(result.data, [source_of.get(k) for k in range(len(image.axes))])


def saved_results(path: Path, images: list[Image]) -> list[Image]:
    """Open each image's result in a file: its namesake, or else that in its place."""
    results = open_images(path, whole_set=False)
    by_name = {each.name: each for each in results}
    return [by_name.get(i.name, results[min(k, len(results) - 1)]) for k, i in enumerate(images)]
