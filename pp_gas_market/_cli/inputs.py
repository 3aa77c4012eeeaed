"""The nets, profiles and options that a command line names."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd
from pandapipes import pandapipesNet
from pandapipes.multinet.multinet import MultiNet

from .. import networks
from .._errors import InputError
from .._io.files import bad_file
from .._io.gaslib import from_gaslib
from .._io.nets import read_net
from .._io.profiles import read_profiles
from .._io.tables import read_table
from .._options import OPTIONS
from .._studies.response import illustrative_response
from .arguments import BUNDLED_OFFER_CAPS


class Inputs:
    def __init__(self, given: Namespace) -> None:
        self.given = given
        self.bundled = given.nets[0] if len(given.nets) == 1 and given.nets[0] in BUNDLED_OFFER_CAPS else None
        self.files = [] if self.bundled else list(given.nets)
        self.net, self.gas_net = (
            getattr(networks, self.bundled.replace("-", "_"))() if self.bundled else self._read_nets()
        )
        values = {name: getattr(given, name, None) for name in OPTIONS}
        self.options = {name: value for name, value in values.items() if value is not None}
        for profile in given.profile:
            column, _, path = (None, "", profile) if Path(profile).exists() else profile.rpartition("=")
            hours = read_profiles(path, self.net, self.gas_net, column=column or None, decimal=given.decimal)
            self.files.append(path)
            if hours != 1:
                self.options.setdefault("hours_per_step", hours)
        if given.command in ("offers", "coupon") and "offer_cap" not in self.options:
            if self.bundled is None:
                raise InputError("give the highest offer with --offer-cap")
            self.options["offer_cap"] = BUNDLED_OFFER_CAPS[self.bundled]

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

    def response(self) -> pd.DataFrame:
        path = self.given.response
        if path is None and self.bundled is None:
            raise InputError("give the customers' answer to coupons with --response")
        if path is None:
            print("The customers' answer is illustrative: give your own with --response.")
            return illustrative_response()
        self.files.append(path)
        needed = ("coupon_eur_per_mwh", "reduction", "probability")
        return read_table(path, needed, (*needed, "time_step"), self.given.decimal).rename("line {}".format)
