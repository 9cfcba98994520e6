import pytest

from rrrt_ros.cli.main import main


@pytest.fixture
def rrrt(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, for its status, its output and its errors."""
    monkeypatch.chdir(tmp_path)

    def run(line, *paths):
        try:
            status = main([*line.split(), *map(str, paths)])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
