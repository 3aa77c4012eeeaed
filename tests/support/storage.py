"""Seeded markets with batteries and power-to-gas, and MILPs of them that share no code with the package."""

import numpy as np
import pandapipes as ppi
import pandapower as pp
import pandas as pd
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

import pp_gas_market as gm

from .gas import add_pipe, junctions
from .power import KV, add_gen, add_line, buses, profile

GJ_PER_H_PER_KG_PER_S = 14.62197 * 3.6 * 3.6  # hgas
_BIG_PRICE = 2e3


def add_battery(net, bus, mw, mwh, efficiencies=(1.0, 1.0), soc_percent=0.0, **columns):
    columns |= dict(zip(("charge_efficiency", "discharge_efficiency"), efficiencies, strict=True))
    return pp.create_storage(
        net, bus, 0.0, mwh, soc_percent=soc_percent, min_p_mw=-mw, max_p_mw=mw, controllable=True, **columns
    )


def add_power_to_gas(net, gas_net, bus, junction, mw, efficiency, **columns):
    source = ppi.create_source(gas_net, junction, 0.0)
    columns |= {"gas_source": source, "gas_efficiency": efficiency}
    return pp.create_load(net, bus, 0.0, min_p_mw=0.0, max_p_mw=mw, controllable=True, **columns)


def battery_market(seed, n_buses=1, n_steps=4, *, negative=False, own=False, own_gen=False):
    """Rivals with linear costs, a dear one at each bus, and a lossy battery. More buses make a congested ring."""
    rng, net = np.random.default_rng(seed), buses(n_buses)
    for bus in range(n_buses):
        pp.create_load(net, bus, rng.uniform(80, 120) / n_buses)
        add_gen(net, bus, 200.0, rng.uniform(80, 120), strategic=False)
        if n_buses > 1:
            add_line(net, bus, (bus + 1) % n_buses, rng.uniform(15, 35) if bus < 2 else None, rng.uniform(5, 20))
    add_gen(net, 0, rng.uniform(60, 90), rng.uniform(-40, -10) if negative else rng.uniform(5, 15), strategic=False)
    for _ in range(2):
        add_gen(net, rng.integers(n_buses), rng.uniform(15, 35), rng.uniform(20, 70), strategic=False)
    if own_gen:
        add_gen(net, rng.integers(n_buses), rng.uniform(20, 40), rng.uniform(10, 30), strategic=True)
    size = rng.uniform(10, 25), rng.uniform(10, 40)
    add_battery(net, rng.integers(n_buses), *size, rng.uniform(0.7, 0.98, 2), rng.uniform(0, 100), strategic=own)
    profile(net, "load", "p_mw", np.outer(rng.permutation(np.linspace(0.4, 1.5, n_steps)), net.load.p_mw))
    return net


def with_gas(net, seed, **columns):
    """A gas net whose cheap well is too small, a gas-fired rival, and a power-to-gas plant. No pressure binds."""
    rng, gas_net = np.random.default_rng(seed), junctions(2, max_p_bar=70.0)
    add_pipe(gas_net, 0, 1, 5.0)
    gm.create_well(gas_net, 0, rng.uniform(0.6, 1.2), price_eur_per_gj=rng.uniform(3, 5))
    gm.create_well(gas_net, 0, 10.0, price_eur_per_gj=rng.uniform(8, 14))
    ppi.create_sink(gas_net, 1, rng.uniform(0.1, 0.9))
    gm.create_gas_unit(net, gas_net, rng.choice(net.bus.index), 1, 30.0, heat_c1_gj_per_mwh=7.0)
    add_power_to_gas(net, gas_net, 0, 1, rng.uniform(10, 30), rng.uniform(0.5, 0.8), **columns)
    return gas_net


def _column(table, name, default=0.0):
    return table.get(name, pd.Series(default, table.index)).astype(float).fillna(default)


