"""Print how much of the gain offers keep on days that they were not made for. Words choose cases by name."""

import copy
import logging
import sys
import warnings

import cases
import numpy as np
import pandas as pd
from judge import Judge
from scipy.stats import norm

import pp_gas_market as gm
from pp_gas_market._solve.bidding.offers.longest_path import longest_path

CAP = 200
RAMPS = ["ramp_up_mw_per_h", "ramp_down_mw_per_h"]


def judged(net, given, unseen, gap):
    judge = Judge(net)

    def with_foresight(day):
        known = copy.deepcopy(net)
        for key, frame in day.items():
            gm.set_profile(known, *key.split("."), frame)
        return judge.day(gm.optimize_offers(known, offer_cap=CAP, gap=gap).offers, day)[0]

    at_cost = np.mean([judge.day(None, day)[0] for day in unseen.values()])
    gain = np.mean([with_foresight(day) for day in unseen.values()]) - at_cost

    def kept(offers):
        return f"{(np.mean([judge.day(offers, day)[0] for day in unseen.values()]) - at_cost) / gain:.1%}"

    plain = gm.optimize_offers(net, offer_cap=CAP)
    on_the_edge = plan_cheaply(net, plain)
    hedged = gm.optimize_offers(net, offer_cap=CAP, scenarios=given, gap=1)
    broken_mw = max(judge.ramp_excess_mw(judge.day(hedged.offers, day)[1]) for day in given.values())
    return (
        f"gain {gain:,.0f}; the plan cheaply keeps {kept(on_the_edge)}, our offers {kept(plain.offers)} "
        f"({judge.day(plain.offers, {})[0] / judge.day(on_the_edge, {})[0]:.2%} of its profit on the forecast), "
        f"and with scenarios {kept(hedged.offers)}; given scenarios break a ramp by {broken_mw:.4f} MW"
    )


def plan_cheaply(net, result):
    """The textbook offers: 0.01% less than the plan at the floor, and the rest at the cap."""
    plan_mw = result.power["res_gen.p_mw"][net.gen.index[net.gen.strategic.astype(bool)]].stack() * (1 - 1e-4)
    rows = [
        (step, gen, size_mw, price)
        for (step, gen), p_mw in plan_mw.items()
        for size_mw, price in [(p_mw, 0), (net.gen.max_p_mw[gen] - p_mw, CAP)]
    ]
    return pd.DataFrame(rows, columns=["time_step", "element", "p_mw", "price_eur_per_mwh"])


def grid(name, *, ramps, error=0.02):
    net = cases.bidding(name)
    if not ramps:
        net.gen = net.gen.drop(columns=RAMPS)
    # On `ieee118_blocks` the gain is 3% of the profit, and so needs the finer gap.
    gap = 1e-3 if name == "ieee118_blocks" else 1e-2
    return judged(
        net, cases.load_errors(net, 20, seed=0, error=error), cases.load_errors(net, 20, seed=1, error=error), gap
    )


def wind():
    net = gm.read_net(cases.DATA / "rts_gmlc/2020-07-06_committed.json")
    before, after = (
        gm.read_scenarios(cases.DATA / f"rts_gmlc/wind_{when}.csv", net, column="sgen.max_p_mw")
        for when in ("before", "after")
    )
    return judged(net, before, after, 1e-3)


def ceiling():
    """The best staircase for the whole utility on `ieee118_blocks` without lines, given the errors' distribution."""
    net = cases.bidding("ieee118_blocks")
    points = zip(net.gen.strategic[net.pwl_cost.element], net.pwl_cost.points, strict=True)
    blocks = np.array(sorted((price, end - start, own) for own, curve in points for start, end, price in curve))
    (rival_price, rival_mw), (own_price, own_mw) = (blocks[blocks[:, 2] == own, :2].T for own in (0, 1))
    rival_ends, own_ends = np.cumsum(np.append(0, rival_mw)), np.cumsum(np.append(0, own_mw))

    def profit(p_mw, price):
        return price * p_mw - np.interp(p_mw, own_ends, np.cumsum(np.append(0, own_price * own_mw)))

    outputs_mw, prices, gains = np.arange(0, own_ends[-1], 2.0), np.unique(rival_price) - 1e-4, []
    for forecast_mw in net.market_profiles["load.p_mw"].sum(axis=1):
        demand_mw = forecast_mw * (1 + 0.02 * norm.ppf((np.arange(100) + 0.5) / 100))[:, None]
        price = rival_price[np.searchsorted(rival_ends[1:], demand_mw - outputs_mw)]
        sold_mw = np.clip(demand_mw - rival_ends[np.searchsorted(rival_price, prices)], 0, outputs_mw[-1])
        beyond, value = price[:, :, None] <= prices, np.hstack([profit(outputs_mw, price), profit(sold_mw, prices)])
        path = longest_path(beyond, value, np.zeros(beyond.shape[1:]), 0, 50)
        lmp = blocks[np.searchsorted(np.cumsum(blocks[:, 1]), demand_mw[:, 0]), 0]
        at_cost = profit(own_ends[np.searchsorted(own_price, lmp)], lmp).mean()
        gains.append([value[range(100), path.crossings(beyond)].mean() - at_cost, value.max(axis=1).mean() - at_cost])
    best, with_foresight = np.sum(gains, axis=0)
    return f"no staircase keeps more than {best / with_foresight:.1%}"


def coupled():
    net, gas_net = cases.coupled(tight=True, for_bidding=True)
    days = gm.sample_scenarios(net, 20, errors={"sgen.max_p_mw": 0.15, "sink.mdot_kg_per_s": 0.03}, gas_net=gas_net)
    table = gm.optimize_offers(net, gas_net, offer_cap=100, scenarios=days, gap=100).scenarios
    return f"{(table.status == 'ok').sum()} of {len(table)} given scenarios are delivered and pass pipeflow"


CASES = {
    **{
        f"{name}, {'with' if ramps else 'without'} ramps": lambda name=name, ramps=ramps: grid(name, ramps=ramps)
        for name in ("ieee118_linear", "ieee118_blocks", "ieee300")
        for ramps in (False, True)
    },
    "errors of 1% on ieee118_blocks, without ramps": lambda: grid("ieee118_blocks", ramps=False, error=0.01),
    "errors of 1% on ieee118_blocks, with ramps": lambda: grid("ieee118_blocks", ramps=True, error=0.01),
    "ceiling": ceiling,
    "RTS-GMLC": wind,
    "coupled": coupled,
}

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    for title, run in CASES.items():
        if any(title.startswith(word) for word in sys.argv[1:] or [""]):
            print(f"{title}: {run()}", flush=True)
