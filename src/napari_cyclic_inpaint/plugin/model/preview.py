"""The live preview: one layer that shows the visible plane healed, kept up stroke by stroke."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels
from psygnal import Signal
from scipy import ndimage

from ...layers.appearance import placement, result_look
from ...layers.layer_data import LARGE_PLANE, cut, lined_up
from ...layers.layer_repair import LayerRepair
from ...options import COLOUR_SPACES, Options, ValueRange
from ...solver.problem import Box
from ...solver.runtime import Progress
from ...stacks.source import boxes
from . import viewport
from .masking import MaskFade, as_holes, is_blank
from .viewport import selection_kept
from .worker import Post, Worker

FIRST_SIDE, VIEW_SIDE = 512, 2048
"""Where a whole plane would be slow: how much of the view's middle comes first, and at most."""
REACH = 16
"""Pixels around a stroke whose holes it sways visibly. More would redo holes for nothing."""
SLOW_SECONDS = 0.25
"""Shorter work is not announced. Redrawing the window for that would hold up every stroke."""


@dataclass(frozen=True)
class _Frame:
    """What the layer shows: options applied to a window, with these holes in it."""

    options: Options
    window: Box
    holes: np.ndarray
    value_range: ValueRange | None = None


_Patch = tuple[_Frame, Box | None, np.ndarray | None]
"""A new frame, the box in it that changed (None for all), and that box's pixels, if any."""


class Preview:
    """Tunes once for each image and choice of options, then redoes only what a stroke changed."""

    rested = Signal()

    def __init__(
        self, viewer: ViewerModel, post: Post, failed: Callable[[Exception], object]
    ) -> None:
        self._viewer, self._post, self._failed = viewer, post, failed
        self._tuner, self._healer = Worker(post, self._fail), Worker(post, self._fail)
        for worker in (self._tuner, self._healer):
            worker.rested.connect(self.rested)
        self.layer: Image | None = None
        self._repair: LayerRepair | None = None
        self._tuned: Options | None = None
        self._frame: _Frame | None = None
        self._fade = MaskFade()

    @property
    def busy(self) -> bool:
        return self._tuner.busy or self._healer.busy

    @property
    def is_slow(self) -> bool:
        return max(self._tuner.seconds_busy, self._healer.seconds_busy) > SLOW_SECONDS

    @property
    def follows_camera(self) -> bool:
        """Whether only the visible region is previewed, not the whole plane."""
        repair = self._repair
        return repair is not None and (
            repair.options.noisy or math.prod(repair.shape[a] for a in repair.axes) > LARGE_PLANE
        )

    def show(self, repair: LayerRepair) -> None:
        """Bring the layer up to date, dropping any work on an older state."""
        same = self._repair is not None and subject(repair) == subject(self._repair)
        if not same:
            self.close()
        self._repair = repair
        if self._tuned is not None:
            self._heal()
        elif not self._tuner.busy:
            self._tuner.start(partial(tuned_options, repair), self._on_tuned)

    def close(self) -> None:
        """Stop, remove the layer, and show the mask as it was."""
        self._tuner.cancel()
        self._healer.cancel()
        layer, self.layer = self.layer, None
        self._repair = self._tuned = self._frame = None
        self._fade.release()
        if layer is not None:
            viewport.remove_soon(self._viewer, self._post, layer)

    def _fail(self, error: Exception) -> None:
        self.close()
        self._failed(error)

    def _on_tuned(self, options: Options) -> None:
        if options.value_range or options.space in COLOUR_SPACES:
            self._tuned = options
            self._heal()
        # Otherwise there was no hole, and so no need for a range. The next stroke tunes again.

    def _heal(self) -> None:
        repair, shown = self._repair, self._frame
        assert repair is not None
        assert self._tuned is not None
        sides = (FIRST_SIDE, VIEW_SIDE) if self.follows_camera else (None, None)
        middle, whole = (viewport.window(self._viewer, repair.image, side) for side in sides)
        if middle is None or whole is None:
            return
        asked = repair.options
        settings = asked.settings or self._tuned.settings
        options = replace(self._tuned, strength=asked.strength, settings=settings)
        if shown is None or shown.options != options or not _holds(shown.window, middle):
            window, shown = middle, None
        elif _holds(shown.window, whole):
            window = shown.window
        else:
            window, shown = whole, None
        done = partial(self._on_healed, complete=_holds(window, whole))
        self._healer.start(partial(_healed, repair, options, window, shown), done)

    def _on_healed(self, outcome: _Patch, complete: bool) -> None:
        self._frame, box, pixels = outcome
        if pixels is not None:
            self._draw(self._frame, box, pixels)
        self._fade.fade(True)
        if not complete:
            self._heal()

    def _draw(self, frame: _Frame, box: Box | None, pixels: np.ndarray) -> None:
        assert self._repair is not None
        image = self._repair.image
        place = placement(image, [part.start for part in frame.window])
        if self.layer is None:
            look = result_look(image, frame.value_range, frame.options.nodata)
            look["rgb"] &= (
                pixels.ndim > image.ndim
            )  # Flattening leaves one of three equal channels.
            if not image.rgb:  # An older result would show through its NaN.
                look["blending"] = "opaque"
            self._add(Image(pixels, name=f"{image.name} preview", **place, **look))
        elif box is None:
            self.layer.translate = place["translate"]
            self.layer.data = pixels
        else:
            self.layer.data[box] = pixels
            self.layer.refresh(extent=False, thumbnail=False)

    def _add(self, layer: Image) -> None:
        assert self._repair is not None
        self.layer, mask = layer, self._repair.mask
        viewport.STAND_INS.add(layer)
        with selection_kept(self._viewer):
            self._viewer.add_layer(layer)
            if mask is not None and not isinstance(mask, Image):
                viewport.bring_to_top(self._viewer, mask)
        if isinstance(mask, Labels):
            self._fade.hold(mask)


