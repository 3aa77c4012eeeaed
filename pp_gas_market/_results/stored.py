"""The whole result on the nets, in a form that survives `to_json`.

Format 1 is a dict under "market_results". Its `summary` is JSON text, because the libraries' writers round numbers and
turn inf into NaN. The rest are frames with plain integer or text labels.
"""

import json
from typing import Any

import pandas as pd

from .._convert.multinet import unpack_nets
from .._errors import InputError
from .result import Result
from .validation import Validation

RESULTS_KEY = "market_results"
FORMAT_VERSION = 1
_SCALARS = ("status", "cost", "profit", "bound", "gap", "replayed_profit", "n_steps", "hours_per_step", "peak_step")
_TABLES = ("offers", "cost_by_unit", "profit_by_unit")
_VERDICT = ("passed", "max_pressure_error_bar", "max_flow_error_kg_per_s", "problems")
_LABEL_TYPES = {"time_step": "int64", "element": "int64", "et": object, "quantity": object, "passed": bool}


def store(result: Result) -> None:
    summary: dict[str, Any] = {name: getattr(result, name) for name in _SCALARS}
    summary["friction_model"] = result._friction_model
    gas_extras = {}
    if result.validation is not None:
        summary["validation"] = {name: getattr(result.validation, name) for name in _VERDICT}
        gas_extras["validation_errors"] = result.validation.errors
    shared = {"format_version": FORMAT_VERSION, "summary": json.dumps(summary)}
    shared |= {name: getattr(result, name) for name in _TABLES}
    result.write(result.peak_step)
    for net, frames, extras in [(result._net, result.power, {}), (result._gas_net, result.gas, gas_extras)]:
        if net is not None:
            net[RESULTS_KEY] = {**shared, **extras, "frames": dict(frames)}


def load_result(net: Any, gas_net: Any = None) -> Result:
    """The result of the last solve of these nets, also after `to_json` and `from_json`.

    Parameters
    ----------
    net : pandapowerNet, MultiNet or None
    gas_net : pandapipesNet, optional
    """
    nets = unpack_nets(net, gas_net)
    power, gas = (_checked(each) for each in (nets.net, nets.gas_net))
    if power and gas and power["summary"] != gas["summary"]:
        raise InputError("the two nets hold results of different solves")
    stored = power or gas
    try:
        summary = json.loads(stored["summary"])
        validation = None
        if "validation_errors" in gas:
            validation = Validation(errors=_table(gas["validation_errors"]), **summary["validation"])
        return Result(
            **{name: summary[name] for name in _SCALARS},
            **{name: _table(stored[name]) for name in _TABLES},
            power={key: _frame(frame) for key, frame in power.get("frames", {}).items()},
            gas={key: _frame(frame) for key, frame in gas.get("frames", {}).items()},
            validation=validation,
            _net=nets.net,
            _gas_net=nets.gas_net,
            _friction_model=summary["friction_model"],
        )
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"the stored result is damaged: {error!r}") from error


def _checked(net: Any) -> dict[str, Any]:
    if net is None:
        return {}
    stored = net.get(RESULTS_KEY)
    if not isinstance(stored, dict):
        raise InputError(f"the {type(net).__name__} holds no stored result")
    if stored.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"the stored result has format {stored.get('format_version')}: upgrade pp_gas_market to read it"
        )
    return stored


def _frame(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(frame.to_numpy(float), columns=frame.columns.astype("int64"))


def _table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.astype({column: _LABEL_TYPES.get(column, float) for column in frame.columns}).reset_index(drop=True)
