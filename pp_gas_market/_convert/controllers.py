"""A net's `ConstControl`s as profiles, read as `run_timeseries` reads them."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

from .._arrays import Floats, as_numbers
from .._errors import Fault
from .._schema import MAX_STEPS
from .findings import Findings

# to_json turns a data source's timestamps into milliseconds since 1970.
_LEAST_EPOCH_MS = 10**11


class _Refusal(Exception):
    """Its arguments are the controller's attribute that is at fault, or None, and the problem."""


def controllers_in_service(net: Any) -> Iterator[tuple[Any, Any]]:
    """The index and the object of each."""
    table = net.get("controller")
    if isinstance(table, pd.DataFrame) and "object" in table.columns and len(table):
        on = as_numbers(table["in_service"]) != 0 if "in_service" in table.columns else slice(None)
        yield from table["object"][on].items()


def controlled_profiles(net: Any, findings: Findings) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """The table, the column and the frame of steps by element that each controller writes."""
    for index, controller in controllers_in_service(net):
        name = f"controller {index} ({type(controller).__name__})"
        if not isinstance(controller, ConstControl):
            findings.warn(f"{name} is not run: the tables count as they are")
            continue
        if any(
            getattr(type(controller), run) is not getattr(ConstControl, run) for run in ("time_step", "control_step")
        ):
            findings.warn(f"{name} is read as a plain ConstControl: its own code is not run")
        if getattr(controller, "data_source", None) is None:
            continue
        try:
            frame = _frame(net, controller, name, findings)
        except _Refusal as refusal:
            findings.faults.append(Fault("controller", index, *refusal.args))
        else:
            yield controller.element, controller.variable, frame


def _frame(net: Any, controller: Any, name: str, findings: Findings) -> pd.DataFrame:
    source, elements = controller.data_source, _elements(net, controller)
    plain = isinstance(source, DFData) and type(source).get_time_step_value is DFData.get_time_step_value
    if not elements or _sets_an_object(net, controller, elements, name, findings):
        return pd.DataFrame(index=_steps(source))
    if not plain:
        return _step_by_step(controller, elements)
    frame = _columns(source.df, controller.profile_name, len(elements))
    factor = _per_element(controller.scale_factor, elements, "scale_factor")
    if (factor != 1).any() and not all(dtype.kind == "b" for dtype in frame.dtypes):
        if pd.api.types.is_list_like(controller.profile_name) and source.df.iloc[:1].to_numpy().dtype == object:
            findings.warn(
                f"{name}: its scale_factor counts, although run_timeseries skips it in a frame of mixed types"
            )
        frame = pd.DataFrame(as_numbers(frame) * factor)
    return frame.set_axis(elements, axis=1).set_axis(_steps(source))


def _elements(net: Any, controller: Any) -> list[Any]:
    """A label, labels, a slice of labels or a mask."""
    chosen = controller.element_index
    labels = list(chosen) if pd.api.types.is_list_like(chosen) else [chosen]
    if isinstance(chosen, slice) or (labels and all(isinstance(label, bool | np.bool_) for label in labels)):
        try:
            return list(net[controller.element].iloc[:, :0].loc[chosen].index)
        except (LookupError, TypeError, AttributeError, pd.errors.IndexingError):
            raise _Refusal("element_index", f"does not fit the table {controller.element}") from None
    return labels


def _sets_an_object(net: Any, controller: Any, elements: list[Any], name: str, findings: Findings) -> bool:
    """Whether it steers another controller, or a characteristic, instead of a column."""
    if controller.element != "controller" and getattr(controller, "write_flag", None) != "object":
        return False
    if controller.element == "controller":
        steered = net.controller["object"].reindex(elements)
        if any(isinstance(other, ConstControl) for other in steered):
            raise _Refusal(None, "changes another ConstControl from step to step, which is not modelled")
    findings.warn(f"{name} has no effect on the market: it sets {controller.variable} of a {controller.element}")
    return True


def _steps(source: Any) -> pd.Index:
    if isinstance(getattr(source, "df", None), pd.DataFrame | pd.Series):
        steps = source.df.index
        stored_times = pd.api.types.is_integer_dtype(steps) and len(steps) and steps.min() > _LEAST_EPOCH_MS
        return pd.to_datetime(steps, unit="ms") if stored_times else steps
    if isinstance(source, DFData):
        raise _Refusal("data_source", f"must hold a DataFrame, not a {type(getattr(source, 'df', None)).__name__}")
    if not callable(getattr(source, "get_time_steps_len", None)):
        problem = f"reads a {type(source).__name__}, which has no get_time_steps_len to give the length of the day"
        raise _Refusal(None, problem)
    return pd.RangeIndex(source.get_time_steps_len())


def _columns(data: Any, names: Any, n_elements: int) -> pd.DataFrame:
    """The named columns, one for each element."""
    if isinstance(data, pd.Series):
        return data.to_frame().iloc[:, [0] * n_elements]
    if not isinstance(data, pd.DataFrame):
        raise _Refusal("data_source", f"must hold a DataFrame, not a {type(data).__name__}")
    several = pd.api.types.is_list_like(names) and not (isinstance(names, tuple) and data.columns.nlevels > 1)
    wanted = list(names) if several else [names]
    with suppress(LookupError, TypeError, ValueError, pd.errors.IndexingError):
        frame = pd.DataFrame(data.loc[:, wanted if several else names])
        if frame.shape[1] in (1, n_elements):
            return frame if frame.shape[1] == n_elements else frame.iloc[:, [0] * n_elements]
    single = data.columns.drop_duplicates(keep=False).tolist()
    missing = [name for name in wanted if name not in single]
    problem = f"its data source lacks or repeats {missing}" if missing else "needs one profile name per element"
    raise _Refusal("profile_name", problem)


def _per_element(values: Any, elements: list[Any], attribute: str) -> Floats:
    """One number for all, or one each. pandas matches a Series by its index."""
    numbers = as_numbers(values.reindex(elements) if isinstance(values, pd.Series) else values).ravel()
    if len(numbers) not in (1, len(elements)) or np.isnan(numbers).any():
        raise _Refusal(attribute, "must give one number, or one for each element")
    return np.broadcast_to(numbers, len(elements))


def _step_by_step(controller: Any, elements: list[Any]) -> pd.DataFrame:
    """A data source of the user's own is asked for each step."""
    source, rows = controller.data_source, []
    steps = _steps(source)
    if len(steps) > MAX_STEPS:
        raise _Refusal("data_source", f"has {len(steps):,} steps, and the limit is {MAX_STEPS:,}")
    for step in steps:
        try:
            values = source.get_time_step_value(
                time_step=step, profile_name=controller.profile_name, scale_factor=controller.scale_factor
            )
        except Exception as error:  # It is the user's code.
            raise _Refusal("data_source", f"fails in step {step}: {error!r}") from error
        rows.append(_per_element(values, elements, "data_source"))
    return pd.DataFrame(np.reshape(rows, (len(steps), len(elements))), steps, elements)
