"""What the offers earn if the operator commits the rivals again."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import _tolerances as tol
from .._case import MarketCase, Offers
from .._convert import read_case
from .._convert.findings import Findings
from .._convert.multinet import Nets
from .._errors import InputError
from .._options import EvaluationOptions, Options
from .._results.result import Result
from .._solve.deadline import Deadline
from .._solve.parallel import interruptibly
from .commitment import own_commitment
from .verdict import Trial, one_line, verdict_on


class Recommitment(NamedTuple):
    """`reason` says why the profit is NaN."""

    profit_eur: float = np.nan
    reason: str = ""

    def added_to(self, result: Result) -> Result:
        doubts, result = [], replace(result, recommitted_profit=self.profit_eur)
        if self.reason:
            doubts.append(
                f"it is not known what the offers earn if the operator commits the rivals again: {self.reason}"
            )
        elif result._loses_if_recommitted:
            doubts.append(
                f"the offers earn only {self.profit_eur:,.2f} of {result.replayed_profit:,.2f} if the operator "
                "commits the rivals again"
            )
        return replace(result, _doubts=(*result._doubts, *doubts))


def recommitted(nets: Nets, case: MarketCase, offers: Offers, options: Options, deadline: Deadline) -> Recommitment:
    """As `evaluate_offers(operator="day")` on the forecast. The offers are those of the case's units."""
    if case.power.units.commitment is None:
        return Recommitment()
    deadline.hold_back(0)  # No stage follows.
    gap = min(options.gap, tol.COMMITMENT_GAP_FOR_BIDDING)
    options = replace(EvaluationOptions(**vars(options)), operator="day", gap=gap, validate=False)
    try:
        day = read_case(nets, options, Findings(), is_forecast=True)
    except InputError as error:  # That operator dispatches the followers too, and may lack their prices.
        return Recommitment(reason=one_line(error))
    assert isinstance(day, MarketCase)
    offers = offers.carried(case.power.units, day.power.units)
    day = own_commitment(day, offers).into(replace(day, gas=case.gas))
    trial = Trial(day, offers, None, options, deadline.cancellation)
    verdict = interruptibly(lambda: verdict_on(trial, deadline, at_cost=False), deadline)
    return Recommitment(verdict.profit, verdict.reason if np.isnan(verdict.profit) else "")
