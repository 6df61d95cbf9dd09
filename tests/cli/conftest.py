import pytest

from simconf_core.cli import main
from simconf_core.examples import simulation


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulation(900).to_csv("rows.csv", index=False)
    return tmp_path


@pytest.fixture
def simconf(capsys):
    def run(line, *more, status=0):
        code = main([*line.split(), *map(str, more)])
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed

    return run
