"""Profiles follow their elements.

`set_profile` tags each row that has a profile, and records the tags' stamp and a checksum of each profile beside the
profiles. So a row whose tag names another index was renumbered, a tag without a row was dropped, and a tag with another
stamp came from a net whose profiles were left behind.
"""

import json
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._errors import Fault, InputError
from .._messages import listed
from .codes import column_checksums, stamp
from .tags import PLACE_COLUMNS, Tag, read_tags, write_tags

PROFILES_KEY = "market_profiles"
RECORDS_KEY = "market_profile_tags"
TAG_COLUMN = "market_profile_tag"
_NO_RECORD: dict[str, Any] = {"stamp": None, "checksums": {}, "unsure": []}


@dataclass
class TableProfiles:
    """One table's stored profiles by column, under the indices that its rows have today."""

    frames: dict[str, Any]
    unsure: set[str] = field(default_factory=set)  # edited by hand and renumbered, in an unknown order
    lost: dict[Any, Tag] = field(default_factory=dict)  # the rows whose profiles stayed with another net
    tagged: set[Any] = field(default_factory=set)
    moves: dict[str, dict[int, Any]] = field(default_factory=dict)  # by column, from old index to new or to None
    warnings: list[tuple[str, str]] = field(default_factory=list)  # each with its column


def tables_with_profiles(net: Any) -> list[str]:
    """The tables that have stored profiles, or had them."""
    named = [key.partition(".")[0] for key in _stored(net) if isinstance(key, str) and "." in key]
    inputs = {name: table for name, table in net.items() if not str(name).startswith(("_", "res_"))}
    tagged = [name for name, table in inputs.items() if isinstance(table, pd.DataFrame) and TAG_COLUMN in table.columns]
    return list(dict.fromkeys([*named, *tagged]))


def followed_profiles(net: Any, table: str) -> TableProfiles:
    prefix, rows = f"{table}.", net.get(table)
    found = TableProfiles(
        {key.removeprefix(prefix): frame for key, frame in _stored(net).items() if str(key).startswith(prefix)}
    )
    if not isinstance(rows, pd.DataFrame) or TAG_COLUMN not in rows.columns or not rows.index.is_unique:
        return found
    tags = read_tags(rows, TAG_COLUMN)
    record = _record(net, table, found.frames, {tag.stamp for tag in tags.values()})
    today: dict[int, Any] = {}
    for label, tag in tags.items():
        # Of the copies of a row, the original is the one that kept its index, or else the first.
        if tag.stamp == record["stamp"] and (tag.label not in today or tag.label == label):
            today[tag.label] = label
    found.tagged, found.unsure = set(today.values()), set(record["unsure"]) & found.frames.keys()
    # A table with none but other tags was put back from a copy, and counts by its indices.
    if today or not tags:
        known = {int(label) for checksums in record["checksums"].values() for label in checksums}
        if changes := {label: today.get(label) for label in known if today.get(label) != label}:
            for column, frame in found.frames.items():
                if isinstance(frame, pd.DataFrame) and column not in found.unsure:
                    _follow(found, table, column, rows.index, changes, record["checksums"].get(column, {}))
    if strangers := tags.keys() - found.tagged:
        served = {label for frame in found.frames.values() for label in labels_of(frame)}
        # A row in the place of the one that it was copied from is a new element, and did not come from another net.
        places = rows[[column for column in rows.columns if column in PLACE_COLUMNS]]
        originals = {tags[label]: label for label in found.tagged if len(places.columns)}
        found.lost = {
            label: tag
            for label, tag in tags.items()
            if label in strangers
            and label not in served
            and not (tag in originals and places.loc[label].equals(places.loc[originals[tag]]))
        }
    return found


def _follow(
    found: TableProfiles, table: str, column: str, index: pd.Index, changes: dict[int, Any], checksums: dict[str, int]
) -> None:
    """`changes` gives the new index of each element that was renumbered, and None for one that was dropped."""
    frame, labels = found.frames[column], labels_of(found.frames[column])
    # Such a header could mean the element that had the index, or the one that has it now.
    contested = {
        label: value
        for label, value in zip(labels, column_checksums(frame), strict=True)
        if label in changes and label in index
    }
    if any(value != checksums.get(str(label)) for label, value in contested.items()):
        before = {new: old for old, new in changes.items()}
        if all(value == checksums.get(str(before.get(label))) for label, value in contested.items()):
            found.moves[column] = changes
            return  # The user has renamed the headers.
        if any(new is not None for new in changes.values()):
            found.unsure.add(column)
            return
        news = f"{table} {listed(contested)}: was dropped and made anew, and takes the {column} profile under its index"
        found.warnings.append((column, news))
        changes = {label: None for label in changes if label not in contested}
    found.moves[column] = changes
    new_labels = [changes.get(label, label) for label in labels]
    kept = [place for place, label in enumerate(new_labels) if label is not None]
    found.frames[column] = frame.iloc[:, kept].set_axis([new_labels[place] for place in kept], axis=1)
    if dropped := [old for old, new in zip(labels, new_labels, strict=True) if new is None]:
        news = f"{table}.{column}: the former {table} {listed(dropped)} is gone, and so is its profile"
        found.warnings.append((column, news))


