"""One self-contained HTML page. It has no script, and asks for nothing from outside."""

import io
import re
import warnings
from collections.abc import Callable
from functools import partial
from html import escape
from importlib.resources import files
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._errors import InputError
from .._io.files import PathLike
from .._io.output import write_text
from .._results.commitment import MAKE_WHOLE
from .._results.evaluation import Evaluation
from .._results.result import Result
from .._results.terms import period, with_terms
from .._studies.coupon import CouponStudy
from .._version import __version__
from . import batteries, charts, commitment, linepack, maps, offers, outages
from .tiles import Tile, day_tiles, evaluation_tiles

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_MOST_ROWS = 2000

Page = tuple[str, list[list[Tile]], list[str]]  # title, rows of tiles, sections


def write_report(result: Any, path: PathLike) -> None:
    """Write a page with the key figures and all pictures, which works offline.

    Parameters
    ----------
    result
        What `clear_market`, `optimize_offers`, `evaluate_offers`, `choose_coupon` or `screen_outages` returned.
    path : path
    """
    if isinstance(result, Result):
        result._check_elements()
        title, tiles, sections = _day(result)
    elif isinstance(result, Evaluation):
        title, tiles, sections = _evaluation(result)
    elif isinstance(result, CouponStudy):
        title, tiles, sections = _coupons(result)
    elif isinstance(result, pd.DataFrame) and {"profit_change", "cost_change"} & set(result.columns):
        title, tiles, sections = _outages(result)
    else:
        raise InputError(f"write_report needs a result, an evaluation or a study, not a {type(result).__name__}")
    cards = "".join(f"<dl>{''.join(map(_tile, row))}</dl>" for row in tiles if row)
    write_text(
        path,
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>'
        f'<meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f'<link rel="icon" href="data:,"><style>{files(__package__).joinpath("page.css").read_text()}</style></head>\n'
        f"<body><h1>{escape(title)}</h1>{cards}\n{''.join(sections)}"
        f"<footer>Made by pp_gas_market {__version__}. Money is in the currency of the input.</footer></body></html>\n",
    )


def _tile(tile: Tile) -> str:
    mood = "" if tile.good is None else "good" if tile.good else "bad"
    figure = f"<b>{escape(tile.figure)}</b><small>{escape(tile.remark)}</small>"
    return f'<div class="{mood}"><dt>{tile.title}</dt><dd>{figure}</dd></div>'


