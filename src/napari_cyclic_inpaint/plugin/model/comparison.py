"""Before and after: the original in a result's place and colours, so that only repairs change."""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ...layers.appearance import placement, result_look, same_look
from ...stacks.source.array_like import lazily
from . import viewport
from .completed_run import CompletedRun
from .selection import selection_kept
from .slicing import add_lazy_layer
from .worker import Post


class Comparison:
    """Shows a passing layer, so that the original's own look is never touched."""

    def __init__(self, viewer: ViewerModel, post: Post) -> None:
        self._viewer, self._post = viewer, post
        self.layer: Image | None = None

    def show(self, run: CompletedRun) -> None:
        viewer, result, repair = self._viewer, run.layer, run.repair
        levels = [_part(data, repair.level_index(data.shape)) for data in repair.image_levels]
        unwrapped = run.options.unwrap  # Then the two share no values, and so no colours.
        look = result_look(repair.image, run.options.value_range) if unwrapped else None

        def make() -> Image:
            layer = Image(
                levels if result.multiscale else levels[0],
                multiscale=result.multiscale,
                name=f"{repair.image.name} before",
                blending="opaque",  # Or the result would show through where the original is NaN.
                **placement(result),
                **(look or same_look(result)),
            )
            viewport.STAND_INS.add(layer)
            return layer

        result.visible = True
        with selection_kept(viewer):
            lazy = not isinstance(levels[0], np.ndarray)
            self.layer = add_lazy_layer(viewer, make) if lazy else viewer.add_layer(make())
            viewer.layers.move(viewer.layers.index(self.layer), viewer.layers.index(result) + 1)

    def close(self) -> None:
        layer, self.layer = self.layer, None
        if layer is not None:
            viewport.remove_soon(self._viewer, self._post, layer)


def _part(data: Any, index: tuple[slice, ...]) -> Any:
    return (data if isinstance(data, np.ndarray) else lazily(data))[index]
