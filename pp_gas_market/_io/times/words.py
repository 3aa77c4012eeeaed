"""What the header of a column says about time."""

import re
from typing import Any, NamedTuple

from ..._timeline import HOUR
from ..names import plain
from .zones import zone_in

_CORE = (
    "date|datum|day|tag|dt|time|zeit|uhr|stamp|stempel|hours?|hr|stunden?|heure|hora|periode?|intervall?|steps?|schritt"
    "|mtu|isp|ptu|year|jahr|month|monat|minutes?|start|beginn?(?:ing)?|anfang|ende?|ending|from|von|bis|snapshot|slot"
)
_FILLERS = (
    "settlement|sett|delivery|trading|trade|market|operating|oper|opr|gas|local|forecast|target|valid|half|quarter"
    "|viertel|liefer|of|the|in|to|no|nr|number|index|id|utc|gmt|[cew]es?t|me[s]?z|[ecmp][psd]t|aest|bst|hhmm|h"
)
_TIME = re.compile(f"(?=.*(?:{_CORE}))(?:{_CORE}|{_FILLERS}){{1,8}}")
_SHORT = {"t": "step", "k": "step", "i": "step", "n": "step", "#": "step", "h": "hour", "he": "hourending"}
_SHORT |= {"hb": "hourbeginning", "sp": "settlementperiod", "qh": "quarterhour", "to": "end", "ts": "time"}
_SHORT |= {"utc": "time", "gmt": "time", "cet": "time"}
_SHORT |= dict.fromkeys(["", "no", "nr", "row", "idx", "index", "unnamed0"], "step")
_ZONE = re.compile(r"timezone|tz|zeitzone|utcoffset")
_REPEATED = re.compile(r"dst(flag)?|repeatedhour(flag)?")
_ISSUED = re.compile(r"publish|issue|creat|evaluat|updat|revis|posted|runtime|lastchanged")
_PARTS = {"year": "year|jahr", "month": "month|monat", "day": "day|tag", "minute": "minutes?"}


class Words(NamedTuple):
    role: str  # year, month, day, minute, hour, period, step, time, zone or repeated
    edge: str = ""  # "start" or "end", where the header says which of them the labels are
    seconds: int | None = None  # of the periods that it counts
    zone: str = ""
    gas_day: bool = False
    settlement: bool = False


def squashed(title: Any) -> str:
    """In lower case and without separators, as operators write DeliveryDate, SETTLEMENTDATE and OPR_DT."""
    return re.sub(r"[^\w#]|_", "", plain(title))


def is_issue_time(title: Any) -> bool:
    """Whether the column says when the values were published, and not when they hold."""
    return bool(_ISSUED.search(squashed(title)))


def loose_words(title: Any) -> Words:
    """For an unknown header over cells that are plainly times."""
    is_end = re.search(r"(?<![a-z])end(ing|e)?(?![a-z])", plain(title))
    return Words("step", "end" if is_end else "", zone=zone_in(plain(title)))


def time_words(title: Any) -> Words | None:
    whole, text = squashed(title), squashed(re.sub(r"[\[(].*[\])]|[/\\] ?(bus|load)$", "", plain(title)))
    if _ZONE.fullmatch(whole) or _REPEATED.fullmatch(whole):
        return Words("zone" if _ZONE.fullmatch(whole) else "repeated")
    if (plain(title) and not text) or not _TIME.fullmatch(text := _SHORT.get(text, text)):
        return None
    said = text + whole
    edge = (
        "end" if re.search("end|bis|to$", said) else "start" if re.search("start|begin|anfang|from|von", said) else ""
    )
    settlement = bool(re.search("(sett|settlement|trading)period", text))
    seconds = 900 if re.search("quarter|viertel", text) else 1800 if settlement or "half" in text else None
    role = next((part for part, pattern in _PARTS.items() if re.fullmatch(pattern, text)), "")
    if not role and not seconds and re.search("hour|hr$|stunde|heure|hora", text):
        role, seconds = "hour", HOUR
    elif not role:
        counted = seconds or re.search("period|interval|isp|ptu|mtu|slot", text)
        role = "step" if re.search("step|schritt", text) else "period" if counted else "time"
    return Words(role, edge, seconds, zone_in(plain(title)), bool(re.search("gas(day|tag|date)", text)), settlement)
