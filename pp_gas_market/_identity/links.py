"""A unit or a compressor carries the same tag as the sink that feeds it, which shows when that sink is renumbered."""

from typing import Any

import pandas as pd

from .._arrays import as_numbers
from .._errors import Fault
from .codes import stamp
from .tags import Tag, read_tags, write_tags

TAG_COLUMN = "market_sink_tag"
LINK_COLUMNS = {"gen": "gas_sink", "sgen": "gas_sink", "ext_grid": "gas_sink", "compressor": "fuel_sink"}
LINK_COLUMNS |= {"load": "gas_source"}
TARGETS = ("sink", "source")


def tag_link(table: pd.DataFrame, element: int, sinks: pd.DataFrame, sink: int) -> None:
    sink_tags = read_tags(sinks, TAG_COLUMN)
    tag = sink_tags.setdefault(sink, Tag(int(sink), stamp(int(sinks.junction[sink]), list(sink_tags.values()))))
    write_tags(sinks, TAG_COLUMN, sink_tags)
    write_tags(table, TAG_COLUMN, read_tags(table, TAG_COLUMN) | {element: tag})


def linked_tables(net: Any, gas_net: Any) -> dict[str, pd.DataFrame]:
    """The tables that name sinks or sources."""
    tables = {name: (gas_net if name == "compressor" else net or {}).get(name) for name in LINK_COLUMNS}
    return {
        name: table
        for name, table in tables.items()
        if isinstance(table, pd.DataFrame) and LINK_COLUMNS[name] in table.columns and table.index.is_unique
    }


def linked_to(target: str, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Those of the tables that name a "sink", or a "source"."""
    return {name: table for name, table in tables.items() if LINK_COLUMNS[name].endswith(target)}


def broken_links(net: Any, gas_net: Any) -> tuple[list[Fault], list[str]]:
    """A fault for each link whose sink has moved, and a warning for each whose sink has given way to another."""
    faults: list[Fault] = []
    warnings: list[str] = []
    sinks = gas_net.get("sink")
    if not isinstance(sinks, pd.DataFrame) or TAG_COLUMN not in sinks.columns:
        return faults, warnings
    holders: dict[Tag, list[Any]] = {}
    for sink, tag in read_tags(sinks, TAG_COLUMN).items():
        holders.setdefault(tag, []).append(sink)
    for name, table in linked_to("sink", linked_tables(net, gas_net)).items():
        column = LINK_COLUMNS[name]
        links = dict(zip(table.index.tolist(), as_numbers(table[column]).tolist(), strict=True))
        for element, tag in read_tags(table, TAG_COLUMN).items():
            link, now = links[element], holders.get(tag, [])
            # While the sink stays where it was, a link to another one is the user's choice.
            if link != link or link in now or tag.label in now:
                continue
            if now:
                problem = f"is {link:g}, but its sink was renumbered to {now[0]}: set it to that, or clear {TAG_COLUMN}"
                faults.append(Fault(name, element, column, problem))
            elif link == tag.label and link in sinks.index:
                warnings.append(
                    f"{name} {element}: its {column} {link:g} is another sink than the one that it was made with. "
                    f"If that is meant, clear its {TAG_COLUMN}"
                )
    return faults, warnings
