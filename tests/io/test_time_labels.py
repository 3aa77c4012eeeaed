import datetime

import openpyxl
import pandas as pd
import pytest

import pp_gas_market as gm
from tests.support.sheets import Reader, local_steps

DAY = pd.date_range("2026-03-14", periods=24, freq="h")
GAS_DAY = DAY + pd.Timedelta(hours=6)
HOUR = pd.Timedelta(hours=1)


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


def table(header, labels):
    return f"{header},North\n" + "".join(f"{label},{row}\n" for row, label in enumerate(labels))


def excel(time):
    return (time - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)


@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("Time", lambda t: f"{t:%d.%m.%Y %H:%M} - {t + HOUR:%d.%m.%Y %H:%M}"),
        ("Time", lambda t: f"{t:%Y-%m-%d %H:%M}-{t + HOUR:%H:%M}"),
        ("Time", lambda t: f"{t:%Y-%m-%dT%H:%M}Z/{t + HOUR:%Y-%m-%dT%H:%M}Z"),
        ("Date,Time", lambda t: f"{t:%d/%m/%y},{t:%H:%M} \u2013 {t:%H}:59"),
        ("Date,Hour", lambda t: f"{t:%Y%m%d},HE{t.hour + 1:02}"),
        ("Date,Hour", lambda t: f"{t:%m/%d/%Y},{t.hour}"),
        ("Date,HE", lambda t: f"{t:%d %B %Y},{t.hour + 1}"),
        ("Date,Time", lambda t: f"{t:%Y-%m-%d},{t.hour + 1}:00"),
        ("Date,Time", lambda t: f"{t:%Y-%m-%d}" * (t.hour == 0) + f",{t:%I %p}"),
        ("Date,Hour ending", lambda t: f"{t:%Y-%m-%d},{t + HOUR:%H:%M}"),
        ("Hour ending", lambda t: f"{t + HOUR}"),
        ("Datum,Anfang,Ende", lambda t: f"{t:%d.%m.%Y},{t:%H:%M},{t + HOUR:%H:%M}"),
        ("Year,Month,Day,Period", lambda t: f"{t.year},{t.month},{t.day},{t.hour + 1}"),
        ("Year,Month,Day,Hour,Minute", lambda t: f"{t.year},{t.month},{t.day},{t.hour},0"),
        ("Time", lambda t: f"{excel(t):.5f}"),
        ("Date,Time", lambda t: f"{excel(t.normalize()):.0f},{t.hour / 24:.6f}"),
        ("timestamp", lambda t: f"{t.timestamp():.0f}"),
        ("Time", lambda t: f"{t:%Y%m%d%H%M}"),
        ("Aika", lambda t: f"{t:%d.%m.%Y %H.%M}"),
        ("Giorno,Ora", lambda t: f"{t:%d/%m/%Y},{t.hour + 1}"),
        ("Hour Ending Pacific", lambda t: f"{t + HOUR}"),
        ("When", lambda t: t.ctime()),
        ("Nr,Time,Time Zone,Area", lambda t: f"{t.hour + 1},{t},EDT,East"),
        ("Day,Date,Hour", lambda t: f"{t:%A},{t:%Y-%m-%d},{t.hour + 1}"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no number under 'Day'")
def test_labels_of_two_days_and_of_one(read, header, label):
    times = DAY.append(DAY + 24 * HOUR)
    assert read(table(header, map(label, times))) == 1
    assert (read.values(), read.times.tolist()) == (list(range(48)), times.tolist())
    assert read(table(header, map(label, times)), day=datetime.date(2026, 3, 15)) == 1
    assert (read.values(), read.times.tolist()) == (list(range(24, 48)), times[24:].tolist())


@pytest.mark.parametrize(
    ("header", "labels", "hours"),
    [
        ("Time", [f"{hour:02} - {hour + 1:02}" for hour in range(4)], 1),
        ("Hour", [f"HE{hour:02}" for hour in range(1, 25)], 1),
        ("Hour", [step / 4 for step in range(8)], 0.25),
        ("Settlement Period", range(1, 49), 0.5),
        ("Time", ["00:00-00:15"], 0.25),
        ("", pd.to_timedelta(range(0, 60, 2), "h"), 2),
        ("Day,Hour", [f"{day},{hour}" for day in (1, 2) for hour in range(1, 25)], 1),
    ],
)
def test_labels_without_dates(read, header, labels, hours):
    assert read(table(header, labels)) == hours
    assert read.values() == list(range(len(labels)))
    assert read.times.tolist() == [step * hours * HOUR for step in range(len(labels))]


@pytest.mark.parametrize(
    ("header", "labels", "hours"),
    [
        ("SETTLEMENT_DATE,SETTLEMENT_PERIOD", [f"2026-03-14,{period}" for period in range(1, 9)], 0.5),
        ("StartTime,SettlementPeriod", [f"2026-03-14T{p // 2:02}:{p % 2 * 30:02}:00Z,{p + 1}" for p in range(48)], 0.5),
        ("Date,Period", [f"2026-03-14,{period}" for period in range(1, 97)], 0.25),
        ("Date,Hour,Interval", [f"2026-03-14,{hour},{part}" for hour in (1, 2) for part in (1, 2, 3, 4)], 0.25),
        ("Date", ["2026-03-14", "2026-03-15"], 24),
    ],
)
def test_periods_have_their_own_length(read, header, labels, hours):
    assert read(table(header, labels)) == hours
    assert read.times.tolist() == [DAY[0] + step * hours * HOUR for step in range(len(labels))]


@pytest.mark.parametrize(
    "text", [table("Period", range(1, 49)), table("Date,Period", (f"2026-03-14,{each}" for each in range(1, 48)))]
)
def test_periods_of_unknown_length_are_pointed_out(read, text):
    with pytest.warns(gm.MarketWarning, match="their length is that of hours_per_step"):
        assert read(text) == 1
    assert "market_profile_hours" not in read.net


def test_hours_may_count_on_beyond_their_date(read):
    assert read(table("Date,Hour", (f"2026-03-14,{hour}" for hour in range(1, 49)))) == 1
    assert read.times[-1] == pd.Timestamp("2026-03-15 23:00")


@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("Date,Hour", lambda t: f"{t:%Y-%m-%d},{t.hour}"),
        ("Date,Hour", lambda t: f"{t - 6 * HOUR:%Y-%m-%d},{t.hour}"),
        ("Gas day,Hour", lambda t: f"{t - 6 * HOUR:%Y-%m-%d},{t.hour + 1}"),
        ("Gastag,Uhrzeit", lambda t: f"{t - 6 * HOUR:%d.%m.%Y},{t:%H:%M}"),
        ("Gas Day,Start", lambda t: f"{t - 6 * HOUR:%Y-%m-%d},{t}"),
    ],
)
def test_a_gas_day_starts_in_the_morning(read, header, label):
    read(table(header, map(label, GAS_DAY)))
    assert (read.values(), read.times.tolist()) == (list(range(24)), GAS_DAY.tolist())
    if "gas" in header.lower():
        read(table(header, map(label, GAS_DAY.append(GAS_DAY + 24 * HOUR))), day="2026-03-15")
        assert read.values() == list(range(24, 48))


