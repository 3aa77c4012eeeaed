"""The rows of the element tables as units."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._arrays import Bools, Floats, Ints, ever
from .._case.power import WellPrices
from .._case.units import Commitment, Curves, Units
from .._messages import listed
from .._options import Options
from .._schema import NO_LIMIT_MW
from . import commitment
from .costs import CONSUMERS, TableCosts, read_costs
from .power_to_gas import read_gas_makers
from .reader import REQUIRED, Reader

_HEAT_COLUMNS = ("heat_c0_gj_per_h", "heat_c1_gj_per_mwh", "heat_c2_gj_per_mw2h")
_VPP_COLUMNS = ("max_on_h", "min_off_h", "initial_off_h")
_PRODUCERS = ("gen", "sgen", "ext_grid")
# What a unit has unless its table says otherwise.
_PER_UNIT: dict[str, Any] = {
    "source_bus": -1,
    "delivered_share": 1.0,
    "gas_sink": -1,
    "strategic": False,
    "sheds_load": False,
    "interruptible": False,
    "committable": False,
    "controllable": False,
    "reversible": False,
    "scheduled": False,
    "rated_min_mw": 0.0,
    "rated_max_mw": 0.0,
}


@dataclass
class UnitRows:
    """One table's candidates, of which the `chosen` rows become units. `more` holds further fields of `Units`."""

    table: str
    chosen: Bools
    bus: Ints
    active: Bools
    min_p_mw: Floats
    max_p_mw: Floats
    cost: Floats  # [3, T, rows]
    kinks: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)
    heat: Floats | float = 0.0
    fuel_price_eur_per_gj: Floats | float = 0.0  # what the unit pays itself
    more: dict[str, Any] = field(default_factory=dict)


