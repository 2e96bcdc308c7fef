"""From a public function's arguments to its job, and to its result."""

from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import NDArray

from ..job import Job, prepare
from ..options import Options
from ..progress import MonotonicProgress
from ..solver.runtime import BACKENDS, Progress
from ..stacks.sampling.channels import with_colour_axis
from ..stacks.source import labelled

AxisKey = int | str
"""An axis by its number, or by the name of a DataArray's dimension."""

Axes = AxisKey | tuple[AxisKey, ...] | None
Spacing = tuple[float, ...] | None

if TYPE_CHECKING:
    from dask.array import Array as DaskArray
    from xarray import DataArray

Result: TypeAlias = "NDArray[Any] | DaskArray | DataArray"
"""NumPy for NumPy, lazy dask for dask or Zarr, and a DataArray for a DataArray."""

TUNING_SHARE = 0.3
"""How much of the progress reported is the tuning's."""


def prepare_job(
    image: Any,
    mask: Any,
    weights: Any,
    options: Options,
    backend: str = BACKENDS[0],
    progress: Progress | None = None,
    **more: Any,
) -> Job:
    """Prepare with all that the image says of itself. `more` goes on to `prepare`."""
    options = with_colour_axis(options, image, mask)
    axes = labelled.axes_of(image)
    return prepare(
        image,
        mask,
        weights,
        options=options,
        named_axes=axes and axes[: -1 if options.space else None],
        channel_names=labelled.channel_names_of(image),
        unit=labelled.unit_of(image),
        backend=backend,
        progress=progress,
        **more,
    )


def run_repair(
    image: Any,
    mask: Any,
    weights: Any,
    options: Options,
    backend: str,
    progress: Progress | None,
    **more: Any,
) -> Result:
    """Return the result in the image's own kind of array."""
    share = TUNING_SHARE * (options.settings is None or options.settings.tol is not None)
    monotonic = MonotonicProgress(progress)
    tuning = monotonic.span(0, share)
    job = prepare_job(image, mask, weights, options, backend, tuning, estimate_error=False, **more)
    result = job.run(monotonic.span(share, 1))
    monotonic.finish()
    return labelled.like(image, result, is_derived=options.unwrap or options.flatten)
