"""`template`, `--columns`, `check`, and what `--out` writes."""

import copy
import json
import os
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pp_gas_market as gm
from pp_gas_market._cli import inputs, main
from tests.support.gas import one_pipe
from tests.support.power import add_gen
from tests.support.sheets import edit_template, fill_profiles, towns, write_rows

GRID, GAS = towns(), one_pipe(10.0)
add_gen(GRID, 0, 100.0, 4.0, name="=007")
GAS.sink["name"] = "Gate"
DAY = "--profile load.total=load.csv --offer-cap 50"


@pytest.fixture
def run(command, tmp_path, monkeypatch):
    """Without the slow parts: loading JSON, and drawing."""
    nets = {"grid.json": GRID, "gas.json": GAS}
    monkeypatch.setattr(inputs, "read_net", lambda path, **_: copy.deepcopy(nets[path]))
    monkeypatch.setattr("pp_gas_market._report.page.write_report", lambda *_: None)
    write_rows(tmp_path / "load.csv", "Time,Demand\n2026-07-14 06:00,600\n2026-07-14 06:30,900.1\n")
    write_rows(tmp_path / "own.csv", "name,strategic\n=007,yes\n")
    return command


def test_from_a_template_to_offers_with_gas(run, tmp_path):
    assert run(f"offers grid.json {DAY}") == 2
    assert "The command 'template' writes a workbook" in run.err
    assert run("template grid.json gas.json --out market.xlsx") == 0
    unit = {"strategic": "yes", "gas_sink": "Gate", "heat_c1_gj_per_mwh": 8, "cp1_eur_per_mw": 6, "new_name": "CCGT"}
    edit_template("market.xlsx", {"gen": {"=007": unit}, "load": {"South": {"p_mw": 100}}})
    assert run(f"check grid.json gas.json --columns market.xlsx {DAY}") == 0
    assert run.out.splitlines() == [
        "The input is sound: 2 steps of 0.5 h.",
        "Steps     2 of 0.5 h",
        "Day       2026-07-14, 06:00 to 07:00",
        "Columns   market.xlsx changes 1 of gen.new_name, 1 of gen.strategic, 1 of gen.gas_sink, "
        "1 of gen.heat_c1_gj_per_mwh, 1 of gen.cp1_eur_per_mw, 1 of load.p_mw",
        "Utility   gen 1 (CCGT), up to 100 MW",
        "Links     gen 1 (CCGT): gas_sink is sink 0 (Gate)",
        "Profiles  load.p_mw from load.csv: 600 to 900.1 in all, for load 0 (North), load 1 (South)",
    ]
    assert run(f"offers grid.json gas.json --columns market.xlsx {DAY} --out out") == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["profit"], summary["start"]) == (pytest.approx(100 * (10 - 6)), "2026-07-14 06:00")
    loads = pd.read_csv("out/res_load/p_mw.csv", sep=";", index_col=0)
    assert loads.to_numpy().tolist() == [[300, 300], [450.05, 450.05]], "the columns must count before the profiles"
    assert pd.read_csv("out/steps.csv").to_numpy().tolist() == [[0, "2026-07-14 06:00"], [1, "2026-07-14 06:30"]]
    assert {("load", 1, "South"), ("sink", 0, "Gate")} < set(pd.read_csv("out/elements.csv").itertuples(index=False))
    offers = pd.read_csv("out/offers.csv")
    assert offers.columns.tolist()[-3:] == ["side", "time", "name"]
    assert offers.iloc[-1].tolist()[-2:] == ["2026-07-14 06:30", "CCGT"]


def test_a_workbook_of_results_reads_back(run):
    assert run(f"offers grid.json --columns own.csv {DAY} --out day.xlsx") == 0
    book = openpyxl.load_workbook("day.xlsx")
    assert dict(book["summary"].values)["profit"] == pytest.approx(600)
    assert [(cell.value, cell.data_type) for cell in book["offers"]["H"][:2]] == [("name", "s"), ("=007", "s")]
    assert list(book["res_load.p_mw"].values)[:2] == [
        ("res_load.p_mw", None, "North", "South"),
        ("time_step", "time", "#0", "#1"),
    ]
    assert run("check grid.json --columns day.xlsx") == 2
    assert "day.xlsx: holds results, and no market data" in run.err
    net = towns()
    assert gm.read_profiles("day.xlsx", net) == 0.5
    assert net.market_profiles["load.p_mw"].sum(axis=1).tolist() == pytest.approx([600, 900.1], rel=1e-15)
    assert run("evaluate grid.json --columns own.csv --profile day.xlsx --offers day.xlsx") == 0
    assert run.out.split()[:7] == ["Day", "2026-07-14,", "06:00", "to", "07:00", "Expected", "profit"]
    assert float(run.out.split()[7]) == pytest.approx(600, rel=0.02)


