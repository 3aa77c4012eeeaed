"""Days with linepack, and methods for them that share no code with the package."""

import numpy as np
import pandapipes as ppi
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import pp_gas_market as gm

from .gas import AIR_BAR, add_pipe, junctions, one_pipe
from .power import add_gen, buses, profile

T_K = 283.15


def cleared(net, gas_net, **options):
    return gm.clear_market(net, gas_net, linepack=True, workers=1, **options)


def swinging(gas_net, n_steps=4, swing=0.4):
    """Every sink follows one wave around its own demand."""
    wave = 1 + swing * np.sin(2 * np.pi * (np.arange(n_steps) + 0.5) / n_steps)
    profile(gas_net, "sink", "mdot_kg_per_s", {sink: wave * mdot for sink, mdot in gas_net.sink.mdot_kg_per_s.items()})
    return gas_net


def pipe_with_demand(demand, min_p_bar=0.0, **sink_columns):
    gas_net = one_pipe(**sink_columns)
    gas_net.junction["min_p_bar"] = [0.0, min_p_bar]
    gas_net.ext_grid["price_eur_per_gj"] = 4.0
    profile(gas_net, "sink", "mdot_kg_per_s", {0: np.array(demand, float)})
    return gas_net


def small_ring(seed, n_steps=3):
    """A well at a set pressure and a dear one, on a ring whose pressure limits cut the peak."""
    rng = np.random.default_rng(seed)
    gas_net = junctions(3, min_p_bar=44.0, max_p_bar=56.0)
    ppi.create_ext_grid(gas_net, 0, 50.0, T_K, price_eur_per_gj=3.0, min_mdot_kg_per_s=0.0)
    ppi.create_source(gas_net, 1, 0.0, controllable=True, max_mdot_kg_per_s=6.0, price_eur_per_gj=rng.uniform(5, 9))
    for start in range(3):
        add_pipe(gas_net, start, (start + 1) % 3, rng.uniform(25, 50), rng.uniform(350, 450))
    for junction in (1, 2):
        ppi.create_sink(gas_net, junction, rng.uniform(16, 24), curtail_price_eur_per_gj=rng.uniform(15, 30))
    return swinging(gas_net, n_steps, 0.7)


def peaking_plant(load_mw=(150, 200, 900, 850), curtail_price=np.nan, **unit_columns):
    """A gas-fired unit at the end of a pipe that cannot feed its peak in a steady state, and two rivals."""
    gas_net = pipe_with_demand([26] * len(load_mw), 42.0, curtail_price_eur_per_gj=curtail_price)
    net = buses(1, np.array(load_mw, float))
    add_gen(net, 0, 300.0, 60.0)
    add_gen(net, 0, 1000.0, 90.0)
    gas_net.ext_grid["price_eur_per_gj"] = np.nan
    gm.create_gas_unit(net, gas_net, 0, 1, 600.0, heat_c1_gj_per_mwh=8.0, fuel_price_eur_per_gj=4.0, **unit_columns)
    return net, gas_net


def density(gas_net, p_bar):
    """At an absolute pressure."""
    fluid = gas_net.fluid
    return fluid.get_density(273.15) * p_bar / AIR_BAR * 273.15 / T_K / fluid.get_compressibility(p_bar)


def mean_bar(p_from, p_to):
    return 2 / 3 * (p_from**2 + p_from * p_to + p_to**2) / (p_from + p_to)


class Pipes:
    """The level pipes of a net at one temperature, each cut into equal cells. Pressures are absolute."""

    def __init__(self, gas_net, cells=1):
        pipes, self.net, n_junctions = gas_net.pipe, gas_net, len(gas_net.junction)
        inner = n_junctions + np.arange(len(pipes) * (cells - 1)).reshape(len(pipes), -1)
        chain = np.column_stack([pipes.from_junction, inner, pipes.to_junction]).astype(int)
        self.start, self.end, self.n_nodes = chain[:, :-1].ravel(), chain[:, 1:].ravel(), n_junctions + inner.size
        sizes = pipes.length_km * 1e3 / cells, pipes.inner_diameter_mm / 1e3, pipes.k_mm / 1e3
        self.length, self.diameter, self.roughness = (np.repeat(each.to_numpy(), cells) for each in sizes)
        self.area = np.pi * self.diameter**2 / 4
        self.volume = self.area * self.length
        self.at_start, self.at_end = np.eye(self.n_nodes)[self.start], np.eye(self.n_nodes)[self.end]

    def mass_kg(self, p_bar):
        return self.volume * density(self.net, mean_bar(p_bar[..., self.start], p_bar[..., self.end]))

    def _friction(self, p_bar):
        """Darcy and Weisbach with Nikuradse's factor: `P_from^2 - P_to^2 = (a |m| + b) m`."""
        p_mean = mean_bar(p_bar[..., self.start], p_bar[..., self.end])
        per_factor = self.length / self.diameter * p_mean / density(self.net, p_mean) / self.area**2 / 1e5
        laminar = 64 * self.net.fluid.get_viscosity(T_K) * self.area / self.diameter
        return per_factor / (1.14 - 2 * np.log10(self.roughness / self.diameter)) ** 2, per_factor * laminar

    def mdot(self, p_bar):
        (a, b), drop = self._friction(p_bar), p_bar[..., self.start] ** 2 - p_bar[..., self.end] ** 2
        return 2 * drop / (b + np.sqrt(b**2 + 4 * a * np.abs(drop)))

    def missed_bar2(self, p_bar, mdot):
        a, b = self._friction(p_bar)
        return p_bar[..., self.start] ** 2 - p_bar[..., self.end] ** 2 - (a * np.abs(mdot) + b) * mdot


