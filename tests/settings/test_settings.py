from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from videoscan import Settings, UsageError
from videoscan.settings.config import camera_namer, read_config, settings_from
from videoscan.settings.readers import parse_seconds
from videoscan.text.words import spoken_duration, timecode

CONFIG = """# Café door
sensitivity = 7
merge-gap = "1:30"
thresholds = [0.5, 0.3, 0.3]
ignore = ["0,0,100%,10%", "road.png"]
start_time = 2024-05-31 18:30:00
"""


def test_text_becomes_typed_values():
    settings = Settings(thresholds="0.5, 0.25,1", fps="30000/1001", start="1:30", duration="10s")
    assert settings.thresholds == (0.5, 0.25, 1)
    assert settings.fps == pytest.approx(29.97003)
    assert (settings.start, settings.stop_s) == (90, 100)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"projections": 0}, "--projections takes"),
        ({"projections": 2.5}, "--projections takes"),
        ({"seed": True}, "--seed takes"),
        ({"sensitivity": "nan"}, "--sensitivity takes"),
        ({"thresholds": "0.4,0.3"}, "three numbers"),
        ({"thresholds": (0, 0.3, 0.3)}, "above 0"),
        ({"fps": "25/0"}, "--fps takes"),
        ({"start": -1}, "--start takes"),
        ({"start": 5, "end": 5}, "nothing lies between"),
        ({"end": 5, "duration": 5}, "only one"),
        ({"start_time": "noon"}, "--start-time 'noon' has no date"),
        ({"fast": "no"}, "true or false"),
        ({"grey": True}, "add --method whole-frame"),
        ({"fast": True, "method": "whole-frame"}, "needs the tiled method"),
        ({"sensitivty": 3}, "did you mean 'sensitivity'"),
    ],
)
def test_a_bad_value_says_what_is_wanted(values, message):
    with pytest.raises(UsageError, match=message):
        Settings.of(values)


@given(st.floats(0, 1e6), st.integers(0, 3))
def test_a_timecode_reads_back_and_never_shows_sixty(seconds, decimals):
    text = timecode(seconds, decimals)
    assert parse_seconds(text) == pytest.approx(seconds, abs=0.5001 * 10**-decimals)
    assert all(float(field) < 60 for field in text.split(":")[1:])


@given(st.integers(1, 300), st.floats(0, 0.6))
def test_a_duration_never_shows_sixty(minutes, less_s):
    assert "60" not in spoken_duration(60 * minutes - less_s).replace(".0", "").split()


@pytest.mark.parametrize("text", ["", "s", "1:60", "1:60:00", "-5", "1:2:3:4", "1e3", "inf", "1,5"])
def test_what_is_not_a_time_is_refused(text):
    with pytest.raises(UsageError, match="not a time"):
        parse_seconds(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_config_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "door.toml").write_text(CONFIG, encoding, newline=newline)
    assert Settings(**read_config(tmp_path / "door.toml")) == Settings(
        sensitivity=7,
        merge_gap=90,
        thresholds=(0.5, 0.3, 0.3),
        ignore=("0,0,100%,10%", tmp_path / "road.png"),
        start_time=datetime(2024, 5, 31, 18, 30),
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"merge_gpa = 2", "did you mean 'merge_gap'"),
        (b"seed = -1", "seed takes"),
        (b"seed = ", "not valid TOML"),
        (b"[scan]\nseed = 1", "top level"),
        (b"min-length = 1\nmin_length = 2", "twice"),
        (bytes(99), "UTF-8"),
    ],
)
def test_a_bad_config_is_named_with_its_fault(tmp_path, data, message):
    (tmp_path / "door.toml").write_bytes(data)
    with pytest.raises(UsageError, match=f"door.toml.*{message}"):
        read_config(tmp_path / "door.toml")


@pytest.mark.parametrize(
    ("typed", "seconds"), [("90", 90), ('"-1:30"', -90), ('"+1h"', 3600), ("00:03:20", 200)]
)
def test_a_cameras_table_goes_over_the_rest_and_flags_over_that(tmp_path, typed, seconds):
    (path := tmp_path / "site.toml").write_text(
        f"seed = 1\nfps = 5\n[cameras.porch]\nclock_offset = {typed}\nseed = 2\nfps = 6"
    )
    assert [camera_namer(str(path))(p) for p in ("/a/porch_1.mp4", "/a/b.mp4")] == ["porch", None]
    settings = settings_from({"config": path, "camera": "porch", "fps": 7})
    assert (settings.clock_offset, settings.seed, settings.fps) == (seconds, 2, 7)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("[camera.porch]", r"\[cameras.NAME\]"),
        ("[[cameras]]", "a table of its own"),
        ("[cameras.192.0.2.64]", "quote a name with dots"),
        ("[cameras]\nporch = 'a*'", "match = "),
    ],
)
def test_a_camera_that_is_written_wrongly_is_told_how(tmp_path, text, cure):
    (tmp_path / "site.toml").write_text(text)
    with pytest.raises(UsageError, match=cure):
        read_config(tmp_path / "site.toml")