class UnitReader:
    """Sorts every row with a power into units and fixed demand. `supplied` [T, buses + 1] ends in a False column."""

    def __init__(self, reader: Reader, options: Options, supplied: Bools, gas: Reader | None, wells: WellPrices):
        self.reader, self.options, self.supplied, self.gas = reader, options, supplied, gas
        self.wells = wells
        self.fixed_demand_mw: dict[str, Floats] = {}
        self.costs = read_costs(reader)
        self.priced = any(costs.given.any() for costs in self.costs.values())
        self.parts = [self._dispatched(table) for table in ("gen", "sgen", "ext_grid", *CONSUMERS)]
        self.parts += self._dclines()
        if not self.priced and not options.bidding:
            reader.findings.warn("the net has no costs: every unit is given a cost of 1 per MWh, as rundcopp does")
            for part in self.parts:
                part.cost[1] = part.more.get("delivered_share", 2.0) - 1
        self.parts.append(self._shedding())

    def per_unit(self, pick: Callable[..., Any], *leading: int) -> Any:
        """Something that each part has by row, as an array [*leading, U]."""
        arrays = [np.broadcast_to(pick(part), (*leading, len(part.bus)))[..., part.chosen] for part in self.parts]
        return np.concatenate(arrays, axis=-1)

    def series(self, column: str, default: float) -> Floats:
        """A column of the producers' tables [T, U]. All other units have the default."""
        read, n_steps = self.reader.series, self.reader.n_steps
        return self.per_unit(
            lambda part: read(part.table, column, default) if part.table in _PRODUCERS else default, n_steps
        )

    def constants(self, column: str, tables: tuple[str, ...] = _PRODUCERS) -> Floats:
        """A column [U] that holds for the whole day, and NaN where it is not given."""
        return self.per_unit(lambda part: self.reader.constants(part.table, column) if part.table in tables else np.nan)

    def units(self) -> Units:
        joined, n_steps = self.per_unit, self.reader.n_steps
        active = joined(lambda part: part.active, n_steps)
        rows = [(part, row) for part in self.parts for row in np.flatnonzero(part.chosen).tolist()]
        kinks = [(unit, *part.kinks[row]) for unit, (part, row) in enumerate(rows) if row in part.kinks]
        kink_unit = np.array([unit for unit, places, _ in kinks for _ in places], np.int64)
        kink_mw, rise = (np.concatenate([np.empty(0), *(kink[side] for kink in kinks)]) for side in (1, 2))
        cost, heat = joined(lambda part: part.cost, 3, n_steps), joined(lambda part: part.heat, 3, n_steps)
        more = {name: joined(lambda part, n=name: part.more.get(n, _PER_UNIT[n])) for name in _PER_UNIT}
        cost, heat = cost * active, heat * active
        units = Units(
            table=tuple(part.table for part, _ in rows),
            element=joined(lambda part: self.reader.index(part.table)),
            bus=joined(lambda part: part.bus),
            active=active,
            min_p_mw=np.where(active, joined(lambda part: part.min_p_mw, n_steps), 0.0),
            max_p_mw=np.where(active, joined(lambda part: part.max_p_mw, n_steps), 0.0),
            cost_eur=Curves(cost[0], cost[1], cost[2], kink_unit, kink_mw, rise * active[:, kink_unit]),
            heat_gj=Curves(heat[0], heat[1], heat[2], kink_unit[:0], kink_mw[:0], np.empty((n_steps, 0))),
            decided=np.zeros(active.shape, bool),
            **more,
        )
        if len(backward := units.reversible_pairs[1]):  # A line pays for one direction, and not for the idle one too.
            cost[0][:, backward] -= units.cost_eur.at(np.where(units.reversible, units.min_p_mw, 0))[:, backward]
        return replace(units, commitment=self._commitment(units)) if units.committable.any() else units

    def _commitment(self, units: Units) -> Commitment:
        columns = {name: self.series(name, 0) for name in commitment.SERIES}
        columns |= {name: self.constants(name) for name in (*commitment.TIMES, "p_initial_mw")}
        fuel_price = self.per_unit(lambda part: part.fuel_price_eur_per_gj, self.reader.n_steps)
        return commitment.commitment_rules(
            units, columns, fuel_price, self.options.hours_per_step, self.reader.findings
        )

    def _buses(self, table: str, column: str = "bus") -> Ints:
        return self.reader.rows_in(table, column, self.reader.table("bus").index, "bus")

    def _dispatched(self, table: str) -> UnitRows:
        reader, costs, bus = self.reader, self.costs[table], self._buses(table)
        active = reader.flags(table, "in_service", True) & self.supplied[:, bus]
        is_vpp = np.zeros(len(bus), bool)
        if table == "sgen":
            is_vpp = ever(~np.isnan(reader.series(table, "contract_price_eur_per_mwh")))
        free = np.ones_like(active) if table == "ext_grid" else reader.flags(table, "controllable", table == "gen")
        free = free | is_vpp
        high = reader.series(table, "max_p_mw", np.inf)
        low = reader.series(table, "min_p_mw", np.where((table in ("ext_grid", "storage")) | (high < 0), -np.inf, 0))
        low = np.where(low <= -NO_LIMIT_MW, -np.inf, low)
        reader.ordered(table, low, high, ("min_p_mw", "max_p_mw"), free & active)
        set_mw = reader.series(table, "p_mw") * reader.series(table, "scaling", 1)
        reader.fault(table, np.isnan(set_mw) & active & ~free, "p_mw", "is missing")
        set_mw = np.nan_to_num(set_mw)
        low, high = np.where(free, low, set_mw), np.where(free, high, set_mw)
        if table in CONSUMERS:
            low, high, set_mw = -high, -low, -set_mw
        part = UnitRows(table, ever(free) | (table == "gen"), bus, active, low, high, costs.coefficients)
        part.kinks, part.more = costs.kinks, {"controllable": ever(free), **self._ratings(table)}
        part.more["strategic"] = reader.flags(table, "strategic", False, per_step=False)
        part.chosen |= part.more["strategic"]
        if table == "load":
            self._add_gas_makers(part, (free | part.more["strategic"]) & active & ~costs.given)
        if table not in CONSUMERS:
            part.chosen |= np.isfinite(reader.constants(table, "max_energy_mwh"))
            self._add_committable(part, is_vpp)
            self._add_no_load_cost(part)
            self._add_fuel(part, costs)
        if table == "sgen":
            self._add_vpps(part, is_vpp)
        if (ignored := costs.given & ~part.chosen).any():
            reader.findings.warn(f"{table} {listed(reader.index(table)[ignored])}: not controllable, so no cost counts")
        self.fixed_demand_mw[table] = -set_mw * active * ~part.chosen
        return part

    def _ratings(self, table: str) -> dict[str, Floats]:
        low = self.reader.tabled(table, "min_p_mw", -np.inf if table in ("ext_grid", "storage") else 0)
        high = self.reader.tabled(table, "max_p_mw", np.inf)
        low, high = (-high, -low) if table in CONSUMERS else (low, high)
        return {"rated_min_mw": low, "rated_max_mw": high}

    def _add_committable(self, part: UnitRows, is_vpp: Bools) -> None:
        reader, table = self.reader, part.table
        committable = part.more["committable"] = reader.flags(table, "committable", False, per_step=False)
        part.chosen |= committable
        # No offers could say that a unit without any capacity is on.
        part.active = part.active & ~(committable & (part.min_p_mw == 0) & (part.max_p_mw == 0))
        reader.fault(table, committable & is_vpp, "committable", "a VPP is switched by its own times")
        given = {column: ever(reader.series(table, column, 0) > 0) for column in commitment.SERIES}
        self.priced |= bool(((given["start_cost_eur"] | given["stop_cost_eur"]) & committable).any())
        # An sgen's rests may be those of a VPP.
        times = [column for column in commitment.TIMES if table != "sgen" or column not in _VPP_COLUMNS]
        given |= {column: reader.constants(table, column) > 0 for column in times}
        if idle := [column for column, rows in given.items() if (rows & ~committable).any()]:
            names = listed(reader.index(table)[np.any(list(given.values()), axis=0) & ~committable])
            reader.findings.warn(f"{table} {names}: not committable, so {', '.join(idle)} is ignored")

    def _add_no_load_cost(self, part: UnitRows) -> None:
        no_load_eur = self.reader.series(part.table, "no_load_cost_eur_per_h", 0)
        part.cost[0] += no_load_eur
        part.chosen |= ever((no_load_eur != 0) & part.active)
        self.priced |= bool(no_load_eur.any())

    def _add_fuel(self, part: UnitRows, costs: TableCosts) -> None:
        reader, table = self.reader, part.table
        heat = np.array([reader.series(table, column, 0) for column in _HEAT_COLUMNS])
        burns = heat.any(axis=(0, 1))
        linked = ~np.isnan(reader.constants(table, "gas_sink"))
        if self.gas is not None:
            sinks = self.gas.table("sink").index
            part.more["gas_sink"] = reader.rows_in(table, "gas_sink", sinks, "sink", needed=False)
            reader.fault(table, linked & ~burns, "heat_c1_gj_per_mwh", "is missing, although the unit has a gas_sink")
        elif linked.any():
            reader.findings.warn(f"{table} {listed(reader.index(table)[linked])}: no gas net, so gas_sink is ignored")
        price = reader.series(table, "fuel_price_eur_per_gj")
        through_wells = linked & (self.wells is WellPrices.PAID)
        unpaid = np.isnan(price) & burns & ~costs.given & ~through_wells & part.active
        if self.wells is WellPrices.UNCOUNTED and (unpaid & linked).any():
            problem = "beside offers the wells' prices do not count, so a gas-fired unit needs a fuel price or a cost"
            reader.fault(table, unpaid & linked, "fuel_price_eur_per_gj", problem)
        elif unpaid.any():
            names = listed(reader.index(table)[unpaid.any(axis=0)])
            reader.findings.warn(f"{table} {names}: no fuel price, cost or well price, so the gas is free")
        reader.fault(
            table, (price > 0) & ~burns, "heat_c1_gj_per_mwh", "is missing, although the unit has a fuel price"
        )
        reader.fault(table, burns & part.active & (part.min_p_mw < 0), "min_p_mw", "must be 0 or more if gas-fired")
        part.fuel_price_eur_per_gj = np.nan_to_num(price) * ~through_wells
        part.cost = part.cost + heat * part.fuel_price_eur_per_gj
        part.heat = heat
        part.chosen |= burns
        self.priced |= bool((burns & (through_wells | ~np.isnan(price))).any())

    def _add_gas_makers(self, part: UnitRows, needs_price: Bools) -> None:
        follows, sells = ~part.more["strategic"] & self.options.bidding, part.active & (part.max_p_mw > 0)
        makers = read_gas_makers(
            self.reader, self.gas, self.wells, needs_price=needs_price, sees_wells=follows, sells=sells
        )
        part.heat = makers.gj_per_mwh * np.array([0.0, 1.0, 0.0])[:, None, None]
        part.cost = part.cost + part.heat * makers.price_eur_per_gj
        part.more["gas_sink"] = makers.terminal
        part.chosen |= ever(makers.gj_per_mwh > 0)
        self.priced |= makers.is_paid

    def _add_vpps(self, part: UnitRows, is_vpp: Bools) -> None:
        reader, column = self.reader, "contract_price_eur_per_mwh"
        on, off, first = (reader.constants("sgen", name) for name in _VPP_COLUMNS)
        timed = np.isfinite(on) | (((off > 0) | (first > 0)) & ~part.more["committable"])
        reader.fault("sgen", timed & ~is_vpp, column, "is missing, although the sgen has the on or off times of a VPP")
        reader.fault("sgen", is_vpp & part.active & np.isinf(part.max_p_mw), "max_p_mw", "a VPP needs one")
        reader.fault("sgen", is_vpp & (part.min_p_mw < 0), "min_p_mw", "must be 0 or more for a VPP")
        reader.fault("sgen", is_vpp & np.any(part.heat, axis=(0, 1)), column, "a VPP cannot have a heat curve")
        reader.fault("sgen", is_vpp & part.cost[0].any(axis=0), column, "a VPP cannot have a fixed cost")
        # In bidding, a rival's VPP without times or a minimum is a plain offer.
        switches = is_vpp & (part.more["strategic"] | timed | ever(part.min_p_mw > 0) | (not self.options.bidding))
        part.cost[1] += reader.series("sgen", column, 0)
        self.priced |= bool(is_vpp.any())
        part.more["interruptible"] = switches

    def _dclines(self) -> list[UnitRows]:
        """`sent = (1 + loss_percent / 100) * received + loss_mw`, in the direction of `p_mw`.

        A negative `min_p_mw` lets that same line run on through zero, so that the direction is the market's choice.
        A `reversible` line has that law either way. The two laws meet where each end gives `idle_mw` of the fixed loss.
        """
        reader, costs = self.reader, self.costs["dcline"]
        ends = self._buses("dcline", "from_bus"), self._buses("dcline", "to_bus")
        active = reader.flags("dcline", "in_service", True) & self.supplied[:, ends[0]] & self.supplied[:, ends[1]]
        share = 1 / (1 + reader.constants("dcline", "loss_percent", 0) / 100)
        loss_mw, max_mw = reader.series("dcline", "loss_mw", 0), reader.series("dcline", "max_p_mw", np.inf)
        given_mw = reader.series("dcline", "min_p_mw")
        reversible = reader.flags("dcline", "reversible", False, per_step=False)
        reader.fault("dcline", reversible & active & np.isinf(max_mw), "max_p_mw", "a reversible dcline needs one")
        reader.fault("dcline", reversible & (np.abs(given_mw) > 0), "min_p_mw", "a reversible dcline cannot have one")
        reader.fault("dcline", reversible & (share > 1), "loss_percent", "must be 0 or more for a reversible dcline")
        idle_mw = loss_mw * share / (1 + share)
        min_mw = np.where(reversible, idle_mw, np.where(np.isnan(given_mw), loss_mw, given_mw))
        reader.ordered("dcline", min_mw, max_mw, ("loss_mw", "max_p_mw"), active & np.isnan(given_mw))
        reader.ordered("dcline", min_mw, max_mw, ("min_p_mw", "max_p_mw"), active & ~np.isnan(given_mw))
        forward = (reader.series("dcline", "p_mw", 0) >= 0) | (given_mw < 0)
        self.fixed_demand_mw["dcline"] = np.where(reversible, idle_mw, loss_mw) * share * active
        parts = []
        for (source, target), chosen in [(ends, forward), (ends[::-1], ~forward)]:
            used = active & (chosen | reversible)  # One that is never in service needs directions for the scenarios.
            part = UnitRows("dcline", ever(used) | reversible, target, used, min_mw, max_mw, costs.coefficients.copy())
            self._add_no_load_cost(part)
            part.kinks, part.more = (
                costs.kinks,
                {"source_bus": source, "delivered_share": share, "reversible": reversible},
            )
            parts.append(part)
        return parts

    def _shedding(self) -> UnitRows:
        """A priced load that is cut off is shed in full."""
        reader, bus = self.reader, self._buses("load")
        price = reader.series("load", "curtail_price_eur_per_mwh")
        free = reader.flags("load", "controllable", False).any(axis=0)
        priced = ~np.isnan(price) & reader.flags("load", "in_service", True)
        reader.fault("load", priced & free, "curtail_price_eur_per_mwh", "a controllable load bids its cost instead")
        owned = reader.flags("load", "strategic", False, per_step=False)
        reader.fault("load", priced & owned & ~free, "curtail_price_eur_per_mwh", "a strategic load cannot be shed")
        wanted_mw = np.maximum(reader.series("load", "p_mw", 0) * reader.series("load", "scaling", 1), 0)
        cut_off_mw = wanted_mw * priced * ~self.supplied[:, bus]
        self.fixed_demand_mw["load"] = self.fixed_demand_mw["load"] + cut_off_mw
        cost = np.nan_to_num(price) * np.array([0.0, 1.0, 0.0])[:, None, None]
        return UnitRows("load", ever(priced), bus, priced, cut_off_mw, wanted_mw, cost, more={"sheds_load": True})


