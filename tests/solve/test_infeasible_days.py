"""Days that are impossible by construction, through several kinds of limit at once."""

import numpy as np
import pandapipes as ppi
import pandapower as pp
import pytest

import pp_gas_market as gm
from pp_gas_market._solve.deadline import OutOfTime
from tests.support.gas import add_pipe, junctions, pipeflow
from tests.support.power import add_gen, add_line, buses, profile

N_STEPS, HEAT_RATE = 4, 8.0
KG_PER_S_PER_MW = HEAT_RATE / (3.6 * 3.6 * 14.62197)


class Pocket:
    """A load at bus 1. Each method adds a supply that a limit holds to `mw` on average, and names that limit."""

    def __init__(self):
        self.net, self.gas_net, self.options = buses(2, 0.0), None, {}
        add_gen(self.net, 0, 1000, 20.0, strategic=False)
        add_gen(self.net, 1, 0.0, 30.0, strategic=True)
        add_line(self.net, 0, 1, 1e-3)

    def own(self, **columns):
        return add_gen(self.net, 1, 500, 30.0, strategic=True, **columns)

    def line(self, mw):
        self.net.line["max_i_ka"] *= mw / 1e-3
        return "the flow limit"

    def capacity(self, mw):
        add_gen(self.net, 1, mw, 40.0, strategic=False)
        return "max_p_mw"

    def ramp(self, mw):
        self.own(p_initial_mw=0.0, ramp_up_mw_per_h=mw / ((N_STEPS + 1) / 2))
        return "ramp_up_mw_per_h"

    def energy(self, mw):
        self.own(max_energy_mwh=mw * N_STEPS)
        return "max_energy_mwh"

    def fuel(self, mw):
        self.own(heat_c1_gj_per_mwh=HEAT_RATE, heat_c2_gj_per_mw2h=1e-4, fuel_price_eur_per_gj=3.0)
        self.options["daily_fuel_limit_gj"] = mw * N_STEPS * HEAT_RATE
        return "daily_fuel_limit_gj"

    def vpp(self, mw):
        gm.create_interruptible_vpp(self.net, 1, 2 * mw, contract_price_eur_per_mwh=25.0, max_on_h=1, min_off_h=1)
        return "max_on_h"

    def battery(self, mw):
        pp.create_storage(self.net, 1, 0, mw * N_STEPS, soc_percent=100, controllable=True, min_p_mw=-500, max_p_mw=0)
        return "min_e_mwh"

    def plant(self, **columns):
        """A gas-fired unit behind a pipe of its own, from a well at 50 bar."""
        self.gas_net = gas_net = self.gas_net or junctions(0)
        start, end = (ppi.create_junction(gas_net, 50.0, 283.15) for _ in range(2))
        well, sink = ppi.create_ext_grid(gas_net, start, 50.0, 283.15), ppi.create_sink(gas_net, end, 0.0)
        add_pipe(gas_net, start, end, 40.0, 200.0)
        heat = {"heat_c1_gj_per_mwh": HEAT_RATE, "fuel_price_eur_per_gj": 3.0, "gas_sink": sink}
        add_gen(self.net, 1, 500, None, **{"strategic": False, **heat, **columns})
        return well, sink, end

    def pressure(self, mw, **columns):
        _, sink, end = self.plant(**columns)
        self.gas_net.sink.loc[sink, "mdot_kg_per_s"] = mw * KG_PER_S_PER_MW
        self.gas_net.junction.loc[end, "min_p_bar"] = pipeflow(self.gas_net).res_junction.p_bar[end]
        return "min_p_bar"

    def well(self, mw):
        well = self.plant()[0]
        self.gas_net.ext_grid.loc[well, "max_mdot_kg_per_s"] = mw * KG_PER_S_PER_MW
        return "max_mdot_kg_per_s"

    def store(self, mw):
        well, _, end = self.plant()
        self.gas_net.ext_grid.loc[well, "max_mdot_kg_per_s"] = 0.0
        held_kg = mw * KG_PER_S_PER_MW * 3600 * N_STEPS
        ppi.create_mass_storage(self.gas_net, end, 0.0, held_kg, controllable=True, final_m_stored_kg=0.0)
        return "m_stored_kg"

    def solve(self, load_mw, bidding):
        profile(self.net, "load", "p_mw", {0: np.broadcast_to(load_mw, N_STEPS)})
        if bidding:
            return gm.optimize_offers(self.net, self.gas_net, offer_cap=100, **self.options)
        return gm.clear_market(self.net, self.gas_net, **self.options)

    def reason(self, load_mw, bidding):
        with pytest.raises(gm.InfeasibleError) as caught:
            self.solve(load_mw, bidding)
        return str(caught.value)


def draw(seed, bidding, with_gas):
    rng, pocket = np.random.default_rng(seed), Pocket()
    electric = ["line", "capacity", "ramp", "energy", "fuel", "vpp"] + ["battery"] * (not bidding)
    kinds = [*rng.choice(["pressure", "pressure", "well", "store"], int(with_gas))]
    kinds += [*rng.choice(electric, rng.integers(2, 4) - len(kinds), replace=False)]
    sizes_mw = rng.uniform(20, 60, len(kinds))
    names = [getattr(pocket, kind)(mw) for kind, mw in zip(kinds, sizes_mw, strict=True)]
    return pocket, names, sizes_mw.sum() * rng.uniform(1.02, 1.3)


