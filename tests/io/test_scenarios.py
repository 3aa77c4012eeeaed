import copy
import pickle

import pandapower as pp
import pandas as pd
import pytest

import pp_gas_market as gm
from pp_gas_market._convert import convert
from pp_gas_market._convert.multinet import unpack_nets
from pp_gas_market._convert.scenarios import convert_scenarios
from pp_gas_market._io.scenarios import read_scenarios
from pp_gas_market._io.tables import read_offers_file
from pp_gas_market._options import Options
from tests.support.gas import plant_on_a_pipe

WEIGHTED = "scenario,probability,hour,Town\nlow,0.25,1,1.5\nlow,0.25,2,2\nhigh,0.75,1,1234\nhigh,0.75,2,4\n"


@pytest.fixture
def nets():
    net, gas_net = plant_on_a_pipe([100.0, 200.0])
    net.load["name"] = "Town"
    pp.create_ext_grid(net, 0)
    return net, gas_net


@pytest.fixture
def read(nets, tmp_path):
    def read(text, **keywords):
        (tmp_path / "days.csv").write_text(text)
        return read_scenarios(tmp_path / "days.csv", *nets, **keywords)

    return read


def values(days):
    return {label: {key: frame[0].tolist() for key, frame in day.items()} for label, day in days.items()}


def probabilities(nets, days, given=None):
    nets = unpack_nets(*nets)
    return [each.probability for each in convert_scenarios(nets, Options(), convert(nets, Options()), days, given)]


@pytest.mark.parametrize(
    "text",
    [
        WEIGHTED,
        "Scenario\nHour;Szenario;Town;Probability\n;;MW;share\n1;low;1,5;25 %\n2;;2\n\n1;high;1.234;75%\n2;;4\n",
        "Town\tscenario\ttime\tprob\n2\tlow\t01:00\t.25\n4\thigh\t01:00\n1.5\tlow\t00:00\n1234\thigh\t00:00\t.75\n",
    ],
)
def test_layouts(read, nets, text):
    days = read(text)
    assert values(days) == {"low": {"load.p_mw": [1.5, 2]}, "high": {"load.p_mw": [1234, 4]}}
    assert probabilities(nets, days) == [0.25, 0.75]


def test_a_files_probabilities_are_never_lost(read, nets):
    days = read(WEIGHTED)
    rebuilt = {label.upper(): {"load.p_mw": day["load.p_mw"] * 1.1} for label, day in days.items()}
    for same in (dict(days), copy.deepcopy(days), pickle.loads(pickle.dumps(days)), rebuilt):
        assert probabilities(nets, same) == [0.25, 0.75]
    with pytest.raises(gm.InputError, match=r"add up to 0\.25.*pass probabilities="):
        probabilities(nets, {"low": days["low"]})
    with pytest.raises(gm.InputError, match="none for scenario 'forecast'"):
        probabilities(nets, days | {"forecast": {}})
    assert probabilities(nets, days, {"low": 0.5, "high": 0.5}) == [0.5, 0.5]


def test_headers_name_columns_of_both_nets(read):
    days = read("scenario,0,ext_grid.in_service:0,gas_net.ext_grid.in_service:0\n7,5,yes,no\n", column="sink.scaling")
    assert values(days) == {7: {"sink.scaling": [5], "ext_grid.in_service": [1], "gas_net.ext_grid.in_service": [0]}}


def test_a_workbook_has_a_sheet_for_each_column(nets, tmp_path):
    def write(labels):
        with pd.ExcelWriter(tmp_path / "days.xlsx") as book:
            pd.DataFrame({"scenario": [1, 2], "Town": [5, 6]}).to_excel(book, sheet_name="Loads", index=False)
            pd.DataFrame({"scenario": labels, 0: [7, 8]}).to_excel(book, sheet_name="gen.max_p_mw", index=False)
        return tmp_path / "days.xlsx"

    assert values(read_scenarios(write([2, 1]), *nets))[2] == {"load.p_mw": [6], "gen.max_p_mw": [7]}
    with pytest.raises(gm.InputError, match="scenario 2, 3 is not on every sheet"):
        read_scenarios(write([1, 3]), *nets)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hour,Town\n1,5\n", "no header with a column 'scenario'"),
        ("scenario,Wind\na,5\n", "no header row names a load"),
        ("scenario,Town\n", "no rows of values"),
        ("scenario,Town\n,5\n", "line 2: names no scenario"),
        ("scenario,Town\na,5\na,6\nb,5\n", "scenario b has 1 rows, but others have 2"),
        ("scenario,hour,Town\na,1,5\na,3,6\n", "line 3: rows must count up.*in scenario a"),
        ("scenario,Town\na,five\n", "line 2: 'five' under 'Town'"),
        (WEIGHTED.replace("0.25,2", "0.3,2"), "line 3: scenario low has the probability '0.3' here"),
        (WEIGHTED.replace("0.75", ""), "line 4: scenario high has no probability"),
        (WEIGHTED.replace("0.75", "75"), "'75' is not a number from 0 to 1"),
    ],
)
def test_what_is_refused(read, text, message):
    with pytest.raises(gm.InputError, match=f"days.csv: .*{message}"):
        read(text)


def test_real_wind_errors(data_dir):
    path, net = data_dir / "rts_gmlc/wind_before.csv", gm.read_net(data_dir / "rts_gmlc/2020-07-06_committed.json")
    days = read_scenarios(path, net, column="sgen.max_p_mw")
    found = pd.concat(day["sgen.max_p_mw"] for day in days.values()).rename(columns=net.sgen.name)
    expected = pd.read_csv(path)
    assert list(days) == expected.scenario.unique().tolist()
    assert found.to_dict("list") == expected.iloc[:, 2:].to_dict("list")


def test_an_offers_file(tmp_path):
    path = tmp_path / "offers.csv"
    path.write_text(
        "Bids\nTime step;ET;element;name;p_mw;price_eur_per_mwh;side\n;;;;MW;EUR/MWh\n0;Gen;1;1.5;2,5;1.000;buy\n"
    )
    assert read_offers_file(path).T.to_dict("list") == {4: [0, "gen", 1, "1.5", 2.5, 1000, "buy"]}
    path.write_text("time_step,et,element,p_mw,price_eur_per_mwh\n0,gen,1,2,5,30\n")
    with pytest.raises(gm.InputError, match="line 2: has 6 cells"):
        read_offers_file(path)
    path.write_text("time_step,et,element,p_mw,price\n")
    with pytest.raises(gm.InputError, match=r"has no header with price_eur_per_mwh$"):
        read_offers_file(path)
