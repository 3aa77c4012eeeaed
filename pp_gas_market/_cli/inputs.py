"""The nets, profiles, offers, scenarios and options that a command line names."""

import json
import re
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from pandapipes import pandapipesNet
from pandapipes.multinet.multinet import MultiNet

from .. import networks
from .._convert.findings import Findings
from .._convert.profiles import read_profiles as profiles_in
from .._convert.profiles import step_times
from .._errors import InputError
from .._identity.fingerprints import RESULTS_KEY
from .._identity.profiles import PROFILES_KEY
from .._io.columns import read_column_file
from .._io.files import bad_file
from .._io.gaslib import from_gaslib
from .._io.nets import read_net
from .._io.profiles import read_profile_files
from .._io.profiles.request import Request
from .._io.scenarios import Scenarios, read_scenario_files
from .._io.tables import read_offers_file, read_response_file
from .._messages import listed, warn_user
from .._options import OPTIONS
from .._profiles import spacing_hours
from .._results.glossary import in_users_terms
from .._results.terms import time_texts
from .._scenarios import sample_scenarios
from .._studies.response import illustrative_response
from .arguments import BUNDLED_OFFER_CAPS, SAMPLED_SCENARIOS
from .console import say
from .understood import idle_profiles, overruled_profiles

_LOADS = "load.p_mw"
_SERIES = ("profile", "scenarios")
_CLOCK = re.compile(r"(?:.*[ T])?(\d\d?):(\d\d)(?::\d\d)?")


class GivenNets:
    """The nets, with the values of `--columns`."""

    def __init__(self, given: Namespace) -> None:
        self.given = given
        self.bundled = given.nets[0] if len(given.nets) == 1 and given.nets[0] in BUNDLED_OFFER_CAPS else None
        self.files = [] if self.bundled else list(given.nets)
        self.net, self.gas_net = (
            getattr(networks, self.bundled.replace("-", "_"))() if self.bundled else self._read_nets()
        )
        self.column_files = [
            (path, read_column_file(path, self.net, self.gas_net, given.decimal)) for path in given.columns
        ]
        self.files += given.columns

    def _read_nets(self) -> tuple[Any, Any]:
        suffixes = [Path(path).suffix.lower() for path in self.files]
        gaslib = {suffix: path for suffix, path in zip(suffixes, self.files, strict=True) if suffix in (".net", ".scn")}
        if gaslib and (suffixes.count(".net"), suffixes.count(".scn")) != (1, 1):
            raise bad_file(next(iter(gaslib.values())), "GasLib input is one .net file and one .scn file")
        found = [(gaslib[".net"], from_gaslib(gaslib[".net"], gaslib[".scn"]))] if gaslib else []
        for path in self.files:
            if not Path(path).suffix and not Path(path).exists():
                raise bad_file(
                    path, f"is neither a file nor a bundled case on its own ({', '.join(BUNDLED_OFFER_CAPS)})"
                )
            if path not in gaslib.values():
                found.append((path, read_net(path, trusted=self.given.trust_files)))
        nets: list[Any] = [None, None]
        for path, net in found:
            is_gas = isinstance(net, pandapipesNet)
            if nets[is_gas] is not None or (isinstance(net, MultiNet) and len(found) > 1):
                raise bad_file(path, "is one net too many: give one electric net and one gas net at most")
            nets[is_gas] = net
        return nets[0], nets[1]


