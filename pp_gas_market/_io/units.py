"""The units that headers state, and what they are worth in a column of the nets. All text is in lower case."""

import re

_PREFIXES = {"k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_KG_PER_S = {"kg/s": 1.0, "kg/h": 1 / 3600, "t/h": 1 / 3.6}
_MONEY = r"(?:eur|usd|gbp|aud|[\u20ac$\u00a3])(?: ?/ ?\w+)?"
_UNIT = (
    rf"{_MONEY}|[kmgt]wh?(?:/[hd])?|kg/[sh]|t/h|[km]var|%|p\.u\.|bar"
    r"|(?:[ns]?m3|mcm|mscm|mmcf|[gt]j|dth|mmbtu|therms)(?:/[shd])?"
)
_ALONE = re.compile(rf"[\[(]?(?:in )?({_UNIT})[\])]?")
_AT_END = re.compile(rf"(?:\s*[\[(](?:in )?|[ _](?:in )?)({_UNIT})[\])]?$")
_ANYWHERE = re.compile(rf"(?<![^\W_])(?<!/)({_UNIT})(?![^\W_]|/)")


def unit_alone(text: str) -> str:
    return found[1] if (found := _ALONE.fullmatch(text)) else ""


def unit_within(text: str) -> str:
    return found[1] if (found := _ANYWHERE.search(text)) else ""


def without_unit(text: str) -> tuple[str, str]:
    """The text before a unit at its end, and that unit."""
    return (text[: found.start()], found[1]) if (found := _AT_END.search(text)) else (text, "")


def is_money(unit: str) -> bool:
    return bool(re.fullmatch(_MONEY, unit))


def factor(unit: str, column: str, hours: float | None) -> float:
    """What turns a value into the column's own unit. A `ValueError` says why nothing does."""
    electric = re.fullmatch(r"([kmgt])w(h?)(?:/([hd]))?", unit)
    if not unit:
        return 1.0
    if column.endswith("kg_per_s"):
        if unit in _KG_PER_S:
            return _KG_PER_S[unit]
        raise ValueError(f"{column} needs a mass flow: convert it to kg/s, kg/h or t/h")
    if column.endswith("_mw") and "_per_" not in column:
        if not electric or (electric[3] and not electric[2]):
            raise ValueError(f"{column} needs power or energy, such as MW or MWh")
        span = {"h": 1.0, "d": 24.0}.get(electric[3], hours) if electric[2] else 1.0
        if span is None:
            raise ValueError("no times tell the length of a step, to turn energy into power")
        return _PREFIXES[electric[1]] / span
    ending = "_" + re.sub(r" ?/ ?", "_per_", re.sub(_MONEY.partition("(?: ")[0], "eur", unit)).replace("%", "percent")
    if column.endswith(ending) or unit in ("mw", "kg/s", "p.u."):
        return 1.0
    raise ValueError(f"that is not the unit of {column}")
