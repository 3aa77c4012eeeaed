"""The key figures at the top of a report."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import _tolerances as tol
from .._messages import steps_of
from .._results.evaluation import Evaluation, Status, weighted
from .._results.outages import by_pair
from .._results.result import Result

# Offers that keep less of their gain when demand moves stand on a cliff.
_LEAST_KEPT_SHARE = 0.5


class Tile(NamedTuple):
    title: str
    figure: str
    remark: str
    good: bool | None = None


def day_tiles(result: Result) -> list[list[Tile]]:
    """Rows of tiles: the gain, the scenarios, and the proof."""
    span, proven = steps_of(result.n_steps, result.hours_per_step), result.status == "optimal"
    has_scenarios = len(result.scenarios) > 0
    name, value = ("Profit", result.profit) if result._bidding else ("Cost", result.cost)
    tiles = [Tile("Forecast profit" if has_scenarios else name, _money(value), span)]
    if not np.isnan(result._objective):
        name = "Objective" if result._bidding else "Cost as offered"
        tiles.append(Tile(name, _money(result._objective), "what the gap refers to"))
    tiles.append(Tile("Gap", f"{result.gap:.3%}", f"{result.status}; proven bound {result.bound:,.0f}", proven))
    if result._bidding and not has_scenarios:
        remark = "when cleared again, with no favours"
        tiles.append(Tile("Replayed profit", _money(result.replayed_profit), remark, result._survives_replay))
    if result._loses_on_true_curves:
        tiles.append(Tile("On true curves", _money(result.true_curve_profit), "of the rivals' costs", False))
    if not np.isnan(result.recommitted_profit):
        remark = "if the operator commits the rivals again"
        tiles.append(Tile("Recommitted", _money(result.recommitted_profit), remark, not result._loses_if_recommitted))
    if result._n_outages:
        priced = by_pair(result.binding_outages).outage.nunique()
        tiles.append(Tile("Outages survived", f"{result._n_outages:,}", f"{priced} with a price"))
    if (check := result.validation) is None:
        tiles.append(Tile("Physics check", "not run", "there is no gas net" if not result.gas else ""))
    else:
        remark = f"largest pressure error {check.max_pressure_error_bar:.1g} bar"
        tiles.append(Tile("Physics check", "passed" if check.passed else "FAILED", remark, check.passed))
    return [_gain_tiles(result), _spread_tiles(result.scenarios, result._risk_share) if has_scenarios else [], tiles]


def evaluation_tiles(evaluation: Evaluation) -> list[list[Tile]]:
    table = evaluation.table
    paid, at_cost = (_money(weighted(table, name)) for name in ("load_payment", "at_cost_load_payment"))
    n_sound, most_mwh = int((table.status == Status.OK).sum()), table.undeliverable_mwh.max()
    tiles = [
        Tile("Load pays", paid, f"and {at_cost} if everyone offers at cost"),
        Tile("Delivered", f"{n_sound} of {len(table)}", "scenarios clear and keep all limits", n_sound == len(table)),
    ]
    if most_mwh > 0:
        tiles.append(Tile("Undeliverable", f"{most_mwh:,.5g} MWh", "in the worst scenario", False))
    return [_spread_tiles(table, evaluation._risk_share), tiles]


def _gain_tiles(result: Result) -> list[Tile]:
    if np.isnan(result.gain):
        return []
    tiles = [Tile("Gain", _money(result.gain), "over offering at cost, as forecast")]
    for direction, gain in [("lower", result.gain_low_demand), ("higher", result.gain_high_demand)]:
        title = f"If demand is {tol.DEMAND_ERROR_SHARE:.0%} {direction}"
        if np.isnan(gain):
            tiles.append(Tile(title, "none", "the market does not clear", False))
        elif result.gain > tol.LEAST_GAIN_SHARE * abs(result.cost):
            share = gain / result.gain
            tiles.append(Tile(title, _money(gain), f"{share:.0%} of the gain", share >= _LEAST_KEPT_SHARE))
        else:
            tiles.append(Tile(title, _money(gain), "over offering at cost"))
    return tiles


def _spread_tiles(table: pd.DataFrame, risk_share: float) -> list[Tile]:
    mean, profit = weighted(table, "profit"), table.profit.dropna()
    over = f"over {len(table)} scenario{'s' * (len(table) > 1)}"
    tiles = [
        Tile("Expected gain", _money(mean - weighted(table, "at_cost_profit")), "over offering at cost"),
        Tile("Expected profit", _money(mean), "a scenario has no profit" if np.isnan(mean) else over),
    ]
    if len(profit) > 1:
        worst = _money(weighted(table, "profit", 1.0, risk_share))
        tiles.append(Tile(f"Worst {100 * risk_share:g}%", worst, "the mean profit of those scenarios"))
        tiles.append(Tile("Lowest profit", _money(profit.min()), f"the highest is {_money(profit.max())}"))
    return tiles


def _money(eur: float) -> str:
    return "unknown" if np.isnan(eur) else f"{round(eur, 0) + 0.0:,.0f}"