class _Day:
    """The grid in shift factors, each gen, and each battery with a binary for its direction."""

    def __init__(self, net, hours):
        self.net, self.hours, self.model = net, hours, pyo.ConcreteModel()
        self.model.x, self.model.rows = pyo.VarList(), pyo.ConstraintList()
        demand = net.market_profiles["load.p_mw"]
        self.steps, at_bus = range(len(demand)), np.eye(len(net.bus))
        self.demand = demand.to_numpy() @ at_bus[net.load.bus[demand.columns]]
        incidence = at_bus[net.line.from_bus] - at_bus[net.line.to_bus]
        weighted = incidence / net.line.x_ohm_per_km.to_numpy(float)[:, None]
        limited = _column(net.line, "max_loading_percent").to_numpy() > 0
        factors = (weighted @ np.linalg.pinv(incidence.T @ weighted))[limited]
        self.factors = np.vstack([factors, -factors])
        self.limit = np.tile(net.line.max_i_ka[limited] * 3**0.5 * KV, 2)
        self.price = net.poly_cost.set_index("element").cp1_eur_per_mw.reindex(net.gen.index, fill_value=0.0)
        self.gens = {gen: self.series(row.min_p_mw, row.max_p_mw) for gen, row in net.gen.iterrows()}
        self.batteries = {index: self._battery(row) for index, row in net.storage.iterrows()}
        self.units = [(net.gen.bus[gen], p) for gen, p in self.gens.items()]
        self.units += [(net.storage.bus[index], p) for index, p in self.batteries.items()]

    def variable(self, low=0, high=None, domain=pyo.Reals):
        variable = self.model.x.add()
        variable.domain, variable.bounds = domain, (low, high)
        return variable

    def series(self, low, high):
        return [self.variable(low, high) for _ in self.steps]

    def one_of(self, first, first_most, second, second_most):
        binary = self.variable(0, 1, pyo.Binary)
        self.model.rows.add(first <= first_most * binary)
        self.model.rows.add(second <= second_most * (1 - binary))

    def _battery(self, row):
        level, outputs = row.soc_percent / 100 * row.max_e_mwh, []
        for _ in self.steps:
            charge, discharge = self.variable(), self.variable()
            self.one_of(charge, row.max_p_mw, discharge, -row.min_p_mw)
            level = level + self.hours * (row.charge_efficiency * charge - discharge / row.discharge_efficiency)
            self.model.rows.add(pyo.inequality(row.min_e_mwh, level, row.max_e_mwh))
            outputs.append(discharge - charge)
        return outputs

    def balance(self, step):
        """Returns the room on each limited line, in each direction."""
        self.model.rows.add(sum(p[step] for _, p in self.units) == self.demand[step].sum())
        rooms = [
            limit + factors @ self.demand[step] - sum(factors[bus] * p[step] for bus, p in self.units)
            for factors, limit in zip(self.factors, self.limit, strict=True)
        ]
        for room in rooms:
            self.model.rows.add(room >= 0)
        return rooms

    def least(self, objective):
        self.model.objective = pyo.Objective(expr=objective * self.hours)
        SolverFactory("highs").solve(self.model, rel_gap=1e-8, solver_options={"mip_feasibility_tolerance": 1e-9})
        return pyo.value(self.model.objective)


def least_cost_by_milp(net, gas_net=None, hours=1.0):
    day = _Day(net, hours)
    cost = sum(day.price[gen] * sum(p) for gen, p in day.gens.items())
    if gas_net is not None:
        plants = net.load[net.load.gas_source.notna()]
        made = [(3.6 * row.gas_efficiency, day.series(0, row.max_p_mw), row.bus) for _, row in plants.iterrows()]
        day.units += [(bus, [-each for each in p]) for _, p, bus in made]
        wells = pd.concat([gas_net.ext_grid, gas_net.source]).dropna(subset="price_eur_per_gj")
        supply = [day.series(0, most * GJ_PER_H_PER_KG_PER_S) for most in wells.max_mdot_kg_per_s]
        cost += sum(price * sum(gj) for price, gj in zip(wells.price_eur_per_gj, supply, strict=True))
        for step in day.steps:
            burnt = sum(rate * day.gens[gen][step] for gen, rate in _column(net.gen, "heat_c1_gj_per_mwh").items())
            fed = sum(gj[step] for gj in supply) + sum(rate * p[step] for rate, p, _ in made)
            day.model.rows.add(fed == burnt + gas_net.sink.mdot_kg_per_s.sum() * GJ_PER_H_PER_KG_PER_S)
    for step in day.steps:
        day.balance(step)
    return day.least(cost)


def best_profit_by_kkt(net, floor, cap, hours=1.0):
    """The operator's KKT conditions with a big M, and revenue by strong duality. The utility owns each battery."""
    day, profit = _Day(net, hours), 0
    own = net.gen.strategic.astype(bool)
    ranges = [*zip(net.gen.min_p_mw, net.gen.max_p_mw, strict=True)]
    ranges += zip(-net.storage.max_p_mw, -net.storage.min_p_mw, strict=True)
    is_own, costs = [*own, *[True] * len(net.storage)], [*day.price, *[0.0] * len(net.storage)]
    for step in day.steps:
        energy, congestion = day.variable(None), [day.variable() for _ in day.limit]
        for room, dual, limit in zip(day.balance(step), congestion, day.limit, strict=True):
            day.one_of(room, 2 * limit, dual, _BIG_PRICE)
            profit -= dual * limit
        lmp = [
            energy - sum(dual * factor for dual, factor in zip(congestion, at_bus, strict=True))
            for at_bus in day.factors.T
        ]
        profit += sum(price * mw for price, mw in zip(lmp, day.demand[step], strict=True))
        for (bus, p), (low, high), ours, cost in zip(day.units, ranges, is_own, costs, strict=True):
            above, below, offer = day.variable(), day.variable(), day.variable(floor, cap) if ours else cost
            day.model.rows.add(lmp[bus] == offer + above - below)
            day.one_of(high - p[step], high - low, above, _BIG_PRICE)
            day.one_of(p[step] - low, high - low, below, _BIG_PRICE)
            profit -= cost * p[step] + (0 if ours else above * high - below * low)
    return -day.least(-profit)


def charge_mwh(net, p_mw, hours=1.0):
    """By step and battery, from powers that are positive while it charges."""
    rows = net.storage
    stored = p_mw.clip(lower=0) * rows.charge_efficiency + p_mw.clip(upper=0) / rows.discharge_efficiency
    return stored.cumsum() * hours + rows.soc_percent / 100 * rows.max_e_mwh
