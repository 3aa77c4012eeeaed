"""One step of a result as the nets' inputs."""

from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats, column_numbers
from .._convert.findings import Findings
from .._convert.profiles import Profiles, read_profiles, write_column, write_step
from .._errors import Fault, InputError
from .packing import draw_packing
from .tables import Frames


def checked_profiles(net: Any) -> Profiles:
    findings = Findings()
    profiles = read_profiles(net, findings)
    findings.raise_faults()
    return profiles


def profiles_with_step(net: Any, step: int) -> Profiles:
    profiles = checked_profiles(net)
    for (table, column), parts in profiles.items():
        if any(len(part.rows) and len(part.values) <= step for part in parts):
            raise InputError([Fault(table, None, column, f"the profile has changed, and has no step {step}")])
    return profiles


def reported(net: Any, frames: Frames, table: str, column: str, step: int) -> Floats:
    """A result column by row of the table, with NaN where there is none."""
    frame, index = frames.get(f"res_{table}.{column}"), net[table].index if table in net else pd.Index([])
    if frame is None:
        return np.full(len(index), np.nan)
    return np.append(frame.to_numpy(float)[step], np.nan)[frame.columns.get_indexer(index)]


def given(net: Any, table: str, column: str, default: float = np.nan) -> Floats:
    return column_numbers(net[table], column, default) if table in net else np.empty(0)


def _set(net: Any, table: str, column: str, values: Floats, where: Any = True) -> None:
    """Write the values that are known and differ, so that all else stays to the last digit."""
    changed = where & ~np.isnan(values) & ~np.isclose(values, given(net, table, column), rtol=1e-12, atol=1e-12)
    if changed.any():
        write_column(net[table], column, changed, values[changed])


def _set_scaled(net: Any, table: str, column: str, values: Floats, live: Any = True) -> None:
    scaling = given(net, table, "scaling", 1)
    live = live & (given(net, table, "in_service", 1) != 0)
    _set(net, table, "scaling", np.ones(len(scaling)), live & (scaling == 0) & (np.abs(values) > 0))
    _set(net, table, column, values / np.where(scaling == 0, 1, scaling), live & ((scaling != 0) | (values != 0)))


def apply_power(net: Any, frames: Frames, step: int, profiles: Profiles) -> None:
    write_step(net, profiles, step)
    supplied = net.bus.index[~np.isnan(reported(net, frames, "bus", "vm_pu", step))]
    for table in ("gen", "sgen", "load", "storage"):
        live = np.isin(given(net, table, "bus"), supplied)
        _set_scaled(net, table, "p_mw", reported(net, frames, table, "p_mw", step), live)
    _keep_a_slack(net)
    # Each ext_grid is a slack to a power flow, so their angles decide how they share the load.
    angle_degree = np.append(reported(net, frames, "bus", "va_degree", step), np.nan)
    _set(net, "ext_grid", "va_degree", angle_degree[net.bus.index.get_indexer(given(net, "ext_grid", "bus"))])
    from_mw, to_mw = (reported(net, frames, "dcline", f"p_{end}_mw", step) for end in ("from", "to"))
    # The sign of p_mw is the direction, and must survive a step without flow.
    backwards = np.where(given(net, "dcline", "min_p_mw") < 0, from_mw < 0, given(net, "dcline", "p_mw") < 0)
    backwards = np.where(given(net, "dcline", "reversible", 0) != 0, to_mw > from_mw, backwards)
    _set(net, "dcline", "p_mw", np.where(backwards, -np.maximum(to_mw, 1e-9), from_mw))


def _keep_a_slack(net: Any) -> None:
    """A power flow needs one, also in a step in which the net's own is out of service. It has nothing to balance."""
    in_service, is_slack = given(net, "gen", "in_service", 1) != 0, given(net, "gen", "slack", 0) != 0
    if in_service.any() and not (in_service & is_slack).any() and not given(net, "ext_grid", "in_service", 1).any():
        largest = np.where(in_service, given(net, "gen", "p_mw", 0), -np.inf).argmax()
        _set(net, "gen", "slack", np.ones(len(is_slack)), np.arange(len(is_slack)) == largest)


def apply_gas(net: Any, frames: Frames, step: int, profiles: Profiles) -> None:
    write_step(net, profiles, step)

    def result(table: str, column: str) -> Floats:
        return reported(net, frames, table, column, step)

    def flagged(table: str, column: str) -> Any:
        return given(net, table, column, 0) != 0

    for table in ("sink", "source", "mass_storage"):
        _set_scaled(net, table, "mdot_kg_per_s", result(table, "mdot_kg_per_s"))
    p_bar = np.append(result("junction", "p_bar"), np.nan)
    for table, place, column in [
        ("ext_grid", "junction", "p_bar"),
        ("press_control", "controlled_junction", "controlled_p_bar"),
    ]:
        if table in net and len(net[table]):
            _set(
                net,
                table,
                column,
                p_bar[net.junction.index.get_indexer(net[table][place])],
                flagged(table, "controllable"),
            )
    _set(net, "compressor", "pressure_ratio", result("compressor", "pressure_ratio"))
    _set(net, "valve", "opened", result("valve", "opened"), flagged("valve", "controllable"))
    for table in ("compressor", "press_control"):
        _set(net, table, "in_service", result(table, "opened"), flagged(table, "switchable"))
    switchable = flagged("press_control", "switchable")
    _set(net, "press_control", "control_active", 1 - result("press_control", "bypassed"), switchable)
    into_mdot = np.array([result("pipe", f"mdot_{end}_kg_per_s") for end in ("from", "to")])
    draw_packing(net, into_mdot if has_linepack(frames) else None)


def has_linepack(frames: Frames) -> bool:
    return "res_pipe.linepack_kg" in frames


def prepare_pipeflow(net: Any, friction_model: str | None) -> None:
    options = dict(net.get("user_pf_options") or {})
    if friction_model is not None:
        options["friction_model"] = friction_model
    if len(net.get("compressor", ())):
        options.setdefault("nonlinear_method", "automatic")
    if "iter" not in options:
        options.setdefault("max_iter_hyd", 100)
    net["user_pf_options"] = options
