"""The limits after an outage that have a price."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from .._messages import listed
from .._results.outages import by_pair, pair_names
from .._results.result import Result
from .._results.terms import with_name
from .steps import group_size
from .style import axes, heat_map, name_of

MOST_PAIRS = 15


def prices(result: Result, ax: Axes | None = None) -> Axes:
    """The dearest pairs of outage and branch, by step."""
    table, pairs, ax = result.binding_outages, by_pair(result.binding_outages).head(MOST_PAIRS), axes(ax)
    by_step = table.assign(**pair_names(table)).groupby(["time_step", "outage", "branch"]).mu_eur_per_mwh.sum()
    shown = list(zip(pairs.outage, pairs.branch, strict=True))
    values = by_step.unstack(["outage", "branch"]).reindex(index=range(result.n_steps), columns=shown)
    names = [f"{_name(result, branch)} without {_name(result, outage)}" for outage, branch in shown]
    if group_size(result) > 1:  # The steps without a price count in a mean.
        values = values.fillna(0)
    heat_map(ax, result, values, names, "Price per MWh", cmap="viridis", vmin=0)
    return ax


def _name(result: Result, label: str) -> str:
    table, element = label.split()
    return name_of(result._net, table, int(element))


def pairs_table(result: Result) -> pd.DataFrame:
    pairs, named = by_pair(result.binding_outages), partial(with_name, result._net)
    return pd.DataFrame(
        {
            "outage": pairs.outage.map(named),
            "full branch": pairs.branch.map(named),
            "limit_mw": pairs.limit_mw,
            "steps": pairs.steps.map(listed),
            "highest price per MWh": pairs.top_price,
        }
    )
