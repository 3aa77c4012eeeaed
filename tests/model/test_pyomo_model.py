"""What `build_model` hands to the user."""

import pickle

import highspy
import pyomo.environ as pyo
import pytest

import pp_gas_market as gm
from tests.support.checks import solve_with_pyomo
from tests.support.gas import plant_on_a_pipe
from tests.support.models import staircase
from tests.support.power import bidding_mesh


@pytest.fixture(scope="module")
def model():
    net = bidding_mesh(101, 3, vpp=True, fuel=True, ramps=True)
    net.gen.loc[6, "max_energy_mwh"] = 60.0
    return gm.build_model(net, offer_cap=90, daily_fuel_limit_gj=1200)


def test_components_are_named_and_indexed_by_step_and_element(model):
    assert set(model.ramp_up) == {(step, "gen", gen) for step in (1, 2) for gen in (6, 7)}
    assert set(model.vpp_on) == set(model.vpp_path) == {(step, "sgen", 0) for step in range(3)}
    assert (list(model.max_energy), list(model.power_balance), len(model.fuel_limit)) == ([("gen", 6)], [0, 1, 2], 1)
    assert {table for _, table, *_ in model.flow_limit} == {"line"}
    assert "p_mw[1,gen,6]" in str(model.ramp_up[2, "gen", 6].expr)
    assert all(component.name for component in model.component_objects())


def test_the_public_components_exist_where_they_are_empty():
    model = gm.build_model(staircase(), offer_cap=100)
    assert (list(model.p_mw), len(model.vpp_on), len(model.heat_gj_per_h)) == ([(0, "gen", 0)], 0, 0)


def test_gas_components_are_indexed_by_their_elements():
    model = gm.build_model(*plant_on_a_pipe([300.0, 400.0], strategic=True), offer_cap=100)
    assert set(model.gas_balance) == {(step, "junction", junction) for step in range(2) for junction in range(2)}
    assert solve_with_pyomo(model) == pytest.approx(700 * 40)
    mdot = pyo.value(model.gas_flow[1, "pipe", 0] * model.gas_flow_unit_kg_per_s)
    assert mdot == pytest.approx(10 + 400 * 8 / (14.62197 * 3.6**2))
    assert pyo.value(model.price[1, "gen", 1] * model.money_unit_eur) == pytest.approx(80)


def test_it_can_be_pickled(model):
    copy = pickle.loads(pickle.dumps(model))
    assert solve_with_pyomo(copy) == pytest.approx(solve_with_pyomo(model))
    assert set(copy.p_mw) == set(model.p_mw)


@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_a_written_file_has_the_same_optimum(model, kind, tmp_path):
    path = tmp_path / f"offers.{kind}"
    model.write(str(path), io_options={"symbolic_solver_labels": True})
    assert "ramp_up" in path.read_text()
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-7)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(solve_with_pyomo(model), rel=1e-6)
