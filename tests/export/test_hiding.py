"""Only a margin round the chosen tracks stays sharp."""

import av
import cv2
import numpy as np
import pytest
from PIL import Image

import videoscan
from tests.decode.samples import remux, write_sample
from tests.export.test_entries import keep, page_of
from tests.files import rows, verified
from tests.results import make_result, walk, with_tracks
from videoscan.core.spans import Span
from videoscan.core.subjects import Subject
from videoscan.decode.opening import open_footage
from videoscan.export.clips import copyable_portions
from videoscan.export.hiding import Hiding, Mosaic
from videoscan.export.remux import CannotCopy
from videoscan.store.recordings import Recording
from videoscan.store.writing import store

SIZE_WH = (384, 288)
SUBJECT, BESIDE, BYSTANDER, UNTRACKED = (100, 150), (123, 150), (300, 150), (200, 60)
CLOCK, AT_THE_CLOCK = "0,0,80,30", (40, 15)


def scan_of(tmp_path, *others, confidences=None):
    """A fine chequer fills the picture, so that any place tells whether it was left sharp."""
    y, x = np.indices(SIZE_WH[::-1]) // 2
    rgb = np.dstack([np.where((x + y) % 2, 200, 60).astype(np.uint8)] * 3)
    silent = write_sample(tmp_path / "silent.mp4", frames=[rgb] * 25)
    source = open_footage(remux(silent, tmp_path / "door.mov", sound="pcm_alaw")).source
    paths = [walk(5, 20, place, place, (40, 80)) for place in (SUBJECT, BYSTANDER)]
    result = with_tracks(
        make_result(25, (), source=source), *paths, *others, confidences=confidences
    )
    (folder := tmp_path / "scan").mkdir()
    store(result, folder)
    keep(folder, "the subject")
    return folder


def is_sharp(rgb, place):
    return bool(rgb[place[1] - 4 : place[1] + 4, place[0] - 1 : place[0] + 2, 1].std() > 15)


def frames_of(path):
    with av.open(path) as file:
        assert not file.streams.audio
        return [frame.to_ndarray(format="rgb24") for frame in file.decode(video=0)]


def test_a_pack_holds_nothing_unhidden(cli, tmp_path):
    hiding = "--hide-others", "--show", CLOCK
    run = cli("pack", scan_of(tmp_path), "-o", pack := tmp_path / "pack", *hiding)
    assert run.code == 0
    video, marked, still = (pack / name for name in verified(pack)[:-2])
    frames = frames_of(video)
    stills = [np.asarray(Image.open(path)) for path in (marked, still)]
    assert [is_sharp(rgb, SUBJECT) for rgb in frames] == [5 <= n <= 20 for n in range(25)]
    assert all(is_sharp(rgb, SUBJECT) for rgb in stills)
    for rgb in (*frames, *stills):
        sharp = [is_sharp(rgb, place) for place in (BYSTANDER, UNTRACKED, (130, 150), AT_THE_CLOCK)]
        assert sharp == [False, False, False, True]
    for said in ("no original, no sound and no unhidden still", "Watch it", "directly behind"):
        assert said in page_of(pack)


