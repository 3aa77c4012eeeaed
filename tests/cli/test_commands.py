import json
import os
import subprocess
import sys

import pandapipes as ppi
import pandapower as pp
import pandas as pd
import pytest

import pp_gas_market as gm
from tests.support.gas import plant_on_a_pipe


@pytest.fixture
def run(command, tmp_path):
    net, gas_net = plant_on_a_pipe(strategic=True)
    net.load["name"], net.load["coupon_share"], gas_net.pipe["name"] = "Town", 0.5, "=1+1"
    pp.to_json(net, "grid.json")
    ppi.to_json(gas_net, "gas.json")
    (tmp_path / "load.csv").write_text("Time;Town\n00:00;100,5\n00:30;300\n")
    return command


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_offers_from_files(run, tmp_path):
    assert run("offers gas.json grid.json --profile load.csv --offer-cap 100 --out out") == 0
    assert "8,010.00" in run.out
    assert json.loads((tmp_path / "out/summary.json").read_text())["profit"] == pytest.approx(400.5 * 40 / 2)
    assert json.loads((tmp_path / "out/summary.json").read_text())["gain"] == pytest.approx(8010, rel=0.01)
    assert pd.read_csv("out/res_gen/p_mw.csv", sep=";", index_col=0)["1"].tolist() == pytest.approx([100.5, 300])
    stored = gm.load_result(gm.read_net("out/net.json"), gm.read_net("out/gas_net.json"))
    pd.testing.assert_frame_equal(pd.read_csv("out/offers.csv").iloc[:, :-2], stored.offers, check_dtype=False)
    assert run("check out/net.json out/gas_net.json") == 0
    assert "2 steps of 0.5 h" in run.out


def test_the_studies_and_check(run, tmp_path):
    (tmp_path / "answer.csv").write_text("Coupon_eur_per_mwh;Reduction;Probability\n0;0;1\n5;0,1;0,5\n5;0,2;0,5\n")
    assert run("coupon grid.json gas.json --response answer.csv --offer-cap 100 --workers 1 --out out") == 0
    assert "Best coupon: 5" in run.out
    (tmp_path / "out/notes.txt").write_text("mine")
    assert run("outages grid.json gas.json --steps 0 --element pipe:0 --workers 1 --out out") == 0
    assert pd.read_csv("out/outages.csv")[["name", "status"]].to_numpy().tolist() == [["'=1+1", "infeasible"]]
    reason = "step 0: no supply reaches the firm gas demand of sink 0"
    assert reason in run.out
    assert reason in (tmp_path / "out/report.html").read_text()
    assert {path.name for path in (tmp_path / "out").glob("[!.]*")} == {"notes.txt", "outages.csv", "report.html"}
    assert run("check six-bus --offer-cap 100") == 0
    assert "24 steps" in run.out


def test_gaslib_and_matpower(run, data_dir):
    assert (
        run(f"clear {data_dir}/gaslib/GasLib-11/GasLib-11.net {data_dir}/gaslib/GasLib-11/GasLib-11.scn --out gas") == 0
    )
    assert run(f"clear {data_dir}/pglib/pglib_opf_case5_pjm.m --out power") == 0
    assert "17,479.90" in run.out


def test_exit_codes(run, tmp_path):
    assert run("offers grid.json gas.json") == 2
    assert "--offer-cap" in run.err
    (tmp_path / "huge.csv").write_text("Town\n9000\n")
    assert run("clear grid.json gas.json --profile load.p_mw=huge.csv") == 3
    assert "too little generation" in run.err
    assert run("clear grid.json gas.json --flow-law spitzglass") == 4
    assert "FAILED" in run.out
    assert run("clear grid.json gas.json --time-limit 1e-9") == 5


@pytest.mark.parametrize("name", ["bad.json", "bad.m", "bad.net", "bad.csv", "bad.xlsx"])
@pytest.mark.parametrize(
    "content", [None, b"", b'{"_module": "pandapower.aux', b"[1, 2]", b"PK\x03\x04\x00", b"\x89PNG\x00\x81"]
)
def test_a_bad_file_gives_a_short_message_with_its_name(run, tmp_path, name, content):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    source = {"net": f"{name} bad.scn", "csv": f"grid.json --profile {name}", "xlsx": f"grid.json --profile {name}"}
    assert run(f"clear {source.get(name[4:], name)}") == 2
    assert run.err.startswith(f"error: {name}: ")
    assert run.err.count("\n") == 1


