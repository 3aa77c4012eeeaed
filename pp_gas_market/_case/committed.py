"""A day whose commitment is settled is a plain one, in which an off unit is out of service."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Bools
from . import MarketCase
from .units import Units


def with_commitment(case: MarketCase, on: Bools, settled: Bools | None = None) -> MarketCase:
    """The committable units, or the `settled` ones [U] of them, are on where `on` [T, U] says so and they can be.

    The cost and the heat of a start or a stop join the constant terms of its step.
    """
    units, rules = case.power.units, case.power.units.commitment
    if rules is None or not case.commits:
        return case
    settled = units.committable if settled is None else units.committable & settled
    active = units.active & (on | ~settled)
    starts, stops = (each * settled / case.hours_per_step for each in rules.starts_and_stops(active))
    cost, heat = units.cost_eur.during(active), units.heat_gj.during(active)
    settled_eur = cost.c0 + starts * rules.start_eur + stops * rules.stop_eur
    units = replace(
        units,
        active=active,
        min_p_mw=np.where(active, units.min_p_mw, 0.0),
        max_p_mw=np.where(active, units.max_p_mw, 0.0),
        cost_eur=replace(cost, c0=np.where(settled, settled_eur, units.cost_eur.c0)),
        heat_gj=replace(heat, c0=heat.c0 + starts * rules.start_heat_gj),
        committable=units.committable & ~settled,
    )
    return case.with_units(units)


def carried(values: NDArray[Any], source: Units, target: Units) -> NDArray[Any]:
    """The same values [T, U] in another case of the same nets. A unit that the source lacks gets 0."""
    places = {key: place for place, key in enumerate(source.keys)}
    return np.pad(values, ((0, 0), (0, 1)))[:, [places.get(key, -1) for key in target.keys]]
