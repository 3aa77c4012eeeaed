"""Small seeded fleets, and their least cost by enumeration. It reads no net and shares no row with the package."""

import itertools
import math
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandapipes as ppi
import pandapower as pp
from scipy.optimize import linprog

import pp_gas_market as gm
from tests.support.gas import add_pipe, junctions, pipeflow
from tests.support.power import add_gen, add_line, buses, profile

GJ_PER_H = 14.62197 * 3.6 * 3.6  # of 1 kg/s of hgas
SHED_PRICE, FUEL_PRICE, LEAST_BAR, N_PIECES = 400.0, 4.0, 45.0, 40


@dataclass
class Unit:
    bus: int
    low: float
    high: float
    price: float
    available: list
    square: float = 0.0
    dearer: float = 0.0  # in the upper half of its range
    junction: int | None = None
    columns: dict = field(default_factory=dict)

    def __getattr__(self, column):
        return self.columns.get(column, math.inf if column.startswith("ramp") else 0.0)

    @property
    def was_on(self):
        if self.initial_on_h or self.initial_off_h:
            return bool(self.initial_on_h)
        return self.p_initial_mw > 0 if "p_initial_mw" in self.columns else None

    def cost(self, p):
        fuel = FUEL_PRICE * self.heat_c1_gj_per_mwh
        return (self.price + fuel) * p + self.square * p**2 + self.dearer * np.maximum(p - self.high / 2, 0)

    def schedules(self, hours):
        def steps(time_h):
            return math.ceil(time_h / hours - 1e-9)

        for on in itertools.product(*([0, 1] if each else [0] for each in self.available)):
            before = [on[0] if self.was_on is None else self.was_on, *on]
            holds = all(on[: steps(self.initial_on_h)]) and not any(on[: steps(self.initial_off_h)])
            for step, state in enumerate(on):
                if state != before[step]:
                    holds &= set(on[step : step + max(steps(self.min_on_h if state else self.min_off_h), 1)]) == {state}
            if holds:
                yield on, tuple(np.diff(np.array(before, int)).tolist())


def gas_chain():
    """A well at 50 bar, and two junctions in a row."""
    gas_net = junctions(3)
    ppi.create_ext_grid(gas_net, 0, 50.0, 283.15)
    add_pipe(gas_net, 0, 1, 40.0, 220.0)
    add_pipe(gas_net, 1, 2, 40.0, 200.0)
    gas_net.junction["min_p_bar"] = LEAST_BAR
    return gas_net


@cache
def gas_frontier():
    """Lines `near + slope * far <= most` in GJ/h, through points at which `pipeflow` just keeps the pressure."""
    gas_net = gas_chain()
    ppi.create_sinks(gas_net, [1, 2], 0.0)

    def spare_bar(size, angle):
        gas_net.sink["mdot_kg_per_s"] = size * np.cos(angle), size * np.sin(angle)
        return pipeflow(gas_net).res_junction.p_bar[2] - LEAST_BAR

    angles = np.linspace(0, np.pi / 2, 17)
    sizes = np.array([_root(spare_bar, angle) for angle in angles])
    near, far = GJ_PER_H * sizes * [np.cos(angles), np.sin(angles)]
    slope = -np.diff(near) / np.diff(far)
    return list(zip(slope, near[1:] + slope * far[1:], strict=True))


def _root(spare_bar, angle):
    """The squared pressure falls nearly with the squared flow, so a few rescalings find it."""
    size = 1.0
    for _ in range(3):
        reached_bar = spare_bar(size, angle) + LEAST_BAR
        size *= np.sqrt((51.01325**2 - (LEAST_BAR + 1.01325) ** 2) / (51.01325**2 - (reached_bar + 1.01325) ** 2))
    return size


