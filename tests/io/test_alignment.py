"""Several files on the same nets, and what the nets remember of their times."""

import copy
from pathlib import Path

import pandapower as pp
import pandas as pd
import pytest
from pandapower.toolbox import reindex_elements

import pp_gas_market as gm
from pp_gas_market._convert.profiles import step_times
from tests.support.gas import one_pipe
from tests.support.sheets import Reader, local_steps, write_rows

HOURS = pd.date_range("2026-03-14", periods=4, freq="h")
QUARTERS = pd.date_range("2026-03-14", periods=16, freq="15min")
HELD = [step // 4 for step in range(16)]


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


def series(name, labels, header="Time"):
    return [(header, name), *((label, row) for row, label in enumerate(labels))]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "hourly",
    [
        series("North", HOURS),
        series("North", HOURS.strftime("%H:%M")),
        series("North", range(1, 5), "Hour"),
        series("North", HOURS + pd.Timedelta(hours=1), "Hour ending"),
        series("North", HOURS.tz_localize("Europe/Berlin")),
    ],
)
def test_hours_are_held_over_quarters(read, hourly, order):
    files = [(hourly, "north.csv"), (series("South", QUARTERS), "south.csv")]
    assert [read(*file) for file in files[::order]][-1] == 0.25
    assert (read.values(0), read.values(1), read.times.tolist()) == (HELD, list(range(16)), QUARTERS.tolist())
    assert gm.clear_market(read.net, hours_per_step=0.25).cost == pytest.approx(10 * (sum(HELD) + sum(range(16))) / 4)


def test_utc_local_time_and_daily_values_meet_on_a_day_of_25_hours(read, tmp_path):
    times, gas_net = local_steps("2025-10-26", "Europe/Berlin", 30), one_pipe()
    for name, rows in [
        ("gas.csv", [("Date", "sink.scaling:0"), ("2025-10-26", 7)]),
        ("south.csv", series("South", times.tz_localize(None), "Time (CET)")),
        ("north.csv", series("North", times[::2].tz_convert("UTC"))),
    ]:
        gm.read_profiles(write_rows(tmp_path / name, rows), read.net, gas_net)
    assert read.values(0) == [step // 2 for step in range(50)]
    assert gas_net.market_profiles["sink.scaling"][0].tolist() == [7] * 50
    assert step_times(read.net, gas_net).tolist() == times.tz_localize(None).tolist()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (series("South", pd.date_range("2026-03-14", periods=5, freq="h")), "5 steps of 1 h"),
        (series("South", QUARTERS[:4]), "4 steps of 0.25 h"),
        (series("South", HOURS + pd.Timedelta(hours=6)), "from 2026-03-14 06:00"),
        (series("South", HOURS + pd.Timedelta(hours=1)), "head their column 'end time'"),
        (series("South", HOURS + pd.Timedelta(days=1)), "from 2026-03-15 00:00"),
        (series("South", HOURS.tz_localize("UTC")), "00:00 UTC:"),
        (series("South", pd.date_range("2026-03-14", periods=6, freq="40min")), "must divide"),
        (series("South", range(16), "step"), "16 steps without times"),
        (series("sgen.p_mw:0", HOURS[:3]), "3 steps"),
        ([("Time", "North", "South"), *((time, 1, 2) for time in HOURS)], r"load.p_mw too, for load 0 \(North\)"),
    ],
)
def test_files_that_do_not_fit_are_both_named(read, rows, message):
    read(series("North", HOURS, "Time (CET)"), "north.csv")
    before = pp.to_json(read.net)
    with pytest.raises(gm.InputError, match=message) as caught:
        read(rows, "other.csv")
    assert "north.csv" in str(caught.value)
    assert "other.csv" in str(caught.value)
    assert pp.to_json(read.net) == before


def test_a_missing_zone_beside_utc_is_pointed_out(read):
    read(series("North", HOURS), "north.csv")
    with pytest.warns(gm.MarketWarning, match=r"north\.csv has no time zone, and is taken to be in UTC like .*south"):
        read(series("South", HOURS.tz_localize("UTC")), "south.csv")


