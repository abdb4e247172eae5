"""Combining marks and joiners are parts of a name."""

import pytest

from tests.results import make_result
from videoscan import UsageError
from videoscan.cli.terminal import printable
from videoscan.export.pack import as_file_name
from videoscan.search.answer import find
from videoscan.search.filters import Filters
from videoscan.search.places import Places, config_of
from videoscan.store.catalogue import Catalogue
from videoscan.store.recordings import Recording
from videoscan.text.words import legible


def recording(label, home=None):
    return Recording.of(make_result(), home, label)


@pytest.mark.parametrize("name", ["द्वार", "द्\u200dवार", "ประตู", "در\u200cب"])
def test_a_name_is_kept_whole(tmp_path, name):
    assert as_file_name(name) == legible(name) == printable(name) == name
    assert config_of(recording(f"{name}.mp4", home=tmp_path)) == tmp_path / f"{name}.toml"


def test_zones_that_an_earlier_release_stored_are_found(tmp_path):
    (tmp_path / "द_व_र.toml").write_text('[zones]\ndoor = "0,0,9,9"')
    assert "door" in Places(Filters()).named("zones", recording("द्वार.mp4", home=tmp_path))


def test_a_long_name_fits_a_file_system(tmp_path):
    assert len(config_of(recording("ประตู" * 30, home=tmp_path)).name.encode()) <= 255


def of_cameras(recordings, names):
    return list(find(Catalogue.of(recordings), Filters(camera=names), needs_tracks=False).asked)


def test_a_camera_is_chosen_by_whole_words():
    gate, cafe = recording("मुख्य द्वार.mp4"), recording("cafe\u0301 door.mp4")
    assert of_cameras([gate, cafe], ["द्वार", "Café"]) == [gate, cafe]
    with pytest.raises(UsageError, match="no camera"):
        of_cameras([gate], ["वार"])
