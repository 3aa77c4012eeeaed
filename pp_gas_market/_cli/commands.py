"""What each command does."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._calls import clear_market, evaluate_offers, optimize_offers
from .._convert import convert
from .._convert.multinet import unpack_nets
from .._convert.profiles import step_times
from .._convert.scenarios import convert_scenarios
from .._io.columns.template import write_template
from .._messages import GLOSSARY, steps_of
from .._options import Options
from .._results.evaluation import Evaluation, Status
from .._results.glossary import in_users_terms
from .._results.result import Result
from .._results.terms import period_rows
from .._run.stages import with_market
from .._studies.coupon import choose_coupon
from .._studies.outages import screen_outages
from .console import say
from .inputs import GivenNets, Inputs
from .outputs import check_output, write_output
from .understood import understood

_FAILED_VALIDATION = 4
_OUTAGES_SHOWN = 15
_DAY_CALLS: dict[str, Callable[..., Result | Evaluation]] = {
    "offers": optimize_offers,
    "evaluate": evaluate_offers,
    "clear": clear_market,
}


def run(given: Namespace) -> int:
    if given.command == "template":
        nets = GivenNets(given)
        titles = write_template(Path(given.out), nets.net, nets.gas_net)
        say(f"Wrote {given.out}, with the sheets {', '.join(titles)}. Edit it, and give it to --columns.")
        return 0
    inputs = Inputs(given)
    if given.command != "check" and given.out is not None:
        check_output(Path(given.out), tuple(inputs.files))
    terms = (*inputs.request.names.nets, inputs.hours_per_step)
    with in_users_terms(*terms):
        if given.command == "check":
            say(_checked(inputs))
            return 0
        found, passed = _solved(given, inputs)
        times = found.times if isinstance(found, Result) else step_times(*terms)
        for title, text in [] if isinstance(found, Result) else period_rows(times, inputs.hours_per_step):
            say(f"{title:<17}{text}")
        if given.command == "outages":
            _print_outages(found)
        else:
            reasons = found.table.reason[found.table.reason != ""] if isinstance(found, Evaluation) else ()
            say(str(found) + GLOSSARY.get()(next(iter(reasons), "")))
    if given.out is not None:
        say(write_output(Path(given.out), found, tuple(inputs.files), times, inputs.hours_per_step))
    return 0 if passed else _FAILED_VALIDATION


def _solved(given: Namespace, inputs: Inputs) -> tuple[Any, bool]:
    """What the command finds, and whether no gas flows failed the check by pipeflow."""
    net, gas_net, options = inputs.net, inputs.gas_net, inputs.options | inputs.tables
    if given.command == "outages":
        table = screen_outages(net, gas_net, elements=given.element, steps=given.steps, **options)
        return table, not table.reason[table.gap.notna()].any()
    if given.command == "coupon":
        study = choose_coupon(net, gas_net, inputs.response(), settlement=given.settlement, **options)
        return study, all(map(_passed, study.results))
    found = _DAY_CALLS[given.command](net, gas_net, **options)
    return found, _passed(found)


def _checked(inputs: Inputs) -> str:
    nets = replace(unpack_nets(inputs.net, inputs.gas_net), rival_offers=inputs.tables.get("rival_offers"))
    options, scenarios = Options(**inputs.options), inputs.tables.get("scenarios")
    case = convert(nets, options)
    text = steps_of(case.n_steps, case.hours_per_step)
    if scenarios is not None:
        days = convert_scenarios(nets, options, with_market(case), scenarios, None)
        text += f", in {len(days)} scenario{'s' * (len(days) > 1)}"
    changes = [(path, read.changes) for path, read in inputs.column_files]
    return f"The input is sound: {text}.\n{understood(nets, case.n_steps, case.hours_per_step, changes)}"


def _print_outages(table: pd.DataFrame) -> None:
    troubled, solved = table[table.reason != ""], table[table.gap.notna()]
    for row in troubled.head(_OUTAGES_SHOWN).itertuples():
        name = f" ({row.name})" if isinstance(row.name, str) and row.name else ""
        reason = " ".join(line.strip() for line in row.reason.splitlines()[:2])
        say(f"{row.et} {row.element}{name} out: {reason}{GLOSSARY.get()(reason)}")
    if len(solved):
        shown = solved.drop(columns="reason").assign(gap=solved.gap.map("{:.2%}".format), name=solved.name.fillna("-"))
        say(shown.head(_OUTAGES_SHOWN).to_string(index=False, na_rep="-", float_format="{:,.2f}".format))
    if max(len(troubled), len(solved)) > _OUTAGES_SHOWN:
        say(f"These are the first of {len(table)} outages; --out writes them all.")


def _passed(found: Result | Evaluation | None) -> bool:
    """Whether no gas flows failed the check by pipeflow."""
    if found is None:
        return True
    if isinstance(found, Evaluation):
        return Status.FAILED_VALIDATION not in found.table.status.tolist()
    in_scenarios = Status.FAILED_VALIDATION not in found.scenarios.status.tolist()
    return in_scenarios and (found.validation is None or found.validation.passed)
