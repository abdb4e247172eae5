import random
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.decode.samples import evenly, pictures, read, remux, write_sample
from videoscan import Settings
from videoscan.decode.file_names import doubt_about_name, series_of, time_in_name
from videoscan.decode.joined import open_joined
from videoscan.decode.opening import open_footage

MOMENT = datetime(2024, 5, 31, 18, 30, 5)


@pytest.mark.parametrize(
    "name",
    [
        "20240531183005.mp4",
        "VID_20240531_183005.mp4",
        "2024-05-31T18:30:05.mkv",
        "2024_0531_183005_001.MP4",
        "cam 2 2024-05-31 18-30-05.avi",
        "2024-05-31-18h30m05s.mp4",
        "192.168.1.64_01_20240531183005000.mp4",
        "NVR_ch1_main_20240531183005_20240531190000.dav",
        "RecM01_20240531_183005_183105_6732830_1A468F9.mp4",
        "A240531_183005_183019.265",
        "12345678_20240531183005.mp4",
        "Screen Recording 2024-05-31 at 6.30.05\u202fPM.mov",
        "Door 2024-05-31 06.30.05 pm.mp4",
        "31.05.2024 18.30.05.avi",
        "A240531_183005.264",
        "May 31st, 2024 at 6.30.05 p.m..mp4",
        "2024-05-31-06h30m05s PM.mp4",
        "2024-05-31_18-30-05_amber_PM2.mp4",
        "2024年05月31日18时30分05秒.mp4",
        "2024-05-31/001/dav/18/18.30.05-18.45.00[M][0@0][0].dav",
        "recordings/2024-05-31/18/porch/30.05.mp4",
        "20240531/183005.mp4",
        "2024/05/31/18-30-05.mp4",
        "record/2024Y05M31D18H/30M05S60.mp4",
        "2024053118/30M05S_1717151405.mp4",
        "Porch - 5-31-2024, 6.30.05pm.mp4",
        "G4 5-31-2024, 18.30.05 GMT+2 - 5-31-2024, 18.31.00 GMT+2.mp4",
        "31-05-2024_18-30-05.mp4",
        "yard 31 May 2024 18.30.05.mp4",
        "May 31, 2024 6.30.05 PM.mp4",
        "1717180205-1717180209.mp4",
        "front-1717180205000.mp4",
        "porch - 2024-05-31 - 18.30.05+0200.mp4",
    ],
)
def test_recorders_names(name):
    assert time_in_name(Path(name)).moment.replace(tzinfo=None) == MOMENT


@pytest.mark.parametrize(
    "name",
    [
        "clip.mp4",
        "2024-05-31.mp4",
        "20241331_183005.mp4",
        "20240531_256100.mp4",
        "00000001234000000.mp4",
        "19700101_000012.mp4",
        "05-06-2024 18-30-05.mp4",  # May or June
        "2024-05-31_01_18-30-05.mp4",  # a channel, and not one o'clock
        "2024-05-31/cam_001.mp4",
        "20240531_183005/clip.mp4",
        "1/2024-05-31/123456/123456-video.mp4",
        "2024-05-31/123456/123456.mp4",
        "2024-05-31/123456-video.mp4",
        "event_1717180205.mp4",
        "1999999999.mp4",  # yet to come
        "RingVideo_6917171802051234567.mp4",
    ],
)
def test_names_that_give_no_time(name):
    assert time_in_name(Path(name)) is None


@given(
    st.datetimes(datetime(2000, 1, 1), datetime(2039, 1, 1)),
    st.sampled_from(["%Y%m%d%H%M%S", "%Y-%m-%d_%H-%M-%S", "A%y%m%d_%H%M%S_235959"]),
)
def test_any_moment_reads_back(moment, pattern):
    assert time_in_name(Path(f"ch1_{moment:{pattern}}.mp4")).moment == moment.replace(microsecond=0)


