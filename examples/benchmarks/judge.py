"""What offers earn, by a clearing that shares no code with the package.

It takes a net of lines, loads, and gens and sgens with linear or piecewise costs, and clears each step in bus angles.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

_TIE_EUR = 1e-6  # A rival wins a tie.


class Judge:
    def __init__(self, net):
        self.net, lines, n_buses = net, net.line, len(net.bus)
        self.n_steps = len(net.market_profiles["load.p_mw"])
        self.own = net.gen.index[net.gen.strategic.astype(bool)]
        kv = net.bus.vn_kv[lines.from_bus].to_numpy()
        incidence = sparse.csr_array(self._at(lines.from_bus) - self._at(lines.to_bus)).T
        susceptance = kv**2 * lines.parallel / (lines.x_ohm_per_km * lines.length_km)
        voltage_law = sparse.diags_array((susceptance / susceptance.median()).to_numpy()) @ incidence
        self._grid = sparse.block_array([[None, -incidence.T], [voltage_law, -sparse.eye_array(len(lines))]])
        limit_mw = (lines.max_i_ka * 3**0.5 * kv * lines.parallel * lines.max_loading_percent / 100).fillna(np.inf)
        free = np.append(0, np.full(n_buses - 1, np.inf))
        self._grid_bounds = np.outer(np.append(free, limit_mw), [-1, 1])

    def _at(self, buses):
        rows = self.net.bus.index.get_indexer(buses)
        return sparse.csc_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (len(self.net.bus), len(rows)))

    def _column(self, scenario, table, column, step):
        values = self.net[table][column].astype(float)
        for profiles in (self.net.market_profiles, scenario):
            if (frame := profiles.get(f"{table}.{column}")) is not None:
                values[frame.columns] = frame.iloc[step].astype(float)
        return values

    def _costs(self):
        """Blocks by unit, as ends and prices."""
        costs = {(row.et, row.element): ([np.inf], [row.cp1_eur_per_mw]) for row in self.net.poly_cost.itertuples()}
        for row in self.net.pwl_cost.itertuples():
            costs[row.et, row.element] = ([*(end for _, end, _ in row.points[:-1]), np.inf], [p[2] for p in row.points])
        return costs

    def day(self, offers, scenario):
        """The profit, less fixed costs, and the own units' outputs by step. Without offers, they offer at cost."""
        costs, profit, outputs = self._costs(), 0.0, []
        for step in range(self.n_steps):
            curves = dict(costs)
            if offers is not None:
                for gen, blocks in offers[offers.time_step == step].groupby("element"):
                    curves["gen", gen] = blocks.p_mw.cumsum().tolist(), blocks.price_eur_per_mwh.tolist()
            p_mw, lmp, shedding_eur = self._clear(curves, scenario, step)
            for gen in self.own:
                ends, prices = costs["gen", gen]
                profit += lmp[self.net.gen.bus[gen]] * p_mw[gen] - np.diff(np.minimum([0, *ends], p_mw[gen])) @ prices
            profit -= shedding_eur
            outputs.append(p_mw[self.own])
        return profit, pd.DataFrame(outputs).reset_index(drop=True)

    def _clear(self, curves, scenario, step):
        net, blocks = self.net, []
        demand_mw = self._column(scenario, "load", "p_mw", step)
        for table in ("gen", "sgen"):
            if len(net[table]):
                on, low, high = (
                    self._column(scenario, table, name, step) for name in ("in_service", "min_p_mw", "max_p_mw")
                )
                for unit, bus, least, most in zip(net[table].index, net[table].bus, on * low, on * high, strict=True):
                    ends, prices = curves.get((table, unit), ([np.inf], [0.0]))
                    gen, tie = unit if table == "gen" else -1, _TIE_EUR * (table == "gen" and unit in self.own)
                    sizes = np.diff(np.clip([least, *ends], least, most))
                    blocks += [(gen, bus, least, least, 0.0)]
                    blocks += [(gen, bus, 0, size, price + tie) for size, price in zip(sizes, prices, strict=True)]
        for load, price in net.load.get("curtail_price_eur_per_mwh", pd.Series()).dropna().items():
            blocks.append((-2, net.load.bus[load], 0, demand_mw[load], price))
        gen, bus, low, high, price = np.array(blocks).T
        feeds = sparse.vstack([self._at(bus), sparse.csc_array((len(net.line), len(bus)))])
        solve = partial(
            linprog,
            np.append(price, np.zeros(len(self._grid_bounds))),
            A_eq=sparse.hstack([feeds, self._grid]),
            b_eq=np.append(self._at(net.load.bus) @ demand_mw.to_numpy(), np.zeros(len(net.line))),
            bounds=np.vstack([np.column_stack([low, high]), self._grid_bounds]),
        )
        found = solve()
        found = found if found.success else solve(options={"presolve": False})  # Presolve may leave no verdict.
        if not found.success:
            raise ArithmeticError(f"step {step}: {found.message}")
        x = found.x[: len(price)]
        lmp = pd.Series(found.eqlin.marginals[: len(net.bus)], net.bus.index)
        return pd.Series(x).groupby(gen.astype(int)).sum(), lmp, x[gen == -2] @ price[gen == -2]

    def ramp_excess_mw(self, p_mw):
        """The most by which the own units' outputs break a ramp, between two steps in which they run."""
        gens = self.net.gen.reindex(index=self.own, columns=["ramp_up_mw_per_h", "ramp_down_mw_per_h"]).fillna(np.inf)
        rise_mw = p_mw.diff()
        if "gen.in_service" in self.net.market_profiles:
            on = self.net.market_profiles["gen.in_service"][self.own].astype(bool)
            rise_mw = rise_mw.where(on & on.shift(fill_value=False))
        return max(0, (rise_mw - gens.ramp_up_mw_per_h).max().max(), (-rise_mw - gens.ramp_down_mw_per_h).max().max())
