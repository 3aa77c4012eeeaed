import copy
import json

import pandas as pd
import pytest

import pp_gas_market as gm
from pp_gas_market._cli import inputs
from tests.support.sheets import towns, write_rows

HOURS = pd.date_range("2026-03-13", periods=72, freq="h")
QUARTERS = pd.date_range("2026-03-14", periods=96, freq="15min")


@pytest.fixture
def run(command, tmp_path, monkeypatch):
    grid = towns()
    grid.gen["strategic"] = True
    # Loading JSON takes longer than all the rest of a command.
    monkeypatch.setattr(
        inputs, "read_net", lambda path, **_: copy.deepcopy(grid) if path == "grid.json" else gm.read_net(path)
    )
    write_rows(tmp_path / "load.xlsx", [("Time", "Forecast", "Actual"), *((time, 30 * time.day, 1) for time in HOURS)])
    write_rows(tmp_path / "wind.csv", [("Time", "Wind 1"), *((time, time.minute) for time in QUARTERS)])
    return command


def test_one_day_of_a_total_beside_a_finer_file(run):
    files = "grid.json --profile load.total=load.xlsx --profile sgen.p_mw=wind.csv"
    assert run(f"clear {files} --day 2026-03-14 --pick forecast") == 0
    assert "96 of 0.25 h" in run.out
    assert f"{10 * 24 * (30 * 14 - 22.5):,.2f}" in run.out
    for flags, message in [
        ("--pick forecast", "load.xlsx, sheet 'Sheet' has 72 steps of 1 h from 2026-03-13 00:00, but wind.csv has 96"),
        ("--day 2026-03-14", "has several columns of values, 'Forecast', 'Actual': choose with --pick"),
        ("--day 2026-03-14 --pick forecast --pick east", "'east' chooses no column and no rows in load.xlsx, wind.csv"),
        ("--day 2026-03-13 --pick forecast", "wind.csv: has no rows of 2026-03-13"),
    ]:
        assert run(f"check {files} {flags}") == 2
        assert message in run.err
    assert run("check grid.json --day 2026-03-14") == 2


def test_an_element_in_two_files_is_refused(run, tmp_path):
    (tmp_path / "copy.csv").write_bytes((tmp_path / "wind.csv").read_bytes())
    assert run("check grid.json --profile sgen.p_mw=wind.csv --profile sgen.p_mw=copy.csv") == 2
    assert "copy.csv: an earlier file has sgen.p_mw too, for sgen 0 (Wind 1): wind.csv" in run.err


def test_finer_scenarios_shorten_the_steps_of_the_profiles(run, tmp_path):
    write_rows(tmp_path / "days.csv", [("scenario", "Time", "Wind 1"), *(("calm", time, 1) for time in QUARTERS)])
    files = "grid.json --profile load.total=load.xlsx --scenarios sgen.p_mw=days.csv"
    assert run(f"check {files} --day 2026-03-14 --pick forecast") == 0
    assert "96 steps of 0.25 h, in 1 scenario" in run.out


@pytest.mark.parametrize(
    ("text", "flags"), [("Time,North\n06:00,300\n06:15,310\n", ""), ("North\n300\n310\n", "--hours-per-step 0.25")]
)
def test_our_output_reads_back_as_it_was_written(run, tmp_path, text, flags, monkeypatch):
    monkeypatch.setattr("pp_gas_market._report.page.write_report", lambda *_: None)
    write_rows(tmp_path / "north.csv", text)
    assert run(f"clear grid.json --profile north.csv {flags} --out out") == 0
    cost = json.loads((tmp_path / "out/summary.json").read_text())["cost"]
    assert cost == pytest.approx(10 * (300 + 310 + 2 * 200) / 4)
    assert run("clear out/net.json") == 0
    assert f"{cost:,.2f}" in run.out
    net = towns()
    assert [gm.read_profiles(f"out/res_{table}/p_mw.csv", net) for table in ("sgen", "load")] == [0.25, 0.25]
    assert {key: frame.to_dict("list") for key, frame in net.market_profiles.items()} == {
        "sgen.p_mw": {0: [0, 0]},
        "load.p_mw": {0: [300, 310], 1: [200, 200]},
    }
