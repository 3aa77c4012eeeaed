"""What a caller asks of a profile file."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..._convert.multinet import Nets, unpack_nets
from ..._convert.variants import Target
from ..._errors import InputError
from ..._messages import listed, warn_user
from ..._timeline import EPOCH
from ..files import PathLike, bad_file
from ..names import Names, plain
from ..sheets import Sheet
from .results import result_column

Day = str | datetime.date | None
Picks = str | Sequence[str] | None


@dataclass
class Request:
    """The checked arguments of a reader, and what it has to tell once it has succeeded."""

    nets: Nets
    names: Names
    decimal: str | None
    day: int | None  # after 1970
    picks: list[str]
    used_picks: set[str] = field(default_factory=set)
    notes: dict[str, None] = field(default_factory=dict)
    open_lengths: list[Sheet] = field(default_factory=list)  # Their periods fill a day, but may be meant as hours.
    templates: list[PathLike] = field(default_factory=list)  # Of these, only the profiles were read.

    @classmethod
    def of(cls, net: Any, gas_net: Any, decimal: str | None, day: Day, pick: Picks) -> "Request":
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal: must be '.' or ',', not {decimal!r}")
        picks = [] if pick is None else list(pick) if isinstance(pick, list | tuple) else [pick]
        if not all(isinstance(each, str) and plain(each) for each in picks):
            raise InputError(f"pick: must be words from the file, or a list of such, not {pick!r}")
        nets = unpack_nets(net, gas_net)
        return cls(nets, Names((nets.net, nets.gas_net)), decimal, _day_number(day), [plain(each) for each in picks])

    def note(self, sheet: Sheet, message: str) -> None:
        self.notes[f"{sheet.title}: {message}"] = None

    def warn(self) -> None:
        notes, self.notes = self.notes, {}
        for message in notes:
            warn_user(message)

    def check_picks(self, paths: Sequence[PathLike]) -> None:
        if idle := [repr(each) for each in self.picks if each not in self.used_picks]:
            raise InputError(f"pick: {listed(idle)} chooses no column and no rows in {listed(paths) or 'any file'}")

    def default_target(self, path: PathLike, column: str | None, sheet_name: str) -> Target | None:
        """The column that plain headers fill."""
        result = result_column(path)
        if column is not None or result is not None:
            key = column if column is not None else str(result)
            target = self.names.target(key) if isinstance(key, str) else None
            if target is None and column is None:
                raise bad_file(path, f"holds the result {key}, which is no input: give the column that it is to fill")
            if target is None:
                raise bad_file(path, f"{column!r} is not a table.column of the nets")
            return target
        return next(filter(None, map(self.names.target, (sheet_name, "load.p_mw", "sink.mdot_kg_per_s"))), None)


def _day_number(day: Day) -> int | None:
    if day is None:
        return None
    try:
        date = day if isinstance(day, datetime.date) else datetime.date.fromisoformat(day.strip())
        return date.toordinal() - EPOCH.toordinal()
    except (ValueError, AttributeError):
        raise InputError(f"day: must be a date such as 2020-07-06, not {day!r}") from None
