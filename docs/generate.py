"""Write columns.md, the table of options in interface.md, and the README's picture of the six-bus day."""

import re
from pathlib import Path

import pp_gas_market as gm
from pp_gas_market._options import OPTIONS
from pp_gas_market._schema import GAS_COLUMNS, POWER_COLUMNS

DOCS = Path(__file__).parent
INTRODUCTION = """# Input columns

<!-- Written by docs/generate.py from pp_gas_market/_schema.py. -->

Market data are columns of the nets' own tables, so they travel with their rows through `reindex_buses`, `merge_nets`
and `to_json`. All are optional, and NaN means "not given". Money is called `eur`, as in pandapower, whatever the
currency. Pressures are gauge bar, as in pandapipes. Heat is on the higher heating value.

Costs are pandapower's `poly_cost` and `pwl_cost`. A column marked "per step" may have a profile, as may the libraries'
own inputs, such as `load.p_mw`, `in_service`, `trafo.tap_pos` and the coefficients of `poly_cost`.

Profiles, `gas_sink` and `fuel_sink` name elements by index: see [what happens when indices change](profiles.md).

You may add columns of your own. A filled column gets a warning if it looks as if it counted and does not: one of those
below on another table, one of them misspelt or in another unit, or a name from other market tools, such as a unit's
`marginal_cost` or a controllable battery's `efficiency_percent`. Rename or drop it to end the warning.

Give a flag column the type `boolean`, not `bool`, if you add rows later: the libraries' `create_*` functions cannot
fill a plain `bool` column that they do not know.
"""


def columns_page():
    lines = [INTRODUCTION]
    for title, columns in [("Electric net", POWER_COLUMNS), ("Gas net", GAS_COLUMNS)]:
        lines += [f"## {title}", "", "| Tables | Column | Unit | If not given | Per step | Meaning |", "|---" * 6 + "|"]
        for column in columns:
            cells = [", ".join(column.tables.split()), f"`{column.name}`", column.unit, column.default]
            lines.append("| " + " | ".join([*cells, "yes" if column.per_step else "no", column.meaning]) + " |")
        lines.append("")
    return "\n".join(lines)


def interface_page():
    """The page as it is, with the table of options written anew."""
    lines = ["| Option | Values | Default | Taken by | Meaning |", "|---" * 5 + "|"]
    for name, option in OPTIONS.items():
        values = ", ".join(f'`"{choice}"`' for choice in option.values.choices or ()) or option.values.wanted
        default = f'`"{option.default}"`' if isinstance(option.default, str) else option.default_text
        calls = ", ".join(f"`{call}`" for call in option.group.calls)
        more = f" [More]({option.manual})." if option.manual else ""
        lines.append(f"| `{name}` | {values} | {default} | {calls} | {option.meaning}{more} |")
    page = (DOCS / "interface.md").read_text(encoding="utf-8")
    before, after = re.split(r"^\| Option \|.*\n(?:\|.*\n)+", page, flags=re.MULTILINE)
    return before + "\n".join(lines) + "\n" + after


def draw_six_bus(path):
    from matplotlib.figure import Figure

    result = gm.optimize_offers(*gm.networks.six_bus(), offer_cap=100)
    figure = Figure((10, 3), layout="constrained")
    left, right = figure.subplots(1, 2)
    gm.plot.dispatch(result, ax=left).set_title("Dispatch under the best offers", fontsize=10)
    gm.plot.lmps(result, ax=right).set_title("The prices that they bring about", fontsize=10)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    (DOCS / "columns.md").write_text(columns_page(), encoding="utf-8")
    (DOCS / "interface.md").write_text(interface_page(), encoding="utf-8")
    draw_six_bus(DOCS / "six-bus.png")