@pytest.mark.parametrize("with_gas", [False, True])
@pytest.mark.parametrize("bidding", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_a_load_beyond_two_or_three_kinds_of_limit(seed, bidding, with_gas):
    pocket, names, load_mw = draw(seed, bidding, with_gas)
    text = pocket.reason(load_mw, bidding)
    assert "cannot be met, by" in text or "too little generation" in text
    assert any(name in text for name in names), (names, text)


@pytest.mark.parametrize("bidding", [False, True])
def test_a_ramp_that_forces_more_gas_than_the_pipe_carries(bidding):
    pocket = Pocket()
    pocket.line(200)
    pocket.pressure(50, strategic=True, p_initial_mw=90.0, ramp_down_mw_per_h=20.0)
    text = pocket.reason(100, bidding)
    assert "step 0: ramp_down_mw_per_h of gen 2 cannot be met, by 20 MW" in text
    assert "min_p_bar" in text


@pytest.mark.parametrize("bidding", [False, True])
def test_two_ramps_that_overload_their_common_pipe_only_together(bidding):
    """Each step has a solution, and either unit could stop. But their sum must be 90 MW in step 1, and then 70."""
    pocket = Pocket()
    pocket.line(30)
    pocket.pressure(95, strategic=True, ramp_down_mw_per_h=10.0)
    pocket.own(heat_c1_gj_per_mwh=HEAT_RATE, fuel_price_eur_per_gj=3.0, gas_sink=0, ramp_down_mw_per_h=10.0)
    pocket.gas_net.sink.loc[0, "mdot_kg_per_s"] = 0.0
    homes = ppi.create_sink(pocket.gas_net, 1, 0.0)
    profile(pocket.gas_net, "sink", "mdot_kg_per_s", {homes: np.array([0, 0, 30, 0]) * KG_PER_S_PER_MW})
    text = pocket.reason([80, 120, 80, 80], bidding)
    assert "ramp_down_mw_per_h" in text
    assert "cannot be met, by 5 MW" in text


@pytest.mark.parametrize("bidding", [False, True])
def test_conflicts_that_have_nothing_in_common_are_all_named(bidding):
    pocket = Pocket()
    pocket.line(20)
    pocket.well(50)
    pocket.net.gen.loc[2, "min_p_mw"] = 60.0
    pocket.net.gen.loc[0, "min_p_mw"] = 30.0
    text = pocket.reason(90, bidding)
    assert "the flow limit (20 MW) of line 0 cannot be met, by 10 MW" in text
    assert "max_mdot_kg_per_s of ext_grid 0 cannot be met" in text


@pytest.mark.parametrize("bidding", [False, True])
def test_a_shortage_behind_a_full_line_is_a_shortage(bidding):
    pocket = Pocket()
    pocket.line(5)
    assert "too little generation for the load, by 200 MW" in pocket.reason(1200, bidding)


@pytest.mark.parametrize("bidding", [False, True])
def test_a_rest_that_is_owed_is_named(bidding):
    pocket = Pocket()
    pocket.line(50)
    gm.create_interruptible_vpp(pocket.net, 1, 40.0, contract_price_eur_per_mwh=25.0, initial_off_h=2)
    assert "initial_off_h of sgen 0" in pocket.reason(60, bidding)


def test_offers_that_cannot_keep_an_energy_limit_name_it():
    net = buses(1, [100.0] * 3)
    add_gen(net, 0, 200, 150.0)
    add_gen(net, 0, 80, 10.0, strategic=True, max_energy_mwh=200.0)
    with pytest.raises(gm.InfeasibleError, match=r"whatever the utility offers.*max_energy_mwh of gen 1"):
        gm.optimize_offers(net, offer_cap=100)


def test_without_time_to_explain_the_limits_are_still_named(monkeypatch):
    def out_of_time(*_):
        raise OutOfTime

    monkeypatch.setattr("pp_gas_market._explain.verdict.first_infeasible_step", out_of_time)
    pocket = Pocket()
    names = [pocket.line(20), pocket.energy(20)]
    text = pocket.reason(50, bidding=False)
    assert f"{names[1]} of gen 2" in text
    assert "line 0" in text


def test_build_model_explains_too():
    pocket = Pocket()
    pocket.line(20)
    profile(pocket.net, "load", "p_mw", {0: [10.0, 30.0]})
    with pytest.raises(gm.InfeasibleError, match="step 1: the flow limit"):
        gm.build_model(pocket.net, offer_cap=100)


def test_an_angle_limit_is_not_called_a_flow_limit():
    pocket = Pocket()
    pocket.line(200)
    pocket.net.line["max_angle_degree"] = 3.0
    allowed_mw = 110**2 / 10 * np.deg2rad(3)
    assert f"the angle limit (at {allowed_mw:.6g} MW) of line 0 cannot be met" in pocket.reason(100, bidding=False)
