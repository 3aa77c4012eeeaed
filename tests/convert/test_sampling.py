import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import pp_gas_market as gm
from pp_gas_market._scenarios import sample_scenarios
from tests.support.gas import plant_on_a_pipe
from tests.support.power import buses, profile


def stacked(days, key):
    return np.array([day[key].to_numpy() for day in days.values()])


@pytest.mark.parametrize("spread", [0.02, 0.5])
def test_the_errors_have_the_stated_moments(spread):
    net = buses(1, [100.0, 200.0, 50.0])
    pp.create_load(net, 0, 10.0)
    factors = stacked(sample_scenarios(net, 4000, errors={"load.p_mw": spread}), "load.p_mw")
    factors /= [[100, 10], [200, 10], [50, 10]]
    assert factors.min() > 0
    assert factors.mean(axis=0) == pytest.approx(1, abs=0.05 * spread)
    assert factors.std(axis=0) == pytest.approx(spread, rel=0.07)
    correlation = np.corrcoef(np.log(factors).reshape(4000, 6).T)[0]
    assert correlation == pytest.approx([1, 0.5, 0.8, 0.4, 0.64, 0.32], abs=0.04)


def test_wind_stays_between_its_minimum_and_its_rating():
    net = buses(1, [1.0, 1.0])
    for _ in range(3):
        pp.create_sgen(net, 0, 0, min_p_mw=70, max_p_mw=100, controllable=True)
    pp.create_sgen(net, 0, 5)
    profile(net, "sgen", "max_p_mw", {0: [90.0, 80.0], 1: [90.0, 120.0]})
    drawn = stacked(sample_scenarios(net, 200, errors={"sgen.max_p_mw": 0.3}), "sgen.max_p_mw")
    assert drawn.min(axis=(0, 1)).tolist() == [70] * 3
    assert (drawn.max(axis=(0, 1)) > 100).tolist() == [False, True, True]
    days = sample_scenarios(net, 200, errors={"sgen.min_p_mw": 0.3, "sgen.max_p_mw": 0.3})
    assert (stacked(days, "sgen.min_p_mw") <= stacked(days, "sgen.max_p_mw")).all()


def test_draws_depend_on_the_seed_alone():
    net, gas_net = plant_on_a_pipe([100.0, 200.0])
    gas_errors = {"sink.mdot_kg_per_s": 0.1}
    both = sample_scenarios(net, 5, errors={"load.p_mw": 0.1, **gas_errors}, gas_net=gas_net)
    alone = sample_scenarios(net, 2, errors={"load.p_mw": 0.1})
    pd.testing.assert_frame_equal(both[1]["load.p_mw"], alone[1]["load.p_mw"])
    assert not alone[1]["load.p_mw"].equals(sample_scenarios(net, 2, errors={"load.p_mw": 0.1}, seed=1)[1]["load.p_mw"])
    assert len(both[0]["sink.mdot_kg_per_s"]) == 2
    assert stacked(sample_scenarios(gas_net, 50, errors=gas_errors), "sink.mdot_kg_per_s")[..., 0].std() > 0.5


def test_every_fault_is_in_one_error():
    errors = {"load.p_mw": 15, "load.in_service": 0.1, "load.bus": 0.1, "load.max_p_mw": 0.1, "sink.scaling": 0.1}
    with pytest.raises(gm.InputError) as caught:
        sample_scenarios(buses(1, 5.0), 0, errors=errors, seed=-1)
    columns = ["count", "seed", "p_mw", "scaling", "in_service", "bus", "max_p_mw"]
    assert [fault.column for fault in caught.value.faults] == columns
    with pytest.raises(gm.InputError, match="errors: must be a dict"):
        sample_scenarios(buses(1, 5.0), 3, errors=0.02)
