"""What the buttons that make and change the mask do."""

import copy
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image, Layer

from ...layers.layer_data import LARGE_STACK, grid, levels, snapshot
from . import masking, ownership, viewport
from .form import Form
from .messages import NEXT_STEP, Note, quoted
from .state import State, action

CLICK_ON_INK = "Click on the ink in the image."
CLICK_SLIP = 4
"""Screen pixels by which the mouse may move during a click."""


class MaskActions:
    """A rule for finding holes needs only a call of `mark`."""

    def __init__(self, state: State) -> None:
        self.state, self._viewer, self._form = state, state.viewer, state.form

    @property
    def picking(self) -> bool:
        """Whether the next click on the image marks its colour."""
        return self._on_mouse in self._viewer.mouse_drag_callbacks

    @property
    def is_flat(self) -> bool:
        """Whether one plane of the mask serves the whole stack, or will once Paint makes it."""
        image, mask = self._form.image, self._form.mask
        if image is None or mask is None:
            return self._form.shared_mask or bool(image and masking.is_too_large_for_planes(image))
        return mask.ndim < image.ndim

    def hand_over_brush(self) -> None:
        """Bring the image into view, under a mask that may be drawn on."""
        form, image = self._form, self.state.image()
        self.stop_picking()
        self.drop_segmentation()
        self._turn_over()
        ownership.uncover(self._viewer, image)
        old = form.mask
        if old is None:
            shape = grid(image)[-2 if self.is_flat else 0 :]
            form.mask = masking.add_mask(self._viewer, image, np.zeros(shape, bool))
        elif isinstance(old, Image) or form.mask_is_guess:
            self._trace(old, masking.holes_of(old, image, self.state.axes()))
        assert form.mask is not None
        masking.hand_over_brush(self._viewer, form.mask)
        self.state.status = _painting_note(image, form.mask, old)

    def drop_segmentation(self) -> bool:
        """Let go of a mask that was taken unasked, if it has several labels by now."""
        mask, image = self._form.mask, self._form.image
        if not (mask and image and self._form.mask_is_guess):
            return False
        if ownership.is_plainly_mask(mask, image):
            return False
        self._form.mask = None
        text = f"{quoted(mask)} has several labels now, like a segmentation, so it is not the mask."
        self.state.say(Note(f"{text} If it does mark damage, choose it as the Mask.", urgent=True))
        return True

    @action
    def read_as_meant(self) -> None:
        """Turn a picture into labels at once, if its file marks other pixels than the nonzero."""
        picture, image = self._form.mask, self._form.image
        if isinstance(picture, Image) and image is not None and ownership.fits(picture, image):
            holes = masking.meant_marks(picture)
            if holes is not None:
                self._trace(picture, holes)
                self.state.status = Note(f"Read {np.count_nonzero(holes):,} holes from the mask.")

    @action
    def mark_holes(self) -> None:
        """Add to the mask what the chosen rule finds."""
        self.mark(partial(masking.found_holes, copy.copy(self._form), self.state.axes()))

    @action
    def find_damage(self) -> None:
        form, axes = copy.copy(self._form), self.state.plane_axes()
        is_usual = form.sensitivity == Form.sensitivity and not form.stays_put
        self.mark(partial(masking.found_damage, form, axes), is_usual_search=is_usual)

    @action
    def pick_ink(self) -> None:
        """Wait for a click on the ink, or stop waiting."""
        if self.picking:
            self.stop_picking()
            return
        image = self.state.image()
        if self._viewer.dims.ndisplay != 2:
            raise ValueError("Picking the ink needs napari's 2-D view.")
        ownership.uncover(self._viewer, image)
        self._viewer.layers.selection.active = image  # With the brush, the click would paint.
        self._viewer.mouse_drag_callbacks.append(self._on_mouse)
        self.state.status = Note(CLICK_ON_INK)

    def stop_picking(self) -> None:
        if self.picking:
            self._viewer.mouse_drag_callbacks.remove(self._on_mouse)
            self.state.status = Note()

    def _on_mouse(self, _viewer: Any, event: Any) -> Iterator[None]:
        """Take a click, and leave a drag to pan the view."""
        position, start = event.position, np.array(event.pos)
        yield
        while event.type == "mouse_move":
            if np.abs(event.pos - start).max() > CLICK_SLIP:
                return
            yield
        self.state.post(partial(self._on_click, position))  # napari is going through its list.

    @action
    def _on_click(self, position: Any) -> None:
        if not self.picking:
            return
        image = self.state.image()
        if (pixel := viewport.pixel_at(self._viewer, image, position)) is None:
            raise ValueError(f"That was beside {image.name!r}. {CLICK_ON_INK}")
        axes = self.state.plane_axes()
        self.mark(partial(masking.found_ink, image, pixel, axes, self._form.tolerance or None))

    @action
    def grow(self) -> None:
        image, axes, form = self.state.image(), self.state.axes(), self._form
        if form.mask is None and form.find_damage:  # The holes exist only during a run.
            form.grow += form.growth
            return
        if self.drop_segmentation():
            return
        self._turn_over()
        if form.mask is None:
            raise ValueError("There is no mask yet. Press Paint.")
        periodic = self.state.axis_options()["periodic"]
        self.mark(partial(masking.grown_holes, form.mask, image, form.growth, axes, periodic))

    @action
    def make_flat(self, wanted: bool) -> None:
        """Let what is marked in any plane count in all, or give each plane a mask of its own."""
        self._turn_over()
        image, mask = self.state.image(), self._form.mask
        if not wanted and masking.is_too_large_for_planes(image):
            raise ValueError("This stack is too large to have a mask for each plane.")
        self._form.shared_mask = wanted
        if mask is None:
            return
        axes = self.state.plane_axes()
        if wanted and axes[0] != image.ndim - 2:  # napari lays a flat layer on the last two axes.
            self.mark(partial(masking.holes_of_any_plane, mask, image, axes))
        else:
            task = partial(masking.reshaped, mask, image, axes, wanted)
            self.state.start("Copying the mask…", task, partial(self._on_reshaped, image, mask))

    def mark(self, find: Callable[[], Any], is_usual_search: bool = False) -> None:
        """Call `find` in the background, and add the holes that it returns to the mask."""
        self.stop_picking()
        self.drop_segmentation()
        self._turn_over()
        image, mask, may_write = self.state.image(), self._form.mask, not self._form.mask_is_guess
        task = partial(masking.merged, mask, image, self.state.axes(), find, may_write)
        is_blank = mask is None or masking.is_blank(mask)
        done = partial(self._on_marks, image, mask, is_usual_search and is_blank)
        self.state.start("Marking holes…", task, done)

    def _turn_over(self) -> None:
        """Replace a mask that marks what to keep by its holes, which is what every tool marks."""
        if (mask := self._form.mask) is not None and self._form.invert_mask:
            self._trace(mask, ~masking.holes_of(mask, self.state.image(), self.state.axes()))

    def _trace(self, old: Layer, holes: Any) -> None:
        """Put labels of our own in the place of a picture, or of labels that are not ours."""
        image = self.state.image()
        if not ownership.fits(holes, image):
            raise ValueError(f"{old.name!r} has not the image's shape. Choose another mask.")
        holes = np.asarray(holes) if holes.size <= LARGE_STACK else holes
        self._replace(image, old, masking.add_mask(self._viewer, image, holes))

    def _replace(self, image: Image, old: Layer | None, new: Layer) -> None:
        """Make a layer the image's mask. The old one is hidden, since it no longer counts."""
        if old is not None and old is not new:
            old.visible = False
        new.visible = True
        if self._form.image is image:
            self._form.mask = new
            viewport.bring_to_top(self._viewer, new)
            self._viewer.layers.selection.active = new  # Undo acts on the selected layer.
        else:
            ownership.memory_of(image).choices["mask"] = new

    @action
    def _on_reshaped(self, image: Image, old: Layer, holes: np.ndarray) -> None:
        in_hand = masking.is_in_hand(self._viewer, old)
        self._replace(image, old, new := masking.add_mask(self._viewer, image, holes))
        if in_hand:
            masking.hand_over_brush(self._viewer, new)
        self.state.status = _painting_note(image, new, old)

    @action
    def _on_marks(
        self, image: Image, mask: Layer | None, is_found: bool, marks: masking.Marks
    ) -> None:
        """Paint the marks into the mask as one step to undo, or into a layer in its stead."""
        if marks.count == 0:
            return self.state.say(Note("That marks no further pixels."))
        new: Any = mask
        if marks.holes is not None:
            new = masking.add_mask(self._viewer, image, marks.holes)
        if marks.indices is not None:
            new.set_view_slice()  # napari writes into the slice too, which may still be loading.
            new.data_setitem(marks.indices, new.selected_label or 1)
        self._replace(image, mask, new)
        if is_found:
            ownership.memory_of(new).found = snapshot(levels(new)[0])
        lazily = "Holes are marked in each plane as it is viewed or repaired."
        self.state.status = Note(f"Marked {marks.count:,} more pixels." if marks.count else lazily)


def _painting_note(image: Image, mask: Layer, old: Layer | None) -> Note:
    """Say where the strokes go. `old` is the layer that was the mask until now."""
    if old is not None and old is not mask:
        return Note(f"The mask is now a copy of {quoted(old)}, which stays as it was.")
    if mask.ndim < image.ndim:
        return Note("Paint, then Run. A stroke counts in every plane.")
    if image.ndim > 2:
        return Note("Paint, then Run. A stroke counts in its own plane.")
    return Note(NEXT_STEP)
