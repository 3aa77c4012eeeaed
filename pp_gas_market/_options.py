"""Each option once: its type, default, check and meaning, and the calls that take it.

The checks, the docstrings, the command's flags, the studies' keywords and the manual's table are made from `Options`.
The signatures in `_calls.py` are written out, and tested against it. Nothing heavy is imported: `--help` reads this.
"""

import math
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeAlias, TypeVar

from ._errors import Fault, InputError
from ._schema import FLOW_LAWS, FRICTION_MODELS

Function = TypeVar("Function", bound=Callable[..., object])
Nminus1Cases: TypeAlias = str | Mapping[str, Mapping[str, Any]]


class Values(NamedTuple):
    """The values that an option accepts. `type` also reads them from the command line."""

    type: type
    wanted: str
    accepts: Callable[[Any], bool]
    choices: tuple[str, ...] | None = None
    kind: str | None = None  # For a docstring, where one type does not say it.


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _one_of(*choices: str) -> Values:
    wanted = "one of " + ", ".join(map(repr, choices))
    return Values(str, wanted, lambda value: isinstance(value, str) and value in choices, choices)


_NUMBER = Values(float, "a finite number", _is_number)
_POSITIVE = Values(float, "a number above 0", lambda value: _is_number(value) and value > 0)
_NOT_NEGATIVE = Values(float, "a number, 0 or more", lambda value: _is_number(value) and value >= 0)
_COUNT = Values(
    int, "a whole number, 1 or more", lambda value: _is_number(value) and isinstance(value, Integral) and int(value) > 0
)
_SHARE = Values(float, "a number from 0 to 1", lambda value: _is_number(value) and 0 <= value <= 1)
_POSITIVE_SHARE = Values(float, "a number above 0, up to 1", lambda value: _is_number(value) and 0 < value <= 1)
_FLAG = Values(bool, "True or False", lambda value: isinstance(value, Real) and value in (0, 1))
_CASES = Values(
    str,
    '"all", or a dict such as {"line": {"index": [0, 1]}}',
    lambda value: isinstance(value, Mapping) or (isinstance(value, str) and value == "all"),
    kind="'all' or dict",
)


class Group(NamedTuple):
    """Options that the same calls take. The title heads their flags in `--help`."""

    title: str
    calls: tuple[str, ...]


_OFFERS = Group("offers", ("optimize_offers", "build_model"))
_FORM = Group("offers", ("optimize_offers",))
_RISK = Group("scenarios", ("optimize_offers",))
_RISK_MEASURE = Group("scenarios", ("optimize_offers", "evaluate_offers"))
_EVALUATION = Group("model", ("evaluate_offers",))
_MODEL = Group("model", ("clear_market", "optimize_offers", "evaluate_offers", "build_model"))
_ONE_DAY_MODEL = Group("model", ("clear_market", "optimize_offers", "build_model"))
_RUN = Group("run", ("clear_market", "optimize_offers", "evaluate_offers"))

# A MILP cannot hold a rival's true quadratic curve.
ONE_LEVEL_BLOCKS_PER_CURVE = 10


class Option(NamedTuple):
    default: object
    values: Values
    group: Group
    meaning: str
    unset: str = "none"  # What a default of None stands for.
    required: bool = False  # By the calls of its group.
    metavar: str | None = None
    manual: str | None = None  # The section that says more.
    switch: tuple[str, object] | None = None  # A flag of another name, and the value that it stands for.

    @property
    def default_text(self) -> str:
        if self.default is None:
            return "required" if self.required else self.unset
        return f"{self.default:g}" if isinstance(self.default, float) else str(self.default)


