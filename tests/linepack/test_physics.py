"""A day with linepack against a hand calculation, the steady state, pipeflow and a finely divided transient."""

import numpy as np
import pandapipes as ppi
import pytest
from scipy.optimize import brentq

import pp_gas_market as gm
from tests.support.gas import AIR_BAR, add_pipe, every_element, pipeflow, priced_mesh
from tests.support.linepack import Pipes, cleared, fed_mdot, pipe_with_demand, small_ring, swinging, transient_bar
from tests.support.power import profile


def packing_mdot(result):
    return (result.gas["res_pipe.mdot_from_kg_per_s"] + result.gas["res_pipe.mdot_to_kg_per_s"]).to_numpy()


def from_steady_state(gas_net):
    gas_net.junction["p_initial_bar"] = pipeflow(gas_net).res_junction.p_bar
    return gas_net


@pytest.mark.parametrize("hours", [0.5, 2.0])
def test_a_step_in_demand_matches_a_hand_calculation(hours):
    demand = [30.0, 36.0, 36.0, 36.0, 24.0, 24.0, 24.0]
    gas_net = from_steady_state(pipe_with_demand(demand))
    pipe, result = Pipes(gas_net), cleared(None, gas_net, hours_per_step=hours)

    def ends(p_bar):
        return np.array([50.0, p_bar]) + AIR_BAR

    def surplus(p_bar, held_kg, mdot):
        return (pipe.mdot(ends(p_bar)) - (pipe.mass_kg(ends(p_bar)) - held_kg) / (3600 * hours) / 2 - mdot)[0]

    p_bar = gas_net.junction.p_initial_bar[1]
    for step, mdot in enumerate(demand):
        p_bar = brentq(surplus, 30, 50, (pipe.mass_kg(ends(p_bar)), mdot))
        assert result.gas["res_junction.p_bar"][1][step] == pytest.approx(p_bar, abs=1e-5)
        assert result.gas["res_pipe.linepack_kg"][0][step] == pytest.approx(pipe.mass_kg(ends(p_bar))[0], rel=1e-6)
    assert result.validation.passed


