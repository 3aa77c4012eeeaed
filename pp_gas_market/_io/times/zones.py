"""Time zones as files name them, and the nights in which the clocks change. All text is in lower case."""

import datetime
import re
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from ..._timeline import HOUR, date_of

_HOURS_AHEAD = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_HOURS_AHEAD |= {"eet": 2, "eest": 3, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_HOURS_AHEAD |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
# In a header, CET stands for the summer too.
_REGIONS = {"cet": "Europe/Berlin", "mez": "Europe/Berlin", "eet": "Europe/Helsinki", "wet": "Europe/Lisbon"}
_REGIONS |= {"ept": "America/New_York", "cpt": "America/Chicago", "mpt": "America/Denver", "ppt": "America/Los_Angeles"}
_REGIONS |= {"bst": "Europe/London"}
_CHANGING = ("Europe/Berlin", "America/New_York", "Australia/Sydney", "Pacific/Auckland", "America/Mexico_City")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+\-\u2212])(\d\d?)(?::?(\d\d))?")


def offset_of(text: str) -> float | None:
    """The seconds by which a clock with this mark is ahead of UTC."""
    if found := _OFFSET.fullmatch(text):
        return (1 if found[1] == "+" else -1) * (int(found[2]) * HOUR + int(found[3] or 0) * 60)
    return _HOURS_AHEAD[text] * HOUR if text in _HOURS_AHEAD else None


def zone_in(text: str) -> str:
    """The region or the fixed offset that a header or a cell names, or ""."""
    words = re.findall(r"(?:utc|gmt) ?[+-][\d:]+|[a-z]+", text)
    if region := next((_REGIONS[word] for word in words if word in _REGIONS), None):
        return region
    if "/" in text and (region := _regions().get(text)):
        return region
    return next((word for word in words if len(word) > 1 and word != "west" and offset_of(word) is not None), "")


def offset_at(zone: str, seconds: float) -> float | None:
    """When the zone's clock shows so many seconds after 1970."""
    if "/" not in zone:
        return offset_of(zone)
    moment = datetime.datetime(1970, 1, 1, tzinfo=ZoneInfo(zone)) + datetime.timedelta(seconds=seconds)
    return (moment.utcoffset() or datetime.timedelta()).total_seconds()


@cache
def clock_change(day: int, jump: int, british: bool = False) -> int | None:
    """When the clocks of a large market jump by that many seconds on that day: what they show just before."""
    if date_of(day).weekday() == 6:
        for zone in ("Europe/London",) * british + _CHANGING:
            offsets = [offset_at(zone, (day * 24 + hour) * HOUR) or 0 for hour in range(6)]
            if offsets[-1] - offsets[0] == jump:
                return offsets.index(offsets[-1]) * HOUR - max(jump, 0)
    return None


@cache
def _regions() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}
