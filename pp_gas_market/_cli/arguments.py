"""The command line's grammar. It imports nothing heavy, so that `--help` answers at once."""

import argparse

from .._schema import FLOW_LAWS, FRICTION_MODELS
from .._version import __version__

BUNDLED_OFFER_CAPS = {"six-bus": 100.0, "ieee118": 100.0}
EXIT_CODES = """exit codes:
  0    done
  2    bad input
  3    the day is infeasible
  4    the gas flows failed the check by pipeflow
  5    no solution was found, and none is proven impossible
  130  interrupted"""
_MAIN_COMMAND = "pp-gas-market offers six-bus --out out"
_COMMANDS = {
    "offers": "find the utility's most profitable offers",
    "clear": "clear the market with everyone offering at cost",
    "coupon": "choose the coupon with the highest expected profit",
    "outages": "rank the outages of gas pipes, compressors and wells",
    "check": "check the input without solving",
}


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
        _add_input(command.add_argument_group("input"))
        if name != "clear":
            _add_offer_rules(command.add_argument_group("offers"), name)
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
        _add_model(command.add_argument_group("model"))
        if name != "check":
            _add_run(command.add_argument_group("run"))
    return main


def _add_input(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "nets",
        nargs="+",
        metavar="NET",
        help="six-bus or ieee118; or an electric net (.json, .m), a gas net (.json, or GasLib .net and .scn), or both",
    )
    group.add_argument(
        "--profile",
        action="append",
        default=[],
        metavar="[TABLE.COLUMN=]FILE",
        help="CSV or xlsx with a row per step; default column: load.p_mw; may be repeated",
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


def _add_offer_rules(group: argparse._ArgumentGroup, command: str) -> None:
    effect = {
        "outages": "; with it, outages are ranked by profit",
        "check": "; with it, the input is checked for offers",
    }
    group.add_argument(
        "--offer-cap",
        type=float,
        metavar="PRICE",
        help="highest offer" + effect.get(command, "; a bundled case has its own"),
    )
    group.add_argument("--offer-floor", type=float, metavar="PRICE", help="lowest offer; default: 0")
    group.add_argument(
        "--blocks-per-curve", type=int, metavar="N", help="blocks in which a rival offers a quadratic cost; default: 10"
    )


def _add_model(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--hours-per-step", type=float, metavar="H", help="default: from the profiles' times, or 1")
    group.add_argument(
        "--daily-fuel-limit-gj", type=float, metavar="GJ", help="the most heat that the utility's units may burn"
    )
    group.add_argument("--gas-model", choices=["exact", "taylor"], help="default: exact")
    group.add_argument("--flow-law", choices=FLOW_LAWS, help="default: pandapipes")
    group.add_argument("--friction-model", choices=FRICTION_MODELS, help="default: the gas net's own")
    group.add_argument(
        "--hhv-kwh-per-kg", type=float, metavar="HHV", help="the higher heating value, for a fluid without one"
    )


def _add_run(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--out", metavar="DIR", help="write report.html and the tables here")
    group.add_argument("--gap", type=float, help="the relative gap to prove; default: 0.001")
    group.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each day that is solved")
    group.add_argument("--workers", type=int, metavar="N", help="cores to use; default: all")
    group.add_argument("--no-validate", dest="validate", action="store_false", help="skip the check by pipeflow")


def _steps(text: str) -> list[int]:
    ranges = [[int(end) for end in part.split("-", 1)] for part in text.split(",")]
    return [step for ends in ranges for step in range(ends[0], min(ends[-1], 10**6) + 1)]


def _element(text: str) -> tuple[str, int]:
    table, index = text.split(":")
    return table, int(index)
