"""Charts of a result and of the studies. Each draws on `ax`, or on a new figure, and returns the axes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._arrays import column_numbers
from .._errors import InputError
from .._identity.profiles import followed_profiles
from .._results.result import Result
from . import style
from .steps import group_edges, grouped, step_axis
from .style import BLUE, GREY, ORANGE, PALETTE, RED, axes, frame, name_of

_MOST_BARS = 20
_MOST_STEPS_AS_BARS = 100


def lmps(result: Result, ax: Axes | None = None) -> Axes:
    """The LMP of each bus in each step."""
    prices, ax = frame(result, "res_bus.lam_p"), axes(ax)
    style.heat_map(
        ax, result, prices, [name_of(result._net, "bus", bus) for bus in prices], "LMP per MWh", cmap="viridis"
    )
    return ax


def dispatch(result: Result, ax: Axes | None = None) -> Axes:
    """Output by step: the utility's units first, then the largest others."""
    frame(result, "res_bus.lam_p")
    tables = [table for table in ("gen", "sgen", "ext_grid") if f"res_{table}.p_mw" in result.power]
    output, ax = pd.concat({table: result.power[f"res_{table}.p_mw"] for table in tables}, axis=1), axes(ax)
    own = output.columns.isin(list(zip(result.profit_by_unit.et, result.profit_by_unit.element, strict=True)))
    order = np.lexsort([-output.abs().sum().to_numpy(), ~own])
    shown = order[: len(PALETTE) if len(order) <= len(PALETTE) or not own.any() else min(own.sum(), len(PALETTE) - 1)]
    rest = ~np.isin(np.arange(len(own)), shown)
    layers = [
        (name_of(result._net, *output.columns[unit]), output.iloc[:, unit], colour)
        for unit, colour in zip(shown, PALETTE, strict=False)
    ]
    for name, members, colour in [
        ("Other units of the utility", rest & own, PALETTE[-1]),
        ("Other units", rest & ~own, "#cfd4d9"),
    ]:
        if members.any():
            layers.append((name, output.loc[:, members].sum(axis=1), colour))
    edges = group_edges(result)
    above, below = np.zeros((2, len(edges) - 1))
    for name, series, colour in layers:
        p_mw = grouped(result, series).to_numpy()
        base = np.where(p_mw >= 0, above, below)
        if result.n_steps <= _MOST_STEPS_AS_BARS:
            ax.bar(output.index, p_mw, 0.9, base, label=name, color=colour)
        else:
            ax.stairs(base + p_mw, edges, baseline=base, fill=True, lw=0, label=name, color=colour)
        above, below = above + np.maximum(p_mw, 0), below + np.minimum(p_mw, 0)
    ax.set_ylabel("MW")
    step_axis(ax, result)
    style.thousands(ax.yaxis)
    style.side_legend(ax)
    return ax


def profit(result: Result, ax: Axes | None = None) -> Axes:
    """The day's profit of each of the utility's units, and the cost of curtailment."""
    result._check_elements()
    rows, ax = result.profit_by_unit, axes(ax)
    loads = (result._net or {}).get("load", pd.DataFrame())
    is_own = rows.element.isin(loads.index[column_numbers(loads, "strategic", 0) != 0])
    curtails = (rows.et == "sink") | ((rows.et == "load") & ~is_own)
    totals = rows[~curtails].groupby(["et", "element"]).profit_eur.sum().sort_values(key=abs, ascending=False)
    bars = [
        (name_of(result._net, *unit), value) for unit, value in totals[:_MOST_BARS].sort_values(ascending=False).items()
    ]
    others = [("Other units", totals[_MOST_BARS:].sum()), ("Curtailment", rows.profit_eur[curtails].sum())]
    _bars(ax, bars + [bar for bar in others if abs(bar[1]) >= 0.5], "Profit")
    return ax


def _bars(ax: Axes, bars: list[tuple[str, float]], label: str, good_sign: int = 1) -> None:
    values = np.array([value for _, value in bars], float)
    drawn = ax.barh(range(len(bars)), np.nan_to_num(values), color=np.where(good_sign * values >= 0, BLUE, ORANGE))
    texts = ["no result" if np.isnan(value) else f"{round(value):,}" for value in values]
    ax.bar_label(drawn, texts, padding=3, fontsize=8)
    ax.set_yticks(range(len(bars)), [name for name, _ in bars], fontsize=8)
    ax.axvline(0, color=GREY, lw=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.15)
    ax.invert_yaxis()
    ax.set_xlabel(label)
    style.thousands(ax.xaxis)


