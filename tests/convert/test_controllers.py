"""Every form of `ConstControl` is read as pandapower itself writes it into the net, or refused by name."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl, ContinuousTapControl
from pandapower.timeseries import DFData
from pandapower.timeseries.data_source import DataSource

import pp_gas_market as gm
from tests.support.power import add_gen, buses, profile

DAY = pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, 5.0], "c": [7.0, 11.0]})
TIMES = pd.date_range("2024-01-01", periods=2, freq="h")


class Doubled(DFData):
    def get_time_step_value(self, time_step, profile_name, scale_factor=1.0):
        return 2 * super().get_time_step_value(time_step, profile_name, scale_factor)


class Endless(DataSource):
    def get_time_step_value(self, time_step, profile_name, scale_factor=1.0):
        return (time_step + 1.0) * scale_factor


class Rising(Endless):
    def get_time_steps_len(self):
        return 2


@pytest.fixture(scope="module")
def three_loads():
    net = buses(2)
    add_gen(net, 0, 1000.0, 10.0)
    pp.create_transformer_from_parameters(net, 0, 1, 1e3, 110, 110, 0.1, 10, 0, 0, tap_side="hv", tap_pos=0)
    pp.create_loads(net, [0, 0, 0], [10.0, 20.0, 30.0], index=[4, 2, 9])
    return net


@pytest.fixture
def net(three_loads):
    return copy.deepcopy(three_loads)


def control(net, **form):
    usual = {"variable": "p_mw", "element_index": [4, 2, 9], "profile_name": list("abc"), "data_source": DFData(DAY)}
    return ConstControl(net, "load", **usual | form)


def demand_by_pandapower(net, steps):
    net, rows = copy.deepcopy(net), []
    for step in steps:
        for controller in net.controller.object[net.controller.in_service]:
            controller.time_step(net, step)
        rows.append((net.load.p_mw * net.load.scaling * net.load.in_service).to_numpy(float))
    return rows


FORMS = {
    "one element": {"element_index": 2, "profile_name": "b"},
    "one name for all": {"profile_name": "b"},
    "an index and an array": {"element_index": pd.Index([9, 4]), "profile_name": np.array(["a", "c"])},
    "a Series of names": {"profile_name": pd.Series(list("caa"), [9, 2, 4])},
    "a range": {"element_index": range(2, 5, 2), "profile_name": ["a", "b"]},
    "a mask of elements": {"element_index": np.array([True, False, True]), "profile_name": ["a", "b"]},
    "a mask in another order": {"element_index": pd.Series([True, True, False], [9, 2, 4]), "profile_name": ["a", "b"]},
    "a mask of names": {"element_index": [2, 9], "profile_name": [True, False, True]},
    "slices": {"element_index": slice(None), "profile_name": slice("a", "c")},
    "numbered columns": {"profile_name": [2, 0, 1], "data_source": DFData(DAY.set_axis(range(3), axis=1))},
    "a name that stands thrice": {"profile_name": "a", "data_source": DFData(DAY.set_axis(list("aaa"), axis=1))},
    "two levels of names": {"profile_name": "p", "data_source": DFData(pd.concat({"q": -DAY, "p": DAY}, axis=1))},
    "a name of two levels": {"profile_name": ("p", "b"), "data_source": DFData(pd.concat({"p": DAY}, axis=1))},
    "one factor": {"scale_factor": 0.5},
    "a list of factors": {"scale_factor": [1.0, 2.0, 3.0]},
    "factors of one name": {"profile_name": "a", "scale_factor": np.array([1.0, 2.0, 3.0])},
    "a Series of factors": {"profile_name": "a", "scale_factor": pd.Series([1.0, 2.0, 3.0], [9, 4, 2])},
    "more factors than elements": {
        "element_index": [2],
        "profile_name": "a",
        "scale_factor": pd.Series([1.0, 2.0, 3.0], [9, 4, 2]),
    },
    "flags, which are not scaled": {"variable": "in_service", "data_source": DFData(DAY > 2), "scale_factor": 3},
    "scaling": {"variable": "scaling"},
    "times": {"data_source": DFData(DAY.set_axis(TIMES))},
    "a column of text": {"profile_name": "a", "data_source": DFData(DAY.assign(time="noon")), "scale_factor": 2},
    "a DFData of one's own": {"data_source": Doubled(DAY), "scale_factor": 3},
    "a source of one's own": {"data_source": Rising(), "scale_factor": 3},
    "no element": {"element_index": [], "profile_name": []},
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_what_pandapower_writes(net, form):
    control(net, **FORMS[form])
    expected = demand_by_pandapower(net, TIMES if form == "times" else range(2))
    np.testing.assert_allclose(gm.clear_market(net, workers=1).power["res_load.p_mw"], expected)


def test_a_controller_survives_json(net):
    control(net, **FORMS["a Series of factors"], data_source=DFData(DAY.set_axis(TIMES)))
    loaded = pp.from_json_string(pp.to_json(net))
    np.testing.assert_allclose(gm.clear_market(loaded).power["res_load.p_mw"], demand_by_pandapower(net, TIMES))


def test_a_series_as_the_data(net):
    control(net, element_index=[2], profile_name=["a"], data_source=DFData(DAY.a))
    assert gm.clear_market(net).power["res_load.p_mw"][2].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"profile_name": ["a", "b", "z"]}, r"controller 0, profile_name: its data source lacks or repeats \['z'\]"),
        ({"profile_name": None}, r"controller 0, profile_name: its data source lacks or repeats \[None\]"),
        ({"profile_name": ["a", "b"]}, "controller 0, profile_name: needs one profile name per element"),
        ({"scale_factor": [1.0, 2.0]}, "controller 0, scale_factor: must give one number, or one for each"),
        ({"scale_factor": pd.Series([1.0, 2.0, 3.0])}, "controller 0, scale_factor: must give one number"),
        ({"element_index": [True, False]}, "controller 0, element_index: does not fit the table load"),
        ({"element_index": [4, 2, 3]}, "load 3, p_mw: has a profile, but does not exist"),
        ({"data_source": Endless()}, "controller 0: reads a Endless, which has no get_time_steps_len"),
        ({"data_source": DFData(DAY.to_numpy())}, "controller 0, data_source: must hold a DataFrame, not a ndarray"),
        ({"data_source": Doubled(DAY[["a"]])}, "controller 0, data_source: fails in step 0: KeyError"),
        ({"data_source": DFData(DAY[:0])}, "load, p_mw: the profile is empty"),
        ({"data_source": DFData(DAY.astype(str)), "variable": "type"}, "load 4, type: the profile holds '1.0'"),
    ],
)
def test_what_cannot_be_read_is_named(net, form, message):
    control(net, **form)
    with pytest.raises(gm.InputError, match=message):
        gm.clear_market(net)


def test_the_set_point_of_a_tap_changer_has_no_effect(net):
    tap = ContinuousTapControl(net, 0, 1.0).index
    ConstControl(net, "controller", "object.vm_set_pu", tap, "a", DFData(DAY))
    with pytest.warns(gm.MarketWarning) as caught:
        assert gm.clear_market(net).cost == pytest.approx(2 * 600)
    assert "it sets vm_set_pu of a controller" in str(caught[-1].message)


@pytest.mark.parametrize("variable", ["object.scale_factor", "in_service"])
def test_a_controller_that_steers_a_profile_is_refused(net, variable):
    ConstControl(net, "controller", variable, control(net).index, "a", DFData(DAY))
    with pytest.raises(gm.InputError, match="controller 1: changes another ConstControl"):
        gm.clear_market(net)


def test_code_that_is_not_run_is_warned_of(net):
    class Mine(ConstControl):
        def time_step(self, net, time):
            net.load["p_mw"] = 0.0

    Mine(net, "load", "p_mw", 2, "a", DFData(DAY))
    with pytest.warns(gm.MarketWarning, match=r"controller 0 \(Mine\) is read as a plain ConstControl"):
        gm.clear_market(net)


def test_a_factor_that_pandapower_skips_is_warned_of(net):
    control(net, data_source=DFData(DAY.assign(time="noon")), scale_factor=2)
    assert demand_by_pandapower(net, [0])[0].tolist() == [1, 3, 7]
    with pytest.warns(gm.MarketWarning, match="its scale_factor counts"):
        assert gm.clear_market(net).power["res_load.p_mw"].loc[0].tolist() == [2, 6, 14]


def test_a_frame_of_no_element_only_tells_the_length_of_the_day(net):
    gm.set_profile(net, "storage", "p_mw", pd.DataFrame(index=range(5)))
    gm.set_profile(net, "sgen", "p_mw", pd.DataFrame())
    assert gm.clear_market(net).n_steps == 5
    profile(net, "load", "p_mw", {2: [1.0, 2.0]})
    gm.set_profile(net, "load", "p_mw", pd.DataFrame(index=range(3)))
    for each in (net, pp.from_json_string(pp.to_json(net))):
        result = gm.clear_market(each)
        assert result.cost == pytest.approx(830)
        result.apply(1)


def test_empty_tables_need_no_columns(net):
    for table in ("sgen", "storage", "shunt", "dcline", "pwl_cost", "controller"):
        net[table] = pd.DataFrame()
    result = gm.clear_market(net)
    result.apply(0)
    assert gm.load_result(net).cost == pytest.approx(600)
