"""The live preview: the visible plane healed stroke by stroke, and the energy of the CPPA."""

import copy
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Image, Labels, Layer
from psygnal import Signal
from scipy import ndimage

from ...layers.appearance import placement, result_look
from ...layers.layer_data import LARGE_PLANE, cut, lined_up
from ...layers.layer_repair import LayerRepair
from ...options import COLOUR_SPACES, Options, ValueRange
from ...solver.problem import Box
from ...solver.runtime import Progress
from ...stacks.source import boxes
from ...values.block import missing
from ..napari_internals import view_events
from . import ownership, viewport
from .form import CPPA
from .masking import MaskFade, as_holes, is_blank
from .state import State
from .viewport import selection_kept
from .worker import Worker

FIRST_SIDE, VIEW_SIDE = 512, 2048
"""Where a whole plane would be slow: how much of the view's middle comes first, and at most."""
REACH = 16
"""Pixels around a stroke whose holes it sways visibly. More would redo holes for nothing."""
CURVE_SIDE = 192
"""The side of the region whose energy is followed. A larger one would hold up the preview."""
CURVE_POINTS = 30
"""One energy costs as much as several cycles."""
SLOW_SECONDS = 0.25
"""Shorter work is not announced. Redrawing the window for that would hold up every stroke."""


class Curve(NamedTuple):
    """The energy after each of these numbers of cycles."""

    cycles: np.ndarray
    energy: np.ndarray

    @property
    def last_fall(self) -> float:
        """The share of the energy that the second half of the cycles took off."""
        halfway = np.interp(self.cycles[-1] / 2, self.cycles, self.energy)
        return float(1 - self.energy[-1] / halfway) if halfway else 0.0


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

    def __init__(self, state: State) -> None:
        self._state, self._viewer, self._form = state, state.viewer, state.form
        self._workers = [Worker(state.post, self._fail) for _ in range(3)]
        self._tuner, self._healer, self._plotter = self._workers
        for worker in self._workers:
            worker.rested.connect(self.rested)
        self.layer: Image | None = None
        self.curve: Curve | None = None
        self._repair: LayerRepair | None = None
        self._tuned: Options | None = None
        self._frame: _Frame | None = None
        self._fade = MaskFade()
        state.inspected.connect(self.update)
        dims = state.viewer.dims.events
        for event in (dims.point, dims.order, dims.ndisplay):
            event.connect(self.update)
        for event in view_events(state.viewer):
            event.connect(self._on_moved)

    @property
    def busy(self) -> bool:
        return any(worker.busy for worker in self._workers)

    @property
    def is_slow(self) -> bool:
        seconds = max(self._tuner.seconds_busy, self._healer.seconds_busy)
        return self._form.preview and seconds > SLOW_SECONDS

    def update(self) -> None:
        """Bring the layer and the curve up to date, dropping any work on an older state."""
        heals = self._form.preview and self._viewer.dims.ndisplay == 2
        plots = self._form.parameters.method == CPPA
        if self._state.inspection.is_pending or not (heals or plots):
            return self.close()
        try:
            repair = self._state.repair()
        except ValueError as error:
            return self._fail(error)
        repair.options = replace(repair.options, unwrap=False)  # That needs the whole plane.
        if not repair.options.noisy:
            repair.weights = repair.weights_data = None
        if self._repair is None or _subject(repair) != _subject(self._repair):
            self.close()
        self._repair = repair
        if not heals:
            self._hide()
        if self._tuned is not None:
            settings = repair.options.settings or self._tuned.settings
            options = replace(self._tuned, strength=repair.options.strength, settings=settings)
            if heals:
                self._heal(repair, options)
            if plots and (window := viewport.window(self._viewer, repair.image, VIEW_SIDE)):
                self._plotter.start(partial(_curve, repair, options, window), self._on_curve)
        elif not self._tuner.busy:
            self._tuner.start(partial(_tuned_options, repair), self._on_tuned)

    def close(self) -> None:
        for worker in self._workers:
            worker.cancel()
        self._repair = self._tuned = self.curve = None
        self._hide()

    def _hide(self) -> None:
        """Remove the layer, and show the mask as it was."""
        self._healer.cancel()
        layer, self.layer, self._frame = self.layer, None, None
        self._fade.release()
        viewport.remove_soon(self._viewer, self._state.post, layer)

    def _fail(self, error: Exception) -> None:
        self.close()
        self._state.fail(error)

    def _on_moved(self) -> None:
        if self._repair and _follows_camera(self._repair):
            self.update()

    def _on_tuned(self, options: Options) -> None:
        """With no hole there was no need for a range, and the next stroke tunes again."""
        if options.value_range or options.space in COLOUR_SPACES:
            self._tuned = options
            if self._form.parameters.method == CPPA:
                self._form.parameters = self._form.parameters.with_tuned(options.settings)
            self.update()

    def _on_curve(self, curve: Curve | None) -> None:
        self.curve = curve
        self._state.changed.emit()

    def _heal(self, repair: LayerRepair, options: Options) -> None:
        shown = self._frame
        sides = (FIRST_SIDE, VIEW_SIDE) if _follows_camera(repair) else (None, None)
        middle, whole = (viewport.window(self._viewer, repair.image, side) for side in sides)
        if middle is None or whole is None:
            return
        if shown is None or shown.options != options or not _holds(shown.window, middle):
            window, shown = middle, None
        elif _holds(shown.window, whole):
            window = shown.window
        else:
            window, shown = whole, None
        done = partial(self._on_healed, repair, _holds(window, whole))
        self._healer.start(partial(_healed, repair, options, window, shown), done)

    def _on_healed(self, repair: LayerRepair, is_complete: bool, outcome: _Patch) -> None:
        self._frame, box, pixels = outcome
        if pixels is not None:
            self._draw(repair, self._frame, box, pixels)
        self._fade.fade(True)
        if not is_complete:
            self._heal(repair, self._frame.options)

    def _draw(self, repair: LayerRepair, frame: _Frame, box: Box | None, pixels: Any) -> None:
        image = repair.image
        place = placement(image, [part.start for part in frame.window])
        if self.layer is None:
            look = result_look(image, frame.value_range, frame.options.nodata)
            look["rgb"] &= pixels.ndim > image.ndim  # Flattening leaves one of three channels.
            if not image.rgb:  # An older result would show through its NaN.
                look["blending"] = "opaque"
            self._add(Image(pixels, name=f"{image.name} preview", **place, **look), repair.mask)
        elif box is None:
            self.layer.translate = place["translate"]
            self.layer.data = pixels
        else:
            self.layer.data[box] = pixels
            self.layer.refresh(extent=False, thumbnail=False)

    def _add(self, layer: Image, mask: Layer | None) -> None:
        self.layer = ownership.passing(layer)
        with selection_kept(self._viewer):
            self._viewer.add_layer(layer)
            if mask is not None and not isinstance(mask, Image):
                viewport.bring_to_top(self._viewer, mask)
        if isinstance(mask, Labels):
            self._fade.hold(mask)


