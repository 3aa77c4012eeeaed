"""Small gas nets, and pandapipes' own answer for them."""

import copy

import numpy as np
import pandapipes as ppi
import pandapower as pp

import pp_gas_market as gm
from pp_gas_market._convert import convert
from pp_gas_market._convert.multinet import unpack_nets
from pp_gas_market._model.problems import gas_alone, relaxed_gas_alone
from pp_gas_market._options import Options

from .power import add_gen, buses

AIR_BAR = 1.01325


def gas_step(gas_net, *, exact=True):
    """The model of a gas net's first step: exact, or else its mass balance."""
    return (gas_alone if exact else relaxed_gas_alone)(convert(unpack_nets(None, gas_net), Options()), 0)


def junctions(count, p_bar=50.0, fluid="hgas", **columns):
    gas_net = ppi.create_empty_network(fluid=fluid)
    for _ in range(count):
        ppi.create_junction(gas_net, p_bar, 283.15, **columns)
    return gas_net


def add_pipe(gas_net, start, end, length_km=50.0, diameter_mm=500.0, **columns):
    return ppi.create_pipe_from_parameters(gas_net, start, end, length_km, diameter_mm, **{"k_mm": 0.05, **columns})


def one_pipe(mdot=30.0, **sink_columns):
    gas_net = junctions(2)
    ppi.create_ext_grid(gas_net, 0, 50.0, 283.15)
    add_pipe(gas_net, 0, 1)
    ppi.create_sink(gas_net, 1, mdot, **sink_columns)
    return gas_net


def one_link(create, *arguments, mdot=10.0, **columns):
    """An ext_grid at 50 bar, a link made by `create`, and a sink that may have up to 80 bar."""
    gas_net = junctions(2, max_p_bar=80.0)
    ppi.create_ext_grid(gas_net, 0, 50.0, 283.15)
    create(gas_net, 0, 1, *arguments, **columns)
    ppi.create_sink(gas_net, 1, mdot)
    return gas_net


def compressor_line(mdot=30.0, **columns):
    """ext_grid, pipe, compressor, pipe, sink."""
    gas_net = junctions(4)
    ppi.create_ext_grid(gas_net, 0, 50.0, 283.15)
    add_pipe(gas_net, 0, 1)
    ppi.create_compressor(gas_net, 1, 2, 1.3, **columns)
    add_pipe(gas_net, 2, 3)
    ppi.create_sink(gas_net, 3, mdot)
    return gas_net


def pipeflow(gas_net, **options):
    solved = copy.deepcopy(gas_net)
    accuracy = {
        "tol_p": 1e-8,
        "tol_m": 1e-8,
        "tolerance_colebrook": 1e-9,
        "max_iter_hyd": 200,
        "max_iter_colebrook": 100,
    }
    ppi.pipeflow(solved, use_numba=False, **accuracy, **options)
    return solved


