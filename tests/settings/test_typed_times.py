import random
from datetime import UTC, datetime, time, timedelta, timezone

import pytest

from videoscan import Settings, UsageError
from videoscan.settings.moments import read_when
from videoscan.settings.readers import parse_seconds

DATES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y:%m:%d", "%Y%m%d", "%G-W%V-%u", "%Y年%m月%d日"),
    *("%d %b %Y", "%d-%b-%Y", "%d%b%Y", "%d. %B %Y", "%B %d, %Y", "%Y %b %d", "%b. %d %Y"),
    *("{nth} of %B %Y", "%B {nth}, %Y", "%a, %d %b %Y", "%A %Y-%m-%d", "%Y-%m-%d (%a)"),
]
DAY_OR_MONTH_FIRST = ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m-%d-%Y"]
TO_THE_MINUTE = ["%H:%M", "%H.%M", "%Hh%M", "{h}:%M %p", "{h}.%M {dotted}", "{h}:%M\u202f%p"]
TO_THE_SECOND = ["%H:%M:%S", "%Hh%Mm%Ss", "%I:%M:%S%p", "%p {h}:%M:%S", "{korean} {h}:%M:%S"]
AFTER_A_DATE = ["%H-%M-%S", "%H.%M.%S", "%H%M%S", "%I-%M-%S_%p"]
ZONES = {"Z": 0, " UTC": 0, "+02:00": 2, " +0530": 5.5, " GMT +2": 2, " UTC\u22125": -5}
ZONES |= {" -0800": -8, " CEST": 2, " CEST+02:00": 2, " -0400 (EDT)": -4, " gmt - 3:30": -3.5}


