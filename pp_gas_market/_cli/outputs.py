"""What `--out` writes: a folder, or one workbook."""

import json
import math
import os
from pathlib import Path
from typing import Any

import pandas as pd

from .._io.files import bad_file
from .._io.output import check_replaceable, remembered, replacing
from .._io.results import check_workbook_path, result_tables, write_result, write_result_workbook, write_table
from .._messages import warn_user
from .._results.evaluation import Evaluation, weighted
from .._results.result import Result
from .._results.terms import Times, time_texts
from .._studies.coupon import CouponStudy

_FIGURES: tuple[str, ...] = ("cost", "profit", "bound", "gap", "replayed_profit", "true_curve_profit")
_FIGURES += ("recommitted_profit", "gain", "gain_low_demand", "gain_high_demand", "expected_profit", "cvar")
_MEANS = ("at_cost_profit", "load_payment", "at_cost_load_payment", "undeliverable_mwh")
# They only explain the other files, and users may well have their own of these names.
_LEGENDS = ("steps.csv", "elements.csv")


def _is_workbook(out: Path) -> bool:
    return out.suffix.lower() == ".xlsx" and not os.path.isdir(out)


def check_output(out: Path, inputs: tuple[str, ...]) -> None:
    """Before the solve, whose time a refusal would waste."""
    folder = out.parent if _is_workbook(out) else out
    for path in filter(os.path.isfile, [folder, *folder.parents]):
        raise bad_file(path, "cannot be written, as it is a file: --out needs a folder, or a name that ends in .xlsx")
    if _is_workbook(out):
        check_replaceable(out, inputs)
        check_workbook_path(out)


def write_output(out: Path, found: Any, inputs: tuple[str, ...], times: Times, hours_per_step: float) -> str:
    """What to tell the user is returned."""
    summary, result = _summary(found, times, hours_per_step), found if isinstance(found, Result) else None
    if _is_workbook(out):
        with replacing(out.parent, inputs, remember=False) as folder:
            write_result_workbook(folder / out.name, summary, _tables(found), result)
            check_workbook_path(out)
        return f"Wrote {out}."
    from .._report.page import write_report  # matplotlib is slow to import.

    with replacing(out, inputs) as folder:
        write_report(found, folder / "report.html")
        if result is not None:
            write_result(folder, result)
            for name in (each for each in _LEGENDS if os.path.exists(out / each) and each not in remembered(out)):
                warn_user(f"{out / name}: is not of an earlier run, so it stays, and this run's is not written")
                (folder / name).unlink()
        for name, table in _tables(found).items() if result is None else ():
            write_table(folder / f"{name}.csv", table)
        if isinstance(found, Result | Evaluation):
            (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
    return f"Wrote {out / 'report.html'} and the tables beside it."


def _tables(found: Any) -> dict[str, pd.DataFrame]:
    if isinstance(found, Result):
        return result_tables(found)
    if isinstance(found, Evaluation):
        return {"scenarios": found.table.reset_index()}
    if isinstance(found, CouponStudy):
        return {"coupons": found.table.reset_index(), "scenarios": found.scenarios}
    return {"outages": found}


def _summary(found: Any, times: Times, hours_per_step: float) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    figures: dict[str, float] = {}
    if isinstance(found, Result):
        facts = {"status": found.status, "ended_by": found.ended_by, "gap_steps": found.gap_steps}
        figures = {name: getattr(found, name) for name in _FIGURES}
    elif isinstance(found, Evaluation):
        facts = {"statuses": found.table.status.value_counts().to_dict()}
        figures = {"expected_profit": found.expected_profit, "cvar": found.cvar}
        figures |= {f"expected_{name}": weighted(found.table, name) for name in _MEANS}
    known = {name: value if math.isfinite(value) else None for name, value in figures.items()}
    start = None if times is None else time_texts(times[:1])[0]
    return facts | known | {"start": start, "hours_per_step": hours_per_step}
