"""The table of the limits after an outage that have a price."""

import numpy as np
import pandas as pd

from .._case.power import PowerCase, PowerSolution
from .._model.network import Network
from .tables import empty_table

_COLUMNS = {
    "time_step": "int64",
    "outage_et": "object",
    "outage_element": "int64",
    "et": "object",
    "element": "int64",
    "side": "object",
    "p_mw": "float64",
    "limit_mw": "float64",
    "mu_eur_per_mwh": "float64",
}


def no_binding_outages() -> pd.DataFrame:
    return empty_table(_COLUMNS)


def binding_outages(power: PowerCase, solution: PowerSolution) -> pd.DataFrame:
    if not any(solution.outage_mu_eur_per_mwh):
        return no_binding_outages()
    network, branches, rows = Network(power), power.branches, []
    for step, prices in enumerate(solution.outage_mu_eur_per_mwh):
        grid, limits = power.grids[step], np.array(sorted(prices), np.int64)
        outage, branch = grid.outage_and_branch(limits)
        flow_mw = network.at_limits(step, limits, network.flows_mw(step, solution.p_mw[step]))
        for limit, lost, held, p_mw in zip(
            limits, grid.branch[grid.lost[outage, 0]], grid.branch[branch], flow_mw, strict=True
        ):
            side, sign = branches.side(held)
            names = branches.table[lost], branches.element[lost], branches.table[held], branches.element[held], side
            rows.append((step, *names, sign * p_mw, power.outage_limits_mw[step, held], abs(prices[limit])))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def pair_names(table: pd.DataFrame) -> dict[str, pd.Series]:
    return {
        "outage": table.outage_et + " " + table.outage_element.astype(str),
        "branch": table.et + " " + table.element.astype(str),
    }


def by_pair(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each pair of outage and branch, the dearest over the day first: `steps`, `limit_mw` and `top_price`."""
    names = pair_names(table)
    pairs = table.assign(**names).groupby(list(names))
    found = pairs.agg(
        steps=("time_step", "unique"),
        limit_mw=("limit_mw", "min"),
        top_price=("mu_eur_per_mwh", "max"),
        total=("mu_eur_per_mwh", "sum"),
    )
    return found.sort_values("total", ascending=False, kind="stable").drop(columns="total").reset_index()
