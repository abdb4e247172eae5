"""A recorder's files, cut from one generated scene."""

from datetime import datetime, timedelta

from sample_videos.scene import Scene
from tests.videos import write_video
from videoscan.decode.opening import open_footage
from videoscan.store.marks import KEEP, Marks, Opinion
from videoscan.store.reading import read_scan
from videoscan.store.recordings import Recording

FPS, SIZE_WH = 10, (160, 120)
KEPT = Opinion(KEEP, "ours")


def film(path, seconds, people):
    """Its frames, as arrays."""
    Scene(seconds, people, fps=FPS, size_wh=SIZE_WH).write(path, preset="ultrafast")
    return [frame.rgb for frame in open_footage(path).frames(SIZE_WH)]


def name_at(start_s, suffix=".mp4"):
    return f"{datetime(2024, 5, 1, 12) + timedelta(seconds=start_s):%Y%m%d_%H%M%S}{suffix}"


def record(frames, folder, start_s, end_s, suffix=".mp4"):
    folder.mkdir(parents=True, exist_ok=True)
    own = frames[start_s * FPS : end_s * FPS]
    return write_video(folder / name_at(start_s, suffix), own, FPS, g=10, crf=23)


def marks_in(folder):
    return Marks(Recording.of(read_scan(folder), folder))


def keep(folder, number):
    """The track with this place in tracks.csv."""
    marks_in(folder).set(f"track-{read_scan(folder).tracks[number].index}", KEPT)


def kept(folder):
    """The first frame of each kept track; None for a mark that has no track."""
    starts = {f"track-{track.index}": track.start_frame for track in read_scan(folder).tracks}
    return [starts.get(key) for key in marks_in(folder).kept()]
