"""The whole result on the nets, in a form that survives `to_json`.

It is a dict under "market_results". Its `summary` is JSON text, because the libraries' writers round numbers and turn
inf into NaN. So is `elements`, the net's fingerprint, which format 1 lacks. The summary also holds the table
of scenarios, whose labels may be of any kind, and any times. The rest are frames with plain integer or text labels.
"""

import json
from typing import Any

import pandas as pd

from .._convert.multinet import unpack_nets
from .._errors import InputError
from .._identity.fingerprints import RESULTS_KEY, Fingerprint
from .._identity.fit import refuse_misfits
from .._messages import listed
from .evaluation import scenario_index
from .labels import label_from_json, label_to_json, times_from_json, times_to_json
from .result import Result
from .validation import Validation

FORMAT_VERSION = 4
_SCALARS = ("status", "cost", "profit", "bound", "gap", "replayed_profit", "n_steps", "hours_per_step", "peak_step")
_ENDING = ("ended_by", "gap_steps")
_SINCE_FORMAT_3 = (
    "true_curve_profit",
    "gain",
    "gain_low_demand",
    "gain_high_demand",
    "expected_profit",
    "cvar",
    "_objective",
    "_risk_share",
)
_TABLES = ("offers", "cost_by_unit", "profit_by_unit")
_VERDICT = ("passed", "max_pressure_error_bar", "max_flow_error_kg_per_s", "problems")
_LABEL_TYPES: dict[str, Any] = {
    **dict.fromkeys(["scenario", "time_step", "element", "outage_element"], "int64"),
    **dict.fromkeys(["et", "outage_et", "side", "quantity"], object),
    "passed": bool,
}


def store(result: Result) -> None:
    summary: dict[str, Any] = {name: getattr(result, name) for name in (*_SCALARS, *_ENDING)}
    summary["friction_model"], summary["n_outages"] = result._friction_model, result._n_outages
    summary["recommitted_profit"] = result.recommitted_profit
    summary |= {name.lstrip("_"): getattr(result, name) for name in _SINCE_FORMAT_3}
    if result.times is not None:
        summary["times"] = times_to_json(result.times)
    scenario_tables = {}
    if len(labels := result.scenarios.index):
        summary["scenarios"] = {"labels": list(map(label_to_json, labels)), "columns": result.scenarios.to_dict("list")}
        points = result._scenario_points
        scenario_tables["scenario_points"] = points.assign(scenario=labels.get_indexer(points.scenario))
    gas_extras = {}
    if result.validation is not None:
        summary["validation"] = {name: getattr(result.validation, name) for name in _VERDICT}
        gas_extras["validation_errors"] = result.validation.errors
    shared = {"format_version": FORMAT_VERSION, "summary": json.dumps(summary)}
    shared |= {name: getattr(result, name) for name in _TABLES} | scenario_tables
    shared["binding_outages"] = result.binding_outages
    result._write(result.peak_step)
    sides = [(result._net, result.power, {}), (result._gas_net, result.gas, gas_extras)]
    for (net, frames, extras), fingerprint in zip(sides, result._fingerprints, strict=True):
        if net is not None:
            net[RESULTS_KEY] = {**shared, **extras, "frames": dict(frames), "elements": fingerprint.to_text()}


