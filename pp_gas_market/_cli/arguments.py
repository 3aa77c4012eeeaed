"""The command line's grammar. It imports nothing heavy, so that `--help` answers at once."""

import argparse

from .._options import Option, options_of
from .._version import __version__

BUNDLED_OFFER_CAPS = {"six-bus": 100.0, "ieee118": 100.0}
EXIT_CODES = """exit codes:
  0    done
  2    bad input
  3    the day is infeasible
  4    the gas flows failed the check by pipeflow
  5    no solution was found, and none is proven impossible
  130  interrupted"""
SAMPLED_SCENARIOS = 20
# They differ, so that offers are by default tested on days that they were not made for.
_SEEDS = {"offers": 0, "check": 0, "evaluate": 1}
_MAIN_COMMAND = "pp-gas-market offers six-bus --out out"
_COMMANDS = {
    "offers": "find the utility's most profitable offers",
    "evaluate": "find what given offers earn, on the forecast day or in scenarios",
    "clear": "clear the market with everyone offering at cost, or with given offers",
    "coupon": "choose the coupon with the highest expected profit",
    "outages": "rank the outages of gas pipes, compressors and wells",
    "check": "check the input without solving, and list what was understood",
}
_TEMPLATE_JOB = "write a workbook of the nets' market data, to edit and give to --columns"
# The calls whose options a command takes as flags.
COMMAND_CALLS = {
    "offers": ("optimize_offers",),
    "evaluate": ("evaluate_offers",),
    "clear": ("clear_market",),
    "coupon": ("optimize_offers",),
    "outages": ("clear_market", "optimize_offers"),
    "check": ("build_model",),
}
# Where a command finds a value for an option that is not given.
_DEFAULTS_OF_COMMAND = {
    "offers": {"offer_cap": "a bundled case's own"},
    "coupon": {"offer_cap": "a bundled case's own"},
    "outages": {"offer_cap": "none, so that outages are ranked by cost and not by profit"},
    "check": {"offer_cap": "none, so that the input is not checked for offers"},
}
_DEFAULTS_OF_ALL_COMMANDS = {"hours_per_step": "from the profiles' times, or 1"}


def parser() -> argparse.ArgumentParser:
    style = {"epilog": EXIT_CODES, "formatter_class": argparse.RawDescriptionHelpFormatter}
    main = argparse.ArgumentParser(
        "pp-gas-market",
        description=f"Day-ahead markets on pandapower and pandapipes nets.\n\nTry: {_MAIN_COMMAND}",
        **style,  # type: ignore[arg-type]
    )
    main.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = main.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, job in _COMMANDS.items():
        command = commands.add_parser(name, help=job, description=job, allow_abbrev=False, **style)  # type: ignore[arg-type]
        inputs = command.add_argument_group("input")
        _add_nets(inputs)
        _add_day(inputs, name)
        if name == "coupon":
            command.add_argument(
                "--response",
                metavar="FILE",
                help="CSV or xlsx of coupon_eur_per_mwh, reduction, probability; a bundled case has an example",
            )
            command.add_argument(
                "--settlement",
                choices=["vpp", "load"],
                default="vpp",
                help="whether the utility sells the shed energy (default), or demand just falls",
            )
        if name == "outages":
            command.add_argument(
                "--steps",
                type=_steps,
                metavar="LIST",
                help="when an element is out, such as 20-23 or 0,5; default: all day",
            )
            command.add_argument(
                "--element",
                action="append",
                type=_element,
                metavar="TABLE:INDEX",
                help="screen only these, such as pipe:1",
            )
        if name != "check":
            command.add_argument(
                "--out", metavar="DIR", help="write report.html and the tables here; or FILE.xlsx, for one workbook"
            )
        command.add_argument(
            "-v", "--verbose", action="count", default=0, help="log each stage on stderr; -vv adds the log of HiGHS"
        )
        _add_options(command, name)
    template = commands.add_parser("template", help=_TEMPLATE_JOB, description=_TEMPLATE_JOB, allow_abbrev=False)
    _add_nets(template.add_argument_group("input"))
    template.add_argument("--out", required=True, metavar="FILE.xlsx", help="the workbook, which must not exist yet")
    template.set_defaults(verbose=0)
    return main


