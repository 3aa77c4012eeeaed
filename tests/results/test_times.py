"""Steps and elements in the user's terms."""

import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pp_gas_market as gm
from tests.support.power import add_gen, buses
from tests.support.sheets import Reader, local_steps, towns

QUARTERS = pd.date_range("2026-07-14 06:00", periods=3, freq="15min")


def day(times, load_mw=100.0):
    net = towns()
    gm.set_profile(net, "load", "p_mw", pd.DataFrame({0: load_mw}, times))
    return net


def ticks(ax):
    return [label.get_text() for label in ax.get_xticklabels()]


@pytest.mark.parametrize(
    ("text", "times", "row"),
    [
        ("Time,North\n2026-07-14 06:00,1\n2026-07-14 06:15,1\n", QUARTERS[:2], "Day 2026-07-14, 06:00 to 06:30"),
        ("Time,North\n23:00,1\n00:00,1\n", pd.to_timedelta([23, 24], "h"), "Period 23:00 to 01:00, 1 day later"),
        ("North\n1\n1\n", None, "Steps 2 of 1 h Cost"),
    ],
)
def test_the_times_are_the_files_and_are_stored(text, times, row, tmp_path):
    read = Reader(tmp_path)
    hours = read(text)
    result = gm.clear_market(read.net, hours_per_step=hours)
    gm.set_profile(read.net, "load", "p_mw", None)  # A result keeps the times that it was solved for.
    for each in (result, gm.load_result(pp.from_json_string(pp.to_json(read.net)))):
        assert each.times is None if times is None else each.times.equals(times)
        assert row in " ".join(str(each).split())


def test_the_hour_that_the_clocks_repeat_comes_twice():
    result = gm.clear_market(day(local_steps("2026-10-25", "Europe/Berlin")))
    assert result.times.hour.tolist() == [0, 1, 2, *range(2, 24)]
    assert "2026-10-25, 00:00 to 24:00" in str(result)


def test_a_result_of_an_earlier_release_has_no_times():
    assert gm.load_result(gm.read_net(Path(__file__).parents[1] / "stored/format_4_net.json")).times is None


@pytest.mark.parametrize("loss", ["nothing", "the hours", "the times"])
def test_stored_quarter_hours_are_never_solved_as_hours(loss):
    net = day(QUARTERS)
    net.pop({"the hours": "market_profile_hours", "the times": "market_profile_times"}.get(loss), None)
    with pytest.raises(gm.InputError, match=r"times are 0.25 h apart, but hours_per_step is 1"):
        gm.clear_market(net)


@pytest.mark.parametrize("hours", [0.25, 1.0])
def test_each_elements_times_must_fit_the_steps(hours):
    net = day(QUARTERS)
    gm.set_profile(net, "load", "p_mw", pd.DataFrame({1: 5.0}, pd.date_range("2026-07-14", periods=3, freq="h")))
    with pytest.raises(gm.InputError, match="h apart, but hours_per_step"):
        gm.clear_market(net, hours_per_step=hours)


@pytest.mark.parametrize("damage", [{"seconds": "x"}, {"clock": 1e30}, {"days": [1e9]}, {"n_steps": 3.0}, {"jumps": 1}])
def test_damaged_times_count_as_none(damage):
    net = day(QUARTERS)
    net.market_profile_times["load.p_mw"] = json.dumps([json.loads(net.market_profile_times["load.p_mw"])[0] | damage])
    assert gm.clear_market(net, hours_per_step=0.25).times is None


def test_errors_and_warnings_give_times_and_names():
    net = day(QUARTERS, [100.0, 100.0, 1e6])
    with pytest.raises(gm.InfeasibleError, match=r"(?s)step 2: .*\n  where step 2 starts at 2026-07-14 06:30"):
        gm.clear_market(net, hours_per_step=0.25)
    net.load["coupon_share"] = [0, 7]
    with pytest.raises(gm.InputError, match=r"^load 1, coupon_share: .*\n  where load 1 is 'South'$") as caught:
        gm.clear_market(net, hours_per_step=0.25)
    assert "South" not in caught.value.faults[0].problem
    net = day(QUARTERS)
    net.gen["name"], net.gen["strategic"] = "Coal", True
    offers = pd.DataFrame({"time_step": [0, 1], "et": "gen", "element": 0, "p_mw": 1e3, "price_eur_per_mwh": 1.0})
    add_gen(net, 0, 1e3, 50.0)
    with pytest.warns(gm.MarketWarning, match="\n  where step 2 starts at 2026-07-14 06:30"):
        evaluation = gm.evaluate_offers(net, offers=offers, hours_per_step=0.25)
    assert "step 1 (2026-07-14 06:15)" in gm.plot.offers(evaluation, 1, Figure().subplots()).get_xlabel()


def test_charts_show_times_and_names():
    result = gm.clear_market(day(QUARTERS), hours_per_step=0.25)
    ax = gm.plot.dispatch(result, Figure().subplots())
    assert (ticks(ax), ax.get_xlabel()) == (["06:00", "06:15", "06:30"], "Start of the step, from 2026-07-14")
    assert "Wind 1" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_many_steps_are_drawn_as_means():
    hours = pd.date_range("2026-01-01", periods=24 * 50 + 1, freq="h")
    load_mw = np.random.default_rng(0).uniform(10, 90, len(hours))
    net = buses(1, 1.0)
    add_gen(net, 0, 100.0, 0.0, square=0.5)
    gm.set_profile(net, "load", "p_mw", pd.DataFrame({0: load_mw}, hours))
    result = gm.clear_market(net)
    means = pd.Series(load_mw, hours).resample("6h").mean().to_numpy()
    prices, output = (draw(result, Figure().subplots()) for draw in (gm.plot.lmps, gm.plot.dispatch))
    assert prices.images[0].get_array().filled()[0] == pytest.approx(means, rel=1e-3)
    assert [patch.get_data().values for patch in output.patches] == [pytest.approx(means)]
    assert output.get_xlabel() == "Start of the step (means of each 6 hours)"
    assert ticks(output)[:2] == ["2026-01-01", "2026-01-10"]
