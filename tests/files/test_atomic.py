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
