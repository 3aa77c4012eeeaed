"""Numbers and names come back from our files to the last digit and letter."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pp_gas_market as gm
from pp_gas_market._io import cells
from pp_gas_market._io.results import write_result, write_result_workbook, write_table
from pp_gas_market._io.xlsx import Page, write_workbook
from tests.support.gas import plant_on_a_pipe
from tests.support.power import profile
from tests.support.sheets import towns

NAMES = [
    "=A1",
    "+1",
    "007",
    "1e3",
    "2026-07-14",
    "TRUE",
    'a,"b";',
    "two\nlines",
    "<&>",
    "_x0041_",
    "東京",
    "null",
    None,
]


@pytest.fixture(autouse=True)
def _in_small_batches(monkeypatch):
    monkeypatch.setattr(cells, "_CELLS_AT_ONCE", 20)


def numbers(rng, *shape):
    values = rng.normal(size=shape) * 10.0 ** rng.integers(-30, 30, shape)
    return np.where(rng.random(shape) < 0.2, rng.choice([0, 1, np.nan, np.nan, np.inf, -np.inf], shape), values)


@pytest.mark.parametrize("seed", range(5))
def test_tables_and_sheets(seed, tmp_path):
    rng = np.random.default_rng(seed)
    n_rows = int(rng.integers(1, 40)) * bool(seed)
    names, block = rng.choice(np.array(NAMES, object), n_rows), numbers(rng, n_rows, 3)
    table = pd.DataFrame({"i": rng.integers(-9, 2**50, n_rows), "x": numbers(rng, n_rows), "on": block[:, 0] > 0})
    write_table(tmp_path / "table.csv", table.assign(name=names))
    found = pd.read_csv(tmp_path / "table.csv", float_precision="round_trip", converters={"name": str})
    pd.testing.assert_frame_equal(found[table.columns], table, check_exact=True, check_dtype=bool(seed))
    assert found.name.tolist() == ["'" * (name in NAMES[:2]) + (name or "") for name in names]

    columns = [*(table[name].to_numpy() for name in table), names.tolist()]
    write_workbook(tmp_path / "book.xlsx", [Page("<a>", list("abcdefg"), columns, numbers=block)], "test")
    rows = list(openpyxl.load_workbook(tmp_path / "book.xlsx")["<a>"].iter_rows(min_row=2))
    assert "f" not in {cell.data_type for row in rows for cell in row}
    assert [row[3].value for row in rows] == names.tolist()
    found = np.array([[cell.value for cell in (*row[:3], *row[4:])] for row in rows], float).reshape(-1, 6)
    np.testing.assert_array_equal(found, np.hstack([table.to_numpy(float), block]))


def test_a_workbook_keeps_to_the_limits_of_excel(tmp_path):
    titles = ["'a/b[c]:*?\\'", "Tom's", "TOM'S", "x" * 40, "x" * 41]
    pages = [Page(title, ["text"], [["a" + "\U0001f600" * 20_000]], below=["unit"]) for title in titles]
    write_workbook(tmp_path / "book.xlsx", pages, "test")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert book.sheetnames == ["_a_b_c______", "Tom's", "TOM'S 2", "x" * 31, "x" * 29 + " 2"]
    assert book["Tom's"]["A3"].value == "a" + "\U0001f600" * 16_383
    assert book["Tom's"].auto_filter.ref == "A2:A3"
    with zipfile.ZipFile(tmp_path / "book.xlsx") as archive:
        assert b"""localSheetId="1" hidden="1">'Tom''s'!$A$2:$A$3<""" in archive.read("xl/workbook.xml")


def test_a_result_with_too_many_cells_goes_on_in_another_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr("pp_gas_market._io.results.MOST_CELLS", 2)
    write_result_workbook(tmp_path / "day.xlsx", {}, {}, gm.clear_market(net := towns()))
    gm.read_profiles(tmp_path / "day.xlsx", net)
    assert "res_load.p_mw 2" in openpyxl.load_workbook(tmp_path / "day.xlsx")
    assert net.market_profiles["load.p_mw"].to_dict("list") == {0: [100], 1: [200]}


@pytest.mark.parametrize(("name", "key"), [("day.xlsx", "load.p_mw"), ("sgen.p_mw.xlsx", "sgen.p_mw")])
def test_a_workbook_of_results_fills_the_inputs_of_a_solved_net(name, key, tmp_path):
    write_result_workbook(tmp_path / name, {}, {}, gm.clear_market(net := towns()))
    gm.read_profiles(tmp_path / name, net)
    assert list(net.market_profiles) == [key]


def test_the_frames_of_a_result(tmp_path):
    net, gas_net = plant_on_a_pipe()
    profile(net, "load", "p_mw", {0: np.random.default_rng(0).uniform(1e-3, 1, 30)})
    result = gm.clear_market(net, gas_net, validate=False)
    write_result(tmp_path, result)
    assert net.market_results["frames"]["res_bus.lam_p"] is result.power["res_bus.lam_p"]
    stored = gm.load_result(gm.read_net(tmp_path / "net.json"), gm.read_net(tmp_path / "gas_net.json"))
    for key, frame in (result.power | result.gas).items():
        path = tmp_path / f"{key.replace('.', '/')}.csv"
        assert path.read_text().splitlines()[0] == frame.to_csv(sep=";").splitlines()[0]
        np.testing.assert_array_equal(pd.read_csv(path, sep=";", index_col=0, float_precision="round_trip"), frame)
        pd.testing.assert_frame_equal((stored.power | stored.gas)[key], frame, check_exact=True)
