"""Markets whose rivals have quadratic costs, and judges of them that share no code with the package."""

from itertools import product

import highspy
import numpy as np
from scipy import sparse
from scipy.optimize import nnls

from .power import add_gen, bidding_mesh, buses


def sloped_mesh(seed, n_steps=1, **variant):
    """`bidding_mesh`, in which most rivals have a square, and one is a load that bids along a falling line."""
    net, rng = bidding_mesh(seed, n_steps, **variant), np.random.default_rng(seed)
    net.poly_cost.loc[:5, "cp2_eur_per_mw2"] = rng.uniform(0.02, 0.4, 6) * (rng.random(6) < 0.8)
    add_gen(net, rng.integers(len(net.bus)), 0.0, rng.uniform(40, 90), -20.0, rng.uniform(0.2, 1), strategic=False)
    return net


def one_bus_market(seed):
    """A net whose rivals all stay between their limits, and the monopolist's profit on the residual demand."""
    rng = np.random.default_rng(seed)
    load_mw, c1, c2 = rng.uniform(300, 500), rng.uniform(10, 20, 4), rng.uniform(0.1, 0.4, 4)
    own_c1, own_c2 = rng.uniform(20, 25), rng.choice([0, 0.05])
    net = buses(1, load_mw)
    add_gen(net, 0, 400, own_c1, square=own_c2, strategic=True)
    for price, square in zip(c1, c2, strict=True):
        add_gen(net, 0, 600, price, square=square, strategic=False)
    # The rivals give the rest of the load at `price = top - fall * own output`.
    fall = 1 / (0.5 / c2).sum()
    top = fall * (load_mw + (0.5 * c1 / c2).sum())
    return net, (top - own_c1) ** 2 / (4 * (fall + own_c2))


class PlainMarket:
    """One step of a net of lines, loads and gens with polynomial costs, in shift factors."""

    def __init__(self, net, load_mw=None):
        lines, gens, n_buses = net.line, net.gen, len(net.bus)
        incidence = np.eye(n_buses)[lines.from_bus] - np.eye(n_buses)[lines.to_bus]
        weighted = incidence / lines.x_ohm_per_km.to_numpy()[:, None]
        self.limited = (lines.max_loading_percent > 0).to_numpy()
        self.ptdf = (weighted @ np.linalg.pinv(incidence.T @ weighted))[self.limited]
        self.limit_mw = (lines.max_i_ka * 3**0.5 * net.bus.vn_kv[0]).to_numpy()[self.limited]
        self.demand_mw = np.bincount(net.load.bus, net.load.p_mw if load_mw is None else load_mw, n_buses)
        costs = net.poly_cost.query("et == 'gen'").set_index("element").loc[gens.index]
        self.c1, self.c2 = costs.cp1_eur_per_mw.to_numpy(), costs.cp2_eur_per_mw2.to_numpy()
        self.bus, self.own = gens.bus.to_numpy(int), gens.strategic.to_numpy(bool)
        self.low, self.high = gens.min_p_mw.to_numpy(), gens.max_p_mw.to_numpy()

    def clear(self, sizes_mw, prices):
        """Each gen's output and price, by HiGHS's own QP solver. The utility offers blocks [own, blocks] from 0 MW."""
        rivals = np.flatnonzero(~self.own)
        gen = np.append(np.repeat(np.flatnonzero(self.own), np.shape(sizes_mw)[1]), rivals)
        rows = np.vstack([np.ones(len(self.bus)), self.ptdf[:, self.bus]])
        middle, spread = np.append(self.demand_mw.sum(), self.ptdf @ self.demand_mw), np.append(0, self.limit_mw)
        highs, none, matrix = highspy.Highs(), np.zeros(np.size(sizes_mw)), sparse.csr_array(rows[:, gen])
        for option in [("output_flag", False), ("qp_regularization_value", 1e-11), ("qp_iteration_limit", 1000)]:
            highs.setOptionValue(*option)
        highs.addVars(len(gen), np.append(none, self.low[rivals]), np.append(sizes_mw, self.high[rivals]))
        highs.changeColsCost(len(gen), np.arange(len(gen)), np.append(prices, self.c1[rivals]))
        highs.addRows(
            len(rows), middle - spread, middle + spread, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )
        diagonal = np.arange(len(gen))
        highs.passHessian(len(gen), len(gen), 1, diagonal, diagonal, np.append(none, 2 * self.c2[rivals]))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        return np.bincount(gen, solution.col_value, len(self.bus)), np.array(solution.row_dual) @ rows

    def outcome(self, cheap_mw, cap):
        """The profit and the utility's outputs, if it offers so much at 0, and the rest at the cap."""
        high = self.high[self.own]
        cleared = self.clear(np.column_stack([cheap_mw, high - cheap_mw]), [[0, cap]] * len(high))
        if cleared is None:
            return -np.inf, high
        p_mw, price = cleared
        return ((price - self.c1 - self.c2 * p_mw) * p_mw)[self.own].sum(), p_mw[self.own]

    def profit_on_a_grid(self, cap, points=11, zooms=7):
        """The best over a grid of the cheap blocks' sizes, which closes in on its best point."""
        high = self.high[self.own]
        best_mw, reach_mw = high / 2, high / 2
        for zoom in range(zooms):
            sides = np.clip(np.linspace(best_mw - reach_mw, best_mw + reach_mw, 7 if zoom else points), 0, high)
            best_mw = np.array(max(product(*sides.T), key=lambda cheap_mw: self.outcome(np.array(cheap_mw), cap)[0]))
            reach_mw = reach_mw * (0.4 if zoom else 3 / points)
        return self.outcome(best_mw, cap)[0]

    def assert_cleared(self, p_mw, lmp, cap):
        """The operator's KKT conditions, for the rivals' true curves and some offers from 0 to the cap."""
        marginal = self.c1 + 2 * self.c2 * p_mw
        price, flow_mw = lmp[self.bus], self.ptdf @ (np.bincount(self.bus, p_mw, len(lmp)) - self.demand_mw)
        assert (price >= np.where(self.own, 0, marginal) - 1e-5)[p_mw > self.low + 1e-6].all()
        assert (price <= np.where(self.own, cap, marginal) + 1e-5)[p_mw < self.high - 1e-6].all()
        full = np.abs(flow_mw) > self.limit_mw - 1e-5
        parts = np.column_stack([np.ones(len(lmp)), -np.ones(len(lmp)), -self.ptdf[full].T * np.sign(flow_mw[full])])
        assert nnls(parts, lmp)[1] < 1e-5
