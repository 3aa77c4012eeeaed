"""The main calls, each a list of its stages."""

from dataclasses import replace
from math import inf
from typing import Any

from ._case import Case, Solution
from ._convert import convert
from ._convert.multinet import Nets, unpack_nets
from ._errors import InputError, SolverError
from ._messages import warn_user
from ._options import Options
from ._results.build import build_result
from ._results.result import Result
from ._results.stored import store
from ._solve.bidding.best_offers import best_offers
from ._solve.clearing import clear
from ._solve.deadline import Deadline, OutOfTime
from ._solve.gas.taylor import with_taylor_point
from ._solve.parallel import interruptibly
from ._validate.gas import validate_gas
from ._validate.replay import replayed_profit_eur


def clear_market(
    net: Any,
    gas_net: Any = None,
    *,
    gap: float = 1e-3,
    time_limit: float | None = None,
    hours_per_step: float = 1.0,
    daily_fuel_limit_gj: float | None = None,
    gas_model: str = "exact",
    flow_law: str = "pandapipes",
    friction_model: str | None = None,
    hhv_kwh_per_kg: float | None = None,
    validate: bool = True,
    progress: bool | None = None,
    workers: int | None = None,
) -> Result:
    """Find the least-cost day over both networks, with everyone offering at cost, and write it into the nets.

    Parameters
    ----------
    net : pandapowerNet, MultiNet or None
        The electric net, a pandapipes `MultiNet` that holds both nets, or None for the gas net alone.
    gas_net : pandapipesNet, optional
    gap : float
        The relative distance from the proven bound at which a result counts as optimal.
    time_limit : float, optional
        Seconds, after which the best day found so far is returned with its gap.
    hours_per_step : float
    daily_fuel_limit_gj : float, optional
        The most heat that the strategic gas-fired units may burn over all steps.
    gas_model : {"exact", "taylor"}
        "taylor" linearises pipes and compressors, for comparison only.
    flow_law : str
        The law of every pipe that names none of its own.
    friction_model : str, optional
        As in `pipeflow`. The default is the gas net's own setting.
    hhv_kwh_per_kg : float, optional
        The higher heating value, for a fluid that has none.
    validate : bool
        Check the gas flows of every step with `pipeflow`.
    progress : bool, optional
        Show a progress bar. By default it appears in long runs in a terminal or a notebook.
    workers : int, optional
        How many cores to use. The default is all.

    Raises
    ------
    InputError, InfeasibleError, SolverError
        The nets are then exactly as they were.
    """
    options = Options(
        gap=gap,
        time_limit=time_limit,
        hours_per_step=hours_per_step,
        daily_fuel_limit_gj=daily_fuel_limit_gj,
        gas_model=gas_model,
        flow_law=flow_law,
        friction_model=friction_model,
        hhv_kwh_per_kg=hhv_kwh_per_kg,
        validate=validate,
        progress=progress,
        workers=workers,
    )
    return _stored(solve_day(unpack_nets(net, gas_net), options))


