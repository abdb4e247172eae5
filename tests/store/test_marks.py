import json
from dataclasses import replace

import pytest

from tests.results import make_result, make_source, walk, with_tracks
from videoscan import VideoscanError
from videoscan.core.source import Part
from videoscan.decode.parts import measure
from videoscan.store.marks import DISMISS, KEEP, Marks, Opinion
from videoscan.store.recordings import Recording

LEFT, RIGHT = walk(50, 149, (20, 60), (360, 60)), walk(50, 149, (360, 200), (20, 200))
BESIDE = walk(50, 149, (26, 60), (366, 60))
KEPT, DISMISSED = Opinion(KEEP, "ours"), Opinion(DISMISS)


@pytest.fixture
def marks(tmp_path):
    """The folder's marks, as a scan with these tracks has them."""

    def of(*paths, frames=250, **source):
        result = make_result(frames, (), source=make_source(frames, **source))
        return Marks(Recording.of(with_tracks(result, *paths), folder=tmp_path))

    return of


def test_a_mark_follows_its_track_and_not_its_number_or_its_companion(marks):
    marks(LEFT, BESIDE, RIGHT).set("track-0", KEPT)
    assert marks(RIGHT, BESIDE, LEFT[2:-3]).opinions() == {"track-2": KEPT}
    marks(RIGHT, LEFT).set("track-1", Opinion())
    assert marks(LEFT).opinions() == {}


def test_keeping_a_passer_by_does_not_keep_whoever_they_pass(marks):
    paths = walk(100, 112, (195, 60), (205, 60)), walk(0, 249, (200, 60), (200, 60))
    marks(*paths).set("track-0", KEPT)
    assert marks(*paths).opinions() == {"track-0": KEPT}


def test_both_halves_of_a_split_track_have_it_until_one_is_changed(marks):
    marks(LEFT).set("track-0", KEPT)
    halves = marks(LEFT[:15], LEFT[15:])
    assert halves.opinions() == {"track-0": KEPT, "track-1": KEPT}
    halves.set("track-0", DISMISSED)
    assert marks(LEFT[:15], LEFT[15:]).opinions() == {"track-0": DISMISSED, "track-1": KEPT}
    assert marks(LEFT).opinions() == {"track-0": KEPT}


def test_dismissing_a_scrap_does_not_dismiss_whoever_it_becomes_part_of(marks):
    marks(LEFT[:5]).set("track-0", DISMISSED)
    assert marks(LEFT).opinions() == {}
    assert marks(LEFT[:5]).opinions() == {"track-0": DISMISSED}


def test_what_was_kept_outlasts_its_track(marks):
    marks(LEFT).set("track-0", KEPT)
    ((key, opinion),) = (later := marks(RIGHT)).opinions().items()
    assert (opinion, later.subject(key).start_s, later.subject(key).end_s) == (KEPT, 2, 5.96)


def test_marks_belong_to_footage_even_when_it_grows_or_is_joined(marks, tmp_path):
    (file := tmp_path / "a.ts").write_bytes(b"a" * 99)
    marks(LEFT, parts=(Part(str(file), *measure(file), 10),)).set("track-0", KEPT)
    assert marks(LEFT).opinions() == {}
    file.write_bytes(b"a" * 200)
    parts = Part("b", 1, "b", 10), Part(str(file), *measure(file), 10, offset_s=10)
    later = LEFT + [250, 0, 0, 0, 0]  # noqa: RUF005
    assert marks(LEFT, later, frames=500, parts=parts).opinions() == {"track-1": KEPT}
    file.write_bytes(b"b" * 200)
    assert marks(LEFT, parts=(replace(parts[1], fingerprint="c", offset_s=0),)).opinions() == {}


def test_two_programs_lose_none_of_each_others(marks):
    one, other = marks(LEFT, RIGHT), marks(LEFT, RIGHT)
    assert one.opinions() == other.opinions() == {}
    one.set("track-0", KEPT)
    other.set("track-1", DISMISSED)
    assert one.opinions() == {"track-0": KEPT, "track-1": DISMISSED}


def test_a_damaged_or_newer_file_is_refused_and_left_alone(marks, tmp_path):
    marks(LEFT).set("track-0", KEPT)
    sound = json.loads((file := tmp_path / "marks.json").read_text())
    (mark,) = sound["marks"]
    spoiled = [sound | {"marks": [mark | {name: [[]]}]} for name in mark]
    for text in ("", "[]", *map(json.dumps, [*spoiled, sound | {"schema_version": 2}])):
        file.write_text(text)
        with pytest.raises(VideoscanError, match=r"damaged|newer"):
            marks(LEFT).set("track-0", DISMISSED)
        assert file.read_text() == text


def test_a_correction_is_apart_from_the_verdict_and_cannot_hide_a_longer_track(marks):
    brief = LEFT[:6]
    marks(brief, RIGHT).set_label("track-0", "dog")
    marks(brief, RIGHT).set_label("track-1", "person")
    marks(brief, RIGHT).set("track-0", KEPT)
    marks(brief, RIGHT).set("track-1", Opinion())
    assert marks(RIGHT, brief).labels() == {"track-1": "dog", "track-0": "person"}
    assert marks(RIGHT, brief).opinions() == {"track-1": KEPT}
    assert marks(LEFT).labels() == {}