class Fleet:
    """Units at two buses. The load, which may be shed, and any battery are at the second."""

    def __init__(self, seed, *, gas=False, squares=False):
        rng = np.random.default_rng(seed)
        n_units = int(rng.integers(3, 5))
        self.n_steps, self.hours = int(rng.integers(3, 10 - n_units)), float(rng.choice([1, 1, 0.25, 2]))
        self.load = rng.uniform(20, 55 * n_units, self.n_steps).round()
        self.line_mw, self.battery_mw = rng.uniform(50, 150), rng.choice([0, 15.0])
        self.gas = gas
        self.units = [self._unit(rng, number + 1 if gas and number < 2 else None, squares) for number in range(n_units)]

    def _unit(self, rng, junction, squares):
        def maybe(share, low, high):
            return float(rng.uniform(low, high)) if rng.random() < share else 0.0

        high, hours = rng.uniform(50, 110), self.hours
        unit = Unit(rng.integers(2), maybe(0.9, 0.1, 0.6) * high, high, rng.uniform(15, 70), [True] * self.n_steps)
        unit.square, unit.dearer = (maybe(0.8, 0.02, 0.3), 0.0) if squares else (0.0, maybe(0.5, 2, 30))
        columns = {
            "no_load_cost_eur_per_h": maybe(0.8, 50, 600),
            "start_cost_eur": maybe(0.7, 100, 1500) * hours,
            "stop_cost_eur": maybe(0.3, 50, 500) * hours,
            "min_on_h": maybe(0.7, 1, 4) * hours,
            "min_off_h": maybe(0.7, 1, 3) * hours,
            "ramp_up_mw_per_h": maybe(0.6, 0.1, 0.7) * high / hours,
            "ramp_down_mw_per_h": maybe(0.6, 0.1, 0.7) * high / hours,
        }
        if junction is not None:
            unit.junction, unit.price = junction, rng.uniform(0, 5)
            heat = {"heat_c0_gj_per_h": maybe(0.7, 20, 90), "start_heat_gj": maybe(0.7, 30, 150) * hours}
            columns |= heat | {"heat_c1_gj_per_mwh": rng.uniform(5, 8), "fuel_price_eur_per_gj": FUEL_PRICE}
        unit.columns = {name: value for name, value in columns.items() if value}
        unit.columns |= rng.choice(
            [{}, {}, {"p_initial_mw": 0.0}, {"p_initial_mw": rng.uniform(unit.low, high)}]
            + [{f"initial_{state}_h": rng.uniform(0.5, 2) * hours} for state in ("on", "off")]
        )
        if rng.random() < 0.25:
            unit.available[rng.integers(2, self.n_steps)] = False
        return unit

    def nets(self):
        net, gas_net = buses(2, self.load), gas_chain() if self.gas else None
        net.load["curtail_price_eur_per_mwh"] = SHED_PRICE
        add_line(net, 0, 1, self.line_mw)
        for unit in self.units:
            linked = {} if unit.junction is None else {"gas_sink": ppi.create_sink(gas_net, unit.junction, 0.0)}
            price = None if unit.dearer else unit.price
            gen = add_gen(
                net, unit.bus, unit.high, price, unit.low, unit.square, committable=True, **unit.columns, **linked
            )
            if unit.dearer:
                half = unit.high / 2
                pp.create_pwl_cost(
                    net, gen, "gen", [[0, half, unit.price], [half, unit.high, unit.price + unit.dearer]]
                )
        profile(net, "gen", "in_service", {gen: unit.available for gen, unit in enumerate(self.units)})
        if self.battery_mw:
            limits = {"min_p_mw": -self.battery_mw, "max_p_mw": self.battery_mw}
            pp.create_storage(net, 1, 0.0, 20.0 * self.hours, soc_percent=50.0, controllable=True, **limits)
        return net, gas_net

    def least_cost(self):
        """All commitments, by a bound that leaves out the limits between steps, until that passes the best."""
        schedules = [list(unit.schedules(self.hours)) for unit in self.units]
        step_cost = cache(lambda step, on: self._dispatch([step], np.array([on]), np.zeros((1, len(on)))))

        def switching(choice):
            return sum(
                unit.stop_cost_eur * moves.count(-1)
                + (unit.start_cost_eur + FUEL_PRICE * unit.start_heat_gj) * moves.count(1)
                for unit, (_, moves) in zip(self.units, choice, strict=True)
            )

        def bound(choice):
            states = zip(*(on for on, _ in choice), strict=True)
            return switching(choice) + sum(step_cost(step, on) for step, on in enumerate(states))

        best = math.inf
        for least, choice in sorted((bound(choice), choice) for choice in itertools.product(*schedules)):
            if least >= best:
                break
            on, moves = np.array(choice).transpose(1, 2, 0)
            best = min(best, switching(choice) + self._dispatch(range(self.n_steps), on, moves))
        return best

    def _dispatch(self, steps, on, moves):
        """Columns by step: each unit's pieces, the shedding, and the battery's output."""
        n_pieces = N_PIECES if any(unit.square for unit in self.units) else 2
        width, whole_day, hours = len(self.units) * n_pieces + 2, len(steps) == self.n_steps, self.hours
        columns = np.eye(len(steps) * width).reshape(len(steps), width, -1)
        p = columns[:, :-2].reshape(len(steps), len(self.units), n_pieces, -1).sum(axis=2)
        cost, bounds, rows, fixed = [], [], [], 0.0
        for place, step in enumerate(steps):
            heat = {1: (0, 0), 2: (0, 0)}
            for number, unit in enumerate(self.units):
                ends, is_on = np.linspace(0, unit.high, n_pieces + 1), on[place, number]
                cost += list(np.diff(unit.cost(ends)) / ends[1])
                bounds += [(0, ends[1] * is_on)] * n_pieces
                rows.append((-p[place, number], -unit.low * is_on))
                fixed += (unit.no_load_cost_eur_per_h + FUEL_PRICE * unit.heat_c0_gj_per_h) * is_on
                standing = unit.heat_c0_gj_per_h * is_on + unit.start_heat_gj * (moves[place, number] > 0) / hours
                heat[unit.junction] = unit.heat_c1_gj_per_mwh * p[place, number], standing
                if whole_day and (place or "p_initial_mw" in unit.columns or unit.initial_off_h):
                    rise, known = (
                        (p[place, number] - p[place - 1, number], 0) if place else (p[0, number], unit.p_initial_mw)
                    )
                    for sign, ramp in [(1, unit.ramp_up_mw_per_h), (-1, unit.ramp_down_mw_per_h)]:
                        most = max(ramp * hours, unit.low * (moves[place, number] == sign))
                        rows += [(sign * rise, most + sign * known)] if most < math.inf else []
            cost += [SHED_PRICE, 0]
            bounds += [(0, self.load[step]), (-self.battery_mw, self.battery_mw)]
            rows.append((p[place, [unit.bus == 0 for unit in self.units]].sum(axis=0), self.line_mw))
            for slope, most in gas_frontier() if self.gas else ():
                rows.append((heat[1][0] + slope * heat[2][0], most - heat[1][1] - slope * heat[2][1]))
            if whole_day:
                rows += [(sign * columns[: place + 1, -1].sum(axis=0), 10.0) for sign in (1, -1)]
        found = linprog(
            cost, *map(np.array, zip(*rows, strict=True)), columns.sum(axis=1), self.load[list(steps)], bounds
        )
        return (found.fun + fixed) * hours if found.status == 0 else math.inf

    def clear(self, **options):
        return gm.clear_market(*self.nets(), hours_per_step=self.hours, **options)


def peaker(load_mw, **columns):
    """A base unit of 100 MW at 10, and a committable one of 20 to 50 MW at 40 that runs for two hours."""
    net = buses(1, load_mw)
    add_gen(net, 0, 100.0, 10.0)
    rules = {"no_load_cost_eur_per_h": 100.0, "start_cost_eur": 500.0, "min_on_h": 2.0, "p_initial_mw": 0.0}
    add_gen(net, 0, 50.0, 40.0, 20.0, committable=True, **rules | columns)
    return net
