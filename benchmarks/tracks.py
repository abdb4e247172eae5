"""Score tracks, not frames: identity, whole things against parts and nothing, colour and changes.

python -m benchmarks.tracks FOLDER [--left-out]

FOLDER holds things.csv, and folders of clips; some of those have a NAME.tracks.csv.
"""

import argparse
from pathlib import Path

import numpy as np

import videoscan
from benchmarks.accuracy import model_for
from benchmarks.clips import Clip, camera_of, left_out_model
from benchmarks.running import print_table
from benchmarks.track_metrics import Thing, idf1, paths_of, read_paths, read_things, track_on
from videoscan.api import ScanResult
from videoscan.core.colours import COLOURS
from videoscan.core.tracks import Track
from videoscan.decode.file.signatures import looks_like_video

_FOLDERS = "clips", "cameras", "tracking", "subjects"


def scanned(path: Path, left_out: bool) -> ScanResult:
    clip = Clip(path.stem, camera_of(path.stem), path, [])
    # A camera that has no frame labels is in no fit.
    with model_for(clip, left_out and left_out_model(clip.camera).exists()):
        return videoscan.scan(path)


def clip_row(path: Path, scan: ScanResult) -> list[str]:
    truth = path.with_suffix(".tracks.csv")
    score = f"{100 * idf1(paths_of(scan), read_paths(truth)):.0f}" if truth.exists() else ""
    changes = (f"{track.change} at {track.change_s:.0f} s" for track in scan.tracks if track.change)
    return [path.stem, str(len(scan.tracks)), score, ", ".join(changes)]


def thing_rows(found: list[tuple[Thing, Track | None]]) -> list[list[str]]:
    whole = [track is not None for thing, track in found if thing.is_whole]
    rest = [track is not None for thing, track in found if not thing.is_whole]
    named = [(thing.colour, _colours(track)) for thing, track in found if thing.colour]
    right = sum(colour in colours for colour, colours in named)
    return [
        ["Whole things with a track", f"{sum(whole)} of {len(whole)}"],
        ["Parts and nothing with a track of their own", f"{sum(rest)} of {len(rest)}"],
        ["Share of these tracks that are whole things", f"{sum(whole) / sum(whole + rest):.0%}"],
        ["Found by their colour", f"{right} of {len(named)}"],
        ["Colours a track", f"{np.mean([len(colours) for _, colours in named if colours]):.2f}"],
    ]


def _colours(track: Track | None) -> list[str]:
    weights = track.colour_measurement if track else ()
    return [name for name, weight in zip(COLOURS, weights, strict=False) if weight]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--left-out", action="store_true", help="by models blind to each camera")
    options = parser.parse_args()
    if options.left_out and not left_out_model("any").parent.exists():
        raise SystemExit("no model leaves a camera out; run python -m models.confidence.")
    things, rows, found = read_things(options.folder / "things.csv"), [], []
    for folder in _FOLDERS:
        for path in sorted(filter(looks_like_video, (options.folder / folder).iterdir())):
            scan = scanned(path, options.left_out)
            rows.append(clip_row(path, scan))
            paths = paths_of(scan)
            for thing in (thing for thing in things if thing.clip == path.stem):
                place = track_on(thing, paths)
                found.append((thing, None if place is None else scan.tracks[place]))
    print_table(["Clip", "Tracks", "IDF1", "Changes"], rows)
    print_table(["Labelled boxes", ""], thing_rows(found))


if __name__ == "__main__":
    main()
