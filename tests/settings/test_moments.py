from datetime import datetime, time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.archive.comparing import many_copies
from tests.files import rows
from tests.results import make_source
from videoscan import Settings, UsageError, load
from videoscan.decode.time_of_day import offsets_within, ruled_out


@given(st.text("0123456789 :/.-+TZapmMayGMT", max_size=25) | st.text(max_size=10))
def test_any_text_is_a_time_or_a_usage_error(text):
    for name in ("after", "timezone", "name_format", "aspect"):
        try:
            settings = Settings(**{name: text})
        except UsageError:
            continue
        assert Settings(**vars(settings)) == settings


@given(st.integers(0, 47), st.integers(1, 150), st.integers(0, 23), st.integers(0, 23))
def test_daily_windows_are_those_that_a_clock_would_show(half_hours, length, after, before):
    start = datetime(2024, 5, 31, half_hours // 2, 30 * (half_hours % 2))
    source = make_source(length, fps=1 / 1800, start_time=start)
    windows = offsets_within(source, time(after), time(before))
    for time_s in range(900, length * 1800, 1800):
        is_inside = (source.time_of_day(time_s).hour - after) % 24 < ((before - after) % 24 or 24)
        assert any(first <= time_s < last for first, last in windows) == is_inside


def test_an_offset_needs_the_footages_zone():
    after = Settings(after="2024-05-31 16:30Z").after
    start = datetime(2024, 5, 31, 18)
    with pytest.raises(UsageError, match=r"zone of .* is unknown"):
        offsets_within(make_source(3600, fps=1, start_time=start), after, None)
    source = make_source(3600, fps=1, start_time=start, timezone="Europe/Berlin")
    assert offsets_within(source, after, None) == [(1800, 3600)]
    assert Settings(after="2024-05-31 18:00+02:00", before="2024-05-31 17:00Z")


def test_names_rule_files_out_camera_by_camera(tmp_path):
    names = [f"cam1_20240531_{hour}0000" for hour in (16, 17, 18, 19)] + [
        "cam2_20240531_150000",
        "x",
    ]
    sizes = {tmp_path / f"{name}.mp4": 9 for name in names}
    outside = ruled_out(sizes, Settings(after="17:30", before="19:00"))
    assert sorted(path.stem for path in outside) == [names[0], names[3]]
    sizes[tmp_path / f"{names[0]}.mp4"] = 900
    assert len(ruled_out(sizes, Settings(after="17:30", before="2024-05-31 19:00"))) == 1


def test_scanning_by_the_clock(clip, cli, tmp_path):
    folder = many_copies(clip, tmp_path / "in", ["20240531_175955.mp4", "20240531_170000.mp4"])
    (folder / "20240531_160000.mp4").write_bytes(b"never opened")
    flags = "--no-report", "--workers", 1, "-o", tmp_path / "out"
    assert cli("scan", folder, "--after", "6:00:02 pm", *flags).code == 0
    (row,) = rows(tmp_path / "out" / "files.csv")
    result = load(tmp_path / "out" / row["folder"])
    assert (result.coverage.start_s, len(result.events)) == (7, 1)
    assert result.settings.after == time(18, 0, 2)
    flags = "--no-report", "-o", tmp_path / "one"
    assert "no time of day" in cli("scan", clip, "--after", "18:00", *flags).err
    assert "--after" in cli("scan", clip, "--start", "18:00", *flags).err
    assert (
        "runs from" in cli("scan", folder / "20240531_170000.mp4", "--after", "18:00", *flags).err
    )
