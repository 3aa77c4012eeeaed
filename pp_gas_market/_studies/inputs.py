"""Reading and changing a scenario's inputs per step."""

from typing import Any

import pandas as pd

from .._arrays import Floats
from .._convert.findings import Findings
from .._convert.profiles import count_steps, read_profiles
from .._convert.reader import Reader
from .._identity.profiles import TableProfiles, store_profiles


def plain_readers(net: Any, gas_net: Any) -> tuple[Reader, Reader]:
    """Readers of two checked copies. Their controllers become plain profiles, which a scenario can then replace."""
    findings = Findings()
    profiles = [{} if each is None else read_profiles(each, findings) for each in (net, gas_net)]
    n_steps = count_steps(profiles, findings)
    for each, found in zip((net, gas_net), profiles, strict=True):
        if each is None:
            continue
        tables: dict[str, TableProfiles] = {}
        for (table, column), parts in found.items():
            if parts and table in each:
                frames = [pd.DataFrame(part.values, columns=each[table].index[part.rows]) for part in parts]
                tables.setdefault(table, TableProfiles({})).frames[column] = pd.concat(frames, axis=1)
        for table, by_column in tables.items():
            store_profiles(each, table, by_column)
        if "controller" in each:
            each["controller"] = each["controller"].iloc[:0]
    return Reader(net or {}, (), profiles[0], n_steps, findings), Reader(
        gas_net or {}, (), profiles[1], n_steps, findings
    )


def by_element(values: Floats, elements: Any) -> pd.DataFrame:
    return pd.DataFrame(values, columns=pd.Index(elements))
