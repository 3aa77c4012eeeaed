"""The check of a result's gas flows by pandapipes' `pipeflow`. It shares no equation with the model."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Bools, Floats
from .._convert.linepack import packing_sinks
from .._errors import InputError
from .._results.apply import given, reported
from .._results.result import Result
from .._results.tables import Frames
from .._results.validation import Validation
from .linepack import density_kg_per_m3, with_step_before
from .simulation import Simulation
from .stacked import can_stack, stacked

_PRESSURE_TOLERANCE_BAR = 0.01
_SHARE_OF_LARGEST = 1e-3
_SHARE_OF_MASS, _LEAST_MASS_KG = 1e-6, 1e-3
_NAMED_PER_CHECK = 3
_JUNCTIONS_PER_STACK = 2000
# More than the weight of any fuel gas, as a share of its pressure per metre of height.
_MOST_WEIGHT_PER_M = 2e-4

_Rows = dict[str, np.ndarray]


def validate_gas(result: Result) -> Validation:
    """Simulate every step of a result with `pipeflow`, on a copy of its gas net, and compare.

    It passes if pressures agree to 0.01 bar (or 0.1% of the largest drop, if that is less) and flows to 0.1% of the
    largest, every pressure is positive and within its limits, every sink is supplied, and no compressor or regulator
    runs backwards. With linepack, each pipe must also hold the mass that the fluid has at its pressures, and keep it
    while it is out of service. The outcome is returned, and also kept as `result.validation`.
    """
    if not isinstance(result, Result) or result._gas_net is None:
        raise InputError("validate_gas needs the result of a solve with a gas net")
    result._check_elements(may_turn=True)  # The simulation itself shows what a turned link changes.
    result.validation = validate_flows(result._gas_net, result.gas, range(result.n_steps), result._friction_model)
    return result.validation


def validate_flows(
    gas_net: Any, frames: Frames, steps: range, friction_model: str | None, check_in: Callable[[], None] = lambda: None
) -> Validation:
    """`check_in` is called before each simulation, and may end the work by raising."""
    frames = with_step_before(frames)
    alone, rows, problems = cache(lambda: Simulation(gas_net, frames, friction_model)), [], []
    count = max(_JUNCTIONS_PER_STACK // len(gas_net.junction), 1) if can_stack(gas_net, frames) else 1
    for some in (steps[first : first + count] for first in range(0, len(steps), count)):
        check_in()
        if len(some) > 1 and (passed := _rows_if_all_pass(gas_net, frames, some, friction_model)):
            rows += passed
            continue
        for step in some:
            check_in()
            check = _StepCheck(alone(), step)
            rows += check.rows
            problems += check.problems
    errors = pd.DataFrame({name: np.concatenate([part[name] for part in rows]) for name in rows[0]})
    errors = errors.sort_values("time_step", kind="stable", ignore_index=True)
    return Validation(
        passed=not problems,
        max_pressure_error_bar=_largest(errors.error[errors.quantity == "p_bar"]),
        max_flow_error_kg_per_s=_largest(errors.error[errors.quantity.str.endswith("kg_per_s")]),
        errors=errors,
        problems=problems,
    )


def _rows_if_all_pass(gas_net: Any, frames: Frames, steps: range, friction_model: str | None) -> list[_Rows]:
    """From one simulation of all these steps. What is wrong is left to those of single steps to find and to name."""
    check = _StepCheck(Simulation(*stacked(gas_net, frames, steps), friction_model), 0, len(steps))
    rows = [] if check.problems else [part for part in check.rows if len(part["et"])]
    for part in rows:
        labels = gas_net[part["et"][0]].index.to_numpy()
        place, row = np.divmod(part["element"], len(labels))
        part["time_step"], part["element"] = steps.start + place, labels[row]
    return rows


def _largest(errors: pd.Series) -> float:
    return float(errors.max()) if len(errors) else 0.0


class _StepCheck:
    """Of a net that stacks `n_copies` steps, it asks what the strictest of them would."""

    def __init__(self, simulation: Simulation, step: int, n_copies: int = 1) -> None:
        self.simulation, self.net, self.step = simulation, simulation.net, step
        self.rows: list[_Rows] = []
        self.problems: list[str] = []
        converged = simulation.run(step)
        p_bar = self._reported("junction", "p_bar")
        self.p_bar = given(self.net, "res_junction", "p_bar") if converged else np.full(len(p_bar), np.nan)
        by_copy = p_bar.reshape(n_copies, -1)
        spread_bar = np.nan_to_num(np.fmax.reduce(by_copy, axis=1) - np.fmin.reduce(by_copy, axis=1)).min()
        self.bar = float(np.clip(_SHARE_OF_LARGEST * spread_bar, 1e-6, _PRESSURE_TOLERANCE_BAR))
        flows = {table: simulation.reported_flow(table, step) for table in simulation.link_tables}
        all_flows = [self._reported("sink", "mdot_kg_per_s"), *flows.values()]
        by_copy = np.hstack([each.reshape(n_copies, len(each) // n_copies) for each in all_flows])
        self.kg_per_s = max(_SHARE_OF_LARGEST * np.abs(np.nan_to_num(by_copy)).max(axis=1, initial=0).min(), 1e-6)

        if converged:
            self._check_supply()
        else:
            self.problems.append(f"step {step}: pipeflow does not converge")
        self._flag("junction", np.fmin(p_bar, self.p_bar) < -self.bar, "has a negative pressure")
        for table in {"compressor", "press_control"} & flows.keys():
            one_way = (self._reported(table, "bypassed") != 1) & (given(self.net, table, "control_active", 1) != 0)
            self._flag(table, one_way & (flows[table] < -self.kg_per_s), "has reverse flow")
        self._compare("junction", "p_bar", p_bar, self.p_bar, self.bar)
        if not converged:
            return
        self._check_pressure_limits()
        self._check_switch_pressures()
        self._compare(
            "junction",
            "imbalance_kg_per_s",
            0 * p_bar,
            simulation.imbalance_kg_per_s(),
            self.kg_per_s,
            simulation.reference,
        )
        for table, flow in flows.items():
            simulated = (
                given(self.net, f"res_{table}", "mdot_from_kg_per_s", 0) if simulation.reference.any() else 0 * flow
            )
            tolerance = np.maximum(self.kg_per_s, simulation.rest_kg_per_s(table))
            self._compare(table, "mdot_from_kg_per_s", flow, simulated, tolerance, ~simulation.cut[table])
            for wrong, problem in self._cut_link_problems(table, flow):
                self._flag(table, simulation.cut[table] & wrong, problem)
        if simulation.has_linepack:
            self._check_linepack(p_bar)
        if self.problems:
            self._flag("compressor", simulation.turned_round.get("compressor", False), "has reverse flow in pipeflow")

    def _reported(self, table: str, column: str) -> Floats:
        return reported(self.net, self.simulation.frames, table, column, self.step)

    def _flag(self, table: str, wrong: Bools | bool, problem: str) -> None:
        for row in np.flatnonzero(wrong)[:_NAMED_PER_CHECK]:
            self.problems.append(f"step {self.step}: {table} {self.simulation.labels(table)[row]} {problem}")

    def _compare(
        self,
        table: str,
        quantity: str,
        ours: Floats,
        theirs: Floats,
        tolerance: float | Floats,
        compared: Bools | bool = True,
        source: str = "pipeflow",
    ) -> None:
        rows = np.flatnonzero(compared & ~(np.isnan(ours) & np.isnan(theirs)))
        error, passed = np.abs(ours - theirs)[rows], (np.abs(ours - theirs) <= tolerance)[rows]
        element = self.simulation.labels(table)[rows]
        columns: dict[str, Any] = {"time_step": self.step, "et": np.array(table, object), "element": element}
        columns |= {"quantity": np.array(quantity, object), "reported": ours[rows], "simulated": theirs[rows]}
        columns |= {"error": error, "passed": passed}
        self.rows.append({name: np.broadcast_to(values, len(rows)) for name, values in columns.items()})
        worst = np.argsort(-np.nan_to_num(error, nan=np.inf))
        worst = worst[~passed[worst]][:_NAMED_PER_CHECK]
        for row in rows[worst]:
            found = f"has {quantity} {ours[row]:.6g}, but {source} gives {theirs[row]:.6g}"
            self._flag(table, np.arange(len(ours)) == row, found)

    def _check_supply(self) -> None:
        draws = (given(self.net, "sink", "in_service", 1) != 0) & (given(self.net, "sink", "mdot_kg_per_s", 0) != 0)
        dry = np.isnan(self.p_bar[self.simulation.rows("sink", "junction")] + self._reported("sink", "mdot_kg_per_s"))
        self._flag("sink", draws & dry & ~packing_sinks(self.net), "is not supplied")

    def _check_linepack(self, p_bar: Floats) -> None:
        """At the reported pressures, which have been compared with pipeflow's."""
        net, simulation, held_kg = self.net, self.simulation, self._reported("pipe", "linepack_kg")
        start, end = simulation.ends("pipe")
        t_k = (given(net, "res_junction", "t_k")[start] + given(net, "junction", "tfluid_k")[end]) / 2
        p_from, p_to = self._absolute_bar(p_bar)[np.array([start, end])]
        carries = simulation.carries["pipe"] & ~np.isnan(p_from + p_to)
        fluid_kg = simulation.volume_m3 * density_kg_per_m3(net.fluid, p_from, p_to, t_k)
        tolerance_kg = _SHARE_OF_MASS * (np.nan_to_num(held_kg) + 3600 * self.kg_per_s / _SHARE_OF_LARGEST)
        tolerance_kg += _LEAST_MASS_KG
        self._compare("pipe", "linepack_kg", held_kg, fluid_kg, tolerance_kg, carries, "its pressure")
        before_kg = self._reported("pipe", "linepack_before_kg")
        kept = ~carries & (self._reported("pipe", "has_step_before") == 1)
        self._compare("pipe", "linepack_kg", held_kg, before_kg, tolerance_kg, kept, "the step before")

    def _check_pressure_limits(self) -> None:
        net, simulation = self.net, self.simulation
        self._flag("junction", self.p_bar < given(net, "junction", "min_p_bar") - self.bar, "is below min_p_bar")
        self._flag("junction", self.p_bar > given(net, "junction", "max_p_bar") + self.bar, "is above max_p_bar")
        regulating = simulation.carries.get("press_control", False) & (
            given(net, "press_control", "control_active") == 1
        )
        regulating &= ~np.isnan(self.p_bar[simulation.rows("press_control", "from_junction")])
        for table, place, column, holds in [
            ("ext_grid", "junction", "p_bar", simulation.supplies),
            ("press_control", "controlled_junction", "controlled_p_bar", regulating),
        ]:
            junction = simulation.rows(table, place)[holds]
            total, count = (
                np.bincount(junction, weights, len(self.p_bar)) for weights in (given(net, table, column)[holds], None)
            )
            missed = (count > 0) & (np.abs(total / np.maximum(count, 1) - self.p_bar) > self.bar)
            self._flag("junction", missed, f"is not at the pressure that its {table} sets")

    def _check_switch_pressures(self) -> None:
        net, tables = self.net, self.simulation.link_tables
        if "valve" in tables:
            p_from, p_to = self._absolute_bar(self.p_bar)[np.array(self.simulation.ends("valve"))]
            over = np.abs(p_from - p_to) > given(net, "valve", "max_differential_bar") + 2 * self.bar
            self._flag("valve", over, "has more than max_differential_bar across it")
        if "press_control" in tables:
            table = "press_control"
            excess_bar = self.p_bar[self.simulation.ends(table)[1]] - given(net, table, "controlled_p_bar")
            preset = (given(net, table, "switchable", 0) != 0) & (given(net, table, "controllable", 0) == 0)
            closed = self.simulation.regulator_in_service & (self._reported(table, "opened") == 0)
            closed &= ~np.isnan(self.p_bar[self.simulation.ends(table)[0]])
            self._flag(table, preset & closed & (excess_bar < -self.bar), "is closed below its set pressure")
            bypassed = self._reported(table, "bypassed") == 1
            self._flag(table, preset & bypassed & (excess_bar > self.bar), "is bypassed above its set pressure")

    def _absolute_bar(self, p_bar: Floats) -> Floats:
        return p_bar + 1.01325 * (1 - 0.0065 * given(self.net, "junction", "height_m", 0) / 288.15) ** 5.255

    def _cut_link_problems(self, table: str, flow: Floats) -> Iterator[tuple[Bools, str]]:
        net, (start, end) = self.net, self.simulation.ends(table)
        height_m = given(net, "junction", "height_m", 0)
        p_from, p_to = self._absolute_bar(self.p_bar)[np.array([start, end])]
        tolerance_bar = 2 * self.bar + _MOST_WEIGHT_PER_M * np.abs(height_m[start] - height_m[end]) * p_to
        active = given(net, table, "control_active", 0) != 0
        expected_bar = p_from * given(net, table, "pressure_ratio", 1)
        if table == "pump":
            inlet_k = given(net, "res_junction", "t_k")[start]
            density = (
                net.fluid.get_density(273.15)
                * p_from
                / 1.01325
                * 273.15
                / inlet_k
                / net.fluid.get_compressibility(p_from)
            )
            volumes = zip(net.pump.std_type, np.where(np.abs(flow) < 1e-9, 0, flow) / density, strict=True)
            expected_bar = p_from + [net.std_types["pump"][name].get_pressure(volume) for name, volume in volumes]
        if table == "flow_control":
            off_set_point = np.abs(flow - given(net, table, "controlled_mdot_kg_per_s")) > self.kg_per_s
            yield active & off_set_point, "does not carry its set flow"
        if table == "press_control":
            yield active & (p_to > p_from + tolerance_bar), "raises the pressure"
        yield ~active & (np.abs(p_to - expected_bar) > tolerance_bar), "does not give the pressure at its outlet"
