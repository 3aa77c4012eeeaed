"""Small electric nets."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd

import pp_gas_market as gm

KV = 110.0
_EMPTY = pp.create_empty_network(add_stdtypes=False)  # A copy is ten times quicker than a new one.


def add_line(net, start, end, limit_mw=None, x_ohm=10.0):
    rating = (
        {"max_i_ka": 1.0} if limit_mw is None else {"max_i_ka": limit_mw / (3**0.5 * KV), "max_loading_percent": 100.0}
    )
    return pp.create_line_from_parameters(net, start, end, 1.0, 0.0, x_ohm, 0.0, **rating)


def add_gen(net, bus, max_mw, price, min_mw=0.0, square=0.0, **columns):
    gen = pp.create_gen(
        net, bus, 0.0, min_p_mw=min_mw, max_p_mw=max_mw, slack=not len(net.gen), controllable=True, **columns
    )
    if price is not None:
        pp.create_poly_cost(net, gen, "gen", price, cp2_eur_per_mw2=square)
    return gen


def buses(count, load_mw=None):
    """Bare buses, with a load at the last one: a number, or a list for a profile."""
    net = copy.deepcopy(_EMPTY)
    pp.create_buses(net, count, KV)
    if load_mw is not None:
        pp.create_load(net, count - 1, np.max(load_mw))
    if np.ndim(load_mw):
        profile(net, "load", "p_mw", {0: load_mw})
    return net


def profile(net, table, column, values):
    gm.set_profile(net, table, column, pd.DataFrame(values))


def bidding_mesh(seed, n_steps=1, *, vpp=False, fuel=False, ramps=False, square=False):
    """A congested mesh of 5 to 8 buses with two strategic units. Dear local units keep every price bounded."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(5, 9))
    net = buses(count)
    pairs = [(bus, (bus + 1) % count) for bus in range(count)] + [(0, 2), (1, count - 2)]
    limited = rng.choice(len(pairs), 3, replace=False)
    for number, pair in enumerate(pairs):
        add_line(net, *pair, rng.uniform(15, 45) if number in limited else None, rng.uniform(5, 20))
    for bus in rng.choice(count, 3, replace=False):
        pp.create_load(net, bus, rng.uniform(40, 80))
        add_gen(net, bus, 100.0, rng.uniform(70, 130), strategic=False)
    for _ in range(3):
        add_gen(
            net, rng.integers(count), rng.uniform(30, 70), rng.uniform(15, 60), rng.choice([0, 4.0]), strategic=False
        )
    for _ in range(2):
        heat = (
            {"heat_c1_gj_per_mwh": rng.uniform(6, 10), "heat_c0_gj_per_h": 5.0, "fuel_price_eur_per_gj": 3.0}
            if fuel
            else {}
        )
        ramp = dict.fromkeys(["ramp_up_mw_per_h", "ramp_down_mw_per_h"], rng.uniform(5, 15)) if ramps else {}
        price, size = None if fuel else rng.uniform(10, 35), rng.uniform(50, 110)
        add_gen(net, rng.integers(count), size, price, square=0.1 * square, strategic=True, **heat, **ramp)
    if vpp:
        gm.create_interruptible_vpp(
            net, rng.integers(count), 25.0, contract_price_eur_per_mwh=20.0, max_on_h=2, min_off_h=2
        )
    if n_steps > 1:
        profile(net, "load", "p_mw", np.outer(rng.uniform(0.55, 1.1, n_steps), net.load.p_mw))
    return net


