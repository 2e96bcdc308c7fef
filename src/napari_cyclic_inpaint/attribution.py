"""Names the stages that a repair runs, so that a published result credits the right method."""

from .options import Options, unwraps
from .solver.stages import Repair, names


def stage_names(options: Options, has_holes: bool) -> tuple[str, ...]:
    """Name the stages that a job's resolved options run, in their order.

    Each stage of filling takes only the holes that suit it, and so may find none left.
    """
    assert options.settings is not None
    repair = Repair(
        options.settings,
        rank=len(options.axes or ()),
        holes=has_holes,
        noisy=options.noisy and options.strength > 0,
        along_time=options.along_time,
        unwraps=unwraps(options),
        flattens=options.flatten,
        blank_from_frames=options.blank == "frames",
    )
    return names(repair)
