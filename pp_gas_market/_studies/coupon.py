"""Coupon demand response: which coupon earns most, when the customers' answer is uncertain."""

import copy
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._convert.reader import Reader
from .._create import add_strategic_injections
from .._errors import Fault, InfeasibleError, InputError, SolverError
from .._messages import warn_user
from .._options import documents_options
from .._profiles import set_profile
from .._results.result import Result
from .._solve.executor import DaskClient
from .inputs import by_element, plain_readers
from .response import read_response
from .runner import Day, own_copies, read_study_options, run_scenarios


@dataclass(eq=False, repr=False, kw_only=True)
class CouponStudy:
    """What `choose_coupon` returns. Every profit is net of the coupons paid.

    Attributes
    ----------
    best_coupon : float
    conclusive : bool
        Whether the best coupon's expected profit is above every other coupon's bound.
    expected_profit : Series
        By coupon. NaN where a scenario has no result.
    table : DataFrame
        By coupon: `expected_profit`, `bound`, `std`, `min`, `max` and `failed_scenarios`.
    scenarios : DataFrame
        One row per scenario, with its profit, bound, status and the reason for a failure.
    results : list of Result or None
        The day of each row of `scenarios`, before the coupons are paid.
    """

    best_coupon: float
    conclusive: bool
    expected_profit: pd.Series
    table: pd.DataFrame
    scenarios: pd.DataFrame
    results: list[Result | None]

    def _verdict(self) -> str:
        doubt = "" if self.conclusive else ", but the gaps or failed scenarios leave open whether another is better"
        return f"Best coupon: {self.best_coupon:g} per MWh{doubt}"

    def __repr__(self) -> str:
        return f"{self._verdict()}\n{self.table.round(2).to_string()}"

    def _repr_html_(self) -> str:
        return f"<p>{self._verdict()}</p>{self.table.round(2).to_html()}"


@documents_options("optimize_offers")
def choose_coupon(
    net: Any,
    gas_net: Any,
    response: pd.DataFrame,
    *,
    offer_cap: float,
    settlement: str = "vpp",
    rival_offers: pd.DataFrame | None = None,
    executor: Executor | DaskClient | None = None,
    **options: Any,
) -> CouponStudy:
    """Find the coupon with the highest expected profit. The nets are left as they are.

    Parameters
    ----------
    net : pandapowerNet or MultiNet
        Loads answer with their `coupon_share`.
    gas_net : pandapipesNet or None
    response : DataFrame
        One row per scenario: `coupon_eur_per_mwh`, `reduction` (0 to 1) and `probability`. For reductions that differ
        by step, give each scenario a row per `time_step`, and a label in `scenario`.
    settlement : {"vpp", "load"}
        With "vpp" the utility sells the shed energy at the LMP. With "load" the demand just falls.
    rival_offers : DataFrame, optional
        Rivals' known offers, in place of their costs on every day.
    executor : concurrent.futures.Executor or distributed.Client, optional
        By default the scenarios run on `workers` local cores.
    {options}
    """
    if settlement not in ("vpp", "load"):
        raise InputError(f"settlement: must be 'vpp' or 'load', not {settlement!r}")
    settings = read_study_options({"offer_cap": offer_cap, **options}, "optimize_offers")
    net, gas_net = own_copies(net, gas_net, rival_offers, settings)
    reader = plain_readers(net, gas_net)[0]
    responsive_mw, faults = _responsive_mw(reader)
    try:
        scenarios = read_response(response, reader.n_steps)
    except InputError as error:
        faults += error.faults
    if faults:
        raise InputError(faults)

    distinct = {scenario.reduction.tobytes(): scenario.reduction for scenario in scenarios}
    days = [
        Day(
            f"reduction {each.mean():.2%}",
            _with_reduction(reader, responsive_mw * each[:, None], settlement),
            copy.deepcopy(gas_net),
            rival_offers,
        )
        for each in distinct.values()
    ]
    outcome_of = dict(zip(distinct, run_scenarios(days, settings, executor, "Coupon scenarios"), strict=True))
    outcomes, rows = [outcome_of[scenario.reduction.tobytes()] for scenario in scenarios], []
    for scenario, outcome in zip(scenarios, outcomes, strict=True):
        shed_mwh = float(responsive_mw.sum(axis=1) @ scenario.reduction) * settings.hours_per_step
        paid_eur = scenario.coupon_eur_per_mwh * shed_mwh
        rows.append(
            {
                "coupon_eur_per_mwh": scenario.coupon_eur_per_mwh,
                "scenario": scenario.label,
                "reduction": scenario.reduction.mean(),
                "probability": scenario.probability,
                "shed_mwh": shed_mwh,
                "coupons_paid": paid_eur,
                "profit": getattr(outcome.result, "profit", np.nan) - paid_eur,
                "bound": getattr(outcome.result, "bound", np.nan) - paid_eur,
                "status": outcome.status,
                "reason": outcome.reason,
            }
        )
    return _summarised(pd.DataFrame(rows), [outcome.result for outcome in outcomes])