def passive_demand_mw(reader: Reader, table: str, bus_kv: Floats) -> Floats:
    """What the rows of a table without dispatch draw [T, rows] when in service."""

    def column(name: str, default: Any = REQUIRED) -> Floats:
        return reader.series(table, name, default)

    if table == "shunt":
        stepped = reader.flags(table, "step_dependency_table", False, per_step=False)
        p_mw = column("p_mw") * column("step", 1)
        for row in np.flatnonzero(stepped):
            curve = reader.table("shunt_characteristic_table").reindex(columns=["id_characteristic", "step", "p_mw"])
            curve = curve[curve.id_characteristic == reader.constants(table, "id_characteristic_table")[row]]
            p_mw[:, row] = curve.set_index("step").p_mw.reindex(column("step", 1)[:, row])
        reader.fault(table, np.isnan(p_mw), "step", "is not in shunt_characteristic_table")
        return p_mw * (bus_kv / column("vn_kv", bus_kv)) ** 2
    if table == "motor":
        return (
            column("pn_mech_mw") * column("loading_percent", 100) * column("scaling", 1) / column("efficiency_percent")
        )
    if table in ("ward", "xward"):
        return column("ps_mw") + column("pz_mw")
    total_mw = sum(column(f"p_{phase}_mw", 0) for phase in "abc") * column("scaling", 1)
    return -total_mw if table == "asymmetric_sgen" else total_mw
