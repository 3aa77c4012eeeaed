"""Charts of offers, and of what they earn over scenarios."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._errors import InputError
from .._messages import listed
from .._results.evaluation import Evaluation, Status, weighted
from .._results.result import Result
from .._results.terms import step_name
from . import style
from .style import BLUE, GREY, ORANGE, PALETTE, PINK, RED, SKY, axes, name_of

# A scenario with less of the probability has no room for its label.
_LEAST_NAMED_SHARE = 0.03


def offers(result: Result | Evaluation, step: int | None = None, ax: Axes | None = None) -> Axes:
    """The curves of the eight largest units in one step, and where each clears.

    By default that is the peak, or the step in which an evaluation's offers earn most revenue. Bids to buy are dashed,
    and lie left of 0. Small dots are the scenarios.
    """
    if isinstance(result, Evaluation):
        blocks, names, step = result._offers, result._names, _offered_step(result, step)
    elif isinstance(result, Result) and result._bidding:
        blocks, names, step = result.offers, result._net, result.peak_step if step is None else step
        result._check_step(step)
        result._check_elements()
    else:
        raise InputError("this picture needs the result of optimize_offers, or an evaluation")
    ax, blocks = axes(ax), blocks[blocks.time_step == step]
    points = result._scenario_points[result._scenario_points.time_step == step]
    sizes = blocks.groupby(["et", "element"]).p_mw.sum().nlargest(len(PALETTE))
    lmps = points.price_eur_per_mwh.tolist()
    for (table, element), colour in zip(sizes.index, PALETTE, strict=False):
        mine, cleared = (rows[(rows.et == table) & (rows.element == element)] for rows in (blocks, points))
        _staircase(ax, mine, name_of(names, table, element), colour)
        ax.plot(cleared.p_mw, cleared.price_eur_per_mwh, "o", color=colour, mew=0, ms=5, alpha=0.5)
        if isinstance(result, Result):
            lmp = result.power["res_bus.lam_p"].loc[step].get(result._net[table].bus.get(element), np.nan)
            lmps.append(lmp)
            ax.plot(result.power[f"res_{table}.p_mw"].loc[step, element], lmp, "o", color=colour, mec="white", ms=8)
    if isinstance(result, Result):
        ax.plot([], [], "o", color=GREY, mec="white", ms=8, label="Output and LMP" + " as forecast" * bool(len(points)))
    if len(points):
        ax.plot([], [], "o", color=GREY, mew=0, ms=5, alpha=0.5, label="In each scenario")
    if (blocks.side == "buy").any():
        ax.plot([], [], "--", color=GREY, label="Bids to buy")
        ax.axvline(0, color=GREY, lw=0.8)
    ax.use_sticky_edges = False
    times = result.times if isinstance(result, Result) else result._times
    ax.set(xlabel=f"MW offered in {step_name(times, step)}", ylabel="Price per MWh")
    _leave_out_the_cap(ax, blocks.price_eur_per_mwh, pd.Series(lmps, dtype=float))
    style.side_legend(ax)
    return ax


def _offered_step(evaluation: Evaluation, step: int | None) -> int:
    offered, points = evaluation._offers.time_step.unique().tolist(), evaluation._scenario_points
    if not offered:
        raise InputError("this picture needs offers, and the evaluation has none")
    if step is None:
        revenue = (points.p_mw * points.price_eur_per_mwh).groupby(points.time_step).sum()
        return int(revenue.reindex(offered, fill_value=0).idxmax())
    if step not in offered:
        raise InputError(f"step must be one with offers, which are {listed(offered)}, not {step!r}")
    return step


def _leave_out_the_cap(ax: Axes, prices: pd.Series, lmps: pd.Series) -> None:
    """Blocks at a cap far above the market would flatten all that happens in it."""
    near = pd.Series([*prices[prices <= lmps.max()], *lmps], dtype=float)
    span = max(near.max() - near.min(), 0.01 * abs(near.max()))
    if span > 0 and prices.max() > near.max() + 2 * span:
        ax.set_ylim(near.min() - 0.1 * span, near.max() + 0.3 * span)
        ax.set_title(f"The curves go on up to {prices.max():g}", loc="left", fontsize=8)


def _staircase(ax: Axes, blocks: pd.DataFrame, name: str, colour: str) -> None:
    n_buys = int((blocks.side == "buy").sum())
    edges_mw = np.append(0, blocks.p_mw.cumsum())
    corners_mw, prices = (
        np.repeat(edges_mw - edges_mw[n_buys], 2)[1:-1],
        np.repeat(blocks.price_eur_per_mwh.to_numpy(), 2),
    )
    ax.plot(corners_mw[2 * n_buys :], prices[2 * n_buys :], color=colour, lw=1.6, label=name)
    if n_buys:
        ax.plot(corners_mw[: 2 * n_buys + 1], prices[: 2 * n_buys + 1], "--", color=colour, lw=1.6)


def scenarios(result: Result | Evaluation, ax: Axes | None = None) -> Axes:
    """Each scenario's profit, the worst first. Its bar starts from offering at cost, and is as wide as it is likely."""
    table = result.table if isinstance(result, Evaluation) else result.scenarios if isinstance(result, Result) else ()
    if not isinstance(table, pd.DataFrame) or not len(table):
        raise InputError("this picture needs an evaluation, or the result of optimize_offers with scenarios")
    ax, table = axes(ax), table[table.probability > 0].sort_values("profit", na_position="first", kind="stable")
    width = 100 * table.probability.to_numpy()
    left, has_profit = np.cumsum(width) - width, table.profit.notna().to_numpy()
    gain, sound = (table.profit - table.at_cost_profit).to_numpy(), (table.status == Status.OK).to_numpy()
    ax.use_sticky_edges = False
    for chosen, colour, label in [
        (sound & (gain >= 0), SKY, "Gain"),
        (sound & (gain < 0), PINK, "Loss"),
        (~sound & ~np.isnan(gain), ORANGE, "Not deliverable"),
    ]:
        if chosen.any():
            bars = left[chosen], gain[chosen], width[chosen], table.at_cost_profit[chosen]
            ax.bar(*bars, align="edge", color=colour, ec="white", lw=0.8 * (len(table) <= 100), label=label)
    for values, colour, label in [(table.at_cost_profit, "black", "Offering at cost"), (table.profit, BLUE, "Profit")]:
        ax.hlines(values, left, left + width, color=colour, lw=2, label=label)
    if not has_profit.all():
        ax.axvspan(0, width[~has_profit].sum(), color=GREY, alpha=0.3, lw=0, label="No result")
    if has_profit.all() and len(table) > 1:
        share = result._risk_share
        ax.axhline(weighted(table, "profit"), color=RED, lw=1, ls="--", label="Expected profit")
        ax.hlines(result.cvar, 0, 100 * share, color=RED, lw=2.5, label=f"Mean of the worst {100 * share:g}%")
    if (named := table.probability.to_numpy() >= _LEAST_NAMED_SHARE).any():
        names = [style.as_text(label) for label in table.index[named]]
        top = ax.secondary_xaxis("top")
        top.set_ticks((left + width / 2)[named], names, fontsize=7, rotation=90 * (sum(map(len, names)) > 80))
        top.tick_params(length=0)
        top.spines["top"].set_visible(False)
    ax.set(xlabel="Probability, %", ylabel="Profit", xlim=(0, 100))
    style.thousands(ax.yaxis)
    style.side_legend(ax)
    return ax
