"""A simbench net with a day of its profiles, against pandapower's DC power flow."""

import copy

import numpy as np
import pandapower as pp
import pytest
import simbench

import pp_gas_market as gm

PRICE = 40.0


@pytest.fixture(scope="module")
def grid_and_day():
    net = simbench.get_simbench_net("1-LV-rural1--2-sw")
    pp.create_poly_cost(net, 0, "ext_grid", PRICE)
    year = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    return net, {key: frame.iloc[:96] for key, frame in year.items()}


def by_set_profile(net, day):
    for (table, column), frame in day.items():
        gm.set_profile(net, table, column, frame)


@pytest.mark.parametrize("give", [by_set_profile, simbench.apply_const_controllers])
def test_a_day_matches_the_power_flow(grid_and_day, give, tmp_path):
    net, day = copy.deepcopy(grid_and_day)
    give(net, day)
    pp.to_json(net, str(tmp_path / "net.json"))
    with pytest.warns(gm.MarketWarning, match=r"the profile of load\.q_mvar has no effect"):
        result = gm.clear_market(gm.read_net(tmp_path / "net.json"), hours_per_step=0.25)
    drawn_mw = sum(sign * day[table, "p_mw"].sum(axis=1) for table, sign in [("load", 1), ("storage", 1), ("sgen", -1)])
    assert result.cost == pytest.approx(PRICE * drawn_mw.sum() / 4)
    for step in (0, 50):
        for (table, column), frame in day.items():
            net[table][column] = frame.loc[step]
        pp.rundcpp(net)
        np.testing.assert_allclose(result.power["res_line.p_from_mw"].loc[step], net.res_line.p_from_mw, atol=1e-9)


def test_a_batterys_efficiency_is_warned_of_once_the_market_moves_it(grid_and_day):
    net = copy.deepcopy(grid_and_day[0])
    net.sgen["scaling"] = net.storage["scaling"] = 0.1
    gm.clear_market(net)
    net.storage["controllable"] = True
    with pytest.warns(gm.MarketWarning) as caught:
        gm.clear_market(net)
    assert any("'efficiency_percent' is ignored" in str(each.message) for each in caught)
