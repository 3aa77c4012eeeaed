"""The checks on a call's options."""

import math
from numbers import Integral, Real
from typing import Any

from .._errors import Fault
from .._options import Options
from .._schema import FLOW_LAWS, FRICTION_MODELS


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _is_count(value: Any) -> bool:
    return _is_number(value) and isinstance(value, Integral) and int(value) >= 1


def option_faults(options: Options) -> list[Fault]:
    positive = (lambda value: _is_number(value) and value > 0, "a number above 0")
    not_negative = (lambda value: _is_number(value) and value >= 0, "a number, 0 or more")
    flag = (lambda value: value in (True, False), "True or False")
    count = (_is_count, "a whole number, 1 or more")

    def one_of(*choices: str) -> tuple[Any, str]:
        return (lambda value: value in choices, "one of " + ", ".join(map(repr, choices)))

    rules = {
        "gap": not_negative,
        "time_limit": positive,
        "hours_per_step": positive,
        "daily_fuel_limit_gj": not_negative,
        "gas_model": one_of("exact", "taylor"),
        "flow_law": one_of(*FLOW_LAWS),
        "friction_model": one_of(*FRICTION_MODELS),
        "hhv_kwh_per_kg": positive,
        "validate": flag,
        "progress": flag,
        "workers": count,
        "offer_cap": (_is_number, "a finite number"),
        "offer_floor": (_is_number, "a finite number"),
        "blocks_per_curve": count,
    }
    faults = []
    for name, (holds, wanted) in rules.items():
        value = getattr(options, name)
        if not (value is None and getattr(Options, name) is None) and not holds(value):
            faults.append(Fault(None, None, name, f"must be {wanted}, not {value!r}"))
    if not faults and options.offer_cap is not None and options.offer_floor > options.offer_cap:
        faults.append(Fault(None, None, "offer_floor", "is above offer_cap"))
    return faults
