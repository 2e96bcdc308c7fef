"""The measured noise, as `Settings` stores it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Annotated, Any

from pydantic import AfterValidator

from .errors import OptionError
from .validation import Whole, check_fields, count, expected, number

SPECTRUM_LENGTH = 9
"""A spectrum holds so many frequencies along an axis, from 0 to half a cycle a pixel."""

UNEVEN_SIGMA_RATIO = 2.0
"""Noise counts as uneven from this `unevenness` on. Even noise measures 1.3, or more on texture,
which a lower limit would smooth as if it were noise."""

Floats = tuple[float, ...]


def _numbers(lengths: tuple[int, ...], least: float, most: float) -> tuple[Any, ...]:
    """Annotate a tuple that has one of these lengths, and numbers within these limits."""

    def check(values: tuple[float, ...]) -> tuple[float, ...]:
        if len(values) not in lengths or not all(least <= each <= most for each in values):
            raise ValueError
        return values

    text = f"{' or '.join(map(str, lengths))} numbers from {least:g} to {most:g}"
    return AfterValidator(check), expected(text)


@dataclass(frozen=True, kw_only=True, repr=False)
class NoiseModel:
    """How the noise differs from white, even noise of the deviation `Settings.noise`.

    Its `repr` is a dict, which `Settings` takes in its place.

    Attributes
    ----------
    spectrum
        The power at each frequency over its mean: 9 numbers for a signal, and 9 x 9, row by row,
        for a plane or the slices of a volume. Empty for white noise.
    depth_spectrum
        The same across the slices of a volume.
    responses
        The level that differences at `lag` and twice that show, over the true one. Empty
        where they show it rightly, as in white noise.
    lag
        The distance in pixels at which the level is measured: 1, or 2 for noise that is smooth
        over several pixels.
    typical_weight
        The data weight of a well-measured pixel. A lesser one is smoothed as its weight asks,
        however little noise it shows.
    weight_noise
        The deviation of the weights' own noise, over `typical_weight`. A weight near it says
        little, and counts for less than its value.
    blocks
        Whether the noise is that of JPEG's blocks. Its level is then the same everywhere, and a
        constant region is no padding.
    noise_share
        The share of the measured level that is noise, and that `Settings.noise` holds. The rest is
        fine texture, and stays.
    unevenness
        The level in the noisier parts over that in the quieter ones.
    outliers
        The share of pixels that have nothing to do with their neighbours. 0 removes none.
    stripes
        The deviation, in radians, of the offsets of whole rows and of whole columns.
    stripe_cutoffs
        For each, the frequency in cycles a pixel below which the image outweighs the offsets.
    filtered
        The share of the Fourier filters' change that is made before the cycles.
    """

    spectrum: Annotated[Floats, *_numbers((0, SPECTRUM_LENGTH, SPECTRUM_LENGTH**2), 1e-9, 1e4)] = ()
    depth_spectrum: Annotated[Floats, *_numbers((0, SPECTRUM_LENGTH), 1e-9, 1e4)] = ()
    responses: Annotated[Floats, *_numbers((0, 2), 1e-6, 1e6)] = ()
    typical_weight: Annotated[float, number(1e-30)] = 1.0
    unevenness: Annotated[float, number(1, 1e9)] = 1.0
    outliers: Annotated[float, number(most=1)] = 0.0
    stripes: Annotated[Floats, *_numbers((2,), 0, 10)] = (0.0, 0.0)
    stripe_cutoffs: Annotated[Floats, *_numbers((2,), 0.01, 0.5)] = (0.05, 0.05)
    filtered: Annotated[float, number(most=1)] = 1.0
    lag: Annotated[Whole, count(1, most=2)] = 1
    weight_noise: Annotated[float, number(most=1)] = 0.0
    blocks: bool = False
    noise_share: Annotated[float, number(0.01, most=1)] = 1.0

    def __post_init__(self) -> None:
        check_fields(self)

    def __repr__(self) -> str:
        return repr(asdict(self))

    def describe(self, unit: float = 1) -> str:
        """Say in a few words what was found. `unit` is the size of a radian in the image's unit.

        Examples
        --------
        >>> NoiseModel(unevenness=5, outliers=0.03).describe()
        'white, uneven noise with 3% outliers'
        """
        kind = "correlated" if self.spectrum or self.depth_spectrum else "white"
        extras = ["JPEG blocks"] if self.blocks else []
        extras += [f"{100 * self.outliers:.2g}% outliers"] if self.outliers else []
        extras += [
            f"{name} offsets of {float(f'{size * unit:.2g}'):g}"
            for name, size in zip(("row", "column"), self.stripes, strict=True)
            if size
        ]
        words = (
            f"{kind}, uneven noise" if self.unevenness >= UNEVEN_SIGMA_RATIO else f"{kind} noise"
        )
        return f"{words} with {' and '.join(extras)}" if extras else words


def checked_noise_model(name: str, value: Any) -> NoiseModel | None:
    if isinstance(value, NoiseModel | None):
        return value
    if not isinstance(value, Mapping):
        raise OptionError(name, "what tune returned, or None", value)
    keys = [field.name for field in fields(NoiseModel)]
    for key in value:
        if key not in keys:
            raise OptionError(name, f"made of the keys {', '.join(keys)}", key)
    try:
        return NoiseModel(**value)
    except OptionError as error:
        wanted = f"given {error.option} as {error.expected}"
        raise OptionError(name, wanted, value[error.option]) from None
