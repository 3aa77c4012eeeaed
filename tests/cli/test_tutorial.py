"""docs/spreadsheets.md, followed word for word."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.support.sheets import edit_template

PAGE = (Path(__file__).parents[2] / "docs/spreadsheets.md").read_text(encoding="utf-8")
FILES = ["matpower/case_RTS_GMLC.m", "rts_gmlc/source/DAY_AHEAD_wind.csv"]
FILES += ["gaslib/GasLib-11/GasLib-11.net", "gaslib/GasLib-11/GasLib-11.scn"]
STEPS = re.compile(
    r"^(\| Sheet \|.*?)\n\n|`([\w.]+)`:\n\n```csv\n(.*?)```|```sh\n(.*?)```|```text\n(.*?)```", re.S | re.M
)


def edits(table):
    header, _, *rows = ([cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table.splitlines())
    cells = {}
    for sheet, name, *values in rows:
        cells.setdefault(sheet, {})[name] = {key: value for key, value in zip(header[2:], values, strict=True) if value}
    return cells


@pytest.mark.examples
def test_commands_alone_lead_to_offers(command, data_dir, tmp_path):
    for name in FILES:
        shutil.copy(data_dir / name, tmp_path)
    for table, name, content, line, shown in STEPS.findall(PAGE):
        if table:
            edit_template("market.xlsx", edits(table))
        elif name:
            Path(name).write_text(content)
        elif line:
            assert (command(line.replace("\\\n", "").removeprefix("pp-gas-market")), command.err) == (0, "")
        else:
            assert re.fullmatch(".*".join(map(re.escape, shown.split("..."))), command.out, re.S), command.out

    offers = pd.read_csv("out/offers.csv")
    assert set(offers.name) == {"Gen 9 at bus 107", "Gen 18 at bus 118"}
    assert offers.time.unique().tolist() == [f"2020-07-06 {hour:02}:00" for hour in range(24)]
    forecast = pd.read_csv("DAY_AHEAD_wind.csv").query("Month == 7 and Day == 6")
    wind = pd.read_csv("out/res_sgen/p_mw.csv", sep=";")["123"]
    assert wind.tolist() == pytest.approx(forecast["122_WIND_1"].tolist())

    sheets = ["res_gen.p_mw", "res_sink.mdot_kg_per_s"]
    output, drawn = (each.iloc[1:, 2:] for each in pd.read_excel("day.xlsx", sheets).values())
    kg_per_mwh = (drawn.exit01 / output["Gen 9 at bus 107"] * 3600).tolist()
    assert kg_per_mwh == pytest.approx([kg_per_mwh[0]] * 24)
    assert 7200 / 56 < kg_per_mwh[0] < 7200 / 40, "natural gas holds 40 to 56 MJ/kg"
    assert drawn.sum(axis=1).max() == pytest.approx(2 * 20), "the contracts bind"
