import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from ucgp.cli import main


@pytest.fixture
def ucgp_command(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, in a folder that holds the examples."""
    shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(line):
        code = main(line.split())
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run
