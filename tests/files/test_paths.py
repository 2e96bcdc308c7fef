import os
from pathlib import Path

import pytest

from napari_cyclic_inpaint.files.paths import absolute, identity, lies_in

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Links need a privilege on Windows")


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("deep/real").mkdir(parents=True)
    Path("deep/real/a").touch()
    Path("link").symlink_to("deep/real", target_is_directory=True)


@pytest.mark.parametrize("name", ["a", "unwritten", "new/unwritten"])
def test_all_spellings_have_one_identity(name):
    folders = ["deep/real", "link", "link/../real", Path("link").absolute()]
    assert len({identity(Path(folder, name)) for folder in folders}) == 1
    assert identity(Path("link", name)) != identity(Path("deep", name))


def test_a_hard_link_is_the_same_file():
    Path("A").hardlink_to("link/a")  # As another letter case is, on Windows and macOS.
    assert lies_in(Path("A"), Path("deep/real/a"))


def test_a_path_lies_where_its_links_lead():
    assert lies_in(Path("link/unwritten"), Path("deep"))
    assert not lies_in(Path("deep"), Path("link"))


@pytest.mark.skipif(os.name == "nt", reason="Windows itself drops 'link/..' as text")
def test_an_absolute_name_keeps_links_but_climbs_out_of_their_targets():
    assert absolute(Path("link/a")) == Path.cwd() / "link/a"
    assert absolute(Path("link/../b")) == Path.cwd() / "deep/b"