def test_every_part_of_a_named_time_counts():
    rng = random.Random(1)
    periods = [("AM", "PM"), ("a.m.", "p.m."), ("a.\xa0m.", "p.\xa0m."), ("오전", "오후")]
    periods += [("上午", "下午"), ("午前", "午後"), ("π.μ.", "μ.μ."), ("ص", "م"), ("ÖÖ", "ÖS")]
    zones = {"": None, " UTC": 0, "_GMT+2": 2, " GMT +2": 2, " UTC\u22125": -5, " +0530": 5.5}
    zones |= {"+02": 2, "_CEST": 2, " (EDT)": -4, " GMT+5.30": 5.5, "_door_UTC": 0}
    for _ in range(1000):
        moment = datetime(2024, 1, 1) + timedelta(seconds=rng.randrange(365 * 86400))
        mark, gap = rng.choice("-._"), rng.choice(["", " ", "_", "-", "\u202f"])
        hour = f"{moment.hour % 12 or 12:0{rng.choice([1, 2])}}"
        clock = f"{hour}{mark}{moment:%M}{mark}{moment:%S}"
        if rng.random() < 0.3:
            moment = moment.replace(microsecond=250_000)
            clock += rng.choice([".25", ".250", ",250000"])
        period, zone = rng.choice(periods)[moment.hour // 12], rng.choice(list(zones))
        clock = rng.choice([f"{clock}{gap}{period}", f"{period}{gap}{clock}"])
        name = f"cam {moment:%Y-%m-%d}{rng.choice(['_', ' ', ' at '])}{clock}{zone}.mp4"
        found = time_in_name(Path(name)).moment
        offset = None if zones[zone] is None else timedelta(hours=zones[zone])
        assert (found.replace(tzinfo=None), found.utcoffset()) == (moment, offset), name


@pytest.mark.parametrize(
    ("name", "doubt"),
    [
        ("2024-05-31_18-30-05_AM", "both the hour 18 and AM"),
        ("2024-05-31_06-30-05_door_PM", "PM, which may or may not"),
        ("2024-05-31/PM/06-30-05", "PM, which may or may not"),
        ("05-06-2024 18-30-05", "day or the month first"),
    ],
)
def test_a_doubtful_name_is_not_used_and_says_why(tmp_path, name, doubt):
    (path := tmp_path / f"{name}.mp4").parent.mkdir(parents=True, exist_ok=True)
    footage = open_footage(write_sample(path, frames=pictures(2)), Settings())
    assert footage.source.start_time is None
    assert doubt in doubt_about_name(path)
    assert any(doubt in note for note in footage.notes)


def test_a_format_drops_no_pm():
    path = Path("310524-0630_PM.mp4")
    assert time_in_name(path, "%d%m%y-%H%M") is None
    for form in ("%d%m%y-%I%M_%p", "%d%m%y-%H%M_%p"):
        assert time_in_name(path, form).moment == datetime(2024, 5, 31, 18, 30)


def test_mornings_and_evenings_are_one_series():
    names = "cam_2024-05-31_11-30-05_AM.mp4", "cam_2024-05-31_01-30-05_PM.mp4"
    assert len({series_of(Path(name)) for name in names}) == 1


def test_the_flag_comes_before_the_name_and_the_name_before_metadata(tmp_path):
    def start_of(name, tag, **given):
        path = remux(
            plain, tmp_path / name, prepare=lambda file, _: file.metadata.update(creation_time=tag)
        )
        source = open_footage(path, Settings(**given)).source
        return source.start_time, source.start_time_origin

    plain, tag = write_sample(tmp_path / "plain.mp4", frames=pictures(2)), "2020-01-02T03:04:05Z"
    noon = datetime(2021, 1, 1, 12)
    assert start_of("20240531183005.mp4", tag, start_time=noon) == (noon, "--start-time")
    assert start_of("20240531183005.mp4", tag) == (MOMENT, "file name")
    assert start_of("clip.mp4", tag) == (datetime(2020, 1, 2, 3, 4, 5), "metadata")
    assert start_of("clip.mkv", "1970-01-01T00:00:09Z") == (None, None)


@pytest.mark.parametrize(
    ("name", "settings", "shown", "zone"),
    [
        ("record/20240531/18/30.mp4", {}, "18:30:00", None),
        ("2024-05-31 12.30.05 AM.mp4", {}, "00:30:05", None),
        ("1717180205.mp4", {}, "18:30:05", "UTC"),
        ("blink/24-05/24-05-31/18-30-05_Porch_001.mp4", {}, "18:30:05", "UTC"),
        ("1717180205.mp4", {"timezone": "America/New_York"}, "14:30:05", "America/New_York"),
        ("20240531T183005-0500.mp4", {}, "18:30:05", "UTC-05:00"),
        ("20240531T183005-0500.mp4", {"timezone": "UTC"}, "23:30:05", "UTC"),
        ("20240531_183005-0001.mp4", {"timezone": "+2"}, "18:30:05", "UTC+02:00"),
        ("2024-05-31/18/porch/30.05.mp4", {"timezone": "+2"}, "20:30:05", "UTC+02:00"),
        ("cam7_310524-1830.mp4", {"name_format": "%d%m%y-%H%M"}, "18:30:00", None),
        ("31_5_2024/x18h.mp4", {"name_format": "%d_%m_%Y/x%Hh"}, "18:00:00", None),
    ],
)
def test_zones_and_formats(tmp_path, name, settings, shown, zone):
    (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    footage = open_footage(write_sample(path, frames=pictures(2)), Settings(**settings))
    assert (str(footage.source.start_time), footage.source.timezone) == (
        f"2024-05-31 {shown}",
        zone,
    )
    assert any("--timezone" in note for note in footage.notes) == (name[0] in "1b" and not settings)


@pytest.mark.parametrize(
    ("first", "second", "zone", "clocks"),
    [
        ("20241027_025958+0200", "20241027_020000+0100", None, ("02:59:59", "02:00:01")),
        ("20241027_025958", "20241027_020000", "Europe/Berlin", ("02:59:59", "02:00:01")),
        ("20240331_015958", "20240331_030000", "Europe/Berlin", ("01:59:59", "03:00:01")),
        ("1729990798", "1729990800", "Europe/Berlin", ("02:59:59", "02:00:01")),
    ],
)
def test_joining_on_a_night_when_the_clocks_change(tmp_path, first, second, zone, clocks):
    paths = [
        write_sample(tmp_path / f"{name}.mp4", frames=pictures(start + 10, start), fps=5)
        for name, start in ((first, 0), (second, 10))
    ]
    footage = open_joined(paths, Settings(timezone=zone))
    assert read(footage) == evenly(range(20), 5)
    assert (footage.gaps, footage.notes) == ((), ())
    assert tuple(f"{footage.source.time_of_day(time_s):%T}" for time_s in (1, 3)) == clocks


@given(st.text("0123456789-_./:+ TZMSHpamUC", max_size=40) | st.text(max_size=20))
def test_any_name_gives_a_time_or_none(name):
    for form in (None, "%Y%m%d_%H"):
        assert (named := time_in_name(Path(name), form)) is None or named.moment.year >= 1990