def _chart(title: str, caption: str, draw: Callable[..., Any], subject: Any, height_in: float = 3.4) -> str:
    figure, text = Figure((9.5, height_in), layout="constrained"), io.StringIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": title, "text.usetex": False}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")  # The browser draws the text, with its own fonts.
        draw(subject, ax=figure.subplots())
        figure.savefig(text, format="svg", dpi=150, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    svg = re.sub(r'<g id="[^"]*"', "<g", text.getvalue()[text.getvalue().index("<svg") :])
    return (
        f'<section><h2>{title}</h2><p>{caption}</p><figure role="img" aria-label="{title}">{svg}</figure></section>\n'
    )


def _table(title: str, table: pd.DataFrame, kind: str = "numbers") -> str:
    html = table.head(_MOST_ROWS).to_html(index=False, border=0, na_rep="", float_format="{:,.3f}".format)
    more = f"<p>The first {_MOST_ROWS:,} of {len(table):,} rows.</p>" if len(table) > _MOST_ROWS else ""
    return f'<section><h2>{title}</h2>{more}<div class="scroll {kind}">{html}</div></section>\n'


def _day(result: Result) -> Page:
    name = next((str(net.name) for net in (result._net, result._gas_net) if net is not None and net.get("name")), "")
    title = ("Day-ahead offers" if result._bidding else "Market clearing") + (f": {name}" if name else "")
    if result.times is not None:
        title += f", {period(result.times, result.hours_per_step)}"
    check, sections = result.validation, []
    if check is not None and not check.passed:
        sections.append(_table("Why the physics check failed", pd.DataFrame({"problem": check.problems}), "words"))
    if len(result.scenarios):
        sections += _spread(result, result.scenarios)
    if result._bidding:
        caption = "In the step that earns most, for up to eight units. A unit on a flat part sets its price."
        step = int(np.bincount(result.profit_by_unit.time_step, result.profit_by_unit.profit_eur, 1).argmax())
        sections.append(_chart("Offer curves", caption, partial(offers.offers, step=step), result))
    if result.power:
        sections.append(
            _chart(
                "Prices",
                "Where buses differ within a step, a branch is at its limit"
                + ", or would be after an outage" * bool(result._n_outages)
                + ".",
                charts.lmps,
                result,
                3.4 + (len(result._net.bus) > 20),
            )
        )
        sections.append(
            _chart(
                "Dispatch",
                "The utility's units are at the bottom." if len(result.profit_by_unit) else "",
                charts.dispatch,
                result,
            )
        )
    if "res_storage.e_mwh" in result.power:
        sections.append(_chart("Batteries", "Up to eight, against their prices.", batteries.batteries, result))
    if MAKE_WHOLE in result.cost_by_unit:
        caption = "Units that never run are left out. The prices are those of this commitment."
        sections.append(_chart("Commitment", caption, commitment.commitment, result, 4.6))
        if len(owed := commitment.make_whole_table(result)):
            sections.append(_table("Make-whole payments", owed))
    if len(result.profit_by_unit):
        sections.append(
            _chart(
                "Profit by unit", "Revenue at the LMP, less fuel, standby heat and contracts.", charts.profit, result
            )
        )
    if result.power:
        sections.append(
            _chart(
                "Electric network", "At the peak.", maps.power_network, result, 3.4 + 2.4 * (len(result._net.bus) > 20)
            )
        )
    if len(result.binding_outages):
        caption = f"What one more MW on a branch after an outage would save, for up to {outages.MOST_PAIRS} pairs."
        sections.append(_chart("Prices of outages", caption, outages.prices, result))
        sections.append(_table("Binding outages", outages.pairs_table(result), "words"))
    if "res_pipe.mdot_from_kg_per_s" in result.gas:
        sections.append(_chart("Pipe flows", "In either direction.", charts.pipe_flows, result))
    if "res_pipe.linepack_kg" in result.gas:
        sections.append(_chart("Linepack", linepack.CAPTION, linepack.linepack, result))
    if result.gas:
        sections.append(_chart("Gas pressures", "Each junction against its limits.", charts.pressures, result))
        sections.append(_chart("Gas network", "At the peak.", maps.gas_network, result, 4.2))
    if check is not None:
        sections.append(
            _chart(
                "Physics check",
                "Each step, simulated again by pipeflow. Less than 1e-12 is drawn at that level.",
                charts.validation,
                result,
                2.8,
            )
        )
    if len(result.scenarios):
        sections.append(_scenario_table(result.scenarios))
    if result._bidding:
        blocks = with_terms(result.offers, result.times, result._net, None).fillna({"name": ""})
        first = [name for name in ("time_step", "time", "et", "element", "name") if name in blocks]
        sections.append(_table("Offers", blocks[[*first, *blocks.columns.drop(first)]]))
    return title, day_tiles(result), sections


def _evaluation(evaluation: Evaluation) -> Page:
    sections = _spread(evaluation, evaluation.table)
    if len(evaluation._offers):
        caption = "In the step of most revenue, for up to eight units. A unit on a flat part sets its price."
        sections.append(_chart("Offer curves", caption, offers.offers, evaluation))
    return "Evaluation of offers", evaluation_tiles(evaluation), [*sections, _scenario_table(evaluation.table)]


def _spread(subject: Result | Evaluation, table: pd.DataFrame) -> list[str]:
    caption = "The worst first. Each bar starts from offering at cost, and is as wide as its scenario is likely."
    sections = [_chart("Profit by scenario", caption, offers.scenarios, subject)]
    if len(troubled := table.loc[table.reason != "", ["status", "reason"]]):
        reasons = troubled.replace({"reason": {r"\n +": " "}}, regex=True).reset_index()
        sections.append(_table("Scenarios that break a limit or lack a figure", reasons, "words"))
    return sections


def _scenario_table(table: pd.DataFrame) -> str:
    money = table.columns[table.columns.str.endswith(("profit", "payment"))]
    shown = table.assign(**{name: table[name].map("{:,.0f}".format, na_action="ignore") for name in money})
    return _table("Scenarios", shown.drop(columns="reason").reset_index())


def _coupons(study: CouponStudy) -> Page:
    best, checks = (
        study.table.loc[study.best_coupon],
        [each.validation for each in study.results if each and each.validation],
    )
    passed = all(check.passed for check in checks)
    tiles = [
        Tile("Best coupon", f"{study.best_coupon:g}", "per MWh shed"),
        Tile("Expected profit", f"{best.expected_profit:,.0f}", f"proven bound {best.bound:,.0f}"),
        Tile("Conclusive", "yes" if study.conclusive else "no", "above every other coupon's bound", study.conclusive),
        Tile(
            "Physics check", "not run" if not checks else "passed" if passed else "FAILED", "in every scenario", passed
        ),
    ]
    chart = _chart("Profit by coupon", "Net of the coupons paid.", charts.coupons, study)
    return (
        "Coupon study",
        [tiles],
        [chart, _table("Coupons", study.table.reset_index()), _table("Scenarios", study.scenarios)],
    )


def _outages(table: pd.DataFrame) -> Page:
    measure = "profit" if "profit_change" in table else "cost"
    change, unsolved = table[f"{measure}_change"], int(table[measure].isna().sum())
    worst = change.min() if measure == "profit" else change.max()
    tiles = [
        Tile("Outages", str(len(table)), "one element at a time"),
        Tile("Without a result", str(unsolved), "infeasible or failed", not unsolved),
        Tile(f"Worst change in {measure}", "none" if np.isnan(worst) else f"{worst:,.0f}", "of those with a result"),
    ]
    solved, sections = table[table[measure].notna()], []
    if (table.reason != "").any():
        reasons = table.loc[table.reason != "", ["et", "element", "name", "status", "reason"]]
        sections.append(
            _table("Infeasible or failed", reasons.replace({"reason": {r"\n +": " "}}, regex=True), "words")
        )
    if len(solved):
        sections.append(_chart("Worst outages", "Against the day without an outage.", charts.outages, solved, 4.2))
        sections.append(_table("Outages with a result", solved.drop(columns="reason")))
    return "Outage screening", [tiles], sections
