"""Whether a cleared day can be delivered, under the limits that its operator did not see.

Once the outputs are given the grid has no more to say. So each problem here is the least-cost day of a case without
one, and shares that problem's pieces and solver.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .. import _tolerances as tol
from .._arrays import Bools, Floats, Ints
from .._case import MarketCase
from .._case.gas import GasSolution
from .._case.money import terminal_cost_eur
from .._case.power import Grid, PowerSolution
from .._case.units import Curves
from .._case.variants import reads, stored_gas_limits, with_free_wells, with_limits
from .._limits.linking import STORED_GAS, LinkingValues, Quantity
from .._limits.words import amount_in
from .._messages import listed
from .._model.day import Day
from .._model.gas.physics import Physics
from .._model.network import Network
from .._model.problems import least_cost
from .._model.requirements import BALANCE, BRANCH, UNIT, requirements_of
from .._options import Options
from .._program import Index
from .clearing import solve_windows
from .deadline import Deadline, OutOfTime
from .exact import joined
from .failures import NoSolution
from .gas.prices import with_marginal_prices
from .sequential import LocalOptimum, SequentialLp

_ON_ONE_CORE = Options(workers=1, gap=tol.DELIVERY_GAP)
_NAMED_LIMITS = 3


@dataclass(frozen=True)
class Delivery:
    """`undeliverable_mwh` is NaN if no outputs of the utility were found that keep the limits.

    It is exact where all limits are linear. Under the gas physics it is the least that a local search has found.
    """

    gas: GasSolution | None  # that delivers the cleared heat
    undeliverable_mwh: float
    reasons: list[str]
    nearest_gas: GasSolution | None  # the same, or else that of the nearest day that can be delivered
    departure_mw: Floats  # [T, U] from the cleared day to that one
    failure: NoSolution | None = None  # of the gas net at the cleared heat, for `_explain`

    @staticmethod
    def whole(power: PowerSolution, gas: GasSolution | None) -> "Delivery":
        return Delivery(gas, 0.0, [], gas, np.zeros(power.p_mw.shape))

    @staticmethod
    def unknown(power: PowerSolution, reasons: list[str]) -> "Delivery":
        return Delivery(None, np.nan, reasons, None, np.full(power.p_mw.shape, np.nan))


def gas_for(case: MarketCase, power: PowerSolution, deadline: Deadline) -> GasSolution | None:
    """A state that delivers the cleared heat with least priced curtailment, and its raw duals as prices.

    None if there is no gas net, or none was found.
    """
    with suppress(NoSolution):
        return _least_curtailment(case, power, deadline)
    return None


def deliver(case: MarketCase, power: PowerSolution, deadline: Deadline) -> Delivery:
    gas, failure = None, None
    try:
        gas = _least_curtailment(case, power, deadline)
    except NoSolution as raised:
        failure = raised
    reasons = broken_limits(case, power)
    if not reasons and failure is None:
        return Delivery.whole(power, gas)
    nearest = _nearest_day(case, power, deadline)
    if nearest is None:
        reasons.append("no outputs of the utility's units were found that keep all limits")
        return replace(Delivery.unknown(power, reasons), gas=gas, nearest_gas=gas, failure=failure)
    if not reasons and not nearest.departs.any():
        return Delivery.whole(power, nearest.gas)
    if failure is not None:
        reasons += list(nearest.gas_reasons()) or ["no state of the gas net was found that delivers the cleared heat"]
    departure_mwh = float(np.abs(nearest.departure_mw).sum()) * case.hours_per_step
    return Delivery(gas, departure_mwh, reasons, gas or nearest.gas, nearest.departure_mw, failure)


def broken_limits(case: MarketCase, power: PowerSolution) -> list[str]:
    """Of the limits between steps, other than those of stored gas."""
    day = case.limits.layout.zeros(case.n_steps)
    day.p[:], day.on[:], day.heat[:] = power.p_mw, power.running, case.power.units.heat_gj.at(power.p_mw)
    limits = (each for each in case.limits if not reads(each, *STORED_GAS))
    breaches = [breach for each in limits for breach in each.breaches(day, tol.CHECK)]
    return [str(breach) for breach in sorted(breaches, key=lambda breach: breach.steps[-1])]


def supplied(case: MarketCase, power: PowerSolution, found: GasSolution, deadline: Deadline) -> GasSolution:
    """The same heat from the cheapest wells, with its prices, and at no more curtailment than in a state `found`.

    If there is no such supply, or no time for it, that state stays, and has no prices.
    """
    if case.gas is None:
        return found
    terminals, hours = case.gas.terminals, case.hours_per_step
    curtailable = terminals.of("sink") & ~terminals.burns
    allowed_eur = terminal_cost_eur(case.gas, found, hours, True).sum() * (1 + tol.DELIVERY_LOSS_SHARE)
    allowed_eur += tol.DELIVERY_LOSS_SHARE * np.abs(case.power.units.cost_eur.at(power.p_mw)).sum() * hours
    # A well may be dearer than curtailing, but the utility pays its fuel price whichever well delivers.
    most_mdot = np.where(curtailable, np.maximum(found.terminal_mdot, terminals.min_mdot), terminals.max_mdot)
    for offered in (terminals, replace(terminals, max_mdot=most_mdot)):
        with suppress(NoSolution, OutOfTime):
            held = _held(replace(case, gas=replace(case.gas, terminals=offered)), power)
            days = [each.best for each in solve_windows(held, Network(held.power), _ON_ONE_CORE, deadline)]
            gas = joined([day.gas for day in days])
            if gas is not None and terminal_cost_eur(case.gas, gas, hours, True).sum() <= allowed_eur:
                prices = [_prices(case, day.gas, day.day, day.x, deadline) for day in days if day.gas is not None]
                return replace(gas, price_eur_per_gj=np.vstack(prices))
    deadline.cancellation.check()
    return replace(found, price_eur_per_gj=np.full(found.p_bar.shape, np.nan))


def _prices(case: MarketCase, gas: GasSolution, day: Day, x: Floats, deadline: Deadline) -> Floats:
    """Where no more gas gets through, one more GJ is taken from a sink, also from one whose curtailment was held."""
    price = with_marginal_prices(gas, day, x, deadline).price_eur_per_gj
    if case.gas is not None and day.flows is not None:
        terminals = case.gas.terminals
        most = terminals.max_mdot[day.steps] / case.gas.mdot_unit
        starved = np.isnan(price[:, terminals.node]) & (day.program.upper[day.flows.terminal] < most)
        if starved.any():
            day.program.upper[day.flows.terminal[starved]] = most[starved]
            return np.where(np.isnan(price), with_marginal_prices(gas, day, x, deadline).price_eur_per_gj, price)
    return price


def _least_curtailment(case: MarketCase, power: PowerSolution, deadline: Deadline) -> GasSolution | None:
    if case.gas is None:
        return None
    held = _held(with_free_wells(case), power)
    return joined([window.best.gas for window in solve_windows(held, Network(held.power), _ON_ONE_CORE, deadline)])


def _held(case: MarketCase, power: PowerSolution) -> MarketCase:
    """The gas net and its stores, with every unit at its cleared output."""
    return _off_grid(with_limits(case, *stored_gas_limits(case)), power, np.zeros(power.p_mw.shape[1], bool), 0.0)


def _off_grid(case: MarketCase, power: PowerSolution, free: Bools, leeway_mw: float) -> MarketCase:
    """The case without a grid or costs. Units that are not `free` burn their cleared heat at their cleared output."""
    units, n_steps = case.power.units, case.n_steps
    heat, zeros, no_branches = units.heat_gj, np.zeros(power.p_mw.shape), np.empty(0, np.int64)
    units = replace(
        units,
        min_p_mw=np.where(free, units.min_p_mw, power.p_mw - leeway_mw),
        max_p_mw=np.where(free, units.max_p_mw, power.p_mw + leeway_mw),
        cost_eur=Curves(zeros, zeros, zeros, heat.kink_unit, heat.kink_mw, heat.kink_rise),
        heat_gj=replace(heat, c0=np.where(free, heat.c0, heat.at(power.p_mw)), c1=heat.c1 * free, c2=heat.c2 * free),
        interruptible=units.interruptible & (free | case.limits.reads(Quantity.ON)),
    )
    node, nothing = np.zeros(1, np.int64), np.empty(0)
    branches = no_branches, no_branches, nothing, nothing, np.empty(0, bool)
    grid = Grid(node, node, *branches, sparse.csc_array((1, len(free))), no_branches, 0 * case.power.bus_label)
    unconnected = replace(
        case.power,
        units=units,
        grids=(grid,) * n_steps,
        demand_mw=(np.zeros(1),) * n_steps,
        min_flow_mw=(nothing,) * n_steps,
        max_flow_mw=(nothing,) * n_steps,
    )
    return replace(case, power=unconnected)


@dataclass(frozen=True)
class _Nearest:
    """The day that keeps every limit with the least departure of the utility's units from what was cleared."""

    case: MarketCase
    cleared: PowerSolution
    day: Day
    found: LocalOptimum

    @property
    def linking(self) -> LinkingValues:
        return self.day.linking.values(self.found.x)

    @property
    def departure_mw(self) -> Floats:
        return (self.linking.p - self.cleared.p_mw) * self.case.power.units.strategic

    @property
    def departs(self) -> Bools:
        return np.abs(self.departure_mw) > tol.DELIVERY_NOISE * (1 + np.abs(self.cleared.p_mw))

    @property
    def gas(self) -> GasSolution | None:
        """Its duals count departures, and are no prices."""
        gas = self.day.solution(self.found.x, self.found.row_dual)[1]
        return gas and replace(gas, price_eur_per_gj=np.full(gas.p_bar.shape, np.nan))

    def gas_reasons(self) -> Iterator[str]:
        """A sentence for each step in which a unit departs because of its gas."""
        units, flows = self.case.power.units, self.day.flows
        if flows is None:
            return
        linked = np.flatnonzero(units.gas_sink >= 0)
        per_flow = self.found.row_dual[flows.balance[:, flows.gas.terminals.node[units.gas_sink[linked]]]]
        per_mw = np.abs(per_flow * units.heat_gj.slope(self.linking.p)[:, linked]) / (flows.gj_per_h or 1)
        starved = self.departs[:, linked] & (per_mw > tol.DEPARTURE_BLAME_SHARE * tol.DEPARTURE_PRICE)
        limits = _gas_limits_by_dual(self.day, self.found)
        for step in np.flatnonzero(starved.any(axis=1)).tolist():
            unit = linked[starved[step]]
            amount = amount_in("MW")(np.abs(self.departure_mw[step, unit]).sum())
            held = [text for at, text in limits if at == step] or [f"{text} in step {at}" for at, text in limits]
            because = f", held back by {'; '.join(held[:_NAMED_LIMITS])}" if held else ""
            yield f"step {step}: no gas flows were found for {amount} of {listed(map(units.name, unit))}{because}"


