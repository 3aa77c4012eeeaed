"""Nets with outages, and their markets stated straight from the tables, with a set of angles for each outage."""

import networkx as nx
import numpy as np
import pandapower as pp
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from .power import KV, add_gen, add_line, buses, profile

skips_splitting = pytest.mark.filterwarnings("ignore:.*would split the grid")
# Beside some ten ohms, this over a line's limit is as good as no reactance.
_NO_OHM_MW = 1e-4


def two_lines(load_mw=100.0, dear_mw=100.0):
    """Power at 10 reaches the load over lines of 60 and 80 MW, so that 60 MW are secure. At the load it costs 50."""
    net = buses(2, load_mw)
    add_line(net, 0, 1, 60.0)
    add_line(net, 0, 1, 80.0)
    add_gen(net, 0, 200.0, 10.0)
    add_gen(net, 1, dear_mw, 50.0)
    return net


def odd_mesh(seed, n_steps=2):
    """A random mesh with a spur, parallel circuits, a phase shifter, an open switch, and a line out in the last step.

    With an odd seed, some lines have no reactance. A dear unit at each bus keeps it feasible.
    """
    rng = np.random.default_rng(seed)
    count = int(rng.integers(4, 8))
    net = buses(count + 1)
    pairs = [(bus, (bus + 1) % count) for bus in range(count)] + [(0, 1), (0, count)]
    for pair in [*pairs, *(rng.choice(count, 2, replace=False) for _ in range(3))]:
        add_line(net, *pair, rng.uniform(25, 70), rng.uniform(5, 20))
    net.line.loc[2, "parallel"] = 2
    net.line["max_loading_percent_nminus1"] = rng.choice([np.nan, 0, 90, 125], len(net.line))
    net.line["zero_reactance"] = net.line.index.isin([[], [1], [], [0, count, 2]][seed % 4])
    pp.create_switch(net, net.line.from_bus.iloc[-1], net.line.index[-1], "l", closed=False)
    pp.create_transformer_from_parameters(
        net, 0, count - 1, 60, KV, KV, 0, 12, 0, 0, shift_degree=rng.uniform(-0.5, 0.5), max_loading_percent=100.0
    )
    for bus in range(count + 1):
        pp.create_load(net, bus, rng.uniform(10, 60))
        add_gen(net, bus, 150.0, rng.uniform(70, 130))
    for bus in rng.choice(count + 1, 2):
        add_gen(net, bus, 200.0, rng.uniform(10, 40))
    profile(net, "load", "p_mw", np.outer(rng.uniform(0.7, 1.1, n_steps), net.load.p_mw))
    profile(net, "line", "in_service", {int(rng.integers(count)): np.arange(n_steps) < n_steps - 1})
    return net


