"""Assertions, and methods that share no code with the package."""

import copy
from itertools import combinations, product

import numpy as np
import pandapower as pp
import pandas as pd
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy.optimize import linprog


def assert_same_tables(before, after, *, with_results=False):
    def names(net):
        return {name for name in net if with_results or not name.startswith(("res_", "market_results"))}

    assert names(before) - {"converged", "OPF_converged"} == names(after) - {"converged", "OPF_converged"}
    for name in names(before):
        if isinstance(before[name], pd.DataFrame) and name != "controller":
            pd.testing.assert_frame_equal(before[name], after[name], obj=name)
    for key, frame in before.get("market_profiles", {}).items():
        pd.testing.assert_frame_equal(frame, after["market_profiles"][key])


def solve_with_pyomo(model):
    SolverFactory("highs").solve(model, rel_gap=1e-7)
    return pyo.value(model.profit)


def profit_by_enumeration(net, floor, cap):
    """The best profit of one step with linear costs, over every vertex of the operator's dual problem."""
    lines, gens, n_buses = net.line, net.gen, len(net.bus)
    incidence = np.eye(n_buses)[lines.from_bus] - np.eye(n_buses)[lines.to_bus]
    weighted = incidence / lines.x_ohm_per_km.to_numpy()[:, None]
    limited = lines.max_loading_percent.notna().to_numpy() & (lines.max_loading_percent > 0).to_numpy()
    ptdf = (weighted @ np.linalg.pinv(incidence.T @ weighted))[limited]
    limit = (lines.max_i_ka * 3**0.5 * net.bus.vn_kv[0]).to_numpy()[limited]
    demand = np.bincount(net.load.bus, net.load.p_mw, n_buses)
    loading, room = (
        np.vstack([ptdf, -ptdf])[:, gens.bus],
        np.concatenate([limit + ptdf @ demand, limit - ptdf @ demand]),
    )
    own, cost = gens.strategic.to_numpy(bool), net.poly_cost.set_index("element").cp1_eur_per_mw[gens.index].to_numpy()
    cheapest, dearest = np.where(own, floor, cost), np.where(own, cap, cost)
    best = -np.inf
    for count in range(len(limit) + 1):
        for tight, setters in product(combinations(range(len(room)), count), combinations(range(len(gens)), count + 1)):
            basis = np.vstack([np.ones(len(gens)), -loading[list(tight)]])
            if abs(np.linalg.det(basis[:, setters])) < 1e-10:
                continue
            for offers in product(*({cheapest[unit], dearest[unit]} for unit in setters)):
                duals = np.linalg.solve(basis[:, setters].T, offers)
                price = duals @ basis
                low = np.where(price > dearest + 1e-7, gens.max_p_mw, gens.min_p_mw)
                high = np.where(price < cheapest - 1e-7, gens.min_p_mw, gens.max_p_mw)
                if (duals[1:] < -1e-9).any() or not low.sum() <= demand.sum() <= high.sum():
                    continue
                equal = np.append(demand.sum(), -room[list(tight)])
                found = linprog((cost - price) * own, loading, room, basis, equal, bounds=np.column_stack([low, high]))
                best = max(best, -found.fun) if found.success else best
    return best


def profit_under_rundcopp(net, result):
    """What one step's offers earn when pandapower clears them. Costs must be linear."""
    market, own = copy.deepcopy(net), net.gen.index[net.gen.strategic.to_numpy(bool)]
    cost = net.poly_cost.set_index("element").cp1_eur_per_mw[own]
    market.poly_cost = market.poly_cost[~market.poly_cost.element.isin(own)]
    for gen, blocks in result.offers.groupby("element"):
        ends = np.append(0, blocks.p_mw.cumsum())
        pp.create_pwl_cost(
            market, gen, "gen", np.column_stack([ends[:-1], ends[1:], blocks.price_eur_per_mwh]).tolist()
        )
    pp.rundcopp(market, PDIPM_COSTTOL=1e-10, PDIPM_COMPTOL=1e-10)
    return float((market.res_bus.lam_p[net.gen.bus[own]].to_numpy() - cost) @ market.res_gen.p_mw[own])