def pipe_flows(result: Result, ax: Axes | None = None) -> Axes:
    """The size of each pipe's flow in each step."""
    flows, ax = frame(result, "res_pipe.mdot_from_kg_per_s").abs(), axes(ax)
    style.heat_map(
        ax, result, flows, [name_of(result._gas_net, "pipe", pipe) for pipe in flows], "kg/s", cmap="Blues", vmin=0
    )
    return ax


def pressure_limits_bar(result: Result) -> tuple[pd.DataFrame, pd.DataFrame]:
    p_bar, limits = frame(result, "res_junction.p_bar"), []
    for column in ("min_p_bar", "max_p_bar"):
        given = pd.to_numeric(result._gas_net.junction.reindex(p_bar.columns, columns=[column])[column])
        by_step = pd.DataFrame(np.tile(given.to_numpy(float, na_value=np.nan), (len(p_bar), 1)), columns=p_bar.columns)
        by_step.update(followed_profiles(result._gas_net, "junction").frames.get(column, pd.DataFrame()).astype(float))
        limits.append(by_step.replace(np.inf, np.nan))
    return limits[0], limits[1]


def pressures(result: Result, ax: Axes | None = None) -> Axes:
    """The range of each junction's pressure over the day, within its limits."""
    p_bar, (low, high), ax = frame(result, "res_junction.p_bar"), pressure_limits_bar(result), axes(ax)
    places, few = np.arange(p_bar.shape[1]), p_bar.shape[1] <= 150
    ax.vlines(
        places, p_bar.min(), p_bar.max(), color=BLUE, lw=4 if few else 1, label="Range over the day", rasterized=not few
    )
    ax.plot(
        places,
        p_bar.loc[result.peak_step],
        "o",
        color=BLUE,
        mfc="white",
        ms=5 if few else 1,
        label="At the peak",
        rasterized=not few,
    )
    for limit, label in [(low.min(), "Limits"), (high.max(), "")]:
        if limit.notna().any():
            ax.hlines(limit, places - 0.4, places + 0.4, color=RED, lw=1.2, label=label)
    style.name_ticks(ax.xaxis, [name_of(result._gas_net, "junction", junction) for junction in p_bar])
    ax.tick_params("x", rotation=90 if len(places) > 8 else 0)
    ax.set_ylabel("bar, gauge")
    style.side_legend(ax)
    return ax


def validation(result: Result, ax: Axes | None = None) -> Axes:
    """The largest distance from pipeflow in each step."""
    if result.validation is None:
        raise InputError("this picture needs a validated result: call validate_gas first")
    errors, ax = result.validation.errors, axes(ax)
    for rows, label, colour, size in [
        (errors.quantity == "p_bar", "Pressure, bar", BLUE, 8),
        (errors.quantity != "p_bar", "Flow, kg/s", ORANGE, 3.5),
    ]:
        largest = grouped(result, errors[rows].groupby("time_step").error.max(), "max").clip(lower=1e-12)
        ax.semilogy(largest, "o-", ms=size, color=colour, label=label)
    ax.axhline(0.01, color=RED, lw=1, ls="--", label="0.01 bar")
    ax.set_ylabel("Largest difference")
    step_axis(ax, result, "the largest")
    style.side_legend(ax)
    return ax


def coupons(study: Any, ax: Axes | None = None) -> Axes:
    """The expected profit of each coupon from `choose_coupon`, with its scenarios and its bound."""
    table, ax = study.table, axes(ax)
    ax.plot(study.scenarios.coupon_eur_per_mwh, study.scenarios.profit, ".", color=GREY, label="Scenarios")
    ax.plot(table.index, table.expected_profit, "o-", color=BLUE, label="Expected profit")
    ax.plot(table.index, table.bound, "_", color=RED, ms=14, label="Proven bound")
    ax.plot(study.best_coupon, table.expected_profit[study.best_coupon], "*", color=ORANGE, ms=16, label="Best")
    ax.set(xlabel="Coupon per MWh", ylabel="Profit")
    style.thousands(ax.yaxis)
    style.side_legend(ax)
    return ax


def outages(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The worst outages from `screen_outages`."""
    measure, worst, ax = "profit" if "profit_change" in table else "cost", table.head(_MOST_BARS), axes(ax)
    names = [
        style.as_text(name) if isinstance(name, str) and name else f"{kind} {element}"
        for name, kind, element in worst[["name", "et", "element"]].to_numpy()
    ]
    _bars(
        ax,
        list(zip(names, worst[f"{measure}_change"], strict=True)),
        f"Change in {measure}",
        1 if measure == "profit" else -1,
    )
    return ax
