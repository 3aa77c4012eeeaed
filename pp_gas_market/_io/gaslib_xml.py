"""GasLib's XML, with its quantities in one set of units."""

from math import inf, isfinite, nan
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from .files import PathLike, bad_file, decoded, read_bytes

_MAX_DEPTH = 100
AMBIENT_BAR = 1.01325
# The factor and the offset that give metres, absolute bar, kelvin, or m3/s.
_UNITS = {
    "m": (1, 0),
    "meter": (1, 0),
    "km": (1e3, 0),
    "cm": (1e-2, 0),
    "mm": (1e-3, 0),
    "bar": (1, 0),
    "barg": (1, AMBIENT_BAR),
    "Pa": (1e-5, 0),
    "K": (1, 0),
    "Celsius": (1, 273.15),
    "Fahrenheit": (5 / 9, 255.372),
    "1000m_cube_per_hour": (1e3 / 3600, 0),
    "m_cube_per_hour": (1 / 3600, 0),
    "m_cube_per_s": (1, 0),
    "kg_per_m_cube": (1, 0),
    "kg_per_kmol": (1, 0),
    "MJ_per_m_cube": (1, 0),
    "": (1, 0),
}


class GasLibFile:
    def __init__(self, path: PathLike, root_tag: str) -> None:
        self.path = path
        self.root = self._parse()
        if self.root.tag != root_tag:
            raise bad_file(path, f"is not a GasLib file of this kind: its root is <{self.root.tag}>, not <{root_tag}>")

    def _parse(self) -> Element:
        builder, parser, depth = TreeBuilder(), expat.ParserCreate("utf-8"), 0

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal depth
            depth += 1
            if depth > _MAX_DEPTH:
                raise bad_file(self.path, f"is nested deeper than the limit of {_MAX_DEPTH} levels")
            builder.start(tag.rpartition(":")[2], attributes)

        def end(tag: str) -> None:
            nonlocal depth
            depth -= 1
            builder.end(tag.rpartition(":")[2])

        def refuse(*_: object) -> None:
            raise bad_file(self.path, "declares XML entities, which are refused")

        parser.StartElementHandler, parser.EndElementHandler, parser.EntityDeclHandler = start, end, refuse
        try:
            parser.Parse(decoded(self.path, read_bytes(self.path)).lstrip(), True)
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise bad_file(self.path, f"is not complete, well-formed XML ({error})") from None
        return builder.close()

    def children(self, tag: str) -> list[Element]:
        return [child for group in self.root.findall(tag) for child in group]

    def number(self, owner: Element, quantity: Element) -> float:
        place = f"{owner.tag} {owner.get('id')}, {quantity.tag}"
        unit = quantity.get("unit", "")
        if unit not in _UNITS:
            raise bad_file(self.path, f"{place}: the unit {unit!r} is unknown")
        try:
            value = float(quantity.get("value", ""))
        except ValueError:
            value = nan
        if not isfinite(value):
            raise bad_file(self.path, f"{place}: {quantity.get('value')!r} is not a number")
        factor, offset = _UNITS[unit]
        return value * factor + offset

    def value(self, owner: Element, tag: str, default: float | None = None) -> float:
        quantity = owner.find(tag)
        if quantity is not None:
            return self.number(owner, quantity)
        if default is None:
            raise bad_file(self.path, f"{owner.tag} {owner.get('id')} has no {tag}")
        return default

    def difference_bar(self, owner: Element, tag: str, default: float) -> float:
        """A difference of two pressures, which is the same in gauge and in absolute bar."""
        quantity = owner.find(tag)
        if quantity is None:
            return default
        return self.number(owner, quantity) - _UNITS[quantity.get("unit", "")][1]

    def bounds(self, owner: Element, tag: str) -> tuple[float, float]:
        low, high = -inf, inf
        for quantity in owner.findall(tag):
            bound = quantity.get("bound")
            if bound not in ("lower", "upper", "both"):
                raise bad_file(self.path, f"{owner.tag} {owner.get('id')}, {tag}: the bound {bound!r} is unknown")
            low = low if bound == "upper" else self.number(owner, quantity)
            high = high if bound == "lower" else self.number(owner, quantity)
        return low, high