@pytest.mark.parametrize(
    ("other", "confidence", "place", "stays_sharp"),
    [
        (walk(5, 20, (135, 150), (135, 150), (30, 80)), 0.9, BESIDE, False),
        (walk(5, 20, (135, 150), (135, 150), (30, 80)), 0.1, BESIDE, False),
        (walk(5, 20, SUBJECT, SUBJECT, (12, 12)), 0.9, SUBJECT, False),
        (walk(5, 20, SUBJECT, SUBJECT, (12, 12)), 0.1, SUBJECT, True),
        (walk(10, 20, AT_THE_CLOCK, (90, 40), (30, 30)), 0.1, AT_THE_CLOCK, False),
        (walk(5, 20, AT_THE_CLOCK, AT_THE_CLOCK, (12, 12)), 0.1, AT_THE_CLOCK, True),
    ],
    ids=["beside", "faint beside", "in front", "own foot", "past the clock", "the clock's digits"],
)
def test_other_tracks_are_hidden_inside_what_is_shown(
    tmp_path, other, confidence, place, stays_sharp
):
    scan = videoscan.load(scan_of(tmp_path, other, confidences=[0.9, 0.9, confidence]))
    recording, subject = Recording.of(scan), Subject.of_track(scan.all_tracks, 0)
    footage = Hiding.of(True, show=CLOCK).over(recording.footage(), recording, [subject])
    (frame,) = footage.frames_at(SIZE_WH, [0.4])
    assert (is_sharp(frame.rgb, place), is_sharp(frame.rgb, (85, 120))) == (stays_sharp, True)


@pytest.mark.parametrize(
    ("found_at", "step", "is_shown"),
    [((300, 150), 1, False), (SUBJECT, 1, True), ((300, 150), 75, True)],
    ids=["lost", "stood still", "seldom analysed"],
)
def test_nothing_is_let_through_while_the_subject_is_lost(found_at, step, is_shown):
    path = np.vstack([walk(0, 75, SUBJECT, SUBJECT, step=step), walk(150, 151, found_at, found_at)])
    scan = with_tracks(make_result(200, ()), path)
    subject = Subject.of_track(scan.all_tracks, 0)
    mosaic = Mosaic(Hiding(others=True), Recording.of(scan), [subject])
    before_s, after_s = subject.path[-3:-1, 0]
    times_s = before_s, (before_s + after_s) / 2, after_s
    assert [mosaic.sharp_at(t, SIZE_WH).any() for t in times_s] == [True, is_shown, True]


def test_the_blur_is_coarse_enough_for_someone_who_is_near_only_briefly(tmp_path):
    y, x = np.indices(SIZE_WH[::-1]) // 24  # as large as the features of a face that is near
    rgb = np.dstack([np.where((x + y) % 2, 200, 60).astype(np.uint8)] * 3)
    path = np.vstack([walk(0, 20, SUBJECT, SUBJECT), walk(23, 23, SUBJECT, SUBJECT, (200, 280))])
    recording = Recording.of(videoscan.load(scan_of(tmp_path, path)))
    assert Mosaic(Hiding(others=True), recording, []).applied(rgb, 0.92).std() < 15


def test_every_way_to_read_is_hidden_and_none_copies(tmp_path):
    recording = Recording.of(videoscan.load(scan_of(tmp_path)))
    footage = Hiding.of(True).over(recording.footage(), recording, []).afresh()
    keyframes = (key.frame for key in footage.keyframes(SIZE_WH))
    frames = [*footage.frames(SIZE_WH), *footage.frames_at(SIZE_WH, [0.5]), *keyframes]
    assert [frame.rgb.std() < 3 for frame in frames] == [True] * 29
    with pytest.raises(CannotCopy):
        copyable_portions(footage, Span(0, 1))


@pytest.mark.parametrize("others", [False, True])
def test_a_fixed_area_is_covered_even_over_the_subject(tmp_path, others):
    scan = videoscan.load(scan_of(tmp_path))
    pack = scan.pack(tmp_path / "pack", hide="0,140,150,160", hide_others=others)
    (video,) = pack.glob("*.m*")
    rgb = frames_of(video)[10]
    assert rgb[142:158, :148].max() < 60
    assert (is_sharp(rgb, (100, 120)), is_sharp(rgb, UNTRACKED)) == (True, not others)


def test_mistakes_are_refused_or_told(cli, tmp_path):
    packing = "pack", scan_of(tmp_path), "-o", tmp_path / "pack"
    assert "add --hide-others" in cli(*packing, "--show", CLOCK).err
    assert "has no zone 'till'" in cli(*packing, "--hide", "till").err
    assert "covers none" in cli(*packing, "--hide", "500,500,600,600").err
    assert not (tmp_path / "pack").exists()
    assert "everyone is hidden" in cli(*packing, "--hide-others", "--whole", "--end", 0.1).err


