"""The mask and the weights that go with an image."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..files.image import Image
from ..files.masks import marks
from ..files.opening import Opened, open_mask, open_weights
from ..files.settings_file import Provenance
from .arrangement import Arrangement
from .planning import Task


class Companions:
    """Opens a task's mask and weights for each of its images."""

    def __init__(self, task: Task, provenance: Provenance) -> None:
        self._task, self._provenance, self.has_mask = task, provenance, task.mask is not None
        self._opened: Opened = {}

    def of(self, arrangement: Arrangement) -> tuple[Any, Any, list[str]]:
        """Return the mask and the weights, lined up with the image, and what to say of them."""
        task, image, mask, weights = self._task, arrangement.image, None, None
        notices: list[str] = []
        if task.mask:
            found = self._open("mask", open_mask, task.mask, image)
            notices += [*found.notices, *_if_transposed(found, image)]
            mask = arrangement.aligned(found)
        if task.weights:
            weights = arrangement.aligned(self._open("weights", open_weights, task.weights, image))
        return mask, weights, notices

    def doubts(self, mask: Any) -> list[str]:
        """Question a mask that marks most of the image, as one of the valid pixels would."""
        if not self.has_mask or (share := marks.share(mask)) <= 0.5:
            return []
        if self._provenance.options.invert_mask:
            return [f"The mask marks {share:.0%} of the image, after --invert-mask. Is that meant?"]
        return [
            f"The mask marks {share:.0%} of the image as holes. If it marks the pixels to keep, "
            "add --invert-mask."
        ]

    def _open(self, role: str, open_for: Callable[..., Image], path: Path, like: Image) -> Image:
        try:
            return open_for(path, like, self._opened)
        except ValueError as error:
            raise ValueError(f"Its {role} file {path}: {error}") from error


def _if_transposed(mask: Image, image: Image) -> list[str]:
    """Speak up where the shapes would not show that a mask was meant the other way round."""
    orders = {"".join(each.letters[k] for k in each.plane_axes) for each in (mask, image)}
    if orders != {"XY", "YX"} or len({image.shape[k] for k in image.plane_axes}) > 1:
        return []
    return [
        "The mask and the image store X and Y in opposite orders, and were matched by those names. "
        "A mask in NPY is taken in the array's order."
    ]
