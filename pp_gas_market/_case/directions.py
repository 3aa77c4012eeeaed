"""The directions of lossy batteries and reversible dclines. A dcline's is kept at its forward unit."""

from dataclasses import replace

import numpy as np

from .. import _tolerances as tol
from .._arrays import Bools, Floats
from .._limits.charges import Charges
from . import Case, MarketCase
from .power import PowerSolution


def open_directions(case: MarketCase) -> Bools:
    """Where [T, U] power may flow either way, and would be lost by flowing both ways."""
    units, (forward, backward) = case.power.units, case.power.units.reversible_pairs
    found, moves = np.zeros(units.active.shape, bool), units.min_p_mw < units.max_p_mw
    found[:, forward] = moves[:, forward] & moves[:, backward]
    if (charges := case.limits.find(Charges)) is not None:
        unit = charges.members[charges.batteries.lossy]
        found[:, unit] = (units.min_p_mw[:, unit] < 0) & (units.max_p_mw[:, unit] > 0)
    return found


def has_directions(case: Case) -> bool:
    return isinstance(case, MarketCase) and bool(open_directions(case).any())


def both_ways(case: MarketCase, power: PowerSolution) -> Bools:
    """Where [T, U] a relaxation uses both directions. A battery's waste is harmless if it has room for that energy."""
    units, (forward, backward) = case.power.units, case.power.units.reversible_pairs
    overlap_mw, above_mw = np.zeros(power.p_mw.shape), power.p_mw - units.min_p_mw
    overlap_mw[:, forward] = np.minimum(above_mw[:, forward], above_mw[:, backward])
    if (charges := case.limits.find(Charges)) is not None:
        batteries = charges.batteries
        charge_mwh = batteries.charge_mwh(power.p_mw[:, batteries.unit], case.hours_per_step)
        overfull = (charge_mwh > batteries.max_mwh + tol.OVERFULL_MWH).any(axis=0)
        overlap_mw[:, batteries.unit] = power.overlap_mw[:, batteries.unit] * overfull
    return (overlap_mw > tol.BOTH_WAYS_MW) & open_directions(case)


def lead_mw(case: MarketCase, p_mw: Floats) -> Floats:
    """By how much [..., U] a battery discharges, or a dcline sends more forwards than backwards."""
    (forward, backward), lead = case.power.units.reversible_pairs, p_mw.copy()
    lead[..., forward] -= p_mw[..., backward]
    return lead


def with_decided(case: MarketCase, decided: Bools) -> MarketCase:
    """These directions [T, U] are binaries too."""
    return case.with_units(replace(case.power.units, decided=case.power.units.decided | decided))


def with_directions(case: MarketCase, held: Bools, forwards: Bools) -> MarketCase:
    """The `held` directions [T, U] are settled. A battery discharges forwards."""
    units, (forward, backward) = case.power.units, case.power.units.reversible_pairs
    is_battery = held & ~units.reversible
    min_p_mw = np.where(is_battery & forwards, 0, units.min_p_mw)
    max_p_mw = np.where(is_battery & ~forwards, 0, units.max_p_mw)
    for unit, idle in [(forward, ~forwards), (backward, forwards)]:
        max_p_mw[:, unit] = np.where((held & idle)[:, forward], min_p_mw[:, unit], max_p_mw[:, unit])
    return case.with_units(replace(units, min_p_mw=min_p_mw, max_p_mw=max_p_mw))
