"""The public solving calls. Their options are declared in `_options.py`, and their stages are in `_run.py`."""

from typing import Any

from ._convert.multinet import unpack_nets
from ._options import Options, documents_options, read_options
from ._results.result import Result
from ._run import one_level_model, solve_day, written_into_nets


@documents_options("clear_market")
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
    {options}

    Raises
    ------
    InputError, InfeasibleError, SolverError
        The nets are then exactly as they were.
    """
    options = _options_among(locals(), "clear_market")
    return written_into_nets(solve_day(unpack_nets(net, gas_net), options))


@documents_options("optimize_offers")
def optimize_offers(
    net: Any,
    gas_net: Any = None,
    *,
    offer_cap: float,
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
    {options}

    Raises
    ------
    InputError, InfeasibleError, SolverError
        The nets are then exactly as they were.
    """
    options = _options_among(locals(), "optimize_offers")
    return written_into_nets(solve_day(unpack_nets(net, gas_net), options))


@documents_options("build_model")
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
    `gas_model="taylor"` the linearised physics too.

    Parameters
    ----------
    net : pandapowerNet or MultiNet
    gas_net : pandapipesNet, optional
    {options}

    Returns
    -------
    pyomo.environ.ConcreteModel
    """
    options = _options_among(locals(), "build_model")
    return one_level_model(unpack_nets(net, gas_net), options)


def _options_among(arguments: dict[str, Any], call: str) -> Options:
    return read_options({name: value for name, value in arguments.items() if name not in ("net", "gas_net")}, call)
