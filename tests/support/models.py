"""Cases, programs and searches for tests of a single part."""

import numpy as np

from pp_gas_market._convert import convert
from pp_gas_market._convert.multinet import unpack_nets
from pp_gas_market._model.bidding.market import Rules
from pp_gas_market._model.bidding.pattern import Pattern
from pp_gas_market._model.network import Network
from pp_gas_market._options import Options
from pp_gas_market._solve.bidding.search import Search
from pp_gas_market._solve.bidding.subproblem.markets import markets_of
from pp_gas_market._solve.convex import LiveConvex
from pp_gas_market._solve.deadline import Deadline
from pp_gas_market._solve.highs import LiveProgram

from .power import add_gen, buses

RULES = Rules(floor=0.0, cap=100.0, blocks_per_curve=10)
TRUE_CURVES = RULES._replace(blocks_per_curve=None)


def case_of(net, gas_net=None, **options):
    return convert(unpack_nets(net, gas_net), Options(**options))


def solved(program, add_violated=None):
    return LiveConvex(program, add_violated).solve(Deadline())


def extremes(program, column):
    """The least and the most that a column can be."""
    found = []
    for sign in (1, -1):
        trial = program.copy()
        trial.cost[:], trial.cost[column] = 0, sign
        found.append(LiveProgram(trial).solve(Deadline()).x[column])
    return np.array(found)


def staircase(load_mw=100.0, **own_columns):
    """The utility has 100 MW at a cost of 10. Under a load of 100 it can earn, at most:

    price 20 for 60 to 100 MW: 1,000        price 30 for 20 to 60 MW: 1,200        price 50 for up to 20 MW: 800
    """
    net = buses(1, load_mw)
    add_gen(net, 0, 100, 10.0, strategic=True, **own_columns)
    for size_mw, price in [(40, 20.0), (40, 30.0), (100, 50.0)]:
        add_gen(net, 0, size_mw, price, strategic=False)
    return net


def slope(load_mw=100.0):
    """The utility has 100 MW at a cost of 10. A rival asks `20 + 0.5 p` for up to 80 MW, and another 90.

    Under a load of 100, the price is `70 - 0.5 q` for an output `q` of 20 MW or more. The best is 60 MW at 40: 1,800.
    """
    net = buses(1, load_mw)
    add_gen(net, 0, 100, 10.0, strategic=True)
    add_gen(net, 0, 80, 20.0, square=0.25, strategic=False)
    add_gen(net, 0, 100, 90.0, strategic=False)
    return net


def market_of(net, gas_net=None, step=0, rules=RULES):
    case = case_of(net, gas_net, offer_cap=RULES.cap)
    return case, markets_of(case, Network(case.power), rules, 1, Deadline())[step]


def at_price(market, price):
    return Pattern.of(market, np.array([float(price)]), market.may_run)


def search_of(net, gas_net=None, **options):
    """The parts of a bidding search, in unscaled money, before any of them has run."""
    settings = Options(offer_cap=RULES.cap, workers=1, **options)
    case = convert(unpack_nets(net, gas_net), settings)
    return Search(case, Network(case.power), RULES, settings, Deadline())