def subject(repair: LayerRepair) -> tuple[Any, ...]:
    """Return everything on which the tuning depends, apart from the strokes."""
    options = replace(repair.options, strength=Options.strength, settings=None)
    inputs = repair.image, repair.mask, repair.weights, repair.blank, repair.specimen
    return *inputs, options, repair.options.settings is None


def tuned_options(repair: LayerRepair, progress: Progress) -> Options:
    """Return options that leave nothing open, also before anything is painted."""
    trial = copy.copy(repair)
    trial.options = replace(repair.options, strength=Options.strength)
    mask = repair.mask
    if is_blank(mask) and not repair.options.noisy:
        # Tune for dabs of this brush while the user reaches for the mouse.
        dabs = _dabs(repair.shape[-2:], mask.brush_size)
        trial.mask_data = lined_up("mask", dabs, repair.image, repair.axes)
    return trial.prepare(progress).options


def _dabs(shape: tuple[int, ...], size: int) -> np.ndarray:
    """Return a mask of nine squares, about as large as a brush's mark."""
    along = [
        (np.abs(np.arange(n)[:, None] - np.arange(1, 4) * n // 4) <= min(size // 2, n // 16)).any(1)
        for n in shape
    ]
    dabs = np.zeros(shape, bool)
    dabs[np.ix_(*along)] = min(shape) > 4
    return dabs


def _healed(
    repair: LayerRepair, options: Options, window: Box, shown: _Frame | None, progress: Progress
) -> _Patch:
    holes: Any = False
    if repair.mask_data is not None:
        holes = as_holes(np.asarray(cut(repair.mask_data, window)), len(window))
    holes = np.broadcast_to(holes ^ bool(options.invert_mask), boxes.sides(window))
    frame, box = _Frame(options, window, holes), None
    if shown is not None:
        changed = boxes.bounding(holes ^ shown.holes)
        if changed is None:
            return frame, None, None
        # With these, a stroke changes holes that are not the mask's, or lie at the far edge.
        if not (options.grow or options.find_damage or options.periodic or options.flatten):
            box = _affected_box(changed, holes)
    index = window if box is None else boxes.placed(box, window)
    job = repair.prepare(progress, options)
    return replace(frame, value_range=job.result_range), box, job.preview(index, progress)


def _affected_box(changed: Box, holes: np.ndarray) -> Box:
    """Return the box of a change and of every hole that comes near it."""
    near = boxes.grow(changed, REACH, holes.shape)
    margin = 4 * REACH
    while True:  # Labelling the whole plane would take longer than most strokes do.
        area = boxes.grow(near, margin, holes.shape)
        labels, _ = ndimage.label(holes[area], np.ones((3,) * holes.ndim))
        touched = np.isin(labels, np.setdiff1d(labels[boxes.within(near, area)], 0))
        touched[boxes.within(near, area)] = True
        box = boxes.placed(boxes.bounding(touched) or (), area)
        if _holds(area, boxes.grow(box, 1, holes.shape)):
            return box
        margin *= 4


def _holds(outer: Box, inner: Box) -> bool:
    return boxes.overlap(outer, inner) == inner