def test_counted_hours_beside_a_gas_day_are_pointed_out(read):
    read(series("North", range(1, 25), "Hour"), "north.csv")
    with pytest.warns(gm.MarketWarning, match=r"north\.csv only counts its hours, which are taken to start at 06:00"):
        read(series("South", [*range(6, 24), *range(6)], "Hour"), "south.csv")


def test_rows_without_times_pair_with_the_day_of_an_earlier_file(read):
    read(series("North", pd.date_range("2026-03-14", periods=192, freq="15min")), "north.csv", day="2026-03-15")
    assert read(series("South", range(96), "step"), "south.csv", day="2026-03-15") == 0.25
    assert (read.values(0), read.values(1)) == (list(range(96, 192)), list(range(96)))


def test_the_same_elements_may_be_read_again_for_another_day(read):
    read(series("North", QUARTERS), "saturday.csv")
    assert read(series("North", HOURS + pd.Timedelta(days=1)), "sunday.csv") == 1
    assert (read.values(), read.times[0]) == ([0, 1, 2, 3], pd.Timestamp("2026-03-15"))
    gm.set_profile(read.net, "load", "p_mw", None)
    assert read.times is None


def test_times_and_files_survive_json_and_renumbering(read, tmp_path):
    read(series("North", HOURS), "north.csv")
    pp.to_json(read.net, str(tmp_path / "net.json"))
    read.net = gm.read_net(tmp_path / "net.json")
    reindex_elements(read.net, "load", [1, 0])
    assert read.times.tolist() == HOURS.tolist()
    read(series("South", QUARTERS), "south.csv")
    assert (read.values(1), read.values(0)) == (HELD, list(range(16)))
    with pytest.raises(gm.InputError, match=r"for load 1 \(North\): .*north\.csv"):
        read([("Time", "North", "South"), *((time, 1, 2) for time in HOURS)])


def test_frames_with_times_and_nets_of_earlier_releases(read):
    gm.set_profile(read.net, "load", "p_mw", pd.DataFrame({0: range(4)}, HOURS))
    assert read.times.tolist() == HOURS.tolist()
    other = copy.deepcopy(read.net)
    gm.set_profile(other, "sgen", "p_mw", pd.DataFrame({0: range(4)}, HOURS + pd.Timedelta(days=1)))
    assert step_times(other, None) is None
    del read.net["market_profile_times"]
    assert read.times is None
    assert read(series("South", QUARTERS)) == 0.25
    assert read.values(0) == HELD
    assert step_times(gm.read_net(Path(__file__).parents[1] / "stored/format_3_net.json"), None) is None


def test_scenarios_take_the_same_forms_and_are_held_over_the_nets_steps(read, tmp_path):
    def scenarios(times, **keywords):
        rows = [(name, time, time.hour * size, 9) for time in times for name, size in [("low", 3), ("high", 6)]]
        path = write_rows(tmp_path / "days.csv", [("Scenario", "Start", "Forecast", "Actual"), *rows[::-1]])
        return gm.read_scenarios(path, read.net, column="load.total", pick="forecast", **keywords)

    day = pd.date_range("2026-03-14", periods=48, freq="30min")
    read(series("North", day), "north.csv")
    days = scenarios(pd.date_range("2026-03-13", periods=72, freq="h"), day="2026-03-14")
    assert days["high"]["load.p_mw"][1].tolist() == pytest.approx(4 * day.hour)
    with pytest.warns(gm.MarketWarning, match=r"north\.csv is of another day"):
        assert len(scenarios(day - pd.Timedelta(days=7))["low"]["load.p_mw"]) == 48
    for times, message in [
        (day + pd.Timedelta(hours=6), "must cover the same period"),
        (pd.date_range("2026-03-14", periods=96, freq="15min"), "read finer profiles first"),
    ]:
        with pytest.raises(gm.InputError, match=rf"(?=.*days\.csv)(?=.*north\.csv).*{message}"):
            scenarios(times)
