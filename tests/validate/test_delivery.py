"""Whether a cleared day can be delivered, against hand calculations and pipeflow."""

import numpy as np
import pandapipes as ppi
import pytest
from scipy.optimize import brentq

import pp_gas_market as gm
from pp_gas_market._case.money import terminal_cost_eur
from pp_gas_market._case.power import PowerSolution
from pp_gas_market._convert import convert
from pp_gas_market._convert.multinet import unpack_nets
from pp_gas_market._options import Options
from pp_gas_market._solve.deadline import Deadline
from pp_gas_market._solve.delivery import deliver, gas_for, supplied
from tests.support.gas import one_pipe, pipeflow, plant_on_a_pipe
from tests.support.power import add_gen, buses


def cleared(nets, own_mw, **options):
    """The case, and a day on which the last unit gives `own_mw`."""
    case = convert(unpack_nets(*nets), Options(offer_cap=100, **options))
    units, p_mw = case.power.units, np.zeros(case.power.units.active.shape)
    p_mw[:, -1] = own_mw
    return case, PowerSolution(p_mw, units.active & (~units.interruptible | (p_mw > 0)), (), ()), Deadline()


def one_unit(**columns):
    net = buses(1, [100.0] * 3)
    add_gen(net, 0, 200, 50.0)
    add_gen(net, 0, 80, 10.0, strategic=True, **columns)
    return net, None


def most_mw_at(min_p_bar, case):
    """What the unit of `plant_on_a_pipe` gets gas for, by pipeflow."""
    mdot = brentq(lambda mdot: pipeflow(one_pipe(mdot)).res_junction.p_bar[1] - min_p_bar, 11, 45)
    return (mdot - 10) * case.gas.fluid.gj_per_h_per_kg_per_s / 8


@pytest.mark.parametrize(
    ("columns", "options", "own_mw", "departure_mwh", "reason"),
    [
        ({"ramp_up_mw_per_h": 40.0}, {}, [0, 40, 80], 0, None),
        ({"ramp_up_mw_per_h": 40.0}, {"hours_per_step": 0.5}, [0, 0, 80], 30, "step 2: ramp_up_mw_per_h of gen 1"),
        ({"ramp_down_mw_per_h": 20.0, "p_initial_mw": 80.0}, {}, [0, 0, 0], 120, "step 0: ramp_down_mw_per_h of gen 1"),
        ({"max_energy_mwh": 100.0}, {}, [50, 50, 30], 30, "max_energy_mwh of gen 1 is broken, by 30 MWh"),
        ({"heat_c1_gj_per_mwh": 8.0}, {"daily_fuel_limit_gj": 800}, [80, 40, 0], 20, "daily_fuel_limit_gj of gen 1"),
        # The heat is p^2: cutting 80 to 60 saves 2,800 GJ, and no other MW saves as much.
        ({"heat_c2_gj_per_mw2h": 1.0}, {"daily_fuel_limit_gj": 4000}, [80, 20, 0], 20, "by 2,800 GJ"),
    ],
)
def test_the_least_departure_from_a_limit_between_steps(columns, options, own_mw, departure_mwh, reason):
    delivery = deliver(*cleared(one_unit(**columns), own_mw, **options))
    assert delivery.undeliverable_mwh == pytest.approx(departure_mwh, abs=1e-3)
    assert [reason in each for each in delivery.reasons] == ([True] if reason else [])
    assert delivery.gas is None


def test_a_vpp_that_runs_too_long_gives_up_its_smallest_step():
    net = buses(1, [100.0] * 3)
    add_gen(net, 0, 200, 50.0)
    gm.create_interruptible_vpp(net, 0, 30.0, contract_price_eur_per_mwh=20.0, max_on_h=2, min_off_h=1)
    delivery = deliver(*cleared((net, None), [30, 12, 25]))
    assert delivery.undeliverable_mwh == pytest.approx(12)
    assert delivery.reasons == ["step 2: max_on_h of sgen 0 is broken, by 1 step"]


def test_gas_that_a_pressure_holds_back_is_measured_and_named():
    case, power, deadline = cleared(plant_on_a_pipe([400.0, 500.0], 47.0, strategic=True), [100, 500])
    delivery = deliver(case, power, deadline)
    assert delivery.gas is gas_for(case, power, deadline) is None
    assert delivery.undeliverable_mwh == pytest.approx(500 - most_mw_at(47.0, case), rel=1e-4)
    (reason,) = delivery.reasons
    assert reason.startswith("step 1: no gas flows were found for ")
    assert "MW of gen 1, held back by min_p_bar (47 bar) of junction 1" in reason


def test_priced_demand_gives_way_and_sets_the_price_whatever_the_wells_cost():
    net, gas_net = plant_on_a_pipe([400.0, 500.0], 47.0, strategic=True)
    gas_net.sink.loc[0, "curtail_price_eur_per_gj"] = 9.0
    ppi.create_source(gas_net, 1, 0.0, controllable=True, max_mdot_kg_per_s=1.0, price_eur_per_gj=20.0)
    gas_net.ext_grid["price_eur_per_gj"] = 2.0
    case, power, deadline = cleared((net, gas_net), [100, 500])
    short_gj = 8 * (500 - most_mw_at(47.0, case)) - case.gas.fluid.gj_per_h_per_kg_per_s
    gas = gas_for(case, power, deadline)
    assert terminal_cost_eur(case.gas, gas, 1.0, True).sum(axis=1) == pytest.approx([0, 9 * short_gj], rel=1e-4)
    assert gas.price_eur_per_gj[:, 1] == pytest.approx([0, 9], abs=1e-3)
    cheapest = supplied(case, power, gas, deadline)
    assert terminal_cost_eur(case.gas, cheapest, 1.0, True).sum() == pytest.approx(9 * short_gj, rel=1e-4)
    assert cheapest.terminal_mdot[:, case.gas.terminals.of("source")].ravel() == pytest.approx([0, 1], abs=1e-5)
    assert cheapest.price_eur_per_gj[0] == pytest.approx([2, 2], abs=1e-3)
    assert np.isfinite(cheapest.price_eur_per_gj).all()


def test_a_gas_store_delivers_only_what_it_holds():
    net, gas_net = plant_on_a_pipe([500.0, 500.0], 47.0, strategic=True)
    limits = {"controllable": True, "min_mdot_kg_per_s": -50.0, "max_mdot_kg_per_s": 0.0, "final_m_stored_kg": 0.0}
    ppi.create_mass_storage(gas_net, 1, 0.0, init_m_stored_kg=3600.0, max_m_stored_kg=1e5, **limits)
    case, power, deadline = cleared((net, gas_net), [500, 500])
    stored_mwh = case.gas.fluid.gj_per_h_per_kg_per_s / 8
    delivery = deliver(case, power, deadline)
    assert delivery.undeliverable_mwh == pytest.approx(1000 - 2 * most_mw_at(47.0, case) - stored_mwh, rel=1e-4)


def test_no_figure_is_given_where_no_output_of_the_utility_helps():
    delivery = deliver(*cleared(plant_on_a_pipe(400.0, 49.9, strategic=True), [0]))
    assert np.isnan(delivery.undeliverable_mwh)
    assert delivery.reasons == ["no outputs of the utility's units were found that keep all limits"]