def every_element(seed):
    """A congested net with each element that rundcopp treats correctly, gaps in its indices, and two islands."""
    rng = np.random.default_rng(seed)
    net = pp.create_empty_network()
    high = [pp.create_bus(net, KV, index=3 * number + 2) for number in range(7)]
    middle, low, fused, spare, far, farther = (pp.create_bus(net, kv) for kv in (20, 10, KV, KV, KV, KV))
    for number in range(7):
        add_line(net, high[number], high[(number + 1) % 7], rng.uniform(45, 90), rng.uniform(5, 20))
    net.line.loc[add_line(net, high[0], high[3], 50), "in_service"] = False
    pp.create_switch(net, high[1], add_line(net, high[1], high[5], 50), "l", closed=False)
    net.line.loc[2, ["parallel", "df"]] = 2, 0.6
    net.line["parallel"] = net.line.parallel.astype(int)
    pp.create_switch(net, high[2], fused, "b")
    pp.create_switch(net, high[4], spare, "b", z_ohm=4.0)
    add_line(net, spare, high[6], 60)
    add_line(net, far, farther, 80)
    pp.create_impedance(net, high[0], high[4], 0.0, rng.uniform(0.03, 0.08), 40.0)
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -5, "tap_max": 5, "max_loading_percent": 100.0}
    pp.create_transformer_from_parameters(
        net,
        high[1],
        high[5],
        60,
        KV,
        KV,
        0.1,
        12,
        0,
        0,
        tap_changer_type="Ideal",
        tap_step_degree=1.0,
        tap_pos=rng.integers(-2, 3),
        **tap,
    )
    pp.create_transformer_from_parameters(
        net,
        high[3],
        middle,
        40,
        115,
        21,
        0.3,
        11,
        10,
        0.05,
        tap_changer_type="Ratio",
        tap_step_percent=1.5,
        tap_pos=rng.integers(-4, 5),
        **tap,
    )
    pp.create_transformer3w_from_parameters(
        net,
        high[6],
        middle,
        low,
        KV,
        21,
        10.5,
        60,
        30,
        30,
        10,
        11,
        12,
        0.3,
        0.3,
        0.3,
        20,
        0.1,
        max_loading_percent=100.0,
    )

    def cost(index, table, low_price, high_price, square=0.0):
        pp.create_poly_cost(net, index, table, rng.uniform(low_price, high_price), cp2_eur_per_mw2=square)

    curved = seed % 2
    for bus in (high[0], far):
        cost(pp.create_ext_grid(net, bus, va_degree=seed % 3 * 5, min_p_mw=-20, max_p_mw=150), "ext_grid", 30, 50)
    for number, bus in enumerate([*high, middle, farther]):
        gen = pp.create_gen(
            net,
            bus,
            0,
            min_p_mw=rng.uniform(0, 3),
            max_p_mw=rng.uniform(50, 90),
            controllable=True,
            index=2 * number + 1,
        )
        if curved or number % 2:
            cost(gen, "gen", 10, 70, curved * rng.uniform(0.01, 0.1))
        else:
            prices = np.sort(rng.uniform(10, 70, 2))
            pp.create_pwl_cost(net, gen, "gen", [[0, 25, prices[0]], [25, 90, prices[1]]])
    pp.create_gen(net, high[2], 30, min_p_mw=0, max_p_mw=30, controllable=True, in_service=False)
    for bus in [*high, middle, low, fused, farther]:
        pp.create_load(
            net, bus, rng.uniform(10, 45) / (1 + 2 * (bus == low)), scaling=rng.uniform(0.8, 1.1), controllable=False
        )
    limits = {"controllable": True, "min_q_mvar": 0, "max_q_mvar": 0}
    cost(pp.create_load(net, high[5], 0, min_p_mw=0, max_p_mw=20, **limits), "load", -60, -20)
    cost(pp.create_sgen(net, high[4], 0, min_p_mw=0, max_p_mw=30, **limits), "sgen", 0, 20)
    cost(
        pp.create_storage(net, high[1], 0, 1000, min_p_mw=-15, max_p_mw=15, soc_percent=50, **limits),
        "storage",
        -50,
        -20,
    )
    pp.create_sgen(net, low, 5, scaling=0.5, controllable=False)
    pp.create_storage(net, high[3], 4, 10, controllable=False)
    pp.create_shunt(net, high[2], 1.0, p_mw=2.0, vn_kv=100.0, step=2, max_step=2)
    pp.create_ward(net, high[3], 3, 1, 2, 1)
    pp.create_xward(net, high[5], 2, 1, 1, 1, 1, 10, 1.0)
    pp.create_motor(net, middle, 3, 0.9, efficiency_percent=90, loading_percent=80)
    reactive = {"min_q_from_mvar": 0, "max_q_from_mvar": 0, "min_q_to_mvar": 0, "max_q_to_mvar": 0}
    pp.create_dcline(net, high[2], farther, 5, 3.0, 0.0, 1, 1, max_p_mw=20, **reactive)
    return net