def every_element(seed):
    """A hilly mesh with each kind of element, in which nothing is controllable."""
    rng = np.random.default_rng(seed)
    gas_net = ppi.create_empty_network(fluid=["hgas", "lgas", "methane"][seed % 3])
    for number in range(16):
        ppi.create_junction(gas_net, 40.0, rng.uniform(278, 293), rng.uniform(0, 300), index=2 * number + 1)
    at = gas_net.junction.index.tolist()

    def pipe(start, end, **columns):
        shape = {
            "sections": int(rng.integers(1, 4)),
            "loss_coefficient": rng.choice([0, 8.0]),
            "k_mm": rng.uniform(0.02, 0.3),
        }
        return add_pipe(gas_net, at[start], at[end], rng.uniform(5, 25), rng.uniform(300, 500), **shape, **columns)

    ppi.create_ext_grid(gas_net, at[0], 45.0, 300.0)
    ppi.create_ext_grid(gas_net, at[3], 44.0, 285.0)
    ppi.create_ext_grid(gas_net, at[3], 44.4, 285.0)
    ring = [pipe(number, (number + 1) % 7) for number in range(7)]
    pipe(1, 4, in_service=False)
    ppi.create_valve(gas_net, at[2], ring[2], "pi", 300, loss_coefficient=5.0)
    ppi.create_valve(gas_net, at[5], pipe(2, 5), "pi", 300, opened=False)
    ppi.create_valve(gas_net, at[1], at[6], "ju", 150, loss_coefficient=200.0)
    ppi.create_valve(gas_net, at[4], at[15], "ju", 150, opened=False)
    ppi.create_compressor(gas_net, at[4], at[7], rng.uniform(1.1, 1.4))
    pipe(7, 8)
    pipe(9, 10)
    ppi.create_pressure_control(gas_net, at[5], at[9], at[10], rng.uniform(15, 25))
    ppi.create_flow_control(gas_net, at[6], at[10], rng.uniform(0.2, 0.8))
    ppi.create_flow_control(gas_net, at[2], at[11], 9.0, control_active=False)
    ppi.create_pressure_control(gas_net, at[1], at[12], at[12], 5.0, control_active=False, loss_coefficient=0.5)
    ppi.create_pump(gas_net, at[11], at[13], "P1")
    pipe(13, 14)
    for number in (1, 2, 4, 5, 6, 8, 10, 12):
        ppi.create_sink(gas_net, at[number], rng.uniform(2, 6), scaling=rng.uniform(0.8, 1.2))
    ppi.create_sink(gas_net, at[14], rng.uniform(0.2, 0.6))
    ppi.create_source(gas_net, at[6], 2.0)
    ppi.create_mass_storage(gas_net, at[2], 1.0)
    return gas_net


def priced_mesh(seed):
    """Two wells and a compressor on a hilly mesh, with more priced demand than the pressure limits allow."""
    rng = np.random.default_rng(seed)
    gas_net = junctions(7, min_p_bar=42.0, max_p_bar=60.0)
    gas_net.junction["height_m"] = rng.uniform(0, 100, 7) * (seed % 2)
    gm.create_well(gas_net, 0, 200, price_eur_per_gj=4.0, p_bar=50.0)
    gm.create_well(gas_net, 4, rng.uniform(10, 25), price_eur_per_gj=7.0)
    fuel = {"fuel_sink": ppi.create_sink(gas_net, 0, 0.0), "fuel_c1_gj_per_mwh": 10.0, "max_power_mw": 5.0}
    ppi.create_compressor(gas_net, 0, 1, 1.0, controllable=True, max_pressure_ratio=1.15, **fuel)
    for start, end in [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 1), (2, 5)]:
        add_pipe(gas_net, start, end, rng.uniform(20, 60), rng.uniform(300, 450))
    for junction in (2, 3, 5, 6):
        ppi.create_sink(gas_net, junction, rng.uniform(15, 30), curtail_price_eur_per_gj=rng.uniform(15, 30))
    return gas_net


def plant_on_a_pipe(load_mw=400.0, min_p_bar=0.0, **unit_columns):
    """A gas-fired unit at the end of one pipe, beside a rival at 80."""
    net, gas_net = buses(1, load_mw), one_pipe(10.0)
    gas_net.junction["min_p_bar"] = [0.0, min_p_bar]
    add_gen(net, 0, 1000.0, 80.0)
    columns = {"heat_c1_gj_per_mwh": 8.0, "fuel_price_eur_per_gj": 5.0, **unit_columns}
    gm.create_gas_unit(net, gas_net, 0, 1, 500.0, **columns)
    return net, gas_net


def coupled(data_dir, *, tight=False, bidding=False):
    net, gas_net = (
        pp.from_json(data_dir / "coupled/ieee24.json"),
        ppi.from_json(str(data_dir / "coupled/gaslib40.json")),
    )
    if tight:
        gas_net.junction["min_p_bar"], gas_net.compressor["max_pressure_ratio"] = 50.0, 1.15
    if bidding:
        net.gen.loc[net.gen.gas_sink.notna(), "fuel_price_eur_per_gj"] = 3.0
        gas_net.market_profiles["sink.mdot_kg_per_s"] *= 0.8
    return net, gas_net


