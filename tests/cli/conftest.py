import pytest

from pp_gas_market._cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in `tmp_path`, and keeps what it printed as `out` and `err`."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        code = main(line.split())
        run.out, run.err = capsys.readouterr()
        return code

    return run
