"""The one-level model in Pyomo, with constants that bound tightening has proven."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from ... import _tolerances as tol
from ..._case import MarketCase
from ..._model.bidding.box import Box
from ..._model.bidding.market import Market
from ..._model.bidding.one_level import one_level_problem
from ..._model.bidding.utility import Utility
from ..._model.network import Network
from ..._model.to_pyomo import add_program
from ..._options import ONE_LEVEL_BLOCKS_PER_CURVE, Options
from ..clearing import solve_windows
from ..deadline import Deadline
from ..parallel import map_in_threads
from .scaling import scaled_for_bidding, with_linear_costs
from .subproblem.local_search import seed
from .subproblem.markets import markets_of
from .subproblem.proof import boxed
from .subproblem.subproblem import Subproblem


def build_one_level(case: MarketCase, options: Options, deadline: Deadline) -> pyo.ConcreteModel:
    """The boxes hold every outcome of the operator's problem, so they stay valid under any change to the objective."""
    options = replace(options, blocks_per_curve=options.blocks_per_curve or ONE_LEVEL_BLOCKS_PER_CURVE)
    scaled, network = scaled_for_bidding(case, options), Network(case.power)
    solve_windows(with_linear_costs(scaled.case), network, options, deadline)  # An impossible day ends here.

    def prepare(market: Market) -> tuple[Utility, Box]:
        subproblem = Subproblem(scaled.case, market, tol.ONE_LEVEL_TANGENTS)
        seed(subproblem, deadline)
        return subproblem.utility, boxed(subproblem, -np.inf, deadline).box(deadline)

    markets = markets_of(scaled.case, network, scaled.rules, options.workers, deadline)
    utilities, boxes = zip(*map_in_threads(prepare, markets, options.workers, deadline), strict=True)
    model = pyo.ConcreteModel("strategic_offers")
    cost = add_program(model, one_level_problem(scaled.case, utilities, boxes))
    model.profit = pyo.Objective(expr=-case.hours_per_step * scaled.money * cost, sense=pyo.maximize)
    model.money_unit_eur = pyo.Param(initialize=scaled.money)
    if case.gas is not None:
        model.gas_flow_unit_kg_per_s = pyo.Param(initialize=case.gas.mdot_unit)
    return model
