"""What a commitment adds to the tables of cost and profit."""

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._case import MarketCase
from .._case.money import bus_lmp_eur_per_mwh
from .._case.power import PowerSolution
from .summary import money

MAKE_WHOLE = "make_whole_eur"
ITEMS = ("no_load_cost_eur", "start_cost_eur", "stop_cost_eur", MAKE_WHOLE)


def commitment_items(case: MarketCase, power: PowerSolution, paid_eur: Floats) -> dict[str, Floats]:
    """Each item [T, U], or none without committable units. `paid_eur` is all that the units pay, with their gas."""
    units, rules = case.power.units, case.power.units.commitment
    if rules is None:
        return {}
    starts, stops = rules.starts_and_stops(power.running)
    start_eur, stop_eur = starts * rules.start_eur, stops * rules.stop_eur
    no_load_eur = rules.no_load_eur_per_h * power.running * case.hours_per_step
    lmp = bus_lmp_eur_per_mwh(case, power, units.bus)
    loss_eur = paid_eur - np.where(power.p_mw != 0, lmp * power.p_mw, 0) * case.hours_per_step
    produces = np.isin(units.table, ("gen", "sgen", "ext_grid"))
    return dict(
        zip(ITEMS, (no_load_eur, start_eur, stop_eur, np.where(produces, _make_whole_eur(loss_eur), 0)), strict=True)
    )


def _make_whole_eur(loss_eur: Floats) -> Floats:
    """A unit's loss over the whole day, shared among the steps in which it loses."""
    losing_eur = np.maximum(loss_eur, 0)
    total_eur = losing_eur.sum(axis=0)
    return np.asarray(losing_eur * np.maximum(loss_eur.sum(axis=0), 0) / np.where(total_eur == 0, 1, total_eur))


def commitment_rows(cost_by_unit: pd.DataFrame) -> list[tuple[str, str]]:
    """For a summary."""
    if MAKE_WHOLE not in cost_by_unit:
        return []
    no_load, start, stop, make_whole = (cost_by_unit[name].sum(skipna=False) for name in ITEMS)
    is_known = not np.isnan(make_whole)
    return [
        ("Commitment", f"{money(start + stop)} for starts and stops, {money(no_load)} at no load"),
        ("Make-whole", f"{money(make_whole)} would let every unit break even" if is_known else "unknown without LMPs"),
    ]
