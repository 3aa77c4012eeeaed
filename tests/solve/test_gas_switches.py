"""The search for many switches and the proof on a region, against `pipeflow` in every position."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandapipes as ppi
import pytest

import pp_gas_market as gm
from pp_gas_market import _tolerances
from pp_gas_market._case.gas_region import relaxed_outside, without_lossless_links
from pp_gas_market._model.problems import relaxed_gas_alone
from pp_gas_market._solve.deadline import Deadline
from pp_gas_market._solve.switches.piecewise import PiecewiseProof
from tests.support.gas import add_pipe, compressor_line, every_element, gas_step, junctions, one_link, pipeflow

N_VALVES = 3


@pytest.fixture
def as_many(monkeypatch):
    """One switch counts as many, so that the methods for large nets are tested on nets that can be enumerated."""
    monkeypatch.setattr(_tolerances, "MANY_SWITCHES", 0)


def hilly_mesh(seed):
    """A tree with a short pipe, and three more pipes that each start at a valve."""
    rng, gas_net = np.random.default_rng(seed), junctions(8 + N_VALVES)
    ppi.create_ext_grid(gas_net, 0, 50.0, 283.15)
    gas_net.junction.loc[:6, "height_m"] = rng.uniform(0, 150, 7)
    for end in range(1, 7):
        add_pipe(gas_net, rng.integers(max(end - 2, 0), end), end, rng.uniform(10, 40), rng.uniform(350, 500))
    ppi.create_sinks(gas_net, range(2, 8 + N_VALVES), rng.uniform(1, 5, 6 + N_VALVES))
    for behind in range(7, 8 + N_VALVES):
        start, end = rng.choice(7, 2, replace=False)
        gas_net.junction.loc[behind, "height_m"] = gas_net.junction.height_m[start]
        ppi.create_valve(gas_net, start, behind, "ju", 500, controllable=behind > 7, max_mdot_kg_per_s=100.0)
        if behind > 7:
            add_pipe(gas_net, behind, end, rng.uniform(10, 40), rng.uniform(300, 500))
    return gas_net


def pressures_in_every_position(gas_net):
    found = []
    for opened in product([False, True], repeat=N_VALVES):
        gas_net.valve.loc[1:, "opened"] = list(opened)
        found.append(pipeflow(gas_net).res_junction.p_bar.to_numpy())
    return np.array(found)


def check_against_enumeration(seed):
    """Narrow limits around one position's pressures have a flow. Raising one beyond every position's leaves none."""
    gas_net, rng = hilly_mesh(seed), np.random.default_rng(seed)
    p_bar = pressures_in_every_position(gas_net)
    target = p_bar[rng.integers(len(p_bar) - 1)]
    gas_net.junction["min_p_bar"], gas_net.junction["max_p_bar"] = target - 0.01, target + 0.01
    assert gm.clear_market(None, gas_net).validation.passed

    node = rng.integers(2, 8)
    gas_net.junction["min_p_bar"], gas_net.junction["max_p_bar"] = 1.0, 60.0
    gas_net.junction.loc[node, "min_p_bar"] = p_bar[:, node].max() + 0.02
    with pytest.raises(gm.InfeasibleError, match=f"min_p_bar .* of junction {node} cannot be met"):
        gm.clear_market(None, gas_net)


@pytest.mark.parametrize("seed", [1, 2, *(pytest.param(each, marks=pytest.mark.examples) for each in range(3, 7))])
def test_the_verdict_is_that_of_enumeration(as_many, seed):
    check_against_enumeration(seed)


def is_refuted(case):
    proof = PiecewiseProof(relaxed_gas_alone(case, 0))
    while not proof.finished:
        proof.advance(Deadline())
    return proof.refuted


@pytest.mark.examples
@pytest.mark.parametrize("seed", range(2))
def test_no_region_of_a_net_with_a_flow_is_refuted(seed):
    gas_net = every_element(seed)
    p_bar = pipeflow(gas_net).res_junction.p_bar
    gas_net.junction["min_p_bar"], gas_net.junction["max_p_bar"] = p_bar - 1e-3, p_bar + 1e-3
    case, rng = gas_step(gas_net).case, np.random.default_rng(seed)
    for share in (0.5, 0.8, 1.0):
        region = relaxed_outside(case.gas, 0, rng.random(len(case.gas.nodes.ambient_bar)) < share)
        assert not is_refuted(replace(case, gas=without_lossless_links(region, 0)))


@pytest.mark.parametrize(("beyond_bar", "refuted"), [(-1e-3, False), (0.02, True)])
def test_the_pieces_close_in_on_the_highest_pressure_of_any_position(beyond_bar, refuted):
    gas_net = hilly_mesh(11)
    highest_bar = pressures_in_every_position(gas_net)[:, 6].max()
    gas_net.junction.loc[6, "min_p_bar"] = highest_bar + beyond_bar
    assert is_refuted(gas_step(gas_net).case) == refuted


def test_a_valve_with_a_loss_may_feed_a_junction_whose_limit_is_below_its_inlet():
    gas_net = one_link(ppi.create_valve, "ju", 100, loss_coefficient=20.0, controllable=True, max_mdot_kg_per_s=100.0)
    gas_net.junction.loc[1, "max_p_bar"] = pipeflow(gas_net).res_junction.p_bar[1] + 0.5
    assert not is_refuted(gas_step(gas_net).case)


def test_the_search_bypasses_a_compressor_rather_than_curtail(as_many):
    gas_net = compressor_line(switchable=True, max_mdot_kg_per_s=50.0)
    gas_net.junction["max_p_bar"], gas_net.sink["curtail_price_eur_per_gj"] = 52.0, 20.0
    result = gm.clear_market(None, gas_net)
    assert result.validation.passed
    assert result.cost == pytest.approx(0, abs=1e-3)


def gaslib_582(data_dir, scale):
    stem = data_dir / "gaslib_large/GasLib-582/GasLib-582"
    with pytest.warns(gm.MarketWarning, match="scenarioProbability"):
        gas_net = gm.from_gaslib(stem.with_suffix(".net"), stem.with_suffix(".scn"))
    gas_net.sink["mdot_kg_per_s"] *= scale
    gas_net.ext_grid[["min_mdot_kg_per_s", "max_mdot_kg_per_s"]] *= scale
    return gas_net


def test_gaslib_582_has_a_flow_at_nine_tenths_of_its_nomination(data_dir):
    assert gm.clear_market(None, gaslib_582(data_dir, 0.9)).validation.passed


@pytest.mark.examples
def test_gaslib_582_has_a_flow_once_the_limit_that_is_blamed_gives(data_dir):
    gas_net = gaslib_582(data_dir, 1.0)
    with pytest.raises(gm.InfeasibleError, match=r"min_p_bar .* of junction 88 cannot be met, by 0\.04"):
        gm.clear_market(None, gas_net)
    gas_net.junction.loc[88, "min_p_bar"] -= 0.05
    assert gm.clear_market(None, gas_net).validation.passed
