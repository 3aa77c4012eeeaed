"""What each command does."""

import json
import math
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._calls import clear_market, evaluate_offers, optimize_offers
from .._convert import convert
from .._convert.multinet import unpack_nets
from .._convert.scenarios import convert_scenarios
from .._io.output import replacing, write_result, write_table
from .._messages import steps_of
from .._options import Options
from .._results.evaluation import Evaluation, Status, weighted
from .._results.result import Result
from .._run.stages import with_market
from .._studies.coupon import CouponStudy, choose_coupon
from .._studies.outages import screen_outages
from .inputs import Inputs

_FAILED_VALIDATION = 4
_OUTAGES_SHOWN = 15
_FIGURES: tuple[str, ...] = ("cost", "profit", "bound", "gap", "replayed_profit", "true_curve_profit")
_FIGURES += ("recommitted_profit", "gain", "gain_low_demand", "gain_high_demand", "expected_profit", "cvar")
_MEANS = ("at_cost_profit", "load_payment", "at_cost_load_payment", "undeliverable_mwh")
_DAY_CALLS: dict[str, Callable[..., Result | Evaluation]] = {
    "offers": optimize_offers,
    "evaluate": evaluate_offers,
    "clear": clear_market,
}


def run(given: Namespace) -> int:
    inputs = Inputs(given)
    net, gas_net, options = inputs.net, inputs.gas_net, inputs.options | inputs.tables
    if given.command == "check":
        print(f"The input is sound: {_checked(inputs)}.")
        return 0
    found: Any
    if given.command == "outages":
        found = screen_outages(net, gas_net, elements=given.element, steps=given.steps, **options)
        _print_outages(found)
        passed = not found.reason[found.gap.notna()].any()
    elif given.command == "coupon":
        found = choose_coupon(net, gas_net, inputs.response(), settlement=given.settlement, **options)
        passed = all(map(_passed, found.results))
    else:
        found = _DAY_CALLS[given.command](net, gas_net, **options)
        passed = _passed(found)
    if given.command != "outages":
        print(found)
    if given.out is not None:
        with replacing(Path(given.out), tuple(inputs.files)) as folder:
            _write(folder, found)
        print(f"Wrote {Path(given.out) / 'report.html'} and the tables beside it.")
    return 0 if passed else _FAILED_VALIDATION


def _checked(inputs: Inputs) -> str:
    nets = replace(unpack_nets(inputs.net, inputs.gas_net), rival_offers=inputs.tables.get("rival_offers"))
    options, scenarios = Options(**inputs.options), inputs.tables.get("scenarios")
    case = convert(nets, options)
    if scenarios is None:
        return steps_of(case.n_steps, case.hours_per_step)
    days = convert_scenarios(nets, options, with_market(case), scenarios, None)
    return f"{steps_of(case.n_steps, case.hours_per_step)}, in {len(days)} scenario{'s' * (len(days) > 1)}"


def _print_outages(table: pd.DataFrame) -> None:
    troubled, solved = table[table.reason != ""], table[table.gap.notna()]
    for row in troubled.head(_OUTAGES_SHOWN).itertuples():
        print(f"{row.et} {row.element} out: " + " ".join(line.strip() for line in row.reason.splitlines()[:2]))
    if len(solved):
        shown = solved.drop(columns=["reason", "name"]).assign(gap=solved.gap.map("{:.2%}".format))
        print(shown.head(_OUTAGES_SHOWN).to_string(index=False, na_rep="-", float_format="{:,.2f}".format))
    if max(len(troubled), len(solved)) > _OUTAGES_SHOWN:
        print(f"These are the first of {len(table)} outages; --out writes them all.")


def _passed(found: Result | Evaluation | None) -> bool:
    """Whether no gas flows failed the check by pipeflow."""
    if found is None:
        return True
    if isinstance(found, Evaluation):
        return Status.FAILED_VALIDATION not in found.table.status.tolist()
    in_scenarios = Status.FAILED_VALIDATION not in found.scenarios.status.tolist()
    return in_scenarios and (found.validation is None or found.validation.passed)


def _write(folder: Path, found: Any) -> None:
    from .._report.page import write_report  # matplotlib is slow to import.

    write_report(found, folder / "report.html")
    if isinstance(found, Result):
        write_result(folder, found)
        ending = {"status": found.status, "ended_by": found.ended_by, "gap_steps": found.gap_steps}
        _write_summary(folder, ending, {name: getattr(found, name) for name in _FIGURES})
    elif isinstance(found, Evaluation):
        write_table(folder / "scenarios.csv", found.table.reset_index())
        figures = {"expected_profit": found.expected_profit, "cvar": found.cvar}
        figures |= {f"expected_{name}": weighted(found.table, name) for name in _MEANS}
        _write_summary(folder, {"statuses": found.table.status.value_counts().to_dict()}, figures)
    elif isinstance(found, CouponStudy):
        write_table(folder / "coupons.csv", found.table.reset_index())
        write_table(folder / "scenarios.csv", found.scenarios)
    else:
        write_table(folder / "outages.csv", found)


def _write_summary(folder: Path, facts: dict[str, Any], figures: dict[str, float]) -> None:
    known = {name: value if math.isfinite(value) else None for name, value in figures.items()}
    (folder / "summary.json").write_text(json.dumps(facts | known, indent=2) + "\n")
