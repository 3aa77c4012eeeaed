"""A day of offers as the operator of the final check clears it, so that the search learns of a difference in time."""

from collections.abc import Callable

import numpy as np

from ...._case import Offers
from ...._case.money import bus_lmp_eur_per_mwh
from ...._case.power import PowerSolution
from ...deadline import Deadline
from ...parallel import map_in_threads
from ..offers.offer_search import OfferSearch
from ..offers.scenario_step import Point

# Clears offers in the scenario at a place. It gives the day, or else the first step that does not clear.
Operator = Callable[[int, Offers, Deadline], PowerSolution | int]


def take_second_opinion(
    search: OfferSearch, offers: Offers, operator: Operator, workers: int | None, deadline: Deadline
) -> None:
    """Correct the trials of the search's present day, whose offers these are. Without limits, no tie can harm."""
    if not any(each.case.limits.members or each.case.gas for each in search.settings):
        return

    def points(place: int) -> list[Point | None]:
        setting, power = search.settings[place], operator(place, offers, deadline)
        known = [trial.points[place] for trial in search.day]
        if isinstance(power, int):
            return [*known[:power], None, *known[power + 1 :]]
        market = setting.markets[0]
        lmp = bus_lmp_eur_per_mwh(setting.case, power, setting.case.power.units.bus[market.own])
        return [
            point and Point(p_mw[market.tracked], np.where(np.isnan(price), point.price, price))
            for point, p_mw, price in zip(known, power.p_mw, lmp, strict=True)
        ]

    by_scenario = map_in_threads(points, range(len(search.settings)), workers, deadline)
    for step, trial in zip(search.steps, search.day, strict=True):
        step.correct(trial, [each[step.step] for each in by_scenario])
