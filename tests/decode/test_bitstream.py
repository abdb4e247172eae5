import pytest
from hypothesis import given
from hypothesis import strategies as st

from videoscan.decode.file.bitstream import HeaderParser, has_blank_run

UNITS = st.lists(
    st.tuples(st.sampled_from([b"\0\0\1\x67d", b"\0\0\1\x41", b"\0\0\0\2", b"\0\0\1"]), st.binary())
).map(lambda units: b"".join(start + rest for start, rest in units))


@given(st.sampled_from(["h264", "hevc"]), st.binary() | st.binary().map(b"\1".__add__), UNITS)
def test_garbage_is_never_an_error(codec, extradata, packet):
    parser = HeaderParser(codec, extradata)
    parser.parse(packet)
    parser.parse(b"")
    assert not parser.leads
    assert not parser.follows_loss


@pytest.mark.parametrize(
    ("after", "blank"), [(b"picture", True), (b"", False), (b"\1next unit", False)]
)
def test_zeros_may_only_pad_the_end_of_a_unit(after, blank):
    assert has_blank_run(b"\0\0\1picture" + bytes(500) + after) == blank
