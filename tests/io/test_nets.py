import json
import sys

import pandapipes as ppi
import pandapipes.networks
import pandapower as pp
import pandapower.networks
import pandas as pd
import pytest
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

import pp_gas_market as gm
from tests.support.gas import every_element, one_pipe
from tests.support.power import buses

MODULE = "from pandapower.control.basic_controller import Controller\nclass Mine(Controller):\n    pass\n"
FOREIGN = {"_module": "my_controllers", "_class": "Mine", "_object": "{}"}


def with_const_control():
    net = buses(1, 1.0)
    ConstControl(net, "load", "p_mw", net.load.index, ["a"], DFData(pd.DataFrame({"a": [1.0, 2.0]})))
    return net


@pytest.mark.parametrize(
    "make",
    [
        pandapower.networks.mv_oberrhein,
        with_const_control,
        pandapipes.networks.gas_versatility,
        lambda: every_element(0),
    ],
)
def test_plain_nets_are_allowed(make, tmp_path):
    net = make()
    (ppi if "junction" in net else pp).to_json(net, str(tmp_path / "net.json"))
    nodes = "junction" if "junction" in net else "bus"
    assert gm.read_net(tmp_path / "net.json")[nodes].index.tolist() == net[nodes].index.tolist()


@pytest.fixture
def foreign_module(tmp_path, monkeypatch):
    (tmp_path / "my_controllers.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("my_controllers", None)


def in_a_cell(content, table):
    rows = json.loads(content["_object"][table]["_object"])
    rows["data"][0][0] = FOREIGN
    content["_object"][table]["_object"] = json.dumps(rows).replace("_module", "\\u005fmodule")


@pytest.mark.usefixtures("foreign_module")
@pytest.mark.parametrize("place", ["top", "cell"])
@pytest.mark.parametrize("gas", [False, True])
def test_a_class_off_the_list_is_refused_before_its_import(gas, place, tmp_path):
    content = json.loads(ppi.to_json(one_pipe()) if gas else pp.to_json(buses(1)))
    in_a_cell(content, "junction" if gas else "bus") if place == "cell" else content["_object"].update(extra=FOREIGN)
    path = tmp_path / "net.json"
    path.write_text(json.dumps(content))
    with pytest.raises(gm.InputError, match=r"net\.json: names 'my_controllers\.Mine', which is not on the list"):
        gm.read_net(path)
    assert "my_controllers" not in sys.modules
    gm.read_net(path, trusted=True)
    assert "my_controllers" in sys.modules


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (
            {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": "/some/other.json"},
            "not complete, valid JSON",
        ),
        (
            {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": "{}", "engine": "x"},
            "unknown argument 'engine'",
        ),
        ({"_module": "builtins", "_class": "print", "_object": "hello"}, "not on the list"),
        (json.loads("[" * 150 + "]" * 150), "nested deeper than the limit of 100"),
    ],
)
def test_other_ways_out_are_closed(entry, message, tmp_path):
    content = json.loads(pp.to_json(buses(1)))
    content["_object"]["extra"] = entry
    (tmp_path / "net.json").write_text(json.dumps(content))
    with pytest.raises(gm.InputError, match=message):
        gm.read_net(tmp_path / "net.json")


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(tmp_path / "net.json", "wb") as file:
        file.truncate(600_000_000)
    with pytest.raises(gm.InputError, match="larger than the limit of 500 MB"):
        gm.read_net(tmp_path / "net.json")


def test_matpower(data_dir, tmp_path):
    source = data_dir / "pglib/pglib_opf_case5_pjm.m"
    assert gm.clear_market(gm.read_net(source)).cost == pytest.approx(17479.9, abs=0.01)
    text = source.read_text()
    (tmp_path / "cut.m").write_text(text[: text.index("mpc.branch") + 200])
    with pytest.raises(gm.InputError, match=r"cut\.m: is not a complete MATPOWER case"):
        gm.read_net(tmp_path / "cut.m")
