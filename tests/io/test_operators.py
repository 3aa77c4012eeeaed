"""Made-up values under the headers and in the layouts of the operators' downloads, on the days that are hardest."""

import random

import pandas as pd
import pytest

import pp_gas_market as gm
from tests.support.sheets import Reader, local_steps, towns

EUROPE, BRITAIN, EAST = "Europe/Berlin", "Europe/London", "America/New_York"
EUROPEAN_DAYS, AMERICAN_DAYS = ("2025-03-30", "2025-10-26"), ("2025-03-09", "2025-11-02")


def total(time):
    """It differs in each step, and is a multiple of 12."""
    return 12_000 + 12 * (int(time.timestamp()) // 300 % 997)


def after(time, minutes):
    return time + pd.Timedelta(minutes=minutes)


def utc(time, style="%Y-%m-%dT%H:%M:%SZ"):
    return time.tz_convert("UTC").strftime(style)


def place_in_day(time, minutes):
    return (time - time.normalize()) // pd.Timedelta(minutes=minutes) + 1


def is_repeated(time):
    return after(time, -60).hour == time.hour


def entsoe(times):
    yield '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|DE-LU","Actual Total Load [MW] - BZN|DE-LU"'
    for time in times:
        start = time.tz_localize(None)
        if time.hour == 3 and after(time, -15).hour == 1:
            for skipped in (after(start, -minutes) for minutes in (60, 45, 30, 15)):
                yield f'"{skipped:%d.%m.%Y %H:%M} - {after(skipped, 15):%d.%m.%Y %H:%M}","",""'
        yield f'"{start:%d.%m.%Y %H:%M} - {after(start, 15):%d.%m.%Y %H:%M}","{total(time)}","{total(time) + 7}"'


def entsoe_new(times):
    def label(time):
        return f"{time:%d/%m/%Y %H:%M:%S}" + f" ({time:%Z})" * (time.hour == 2 and time.dayofweek == 6)

    yield '"MTU (CET/CEST)","Area","Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"'
    for time in times:
        yield f'"{label(time)} - {label(after(time, 15))}","BZN|NL","-","{total(time)}.00"'


def smard(times):
    kinds = ("Gesamt (Netzlast)", "Residuallast", "Pumpspeicher")
    yield "\ufeffDatum von;Datum bis;" + ";".join(f"{kind} [MWh] Originalauflösungen" for kind in kinds)
    for time in times:
        energy = f"{total(time) // 4:,}".replace(",", ".")
        yield f"{time:%d.%m.%Y %H:%M};{after(time, 15):%d.%m.%Y %H:%M};{energy},00;1.020,25;-"


def smard_english(times):
    yield "Start date;End date;grid load [MWh] Calculated resolutions;Residual load [MWh] Calculated resolutions"
    for time in times:
        start, end = (f"{each:%b} {each.day}, {each:%Y %I:%M %p}" for each in (time, after(time, 60)))
        yield f"{start};{end};{total(time):,}.00;1,020.25"


def elexon(times):
    yield "Dataset,PublishTime,StartTime,SettlementDate,SettlementPeriod,Demand"
    for time in times[::-1]:
        yield f"INDO,{utc(after(time, 30))},{utc(time)},{time:%Y-%m-%d},{place_in_day(time, 30)},{total(time)}"


def neso(times):
    yield "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD,ENGLAND_WALES_DEMAND,EMBEDDED_WIND_GENERATION"
    for time in times:
        yield f"{time:%d-%b-%Y},{place_in_day(time, 30)},{total(time)},{total(time) + 500},9000,5".upper()


def nord_pool(times):
    yield "Delivery Start (CET);Delivery End (CET);NO1 Consumption (MW);NO2 Consumption (MW)"
    for time in times:
        yield f"{time:%d.%m.%Y %H:%M:%S};{after(time, 60):%d.%m.%Y %H:%M:%S};{total(time) / 3};{total(time) / 1.5}"


def nord_pool_old(times):
    yield from ("Consumption in MWh;;;", "Data was last updated 31-12-2025;;;", ";Hours;NO1;NO2")
    for time in times:
        hours = f"{time.hour:02}\xa0-\xa0{(time.hour + 1) % 24:02}"
        yield f"{time:%d-%m-%Y};{hours};{total(time) // 3};{total(time) // 3 * 2}"


def pjm(times):
    def label(time):
        return f"{time.month}/{time.day}/{time.year} {time.hour % 12 or 12}:00:00 {time:%p}"

    yield "datetime_beginning_utc,datetime_beginning_ept,nerc_region,mkt_region,zone,load_area,mw,is_verified"
    for time in times:
        for area, thirds in [("RFC,MIDATL,AE,AECO", 1), ("RFC,MIDATL,BC,BC", 2), ("RTO,RTO,RTO,RTO", 3)]:
            yield f"{label(time.tz_convert('UTC'))},{label(time)},{area},{total(time) / 3 * thirds},True"


def ercot(times):
    yield "OperDay,HourEnding,COAST,EAST,TOTAL,DSTFlag"
    for time in times:
        zones = f"{total(time) / 3},{total(time) / 1.5},{total(time)}"
        yield f"{time:%m/%d/%Y},{time.hour + 1:02}:00,{zones},{'NY'[is_repeated(time)]}"


def ercot_archive(times):
    yield "Hour Ending,COAST,EAST,ERCOT"
    for time in times:
        label = f"{time:%m/%d/%Y} {time.hour + 1:02}:00" + " DST" * is_repeated(time)
        yield f'{label},"{total(time) / 3:,.2f}","{total(time) / 1.5:,.2f}","{total(time):,.2f}"'


def caiso(times):
    yield (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,LOAD_TYPE,OPR_DT,OPR_HR,OPR_INTERVAL,MARKET_RUN_ID,TAC_AREA_NAME,"
        "LABEL,XML_DATA_ITEM,POS,MW,EXECUTION_TYPE,GROUP"
    )
    for group, (area, thirds) in enumerate([("CA ISO-TAC", 3), ("PGE-TAC", 1), ("SCE-TAC", 2)], 1):
        for time in random.Random(group).sample(list(times), len(times)):
            start, end = (utc(each, "%Y-%m-%dT%H:%M:%S-00:00") for each in (time, after(time, 60)))
            when = f"{start},{end},1,{time:%Y-%m-%d},{25 if is_repeated(time) else time.hour + 1},0"
            what = f"DAM,{area},Demand Forecast Day Ahead,SYS_FCST_DA_MW"
            yield f"{when},{what},1.8,{total(time) / 3 * thirds},DAM,{group}"


def nyiso(times):
    yield '"Time Stamp","Time Zone","Name","PTID","Integrated Load"'
    for time in times:
        for name, number, thirds in [("CAPITL", 61757, 1), ("N.Y.C.", 61761, 2)]:
            yield f'"{time:%m/%d/%Y %H:%M:%S}","{time:%Z}","{name}",{number},{total(time) / 3 * thirds}'


def aemo(times):
    yield "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE"
    for time in times:
        yield f"NSW1,{after(time, 5):%Y/%m/%d %H:%M:%S},{total(time)}.00,-95.05,TRADE"


SPREAD, ZONES = {"column": "load.total"}, ("COAST", "EAST")
# The layout, its zone and minutes, the loads' names, the arguments, and the header of a total that is ignored.
DOWNLOADS = [
    (entsoe, EUROPE, 15, (), SPREAD | {"pick": "forecast"}, None),
    (entsoe_new, EUROPE, 15, (), SPREAD | {"pick": "Day-ahead"}, None),
    (smard, EUROPE, 15, (), SPREAD | {"pick": "Netzlast"}, None),
    (smard_english, EUROPE, 60, (), SPREAD | {"pick": "grid load"}, None),
    (elexon, BRITAIN, 30, (), SPREAD, None),
    (neso, BRITAIN, 30, (), SPREAD | {"pick": "ND"}, None),
    (nord_pool, EUROPE, 60, ("NO1", "NO2"), {"pick": "consumption"}, None),
    (nord_pool_old, EUROPE, 60, ("NO1", "NO2"), {}, None),
    (pjm, EAST, 60, ("AECO", "BC"), {}, "RTO"),
    (pjm, EAST, 60, (), SPREAD | {"pick": "RTO"}, None),
    (ercot, "America/Chicago", 60, ZONES, {}, "TOTAL"),
    (ercot, "America/Chicago", 60, (), SPREAD, None),
    (ercot_archive, "America/Chicago", 60, ZONES, {}, "ERCOT"),
    (caiso, "America/Los_Angeles", 60, ("PGE-TAC", "SCE-TAC"), {}, "CA ISO-TAC"),
    (caiso, "America/Los_Angeles", 60, (), SPREAD | {"pick": "CA ISO-TAC"}, None),
    (nyiso, EAST, 60, ("CAPITL", "N.Y.C."), {}, None),
    (aemo, "Australia/Brisbane", 5, (), SPREAD, None),
]


def download(layout, day, zone, minutes, days=1):
    return "\n".join(layout(local_steps(day, zone, minutes, days))) + "\n"


@pytest.mark.parametrize("season", range(2), ids=["23 hours", "25 hours"])
@pytest.mark.parametrize(
    ("layout", "zone", "minutes", "names", "keywords", "ignored"),
    DOWNLOADS,
    ids=[each[0].__name__ for each in DOWNLOADS],
)
def test_a_day_alone_and_out_of_three(layout, zone, minutes, names, keywords, ignored, season, tmp_path, recwarn):
    day = (AMERICAN_DAYS if zone.startswith("America") else EUROPEAN_DAYS)[season]
    times, eve = local_steps(day, zone, minutes), pd.Timestamp(day) - pd.Timedelta(days=1)
    read = Reader(tmp_path, towns(*names))
    for text, more in [
        (download(layout, day, zone, minutes), {}),
        (download(layout, eve, zone, minutes, 3), {"day": day}),
    ]:
        assert read(text, **keywords, **more) == minutes / 60
        assert read.values(0) == pytest.approx([total(time) / 3 for time in times])
        assert read.values(1) == pytest.approx([total(time) / 1.5 for time in times])
    assert read.times.tolist() == times.tz_localize(None).tolist()
    said = {str(each.message).partition(": ")[2] for each in recwarn if each.category is gm.MarketWarning}
    assert said == ({f"{ignored!r} is a total, and no load; ignored"} if ignored else set())


@pytest.mark.parametrize(
    ("layout", "keywords", "message"),
    [
        (entsoe, SPREAD, r"line 1: has several columns of values, 'Day-ahead.*', 'Actual.*: choose with --pick"),
        (entsoe, SPREAD | {"pick": "total"}, "has several columns of values"),
        (entsoe, {}, "line 1: no header row names a load.*give the column as load.total"),
        (entsoe_new, SPREAD | {"pick": "actual"}, r"'-' under 'Actual Total Load \(MW\)' is not a number"),
        (nyiso, SPREAD, "differ under 'Name': choose one of 'CAPITL', 'N.Y.C.' with --pick"),
        (nyiso, {}, "no header row names a load by its name or index: not 'CAPITL', 'N.Y.C.'"),
        (aemo, SPREAD | {"pick": "VIC1"}, "pick: 'vic1' chooses no column and no rows in .*day.csv"),
        (aemo, SPREAD | {"day": "2025-07-01"}, "has no rows of 2025-07-01, only of 2025-06-04"),
        (aemo, SPREAD | {"day": "4.6.2025"}, "day: must be a date such as 2020-07-06"),
    ],
)
def test_a_choice_is_never_made_for_the_user(layout, keywords, message, tmp_path):
    read = Reader(tmp_path)
    with pytest.raises(gm.InputError, match=message):
        read(download(layout, "2025-06-04", EUROPE, 5 if layout is aemo else 15), **keywords)
    assert "market_profiles" not in read.net


def test_a_year_of_wind_on_the_matpower_case(data_dir):
    net, path = gm.read_net(data_dir / "matpower/case_RTS_GMLC.m"), data_dir / "rts_gmlc/source/DAY_AHEAD_wind.csv"
    with pytest.warns(gm.MarketWarning, match=r"'122_WIND_1' for sgen \d+ \(Gen 157 at bus 122\). Out of service"):
        assert gm.read_profiles(path, net, column="sgen.max_p_mw", day="2020-07-06") == 1
    found, expected = net.market_profiles["sgen.max_p_mw"], pd.read_csv(path).query("Month == 7 and Day == 6")
    assert found.to_numpy().tolist() == expected.iloc[:, 4:].to_numpy().tolist()
    assert net.sgen.matpower_row[found.columns].tolist() == [154, 155, 156, 157]
    with pytest.raises(gm.InputError, match="no header row names a load"):
        gm.read_profiles(path, net, day="2020-07-06")
    with pytest.raises(gm.InputError, match=r"'314_PV_1' is not the name.*at bus 314 there is sgen"):
        gm.read_profiles(path.with_name("DAY_AHEAD_pv.csv"), net, column="sgen.max_p_mw", day="2020-07-06")