class SecureMarket:
    """One step of a net of gens with linear costs, lines and plain transformers, under every outage."""

    def __init__(self, net, step=0):
        profiles, lines = net.get("market_profiles", {}), net.line.copy()
        load_mw = profiles["load.p_mw"].iloc[step] if "load.p_mw" in profiles else net.load.p_mw
        for line, in_service in profiles.get("line.in_service", {}).items():
            lines.loc[line, "in_service"] = bool(in_service[step])
        self._gens, self._price = net.gen, net.poly_cost.cp1_eur_per_mw.to_numpy()
        self._at_bus = np.eye(len(net.bus))[:, net.gen.bus]
        self.demand_mw = np.bincount(net.load.bus, load_mw, len(net.bus))
        branches = []
        for line in lines[lines.in_service & ~lines.index.isin(net.switch.element)].itertuples():
            rating_mw = line.max_i_ka * 3**0.5 * KV * line.parallel
            ohm = _NO_OHM_MW / rating_mw if getattr(line, "zero_reactance", 0) else line.x_ohm_per_km / line.parallel
            after = getattr(line, "max_loading_percent_nminus1", np.nan)
            percent = np.array([line.max_loading_percent, line.max_loading_percent if np.isnan(after) else after])
            limits_mw = np.where(percent > 0, rating_mw * percent / 100, np.inf)
            branches.append((line.from_bus, line.to_bus, ohm, 0, *limits_mw))
        for each in net.trafo.itertuples():
            ohm, shift = each.vk_percent / 100 * KV**2 / each.sn_mva, np.deg2rad(each.shift_degree) * KV**2
            branches.append((each.hv_bus, each.lv_bus, ohm, shift, each.sn_mva, each.sn_mva))
        self._states = []  # incidence, ohms, shifts and limits
        for out in range(-1, len(branches)):
            start, end, ohm, shift, before, after = map(
                np.array, zip(*(each for place, each in enumerate(branches) if place != out), strict=True)
            )
            graph = nx.Graph(zip(start, end, strict=True))
            if len(graph) == len(net.bus) and nx.is_connected(graph):
                incidence = np.eye(len(net.bus))[start] - np.eye(len(net.bus))[end]
                self._states.append((incidence, ohm, shift, before if out < 0 else after))

    def least_cost(self, more_mw=0.0):
        """The columns are the outputs, and then the flows and angles of each state."""
        laws, feeds, sides, bounds = [], [], [], list(zip(self._gens.min_p_mw, self._gens.max_p_mw, strict=True))
        for incidence, ohm, shift, limit_mw in self._states:
            laws.append(sparse.bmat([[sparse.coo_array(-incidence.T), None], [np.diag(-ohm), incidence]]))
            feeds += [self._at_bus, np.zeros((len(ohm), len(self._price)))]
            sides += [self.demand_mw + more_mw, shift]
            bounds += [(-each, each) for each in limit_mw] + [(None, None)] * incidence.shape[1]
        matrix = sparse.hstack([np.vstack(feeds), sparse.block_diag(laws)])
        cost = np.pad(self._price, (0, len(bounds) - len(self._price)))
        return linprog(cost, A_eq=matrix, b_eq=np.concatenate(sides), bounds=bounds).fun

    def best_profit(self, cap, most_price=3000.0):
        """The KKT conditions with a binary for every limit in every state, of which none is screened out."""
        rows, room = [], []
        for incidence, ohm, _, limit_mw in self._states:
            spread = (incidence / ohm[:, None]) @ np.linalg.pinv(incidence.T @ (incidence / ohm[:, None]))
            for sign in (1, -1):
                rows.append((sign * spread @ self._at_bus)[np.isfinite(limit_mw)])
                room.append((limit_mw + sign * spread @ self.demand_mw)[np.isfinite(limit_mw)])
        own, count = self._gens.strategic.to_numpy(bool), len(self._price)
        low, high = self._gens.min_p_mw.to_numpy(), self._gens.max_p_mw.to_numpy()
        matrix, room = np.vstack([*rows, np.eye(count), -np.eye(count)]), np.concatenate([*room, high, -low])
        size, total_mw, eye = len(room), self.demand_mw.sum(), np.eye(len(room))
        # Columns: outputs, offers, the energy price, each limit's price, and whether it binds.
        blocks = [
            ([np.ones((1, count)), None, None, None, None], total_mw, total_mw),
            ([matrix, None, None, None, None], -np.inf, room),
            ([None, np.eye(count), -np.ones((count, 1)), matrix.T, None], 0, 0),
            ([None, None, None, eye, -most_price * eye], -np.inf, 0),
            ([-matrix, None, None, None, 4 * total_mw * eye], -np.inf, 4 * total_mw - room),
        ]
        heights = [1, size, count, size, size]
        lower, upper = (
            np.concatenate([np.broadcast_to(each[side], n) for each, n in zip(blocks, heights, strict=True)])
            for side in (1, 2)
        )
        # By strong duality the utility gets what the load pays, less all rents but its own and the rivals' costs.
        rent = room * ~np.concatenate([np.zeros(size - 2 * count, bool), own, own])
        found = milp(
            np.concatenate([self._price, np.zeros(count), [-total_mw], rent, np.zeros(size)]),
            constraints=LinearConstraint(
                sparse.bmat([[b if b is None else sparse.coo_array(b) for b in row] for row, _, _ in blocks]),
                lower,
                upper,
            ),
            integrality=np.arange(2 * count + 1 + 2 * size) > 2 * count + size,
            bounds=Bounds(
                np.concatenate([low, self._price * ~own, [-np.inf], np.zeros(2 * size)]),
                np.concatenate([high, np.where(own, cap, self._price), np.full(1 + size, np.inf), np.ones(size)]),
            ),
            options={"mip_rel_gap": 1e-7},
        )
        return -found.fun
