"""The measured noise, as `Settings` stores it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from .errors import OptionError


@dataclass(frozen=True, kw_only=True, repr=False)
class NoiseModel:
    """Its `repr` is a dict, which `Settings` takes in its place."""

    def __repr__(self) -> str:
        return repr(asdict(self))


def checked_noise_model(name: str, value: Any) -> NoiseModel | None:
    if isinstance(value, NoiseModel | None):
        return value
    if isinstance(value, Mapping):
        return NoiseModel(**value)
    raise OptionError(name, "what tune returned, or None", value)
