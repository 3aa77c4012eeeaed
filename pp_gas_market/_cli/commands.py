"""What each command does."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from .._calls import clear_market, optimize_offers
from .._convert import convert
from .._convert.multinet import unpack_nets
from .._io.output import replacing, write_result, write_table
from .._messages import steps_of
from .._options import Options
from .._results.result import Result
from .._studies.coupon import CouponStudy, choose_coupon
from .._studies.outages import screen_outages
from .inputs import Inputs

_FAILED_VALIDATION = 4
_OUTAGES_SHOWN = 15


def run(given: Namespace) -> int:
    inputs = Inputs(given)
    net, gas_net, options = inputs.net, inputs.gas_net, inputs.options
    if given.command == "check":
        case = convert(unpack_nets(net, gas_net), Options(**options))
        print(f"The input is sound: {steps_of(case.n_steps, case.hours_per_step)}.")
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
        found = (optimize_offers if given.command == "offers" else clear_market)(net, gas_net, **options)
        passed = _passed(found)
    if given.command != "outages":
        print(found)
    if given.out is not None:
        with replacing(Path(given.out), tuple(inputs.files)) as folder:
            _write(folder, found)
        print(f"Wrote {Path(given.out) / 'report.html'} and the tables beside it.")
    return 0 if passed else _FAILED_VALIDATION


def _print_outages(table: pd.DataFrame) -> None:
    troubled, solved = table[table.reason != ""], table[table.gap.notna()]
    for row in troubled.head(_OUTAGES_SHOWN).itertuples():
        print(f"{row.et} {row.element} out: " + " ".join(line.strip() for line in row.reason.splitlines()[:2]))
    if len(solved):
        shown = solved.drop(columns=["reason", "name"]).assign(gap=solved.gap.map("{:.2%}".format))
        print(shown.head(_OUTAGES_SHOWN).to_string(index=False, na_rep="-", float_format="{:,.2f}".format))
    if max(len(troubled), len(solved)) > _OUTAGES_SHOWN:
        print(f"These are the first of {len(table)} outages; --out writes them all.")


def _passed(result: Result | None) -> bool:
    return result is None or result.validation is None or result.validation.passed


def _write(folder: Path, found: Any) -> None:
    from .._report.page import write_report  # matplotlib is slow to import.

    write_report(found, folder / "report.html")
    if isinstance(found, Result):
        write_result(folder, found)
        figures = {name: getattr(found, name) for name in ("cost", "profit", "bound", "gap", "replayed_profit")}
        summary = {"status": found.status, "ended_by": found.ended_by, "gap_steps": found.gap_steps} | {
            name: value if abs(value) < float("inf") else None for name, value in figures.items()
        }
        (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
    elif isinstance(found, CouponStudy):
        write_table(folder / "coupons.csv", found.table.reset_index())
        write_table(folder / "scenarios.csv", found.scenarios)
    else:
        write_table(folder / "outages.csv", found)
