import pytest
from PIL import Image
from sample_files import HOLES
from typer.testing import CliRunner

from napari_cyclic_inpaint.cli.app import app


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run the command in a folder that holds `mask.png`, and check its exit status."""
    monkeypatch.chdir(tmp_path)
    Image.fromarray(HOLES).save("mask.png")

    def run(line, *more, status=0):
        result = CliRunner().invoke(app, [*line.split(), *map(str, more)], catch_exceptions=False)
        assert result.exit_code == status, result.output
        assert "Unexpected" not in result.output
        return result.output

    return run
