"""What the user asked for: the settings, with any flags laid over them."""

from dataclasses import dataclass, replace
from pathlib import Path

from ..files.formats import open_image, split_name
from ..files.settings_file import Provenance, read_provenance


@dataclass(frozen=True, kw_only=True)
class BatchOptions:
    """The options that hold for every file of a run.

    Attributes
    ----------
    axes
        The text of `--axes`. Numbers are in the options too; letters depend on the file.
    """

    provenance: Provenance
    axes: str | None
    backend: str
    overwrite: bool
    quick_look: bool


def stored_settings(result: Path) -> str:
    """Return the JSON that a result carries."""
    try:
        text = open_image(result).provenance
    except ValueError as error:
        raise ValueError(f"{result}: {error}") from error
    if not text:
        raise ValueError(f"{result} carries no settings. Name a result or a settings file.")
    return text


def load_settings(source: str | None, *, noisy: bool) -> Provenance:
    """Read `--settings`: JSON text, a settings file or an earlier result."""
    if source is None or source.lstrip().startswith("{"):
        provenance = Provenance.from_json(source or "{}", noisy=noisy)
    elif split_name(Path(source))[1]:
        provenance = Provenance.from_json(stored_settings(Path(source)), noisy=noisy)
    else:
        provenance = read_provenance(source, noisy=noisy)
    if provenance.options.noisy != noisy:
        meant = "denoise" if provenance.options.noisy else "fill"
        raise ValueError(f"These settings were made for {meant}. Run cyclic-inpaint {meant}.")
    return replace(provenance, fingerprint=None)