def test_a_failure_while_writing_leaves_the_earlier_output_whole(run, tmp_path, monkeypatch):
    assert run("clear grid.json gas.json --out out") == 0
    before, replace, calls = files(tmp_path / "out"), os.replace, iter(range(10**6))

    def failing(source, target):
        if next(calls) == len(before) + 10:
            raise OSError(28, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    assert run("offers grid.json gas.json --offer-cap 100 --out out") == 2
    assert "No space left" in run.err
    assert files(tmp_path / "out") == before


def test_an_input_file_is_never_overwritten(run, tmp_path):
    (tmp_path / "grid.json").rename(tmp_path / "net.json")
    before = files(tmp_path)
    assert run("clear net.json gas.json --out .") == 2
    assert files(tmp_path) == before


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_loads_nothing_heavy(flag):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pp_gas_market", flag], capture_output=True, text=True, check=True
    )
    assert "pp-gas-market" in done.stdout
    assert "numpy" not in done.stderr


def test_offers_are_evaluated_and_cleared_from_their_file(run, tmp_path):
    header = "time_step,et,element,p_mw,price_eur_per_mwh\n"
    (tmp_path / "mine.csv").write_text(header + "0,gen,1,50,45\n")
    (tmp_path / "theirs.csv").write_text(header + "0,gen,0,1000,70\n")
    (tmp_path / "days.csv").write_text("scenario;probability;Town\n=low;0,25;20\nhigh;0,75;300\n")
    (tmp_path / "fuel.csv").write_text("scenario,1\nhigh,6\n=low,5\n")
    market = "grid.json gas.json --offers mine.csv --rival-offers theirs.csv"
    assert run(f"evaluate {market} --scenarios days.csv --scenarios gen.fuel_price_eur_per_gj=fuel.csv --out out") == 0
    table = pd.read_csv("out/scenarios.csv", index_col="scenario")
    assert table.profit.to_dict() == pytest.approx({"'=low": 20 * (45 - 40), "high": 50 * (70 - 48)}, abs=0.01)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["statuses"], summary["expected_profit"]) == ({"ok": 2}, pytest.approx(850, abs=0.01))
    assert run(f"clear {market}") == 0
    assert "1,500.00" in run.out


def test_forecast_errors_are_those_of_sample_scenarios(run, tmp_path):
    (tmp_path / "mine.csv").write_text("time_step,et,element,p_mw,price_eur_per_mwh\n0,gen,1,500,50\n")
    assert run("evaluate grid.json gas.json --offers mine.csv --forecast-error 0.02 --no-validate --out out") == 0
    days = gm.sample_scenarios(gm.read_net("grid.json"), 20, errors={"load.p_mw": 0.02}, seed=1)
    expected = [10 * day["load.p_mw"].iloc[0, 0] for day in days.values()]
    assert pd.read_csv("out/scenarios.csv").profit.tolist() == pytest.approx(expected, rel=1e-5)


def test_scenario_flags_that_do_not_fit(run, tmp_path):
    (tmp_path / "days.csv").write_text("scenario,time,0\na,00:00,5\na,00:30,6\n")
    (tmp_path / "other.csv").write_text("scenario,0\nb,5\nb,6\n")
    check = "check grid.json --profile load.csv --scenarios"
    assert run(f"{check} gen.max_p_mw=days.csv --forecast-error 0.1") == 0
    assert "2 steps of 0.5 h, in 1 scenario." in run.out
    for line, message in [
        (f"{check} days.csv --forecast-error 0.1", "would replace the load.p_mw"),
        (f"{check} days.csv --scenarios days.csv", "an earlier file has load.p_mw too"),
        (f"{check} days.csv --scenarios gen.max_p_mw=other.csv", "other.csv: scenario a, b is not in every file"),
        ("check grid.json --forecast-error 2", "such as 0.02 for 2%"),
        ("evaluate grid.json", "--offers"),
    ]:
        assert run(line) == 2
        assert message in run.err


def test_offers_under_scenarios_earn_what_evaluate_finds(run, tmp_path):
    (tmp_path / "days.csv").write_text("scenario,Town\nlow,100\nhigh,300\n")
    market = "grid.json gas.json --scenarios days.csv --no-validate"
    assert run(f"offers {market} --offer-cap 100 --out out") == 0
    assert run(f"evaluate {market} --offers out/offers.csv --out test") == 0
    for folder in (tmp_path / "out", tmp_path / "test"):
        assert pd.read_csv(folder / "scenarios.csv").profit.tolist() == pytest.approx([4000, 12000], rel=0.01)
        assert json.loads((folder / "summary.json").read_text())["cvar"] == pytest.approx(4000, rel=0.01)
