"""Tables of offers, and what pandapower makes of them."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd

from .power import add_gen, buses


def blocks(*rows, steps=(0,), et="gen"):
    """The same rows of `(element, p_mw, price)` in each step. A negative size is a bid to buy."""
    return pd.DataFrame(
        [
            (step, et, element, abs(mw), price, "buy" if mw < 0 else "sell")
            for step in steps
            for element, mw, price in rows
        ],
        columns=["time_step", "et", "element", "p_mw", "price_eur_per_mwh", "side"],
    )


BOTH = [0, 1]
OFFERS = blocks((0, 30, 15), (0, 50, 45), steps=BOTH)


def market(**own_columns):
    """The utility's 80 MW at 10, beside 60 MW at 20 and 100 MW at 50."""
    net = buses(1, [100.0, 100.0])
    add_gen(net, 0, 80, 10.0, strategic=True, **own_columns)
    add_gen(net, 0, 60, 20.0, strategic=False)
    add_gen(net, 0, 100, 50.0, strategic=False)
    return net


def loads(**mw):
    return {
        label: {"load.p_mw": pd.DataFrame({0: np.broadcast_to(each, 2)}, dtype=float)} for label, each in mw.items()
    }


def one_step_loads(**mw):
    return {label: {"load.p_mw": pd.DataFrame({0: [float(each)]})} for label, each in mw.items()}


def random_offers(net, seed, steps=(0,)):
    """Four rising blocks from each strategic gen in each step, which leave some of it unoffered."""
    rng, own = np.random.default_rng(seed), net.gen[net.gen.strategic.astype(bool)]
    return pd.concat(
        [
            blocks(*((gen, size * most_mw, price) for size, price in curve), steps=[step])
            for step in steps
            for gen, most_mw in own.max_p_mw.items()
            for curve in [zip(rng.dirichlet(np.ones(5))[:4], np.sort(rng.uniform(5, 120, 4)), strict=True)]
        ],
        ignore_index=True,
    )


def by_rundcopp(net, offers):
    """The profit and the load's payment in one step. Each block is a gen, because rundcopp cannot mix cost models."""
    market, own = copy.deepcopy(net), net.gen.index[net.gen.strategic.astype(bool)]
    made = []
    if offers is not None:
        market.gen.loc[offers.element, "max_p_mw"] = 0.0
        for gen, p_mw, price in offers[["element", "p_mw", "price_eur_per_mwh"]].itertuples(index=False):
            block = pp.create_sgen(market, net.gen.bus[gen], 0, min_p_mw=0, max_p_mw=p_mw, controllable=True)
            pp.create_poly_cost(market, block, "sgen", price)
            made.append((gen, block))
    pp.rundcopp(market, PDIPM_COSTTOL=1e-10, PDIPM_COMPTOL=1e-10)
    p_mw, lmp = market.res_gen.p_mw[own].copy(), market.res_bus.lam_p
    for gen, block in made:
        p_mw[gen] += market.res_sgen.p_mw[block]
    cost = net.poly_cost.set_index("element").loc[own]
    margin = lmp[net.gen.bus[own]].to_numpy() - cost.cp1_eur_per_mw - cost.cp2_eur_per_mw2 * p_mw
    return float(margin @ p_mw), float(lmp[net.load.bus].to_numpy() @ market.res_load.p_mw)
