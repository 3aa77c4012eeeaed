"""What the command prints: on narrow code pages, with `-v`, and beside a progress bar."""

import io
import logging
import sys

import pandapipes as ppi
import pandapower as pp
import pytest

from pp_gas_market import _progress
from pp_gas_market._cli import main
from pp_gas_market._cli.arguments import COMMAND_CALLS, parser
from tests.support.gas import plant_on_a_pipe


@pytest.fixture
def nets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    net, gas_net = plant_on_a_pipe()
    pp.to_json(net, "grid.json")
    ppi.to_json(gas_net, "gas.json")
    return ["grid.json", "gas.json"]


def test_any_path_can_be_printed_on_a_windows_code_page(nets, monkeypatch):
    for stream in ("stdout", "stderr"):
        monkeypatch.setattr(sys, stream, io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    monkeypatch.setattr("pp_gas_market._report.page.write_report", lambda *_: None)
    assert main(["clear", *nets, "--no-validate", "--out", "Łódź"]) == 0
    assert "Wrote \\u0141ód\\u017a" in sys.stdout.buffer.getvalue().decode("cp1252")
    assert main(["clear", "東京.json"]) == 2
    assert sys.stderr.buffer.getvalue().startswith(b"error: \\u6771\\u4eac.json")


@pytest.mark.parametrize(("flags", "days", "highs"), [([], 0, False), (["-v"], 2, False), (["-vv"], 2, True)])
def test_verbose_shows_the_log_on_stderr(nets, capsys, flags, days, highs):
    assert main(["outages", *nets, "--element", "pipe:0", "--workers", "1", "--no-validate", *flags]) == 0
    out, err = capsys.readouterr()
    assert (err.count(" of 2, "), "HiGHS: " in err) == (days, highs)
    assert " of 2, " not in out
    logger = logging.getLogger("pp_gas_market")
    assert (logger.level, logger.propagate) == (logging.NOTSET, True)


@pytest.mark.parametrize("command", COMMAND_CALLS)
def test_every_command_can_be_verbose(command):
    assert parser().parse_args([command, "six-bus", "-vv"]).verbose == 2


def screen(text):
    """The lines that a terminal shows in the end."""
    lines = []
    for line in text.split("\n"):
        shown = ""
        for part in line.split("\r"):
            shown = part + shown[len(part) :]
        lines.append(shown.rstrip())
    return lines


@pytest.mark.parametrize(("quiet_seconds", "drawn"), [(1e-9, True), (1e9, False)])
def test_lines_do_not_garble_the_bar(quiet_seconds, drawn, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", quiet_seconds)
    with _progress.progress_bar(None, desc="Outages", total=2) as bar:
        for line in ("one", "two"):
            _progress.write_above_bars(line)
            bar.update()
    err = capsys.readouterr().err
    assert screen(err) == ["one", "two", ""]
    assert ("Outages" in err) == drawn