def _gas_limits_by_dual(day: Day, found: LocalOptimum) -> list[tuple[int, str]]:
    """The steps and names of the gas net's limits that cost departures, the dearest first."""
    stores = {each.limit.title for each in day.limits.stated if reads(each.limit, *STORED_GAS)}
    others = {BALANCE.name, BRANCH.name, UNIT.name, *(each.limit.title for each in day.limits.stated)} - stores
    held = []
    for kind, requirements in requirements_of(day).items():
        for each in requirements if kind.name not in others else ():
            dual = -each.side * (found.row_dual if each.is_row else found.column_dual)[each.positions]
            for place, item in np.argwhere((each.positions >= 0) & (dual > tol.DEPARTURE_HOLDING_DUAL)).tolist():
                words = each.words(each.steps[place], item)
                held.append((kind.last_resort, -dual[place, item], each.steps[place], words))
    held.sort(key=lambda entry: entry[:2])
    return [(step, f"{words.name} of {words.element}") for _, _, step, words in held]


def _nearest_day(case: MarketCase, power: PowerSolution, deadline: Deadline) -> _Nearest | None:
    """First with the gas net's switches as they are given, and then with them free."""
    loose = _off_grid(_with_slight_curtailment(case), power, case.power.units.strategic, tol.DELIVERY_NOISE)
    network, found = Network(loose.power), []
    for switching in (False, True):
        day = least_cost(loose, network, loose.steps)
        _price_departures(day, np.flatnonzero(case.power.units.strategic), power.p_mw)
        x = np.zeros(len(day.program.lower))
        x[day.linking.p] = power.p_mw
        switches, positions = np.empty(0, np.int64), np.empty(0)
        if isinstance(day.physics, Physics):
            switches, positions = day.physics.given_positions()
        x[switches] = positions
        if not switching:
            day.program.fix(switches, positions)
        if (optimum := SequentialLp(day).solve(x, deadline)) is not None:
            found.append(_Nearest(case, power, day, optimum))
        if not len(switches):
            break
    return min(found, key=lambda nearest: nearest.day.cost_eur_per_h(nearest.found.x), default=None)


