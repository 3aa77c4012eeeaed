"""Signatures, docstrings, flags and the manual follow the one declaration of each option."""

import inspect
import runpy
from pathlib import Path
from typing import get_type_hints

import numpy as np
import pytest

import pp_gas_market as gm
from pp_gas_market import _calls
from pp_gas_market._cli.arguments import COMMAND_CALLS, parser
from pp_gas_market._options import OPTIONS, Nminus1Cases, Options, options_of
from tests.support.power import buses

DOCS = Path(__file__).parents[1] / "docs"
CALLS = sorted({call for option in OPTIONS.values() for call in option.group.calls})
# Keywords that carry data, and so are no options.
DATA = {"offers", "rival_offers", "scenarios", "probabilities", "executor"}


def unusual(option):
    """A sound value that is not the default."""
    if option.switch:
        return option.switch[1]
    if option.values.choices:
        return option.values.choices[-1]
    if not option.values.accepts(7) and option.values.type is float:
        return 0.7
    return not option.default if option.values.type is bool else option.values.type(7)


@pytest.mark.parametrize("call", CALLS)
def test_a_signature_has_the_declared_options(call):
    parameters = inspect.signature(getattr(gm, call)).parameters.values()
    written = {each.name: (each.annotation, each.default) for each in parameters if each.kind is each.KEYWORD_ONLY}
    types = get_type_hints(Options)
    declared = {
        name: (option.values.type, inspect.Parameter.empty) if option.required else (types[name], option.default)
        for name, option in options_of(call).items()
    }
    if call == "build_model":
        declared["blocks_per_curve"] = (int, 10)
    assert {name: each for name, each in written.items() if name not in DATA} == declared
    assert all(inspect.getdoc(getattr(gm, call)).count(f"\n{name} : ") == 1 for name in written)


@pytest.mark.parametrize("name", OPTIONS)
def test_type_default_and_check_agree(name):
    option = OPTIONS[name]
    kind = Nminus1Cases if name == "nminus1_cases" else option.values.type
    assert get_type_hints(Options)[name] == (kind | None if option.default is None else kind)
    assert not Options(**{name: option.default}).faults()
    assert not Options(**{name: np.array([unusual(option)])[0]}).faults()
    for wrong in ("seven", np.nan, [1], np.ones(2), *([] if option.default is None else [None])):
        assert [fault.column for fault in Options(**{name: wrong}).faults()] == [name]


@pytest.mark.parametrize("call", CALLS)
def test_every_argument_reaches_the_run(call, monkeypatch):
    for stage in ("solve_day", "one_level_model", "evaluate"):
        monkeypatch.setattr(_calls, stage, lambda nets, options, *_: (nets.rival_offers, options))
    monkeypatch.setattr(_calls, "written_into_nets", lambda found: found)
    given = {name: unusual(option) for name, option in options_of(call).items()}
    data = {"rival_offers": "theirs", **({"offers": "ours"} if call == "evaluate_offers" else {})}
    assert getattr(gm, call)(buses(1, [1.0]), **data, **given) == ("theirs", Options(**given))


@pytest.mark.parametrize("command", COMMAND_CALLS)
def test_every_option_is_a_flag(command):
    for name, option in options_of(*COMMAND_CALLS[command]).items():
        value, flag = unusual(option), name.replace("_", "-")
        words = {True: [f"--{flag}"], False: [f"--no-{flag}"]}.get(value, [f"--{flag}", str(value)])
        words = option.switch[:1] if option.switch else words
        given = vars(parser().parse_args([command, "six-bus", *words]))
        assert {key: given[key] for key in OPTIONS if given.get(key) is not None} == {name: value}


@pytest.mark.parametrize(
    ("function", "call"),
    [*zip(CALLS, CALLS, strict=True), ("choose_coupon", "optimize_offers"), ("screen_outages", "optimize_offers")],
)
def test_help_explains_every_option(function, call):
    text = inspect.getdoc(getattr(gm, function))
    for name, option in options_of(call).items():
        assert text.count(f"\n{name} : ") == 1
        assert f"\n    {option.meaning}" in text


def test_unknown_and_missing_options_are_named():
    net = buses(1, [1.0])
    with pytest.raises(gm.InputError, match="gapp: is not an option of clear_market or optimize_offers"):
        gm.screen_outages(net, gapp=1)
    with pytest.raises(gm.InputError, match="offer_cap: must be a finite number, not None"):
        gm.choose_coupon(net, None, None, offer_cap=None)
    with pytest.raises(gm.InputError, match="offer_cap: must be a finite number, not None"):
        gm.optimize_offers(net, offer_cap=None)
    with pytest.raises(gm.InputError, match="blocks_per_curve: must be a whole number"):
        gm.build_model(net, offer_cap=100, blocks_per_curve=None)


def test_the_reference_is_current():
    page = (DOCS / "interface.md").read_text(encoding="utf-8")
    assert page == runpy.run_path(DOCS / "generate.py")["interface_page"](), "run docs/generate.py"
