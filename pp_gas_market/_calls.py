"""The public solving calls. Their options are declared in `_options.py`, and their stages are in `_run/`."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, TypeAlias

import pandas as pd

from ._convert.multinet import Nets, unpack_nets
from ._options import ONE_LEVEL_BLOCKS_PER_CURVE, Nminus1Cases, Options, documents_options, options_of, read_options
from ._results.evaluation import Evaluation
from ._results.glossary import in_users_terms
from ._results.result import Result
from ._run import one_level_model, solve_day, written_into_nets
from ._run.evaluation import evaluate, refuse_lone_probabilities
from ._run.scenario_offers import solve_scenarios
from ._solve.executor import DaskClient

Scenarios = Mapping[Any, Mapping[str, pd.DataFrame]]
Probabilities: TypeAlias = Mapping[Any, float] | pd.Series


@documents_options("clear_market")
def clear_market(
    net: Any,
    gas_net: Any = None,
    *,
    offers: pd.DataFrame | None = None,
    rival_offers: pd.DataFrame | None = None,
    gap: float = 1e-3,
    time_limit: float | None = None,
    hours_per_step: float = 1.0,
    daily_fuel_limit_gj: float | None = None,
    nminus1_cases: Nminus1Cases | None = None,
    linepack: bool = False,
    gas_model: str = "exact",
    flow_law: str = "pandapipes",
    friction_model: str | None = None,
    hhv_kwh_per_kg: float | None = None,
    validate: bool = True,
    progress: bool | None = None,
    workers: int | None = None,
) -> Result:
    """Find the least-cost day over both networks, at cost or under given offers, and write it into the nets.

    It decides when `committable` units are on. Prices are those of that commitment.

    Parameters
    ----------
    net : pandapowerNet, MultiNet or None
        The electric net, a pandapipes `MultiNet` that holds both nets, or None for the gas net alone.
    gas_net : pandapipesNet, optional
    offers : DataFrame, optional
        Blocks in the form of `result.offers`, which the named units offer in place of their cost. `cost` and `profit`
        stay on the true curves, while `bound` and `gap` refer to the cost as offered.
    rival_offers : DataFrame, optional
        Rivals' known offers, in the form of `result.offers`, in place of their costs.
    {options}

    Raises
    ------
    InputError, InfeasibleError, SolverError
        The nets are then exactly as they were.
    """
    options, nets = _options_among(locals(), "clear_market"), _nets(net, gas_net, rival_offers)
    with in_users_terms(nets.net, nets.gas_net, hours_per_step):
        return written_into_nets(solve_day(replace(nets, offers=offers), options))


@documents_options("optimize_offers")
def optimize_offers(
    net: Any,
    gas_net: Any = None,
    *,
    offer_cap: float,
    scenarios: Scenarios | None = None,
    probabilities: Probabilities | None = None,
    rival_offers: pd.DataFrame | None = None,
    executor: Executor | DaskClient | None = None,
    offer_floor: float = 0.0,
    blocks_per_curve: int | None = None,
    max_blocks: int = 10,
    price_tick: float | None = None,
    mw_tick: float | None = None,
    risk_weight: float = 0.0,
    risk_share: float = 0.1,
    gap: float = 1e-3,
    time_limit: float | None = None,
    hours_per_step: float = 1.0,
    daily_fuel_limit_gj: float | None = None,
    nminus1_cases: Nminus1Cases | None = None,
    linepack: bool = False,
    gas_model: str = "exact",
    flow_law: str = "pandapipes",
    friction_model: str | None = None,
    hhv_kwh_per_kg: float | None = None,
    validate: bool = True,
    progress: bool | None = None,
    workers: int | None = None,
) -> Result:
    """Find the offers that earn most for the `strategic` units, and write the cleared day into the nets.

    The result carries a proven bound on the profit, the offers, and what they earn when they are cleared again.
    With scenarios, the offers are those that do best over them, and the tables are those of the forecast day.
    Committable units are on as on the forecast's least-cost day.

    Parameters
    ----------
    net : pandapowerNet or MultiNet
    gas_net : pandapipesNet, optional
    scenarios : dict, optional
        `{label: {"table.column": frame}}`. Each frame replaces those elements' profiles, in either net.
    probabilities : dict or Series, optional
        By label. Equal if not given.
    rival_offers : DataFrame, optional
        Rivals' known offers, in the form of `result.offers`, in place of their costs.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where the scenarios run, in place of this machine's cores.
    {options}

    Raises
    ------
    InputError, InfeasibleError, SolverError
        The nets are then exactly as they were.
    """
    options, nets = _options_among(locals(), "optimize_offers"), _nets(net, gas_net, rival_offers)
    refuse_lone_probabilities(scenarios, probabilities)
    with in_users_terms(nets.net, nets.gas_net, hours_per_step):
        if scenarios is None:
            return written_into_nets(solve_day(nets, options))
        return written_into_nets(solve_scenarios(nets, options, scenarios, probabilities, executor))


@documents_options("evaluate_offers")
def evaluate_offers(
    net: Any,
    gas_net: Any = None,
    *,
    offers: pd.DataFrame,
    scenarios: Scenarios | None = None,
    probabilities: Probabilities | None = None,
    rival_offers: pd.DataFrame | None = None,
    executor: Executor | DaskClient | None = None,
    operator: str = "step",
    risk_share: float = 0.1,
    gap: float = 1e-3,
    time_limit: float | None = None,
    hours_per_step: float = 1.0,
    daily_fuel_limit_gj: float | None = None,
    nminus1_cases: Nminus1Cases | None = None,
    linepack: bool = False,
    flow_law: str = "pandapipes",
    friction_model: str | None = None,
    hhv_kwh_per_kg: float | None = None,
    validate: bool = True,
    progress: bool | None = None,
    workers: int | None = None,
) -> Evaluation:
    """Find what any offers earn the `strategic` units in each scenario, and whether they can deliver what they sell.

    Each day is also cleared at cost: with every unit on its true curve, and the utility's VPPs on in the same steps.
    The operator does not see the gas net. Nothing is written into the nets.

    Parameters
    ----------
    net : pandapowerNet or MultiNet
    gas_net : pandapipesNet, optional
    offers : DataFrame
        Blocks in the form of `result.offers`. A unit that is not named offers at cost, but a strategic VPP or
        committable unit is on only in the steps in which it has blocks.
    scenarios : dict, optional
        `{label: {"table.column": frame}}`. Each frame replaces those elements' profiles, in either net.
        Without scenarios, the day in the nets is the only one.
    probabilities : dict or Series, optional
        By label. Equal if not given.
    rival_offers : DataFrame, optional
        Rivals' known offers, in the form of `result.offers`, in place of their costs.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where the scenarios run, in place of this machine's cores.
    {options}

    Returns
    -------
    Evaluation
        With `expected_profit`, `cvar` and a `table` of the scenarios. One that does not clear has a `status` and a
        `reason` there, and makes the two means NaN.

    Raises
    ------
    InputError
    """
    options, nets = _options_among(locals(), "evaluate_offers"), _nets(net, gas_net, rival_offers)
    with in_users_terms(nets.net, nets.gas_net, hours_per_step):
        return evaluate(nets, options, offers, scenarios, probabilities, executor)


@documents_options("build_model")
def build_model(
    net: Any,
    gas_net: Any = None,
    *,
    offer_cap: float,
    rival_offers: pd.DataFrame | None = None,
    offer_floor: float = 0.0,
    blocks_per_curve: int = ONE_LEVEL_BLOCKS_PER_CURVE,
    hours_per_step: float = 1.0,
    daily_fuel_limit_gj: float | None = None,
    nminus1_cases: Nminus1Cases | None = None,
    linepack: bool = False,
    gas_model: str = "exact",
    flow_law: str = "pandapipes",
    friction_model: str | None = None,
    hhv_kwh_per_kg: float | None = None,
) -> Any:
    """The whole bilevel problem as one Pyomo MILP, to inspect, extend or hand to another solver.

    It maximises `model.profit`. `model.p_mw`, `model.vpp_on` and `model.heat_gj_per_h` are indexed by step, table and
    element. Every big-M constant is proven. Of the gas net it holds the mass balance and the flow limits, or with
    `gas_model="taylor"` the linearised physics too.

    Parameters
    ----------
    net : pandapowerNet or MultiNet
    gas_net : pandapipesNet, optional
    rival_offers : DataFrame, optional
        Rivals' known offers, in the form of `result.offers`, in place of their costs.
    {options}

    Returns
    -------
    pyomo.environ.ConcreteModel
    """
    options = _options_among(locals(), "build_model")
    return one_level_model(_nets(net, gas_net, rival_offers), options)


def _options_among(arguments: dict[str, Any], call: str) -> Options:
    return read_options({name: arguments[name] for name in options_of(call)}, call)


def _nets(net: Any, gas_net: Any, rival_offers: pd.DataFrame | None) -> Nets:
    return replace(unpack_nets(net, gas_net), rival_offers=rival_offers)
