import errno
import os
from pathlib import Path

import pytest

from napari_cyclic_inpaint.files.atomic import atomically


def test_the_name_appears_only_at_the_end(tmp_path):
    path = tmp_path / "new" / ("x" * 250)
    with atomically(path, overwrite=False) as draft:
        draft.write_text("whole")
        assert not path.exists()
    assert [each.read_text() for each in path.parent.iterdir()] == ["whole"]


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    writing = atomically(tmp_path / "a", overwrite=False)
    writing.__enter__().write_text("ours")
    (tmp_path / "a").write_text("precious")
    with pytest.raises(FileExistsError):
        writing.__exit__(None, None, None)
    assert (tmp_path / "a").read_text() == "precious"


def test_of_two_writers_the_first_gives_way(tmp_path):
    first = atomically(tmp_path / "a", overwrite=True)
    store = first.__enter__()
    with atomically(tmp_path / "a", overwrite=True) as draft:
        draft.write_text("second")
    store.mkdir(parents=True)  # As Zarr would, for its next chunk.
    with pytest.raises(FileExistsError, match="Another run"):
        first.__exit__(None, None, None)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["second"]


def test_a_folder_of_other_files_is_never_replaced(tmp_path):
    (tmp_path / "a.zarr").mkdir()
    (tmp_path / "a.zarr/notes.txt").write_text("precious")
    with pytest.raises(FileExistsError, match="other files"):
        atomically(tmp_path / "a.zarr", overwrite=True).__enter__()


def write_store(path, text):
    (path / "c").mkdir(parents=True)
    for name in ("zarr.json", "c/0"):
        (path / name).write_text(text)


def test_every_file_is_on_the_disk_before_it_has_its_name(tmp_path, monkeypatch):
    synced, path, beside = set(), tmp_path / "a.zarr", tmp_path / "a.wld"

    def fsync(descriptor):
        assert not path.exists()
        synced.add(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(os, "fsync", fsync)
    with atomically(path, overwrite=False, side_files=lambda: {beside: b"1"}) as draft:
        write_store(draft, "new")
    assert synced == {each.stat().st_ino for each in (path / "zarr.json", path / "c/0", beside)}


def refuse_moves(monkeypatch, *names):
    move = Path.replace

    def replace(source, target):
        if source.name in names:
            raise OSError(errno.EIO, "Input/output error", str(source), None, str(target))
        return move(source, target)

    monkeypatch.setattr(Path, "replace", replace)


def test_a_failed_last_rename_leaves_the_old_result_and_its_side_files(tmp_path, monkeypatch):
    write_store(path := tmp_path / "a.zarr", "old")
    beside = {tmp_path / "a.wld": b"new", tmp_path / "a.prj": None, tmp_path / "a.rpb": b"new"}
    for name in ("a.wld", "a.prj"):
        (tmp_path / name).write_text("old")
    refuse_moves(monkeypatch, "draft")
    with (
        pytest.raises(OSError, match="Input/output") as caught,
        atomically(path, overwrite=True, side_files=lambda: beside) as draft,
    ):
        write_store(draft, "new")
    assert (caught.value.filename, caught.value.filename2) == (str(path), None)
    assert [each.read_text() for each in tmp_path.rglob("*") if each.is_file()] == ["old"] * 4
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.prj", "a.wld", "a.zarr"]


def test_an_old_result_that_cannot_be_put_back_is_kept_and_named(tmp_path, monkeypatch):
    write_store(path := tmp_path / "a.zarr", "old")
    refuse_moves(monkeypatch, "draft", "replaced")
    with (
        pytest.raises(OSError, match="put back") as caught,
        atomically(path, overwrite=True) as new,
    ):
        write_store(new, "new")
    assert str(kept := new.with_name("replaced")) in str(caught.value)
    assert (kept / "c/0").read_text() == "old"


def test_a_result_that_is_open_on_windows_is_refused_before_the_work(tmp_path, monkeypatch):
    def rename(source, target):
        raise PermissionError(errno.EACCES, "It is being used by another process", str(source))

    (path := tmp_path / "a.tif").write_text("old")
    if os.name != "nt":
        monkeypatch.setattr(Path, "rename", rename)
    with path.open(), pytest.raises(PermissionError, match="another program has it open"):
        atomically(path, overwrite=True).__enter__()
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
