"""A `.m` file gives the answer of MATPOWER's DC OPF, and a net that pandapower can use."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.converter.matpower import from_mpc
from pandapower.pypower.makeYbus import makeYbus

import pp_gas_market as gm
from tests.support.matpower import THREE_BUSES, as_text, dc_opf, matrices_of, random_case

KNOWN_COSTS = {
    "case9": 5_216.027,
    "case14": 7_642.592,
    "case30pwl": 5_732.8,
    "case33bw": 74.3,
    "case57": 41_006.737,
    "case69": 76.042,
    "case89pegase": 5_733.371,
    "case118": 125_947.88,
    "case141": 238.8925,
    "case300": 706_292.32,
    "case_RTS_GMLC": 225_806.07,
    "case2383wp": 1_796_340.10,
    "pglib_opf_case24_ieee_rts__sad": 79_449.946,
    "pglib_opf_case500_goc__api": 648_915.63,
    "pglib_opf_case1803_snem": 88_005.294,
    "pglib_opf_case2736sp_k": 1_276_033.67,
    "pglib_opf_case3375wp_k": 7_321_612.74,
}
# What their statements do to the loads. They are radial and unrated, so their impedances do not matter.
LOAD_FACTORS = {"case33bw": 1e-3, "case69": 1e-3, "case141": 0.85e-3}


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "case.m").write_text(text, encoding)
    return gm.read_net(tmp_path / "case.m")


def flows_mw(net):
    """By row of mpc.branch, from its from bus."""
    flows = {}
    for table, side in [("line", "from"), ("trafo", "hv"), ("impedance", "from")]:
        if len(net[table]):
            rows = net[table].dropna(subset="matpower_row")
            sign = np.where(rows[f"{side}_bus"] + 1 == rows.matpower_from_bus, 1, -1)
            flows |= zip(rows.matpower_row, sign * net[f"res_{table}"][f"p_{side}_mw"][rows.index], strict=True)
    return flows


def assert_clears_like(net, expected):
    result = gm.clear_market(net, workers=1)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(expected.cost, rel=1e-7)
    lmp = net.res_bus.lam_p.set_axis(net.bus.matpower_bus).dropna()
    assert lmp.to_dict() == pytest.approx(expected.lmp, abs=1e-3)
    return result


@pytest.mark.parametrize("name", KNOWN_COSTS)
def test_public_cases(data_dir, name):
    path = data_dir / f"matpower/{name}.m"
    case = matrices_of(path)
    case["bus"][:, 2] *= LOAD_FACTORS.get(name, 1)
    assert assert_clears_like(gm.read_net(path), dc_opf(case)).cost == pytest.approx(KNOWN_COSTS[name], rel=1e-6)


def test_the_largest_case_keeps_its_units_free(data_dir):
    """Its last statements would fix 615 units, but stand in an `if` that fails."""
    path = data_dir / "matpower/case8387pegase.m"
    net, gen = gm.read_net(path), matrices_of(path)["gen"]
    units = pd.concat([net.ext_grid, net.gen]).sort_values("matpower_row")
    assert units.max_p_mw.tolist() == gen[:, 8].tolist()
    assert (units.min_p_mw == -1e9).sum() == np.isinf(gen[:, 9]).sum() == 615
    assert gm.clear_market(net, workers=1).cost == pytest.approx(358_005.53, rel=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_small_cases_with_every_feature(tmp_path, seed):
    case = random_case(seed)
    expected = dc_opf(case)
    net = read(tmp_path, as_text(case, seed), ["utf-8", "cp1252", "utf-16"][seed % 3])
    assert_clears_like(net, expected)
    assert net.bus.name.tolist() == [f"Île d'Yeu % {number:g}" for number in case["bus"][:, 0]]
    flows = flows_mw(net)
    for row, branch in enumerate(case["branch"], 1):
        if branch[3] == 0:
            assert abs(flows[row]) <= (branch[5] or np.inf) + 1e-6
        else:
            assert flows[row] == pytest.approx(expected.flow_mw.get(row, 0), abs=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_the_form_in_bus_angles_gives_the_same_cost_and_prices(tmp_path, seed, in_angles):
    case = random_case(seed)
    assert_clears_like(read(tmp_path, as_text(case, seed)), dc_opf(case))
    assert in_angles


def test_json_and_apply_keep_the_answer(tmp_path):
    case = random_case(4)
    pp.to_json(read(tmp_path, as_text(case, 4)), tmp_path / "net.json")
    net, expected = gm.read_net(tmp_path / "net.json"), dc_opf(case)
    assert_clears_like(net, expected).apply(0)
    assert (net.dcline.p_mw < 0).any()
    assert_clears_like(net, expected)


def test_tables_and_indices_are_those_of_pandapowers_converter(data_dir):
    path = data_dir / "matpower/pglib_opf_case500_goc__api.m"
    net, theirs = gm.read_net(path), from_mpc(str(path))
    compared = {
        "bus": ["vn_kv"],
        "load": ["bus", "p_mw", "q_mvar"],
        "shunt": ["bus", "q_mvar"],
        "line": ["from_bus", "to_bus", "x_ohm_per_km", "c_nf_per_km", "max_i_ka"],
        "trafo": ["hv_bus", "lv_bus", "sn_mva", "vk_percent"],
        "impedance": ["from_bus", "to_bus", "sn_mva", "xft_pu"],
        "poly_cost": ["et", "element", "cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"],
        **{table: ["bus", "min_p_mw", "max_p_mw", "in_service"] for table in ("ext_grid", "gen", "sgen")},
    }
    for table, columns in compared.items():
        pd.testing.assert_frame_equal(net[table][columns], theirs[table][columns], check_index_type=False, obj=table)


def test_pandapower_can_solve_and_extend_the_net(data_dir):
    net = gm.read_net(data_dir / "matpower/case14.m")
    result = gm.clear_market(net, workers=1)
    optimum = copy.deepcopy(net)
    pp.rundcopp(optimum, numba=False)
    assert optimum.res_cost == pytest.approx(result.cost, rel=1e-6)
    flowed = copy.deepcopy(net)
    pp.runpp(flowed, numba=False)
    # The file holds the solved voltages, to three decimals.
    np.testing.assert_allclose(
        flowed.res_bus.vm_pu, matrices_of(data_dir / "matpower/case14.m")["bus"][:, 7], atol=2e-3
    )

    planned = flows_mw(net)
    result.apply(0)
    pp.rundcpp(net, numba=False)
    assert flows_mw(net) == pytest.approx(planned, abs=1e-6)
    bus = pp.create_bus(net, 1.0)
    pp.create_line_from_parameters(net, 0, bus, 1, 0, 0.001, 0, 1)
    pp.create_loads(net, [bus], 0.0)
    assert gm.clear_market(net, workers=1).cost == pytest.approx(result.cost)


def test_a_transformer_from_its_low_side_has_matpowers_admittances(tmp_path):
    changes = "mpc.bus(1, 10) = 110; mpc.branch = [1 3 0.02 0.1 -0.3 80 0 0 0.95 4 1 0 0; 2 3 0 0.1 0 0 0 0 0 0 1 0 0];"
    net = read(tmp_path, THREE_BUSES + changes)
    pp.runpp(net, numba=False)
    admittance = makeYbus(100, net._ppc["bus"], net._ppc["branch"])[0].toarray()
    series, ratio = 1 / (0.02 + 0.1j), 0.95 * np.exp(1j * np.deg2rad(4))
    assert admittance[0, 0] == pytest.approx((series - 0.15j) / 0.95**2)
    assert admittance[0, 2] == pytest.approx(-series / ratio.conjugate())


def test_a_power_flow_runs_with_a_dc_line_and_zero_reactance(tmp_path):
    changes = "mpc.gen(:, 6) = 1.02; mpc.branch(2, 4) = 0; mpc.dcline = [1 2 1 30 0 0 0 1 1 0 50 -9 9 -9 9 0 0];"
    net = read(tmp_path, THREE_BUSES + changes)
    pp.runpp(net, numba=False)
    assert net.res_dcline.p_to_mw[0] == pytest.approx(-30)
    assert net.res_bus.va_degree[2] == pytest.approx(net.res_bus.va_degree[1], abs=1e-3)


def test_names_and_numbers(tmp_path):
    net = read(tmp_path, THREE_BUSES + "mpc.genfuel = {'ng', 'coal'}'; mpc.gen_name = {'North' 1; '' 2};")
    assert net.name == "three"
    assert net.bus.name.tolist() == ["Bus no. 1", "Bus no. 2", "Bus no. 3"]
    assert net.load[["name", "bus", "matpower_bus"]].values.tolist() == [["Load at bus 3", 2, 3]]
    assert net.ext_grid[["name", "genfuel", "matpower_row"]].values.tolist() == [["North", "ng", 1]]
    assert net.gen[["name", "genfuel", "matpower_row"]].values.tolist() == [["Gen 2 at bus 2", "coal", 2]]
    assert net.line.name[2] == "Branch 3 from bus 1 to 3"


def test_an_island_with_load_and_no_unit_is_infeasible(tmp_path):
    with pytest.raises(gm.InfeasibleError, match="too little generation"):
        gm.clear_market(read(tmp_path, THREE_BUSES + "mpc.branch(2:3, 11) = 0;"), workers=1)
