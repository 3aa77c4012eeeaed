"""The day again with each pipe, compressor or well out."""

import copy
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from .._convert.reader import Reader
from .._errors import Fault, InfeasibleError, InputError, SolverError
from .._options import documents_options
from .._profiles import set_profile
from .._results.result import Result
from .._solve.executor import DaskClient
from .inputs import by_element, plain_readers
from .runner import Day, Outcome, own_copies, read_study_options, run_scenarios

_SCREENED = ("pipe", "compressor", "ext_grid", "source")
_MAY_FAIL = (*_SCREENED, "pump", "press_control", "flow_control", "mass_storage")


@documents_options("clear_market", "optimize_offers")
def screen_outages(
    net: Any,
    gas_net: Any = None,
    *,
    elements: Iterable[tuple[str, int]] | None = None,
    steps: Iterable[int] | None = None,
    rival_offers: pd.DataFrame | None = None,
    executor: Executor | DaskClient | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Solve the day with one gas element out at a time, and rank the outages. The nets are left as they are.

    Each day is that of `clear_market`, or with an `offer_cap` that of `optimize_offers`.

    Parameters
    ----------
    net : pandapowerNet, MultiNet or None
    gas_net : pandapipesNet
    elements : iterable of (table, index), optional
        By default every pipe, compressor, ext_grid and source that is in service.
    steps : iterable of int, optional
        When the element is out. The default is all day.
    rival_offers : DataFrame, optional
        Rivals' known offers, in place of their costs on every day.
    executor : concurrent.futures.Executor or distributed.Client, optional
        By default the outages run on `workers` local cores.
    {options}

    Returns
    -------
    DataFrame
        One row per outage, those without a result first and then the worst: `et`, `element`, `name`, `status`,
        `profit` and `profit_change` (or `cost` and `cost_change`), `gap`, `gas_curtailed_kg`, `load_curtailed_mwh`,
        `max_lmp_eur_per_mwh` and `reason`.
    """
    settings = read_study_options(options, "clear_market", "optimize_offers")
    net, gas_net = own_copies(net, gas_net, rival_offers, settings)
    if gas_net is None:
        raise InputError("screen_outages needs a gas net")
    reader = plain_readers(net, gas_net)[1]
    outages, out = _checked(reader, elements, steps)
    days = [
        Day(f"{et} {index} out", copy.deepcopy(net), _without(reader, et, index, out), rival_offers)
        for et, index in outages
    ]
    days.insert(0, Day("no outage", net, gas_net, rival_offers))
    base, *outcomes = run_scenarios(days, settings, executor, "Outages")
    if base.result is None:
        raise (InfeasibleError if base.status == "infeasible" else SolverError)(f"without any outage, {base.reason}")

    measure = "profit" if settings.bidding else "cost"
    rows = [
        {
            "et": table,
            "element": index,
            "name": gas_net[table]["name"][index],
            **_figures(outcome, measure, base.result),
        }
        for (table, index), outcome in zip(outages, outcomes, strict=True)
    ]
    table = pd.DataFrame(rows)
    ranked = table.sort_values(f"{measure}_change", ascending=settings.bidding, na_position="first", kind="stable")
    return ranked.reset_index(drop=True)


def _checked(reader: Reader, elements: Any, steps: Any) -> tuple[list[tuple[str, int]], Any]:
    chosen_steps = list(
        range(reader.n_steps) if steps is None else np.atleast_1d(list(steps) if np.iterable(steps) else steps)
    )
    faults = []
    if not chosen_steps or any(step not in range(reader.n_steps) for step in chosen_steps):
        faults.append(Fault(None, None, "steps", f"must be whole numbers from 0 to {reader.n_steps - 1}"))
    out = np.isin(np.arange(reader.n_steps), chosen_steps)
    if elements is None:
        works = {table: reader.flags(table, "in_service", True)[out].any(axis=0) for table in _SCREENED}
        elements = [(table, index) for table in _SCREENED for index in reader.index(table)[works[table]].tolist()]
    outages = list(elements)
    for outage in outages:
        if not isinstance(outage, tuple | list) or len(outage) != 2 or outage[0] not in _MAY_FAIL:
            faults.append(Fault(None, None, "elements", f"{outage!r} is not (table, index) of {', '.join(_MAY_FAIL)}"))
        elif outage[1] not in reader.table(outage[0]).index:
            faults.append(Fault(outage[0], outage[1], None, "does not exist"))
    if not outages and not faults:
        faults.append(Fault(None, None, "elements", "there is nothing to take out"))
    if faults:
        raise InputError(faults)
    return list(dict.fromkeys(map(tuple, outages))), out


def _without(reader: Reader, table: str, index: int, out: Any) -> Any:
    gas_net = copy.deepcopy(reader.net)
    in_service = reader.flags(table, "in_service", True)[:, gas_net[table].index.get_loc(index)] & ~out
    set_profile(gas_net, table, "in_service", by_element(in_service[:, None], [index]))
    return gas_net


def _figures(outcome: Outcome, measure: str, base: Result) -> dict[str, Any]:
    result = outcome.result
    figures = dict.fromkeys(("gap", "gas_curtailed_kg", "load_curtailed_mwh", "max_lmp_eur_per_mwh"), np.nan)
    if result is not None:
        hours, nothing = result.hours_per_step, pd.DataFrame()
        figures["gap"] = result.gap
        figures["gas_curtailed_kg"] = (
            result.gas.get("res_sink.curtailed_mdot_kg_per_s", nothing).to_numpy().sum() * 3600 * hours
        )
        figures["load_curtailed_mwh"] = result.power.get("res_load.curtailed_p_mw", nothing).to_numpy().sum() * hours
        figures["max_lmp_eur_per_mwh"] = result.power.get("res_bus.lam_p", nothing).max().max()
    value = getattr(result, measure, np.nan)
    return {
        "status": outcome.status,
        measure: value,
        f"{measure}_change": value - getattr(base, measure),
        **figures,
        "reason": outcome.reason,
    }
