"""Our own result tables, read as profiles."""

import json
import re
from contextlib import suppress
from pathlib import Path

from ..._errors import InputError
from ..._identity.fingerprints import RESULTS_KEY
from ..files import PathLike, read_bytes

_RESULT_NAME = re.compile(
    r"(lam|mu)_\w+|[a-z_]+_(mwh?|mvar|pu|degree|ka|percent|bar|kg|ratio|per_[a-z]+)|opened|bypassed"
)


def result_column(path: PathLike) -> str | None:
    """The "table.column" of a result in the layout of pandapower's `OutputWriter`, such as res_load/p_mw.csv."""
    folder, name = Path(path).absolute().parent.name, Path(path).stem
    is_result = re.fullmatch(r"res_[a-z_3]+", folder) and _RESULT_NAME.fullmatch(name)
    return f"{folder.removeprefix('res_')}.{name}" if is_result else None


def hours_of_result(path: PathLike, n_steps: int) -> float | None:
    """That layout only counts the steps. Their length is in the nets that were written beside the tables."""
    for name in ("net.json", "gas_net.json"):
        # As plain JSON, which loads no class.
        with suppress(InputError, KeyError, TypeError, ValueError, RecursionError):
            net = json.loads(read_bytes(Path(path).absolute().parents[1] / name))["_object"]
            summary = json.loads(net[RESULTS_KEY]["summary"])
            if summary["n_steps"] == n_steps and summary["hours_per_step"] > 0:
                return float(summary["hours_per_step"])
    return None