def _responsive_mw(reader: Reader) -> tuple[Floats, list[Fault]]:
    share = reader.series("load", "coupon_share", 0)
    reader.fault(
        "load", (share > 0) & reader.flags("load", "controllable", False), "coupon_share", "the load is controllable"
    )
    faults = list(reader.findings.faults)
    if not (share > 0).any():
        faults.append(Fault("load", None, "coupon_share", "no load has one, so nobody answers to a coupon"))
    bus_on = reader.flags("bus", "in_service", True)[:, reader.rows_in("load", "bus", reader.table("bus").index, "bus")]
    demand_mw = reader.series("load", "p_mw", 0) * reader.series("load", "scaling", 1)
    return share * np.maximum(demand_mw, 0) * reader.flags("load", "in_service", True) * bus_on, faults


def _with_reduction(reader: Reader, shed_mw: Floats, settlement: str) -> Any:
    net, answers = copy.deepcopy(reader.net), shed_mw.any(axis=0)
    if not answers.any():
        return net
    loads, shed_mw = net.load.index[answers], shed_mw[:, answers]
    if settlement == "load":
        scaling = reader.series("load", "scaling", 1)[:, answers]
        p_mw = reader.series("load", "p_mw")[:, answers] - shed_mw / np.where(scaling == 0, 1, scaling)
        set_profile(net, "load", "p_mw", by_element(p_mw, loads))
    else:
        names = [f"Coupons at load {load}" for load in loads]
        set_profile(net, "sgen", "p_mw", by_element(shed_mw, add_strategic_injections(net, net.load.bus[loads], names)))
    return net


def _summarised(scenarios: pd.DataFrame, results: list[Result | None]) -> CouponStudy:
    rows = {}
    for coupon, mine in scenarios[scenarios.probability > 0].groupby("coupon_eur_per_mwh"):
        weight, profit = mine.probability.to_numpy(), mine.profit.to_numpy()
        mean = weight @ profit
        rows[coupon] = {
            "expected_profit": mean,
            "bound": weight @ mine.bound.to_numpy(),
            "std": np.sqrt(weight @ (profit - mean) ** 2),
            "min": profit.min(),
            "max": profit.max(),
            "failed_scenarios": int(np.isnan(profit).sum()),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("coupon_eur_per_mwh")
    failed = scenarios[scenarios.profit.isna()]
    if table.expected_profit.isna().all():
        error = InfeasibleError if (failed.status == "infeasible").all() else SolverError
        raise error(f"every coupon has a scenario without a result. The first: {failed.reason.iloc[0]}")
    best = table.expected_profit.idxmax()
    conclusive = bool((table.bound.drop(best) <= table.expected_profit[best]).all())
    study = CouponStudy(
        best_coupon=float(best),
        conclusive=conclusive,
        expected_profit=table.expected_profit,
        table=table,
        scenarios=scenarios,
        results=results,
    )
    if len(failed):
        warn_user(f"{len(failed)} of {len(scenarios)} scenarios have no result. The first: {failed.reason.iloc[0]}")
    elif not conclusive:
        warn_user(f"the gaps are too wide to tell coupon {best:g} from the next best: ask for a smaller gap")
    return study