class Inputs(GivenNets):
    def __init__(self, given: Namespace) -> None:
        super().__init__(given)
        values = {name: getattr(given, name, None) for name in OPTIONS}
        self.options = {name: value for name, value in values.items() if value is not None}
        self.request = Request.of(self.net, self.gas_net, given.decimal, given.day, given.pick)
        profiles, days = (list(map(self._file_and_column, getattr(given, name, None) or [])) for name in _SERIES)
        named = {Path(path).resolve() for path, _ in profiles}
        sheets = [
            sheet
            for path, read in self.column_files
            if Path(path).resolve() not in named
            for sheet in read.profile_sheets
        ]
        if profiles or sheets:
            read_profile_files(profiles, self.request, sheets)
            with in_users_terms(*self.request.names.nets, self.hours_per_step):
                self._warn_of_idle_input()
        scenarios = read_scenario_files(days, self.request, may_refine=True) if days else {}
        self.request.check_picks([path for path, _ in profiles + days])
        if self.request.day is not None and not (profiles or days or sheets):
            raise InputError("--day chooses rows of a file: give one with --profile")
        for frames in scenarios.values():
            self._note_hours(spacing_hours(next(iter(frames.values())).index))
        for hours in self._hours_in_nets():
            self._note_hours(hours)
        if not (profiles or sheets):
            self._note_hours(self._hours_of_last_solve())
        if given.command in ("offers", "coupon") and "offer_cap" not in self.options:
            if self.bundled is None:
                raise InputError("give the highest offer with --offer-cap")
            self.options["offer_cap"] = BUNDLED_OFFER_CAPS[self.bundled]
        if given.command == "evaluate" and given.offers is None:
            raise InputError("give the offers to evaluate with --offers")
        self.tables: dict[str, Any] = {}  # The call's other arguments.
        for name in ("offers", "rival_offers"):
            if (file := getattr(given, name, None)) is not None:
                self.tables[name] = read_offers_file(file, given.decimal)
                self.files.append(file)
                self._warn_of_other_times(file, self.tables[name])
        if scenarios := self._with_load_errors(scenarios):
            self.tables["scenarios"] = scenarios

    @property
    def hours_per_step(self) -> float:
        return float(self.options.get("hours_per_step", 1.0))

    def _warn_of_idle_input(self) -> None:
        for path in self.request.templates:
            if Path(path).resolve() not in [Path(each).resolve() for each in self.given.columns]:
                warn_user(f"{path}: only its profiles are read: give it to --columns for its market data too")
        for net in filter(None, self.request.names.nets):
            for (table, column), idle in idle_profiles(net).items():
                warn_user(
                    f"{table} {listed(idle)}: is out of service, so its profile of {column} has no effect: "
                    "set in_service with --columns"
                )
            for message in overruled_profiles(net):
                warn_user(message)

    def _warn_of_other_times(self, path: str, offers: pd.DataFrame) -> None:
        """Offers may well be tried on another date, but hardly at another time of day."""
        if "time" not in offers or (times := step_times(*self.request.names.nets, self.hours_per_step)) is None:
            return
        starts = {step: text[:5] for step, text in enumerate(time_texts(times, with_date=False))}
        for line, step, cell in zip(offers.index, offers.time_step, offers.time, strict=True):
            found = _CLOCK.fullmatch(str(cell))
            if found and step in starts and (clock := f"{found[1]:0>2}:{found[2]}") != starts[step]:
                problem = f"is for {clock}, but counts by its time_step, which here starts at {starts[step]}"
                warn_user(f"{path}: the offer in row {line} {problem}")
                return

    def _file_and_column(self, argument: str) -> tuple[str, str | None]:
        column, _, path = (None, "", argument) if Path(argument).exists() else argument.rpartition("=")
        self.files.append(path)
        return path, column or None

    def _note_hours(self, hours: float | None) -> None:
        if hours not in (None, 1):
            self.options.setdefault("hours_per_step", hours)

    def _hours_in_nets(self) -> list[float | None]:
        """A saved net's profiles remember their times. Their faults are left to the call."""
        nets = self.net.nets.values() if isinstance(self.net, MultiNet) else (self.net, self.gas_net)
        found = (profiles_in(net, Findings()) for net in nets if net is not None)
        return [part.hours_per_step for profiles in found for parts in profiles.values() for part in parts]

    def _hours_of_last_solve(self) -> float | None:
        """For our own net.json of a day whose profiles had no times, and whose steps were given by the flag."""
        if any(self._hours_in_nets()):
            return None
        for net in self.request.names.nets:
            with suppress(KeyError, TypeError, ValueError):
                summary = json.loads(net[RESULTS_KEY]["summary"])
                if all(len(frame) == summary["n_steps"] for frame in net.get(PROFILES_KEY, {}).values()):
                    return float(summary["hours_per_step"])
        return None

    def _with_load_errors(self, scenarios: Scenarios) -> Scenarios:
        if (error := getattr(self.given, "forecast_error", None)) is None:
            return scenarios
        if any(_LOADS in frames for frames in scenarios.values()):
            raise InputError(f"--forecast-error would replace the {_LOADS} of --scenarios: give only one of them")
        scenarios = scenarios or {label: {} for label in range(SAMPLED_SCENARIOS)}
        errors, seed = {_LOADS: error}, self.given.seed
        drawn = sample_scenarios(self.net, len(scenarios), errors=errors, seed=seed, gas_net=self.gas_net)
        return {label: scenarios[label] | loads for label, loads in zip(scenarios, drawn.values(), strict=True)}

    def response(self) -> pd.DataFrame:
        path = self.given.response
        if path is None and self.bundled is None:
            raise InputError("give the customers' answer to coupons with --response")
        if path is None:
            say("The customers' answer is illustrative: give your own with --response.")
            return illustrative_response()
        self.files.append(path)
        return read_response_file(path, self.given.decimal)