def _option(default: object, values: Values, group: Group, meaning: str, **more: Any) -> Any:
    return field(default=default, metadata={"option": Option(default, values, group, meaning, **more)})


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of one run. `offer_cap` is None when everyone offers at cost."""

    # fmt: off
    offer_cap: float | None = _option(
        None, _NUMBER, _OFFERS, "The utility's highest offer, per MWh.", required=True, metavar="PRICE")
    offer_floor: float = _option(
        0.0, _NUMBER, _OFFERS, "The utility's lowest offer, per MWh.", metavar="PRICE")
    blocks_per_curve: int | None = _option(
        None, _COUNT, _OFFERS, "The number of blocks in which a rival offers a quadratic cost curve.", metavar="N",
        unset=f"the true curve, but {ONE_LEVEL_BLOCKS_PER_CURVE} in `build_model`")
    max_blocks: int = _option(
        10, _COUNT, _FORM, "The most blocks that the market accepts from one unit in one step.", metavar="N",
        manual="offers.md#what-the-market-accepts")
    price_tick: float | None = _option(
        None, _POSITIVE, _FORM, "Every offer's price is a multiple of this.", metavar="PRICE")
    mw_tick: float | None = _option(
        None, _POSITIVE, _FORM, "Every block's size is a multiple of this.", metavar="MW")

    risk_weight: float = _option(
        0.0, _SHARE, _RISK, "With scenarios, the objective is `(1 - risk_weight) * mean + risk_weight * cvar`.",
        metavar="WEIGHT", manual="offers.md#risk")
    risk_share: float = _option(
        0.1, _POSITIVE_SHARE, _RISK_MEASURE, "`cvar` is the mean profit over this worst share of the probability.",
        metavar="SHARE")
    operator: str = _option(
        "step", _one_of("step", "day"), _EVALUATION,
        "Whether the operator clears each step alone, or the whole day under everyone's limits between steps.",
        manual="evaluation.md")

    hours_per_step: float = _option(
        1.0, _POSITIVE, _MODEL, "The length of a step. It must agree with any profile that came with times.",
        metavar="H")
    daily_fuel_limit_gj: float | None = _option(
        None, _NOT_NEGATIVE, _MODEL, "The most heat that the strategic units may burn over all steps.", metavar="GJ")
    nminus1_cases: Nminus1Cases | None = _option(  # noqa: RUF009
        None, _CASES, _MODEL, "The branches whose outage, one at a time, the dispatch must survive unchanged.",
        switch=("--nminus1", "all"), manual="security.md")
    linepack: bool = _option(
        False, _FLAG, _MODEL, "Let the pipes store gas from step to step. Otherwise each step is a steady state.",
        manual="linepack.md")
    gas_model: str = _option(
        "exact", _one_of("exact", "taylor"), _ONE_DAY_MODEL,
        "The Taylor model linearises pipes and compressors, for comparison only.", manual="gas.md#the-taylor-model")
    flow_law: str = _option(
        "pandapipes", _one_of(*FLOW_LAWS), _MODEL, "The law of every pipe that names none of its own.",
        manual="gas.md#flow-laws")
    friction_model: str | None = _option(
        None, _one_of(*FRICTION_MODELS), _MODEL, "As in `pipeflow`.", unset="the gas net's own")
    hhv_kwh_per_kg: float | None = _option(
        None, _POSITIVE, _MODEL, "The higher heating value. The fluids of pandapipes' shipped nets have none.",
        unset="the fluid's", metavar="HHV")

    gap: float = _option(
        1e-3, _NOT_NEGATIVE, _RUN, "The relative distance from the proven bound at which a result is optimal.")
    time_limit: float | None = _option(
        None, _POSITIVE, _RUN, "Seconds for each day with its checks. The best found by then is returned with its gap.",
        metavar="SECONDS", manual="methods.md#how-a-search-ends")
    validate: bool = _option(
        True, _FLAG, _RUN, "Check the gas flows of every step with `pipeflow`.", manual="gas.md#validation")
    progress: bool | None = _option(
        None, _FLAG, _RUN, "Show a progress bar.", unset="after two seconds, in a terminal or a notebook")
    workers: int | None = _option(
        None, _COUNT, _RUN, "How many cores to use. No `__main__` guard is needed.", unset="all", metavar="N")
    # fmt: on

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if type(value).__module__ == "numpy" and getattr(value, "ndim", None) == 0:
                object.__setattr__(self, name, value.item())  # HiGHS refuses numpy's own numbers as options.

    @property
    def bidding(self) -> bool:
        """Whether the nets are read as the market of `optimize_offers`."""
        return self.offer_cap is not None

    @property
    def pays_fuel_prices(self) -> bool:
        """Whether the operator is blind to the gas net, so that no unit pays the wells."""
        return self.bidding

    def faults(self) -> list[Fault]:
        faults = [
            _refusal(name, value)
            for name, value in vars(self).items()
            if not (value is None and OPTIONS[name].default is None) and not OPTIONS[name].values.accepts(value)
        ]
        if not faults and self.offer_cap is not None and self.offer_floor > self.offer_cap:
            faults.append(Fault(None, None, "offer_floor", "is above offer_cap"))
        return faults


class EvaluationOptions(Options):
    """Those of `evaluate_offers`, which has no cap to tell its market by."""

    @property
    def bidding(self) -> bool:
        return self.operator == "step"

    @property
    def pays_fuel_prices(self) -> bool:
        return True


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Options)}


def options_of(*calls: str) -> dict[str, Option]:
    """The options that any of these calls takes."""
    return {name: option for name, option in OPTIONS.items() if set(calls) & set(option.group.calls)}


def read_options(given: Mapping[str, Any], *calls: str) -> Options:
    """The keywords for one of these calls. Their values are checked later, together with the nets."""
    known = options_of(*calls)
    faults = [
        Fault(None, None, name, f"is not an option of {' or '.join(calls)}") for name in given if name not in known
    ]
    faults += [
        _refusal(name, None)
        for name, option in known.items()
        if option.required and set(calls) <= set(option.group.calls) and given.get(name) is None
    ]
    if faults:
        raise InputError(faults)
    return Options(**given)


def _refusal(name: str, value: object) -> Fault:
    return Fault(None, None, name, f"must be {OPTIONS[name].values.wanted}, not {value!r}")


def documents_options(*calls: str) -> Callable[[Function], Function]:
    """Write the options of these calls in place of `{options}` in a function's docstring."""

    def document(function: Function) -> Function:
        if function.__doc__:  # `python -OO` drops docstrings.
            before, after = function.__doc__.split("{options}")
            indent = before.rpartition("\n")[2]
            entries = "\n".join(_docstring_entry(*each, calls) for each in options_of(*calls).items())
            function.__doc__ = before + textwrap.indent(entries, indent).lstrip() + after
        return function

    return document


def _docstring_entry(name: str, option: Option, calls: tuple[str, ...]) -> str:
    choices = option.values.choices
    kind = "{" + ", ".join(map(repr, choices)) + "}" if choices else option.values.kind or option.values.type.__name__
    if not option.required:
        kind += f", default: {option.default_text}"
    elif not set(calls) <= set(option.group.calls):
        kind += ", optional"
    return f"{name} : {kind}\n    {option.meaning}"