def optimize_offers(
    net: Any,
    gas_net: Any = None,
    *,
    offer_cap: float,
    offer_floor: float = 0.0,
    blocks_per_curve: int = 10,
    gap: float = 1e-3,
    time_limit: float | None = None,
    hours_per_step: float = 1.0,
    daily_fuel_limit_gj: float | None = None,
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

    Parameters
    ----------
    net : pandapowerNet or MultiNet
    gas_net : pandapipesNet, optional
    offer_cap, offer_floor : float
        The range of the utility's offers, per MWh.
    blocks_per_curve : int
        The number of blocks in which a rival offers a quadratic cost curve.

    The other options and the errors are those of `clear_market`.
    """
    options = Options(
        offer_cap=_required(offer_cap),
        offer_floor=offer_floor,
        blocks_per_curve=blocks_per_curve,
        gap=gap,
        time_limit=time_limit,
        hours_per_step=hours_per_step,
        daily_fuel_limit_gj=daily_fuel_limit_gj,
        gas_model=gas_model,
        flow_law=flow_law,
        friction_model=friction_model,
        hhv_kwh_per_kg=hhv_kwh_per_kg,
        validate=validate,
        progress=progress,
        workers=workers,
    )
    return _stored(solve_day(unpack_nets(net, gas_net), options))


def build_model(
    net: Any,
    gas_net: Any = None,
    *,
    offer_cap: float,
    offer_floor: float = 0.0,
    blocks_per_curve: int = 10,
    hours_per_step: float = 1.0,
    daily_fuel_limit_gj: float | None = None,
    gas_model: str = "exact",
    flow_law: str = "pandapipes",
    friction_model: str | None = None,
    hhv_kwh_per_kg: float | None = None,
) -> Any:
    """The whole bilevel problem as one Pyomo MILP, to inspect, extend or hand to another solver.

    It maximises `model.profit`. `model.p_mw`, `model.vpp_on` and `model.heat_gj_per_h` are indexed by step, table and
    element. Every big-M constant is proven. Of the gas net it holds the mass balance and the flow limits, or with
    `gas_model="taylor"` the linearised physics too. The options are those of `optimize_offers`.

    Returns
    -------
    pyomo.environ.ConcreteModel
    """
    from ._solve.bidding.constants import build_one_level  # Pyomo is slow to import, and nothing else needs it.

    options = Options(
        offer_cap=_required(offer_cap),
        offer_floor=offer_floor,
        blocks_per_curve=blocks_per_curve,
        hours_per_step=hours_per_step,
        daily_fuel_limit_gj=daily_fuel_limit_gj,
        gas_model=gas_model,
        flow_law=flow_law,
        friction_model=friction_model,
        hhv_kwh_per_kg=hhv_kwh_per_kg,
    )
    case, deadline = convert(unpack_nets(net, gas_net), options), Deadline()
    return build_one_level(with_taylor_point(case, options, deadline), options, deadline)


def _required(offer_cap: float | None) -> float:
    if offer_cap is None:
        raise InputError("offer_cap: must be a finite number, not None")
    return offer_cap


def solve_day(nets: Nets, options: Options) -> Result:
    """The checked result of a day. It leaves the nets untouched."""
    started = Deadline()
    case = convert(nets, options)
    deadline = started.after(options.time_limit, _seconds_to_finish(case, options))
    try:
        solution = interruptibly(lambda: _solve(case, options, deadline), deadline)
    except OutOfTime:
        raise SolverError(f"no feasible day was found within the time limit of {options.time_limit} s") from None
    result = build_result(case, solution, nets, options)
    if options.validate and case.gas is not None:
        validate_gas(result)
    return result


def _solve(case: Case, options: Options, deadline: Deadline) -> Solution:
    case = with_taylor_point(case, options, deadline)
    if not options.bidding:
        return clear(case, options, deadline)
    solution = best_offers(case, options, deadline)
    return replace(solution, replayed_profit_eur=replayed_profit_eur(case, solution, options, deadline.shifted(inf)))


def _seconds_to_finish(case: Case, options: Options) -> float:
    """What to hold back from a time limit for the re-clearing and the check by pipeflow."""
    seconds = 0.0
    if case.power is not None and options.bidding:
        seconds += 0.004 + 2e-5 * len(case.power.bus_label)
    if case.gas is not None and options.validate:
        seconds += 0.08 + 3e-5 * len(case.gas.links.element)
    return case.n_steps * seconds


def _stored(result: Result) -> Result:
    """Warnings come first: where they are errors, the nets must stay as they were."""
    if result.validation is not None and not result.validation.passed:
        warn_user(f"the check of the gas flows by pipeflow {result.validation._verdict()}")
    if result._bidding and not result._survives_replay:
        warn_user(
            f"the offers earn only {result.replayed_profit:,.2f} of {result.profit:,.2f} when the operator breaks ties "
            "against the utility"
        )
    store(result)
    return result
