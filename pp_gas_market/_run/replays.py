"""What the replay says of the offers of `optimize_offers`, on the forecast day and beside it."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .. import _tolerances as tol
from .._case import MarketCase, Offers
from .._case.gas import GasSolution
from .._case.money import profit_eur
from .._case.power import PowerSolution
from .._case.variants import with_loads_scaled
from .._options import Options
from .._progress import Stages
from .._results.result import Result
from .._solve.deadline import Deadline
from .._solve.parallel import map_in_threads
from .._validate.replay import DoesNotClear, Replay
from .verdict import delivery_of, undelivered

_LOG = logging.getLogger(__name__)
_DEMAND_FACTORS = (1.0, 1 - tol.DEMAND_ERROR_SHARE, 1 + tol.DEMAND_ERROR_SHARE)


@dataclass(frozen=True)
class Replays:
    """A figure is NaN where the market does not clear."""

    power: PowerSolution | None
    profit_eur: float
    true_curve_profit_eur: float
    gain_eur: tuple[float, ...]  # at each of the demand factors
    has_ticks: bool
    broken: str = ""  # what of the day cannot be delivered

    def added_to(self, result: Result) -> Result:
        gain, low, high = self.gain_eur
        result = replace(
            result,
            replayed_profit=self.profit_eur,
            true_curve_profit=self.true_curve_profit_eur,
            gain=gain,
            gain_low_demand=low,
            gain_high_demand=high,
        )
        return replace(result, _doubts=(*result._doubts, *self._doubts(result)))

    def _doubts(self, result: Result) -> Iterator[str]:
        if not result._survives_replay:
            rounded = "they are rounded to the market's ticks and " * self.has_ticks
            yield (
                f"the offers earn only {self.profit_eur:,.2f} of {result.profit:,.2f} when {rounded}the operator "
                "breaks ties against the utility"
            )
        if self.broken:
            yield f"when the offers are cleared again on the forecast day, {self.broken}"
        if result._loses_on_true_curves:
            yield (
                f"the offers earn {self.true_curve_profit_eur:,.2f} on the rivals' true curves, and "
                f"{self.profit_eur:,.2f} only on the blocks that stand in for them: leave blocks_per_curve out"
            )


def replay_offers(
    case: MarketCase, offers: Offers, gas: GasSolution | None, options: Options, deadline: Deadline
) -> Replays:
    """Gas curtailment counts as in `gas` throughout."""
    stages, units, blocks = Stages(_LOG), case.power.units, options.blocks_per_curve
    days = [with_loads_scaled(case, factor) for factor in _DEMAND_FACTORS]
    jobs = [(Replay(offers, blocks), days), (Replay(offers, blocks, at_cost=True), days)]
    if blocks is not None and units.cost_eur.c2[:, ~units.strategic].any():
        jobs.append((Replay(offers), days[:1]))

    def cleared(replay: Replay, day: MarketCase) -> tuple[PowerSolution | None, float]:
        try:
            power = replay.clear(day, deadline)
        except DoesNotClear:
            return None, np.nan
        return power, profit_eur(day, power, gas)

    offered, at_cost, *on_true_curves = map_in_threads(
        lambda job: [cleared(job[0], day) for day in job[1]], jobs, options.workers, deadline
    )
    gain_eur = tuple(ours[1] - theirs[1] for ours, theirs in zip(offered, at_cost, strict=True))
    power, replayed_eur = offered[0]
    stages.done("re-clearing", f"profit {replayed_eur:,.0f}, gain {gain_eur[0]:,.0f}")
    true_curve_eur = on_true_curves[0][0][1] if on_true_curves else replayed_eur
    return Replays(power, replayed_eur, true_curve_eur, gain_eur, bool(options.mw_tick or options.price_tick))


def departures(case: MarketCase, planned: PowerSolution, replayed: PowerSolution, deadline: Deadline) -> str:
    """What of a replayed day cannot be delivered. The plan can be, and offers that miss it by a hair are meant to."""
    units = case.power.units
    counted = units.strategic | case.needs_heat
    size_mw = np.maximum(np.abs(units.min_p_mw), np.abs(units.max_p_mw))[:, counted].max(axis=0)
    hair_mw = tol.REPLAY_AS_PLANNED_SHARE * size_mw
    if (np.abs(replayed.p_mw - planned.p_mw)[:, counted] <= hair_mw).all():
        return ""
    delivery = delivery_of(case, replayed, deadline)
    departure_mw = np.abs(delivery.departure_mw[:, counted])
    return "" if (departure_mw <= hair_mw).all() else undelivered(delivery)