SPURS = (
    "idle compressor",
    "fuelled idle compressor",
    "full compressor",
    "full pipe",
    "full pipe and idle well",
    "flow control",
    "idle regulator",
    "idle loop",
    "closed valve",
    "closed valve that may open",
    "well that is just used up",
    "demand that is cut whole",
)


def add_spur(gas_net, kind, start, mdot=2.0):
    """An idle or saturated element from `start` to a new junction, which is returned."""
    end = ppi.create_junction(gas_net, 40.0, 283.15)
    if kind in ("full compressor", "full pipe", "full pipe and idle well", "flow control", "well that is just used up"):
        ppi.create_sink(gas_net, end, mdot)
    if kind == "idle compressor":
        ppi.create_compressor(gas_net, start, end, 1.3)
    elif kind == "fuelled idle compressor":
        fuel = {"fuel_sink": ppi.create_sink(gas_net, start, 0.0), "fuel_c1_gj_per_mwh": 40.0}
        ppi.create_compressor(gas_net, start, end, 1.5, **fuel)
    elif kind == "full compressor":
        ppi.create_compressor(gas_net, start, end, 1.2, max_mdot_kg_per_s=mdot)
    elif kind.startswith("full pipe"):
        add_pipe(gas_net, start, end, 5.0, max_mdot_kg_per_s=mdot)
        if "well" in kind:
            ppi.create_source(gas_net, end, 0.0, controllable=True, price_eur_per_gj=40.0)
    elif kind == "flow control":
        ppi.create_flow_control(gas_net, start, end, mdot)
    elif kind == "idle regulator":
        ppi.create_pressure_control(gas_net, start, end, end, 10.0, check_controllability=False)
    elif kind == "idle loop":
        add_pipe(gas_net, start, end, 5.0)
        add_pipe(gas_net, end, start, 9.0)
    elif kind.startswith("closed valve"):
        may_open = {"controllable": True, "max_mdot_kg_per_s": 50.0} if "open" in kind else {"controllable": False}
        ppi.create_valve(gas_net, start, end, "ju", 300, opened=False, **may_open)
    elif kind == "well that is just used up":
        ppi.create_compressor(gas_net, start, end, 1.1)
        ppi.create_source(gas_net, end, 0.0, controllable=True, max_mdot_kg_per_s=mdot, price_eur_per_gj=1.0)
    else:
        assert kind == "demand that is cut whole"
        ppi.create_compressor(gas_net, start, end, 1.1)
        ppi.create_sink(gas_net, end, mdot, curtail_price_eur_per_gj=0.5)
    return end


def idle_and_saturated(seed, n_spurs=4):
    """A ring with two wells and a few `SPURS`, some behind others. For odd seeds its pressures bind."""
    rng = np.random.default_rng(seed)
    gas_net = junctions(3, max_p_bar=60.0, min_p_bar=45.0 * (seed % 2))
    gm.create_well(gas_net, 0, 200.0, price_eur_per_gj=rng.uniform(2, 4), p_bar=50.0)
    ppi.create_source(gas_net, 1, 0.0, controllable=True, max_mdot_kg_per_s=5.0, price_eur_per_gj=rng.uniform(5, 8))
    for start in range(3):
        add_pipe(gas_net, start, (start + 1) % 3, rng.uniform(30, 60), 350.0)
        ppi.create_sink(gas_net, start, rng.uniform(20, 30), curtail_price_eur_per_gj=rng.uniform(15, 30))
    starts = [0, 1, 2]
    for kind in rng.choice(SPURS, n_spurs, replace=False):
        start = int(rng.choice(starts))
        end = add_spur(gas_net, kind, start)
        if kind in ("idle compressor", "fuelled idle compressor", "idle loop", "full pipe and idle well"):
            starts.append(end)
    return gas_net
