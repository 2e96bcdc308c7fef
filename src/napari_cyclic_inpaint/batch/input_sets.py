"""Making one task of the files that hold one image between them."""

from pathlib import Path

from ..files.formats.tiff.sets import FileSet
from ..files.opening import set_of
from ..files.paths import absolute


class InputSets:
    """The sets that the inputs belong to. Each is looked into once.

    Attributes
    ----------
    split
        The files that stand for only some of their set's images.
    """

    def __init__(self) -> None:
        self._known: dict[Path, tuple[FileSet, Path | None]] = {}
        self.split: set[Path] = set()

    def others(self, path: Path) -> list[Path]:
        """Return the other files of a file's set."""
        return [file for file in self.every_file([path]) if file != absolute(path)]

    def every_file(self, paths: list[Path]) -> list[Path]:
        """Return the files of these files' sets."""
        sets = {id(each): each for each, _ in map(self._of, paths)}
        return [file for each in sets.values() for file in each.files if file.exists()]

    def once_each(self, images: list[Path], *, as_one: bool) -> list[Path]:
        """Keep one file for each image that spans several, or with `as_one` for each set."""
        found: dict[int, dict[Path | None, Path]] = {}
        for image in images:
            file_set, group = self._of(image)
            found.setdefault(id(file_set), {}).setdefault(group, image)
        kept = []
        for groups in found.values():
            # A file with metadata alone is needed only if no other was named.
            firsts = [image for group, image in groups.items() if group] or [groups[None]]
            kept += firsts[:1] if as_one else firsts
            self.split |= set(firsts) if len(firsts) > 1 and not as_one else set()
        return kept

    def _of(self, path: Path) -> tuple[FileSet, Path | None]:
        """Return a file's set, and the first file of its group there."""
        if (path := absolute(path)) not in self._known:
            file_set = set_of(path)
            firsts = {file: group[0] for group in file_set.groups for file in group}
            for file in (path, *file_set.files):
                self._known.setdefault(file, (file_set, firsts.get(file)))
        return self._known[path]
