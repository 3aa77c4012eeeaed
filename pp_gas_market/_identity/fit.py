"""Whether a net's elements are still those of a fingerprint."""

from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Bools, Ints
from .._errors import InputError
from .._messages import listed
from .fingerprints import NAME_COLUMNS, Fingerprint, Rows, controlled_elements, read_rows
from .profiles import followed_profiles, labels_of
from .tags import PLACE_COLUMNS

_FLAGS = ("in_service", "opened", "control_active", "controllable", "slack", "strategic")


def misfits(fingerprint: Fingerprint, net: Any, *, may_turn: bool = False) -> list[str]:
    """How the elements differ from those of the solve. Other values, and further or fewer elements, do not count.

    With `may_turn`, neither does a link that was turned round between the same two junctions.
    """
    found = []
    for table, old in fingerprint.tables.items():
        new = _without_operation(old, net, table)
        gone = new.positions(old.labels) < 0
        if gone.any() and not _only_dropped(old, new, gone):
            found.append(f"{table} {listed(old.labels[gone])} is gone")
            continue
        old = Rows(old.labels[~gone], old.columns, old.codes[~gone])
        own = new.positions(old.labels)
        places = _shared(old, new, places=True)
        was, now = old.of(places), new.of(places)[own]
        if may_turn and set(places) == {"from_junction", "to_junction"}:
            was, now = np.sort(was, axis=1), np.sort(now, axis=1)
        if (moved := (was != now).any(axis=1)).any():
            found.append(f"{table} {listed(old.labels[moved])} is connected elsewhere")
        elif (swapped := _swapped(old, new, own)).any():
            found.append(f"{table} {listed(old.labels[swapped])} has another index")
    return found


def _only_dropped(old: Rows, new: Rows, gone: Bools) -> bool:
    """Whether the rows that are gone cannot have come back, under a new index or under that of a neighbour."""
    if len(new.labels) > (~gone).sum():
        return False
    places, values = _shared(old, new, places=True), _shared(old, new, places=False)
    changed = (old.of(values)[~gone] != new.of(values)[new.positions(old.labels[~gone])]).any(axis=1)
    vacated = {row.tobytes() for row in old.of(places)[gone]}
    return not any(row.tobytes() in vacated for row in old.of(places)[~gone][changed])


def refuse_misfits(found: list[str]) -> None:
    if found:
        raise InputError(
            "the result no longer fits the nets, whose elements were renumbered, moved or replaced after the solve "
            f"({'; '.join(found[:3])}): solve them again"
        )


def _without_operation(old: Rows, net: Any, table: str) -> Rows:
    """Today's rows, but as they were where only their flags and the cells that profiles write have changed.

    Twins that take turns would seem to have swapped. A renumbering changes the order of the indices, and these do not.
    """
    new, n_old = read_rows(net, table), len(old.labels)
    if not np.array_equal(new.labels[:n_old], old.labels):
        return new
    columns = [column for column in old.columns if column in new.columns]
    was, now = old.of(columns), new.of(columns)[:n_old]
    if np.array_equal(was, now):
        return new
    operated = np.tile(np.isin(columns, _FLAGS), (n_old, 1))
    written = [(column, labels_of(frame)) for column, frame in followed_profiles(net, table).frames.items()]
    written += [(column, list(labels)) for _, name, column, labels in controlled_elements(net) if name == table]
    for column, labels in written:
        if column in columns:
            operated[:, columns.index(column)] |= pd.Index(old.labels).isin(labels)
    rows, codes = np.flatnonzero(((was == now) | operated).all(axis=1)), new.codes.copy()
    codes[np.ix_(rows, pd.Index(new.columns).get_indexer(columns))] = was[rows]
    return Rows(new.labels, new.columns, codes)


def _shared(old: Rows, new: Rows, *, places: bool) -> list[str]:
    return [column for column in old.columns if column in new.columns and (column in PLACE_COLUMNS) == places]


def _swapped(old: Rows, new: Rows, own: Ints) -> Bools:
    """The old rows that look more like a neighbour in the same place than like the row under their own index."""
    columns, places = _shared(old, new, places=False), _shared(old, new, places=True)
    was, now, at = old.of(columns), new.of(columns), new.of(places)
    named = np.isin(columns, NAME_COLUMNS)
    weight = np.where(named, len(columns) * (was != 0), 1)  # One name outweighs all values.
    kept = ((was == now[own]) * weight).sum(axis=1)
    # A row that was added stands last, so a new index that stands earlier was given to an old row.
    claim, added = np.zeros(len(now), np.int64), np.ones(len(now), bool)
    claim[own], added[own] = kept, False
    like_neighbour, certain = np.zeros((2, len(was)), bool)
    neighbours: dict[bytes, list[int]] = {}
    changed = np.flatnonzero(kept < weight.sum(axis=1))
    for row in [*own[changed], *np.flatnonzero(added)]:
        neighbours.setdefault(at[row].tobytes(), []).append(row)
    for row in changed:
        others = np.array(neighbours[at[own[row]].tobytes()])
        if len(others) > 1:
            scores = ((now[others] == was[row]) * weight[row]).sum(axis=1)
            better = (scores > kept[row]) & (scores > claim[others]) & ~(added[others] & (others > own[row]))
            like_neighbour[row] = better.any()
            certain[row] = (better & (added[others] | (scores - kept[row] >= len(columns)))).any()
    # One row may be edited to look like its neighbour. A swap takes two.
    group = np.unique(at[own], axis=0, return_inverse=True)[1].ravel() if like_neighbour.any() else own
    return certain | (like_neighbour & (np.bincount(group, like_neighbour)[group] > 1))


def renumbered(fingerprint: Fingerprint, net: Any, table: str) -> set[int]:
    """The old and the new index of each element that is found unchanged under another one."""
    if table not in fingerprint.tables:
        return set()
    old = fingerprint.tables[table]
    new = _without_operation(old, net, table)
    columns, places = _shared(old, new, places=False), _shared(old, new, places=True)
    if "name" in columns and len(set(names := old.of(["name"]).ravel().tolist()) - {0}) == len(names):
        places = []
    was, now = (
        dict(zip(rows.labels.tolist(), map(bytes, np.ascontiguousarray(rows.of(columns + places))), strict=True))
        for rows in (old, new)
    )
    vacated = {codes: label for label, codes in was.items() if now.get(label) != codes}
    moves = {vacated[codes]: label for label, codes in now.items() if codes in vacated and was.get(label) != codes}
    # A copy of a row that was then edited stands last.
    order = {label: row for row, label in enumerate(now)}
    taken = set(moves.values())
    moves = {
        before: after
        for before, after in moves.items()
        if after in was or before in taken or order[after] < order.get(before, -1)
    }
    # Elements that differ only in their buses also seem to swap when the buses do.
    if moves and places and _nodes_were_renumbered(fingerprint, net, table):
        return set()
    return {*moves, *moves.values()}


def _nodes_were_renumbered(fingerprint: Fingerprint, net: Any, but: str) -> bool:
    for table, old in fingerprint.tables.items():
        new = read_rows(net, table)
        places, own = [name for name in _shared(old, new, places=True) if name != "element"], new.positions(old.labels)
        if table != but and (own >= 0).all() and (old.of(places) != new.of(places)[own]).any():
            return True
    return False
