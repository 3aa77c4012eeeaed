"""A table of offers as checked blocks."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Bools, Floats, Ints, as_numbers, ever
from .._case import MarketCase, Offers
from .._case.power import WellPrices
from .._case.units import Units
from .._errors import Fault, InputError
from .._messages import listed, warn_user
from .offered import offered_mw, with_offers_in
from .reader import Reader

COLUMNS = ("time_step", "et", "element", "p_mw", "price_eur_per_mwh")
AVAILABLE_COLUMN = "available_mw"
_OFFERING_TABLES = ("gen", "sgen", "ext_grid", "load", "storage")
# Sizes that were rounded to 0.01 MW may add up to more than the unit. In a small unit that is no longer rounding.
_ROUNDING_MW, _LEAST_ROUNDING_SHARE, _MOST_ROUNDING_SHARE = 0.05, 1e-5, 1e-2
_SAME_PRICE_SHARE = 1e-9


def read_offers(frame: Any, case: MarketCase, others: Sequence[MarketCase] = (), *, argument: str = "offers") -> Offers:
    """Blocks of the units of `case`, from a table in the form of `result.offers`. One `InputError` has every fault.

    `others` are scenarios of the same nets, in which a unit may be larger. Blocks of 0 MW are dropped, except that a
    unit with no other block keeps one: it offers nothing, whereas a unit that is not named offers at cost.
    """
    rows, available_mw, faults = _read_rows(frame, case, argument)
    if faults := faults + _falling_prices(rows, case, argument) + _excess(rows, available_mw, case, others, argument):
        raise InputError(faults)
    _warn_of_missing_steps(rows, case, argument)
    kept = rows.p_mw > 0
    unit, first = np.unique(rows.unit, return_index=True)
    kept[first[~np.isin(unit, rows.unit[kept])]] = True
    return _some(rows, kept)


def with_rival_offers(case: MarketCase, frame: Any, *, is_forecast: bool) -> MarketCase:
    """A rival's rows take the place of its costs in the steps that they name. In other steps its costs stand.

    The sizes are held against the forecast. In a scenario the unit's limits only cut them off.
    """
    argument, units = "rival_offers", case.power.units
    rows, available_mw, faults = _read_rows(frame, case, argument)
    faults += _falling_prices(rows, case, argument)
    faults += _excess(rows, available_mw, case, (), argument) if is_forecast else []
    named = np.zeros(units.active.shape, bool)
    named[rows.step, rows.unit] = True
    paid_twice = (
        "draws gas that is paid at the wells, and its offers would pay for it again: "
        "leave it out, or give the gas-fired units a fuel price in place of the wells' prices"
    )
    for wrong, problem in [
        (units.strategic, "is strategic, and so is no rival"),
        (~units.strategic & (units.gas_sink >= 0) & (case.power.well_prices is WellPrices.PAID), paid_twice),
    ]:
        faults += [
            Fault(argument, None, None, f"{units.name(unit)} {problem}") for unit in np.flatnonzero(ever(named) & wrong)
        ]
    if faults:
        raise InputError(faults)
    return with_offers_in(case, _some(rows, rows.p_mw > 0), named)


def with_availability(
    frame: pd.DataFrame, offers: Offers, case: MarketCase, others: Sequence[MarketCase]
) -> pd.DataFrame:
    """The table of `offers`, which says what a unit can give where they count on scenarios in which it is larger.

    So the table explains its own size to a later call, which does not know these scenarios.
    """
    place = np.where(offers.buys, 0, 1), offers.step, offers.unit
    own_mw, most_mw = _most_mw(case, ())[place], _most_mw(case, others)[place]
    beyond = (most_mw > own_mw) & (offered_mw(offers, case)[place] > own_mw)
    return frame.assign(**{AVAILABLE_COLUMN: np.where(beyond, most_mw, np.nan)}) if beyond.any() else frame


def names_linked_unit(frame: Any, reader: Reader) -> bool:
    """Whether a table of offers names a unit that is linked to the gas net. Its faults are left to `read_offers`."""
    if not isinstance(frame, pd.DataFrame) or any(frame.columns.tolist().count(name) != 1 for name in COLUMNS):
        return False
    named = set(_keys(frame))
    return any(
        (table, element) in named
        for table, column in [
            ("gen", "gas_sink"),
            ("sgen", "gas_sink"),
            ("ext_grid", "gas_sink"),
            ("load", "gas_source"),
        ]
        for element in reader.index(table)[~np.isnan(reader.tabled(table, column))].tolist()
    )


def _read_rows(frame: Any, case: MarketCase, argument: str) -> tuple[Offers, Floats, list[Fault]]:
    """The sound rows by step, unit and side, and otherwise in the order given. Then what they call available."""
    _check_columns(frame, argument)
    step, p_mw, price = (as_numbers(frame[name]) for name in ("time_step", "p_mw", "price_eur_per_mwh"))
    side = _optional(frame, "side").astype("string").fillna("").str.strip().str.lower().to_numpy(object)
    unit, faults = _units(frame, case, argument)
    negative = (
        "must not be negative: a bid to buy has a positive size and the side 'buy'. "
        "If these offers are those of a stored result, run optimize_offers again"
    )
    sound = unit >= 0
    for column, wrong, problem in [
        ("time_step", ~np.isin(step, case.steps), f"must be a whole number from 0 to {case.n_steps - 1}"),
        ("p_mw", ~np.isfinite(p_mw), "must be a finite number"),
        ("p_mw", p_mw < 0, negative),
        ("price_eur_per_mwh", ~np.isfinite(price) & (p_mw != 0), "must be a finite number"),
        ("side", ~np.isin(side, ["sell", "buy", ""]), "must be 'sell' or 'buy'"),
    ]:
        sound &= ~wrong
        if wrong.any():
            faults.append(Fault(argument, None, column, f"in row {listed(frame.index[wrong])}, {problem}"))
    rows = Offers(np.where(sound, step, 0).astype(np.int64), unit, p_mw, np.nan_to_num(price), side == "buy")
    order = np.lexsort((~rows.buys, rows.unit, rows.step))
    order = order[sound[order]]
    return _some(rows, order), as_numbers(_optional(frame, AVAILABLE_COLUMN))[order], faults


def _check_columns(frame: Any, argument: str) -> None:
    if not isinstance(frame, pd.DataFrame):
        problem = f"must be a DataFrame in the form of result.offers, not a {type(frame).__name__}"
        raise InputError([Fault(None, None, argument, problem)])
    headers = frame.columns.tolist()
    faults = [Fault(argument, None, name, "the column is missing") for name in COLUMNS if name not in headers]
    twice = [name for name in (*COLUMNS, "side", AVAILABLE_COLUMN) if headers.count(name) > 1]
    faults += [Fault(argument, None, name, "occurs twice") for name in twice]
    if faults:
        raise InputError(faults)


def _optional(frame: pd.DataFrame, column: str) -> pd.Series:
    return frame[column] if column in frame else pd.Series(np.nan, frame.index)


def _keys(frame: pd.DataFrame) -> list[tuple[str, float]]:
    return list(zip(map(str, frame["et"]), as_numbers(frame["element"]).tolist(), strict=True))


def _units(frame: pd.DataFrame, case: MarketCase, argument: str) -> tuple[Ints, list[Fault]]:
    """The unit of each row, or -1."""
    units = case.power.units
    may_offer = np.flatnonzero((units.controllable | units.strategic) & np.isin(units.table, _OFFERING_TABLES))
    places = {(units.table[unit], float(units.element[unit])): unit for unit in may_offer.tolist()}
    keys = _keys(frame)
    unit = np.array([places.get(key, -1) for key in keys], np.int64)
    faults = []
    for row in np.flatnonzero(unit < 0).tolist():
        table, element = keys[row]
        if table not in _OFFERING_TABLES:
            column, problem = "et", f"must be one of {', '.join(_OFFERING_TABLES)}, not {table!r}"
        elif np.isnan(element):
            column, problem = "element", f"must be an index, not {frame['element'].tolist()[row]!r}"
        elif element in case.power.connections[table].element:
            column, problem = "element", f"{table} {element:.15g} is not controllable, so the market cannot dispatch it"
        else:
            column, problem = "element", f"{table} {element:.15g} does not exist"
        faults.append(Fault(argument, None, column, problem))
    return unit, list(dict.fromkeys(faults))


def _falling_prices(rows: Offers, case: MarketCase, argument: str) -> list[Fault]:
    blocks, faults = _some(rows, rows.p_mw > 0), []
    price, turns = blocks.price_eur_per_mwh, blocks.buys[:-1] & ~blocks.buys[1:]
    falls = (np.diff(blocks.step) == 0) & (np.diff(blocks.unit) == 0)
    falls &= np.diff(price) < -_SAME_PRICE_SHARE * np.abs(price[1:])
    for wrong, problem in [
        (falls & ~turns, "the prices fall from one block to the next"),
        (falls & turns, "a bid to buy is above an offer to sell"),
    ]:
        for unit in np.unique(blocks.unit[1:][wrong]):
            steps = listed(blocks.step[1:][wrong & (blocks.unit[1:] == unit)])
            place = f"{case.power.units.name(unit)} in step {steps}"
            faults.append(Fault(argument, None, "price_eur_per_mwh", f"for {place}, {problem}"))
    return faults


def _excess(
    rows: Offers, available_mw: Floats, case: MarketCase, others: Sequence[MarketCase], argument: str
) -> list[Fault]:
    """Where scenarios outgrow a unit's table, it has no known rating, and the offers may be made for larger ones."""
    most_mw, in_service, faults = _most_mw(case, others), _in_service(case, others), []
    is_unrated = map(ever, (most_mw > _most_mw(case, ())) & in_service)
    np.fmax.at(most_mw, (np.where(rows.buys, 0, 1), rows.step, rows.unit), available_mw)
    sides = zip(("buy", "sell"), offered_mw(rows, case), most_mw, is_unrated, strict=True)
    for verb, asked_mw, limit_mw, unrated in sides:
        rounding_mw = np.clip(_ROUNDING_MW, _LEAST_ROUNDING_SHARE * limit_mw, _MOST_ROUNDING_SHARE * limit_mw)
        wrong = (asked_mw > limit_mw + rounding_mw) & in_service  # Blocks do no harm while it is out of service.
        for unit in np.flatnonzero(ever(wrong)):
            steps = np.flatnonzero(wrong[:, unit])
            problem = (
                f"for {case.power.units.name(unit)} in step {listed(steps)}, the blocks exceed the unit: they {verb} "
                f"{asked_mw[steps[0], unit]:g} MW, and it can {verb} {limit_mw[steps[0], unit]:g} MW"
            )
            if unrated[unit]:
                warn_user(f"{argument}: {problem} at most in these scenarios. The rest is cut off")
            else:
                faults.append(Fault(argument, None, "p_mw", problem))
    return faults


