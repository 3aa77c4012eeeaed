"""Our own result tables, read as profiles."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..._convert.variants import Target
from ..._errors import InputError
from ..._identity.fingerprints import RESULTS_KEY
from ..._messages import listed
from ..files import PathLike, bad_file, read_bytes
from ..sheets import Sheet

_RESULT_NAME = re.compile(
    r"(lam|mu)_\w+|[a-z_]+_(mwh?|mvar|pu|degree|ka|percent|bar|kg|ratio|per_[a-z]+)|opened|bypassed"
)


def result_column(path: PathLike) -> str | None:
    """The "table.column" of a result in the layout of pandapower's `OutputWriter`, such as res_load/p_mw.csv."""
    folder, name = Path(path).absolute().parent.name, Path(path).stem
    is_result = re.fullmatch(r"res_[a-z_3]+", folder) and _RESULT_NAME.fullmatch(name)
    return f"{folder.removeprefix('res_')}.{name}" if is_result else None


def result_sheets(sheets: list[Sheet], target: Target | None, picks: list[str]) -> list[Sheet]:
    """Of our workbook of results: the sheet that is picked, or else that of the column to fill."""
    held = {id(sheet): str(sheet.rows[0][1][0]) for sheet in sheets}
    keys = [key for key in held.values() if key.startswith("res_")]
    own = [f"res_{target.table}.{target.column}"] if target else []
    key = next((each for each in [*picks, *own] if each in keys), None)
    if key is None or target is None or not key.startswith(f"res_{target.table}."):
        fitting = listed(each for each in keys if target and each.startswith(f"res_{target.table}.")) or "none fits"
        raise bad_file(sheets[0].path, f"holds results: choose one with --pick, or pick= in Python: {fitting}")
    hours = next((row[-1] for _, row in sheets[0].rows if row[0] == "hours_per_step"), None)
    result = key.removeprefix("res_"), hours if isinstance(hours, int | float) and hours > 0 else None
    return [replace(sheet, name=key, rows=sheet.rows[1:], result=result) for sheet in sheets if held[id(sheet)] == key]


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
