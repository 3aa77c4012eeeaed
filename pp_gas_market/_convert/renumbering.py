"""Links, controllers and untagged profiles whose elements have been renumbered."""

from typing import Any

from .._errors import Fault
from .._identity.codes import checksum
from .._identity.fingerprints import RESULTS_KEY, Fingerprint, controlled_elements, references
from .._identity.fit import renumbered
from .._identity.links import LINK_COLUMNS, TARGETS, broken_links, linked_tables, linked_to
from .._identity.links import TAG_COLUMN as LINK_TAG_COLUMN
from .._identity.profiles import followed_profiles, labels_of, tables_with_profiles
from .._identity.tags import read_tags
from .._messages import listed
from .findings import Findings


def check_renumbering(net: Any, gas_net: Any, findings: Findings) -> None:
    """What was written by hand has no tags. It is held against the last solve, unless it was edited since."""
    if gas_net is not None:
        faults, warnings = broken_links(net, gas_net)
        findings.faults += faults
        for message in warnings:
            findings.warn(message)
        for target in TARGETS:
            _check_untagged_links(net, gas_net, target, findings)
    for each in (net, gas_net):
        if each is not None and RESULTS_KEY in each:
            _check_untagged_profiles(each, findings)
            _check_controllers(each, findings)


def _last_solve(net: Any) -> Fingerprint:
    try:
        return Fingerprint.from_text(net[RESULTS_KEY]["elements"])
    except (KeyError, TypeError, ValueError, AttributeError):  # A solve does not depend on a stored result.
        return Fingerprint({}, {})


def _check_untagged_links(net: Any, gas_net: Any, target: str, findings: Findings) -> None:
    tables = linked_to(target, linked_tables(net, gas_net))
    if not tables or not (moves := renumbered(last := _last_solve(gas_net), gas_net, target)):
        return
    checksums = references({}, tables)
    for name, table in tables.items():
        column, tags = LINK_COLUMNS[name], read_tags(table, LINK_TAG_COLUMN)
        if checksums[f"{name}.{column}"] == last.references.get(f"{name}.{column}"):
            for element, link in table[column].dropna().items():
                if link in moves and element not in tags:
                    problem = f"is still {link:g}, but the {target}s were renumbered since the last solve"
                    findings.faults.append(Fault(name, element, column, problem))


def _check_untagged_profiles(net: Any, findings: Findings) -> None:
    for table in tables_with_profiles(net):
        found = followed_profiles(net, table)
        untagged = {column: set(labels_of(frame)) - found.tagged for column, frame in found.frames.items()}
        if not any(untagged.values()) or not (moves := renumbered(last := _last_solve(net), net, table)):
            continue
        checksums = references(net, {})
        for column, labels in untagged.items():
            if checksums.get(f"{table}.{column}") == last.references.get(f"{table}.{column}"):
                for label in sorted(labels & moves):
                    problem = (
                        "the table was renumbered since the last solve, but this profile was not: "
                        "give set_profile the profile under today's indices"
                    )
                    findings.faults.append(Fault(table, label, column, problem))


def _check_controllers(net: Any, findings: Findings) -> None:
    if not (controlled := list(controlled_elements(net))):
        return
    last = _last_solve(net)
    moves = {table: renumbered(last, net, table) for table in {table for _, table, _, _ in controlled}}
    for index, table, _, elements in controlled:
        stale = sorted(moves[table].intersection(elements.tolist()))
        if stale and checksum(elements) == last.references.get(f"controller {index}"):
            findings.warn(
                f"controller {index}: still writes to {table} {listed(map(int, stale))}, although that table was "
                "renumbered since the last solve: pandapower does not update a controller's element_index"
            )
