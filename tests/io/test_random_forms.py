"""One day, written in random mixes of forms. Each gives the clean result, or a refusal that names its cause."""

import random
import warnings

import pandas as pd
import pytest

import pp_gas_market as gm
from tests.support.sheets import Reader, local_steps, write_rows

ZONE, NAMES = "Europe/Berlin", ("North", "South")


def period(time, step):
    return (time - time.normalize()) // step + 1


# By header: the cells for a step's start and length, and whether they tell the two hours of an autumn night apart.
TIMES = {
    ("Time",): (lambda t, step: [t.isoformat()], True),
    ("Zeit",): (lambda t, step: [f"{t:%d.%m.%Y %H:%M}"], False),
    ("MTU",): (lambda t, step: [f"{t:%d/%m/%Y %H:%M} - {t + step:%d/%m/%Y %H:%M}"], False),
    ("Start", "End"): (lambda t, step: [t.tz_localize(None), (t + step).tz_localize(None)], False),
    ("Interval ending",): (lambda t, step: [t.tz_localize(None) + step], False),
    ("Date", "Time", "Time zone"): (lambda t, step: [f"{t:%b %d %Y}", f"{t:%I:%M %p}", f"{t:%Z}"], True),
    ("Date", "Period"): (lambda t, step: [f"{t:%Y-%m-%d}", period(t, step)], True),
    ("Year", "Month", "Day", "Period"): (lambda t, step: [t.year, t.month, t.day, period(t, step)], True),
    ("time_utc", "time_local"): (lambda t, step: [f"{t.tz_convert('UTC'):%F %R}", f"{t:%F %R}"], True),
    ("Timestamp",): (lambda t, step: [t.tz_localize(None).to_julian_date() - 2415018.5], False),
}


def value(time, name):
    return (1000 + int(time.timestamp()) // 900 % 499) * (1 + NAMES.index(name)) + 0.5 * (1 + NAMES.index(name))


def written(draw, times, step):
    """The header, the rows, the arguments that they need, and whether their order must tell a repeated hour."""
    time_header, (label, is_explicit) = draw.choice(list(TIMES.items()))
    shape, keywords = draw.choice(["wide", "long", "total"]), {}
    unit, size = draw.choice([("", 1), (" [MW]", 1), (" (kW)", 1000), (" [MWh]", step / pd.Timedelta(hours=1))])
    if shape == "wide":
        header, rows = [name + unit for name in NAMES], [(t, [size * value(t, name) for name in NAMES]) for t in times]
        if draw.random() < 0.3:
            header, rows = [*header, "TOTAL"], [(t, [*cells, sum(cells)]) for t, cells in rows]
    else:
        if shape == "long":
            header, rows = ["Zone"], [(t, [name, size * value(t, name)]) for t in times for name in NAMES]
        else:
            header, rows = [], [(t, [size * 3 * value(t, "North")]) for t in times]
            keywords["column"] = "load.total"
        header.append("Forecast" + unit)
        if draw.random() < 0.5:
            header, rows = [*header, "Actual" + unit], [(t, [*cells, 77.5]) for t, cells in rows]
            keywords["pick"] = "forecast"
    table = [[*time_header, "Country", *header], *([*label(t, step), "DE", *cells] for t, cells in rows)]
    columns = draw.sample(range(len(table[0])), len(table[0])) if draw.random() < 0.5 else range(len(table[0]))
    header, *rows = ([row[place] for place in columns] for row in table)
    order = draw.choice(["rising", "falling", "none"])
    rows = rows if order == "rising" else rows[::-1] if order == "falling" else draw.sample(rows, len(rows))
    return header, rows, keywords, order == "none" and not is_explicit


def save(draw, folder, table):
    table = [["Load forecast"], []] * (draw.random() < 0.3) + table
    if draw.random() < 0.15:
        return write_rows(folder / "day.xlsx", table)
    delimiter, decimal = draw.choice([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", ".")])
    lines = [
        [repr(float(cell)).replace(".", decimal) if isinstance(cell, float) else str(cell) for cell in row]
        for row in table
    ]
    text = "".join(delimiter.join(cells) + "\r\n" for cells in lines)
    (folder / "day.csv").write_bytes(text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"])))
    return folder / "day.csv"


@pytest.mark.parametrize("seed", range(3))
def test_random_mixes(seed, tmp_path):
    draw, read, outcomes = random.Random(seed), Reader(tmp_path), []
    for _ in range(20):
        day, minutes = draw.choice(["2025-03-30", "2025-07-16", "2025-10-26"]), draw.choice([15, 30, 60, 60])
        times, n_days = local_steps(day, ZONE, minutes), draw.choice([1, 1, 3])
        in_file = local_steps(pd.Timestamp(day) - pd.Timedelta(days=n_days // 2), ZONE, minutes, n_days)
        fault = draw.choice([None] * 6 + ["gap", "footer", "no pick"])
        if fault == "gap":
            in_file = in_file.drop(times[len(times) // 2])
        header, rows, keywords, needs_order = written(draw, in_file, pd.Timedelta(minutes=minutes))
        causes = ["comes twice, and the rows are in no order"] * (needs_order and day == "2025-10-26")
        if fault == "gap":
            causes += ["a row is missing or repeated"]
        elif fault == "footer":
            rows.append(
                [
                    "Total" if title in {each for key in TIMES for each in key} else cell
                    for title, cell in zip(header, rows[0], strict=True)
                ]
            )
            causes += [r"line \d+: 'Total' under"]
        elif fault == "no pick" and keywords.pop("pick", None):
            causes += ["has several columns of values"]
        path = save(draw, tmp_path, [header, *rows])
        keywords |= {"day": day} if n_days > 1 else {}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*'TOTAL' is a total")
            if causes:
                with pytest.raises(gm.InputError, match="|".join(causes)):
                    gm.read_profiles(path, read.net, **keywords)
            else:
                assert gm.read_profiles(path, read.net, **keywords) == minutes / 60
                for index, name in enumerate(NAMES):
                    assert read.values(index) == pytest.approx([value(time, name) for time in times])
                assert read.times.tolist() == times.tz_localize(None).tolist()
        outcomes.append(bool(causes))
    assert set(outcomes) == {False, True}
