"""Says where turns are a guess, and where planes that look alike end a period apart."""

import math

import numpy as np

from ...errors import Advice, plane_name
from ...solver.problem import Box
from ..notices import Notices
from ..source.planes import Plane, Source
from .reconciling import Reconciled

NOTABLE_SHARE = 0.02
"""Guessed turns are announced from this share of a plane. Mild speckle stays below it."""

NOTABLE_PX = 5000
"""In a large plane, they are announced from so many pixels: a cut some hundreds of pixels long."""

WORSE_RATIO = 2
"""Of a stack, a further plane is named only if it is this many times worse than those before."""

SAMPLED_PX = 256
"""So many pixels of each plane are kept, to compare it with its neighbours."""

ALIKE_COHERENCE = 0.3
"""Planes look alike if their differences' phasors have a mean this long. Chance gives 0.06."""

APART_TURNS = 0.25
"""They are whole periods apart if their difference lies this near to one."""


class TurnNotices:
    """Any thread may call it."""

    def __init__(self, source: Source, notices: Notices) -> None:
        self._source, self._notices, self._worst = source, notices, 0.0
        self._samples: dict[tuple[Plane, tuple[int, ...]], np.ndarray] = {}
        self._unnamed = {
            place
            for place, axis in enumerate(source.batch_axes)
            if axis != source.time_axis and source.shape[axis] > 1
        }

    def note_guesses(self, plane: Plane, found: Reconciled) -> None:
        share = found.guessed_px / max(found.signal_px, 1)
        is_notable = share >= NOTABLE_SHARE or found.guessed_px >= NOTABLE_PX
        if not is_notable or share < WORSE_RATIO * self._worst:
            return
        self._worst, where = share, "the image"
        if self._source.plane_count > 1:
            where = f"plane {plane_name(plane)}, and perhaps of other planes,"
        self._notices.add(
            f"The turns of at least {float(f'{100 * share:.2g}'):g}% of {where} are a guess, "
            "and may be off by whole periods. Those pixels lie in noise or at a cliff, or are cut "
            "off from the rest by noise or no-data."
        )

    def compare_with_neighbours(self, plane: Plane, box: Box, surface: np.ndarray) -> None:
        """Compare a box of a plane, in turns, with those of its neighbours that are done."""
        if not self._unnamed:
            return
        stride = math.ceil((surface.size / SAMPLED_PX) ** (1 / surface.ndim))
        corner = tuple(side.start for side in box)
        own = surface[(slice(stride // 2, None, stride),) * surface.ndim].astype(np.float32)
        self._samples[plane, corner] = own
        for place in list(self._unnamed):
            for step in (-1, 1):
                other = (*plane[:place], plane[place] + step, *plane[place + 1 :])
                if _are_apart(own, self._samples.get((other, corner))):
                    self._announce(place, *sorted([plane, other]))

    def _announce(self, place: int, first: Plane, second: Plane) -> None:
        try:
            self._unnamed.remove(place)
        except KeyError:  # Another thread has just said it.
            return
        source = self._source
        axis = source.batch_axes[place]
        names = " and ".join(map(plane_name, (first, second)))
        said = f"Planes {names} look alike, but lie whole periods apart."
        if source.time_axis is None:
            self._notices.add(
                said, " To keep the planes on one turn, ", Advice("time_axis", axis), "."
            )
        elif len(source.axes) < 3:
            volume = Advice("axes", tuple(sorted([axis, *source.axes])))
            self._notices.add(said, " If they are slices of a volume, ", volume, ".")
        else:
            self._notices.add(said)


def _are_apart(first: np.ndarray, second: np.ndarray | None) -> bool:
    if second is None or not len(gaps := (first - second)[np.isfinite(first - second)]):
        return False
    middle = float(np.median(gaps))
    is_alike = abs(np.exp(2j * np.pi * gaps).mean()) > ALIKE_COHERENCE
    return bool(is_alike and round(middle) and abs(middle - round(middle)) < APART_TURNS)
