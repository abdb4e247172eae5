"""Labels that outlast a scan: a model's, in the scan before, and corrections, in marks.json."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from videoscan.core.scan import Scan
from videoscan.core.subjects import track_key
from videoscan.core.tracks import Tracks
from videoscan.enrich import remeasured
from videoscan.errors import VideoscanError
from videoscan.store.marks import Marks
from videoscan.store.recordings import Recording


def with_labels_of(old: Scan | None, scan: Scan) -> Scan:
    """A new scan takes over the scores of each track that it has found again.

    One that is now longer or shorter, as at the end of a joined scan, is to be looked at again.
    """
    then, now = old and old.all_tracks, scan.all_tracks
    if not (old and then and now) or "label_scores" not in then.columns or scan.models:
        return scan
    # A part that was folded is left out, so that the next `classify` folds it again.
    places = {name: n for n, name in enumerate(then.values("id")) if then["confidence"][n] > 0}
    earlier = np.array([places.get(name, -1) for name in now.values("id")])
    if not (is_found := earlier >= 0).any():
        return scan
    is_same = is_found & (_frames(then)[earlier] == _frames(now))
    now = now.with_columns(
        label_scores=then["label_scores"][earlier] * is_found[:, None],
        label_model=then["label_model"][earlier] * is_same,
    )
    return replace(scan, all_tracks=remeasured(now, "label"), models=old.models)


def _frames(tracks: Tracks) -> NDArray[np.int32]:
    return tracks.points.frames[tracks.last] - tracks.points.frames[tracks.first]


def corrected(scan: Scan, marks_file: Path) -> Scan:
    """As it was, if there are no marks or they cannot be read."""
    if not (tracks := scan.all_tracks) or not marks_file.exists():
        return scan
    try:
        words = Marks(Recording.of(scan), marks_file).labels()
    except VideoscanError:
        return scan
    if not words and "label_given" not in tracks.columns:
        return scan
    given = np.array([words.get(track_key(index), "") for index in range(len(tracks))])
    return replace(scan, all_tracks=remeasured(tracks.with_columns(label_given=given), "label"))