def least_cost_by_slsqp(gas_net, seed):
    """The cost of a `small_ring`'s cycle at a local optimum from a random start, or inf."""
    pipes, demand = Pipes(gas_net), gas_net.market_profiles["sink.mdot_kg_per_s"].to_numpy()
    price = np.r_[3.0, gas_net.source.price_eur_per_gj, gas_net.sink.curtail_price_eur_per_gj]
    eur = price * float(np.ravel(gas_net.fluid.get_property("hhv"))[0]) * 3.6e-3 * 3600

    def parts(x):
        return np.split(x.reshape(len(demand), -1), [3, 6], axis=1)

    def missed(x):
        p_bar, mdot, fed = parts(x)
        packing = (pipes.mass_kg(p_bar) - np.roll(pipes.mass_kg(p_bar), 1, axis=0)) / 3600
        balance = (mdot - packing / 2) @ pipes.at_end - (mdot + packing / 2) @ pipes.at_start
        balance += fed @ np.eye(3)[[0, 1, 1, 2]] - demand @ np.eye(3)[[1, 2]]
        return np.append(balance, pipes.missed_bar2(p_bar, mdot) / 100)

    p_range = [(50 + AIR_BAR,) * 2, *[(44 + AIR_BAR, 56 + AIR_BAR)] * 2]
    bounds = np.array([[*p_range, *[(-60, 60)] * 3, (0, 150), (0, 6), *((0, d) for d in row)] for row in demand])
    bounds = bounds.reshape(-1, 2)
    gradient = np.tile(np.append(np.zeros(6), eur), len(demand)) / 1e3
    found = minimize(
        lambda x: gradient @ x,
        np.random.default_rng(seed).uniform(*bounds.T),
        jac=lambda _: gradient,
        bounds=bounds,
        constraints={"type": "eq", "fun": missed},
        method="SLSQP",
        options={"maxiter": 300, "ftol": 1e-10},
    )
    return 1e3 * found.fun if np.abs(missed(found.x)).max() < 1e-7 else np.inf


def transient_bar(gas_net, start_bar, fed_mdot, seconds, cells=20):
    """The gauge pressures [T, junctions] at the steps' ends, from a finely divided net without inertia.

    It starts from gauge pressures with steady flow between them, and each junction is fed `fed_mdot` [T, junctions].
    """
    pipes, n_junctions = Pipes(gas_net, cells), len(gas_net.junction)
    ends = (np.asarray(start_bar)[gas_net.pipe[["from_junction", "to_junction"]].to_numpy(int)] + AIR_BAR) ** 2
    p_bar = np.append(start_bar + AIR_BAR, np.sqrt(np.linspace(*ends.T, cells + 1).T[:, 1:-1]))
    volume, found = pipes.volume / 2 @ (pipes.at_start + pipes.at_end), []

    def rise(_, p_bar, fed):
        per_bar = (density(gas_net, p_bar + 0.01) - density(gas_net, p_bar - 0.01)) / 0.02
        return (fed + pipes.mdot(p_bar) @ (pipes.at_end - pipes.at_start)) / (volume * per_bar)

    for fed in np.pad(fed_mdot, ((0, 0), (0, pipes.n_nodes - n_junctions))):
        p_bar = solve_ivp(rise, (0, seconds), p_bar, "BDF", args=(fed,), rtol=1e-7).y[:, -1]
        found.append(p_bar[:n_junctions] - AIR_BAR)
    return np.array(found)


def fed_mdot(gas_net, result):
    """What the wells and sinks of a result feed into each junction [T, junctions]."""
    fed = np.zeros((result.n_steps, len(gas_net.junction)))
    for table, sign in [("ext_grid", -1), ("source", 1), ("sink", -1)]:
        if (flows := result.gas.get(f"res_{table}.mdot_kg_per_s")) is not None:
            fed += sign * flows.to_numpy() @ np.eye(fed.shape[1])[gas_net[table].junction[flows.columns].to_numpy(int)]
    return fed