def _add_nets(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "nets",
        nargs="+",
        metavar="NET",
        help="six-bus or ieee118; or an electric net (.json, .m), a gas net (.json, or GasLib .net and .scn), or both",
    )
    group.add_argument(
        "--columns",
        action="append",
        default=[],
        metavar="FILE",
        help="CSV or xlsx of market data with a row per element, such as an edited template; may be repeated",
    )
    group.add_argument(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="the decimal mark of the files, where the numbers do not show it",
    )
    group.add_argument(
        "--trust-files", action="store_true", help="load any class that a JSON file names, which can run code"
    )


def _add_day(group: argparse._ArgumentGroup, command_name: str) -> None:
    group.add_argument(
        "--profile",
        action="append",
        default=[],
        metavar="[TABLE.COLUMN=]FILE",
        help="CSV or xlsx of values over time; default column: load.p_mw; load.total or sink.total spreads one series; "
        "may be repeated",
    )
    group.add_argument("--day", metavar="DATE", help="read only this day of longer files, such as 2020-07-06")
    group.add_argument(
        "--pick",
        action="append",
        metavar="WORDS",
        help="where a file offers a choice: words from the header of the values to read, such as forecast, "
        "or a cell that marks the rows to read, such as an area; may be repeated",
    )
    if command_name in ("evaluate", "clear"):
        group.add_argument("--offers", metavar="FILE", help="CSV or xlsx of blocks, in the form of offers.csv")
    group.add_argument("--rival-offers", metavar="FILE", help="rivals' known offers, in the form of offers.csv")


def _add_scenarios(group: argparse._ArgumentGroup, seed: int) -> None:
    group.add_argument(
        "--scenarios",
        action="append",
        metavar="[TABLE.COLUMN=]FILE",
        help="a profile file with a column 'scenario', and optionally 'probability'; may be repeated",
    )
    group.add_argument(
        "--forecast-error",
        type=float,
        metavar="X",
        help=f"the loads' relative standard deviation, such as 0.02, in {SAMPLED_SCENARIOS} scenarios or the files'",
    )
    group.add_argument("--seed", type=int, default=seed, metavar="N", help=f"of --forecast-error; default: {seed}")


def _add_options(command: argparse.ArgumentParser, command_name: str) -> None:
    options = options_of(*COMMAND_CALLS[command_name])
    titles = dict.fromkeys(option.group.title for option in options.values())
    groups = {title: command.add_argument_group(title) for title in titles}
    if command_name in _SEEDS:
        _add_scenarios(groups.get("scenarios") or command.add_argument_group("scenarios"), _SEEDS[command_name])
    defaults = _DEFAULTS_OF_ALL_COMMANDS | _DEFAULTS_OF_COMMAND.get(command_name, {})
    for name, option in options.items():
        _add_flag(groups[option.group.title], name, option, defaults.get(name, option.default_text))


def _add_flag(group: argparse._ArgumentGroup, name: str, option: Option, default_text: str) -> None:
    """A flag that is not given stays None, so that the call's own default holds."""
    flag, values = "--" + name.replace("_", "-"), option.values
    text = f"{option.meaning} Default: {default_text}.".replace("`", "").replace("%", "%%")
    if option.switch is not None:
        flag, value = option.switch
        group.add_argument(flag, dest=name, action="store_const", const=value, help=f"{text} With this flag: {value}.")
    elif values.type is bool:
        group.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)
    else:
        group.add_argument(flag, type=values.type, choices=values.choices, metavar=option.metavar, help=text)


def _steps(text: str) -> list[int]:
    ranges = [[int(end) for end in part.split("-", 1)] for part in text.split(",")]
    return [step for ends in ranges for step in range(ends[0], min(ends[-1], 10**6) + 1)]


def _element(text: str) -> tuple[str, int]:
    table, index = text.split(":")
    return table, int(index)