def test_a_gas_day_without_dates_or_without_clock(read):
    read(table("Hour", GAS_DAY.hour))
    assert (read.values(), read.times[0]) == (list(range(24)), 6 * HOUR)
    with pytest.warns(gm.MarketWarning, match="rows past midnight keep the date before it"):
        read(table("Time", GAS_DAY.strftime("2026-03-14 %H:%M")))
    assert (read.values(), read.times.tolist()) == (list(range(24)), GAS_DAY.tolist())
    with pytest.warns(gm.MarketWarning, match="first hour is taken to start at 06:00"):
        read(table("Gas day,Hour", (f"2025-10-25,{hour}" for hour in range(1, 26))))
    expected = pd.date_range("2025-10-25 06:00", periods=25, freq="h", tz="Europe/Berlin").tz_localize(None)
    assert (read.values(), read.times.tolist()) == (list(range(25)), expected.tolist())


@pytest.mark.parametrize("style", ["[h]:mm", "h:mm", "General"])
def test_excel_times_that_end_at_24(read, style, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "North"])
    for hour in range(1, 25):
        book.active.append([hour / 24, hour])
        book.active.cell(hour + 1, 1).number_format = style
    book.save(tmp_path / "day.xlsx")
    assert gm.read_profiles(tmp_path / "day.xlsx", read.net) == 1
    assert (read.values(), read.times[0]) == (list(range(1, 25)), 0 * HOUR)


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2025-03-09", [1, 2, *range(4, 25)]),
        ("2025-03-09", range(1, 24)),
        ("2025-11-02", [1, 2, *range(2, 25)]),
        ("2025-11-02", [1, 2, "2*", *range(3, 25)]),
        ("2025-11-02", [1, 2, 25, *range(3, 25)]),
        ("2025-11-02", range(1, 26)),
    ],
)
def test_counted_hours_on_the_days_of_a_clock_change(read, day, hours):
    read(table("Date,Hour ending", (f"{day},{hour}" for hour in hours)))
    assert read.values() == list(range(len(hours)))
    assert read.times.tolist() == local_steps(day, "America/New_York").tz_localize(None).tolist()