def _follows_camera(repair: LayerRepair) -> bool:
    """Whether only the visible region is previewed, not the whole plane."""
    return repair.options.noisy or math.prod(repair.shape[a] for a in repair.axes) > LARGE_PLANE


def _subject(repair: LayerRepair) -> tuple[Any, ...]:
    """Return everything on which the tuning depends, apart from the strokes."""
    options = replace(repair.options, strength=Options.strength, settings=None)
    inputs = repair.image, repair.mask, repair.weights, repair.blank, repair.specimen
    return *inputs, options, repair.options.settings is None


def _tuned_options(repair: LayerRepair, progress: Progress) -> Options:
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


def _marked(repair: LayerRepair, options: Options, window: Box) -> np.ndarray:
    holes: Any = False
    if repair.mask_data is not None:
        holes = as_holes(np.asarray(cut(repair.mask_data, window)), len(window))
    return np.broadcast_to(holes ^ bool(options.invert_mask), boxes.sides(window))


def _curve(repair: LayerRepair, options: Options, window: Box, progress: Progress) -> Curve | None:
    """Follow the middle of the view, or in filling a region around one of its holes."""
    middle = [side // 2 for side in boxes.sides(window)]
    if not options.noisy:
        holes = _marked(repair, options, window)
        if repair.mask is None:
            holes = missing(cut(repair.image_levels[0], window), options.nodata, repair.image.rgb)
        if not len(places := np.argwhere(holes)):
            return None
        middle = places[len(places) // 2].tolist()
    region = []
    for part, at in zip(window, middle, strict=True):
        start = max(min(part.start + at - CURVE_SIDE // 2, part.stop - CURVE_SIDE), part.start)
        region.append(slice(start, min(start + CURVE_SIDE, part.stop)))
    job = repair.prepare(progress, options)
    counts = np.geomspace(1, job.settings.cycles + 1, CURVE_POINTS).round().astype(int)
    cycles = np.unique(counts) - 1
    energy = job.convergence(tuple(region), cycles, progress)
    return Curve(cycles, energy) if len(cycles) > 1 and energy.any() else None


def _healed(
    repair: LayerRepair, options: Options, window: Box, shown: _Frame | None, progress: Progress
) -> _Patch:
    holes = _marked(repair, options, window)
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
