"""The solver's parameters, checked once, and the paper's presets."""

import math
from dataclasses import dataclass, fields
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, InstanceOf

from .noise_model import NoiseModel, checked_noise_model
from .validation import Number, Positive, Whole, check_fields, count, expected, number

MAX_ZOOM = 20
MAX_MEDIAN_PASSES = 2


@dataclass(frozen=True, kw_only=True, repr=False)
class Settings:
    """Every choice that the solver makes, in radians whatever the image's unit.

    The defaults run the paper's method, with its weights for a smooth image. `alpha`, `beta`,
    `gamma`, `step`, `cycles` and the start "paper" are the paper's [1]. All else is ours.

    Attributes
    ----------
    alpha : float or 4 floats
        Weight of first differences: along the first axis, the second, and the two diagonals.
    beta : float or 2 floats
        Weight of second differences along the first axis and the second.
    gamma : float
        Weight of mixed differences.
    start : {"paper", "fringes"}
        How holes get their first values: peeled from the rim, or following the fringes.
    step : float
        The first step. That of cycle k is ``step / k``, unless `decay` is given.
    cycles : int
        Cycles of the proximal point algorithm; 0 returns the start.
    tol : float, optional
        Stop once eight cycles move a sample of the image by less than this on average.
    decay : float, optional
        Each step is this fraction of the one before.
    carrier : int
        The start "fringes" averages slopes over ``2**carrier`` pixels to each side, and
        continues them through the hole. 0 continues none.
    bending : int
        Steps by which the start "fringes" goes from a harmonic towards a biharmonic fill.
    spectral : int
        Rounds that extend the local spectrum into the holes, after the start.
    local : int
        Passes of autoregression, 0 to 2. It takes the narrow holes of a plane from the start,
        and fills each from what it learns around it.
    demodulate : int
        With two passes, a narrow hole among curved fringes is filled without their carrier,
        whose slopes are averaged over ``2**demodulate`` pixels. Tuning uses 2, and 0 never does.
    overlap : int
        The most pixels, 4 to 24, by which the pieces of a scratch reach into one another.
        4 is up to four times as fast as 24 and about as accurate. With less, the cuts would show.
    kriging : int
        1 fills the isolated pixels of a plane first, with weights fitted around them. For many
        dead pixels that is much faster than `local`, whose error is up to a third lower.
    edges : float
        How readily a filled pixel takes the value of one of the flat regions that meet near it,
        as in a map of grains. Tuning tries 1 and 3, and 0 never does.
    zoom : int
        The start "fringes" and the spectral rounds resolve ``2**zoom`` times fainter detail,
        which linear values need.
    noise : float
        In denoising, the standard deviation of the noise that is filtered out of the local
        spectrum before the cycles, where the weights are 1. 0 filters nothing.
    speckle : float
        The same for regions in which noise tears the phase, as where coherence is lost.
    noise_model : NoiseModel or dict, optional
        In denoising, what `tune` measured of the noise. A dict of its fields is turned into one.
        Without it, the noise is taken to be white and even.
    median_passes : int
        In denoising, passes of a 5 x 5 median over the outliers of `noise_model`, 0 to 2. They
        remove outliers so dense that they cluster, and with them true detail of that size.
    averaging : float
        In denoising, the share of the result, 0 to 1, that comes from
        averaging within flat regions, and not from the local spectrum. 1 suits grains and domains.
    rim : int
        Holes are filled from beyond so many pixels around them, which stay as they are. It is
        measured where a mask is too tight, so that the damage's edge does not spread into the fill.

    References
    ----------
    [1] R. Bergmann and A. Weinmann, "Inpainting of Cyclic Data using First and Second Order
    Differences", EMMCVPR 2015, pp. 155-168. doi:10.1007/978-3-319-14612-6_12, arXiv:1410.1998

    Examples
    --------
    >>> Settings(alpha=(1, 1, 0, 0), beta=1, gamma=1, cycles=700).alpha
    (1.0, 1.0, 0.0, 0.0)
    """

    alpha: Annotated[
        Number | Annotated[tuple[Number, ...], Field(min_length=4, max_length=4)],
        expected("one number of 0 or more, or 4 such numbers"),
    ] = 0.5
    beta: Annotated[
        Number | Annotated[tuple[Number, ...], Field(min_length=2, max_length=2)],
        expected("one number of 0 or more, or 2 such numbers"),
    ] = 0.25
    gamma: Number = 0.25
    start: Literal["paper", "fringes"] = "paper"
    step: Positive = math.pi / 2
    cycles: Annotated[Whole, count(most=1_000_000)] = 700
    tol: Annotated[float | None, number(positive=True)] = None
    decay: Annotated[float | None, number(most=1, positive=True)] = None
    carrier: Annotated[Whole, count(most=5)] = 2
    bending: Annotated[Whole, count(most=10_000)] = 48
    spectral: Annotated[Whole, count(most=100)] = 0
    noise: Number = 0.0
    speckle: Annotated[float, number(most=100)] = 0.0
    noise_model: InstanceOf[NoiseModel] | None = None
    local: Annotated[Whole, count(most=2)] = 0
    edges: Annotated[float, number(most=100)] = 0.0
    zoom: Annotated[Whole, count(most=MAX_ZOOM)] = 0
    median_passes: Annotated[Whole, count(most=MAX_MEDIAN_PASSES)] = 0
    demodulate: Annotated[Whole, count(most=3)] = 0
    kriging: Annotated[Whole, count(most=1)] = 0
    overlap: Annotated[Whole, count(4, most=24)] = 4
    averaging: Annotated[float, number(most=1)] = 0.0
    rim: Annotated[Whole, count(most=24)] = 0

    def __post_init__(self) -> None:
        model = checked_noise_model("noise_model", self.noise_model)
        object.__setattr__(self, "noise_model", model)
        check_fields(self)
        if not np.hstack([self.alpha, self.beta, self.gamma]).any():
            raise ValueError("alpha, beta and gamma are all zero; make at least one positive.")

    def __repr__(self) -> str:
        """Show what differs from the defaults, as Python that makes these settings again."""
        pairs = ((each, getattr(self, each.name)) for each in fields(self))
        shown = (f"{each.name}={value!r}" for each, value in pairs if value != each.default)
        return f"Settings({', '.join(shown)})"


PRESETS = {
    "Paper: smooth regions": Settings(alpha=0.5, beta=0.25, gamma=0.25, cycles=2000),
    "Paper: blocks and edges": Settings(alpha=2, beta=1, gamma=1, cycles=2000),
    "Paper: sparse samples": Settings(alpha=(1, 1, 0, 0), beta=1, gamma=1, cycles=700),
    "Paper: noisy interferogram": Settings(alpha=0.25, beta=0.75, gamma=0.75, cycles=700),
}
"""The weights and cycles of the experiments in Bergmann and Weinmann's paper, by name."""

FAST_FILL = Settings(start="fringes", cycles=0, local=1)
"""What `method="fast"` fills with."""


def named_settings(method: str, noisy: bool) -> Settings | None:
    """Return a method's settings, or None where they depend on the image."""
    if method == "paper":
        return PRESETS["Paper: noisy interferogram"] if noisy else Settings()
    return FAST_FILL if method == "fast" and not noisy else None