def _with_slight_curtailment(case: MarketCase) -> MarketCase:
    """The gas for one MW costs at most 1 to curtail, which only chooses among equally near days."""
    case, units = with_free_wells(case), case.power.units
    if case.gas is None or not case.gas.terminals.price_eur_per_gj.any():
        return case
    price = case.gas.terminals.price_eur_per_gj
    most_mw = np.where((units.gas_sink >= 0) & np.isfinite(units.max_p_mw), units.max_p_mw, 0)
    gj_per_mwh = units.heat_gj.slope(most_mw).max(initial=1.0)
    return replace(case, gas=case.gas.with_prices(price / (np.abs(price).max() * gj_per_mwh)))


def _price_departures(day: Day, unit: Ints, cleared_mw: Floats) -> None:
    """`p - above + below = cleared`, at a price on `above + below`."""
    program, cleared_mw = day.program, cleared_mw[:, unit]
    at = Index.grid(day.steps, day.case.power.units, unit) if day.case.power else None
    rows = program.add_rows(cleared_mw.shape, cleared_mw, cleared_mw, name="as_cleared", at=at)
    program.add_terms(rows, day.linking.p[:, unit])
    for name, sign in [("above_cleared_mw", -1), ("below_cleared_mw", 1)]:
        program.add_terms(rows, program.add_columns(rows.shape, cost=tol.DEPARTURE_PRICE, name=name, at=at), sign)
    day.complete()