def test_a_missing_hour_is_no_clock_change_in_silence(read):
    with pytest.warns(gm.MarketWarning, match="an hour is missing at '03:00', which is taken for a change"):
        read(table("Time", DAY.delete(2).strftime("%H:%M")))
    with pytest.warns(gm.MarketWarning, match="an hour is missing at '2026-03-15 03:00:00'"):
        read(table("Time", (DAY + 24 * HOUR).delete(2)))


def test_day_and_month_are_not_guessed(read):
    labels = DAY.strftime("03/04/2026 %H:%M")
    read(table("Time", labels))
    assert read.times[0] == 0 * HOUR
    for day in ("2026-03-04", "2026-04-03"):
        read(table("Time", labels), day=day)
        assert read.times[0] == pd.Timestamp(day)


def test_a_part_of_the_day_is_pointed_out(read):
    with pytest.warns(gm.MarketWarning, match="has only 06:00 to 24:00 of that day"):
        read(table("Time", GAS_DAY), day="2026-03-14")
    with pytest.warns(gm.MarketWarning, match="If they are ends, head their column 'end time'"):
        read(table("Time", pd.date_range("2026-03-14 01:00", periods=72, freq="h")), day="2026-03-15")


AUTUMN = local_steps("2025-10-26", "Europe/Berlin").tz_localize(None)


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        (
            table("Time", [*pd.date_range("2026", periods=8760, freq="h"), "Total"]),
            {},
            "line 8762: 'Total' under 'Time'",
        ),
        (table("Time", [*DAY[:3], "", DAY[4]]), {}, "line 5: the time under 'Time' is missing"),
        (table("Time", [*DAY[:3], "04:00"]), {}, "line 5: '04:00' under 'Time' is not a step"),
        (table("Time", [*DAY[:5], DAY[2]]), {}, "line 7: the times are not evenly spaced"),
        (table("Time", ["13/01/2026", "01/14/2026"]), {}, "line 3: '01/14/2026' .* day and month in another order"),
        (table("Time", ["00:00-00:15", "00:30-00:45"]), {}, "line 3: the times are not evenly spaced"),
        (table("Time", [*AUTUMN[::2], *AUTUMN[1::2]]), {}, "comes twice, and the rows are in no order"),
        (table("Time (UTC)", AUTUMN), {}, "missing or repeated|comes twice"),
        (table("Date,Hour", ["2026-03-14,6", "2026-03-14,7"]), {}, "line 2: the count starts at 6"),
        (table("Year,Month,Day,Period", ["2026,2,28,1", "2026,2,30,1"]), {}, "line 3: '2026-2-30' is not a date"),
        (table("Hour", range(1, 73)), {"day": "2026-03-14"}, "no dates by which to find one day"),
        (table("Season", ["dry", "wet"]), {}, "line 2: 'dry' is not a step, an hour or a time"),
    ],
    ids=range(12),
)
def test_a_refusal_names_the_cause_and_the_line(read, text, keywords, message):
    with pytest.raises(gm.InputError, match=f"day.csv: .*({message})"):
        read(text, **keywords)