def spellings(count):
    """Seeded moments, each with a way to write it."""
    rng = random.Random(1)
    for _ in range(count):
        moment = datetime(1990, 1, 1) + timedelta(seconds=rng.randrange(2 * 10**9))
        day = rng.choice(DATES + DAY_OR_MONTH_FIRST * (moment.day > 12))
        clock = rng.choice(TO_THE_MINUTE + TO_THE_SECOND + AFTER_A_DATE)
        if clock in TO_THE_MINUTE:
            moment = moment.replace(second=0)
        elif clock.endswith("%S") and rng.random() < 0.3:
            moment, clock = moment.replace(microsecond=250_000), clock + rng.choice([".25", ",250"])
        is_time_first = clock in TO_THE_MINUTE and rng.random() < 0.3
        if rng.random() < 0.5:
            zone, hours = rng.choice(list(ZONES.items()))
            clock += f" {zone}" if zone == "Z" and clock[-1] in "p}s" else zone
            moment = moment.replace(tzinfo=timezone(timedelta(hours=hours)))
        layout = (
            f"{clock} on {day}" if is_time_first else day + rng.choice([" ", ", ", " at "]) + clock
        )
        suffix = {1: "st", 2: "nd", 3: "rd", 21: "st", 22: "nd", 23: "rd", 31: "st"}
        yield (
            moment,
            moment.strftime(layout).format(
                h=moment.hour % 12 or 12,
                nth=f"{moment.day}{suffix.get(moment.day, 'th')}",
                dotted=("a.m.", "p.m.")[moment.hour // 12],
                korean=("오전", "오후")[moment.hour // 12],
            ),
        )


def test_every_spelling_is_read_whole():
    for moment, text in spellings(2000):
        assert read_when(text).isoformat() == moment.isoformat(), text


def test_nothing_added_to_a_spelling_is_ignored():
    rng = random.Random(2)
    for moment, text in spellings(1000):
        wrong_day = f"{moment + timedelta(days=rng.randrange(1, 7)):%a}"
        stray = rng.choice(["7", "123", "1999", "ish", "next", "XYT", "June", "19:45", wrong_day])
        with pytest.raises(UsageError):
            Settings(after=rng.choice([f"{stray} {text}", f"{text} {stray}"]))


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        *(("6pm", "18:00:00"), ("6.30 p.m.", "18:30:00"), ("18h30", "18:30:00")),
        *(("12 AM", "00:00:00"), ("12 PM", "12:00:00"), ("noon", "12:00:00")),
        *(("midnight", "00:00:00"), ("24:00", "00:00:00"), ("\uff16\uff1a30p", "18:30:00")),
        ("31 May 2024", "2024-05-31 00:00:00"),
        ("2024-05-31 24:00", "2024-06-01 00:00:00"),
        ("at 6pm, 31/5 2024", "2024-05-31 18:00:00"),
        ("31 May 2024 18:30 +0100 (BST)", "2024-05-31 18:30:00+01:00"),
        ("18h 31 May 2024", "2024-05-31 18:00:00"),
        ("2024-05-31T18", "2024-05-31 18:00:00"),
        ("20240531T1830Z", "2024-05-31 18:30:00+00:00"),
        ("20240531183005", "2024-05-31 18:30:05"),
        ("5/31/24 6:30 PM", "2024-05-31 18:30:00"),
        ("Mon 05/06/2024", "2024-05-06 00:00:00"),
        ("Fri May 31 18:30:05 UTC 2024", "2024-05-31 18:30:05+00:00"),
        ("2024-05-31 18:30:05.12-05", "2024-05-31 18:30:05.120000-05:00"),
        ("2024-05-31T18:00:00-19:00", "2024-05-31 18:00:00-19:00"),  # as a scan may hold it
    ],
)
def test_other_spellings(text, meant):
    assert str(read_when(text)) == meant


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        ("05/06/2024 18:30", "could be 2024-05-06 18:30:00 or 2024-06-05 18:30:00"),
        ("24/05/21 18:30", "could be"),
        ("Fri 18:00", "weekday but no date"),
        ("Thu 31 May 2024 18:30", "2024-05-31 is a Friday"),
        ("31 May 18:30", "no year"),
        ("May 31 18.15.10", "no year"),
        ("30 Feb 2024", "not in the calendar"),
        ("18:60", "not on the clock"),
        ("18:30 am", "both the hour 18 and am"),
        ("31 May 2024 pm", "no hour"),
        ("31 May 2024 midnight", "midnight that starts"),
        ("31 May 2024 18:30 IST", "IST, which several zones share"),
        ("31 May 2024 18:30 sharp", "'sharp' left over"),
        ("31 May 2024 18:30 CEST+05:00", "which differ"),
        ("2024-05-31 18:30-19:00", "no zone's offset"),
        ("2024-05-31 08:30 - 09:00", "left over"),
        ("2024-05-31 18.30-05", "offset from UTC or part of the time"),
        ("2024-05-31 18:30.5", "left over"),
        ("18-20", "range of hours"),
        (time(18, tzinfo=UTC), "zone but no date"),
        *((text, "is no date or time") for text in ("18", "", "-18:30", 18.3)),
    ],
)
def test_a_refusal_gives_its_reason_in_one_line(value, reason):
    with pytest.raises(UsageError, match=f"^--after .*{reason}.*; give .*$"):
        Settings(after=value)


@pytest.mark.parametrize("text", ["GMT +2", "utc+02:00", "+ 2", "+0200", "\uff0b2"])
def test_zones(text):
    assert Settings(timezone=text).timezone == "UTC+02:00"


def test_durations():
    as_written = "1 min", "1 min 05 s", "2 h 03 min", "2 Hours", "30 secs", "1.5 minutes"
    assert list(map(parse_seconds, as_written)) == [60, 65, 7380, 7200, 30, 90]
    assert parse_seconds("1h 30m") == Settings(start=timedelta(minutes=90)).start == 5400
    with pytest.raises(UsageError, match="--duration '1h30' could end in minutes or in seconds"):
        Settings(duration="1h30")


@pytest.mark.parametrize(
    ("name", "value", "limit"),
    [
        ("aspect", "6:1", "1:5 to 5:1"),
        ("fps", 0.00009, "0.0001 to 1000"),
        ("points", 63, "64 to 16777216"),
        ("projections", 1001, "1 to 1000"),
        ("stream", 1000, "0 to 999"),
        ("start", 10**9 + 1, "1,000,000,000 seconds"),
        ("merge_gap", "300000h", "1,000,000,000 seconds"),
        ("start_time", "1899-12-31 23:59", "1900 to 2999"),
        ("after", "1 Jan 3000", "1900 to 2999"),
        ("before", datetime.max, "1900 to 2999"),
        ("after", "6pm" * 30, "80 letters"),
    ],
)
def test_a_refusal_at_a_limit_names_it(name, value, limit):
    with pytest.raises(UsageError, match=limit):
        Settings(**{name: value})
