"""The limits that tie steps together, from their columns and options."""

import numpy as np

from .._arrays import Floats, ever
from .._case.gas import GasCase
from .._case.units import Units
from .._limits.charges import Batteries, Charges
from .._limits.energy import EnergyLimits
from .._limits.fuel import FuelLimit
from .._limits.limit import Limit, Variables
from .._limits.linking import Quantity
from .._limits.ramps import Ramps
from .._limits.run_times import RunTimes
from .._limits.storage import GAS, Levels
from .._options import Options
from .commitment import ROUNDING_STEPS, whole_steps
from .units import UnitReader

_LONGEST_DAY_H = 25


def power_limits(source: UnitReader, units: Units, batteries: Batteries) -> list[Limit]:
    """An explanation blames the later ones first."""
    found = [
        _ramps(source, units),
        _run_times(source, units),
        None if units.commitment is None else units.commitment.times,
        Charges.of_batteries(units, batteries, source.options.hours_per_step),
        _fuel(source, units),
        _energy(source, units),
    ]
    return [limit for limit in found if limit is not None]


def gas_limits(gas: GasCase, options: Options) -> list[Limit]:
    stores, terminals = gas.stores, gas.terminals
    store = np.flatnonzero(stores.limited)
    if not len(store):
        return []
    terminal = stores.terminal[store]
    least, most = (mdot[:, terminal] / gas.mdot_unit for mdot in (terminals.min_mdot, terminals.max_mdot))
    withdrawal = Variables(Quantity.WITHDRAWAL, store, least, most)
    masses_kg = stores.initial_kg[store], stores.min_kg[:, store], stores.max_kg[:, store]
    return [Levels(GAS, terminals, terminal, withdrawal, options.hours_per_step, *masses_kg, gas.mdot_unit * 3600)]


def _ramps(source: UnitReader, units: Units) -> Limit | None:
    n_steps = source.reader.n_steps
    least_mw, most_mw = (
        source.per_unit(lambda part: part.min_p_mw, n_steps),
        source.per_unit(lambda part: part.max_p_mw, n_steps),
    )
    # A fixed output is the user's word, whatever the ramp. In bidding the operator knows no ramps.
    ramped = ever(least_mw < most_mw) & (units.strategic | (not source.options.bidding))

    def per_step_mw(column: str) -> Floats:
        return np.where(ramped, source.series(column, np.inf) * source.options.hours_per_step, np.inf)

    up_mw, down_mw = per_step_mw("ramp_up_mw_per_h"), per_step_mw("ramp_down_mw_per_h")
    initial_mw = source.constants("p_initial_mw")
    if units.commitment is not None:
        initial_mw[units.committable & (units.commitment.times.was_on == 0)] = 0
    return Ramps(units, up_mw, down_mw, initial_mw, least_mw) if np.isfinite([up_mw, down_mw]).any() else None


def _run_times(source: UnitReader, units: Units) -> Limit | None:
    """Runs are rounded down to whole steps, and rests up."""
    n_steps = source.reader.n_steps
    on_h, off_h, first_h = (source.constants(name, ("sgen",)) for name in ("max_on_h", "min_off_h", "initial_off_h"))
    max_on = np.fmin(np.floor(on_h / source.options.hours_per_step + ROUNDING_STEPS), n_steps)
    min_off, initial_off = whole_steps(np.array([off_h, first_h]), source.options.hours_per_step, n_steps)
    unit = np.flatnonzero(units.interruptible & ((max_on < n_steps) | (min_off > 1) | (initial_off > 0)))
    times = np.array([max_on, min_off, initial_off])[:, unit].astype(np.int64)
    return RunTimes(units, unit, *times) if len(unit) else None


def _fuel(source: UnitReader, units: Units) -> Limit | None:
    limit_gj = source.options.daily_fuel_limit_gj
    unit = np.flatnonzero(units.strategic & units.burns_gas & ~units.makes_gas)
    if limit_gj is None:
        return None
    _warn_if_several_days(source, "daily_fuel_limit_gj")
    if not len(unit):
        source.reader.findings.warn("daily_fuel_limit_gj has no effect: no strategic unit burns gas")
        return None
    return FuelLimit(units, unit, limit_gj, source.options.hours_per_step)


def _energy(source: UnitReader, units: Units) -> Limit | None:
    limit_mwh, hours = source.constants("max_energy_mwh"), source.options.hours_per_step
    if np.isfinite(limit_mwh).any():
        _warn_if_several_days(source, "max_energy_mwh")
    unit = np.flatnonzero(limit_mwh < units.max_p_mw.sum(axis=0) * hours)
    return EnergyLimits(units, unit, limit_mwh[unit], hours) if len(unit) else None


def _warn_if_several_days(source: UnitReader, name: str) -> None:
    hours = source.reader.n_steps * source.options.hours_per_step
    if hours > _LONGEST_DAY_H:
        source.reader.findings.warn(f"{name} holds once for all {hours:g} h, not for each day")