def test_no_workbook_with_edits_is_overwritten(run, tmp_path):
    assert run("template grid.json --out market.xlsx") == run("clear grid.json --out day.xlsx") == 0
    assert run("clear grid.json --out day.xlsx") == 0
    openpyxl.load_workbook("day.xlsx").save("day.xlsx")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for line in [
        "template grid.json --out market.xlsx",
        *(f"clear grid.json --out {x}.xlsx" for x in ("market", "day")),
    ]:
        assert run(line) == 2
        assert "exists already" in run.err
    assert run("template grid.json --out market.csv") == 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_input_without_effect_is_pointed_out(run):
    assert run("template grid.json --out market.xlsx") == 0
    edit_template("market.xlsx", {"sgen": {"Wind 1": {"in_service": False}}})
    book = openpyxl.load_workbook("market.xlsx")
    book["profiles"].append(["06:00", None, None, None, 20])
    book.save("market.xlsx")
    assert run("check grid.json --profile market.xlsx") == 0
    assert "market.xlsx: only its profiles are read: give it to --columns" in run.err
    assert run("check grid.json --columns market.xlsx") == 0
    assert "sgen 0: is out of service, so its profile of p_mw has no effect" in run.err
    assert "20 to 20, for sgen 0 (Wind 1); out of service: sgen 0" in run.out


def test_a_renamed_unit_keeps_its_profile_unless_that_no_longer_counts(run):
    assert run("template grid.json --out market.xlsx") == 0
    edit_template("market.xlsx", {"sgen": {"Wind 1": {"new_name": "Farm"}}})
    fill_profiles("market.xlsx", {"time": ["06:00"], "sgen.p_mw:Wind 1": [20]})
    assert run("check grid.json --columns market.xlsx") == 0
    assert ("20 to 20, for sgen 0 (Farm)" in run.out, run.err) == (True, "")
    edit_template("market.xlsx", {"sgen": {"Wind 1": {"controllable": "x", "max_p_mw": 30}}})
    assert run("check grid.json --columns market.xlsx") == 0
    assert "sgen 0: is controllable, so its profile of p_mw has no effect: give it as sgen.max_p_mw" in run.err
    assert "where sgen 0 is 'Farm'" in run.err


def test_offers_for_another_time_of_day_are_pointed_out(run, tmp_path):
    for start, is_other in [("2026-01-01 06:30", False), ("7:30", True)]:
        write_rows(tmp_path / "offers.csv", f"time_step,et,element,p_mw,price_eur_per_mwh,time\n1,gen,1,9,5,{start}")
        assert run("check grid.json --profile load.total=load.csv --rival-offers offers.csv") == 0
        assert ("row 2 is for 07:30, but counts by its time_step, which here starts at 06:30" in run.err) == is_other


def test_a_bad_place_for_the_output_is_refused_before_the_solve(run):
    assert run("clear grid.json --out day.xlsx") == 0
    for flags in ["--out own.csv", "--out own.csv/a/day.xlsx", "--profile day.xlsx --out day.xlsx"]:
        assert (run(f"clear grid.json {flags}"), run.out) == (2, "")


def test_the_users_own_file_of_elements_stays(run, tmp_path):
    text = (tmp_path / "own.csv").rename(tmp_path / "elements.csv").read_text()
    for flags in ["--columns elements.csv", ""]:
        assert run(f"clear grid.json {flags} --out .") == 0
        assert "elements.csv: is not of an earlier run" in run.err
        assert "steps.csv" not in run.err
    assert (tmp_path / "elements.csv").read_text() == text


def test_an_outages_reason_has_times_and_names(run):
    assert (
        run("outages grid.json gas.json --profile load.total=load.csv --element pipe:0 --workers 1 --no-validate") == 0
    )
    assert "where step 0 starts at 2026-07-14 06:00, step 1 starts at 2026-07-14 06:30, sink 0 is 'Gate'" in run.out


def test_a_reader_that_leaves_early_does_not_stop_the_work(run, tmp_path, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert main(["clear", "grid.json", "--out", "out"]) == 0
    assert np.isclose(json.loads((tmp_path / "out/summary.json").read_text())["cost"], 100 * 4 + 200 * 10)
