"""How many bursts of photos are judged rightly, on cards that are made from labelled clips.

python -m benchmarks.photos DATA/clips DATA/cameras [--left-out]
"""

import argparse
import zlib
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image

import videoscan
from benchmarks.accuracy import model_for
from benchmarks.clips import Clip, clips_in
from benchmarks.running import WORK, print_table
from videoscan.core.scan import Scan
from videoscan.decode.opening import open_footage
from videoscan.search.listing import revised

_BURSTS = 5  # of each kind, at most
_PHOTOS = 3  # in a burst
_STEP_S = 1
_APART_S = 4  # at least, from the start of one burst to that of the next, in the clip
_GAINS = (0.6, 1.15)
_NIGHT_ONE_IN = 3
_START = datetime(2024, 5, 31)
_SENSITIVITIES = (5, 8)


def make_card(clip: Clip, folder: Path) -> None:
    """Bursts are three hours apart, in a random order. Each has its own exposure, and some the grey
    pool of a flash. A photo's name has its burst, and 1 if something is in all of that."""
    footage, random = open_footage(clip.path), np.random.default_rng(zlib.crc32(clip.name.encode()))
    fps, (width, height) = footage.source.fps, footage.source.size_wh
    step, bursts = max(1, round(_STEP_S * fps)), []
    for label in ("event", "quiet"):
        starts = [
            start
            for one in clip.less_overlooked().labels
            if one.name == label
            for start in range(
                one.start_frame, one.end_frame - 2 * step, max(3 * step, round(_APART_S * fps))
            )
        ]
        bursts += [(start, label == "event") for start in random.permutation(starts)[:_BURSTS]]
    size_wh = (width, height) if width <= 640 else (640, 640 * height // width)
    y, x = np.ogrid[-1 : 1 : size_wh[1] * 1j, -1 : 1 : size_wh[0] * 1j]
    flash = np.exp(-(x**2 + y**2) / 2)[..., None]
    folder.mkdir(parents=True)
    for number, place in enumerate(random.permutation(len(bursts)).tolist()):
        (start, is_event), gain = bursts[place], random.uniform(*_GAINS)
        times_s = [(start + n * step) / fps for n in range(_PHOTOS)]
        for n, frame in enumerate(footage.frames_at(size_wh, times_s)):
            rgb = frame.rgb * gain
            if number % _NIGHT_ONE_IN == 1:
                rgb = (rgb.mean(axis=2, keepdims=True) * flash).repeat(3, axis=2)
            exif, taken = Image.Exif(), _START + timedelta(hours=3 * number, seconds=n * _STEP_S)
            exif[ExifTags.Base.DateTime] = f"{taken:%Y:%m:%d %H:%M:%S}"
            photo = Image.fromarray(rgb.clip(0, 255).astype(np.uint8))
            photo.save(folder / f"{number}-{n}-{is_event:d}.jpg", exif=exif, quality=90)


def counts_of(scan: Scan) -> np.ndarray:
    """Bursts with something in them that were found, and all of those; then the same for blanks."""
    names = [name.removesuffix(".jpg").split("-") for name, _ in scan.source.parts[0].photos]
    found = {names[frame][0] for track in scan.tracks for frame in track.frames}
    kinds = ({burst for burst, _, is_event in names if is_event == kind} for kind in "10")
    return np.array([(len(bursts & found), len(bursts)) for bursts in kinds]).ravel()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--left-out", action="store_true", help="use models that lack each camera")
    arguments = parser.parse_args()
    rows, totals = [], np.zeros((len(_SENSITIVITIES), 4), int)
    for clip in (clip for folder in arguments.folders for clip in clips_in(folder)):
        if not (card := WORK / "cards" / clip.name).exists():
            make_card(clip, card)
        if len(list(card.iterdir())) >= 4 * _PHOTOS:
            with model_for(clip, arguments.left_out):
                scan = videoscan.scan(card)
            counts = np.array([counts_of(revised(scan, sensitivity=s)) for s in _SENSITIVITIES])
            totals += counts
            rows.append([clip.name, *_cells(counts)])
    kinds = [f"{kind} at {s}" for s in _SENSITIVITIES for kind in ("found", "false")]
    print_table(["clip", *kinds], [*rows, ["all", *_cells(totals)]])


def _cells(counts: np.ndarray) -> list[str]:
    return [f"{some} of {every}" for some, every in counts.reshape(-1, 2)]


if __name__ == "__main__":
    main()
