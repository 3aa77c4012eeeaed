"""A workbook of the nets' elements and present values, to edit and to read back."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._convert.multinet import unpack_nets
from ..._identity.tags import PLACE_COLUMNS
from ..._schema import Column
from ..files import bad_file
from ..output import replacing
from ..own_sheets import PROFILES_NOTE, PROFILES_TITLE, TEMPLATE_NOTE, TIME_HEADER
from ..xlsx import Page, write_workbook
from .elements import Element, Elements
from .fields import LABELS, MARKET_TABLES, Table, linked_table, listed_fields, name_field
from .values import CLEAR

_SPARE_SEGMENTS = 3
_MOST_PROFILES_OF_A_TABLE = 1000
_PROFILED = {Table(0, "load"): "p_mw", Table(0, "sgen"): "p_mw", Table(1, "sink"): "mdot_kg_per_s"}
_FREEING_COLUMNS = ("controllable", "contract_price_eur_per_mwh")
_HOW_TO_EDIT = f"An empty cell keeps the nets' value, and '{CLEAR}' clears it. Rows and columns may be deleted."
_UNITS = {"flag": "true/false", "index": "name or index"}


def write_template(path: Path, net: Any, gas_net: Any) -> list[str]:
    """The titles of its sheets are returned."""
    if path.suffix.lower() != ".xlsx":
        raise bad_file(path, "a template is a workbook, so its name must end in .xlsx")
    if path.exists():
        raise bad_file(path, "exists already, and may hold your edits: choose another name, or delete it")
    nets = unpack_nets(net, gas_net)
    elements = Elements((nets.net, nets.gas_net))
    pages = [_page(elements, table) for table in MARKET_TABLES if table in elements.tables]
    pages.append(_profile_page(elements))
    with replacing(path.parent, remember=False) as folder:
        write_workbook(folder / path.name, pages, "pp_gas_market template")
    return [page.title for page in pages]


def _page(elements: Elements, table: Table) -> Page:
    frame, nodes = elements.frame(table), Table(table.which, ("bus", "junction")[table.which])
    rows = [Element(table, label) for label in frame.index.tolist()]
    places = [name for name in frame.columns if name in PLACE_COLUMNS and name != "element"]
    labels = [*places, *(name for name in LABELS if name in frame)]
    fields = [name_field(table), *listed_fields(table, max(elements.costs.most_segments(table.name), _SPARE_SEGMENTS))]

    def cells(column: str, names: Table | None = None, is_flag: bool = False) -> list[Any]:
        values = [elements.value(row, column) for row in rows]
        if names is not None:
            return [elements.reference(names, value) for value in values]
        return [bool(value) if is_flag and value in (0, 1) else value for value in values]

    columns = [frame.index.tolist(), [None if name is None else str(name) for name in cells("name")]]
    columns += [cells(name, nodes if name in places else None) for name in labels]
    texts = {len(columns) + place for place, field in enumerate(fields) if field.unit in ("index", "text")}
    columns += [cells(field.name, linked_table(field), field.unit == "flag") for field in fields]
    return Page(
        table.title,
        ["index", "name", *labels, *(field.name for field in fields)],
        columns,
        above=[TEMPLATE_NOTE, _HOW_TO_EDIT, *["Only shown."] * len(labels), *map(_meaning, fields)],
        below=[""] * (2 + len(labels)) + [_UNITS.get(field.unit, field.unit) for field in fields],
        n_keys=2,
        text_columns={1, *texts},
    )


def _meaning(field: Column) -> str:
    return (field.meaning + f" If not given: {field.default}." * bool(field.default)).replace("`", "")


def _profile_page(elements: Elements) -> Page:
    """It is empty, because the nets' own profiles count until a file replaces them."""
    notes = {TIME_HEADER: PROFILES_NOTE} | dict(_profile_notes(elements))
    return Page(PROFILES_TITLE, list(notes), [[] for _ in notes], above=list(notes.values()))


def _profile_notes(elements: Elements) -> Iterator[tuple[str, str]]:
    tables = [table for table in _PROFILED if table in elements.tables]
    for table in (each for each in tables if each.name != "sgen"):
        unit = ("MW", "kg/s")[table.which]
        yield f"{table.name}.total", f"In {unit}, spread over the {table.name}s. Fill this or their own columns."
    for table in tables:
        for label in elements.frame(table).index[:_MOST_PROFILES_OF_A_TABLE].tolist():
            flag, price = (elements.value(Element(table, label), name) for name in _FREEING_COLUMNS)
            is_free = table.name == "sgen" and (flag or price is not None)
            name, column = elements.reference(table, label), "max_p_mw" if is_free else _PROFILED[table]
            # In a header, "Load 3" may be a name or an index.
            if any(each.label != label for each in elements.indexed(table, name)):
                name = f"#{label}"
            yield f"{table.name}.{column}:{name}", ("In MW.", "In kg/s.")[table.which]