def _warn_of_missing_steps(rows: Offers, case: MarketCase, argument: str) -> None:
    """A table for a shorter day would otherwise pass for one that withholds everything."""
    units = case.power.units
    named = np.isin(np.arange(len(units.element)), rows.unit) & ~units.interruptible
    named &= ~(units.committable & units.strategic)
    could_offer = (units.min_p_mw < units.max_p_mw)[:, named].any(axis=1)
    if len(missing := np.setdiff1d(np.flatnonzero(could_offer), rows.step)):
        problem = "has no rows, so the units offer nothing there. Give rows of 0 MW if that is meant"
        warn_user(f"{argument}: step {listed(missing)} {problem}")


def _most_mw(case: MarketCase, others: Sequence[MarketCase]) -> Floats:
    """The most [2, T, U] that a unit can buy and sell on any day."""
    units = case.power.units
    most_mw = np.zeros((2, *units.active.shape)) + np.maximum([-units.rated_min_mw, units.rated_max_mw], 0)[:, None]
    for theirs, shared, place in _matched(case, others):
        range_mw = np.array([-theirs.min_p_mw, theirs.max_p_mw])
        most_mw[..., place] = np.maximum(most_mw[..., place], range_mw[..., shared])
    return most_mw + 0.0


def _in_service(case: MarketCase, others: Sequence[MarketCase]) -> Bools:
    """Where [T, U] a unit is in service on any day."""
    active = np.zeros(case.power.units.active.shape, bool)
    for theirs, shared, place in _matched(case, others):
        active[:, place] |= theirs.active[:, shared]
    return active


def _matched(case: MarketCase, others: Sequence[MarketCase]) -> Iterator[tuple[Units, Bools, Ints]]:
    """Each day's units, those of them that `case` has too, and their places there."""
    places = {key: place for place, key in enumerate(case.power.units.keys)}
    for theirs in (each.power.units for each in (case, *others)):
        place = np.array([places.get(key, -1) for key in theirs.keys], np.int64)
        yield theirs, place >= 0, place[place >= 0]


def _some(offers: Offers, chosen: Bools | Ints) -> Offers:
    return Offers(*(values[chosen] for values in vars(offers).values()))
