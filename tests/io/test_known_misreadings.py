"""Ordinary files that were once misread in silence, or refused. Each is set against a plain form of the same day."""

import pytest

import pp_gas_market as gm
from tests.support.sheets import Reader


def lines(header, row, count):
    return "\n".join([header, *map(row, range(count))])


def plain(count, first_hour=0, minutes=60):
    def row(step):
        day, minute = divmod(first_hour * 60 + step * minutes, 24 * 60)
        return f"2026-05-{20 + day} {minute // 60:02}:{minute % 60:02},{step}"

    return lines("Time,North", row, count)


@pytest.mark.parametrize(
    ("text", "same"),
    [
        (lines("SETTLEMENT_DATE,SETTLEMENT_PERIOD,North", lambda n: f"2026-05-20,{n + 1},{n}", 48), plain(48, 0, 30)),
        (lines("Date,Hour,North", lambda n: f"2026-05-20,{(n + 6) % 24},{n}", 24), plain(24, 6)),
        (lines("Date,Hour,North", lambda n: f"2026-05-{20 + n // 24},{n % 24 + 1},{n}", 48), plain(48)),
        (lines("Time,North", lambda n: f"20.05.2026 0{n}:00 - 20.05.2026 0{n + 1}:00,{n}", 3), plain(3)),
        (lines("Year,Month,Day,Period,North", lambda n: f"2026,5,20,{n + 1},{n}", 3), plain(3)),
        (lines("Time Stamp,Time Zone,North", lambda n: f"05/20/2026 0{n}:00:00,EDT,{n}", 3), plain(3)),
        (lines("time,name,p_mw", lambda n: f"2026-05-20 0{2 - n}:00,North,{2 - n}", 3), plain(3)),
    ],
    ids=["settlement periods", "gas day", "two days", "intervals", "parts of a date", "zone", "long"],
)
def test_the_same_day_as_the_plain_file(text, same, tmp_path):
    one, other = Reader(tmp_path), Reader(tmp_path)
    assert one(text) == other(same)
    assert one.values() == other.values() == list(range(len(one.times)))
    assert one.times.equals(other.times)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Time,Solar\n2026-05-20 00:00,0\n2026-05-20 01:00,0\n", "line 1: .*'Solar'"),
        ("Datum;North\n20.05.2026 00:00;12.300\n", "line 2: '12.300' .*--decimal"),
        ("Date;North\n2026-05-20 00:00;12,300\n", "line 2: '12,300' .*--decimal"),
        ("Nrth,Time,South\n1,00:00,5\n2,01:00,5\n", "line 1: .*'Nrth'"),
        *((plain(*steps).replace("North", "South"), "same period") for steps in [(5,), (4, 6), (4, 0, 15)]),
    ],
)
def test_a_refusal_with_the_real_cause(text, cause, tmp_path):
    read = Reader(tmp_path)
    read(plain(4), "first.csv")
    with pytest.raises(gm.InputError, match=cause):
        read(text)
    assert read.net.market_profiles["load.p_mw"].to_dict("list") == {0: [0, 1, 2, 3]}
