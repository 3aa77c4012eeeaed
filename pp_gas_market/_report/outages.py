"""The limits after an outage that have a price."""

import pandas as pd
from matplotlib.axes import Axes

from .._messages import given_name, listed
from .._results.outages import by_pair, pair_names
from .._results.result import Result
from .style import axes, heat_map

MOST_PAIRS = 15


def prices(result: Result, ax: Axes | None = None) -> Axes:
    """The dearest pairs of outage and branch, by step."""
    table, pairs, ax = result.binding_outages, by_pair(result.binding_outages).head(MOST_PAIRS), axes(ax)
    by_step = table.assign(**pair_names(table)).groupby(["time_step", "outage", "branch"]).mu_eur_per_mwh.sum()
    shown = list(zip(pairs.outage, pairs.branch, strict=True))
    values = by_step.unstack(["outage", "branch"]).reindex(index=range(result.n_steps), columns=shown)
    names = [f"{branch} without {outage}" for outage, branch in shown]
    heat_map(ax, values, names, "Price per MWh", cmap="viridis", vmin=0)
    return ax


def pairs_table(result: Result) -> pd.DataFrame:
    pairs, net = by_pair(result.binding_outages), result._net

    def named(label: str) -> str:
        table, element = label.split()
        name = given_name(net, table, int(element))
        return f"{label} ({name})" if name.strip() else label

    return pd.DataFrame(
        {
            "outage": pairs.outage.map(named),
            "full branch": pairs.branch.map(named),
            "limit_mw": pairs.limit_mw,
            "steps": pairs.steps.map(listed),
            "highest price per MWh": pairs.top_price,
        }
    )
