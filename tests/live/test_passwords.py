import pytest
from hypothesis import given
from hypothesis import strategies as st

from videoscan.errors import UsageError
from videoscan.live.address import Address, redact

FORMS = [
    "rtsp://admin:{}@door:554/main",
    "rtsp://:{}@door",
    "rtsp:/admin:{}@door/main",
    "http://door/video.cgi?user=admin&password={}&size=2",
    "http://door:81/video.cgi?loginuse=admin&loginpas={}",
    "rtsp://door:554/user=admin_password={}_channel=1",
    "door/user=admin&password={}",
]


@given(st.sampled_from(FORMS), st.text("QZ7@:/?#%&='\\[]é", max_size=8))
def test_no_part_of_a_password_is_shown(form, middle):
    address = form.format(f"Q{middle}Z")
    shown = redact(f"unrecognized arguments: {address}; see --help.")
    try:
        shown += repr(Address.parse(address))
    except UsageError as error:
        shown += str(error).replace("SOURCE", "")
    assert not set(shown) & set("QZ7é")


@pytest.mark.parametrize(
    "text",
    ["cannot watch rtsp://door:554: refused.", "/a@b/12:30.mp4 is empty", r"C:\me@home\a=b.mp4"],
)
def test_other_text_is_left_alone(text):
    assert redact(text) == text


@pytest.mark.parametrize(
    ("typed", "url"),
    [
        ("RTSP://a:b/c#d@door/x", "rtsp://a:b%2Fc%23d@door/x"),
        ("rtsp://a:b%40c@door/x", "rtsp://a:b%40c@door/x"),
        ("http://[::1]:80/x?mail=a@b", "http://[::1]:80/x?mail=a@b"),
    ],
)
def test_a_password_is_escaped_only_where_it_would_end_the_host(typed, url):
    assert Address.parse(typed).url == url


@pytest.mark.parametrize("typed", ["rtsp://admin:p@ss/1@door/main", "rtsp://admin:12/34@door"])
def test_a_host_is_never_guessed(typed):
    with pytest.raises(UsageError, match="could name two hosts"):
        Address.parse(typed)