def load_result(net: Any, gas_net: Any = None) -> Result:
    """The result of the last solve of these nets, also after `to_json` and `from_json`.

    Parameters
    ----------
    net : pandapowerNet, MultiNet or None
    gas_net : pandapipesNet, optional

    Raises
    ------
    InputError
        If there is none, or if elements were renumbered, moved or replaced since.
    """
    nets = unpack_nets(net, gas_net)
    power, gas = (_checked(each) for each in (nets.net, nets.gas_net))
    if power and gas and power["summary"] != gas["summary"]:
        raise InputError("the two nets hold results of different solves")
    stored = power or gas
    try:
        summary = json.loads(stored["summary"])
        if stored["format_version"] == 1:
            summary |= {"ended_by": "gap" if summary["status"] == "optimal" else "unknown", "gap_steps": []}
        tables = {name: _table(stored[name]) for name in _TABLES}
        if stored["format_version"] < 3:
            summary |= dict.fromkeys((name.lstrip("_") for name in _SINCE_FORMAT_3), float("nan"))
            tables["offers"] = _table(tables["offers"].assign(side="sell"))
        if stored["format_version"] < 4:
            summary |= {"n_outages": 0, "recommitted_profit": float("nan")}
        else:
            tables["binding_outages"] = _table(stored["binding_outages"])
        validation = None
        if "validation_errors" in gas:
            validation = Validation(errors=_table(gas["validation_errors"]), **summary["validation"])
        result = Result(
            **{name: summary[name] for name in (*_SCALARS, *_ENDING)},
            **{name: summary[name.lstrip("_")] for name in _SINCE_FORMAT_3},
            **tables,
            **_scenarios(summary, stored),
            power={key: _frame(frame) for key, frame in power.get("frames", {}).items()},
            gas={key: _frame(frame) for key, frame in gas.get("frames", {}).items()},
            validation=validation,
            times=times_from_json(summary["times"], summary["n_steps"]) if "times" in summary else None,
            recommitted_profit=summary["recommitted_profit"],
            _n_outages=summary["n_outages"],
            _net=nets.net,
            _gas_net=nets.gas_net,
            _friction_model=summary["friction_model"],
            _fingerprints=() if stored["format_version"] == 1 else (_fingerprint(power), _fingerprint(gas)),
        )
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"the stored result is damaged: {error!r}") from error
    if stored["format_version"] == 1:
        refuse_misfits(_misfits_by_index(nets.net, result.power) + _misfits_by_index(nets.gas_net, result.gas))
    result._check_elements()
    return result


def _scenarios(summary: dict[str, Any], stored: dict[str, Any]) -> dict[str, Any]:
    if "scenarios" not in summary:
        return {}
    labels = scenario_index(list(map(label_from_json, summary["scenarios"]["labels"])))
    points = _table(stored["scenario_points"])
    return {
        "scenarios": pd.DataFrame(summary["scenarios"]["columns"], labels),
        "_scenario_points": points.assign(scenario=labels[points.scenario]),
    }


def _fingerprint(stored: dict[str, Any]) -> Fingerprint:
    return Fingerprint.from_text(stored["elements"]) if stored else Fingerprint({}, {})


def _misfits_by_index(net: Any, frames: dict[str, pd.DataFrame]) -> list[str]:
    """All that format 1 shows. Renumbering changes the order of a table's indices, and so does only sorting it."""
    found = []
    for table, old in {
        key.partition(".")[0].removeprefix("res_"): frame.columns for key, frame in frames.items()
    }.items():
        index = net[table].index if table in net else old[:0]
        new = index[index.isin(old)]
        # Indices without a gap may have been closed up over a dropped element.
        closed_up = len(index) > 0 and index.max() - index.min() == len(index) - 1
        if len(gone := old.difference(index)) and (len(index) > len(new) or closed_up):
            found.append(f"{table} {listed(gone)} is gone")
        elif not new.equals(old[old.isin(index)]) and not new.is_monotonic_increasing:
            found.append(f"the indices of {table} are in another order")
    return found


def _checked(net: Any) -> dict[str, Any]:
    if net is None:
        return {}
    stored = net.get(RESULTS_KEY)
    if not isinstance(stored, dict):
        raise InputError(f"the {type(net).__name__} holds no stored result")
    if stored.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"the stored result has format {stored.get('format_version')!r}: upgrade pp_gas_market to read it"
        )
    return stored


def _frame(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(frame.to_numpy(float), columns=frame.columns.astype("int64"))


def _table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.astype({column: _LABEL_TYPES.get(column, float) for column in frame.columns}).reset_index(drop=True)
