"""What each command does."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from .._convert import convert
from .._convert.multinet import unpack_nets
from .._io.output import replacing, write_result, write_table
from .._options import Options
from .._results.result import Result
from .._run import clear_market, optimize_offers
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
        print(f"The input is sound: {case.n_steps} steps of {case.hours_per_step:g} h.")
        return 0
    found: Any
    if given.command == "outages":
        found = screen_outages(net, gas_net, elements=given.element, steps=given.steps, **options)
        shown = found.drop(columns=["reason", "name"]).head(_OUTAGES_SHOWN)
        print(shown.to_string(index=False, na_rep="-", float_format="{:,.2f}".format))
        if len(found) > len(shown):
            print(f"and {len(found) - len(shown)} milder outages")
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


def _passed(result: Result | None) -> bool:
    return result is None or result.validation is None or result.validation.passed


def _write(folder: Path, found: Any) -> None:
    from .._report.page import write_report  # matplotlib is slow to import.

    write_report(found, folder / "report.html")
    if isinstance(found, Result):
        write_result(folder, found)
        figures = {name: getattr(found, name) for name in ("cost", "profit", "bound", "gap", "replayed_profit")}
        summary = {"status": found.status} | {
            name: value if abs(value) < float("inf") else None for name, value in figures.items()
        }
        (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
    elif isinstance(found, CouponStudy):
        write_table(folder / "coupons.csv", found.table.reset_index())
        write_table(folder / "scenarios.csv", found.scenarios)
    else:
        write_table(folder / "outages.csv", found)