def store_profiles(net: Any, table: str, found: TableProfiles) -> None:
    """Put a table's profiles on the net, and tag their rows."""
    rows = net[table]
    if found.frames or PROFILES_KEY in net:
        stored = net.setdefault(PROFILES_KEY, {})
        for key in [key for key in stored if str(key).startswith(f"{table}.")]:
            if key.partition(".")[2] not in found.frames:
                del stored[key]
        stored.update({f"{table}.{column}": frame for column, frame in found.frames.items()})
    present = set(rows.index.tolist()) if rows.index.is_unique and rows.index.dtype.kind in "iu" else set()
    checksums = _checksums(found.frames, present)
    record = {"stamp": stamp(checksums), "checksums": checksums, "unsure": sorted(found.unsure)}
    tags = {int(label): Tag(int(label), str(record["stamp"])) for labels in checksums.values() for label in labels}
    write_tags(rows, TAG_COLUMN, found.lost | tags)
    if not isinstance(net.get(RECORDS_KEY), dict):
        net[RECORDS_KEY] = {}
    net[RECORDS_KEY][table] = json.dumps(record)  # As text, which to_json leaves alone.
    if not tags:
        del net[RECORDS_KEY][table]
    if not net[RECORDS_KEY]:
        del net[RECORDS_KEY]


def tag_profiles(net: Any) -> None:
    """Tag the rows of the profiles that have no tags: those of format 1, and those written by hand."""
    for table in tables_with_profiles(net):
        if isinstance(net.get(table), pd.DataFrame) and TAG_COLUMN not in net[table].columns:
            store_profiles(net, table, followed_profiles(net, table))


def _stored(net: Any) -> dict[Any, Any]:
    stored = net.get(PROFILES_KEY)
    return stored if isinstance(stored, dict) else {}


def labels_of(frame: Any) -> list[Any]:
    """A profile's headers as indices. Those of a CSV file are text."""
    headers = frame.columns.tolist() if isinstance(frame, pd.DataFrame) else []
    return [int(header) if isinstance(header, str) and header.isdecimal() else header for header in headers]


def _checksums(frames: dict[str, Any], labels: set[Any]) -> dict[str, dict[str, int]]:
    return {
        column: {
            str(int(label)): value
            for label, value in zip(labels_of(frame), column_checksums(frame), strict=True)
            if label in labels
        }
        for column, frame in sorted(frames.items(), key=lambda item: str(item[0]))
        if isinstance(frame, pd.DataFrame)
    }


def _record(net: Any, table: str, frames: dict[str, Any], stamps: set[str]) -> dict[str, Any]:
    """Profiles that were copied after their rows, as to a subnet, have no record. They give the rows' stamp again."""
    record = _stored_record(net, table)
    if record is not None and record["stamp"] in stamps:
        return record
    labels = {label for frame in frames.values() for label in labels_of(frame) if isinstance(label, int)}
    checksums = _checksums(frames, labels)
    if stamp(checksums) in stamps:
        return {"stamp": stamp(checksums), "checksums": checksums, "unsure": []}
    if record is None and stamps:
        problem = f"the record of {table} is damaged: delete it, and each profile counts for the index in its header"
        raise InputError([Fault(RECORDS_KEY, None, None, problem)])
    return record or _NO_RECORD


def _stored_record(net: Any, table: str) -> dict[str, Any] | None:
    """None if it is damaged."""
    try:
        if table not in (net.get(RECORDS_KEY) or {}):
            return _NO_RECORD
        stored = json.loads(net[RECORDS_KEY][table])
        checksums = {
            column: {str(int(label)): int(value) for label, value in values.items()}
            for column, values in stored["checksums"].items()
        }
        return {"stamp": str(stored["stamp"]), "checksums": checksums, "unsure": list(map(str, stored["unsure"]))}
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        return None
