"""From a public function's arguments to its job, and to its result."""

from typing import Any

from ..job import Job, prepare
from ..options import Options
from ..progress import MonotonicProgress
from ..solver.runtime import Progress
from ..stacks.sampling.channels import options_for

Axes = int | tuple[int, ...] | None
Spacing = tuple[float, ...] | None

TUNING_SHARE = 0.3
"""How much of the progress reported is the tuning's."""


def prepare_job(
    arguments: dict[str, Any], options: Options, progress: Progress | None, foretell: bool = True
) -> Job:
    arrays = arguments["image"], arguments["mask"], arguments.get("weights")
    return prepare(
        *arrays, options=options, backend=arguments["backend"], progress=progress, foretell=foretell
    )


def run_repair(arguments: dict[str, Any], **fixed: Any) -> Any:
    """Run a public function, given its `locals()`."""
    options = options_for(arguments, **fixed)
    share = TUNING_SHARE * (options.settings is None or options.settings.tol is not None)
    progress = MonotonicProgress(arguments["progress"])
    job = prepare_job(arguments, options, progress.stage(0, share), foretell=False)
    result = job.run(progress.stage(share, 1))
    progress.finish()
    return result
