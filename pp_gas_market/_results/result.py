"""What a solved day holds."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .. import _tolerances as tol
from .._case import Ending
from .._errors import InputError
from .._identity.fingerprints import Fingerprint, take_fingerprint
from .._identity.fit import misfits, refuse_misfits
from .._identity.links import linked_tables
from .._messages import listed
from .apply import apply_gas, apply_power, prepare_pipeflow, profiles_with_step
from .commitment import commitment_rows
from .evaluation import no_points, no_scenarios, spread_rows
from .outages import by_pair, no_binding_outages
from .summary import Summarised, money
from .tables import element_tables, write_gas, write_power
from .terms import Times, period_rows, step_name, times_of, with_name
from .validation import Validation

_ENDINGS: dict[str, str] = {
    Ending.TIME_LIMIT: "at the time limit",
    Ending.WORK_LIMIT: "at the limit on work, which a time_limit lifts",
    Ending.NO_METHOD_LEFT: "because no method is left that narrows the gap",
}


@dataclass(eq=False, repr=False, kw_only=True)
class Result(Summarised):
    """A solved day. Money is summed over all steps. It is made by the package, never by hand.

    Attributes
    ----------
    status : str
        "optimal" if the gap asked for is proven, and otherwise "feasible".
    cost, profit : float
        The cost of the whole system, and the strategic units' profit (NaN if there are none).
    bound, gap : float
        The proven bound on the cost in clearing, or on the profit in bidding, and its relative distance. With given
        offers that is the cost as offered, and with scenarios the objective.
    ended_by : str
        What ended the search: "gap" once that is proven, or else "time limit", "work limit" or "no method left".
    gap_steps : list of int
        The fewest steps that hold most of the gap of a "feasible" result.
    replayed_profit : float
        What the offers earn in a plain clearing that does the utility no favour. NaN in clearing.
    true_curve_profit : float
        The same with the rivals on their true curves, which differs only if `blocks_per_curve` was given.
    recommitted_profit : float
        What the offers earn if the operator commits the rivals again. NaN in clearing, or without committable units.
    gain, gain_low_demand, gain_high_demand : float
        The replayed profit above that of offering at cost: as forecast, and with all loads 2% lower and 2% higher.
        NaN in clearing, and where the market does not clear.
    expected_profit, cvar : float
        The mean profit over the scenarios, and over their worst `risk_share`. NaN without scenarios.
    scenarios : DataFrame
        One row per scenario, as in the table of `evaluate_offers`. All other tables are those of the forecast day.
    power, gas : dict
        A frame of steps by element for each "res_table.column".
    offers : DataFrame
        One row per block: `time_step`, `et`, `element`, `p_mw`, `price_eur_per_mwh`, `side`. Empty in clearing.
    cost_by_unit, profit_by_unit : DataFrame
        One row per step and element. They add up to `cost` and `profit`. With committable units they also have
        `no_load_cost_eur`, `start_cost_eur` and `stop_cost_eur`, which are parts of `cost_eur`, and `make_whole_eur`.
    binding_outages : DataFrame
        One row per step and limit after an outage that has a price: `time_step`, `outage_et`, `outage_element`, the
        full branch as `et` and `element`, its `p_mw` at its `side` after the outage, `limit_mw` and `mu_eur_per_mwh`.
    validation : Validation or None
        The check of the gas flows by `pipeflow`.
    n_steps, hours_per_step, peak_step
        `peak_step` has the highest electric demand, and is the one that a solve writes into the nets.
    times : DatetimeIndex, TimedeltaIndex or None
        The start of each step on the profiles' own clock: with dates, or else after midnight. None without times.
    """

    status: str
    cost: float
    profit: float
    bound: float
    gap: float
    ended_by: str
    gap_steps: list[int]
    replayed_profit: float = np.nan
    true_curve_profit: float = np.nan
    recommitted_profit: float = np.nan
    gain: float = np.nan
    gain_low_demand: float = np.nan
    gain_high_demand: float = np.nan
    expected_profit: float = np.nan
    cvar: float = np.nan
    scenarios: pd.DataFrame = field(default_factory=no_scenarios)
    n_steps: int
    hours_per_step: float
    peak_step: int
    times: Times = None
    power: dict[str, pd.DataFrame]
    gas: dict[str, pd.DataFrame]
    offers: pd.DataFrame
    cost_by_unit: pd.DataFrame
    profit_by_unit: pd.DataFrame
    binding_outages: pd.DataFrame = field(default_factory=no_binding_outages)
    validation: Validation | None = None
    _n_outages: int = 0  # that the day survives
    _scenario_points: pd.DataFrame = field(default_factory=no_points)  # where each of the utility's units clears
    _risk_share: float = np.nan
    _objective: float = np.nan  # what `bound` and `gap` refer to, unless that is `cost` or `profit`
    _doubts: tuple[str, ...] = ()  # what the call warns of
    _net: Any = field(default=None)
    _gas_net: Any = field(default=None)
    _friction_model: str | None = None
    # Of the electric net and of the gas net. If not given, they and the times are taken from the nets as they are.
    _fingerprints: tuple[Fingerprint, ...] = ()

    def __post_init__(self) -> None:
        if not self._fingerprints:
            self.times = times_of(self._net, self._gas_net, self.n_steps, self.hours_per_step)
            linked = {} if self._gas_net is None else linked_tables(self._net, self._gas_net)
            self._fingerprints = (
                take_fingerprint(self._net or {}, element_tables(self.power), {}),
                take_fingerprint(self._gas_net or {}, element_tables(self.gas), linked),
            )

    def write(self, step: int) -> None:
        """Put one step into the `res_*` tables of the nets."""
        self._check_step(step)
        self._check_elements()
        self._write(step)

    def _write(self, step: int) -> None:
        if self._net is not None:
            cost_eur = self.cost_by_unit.cost_eur[self.cost_by_unit.time_step == step].sum()
            write_power(self._net, self.power, step, float(cost_eur) / self.hours_per_step)
        if self._gas_net is not None:
            write_gas(self._gas_net, self.gas, step)

    def apply(self, step: int) -> None:
        """Overwrite the nets' *inputs* with one step, so that `runpp` or `pipeflow` continues from there.

        It writes the profiles' values, the dispatch, the flows of sinks, sources and storage, free pressures,
        compressor ratios and switch positions. Unless the gas net has such settings, it also gives `pipeflow` damping
        and more iterations, without which it seldom converges on a meshed net with compressors.
        """
        self._check_step(step)
        self._check_elements()
        power_profiles, gas_profiles = (profiles_with_step(net or {}, step) for net in (self._net, self._gas_net))
        self._write(step)
        if self._net is not None:
            apply_power(self._net, self.power, step, power_profiles)
        if self._gas_net is not None:
            apply_gas(self._gas_net, self.gas, step, gas_profiles)
            prepare_pipeflow(self._gas_net, self._friction_model)

    def _check_elements(self, *, may_turn: bool = False) -> None:
        """Call this before matching the result with the nets: it names their elements by index."""
        nets = zip(self._fingerprints, (self._net, self._gas_net), strict=False)
        refuse_misfits(
            [
                misfit
                for fingerprint, net in nets
                if net is not None
                for misfit in misfits(fingerprint, net, may_turn=may_turn)
            ]
        )

    def _check_step(self, step: Any) -> None:
        if not isinstance(step, Integral) or isinstance(step, bool) or not 0 <= int(step) < self.n_steps:
            raise InputError(f"step must be a whole number from 0 to {self.n_steps - 1}, not {step!r}")

    @property
    def _bidding(self) -> bool:
        return not np.isnan(self.replayed_profit) or len(self.offers) > 0

    @property
    def _survives_replay(self) -> bool:
        return self.replayed_profit >= self.profit - tol.REPLAY_LOSS_SHARE * abs(self.profit) - tol.NO_GAP_EUR

    @property
    def _loses_on_true_curves(self) -> bool:
        noise = tol.TRUE_CURVE_LOSS_SHARE * abs(self.replayed_profit) + tol.NO_GAP_EUR
        return self.true_curve_profit < self.replayed_profit - noise

    @property
    def _loses_if_recommitted(self) -> bool:
        allowed = tol.RECOMMITMENT_LOSS_SHARE * abs(self.replayed_profit) + tol.NO_GAP_EUR
        return self.recommitted_profit < self.replayed_profit - allowed

    def _gain_rows(self) -> list[tuple[str, str]]:
        """A result of an older format has no gain."""
        if np.isnan(self.gain):
            return []
        rows, error = [("Gain", f"{money(self.gain)} over offering at cost")], f"{tol.DEMAND_ERROR_SHARE:.0%}"
        for name, gain in [(f"Demand -{error}", self.gain_low_demand), (f"Demand +{error}", self.gain_high_demand)]:
            share = f" ({gain / self.gain:.0%} of it)" if self.gain > tol.LEAST_GAIN_SHARE * abs(self.cost) else ""
            rows.append((name, "the market does not clear" if np.isnan(gain) else money(gain) + share))
        return rows

    def _outage_rows(self) -> list[tuple[str, str]]:
        if not self._n_outages:
            return []
        pairs = by_pair(self.binding_outages)
        text = f"{self._n_outages} survived, of which {pairs.outage.nunique()} with a price"
        if len(pairs):
            outage, branch = (with_name(self._net, labels[0]) for labels in (pairs.outage, pairs.branch))
            text += f"; the dearest is {outage}, which fills {branch}"
        return [("Outages", text)]

    def _summary(self) -> list[tuple[str, str]]:
        rows = self._gain_rows() + (spread_rows(self.scenarios, self._risk_share) if len(self.scenarios) else [])
        rows += [("Status", self.status), ("Steps", f"{self.n_steps} of {self.hours_per_step:g} h")]
        rows += period_rows(self.times, self.hours_per_step)
        proof = [("Bound", f"{self.bound:,.2f}"), ("Gap", f"{self.gap:.3%}")]
        if not np.isnan(self._objective):
            proof.insert(0, ("Objective" if self._bidding else "Cost as offered", money(self._objective)))
        if self._bidding:
            if len(self.scenarios):
                rows += [*proof, ("Forecast profit", money(self.profit))]
            else:
                rows += [("Profit", money(self.profit)), *proof, ("Replayed profit", money(self.replayed_profit))]
            if not np.isnan(self.true_curve_profit) and self.true_curve_profit != self.replayed_profit:
                rows.append(("On true curves", money(self.true_curve_profit)))
            if not np.isnan(self.recommitted_profit):
                rows.append(("Recommitted", f"{money(self.recommitted_profit)} if the rivals are committed again"))
            rows.append(("System cost", money(self.cost)))
        else:
            rows += [("Cost", money(self.cost)), *proof]
            unknown = "unknown, because one of the utility's units has no price for its power or its gas"
            if len(self.profit_by_unit):
                rows.append(("Profit", unknown if np.isnan(self.profit) else f"{self.profit:,.2f}"))
        if self.status != "optimal" and self.ended_by in _ENDINGS:
            steps = listed(step_name(self.times, step).removeprefix("step ") for step in self.gap_steps)
            rows += [("Search ended", _ENDINGS[self.ended_by]), ("Gap lies in", f"step {steps}")]
        if "res_bus.lam_p" in self.power:
            lmp = self.power["res_bus.lam_p"]
            rows.append(("LMPs", f"{lmp.min().min():,.2f} to {lmp.max().max():,.2f} per MWh"))
        rows += commitment_rows(self.cost_by_unit) + self._outage_rows()
        if self.gas:
            rows.append(("Gas physics", "not checked" if self.validation is None else self.validation._verdict()))
        return rows
