"""What the libraries' loaders open, `read_net` opens."""

import json
from pathlib import Path

import pandapipes as ppi
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl
from pandapower.timeseries import DFData, run_timeseries

import pp_gas_market as gm
from tests.support.gas import one_pipe
from tests.support.power import add_line, buses

SHIPPED = Path(ppi.__file__).parent / "networks/network_files"


@pytest.fixture
def net():
    net = buses(2, 5.0)
    add_line(net, 0, 1)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0), "ext_grid", 10.0)
    return net


def test_a_net_saved_after_run_timeseries(net, tmp_path):
    ConstControl(net, "load", "p_mw", net.load.index, ["a"], DFData(pd.DataFrame({"a": [1.0, 2.0]})))
    run_timeseries(net, range(2), verbose=False, numba=False)
    pp.to_json(net, str(tmp_path / "net.json"))
    assert gm.clear_market(gm.read_net(tmp_path / "net.json")).cost == pytest.approx(30)


@pytest.mark.parametrize("form", ["bare tables", "tables as text"])
def test_the_forms_of_older_releases(net, form, tmp_path):
    content = json.loads(pp.to_json(net))
    tables = content["_object"]
    old = tables if form == "bare tables" else content | {"_object": json.dumps(tables)}
    (tmp_path / "net.json").write_text(json.dumps(old))
    assert gm.clear_market(gm.read_net(tmp_path / "net.json")).cost == pytest.approx(50)


def test_the_older_form_is_checked_like_any_other(net, tmp_path):
    tables = json.loads(pp.to_json(net))["_object"] | {"extra": {"_module": "mine", "_class": "Mine", "_object": "{}"}}
    (tmp_path / "net.json").write_text(json.dumps(tables))
    with pytest.raises(gm.InputError, match=r"names 'mine\.Mine', which is not on the list"):
        gm.read_net(tmp_path / "net.json")


@pytest.mark.parametrize("with_object", [False, True])
def test_the_state_of_an_old_controller_is_only_data(net, with_object, tmp_path):
    module = "pandapower.control.controller.trafo.ContinuousTapControl"
    old = {"_module": module, "_class": "ContinuousTapControl", "_init": {}, "has_net": True, "_state": {"tid": 0}}
    content = json.loads(pp.to_json(net))
    content["_object"]["extra"] = old | ({"_object": "{}"} if with_object else {})
    (tmp_path / "net.json").write_text(json.dumps(content))
    if with_object:
        with pytest.raises(gm.InputError, match="unknown argument '_object'"):
            gm.read_net(tmp_path / "net.json")
    else:
        assert gm.read_net(tmp_path / "net.json").extra == {"tid": 0}


def test_a_gas_net_of_an_older_release():
    gas_net = gm.read_net(SHIPPED / "simbench_test_networks/1-LV-rural1--0-sw.json")
    assert "inner_diameter_mm" in gas_net.pipe
    assert gas_net.std_types["pump"]["P1"].get_pressure(0.0) > 0


def test_a_gas_net_comes_back_with_its_fluid(tmp_path):
    gas_net = one_pipe()
    ppi.to_json(gas_net, str(tmp_path / "gas.json"))
    loaded = gm.read_net(tmp_path / "gas.json")
    for each in (gas_net, loaded):
        ppi.pipeflow(each, use_numba=False)
    pd.testing.assert_frame_equal(loaded.res_junction, gas_net.res_junction)


def test_the_raw_dict_of_a_gas_net_is_refused_with_the_way_out():
    with pytest.raises(gm.InputError, match="open the file with read_net"):
        gm.clear_market(None, json.loads(ppi.to_json(one_pipe())))