@pytest.mark.parametrize("make", [every_element, priced_mesh])
def test_constant_demand_gives_the_steady_state(make):
    gas_net = make(1)
    gas_net.sink["mdot_kg_per_s"] *= 0.4
    steady, result = gm.clear_market(None, swinging(gas_net, 3, 0.0), validate=False), cleared(None, gas_net)
    assert result.cost == pytest.approx(steady.cost, rel=1e-7)
    assert np.nan_to_num(packing_mdot(result)) == pytest.approx(0, abs=1e-4)
    for key in ("res_junction.p_bar", "res_pipe.mdot_from_kg_per_s", "res_junction.price_eur_per_gj"):
        assert result.gas[key].to_numpy() == pytest.approx(steady.gas[key].to_numpy(), abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(("seed", "friction"), [(0, "nikuradse"), (2, "colebrook")])
def test_every_element_passes_pipeflow_and_a_cycle_keeps_its_mass(seed, friction):
    gas_net = swinging(every_element(seed), 3, 0.2)
    result = cleared(None, gas_net, friction_model=friction)
    assert result.validation.passed
    supplied = result.gas["res_source.mdot_kg_per_s"].sum(axis=1)
    drawn = sum(result.gas[f"res_{table}.mdot_kg_per_s"].sum(axis=1) for table in ("sink", "ext_grid", "mass_storage"))
    assert (supplied - drawn).abs().max() > 0.5
    assert (supplied - drawn).sum() == pytest.approx(0, abs=1e-6)
    result.apply(1)
    p_bar = pipeflow(gas_net, friction_model=friction).res_junction.p_bar
    assert p_bar.to_numpy() == pytest.approx(result.gas["res_junction.p_bar"].loc[1], abs=1e-4, nan_ok=True)
    # The sinks that `apply` has added are no demand.
    again = cleared(None, gas_net, friction_model=friction, validate=False).gas["res_pipe.linepack_kg"]
    assert again.to_numpy() == pytest.approx(result.gas["res_pipe.linepack_kg"].to_numpy(), rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("law", ["weymouth", "panhandle_a", "panhandle_b", "spitzglass"])
def test_each_flow_law_holds_for_the_mean_flow(law):
    result = cleared(None, pipe_with_demand([24, 30, 34]), flow_law=law, validate=False)
    mean_mdot = result.gas["res_pipe.mdot_from_kg_per_s"][0] - packing_mdot(result)[:, 0] / 2
    steady = gm.clear_market(None, pipe_with_demand(mean_mdot), flow_law=law, validate=False)
    assert np.abs(packing_mdot(result)).min() > 0.1
    assert result.gas["res_junction.p_bar"].to_numpy() == pytest.approx(steady.gas["res_junction.p_bar"].to_numpy())


def test_a_pipe_out_of_service_keeps_its_gas():
    gas_net = small_ring(1, 4)
    profile(gas_net, "pipe", "in_service", {1: [True, False, False, True]})
    result = cleared(None, gas_net)
    held_kg = result.gas["res_pipe.linepack_kg"][1]
    assert result.validation.passed
    assert held_kg[1:3].tolist() == pytest.approx([held_kg[0]] * 2)
    assert held_kg[3] != pytest.approx(held_kg[0])


def test_the_pipes_bridge_the_outage_of_the_only_well():
    gas_net = pipe_with_demand([8.0] * 4, 30.0)
    profile(gas_net, "ext_grid", "in_service", {0: [True, True, False, True]})
    result = cleared(None, gas_net)
    assert result.validation.passed
    assert result.gas["res_pipe.linepack_kg"][0].diff()[2] == pytest.approx(-8 * 3600)
    with pytest.raises(gm.InfeasibleError, match="no supply reaches"):
        gm.clear_market(None, gas_net)


def test_one_day_follows_another():
    first = cleared(None, swinging(every_element(1), 3, 0.2), validate=False)
    gas_net = every_element(1)
    gas_net.sink["mdot_kg_per_s"] *= 0.9
    swinging(gas_net, 3, 0.2).junction["p_initial_bar"] = first.gas["res_junction.p_bar"].iloc[-1]
    second = cleared(None, gas_net)
    held_kg = [each.gas["res_pipe.linepack_kg"].to_numpy() for each in (first, second)]
    in_service = gas_net.pipe.in_service.to_numpy(bool)
    start_kg = held_kg[1][0] - 3600 * packing_mdot(second)[0]
    assert second.validation.passed
    assert start_kg[in_service] == pytest.approx(held_kg[0][-1, in_service], rel=1e-4)


def test_a_pipe_out_of_service_takes_its_gas_into_the_next_day():
    gas_net = small_ring(1, 4)
    profile(gas_net, "pipe", "in_service", {1: [False, True, False, False]})
    first = cleared(None, gas_net, gap=1, validate=False)
    last_kg = gas_net.pipe["initial_linepack_kg"] = first.gas["res_pipe.linepack_kg"].iloc[-1]
    with pytest.raises(gm.InputError, match=r"initial_linepack_kg: needs junction\.p_initial_bar"):
        cleared(None, gas_net)
    gas_net.junction["p_initial_bar"] = first.gas["res_junction.p_bar"].iloc[-1]
    second = cleared(None, gas_net, gap=1)
    start_kg = second.gas["res_pipe.linepack_kg"].iloc[0] - 3600 * np.nan_to_num(packing_mdot(second)[0])
    assert second.validation.passed
    assert start_kg.tolist() == pytest.approx(last_kg.tolist(), rel=1e-7)
    del gas_net.pipe["initial_linepack_kg"]
    with pytest.warns(gm.MarketWarning, match="pipe 1: starts out of service"):
        cleared(None, gas_net, gap=1, validate=False)


@pytest.mark.filterwarnings("ignore:.*one lump of linepack")
@pytest.mark.parametrize("valves", [[(1, True)], [(0, True), (0, True), (0, False), (1, True)], [(1, False)]])
def test_pipeflow_gives_an_applied_step_with_valves_at_a_pipes_ends(valves):
    gas_net = pipe_with_demand([20, 50, 75])
    add_pipe(gas_net, 0, 1)
    for junction, opened in valves:
        ppi.create_valve(gas_net, junction, 0, "pi", 200, opened=opened, loss_coefficient=30.0)
    result = cleared(None, gas_net, validate=False)
    for step in range(3):
        result.apply(step)
        p_bar = pipeflow(gas_net).res_junction.p_bar
        assert p_bar.tolist() == pytest.approx(result.gas["res_junction.p_bar"].loc[step].tolist(), abs=5e-3)


def test_a_steady_start_stays_steady():
    gas_net = from_steady_state(pipe_with_demand([30.0] * 3))
    assert packing_mdot(cleared(None, gas_net, validate=False)) == pytest.approx(0, abs=1e-4)


def test_validation_notices_a_wrong_mass():
    result = cleared(None, pipe_with_demand([24, 30, 34]))
    result.gas["res_pipe.linepack_kg"].iloc[1, 0] *= 1.001
    assert "step 1: pipe 0 has linepack_kg" in gm.validate_gas(result).problems[0]


@pytest.mark.examples
@pytest.mark.parametrize(
    ("make", "most_bar"), [(lambda: pipe_with_demand([30] * 6), 0.04), (lambda: small_ring(3), 0.02)]
)
def test_a_finely_divided_transient_has_nearly_our_pressures(make, most_bar):
    """docs/linepack.md gives these distances."""
    gas_net = swinging(make(), 24, 0.4)
    result = cleared(None, gas_net, gap=1, validate=False)
    ours = result.gas["res_junction.p_bar"].to_numpy()
    fine = transient_bar(gas_net, ours[-1], fed_mdot(gas_net, result), 3600)
    assert np.ptp(ours, axis=0).max() > 3
    assert np.abs(fine - ours).max() < most_bar


def test_a_coarse_lump_gets_a_warning():
    with pytest.warns(gm.MarketWarning, match="pipe 0: one lump .* sound needs up to 1.. s"):
        cleared(None, pipe_with_demand([30, 30]), hours_per_step=1 / 60, validate=False)
    with pytest.warns(gm.MarketWarning, match="pipe 0: one lump .* how fast it packs"):
        cleared(None, pipe_with_demand([10, 10, 60, 60]), validate=False)
    halves = pipe_with_demand([10, 10, 60, 60])
    halves.pipe.loc[0, ["length_km", "to_junction"]] = 25.0, ppi.create_junction(halves, 50.0, 283.15)
    add_pipe(halves, 2, 1, 25.0)
    assert cleared(None, halves).validation.passed