@pytest.mark.parametrize(("verb", "name"), [("pack", "pack"), ("render", "sheet.png")])
def test_python_is_told_too_of_an_area_that_is_misplaced(tmp_path, verb, name):
    write = getattr(videoscan.load(scan_of(tmp_path)), verb)
    with pytest.raises(videoscan.VideoscanError, match="not a shape"):
        write(tmp_path / name, hide="")
    with pytest.warns(UserWarning, match="a larger one"):
        write(tmp_path / name, hide="0,0,1920,200")


@pytest.mark.parametrize("form", [(), ("--synopsis",), ("--contact-sheet",), ("--gif",)])
def test_every_render_is_of_hidden_footage(cli, tmp_path, monkeypatch, form):
    folder, shown = scan_of(tmp_path), []
    applied = videoscan.export.hiding.Mosaic.applied
    monkeypatch.setattr(
        "videoscan.export.hiding.Mosaic.applied",
        lambda mosaic, *frame: shown.append(applied(mosaic, *frame)) or np.zeros_like(shown[-1]),
    )
    run = cli("render", folder, "--hide-others", *form)
    assert (run.code, "-hidden." in run.out) == (0, True)
    with av.open(run.out.strip()) as file:
        for frame in file.decode(video=0):
            greys = frame.to_ndarray(format="gray")
            assert ((abs(greys.astype(int) - 130) < 90) & (greys > 55)).mean() < 0.15
    scale = len(shown[0]) / SIZE_WH[1]
    spreads = [
        max(cv2.getRectSubPix(rgb, (12, 12), (x * scale, y * scale)).std() for rgb in shown)
        for x, y in (SUBJECT, BYSTANDER)
    ]
    assert spreads[0] > 15 > spreads[1]


def detail_in(rgb, box):
    left, top, right, bottom = box
    return abs(cv2.Laplacian(rgb[..., 1], cv2.CV_16S)[top:bottom, left:right]).mean()


@pytest.mark.parametrize("name", ["caviar_leave_corridor", "pets09_s2l1"])
def test_no_true_head_outside_the_margin_is_sharp_in_any_frame(shared, name):
    """The margin is drawn here anew, a little wider, round the longest track that is found."""
    scan = videoscan.scan(shared / "tracking" / f"{name}.mp4")
    track = max(scan.tracks, key=lambda track: track.duration_s)
    recording, subject = Recording.of(scan), Subject.of_track(scan.all_tracks, track.index)
    size_wh, heads, looked_at = scan.source.size_wh, {}, 0
    for row in rows(shared / "tracking" / f"{name}.tracks.csv"):
        x, y, width, height = (float(row[side]) for side in ("x", "y", "width", "height"))
        head = np.array([x + width / 4, y, x + 3 * width / 4, y + height / 6])
        heads.setdefault(int(row["frame"]), []).append(head.clip(0, size_wh * 2).astype(int))
    for frame in Hiding.of(True).over(recording.footage(), recording, [subject]).frames(size_wh):
        box = subject.boxes_at(frame.time_s) * np.tile(size_wh, 2)
        margin = box + (0.1 * np.mean(box[2:] - box[:2]) + 2) * np.array([-1, -1, 1, 1])
        is_in_view = subject.start_s - 1e-3 <= frame.time_s <= subject.end_s + 1e-3
        for head in heads.get(frame.index, ()):
            touches = (head[:2] < margin[2:]).all() and (head[2:] > margin[:2]).all()
            if (head[2:] > head[:2]).all() and not (touches and is_in_view):
                looked_at += 1
                assert detail_in(frame.rgb, head) < 2.5
    assert looked_at > 50
