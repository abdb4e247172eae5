"""Keeps the track of someone who stands across the cuts between a camera's files.

Each file is scanned alone, and so takes them for scenery. Here their spot is followed on through
stills of the later files, against the picture from before they came, and those scans gain the stay.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from io import BytesIO
from pathlib import Path

import numpy as np

from videoscan.archive.jobs import read_stamp, write_stamp
from videoscan.archive.outputs import Outputs, save_into
from videoscan.archive.upkeep import note_scan
from videoscan.core.boxes import Boxes, areas_of, iou, sizes_of
from videoscan.core.scan import Scan
from videoscan.core.tracks import Points, Tracks
from videoscan.decode.opening import reopen
from videoscan.detect.background.illumination import compensate
from videoscan.detect.frames import FrameInfo
from videoscan.detect.grid import Planes, analysis_size, difference, to_planes
from videoscan.detect.stills import encoded
from videoscan.detect.tile_stats import TileStats
from videoscan.errors import FootageGone, VideoscanError
from videoscan.pipeline import finished, with_ids
from videoscan.progress import SILENT, Listener
from videoscan.store.folder import OutputFolder
from videoscan.store.reading import read_scan
from videoscan.store.record import Entries
from videoscan.track.across import CLOCK_SLACK_S, links
from videoscan.track.resting import CLEARLY_UPRIGHT
from videoscan.track.splicing import Findings, as_one, with_track
from videoscan.track.stays import Spot, Stills
from videoscan.track.tracklets import CONFIDENT, share_within

_AT_THE_CUT_S = 1.5
_REST_S = 0.5
_FIRST_STILLS_S = (0.0, 1.5, 3.0)  # their median shows who is there as a file begins
_STILL_STEP_S = 10.0
_POINT_STEP_S = 1.0
_ON_SPOT = 0.4  # IoU
_INSIDE = 0.8
_THRESHOLD = 22  # grey levels
_LEAST_FILL = 0.25  # of their box, which must differ from the empty spot
_SCANS_KEPT = 3


@dataclass(frozen=True)
class _Stander:
    track: Tracks  # of them alone, up to where they stand
    empty: Planes  # the picture without them

    @property
    def box(self) -> Boxes:
        return np.asarray(self.track.points.boxes[-1])


def hold_across_cuts(results: Path, entries: Entries, outputs: Outputs, listener: Listener) -> None:
    """At the cuts next to scans that their camera has not yet taken in."""
    for places in _unbroken_runs(entries):
        run = _Run(results, entries, places, outputs)
        is_new = [entries[place].judged_in != entries[place].camera for place in places]
        for later in range(1, len(places)):
            if is_new[later - 1] or is_new[later]:
                listener.progress("Following across cuts", later, len(places))
                try:
                    run.hold_into(later)
                except VideoscanError as error:
                    label = entries[places[later]].label
                    listener.warn(f"Nobody who stands still was followed into {label}: {error}")


def _unbroken_runs(entries: Entries) -> Iterator[list[str]]:
    """Whole scans of one camera, each of which starts as the one before it ends."""
    cameras = defaultdict(list)
    for place, entry in entries.items():
        is_whole = entry.state == "scanned" and not (entry.is_partial or entry.is_watched)
        if is_whole and (start_s := entry.clock_s) is not None:
            cameras[entry.camera].append((start_s, place))
    for starts in cameras.values():
        run, end_s = list[str](), -np.inf
        for start_s, place in sorted(starts):
            if abs(start_s - end_s) > CLOCK_SLACK_S:
                yield run
                run = []
            run.append(place)
            end_s = start_s + entries[place].duration_s
        yield run


class _Run:
    def __init__(
        self, results: Path, entries: Entries, places: Sequence[str], outputs: Outputs
    ) -> None:
        self._results, self._entries, self._places = results, entries, places
        self._outputs = outputs
        self._scan = lru_cache(_SCANS_KEPT)(lambda file: read_scan(results / places[file]))

    def hold_into(self, later: int) -> None:
        """Follow each who is there at the cut before that file, for as many files as they stay."""
        earlier, scan = self._scan(later - 1), self._scan(later)
        for track in _at_the_end(earlier):
            file = later - 1
            if not _is_at_rest(track):
                if (onward := _onward(track, earlier, scan)) is not None:
                    track, file = onward, later
                if not _may_have_stopped(track, is_after_cut=file == later):
                    continue
            if _needs_holding(track, scan):
                with suppress(FootageGone):
                    if (empty := self._before_arrival(track, file)) is not None:
                        self._follow(_Stander(track, empty), later)

    def _before_arrival(self, track: Tracks, file: int) -> Planes | None:
        """The picture before they reached their spot, if they came to it on foot."""
        box = track.points.boxes[-1]
        while (empty_s := _empty_at_s(track.points, box)) is None:
            earlier = _at_the_end(self._scan(file - 1)) if file else []
            fits = [iou(each.points.boxes[-1], track.points.boxes[0]) for each in earlier]
            if not any(fits):
                return None
            track, file = earlier[np.argmax(fits)], file - 1
        if not _came_on_foot(track.points, box):
            return None
        _add_stills(stills := Stills(BytesIO()), self._scan(file), [empty_s])
        return stills.picture(0) if len(stills) else None

    def _follow(self, stander: _Stander, first: int) -> None:
        for file in range(first, len(self._places)):
            scan = self._scan(file)
            if not _needs_holding(stander.track, scan):
                return
            if (until_s := _seen_until_s(stander, scan)) is None:
                return
            if until_s < _STILL_STEP_S / 2 and not _on_the_spot(scan, stander.box, until_s):
                return  # a moment is no stay
            self._replace(file, _held(stander, scan, until_s))
            if until_s < scan.times_s[-1]:
                return

    def _replace(self, file: int, tracks: Tracks) -> None:
        old, entry = self._scan(file), self._entries[self._places[file]]
        scan = finished(replace(old, all_tracks=tracks), entry.salt, Findings.of(old).paths)
        folder, outputs = self._results / self._places[file], self._outputs
        stamp, footage = read_stamp(folder), reopen(old.source, old.settings, pad_s=outputs.pad_s)
        save_into(with_ids(scan, tracks["id"]), footage, OutputFolder(folder), outputs, SILENT)
        write_stamp(folder, stamp, outputs)
        note_scan(entry, folder, self._results)
        entry.judged_in = ""
        self._scan.cache_clear()


def _at_the_end(scan: Scan) -> list[Tracks]:
    """Each confident track that is there as it ends."""
    if not (tracks := scan.all_tracks):
        return []
    there = tracks.between(scan.source.duration_s - _AT_THE_CUT_S, np.inf)
    there = there[(tracks["confidence"][there] >= CONFIDENT) & (tracks["change"][there] == "")]
    return [tracks.take(np.array([each])) for each in there]


def _is_at_rest(track: Tracks) -> bool:
    points = track.points
    earlier = max(points.times_s.searchsorted(points.times_s[-1] - _REST_S, "right") - 1, 0)
    return bool(iou(points.boxes[earlier], points.boxes[-1]) > _ON_SPOT)


def _onward(track: Tracks, earlier: Scan, later: Scan) -> Tracks | None:
    """What it becomes after the cut."""
    duration_s, tracks = earlier.source.duration_s, later.all_tracks
    found = links(track, tracks, duration_s, duration_s) if tracks else {}
    return tracks.take(np.array([max(found)])) if tracks and found else None


def _may_have_stopped(track: Tracks, is_after_cut: bool) -> bool:
    """Whether it is lost in mid-picture, too soon for the later scan to see the spot empty."""
    left, _, right, _ = track.points.boxes[-1]
    is_soon = not is_after_cut or track.points.times_s[-1] <= _FIRST_STILLS_S[-1]
    return bool(is_soon and left > 0 and right < track.size_wh[0])


def _empty_at_s(points: Points, box: Boxes) -> float | None:
    """Half-way there, since their shadow may reach the spot first; or else before they showed."""
    if len(away_s := points.times_s[iou(points.boxes, box) == 0]):
        return float(away_s[len(away_s) // 2])
    before_s = float(points.times_s[0]) - _AT_THE_CUT_S
    return before_s if before_s >= 0 else None


def _came_on_foot(points: Points, box: Boxes) -> bool:
    """Whether they were upright on their way, or are at rest."""
    if not len(on_the_way := points.boxes[iou(points.boxes, box) < _ON_SPOT]):
        return False
    widths, heights = sizes_of(np.vstack([on_the_way, box])).clip(1).T
    aspects = heights / widths
    return bool(max(np.median(aspects), aspects[-1]) > CLEARLY_UPRIGHT)


def _needs_holding(track: Tracks, later: Scan) -> bool:
    """Unless the later scan has them from its start, and until they go or it ends."""
    tracks, box = later.all_tracks, track.points.boxes[-1]
    if tracks is None or tracks.size_wh != track.size_wh:
        return False
    for each in tracks.between(-np.inf, _AT_THE_CUT_S):
        own = tracks.points_of(each)
        lasts = _has_left(own, box) or own.times_s[-1] > later.source.duration_s - _AT_THE_CUT_S
        if tracks["confidence"][each] >= CONFIDENT and _begins_on(own, box) and lasts:
            return False
    return True


def _begins_on(points: Points, box: Boxes) -> bool:
    """Or comes to it in the first moments of its file."""
    first = points[points.times_s <= max(points.times_s[0], _FIRST_STILLS_S[-1])]
    # Their box in the earlier file may have taken in their luggage, or something behind them.
    is_inside = share_within(first.boxes, box) > _INSIDE
    is_inside &= sizes_of(first.boxes)[:, 1] > sizes_of(box)[1] / 2
    return bool((is_inside | (iou(first.boxes, box) > _ON_SPOT)).any())


def _has_left(points: Points, box: Boxes) -> bool:
    last = points.boxes[-1]
    return bool(iou(last, box) < _ON_SPOT and share_within(last, box) < _INSIDE)


def _add_stills(stills: Stills, scan: Scan, times_s: Sequence[float], slack_s: float = 0) -> None:
    size_wh = analysis_size(scan.source.size_wh, scan.settings.points)
    with closing(reopen(scan.source, scan.settings).frames_at(size_wh, times_s, slack_s)) as frames:
        for frame in frames:
            stills.add(FrameInfo(len(stills), frame.time_s, 0), encoded(to_planes(frame.rgb)))


def _seen_until_s(stander: _Stander, scan: Scan) -> float | None:
    """None if they are not there as it begins. Nobody is held over a gap in the recording."""
    end_s = min([float(scan.times_s[-1]), *(gap.start_s for gap in scan.coverage.gaps)])
    _add_stills(stills := Stills(BytesIO()), scan, _FIRST_STILLS_S)
    if len(stills) < len(_FIRST_STILLS_S):
        return None
    full, stats = stills.median(1)
    if full.shape != stander.empty.shape:
        return None
    empty = compensate(stander.empty, TileStats(stander.empty), full, stats)
    box = stander.box * np.tile(np.divide(full.shape[:0:-1], scan.source.size_wh), 2)
    left, top, right, bottom = box.round().clip(0).astype(int)
    where = np.zeros(full.shape[1:], bool)
    where[top:bottom, left:right] = difference(full, empty)[top:bottom, left:right] > _THRESHOLD
    if np.count_nonzero(where) <= _LEAST_FILL * areas_of(box):
        return None
    times_s = np.arange(_STILL_STEP_S, end_s - _STILL_STEP_S / 2, _STILL_STEP_S).tolist()
    _add_stills(stills, scan, times_s, slack_s=_STILL_STEP_S / 2)  # keyframes cost far less
    _add_stills(stills, scan, [end_s])
    walk = Spot(stills, 1, box, where, (full, empty), is_clear=True).walk(1)
    # Someone may be passing in front of them in the last still.
    stays_on = not walk.has_ended and walk.reached_s >= stills.clocks_s[-2]
    return end_s if stays_on else min(walk.reached_s, end_s)


def _held(stander: _Stander, scan: Scan, until_s: float) -> Tracks:
    """Its tracks, with one that is on the spot until then, and goes on as whichever sets off."""
    tracks = scan.all_tracks
    assert tracks is not None
    own = _on_the_spot(scan, stander.box, until_s)
    due_s = np.append(np.arange(0, until_s, _POINT_STEP_S), until_s)
    rows = np.unique(scan.times_s.searchsorted(due_s).clip(max=len(scan.times_s) - 1))
    points = stander.track.points[np.full(len(rows), -1)]
    points = replace(points, frames=scan.frames[rows], times_s=scan.times_s[rows])
    if not own:
        return with_track(tracks, stander.track, points)
    for each in own:
        start_s, end_s = tracks.points_of(each).times_s[[0, -1]]
        end_s = np.inf if _has_left(tracks.points_of(each), stander.box) else end_s
        points = points[(points.times_s < start_s) | (points.times_s > end_s)]
    return as_one(tracks, own, points)


def _on_the_spot(scan: Scan, box: Boxes, until_s: float) -> list[int]:
    """Those that keep to it, up to the one that sets off from it when it was last seen filled."""
    tracks, own = scan.all_tracks, []
    assert tracks is not None
    for each in tracks.between(-np.inf, until_s + 2 * _STILL_STEP_S).tolist():
        points = tracks.points_of(each)
        if tracks["confidence"][each] >= CONFIDENT and _begins_on(points, box):
            if not _has_left(points, box):
                own.append(each)
            elif points.times_s[-1] > until_s:
                return [*own, each]
    return own
