"""What the user asked for: the settings, with any flags laid over them."""

from dataclasses import dataclass, field
from pathlib import Path

from ..files.formats.table import split_name
from ..files.opening import choose_images, open_images
from ..files.settings_file import Provenance, read_provenance
from ..job import BACKENDS


@dataclass(frozen=True, kw_only=True)
class BatchOptions:
    """The options that hold for every file of a run.

    Attributes
    ----------
    by_name
        In place of `provenance`, for the images that an earlier result has settings for.
    """

    provenance: Provenance
    backend: str = BACKENDS[0]
    overwrite: bool = False
    quick_look: bool = False
    by_name: dict[str, Provenance] = field(default_factory=dict)

    def provenance_for(self, name: str) -> Provenance:
        return self.by_name.get(name, self.provenance)


def stored_settings(result: Path, dataset: str | None = None) -> dict[str, str]:
    """Return the JSON that each of a result's images carries, by their names."""
    try:
        images = choose_images(result, dataset) if dataset else open_images(result)
    except ValueError as error:
        raise ValueError(f"{result}: {error}") from error
    if not (found := {image.name: image.provenance for image in images if image.provenance}):
        raise ValueError(f"{result} carries no settings. Name a result or a settings file.")
    return found


def load_settings(source: str | None, command: str, *, noisy: bool) -> dict[str, Provenance]:
    """Read `--settings`: JSON text, a settings file, or a result with some for each image."""
    if source is None or source.lstrip().startswith("{"):
        found = {"": Provenance.from_json(source or "{}", noisy=noisy)}
    elif split_name(Path(source))[1] or Path(source).is_dir():
        stored = stored_settings(Path(source)).items()
        found = {name: Provenance.from_json(text, noisy=noisy) for name, text in stored}
    else:
        found = {"": read_provenance(source, noisy=noisy)}
    fitting = {name: each for name, each in found.items() if each.options.noisy == noisy}
    if not fitting:
        meant = "fill" if noisy else "denoise"
        cure = "unwrap" + " --denoise" * (not noisy) if command == "unwrap" else meant
        raise ValueError(f"These settings were made for {meant}. Run cyclic-inpaint {cure}.")
    if command == "fill" and any(each.options.flatten for each in fitting.values()):
        raise ValueError("These settings were made for flatten. Run cyclic-inpaint flatten.")
    return {name: each.as_asked() for name, each in fitting.items()}
