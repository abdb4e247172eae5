"""What a new scan says of the settings that it replaces."""

import pytest

from videoscan import Settings
from videoscan.settings.changes import replaced_settings


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ({}, {"stream": 0}, "--stream 0 is added"),
        ({"stream": 0}, {}, "--stream 0 is dropped"),
        ({"stream": 1}, {"stream": 0}, "--stream 1 becomes 0"),
        ({}, {"merge_gap": 0}, "--merge-gap 1 becomes 0"),
        ({"min_length": 0}, {}, "--min-length 0 becomes 0.25"),
        ({"clock_offset": 60}, {}, "--clock-offset 60 is dropped"),
    ],
)
def test_zero_is_a_value_unless_it_is_the_default(old, new, said):
    sentence = replaced_settings(Settings(**old), Settings(**new))
    assert sentence == f"Replacing the earlier settings: {said}."
