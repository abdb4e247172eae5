"""`--join`: one lasting scan of a camera's files, to which each run adds what is new."""

from collections.abc import Container, Sequence
from dataclasses import replace
from pathlib import Path

from videoscan.archive.growing import grown
from videoscan.archive.outputs import Outputs, claimed, save_new, say_if_settings_change
from videoscan.archive.rejoining import rejoined
from videoscan.archive.stamps import Stamps
from videoscan.core.scan import Scan
from videoscan.core.source import Source
from videoscan.core.spans import Span
from videoscan.decode.file_names import series_of
from videoscan.decode.footage import Footage
from videoscan.decode.joined import gone_from, open_joined
from videoscan.detect.chunks.scheduling import ChunkSchedule
from videoscan.pipeline import scan_footage
from videoscan.progress import Listener
from videoscan.search.listing import revised
from videoscan.settings import Settings
from videoscan.settings.changes import replaced_settings
from videoscan.settings.values import REVISABLE
from videoscan.store.folder import OutputFolder
from videoscan.store.layout import CHECKPOINTS, JOINED_RECORD
from videoscan.store.shelter import scan_in
from videoscan.text.words import counted, say_gone
from videoscan.workers.runner import Runner


def scan_joined(
    paths: Sequence[Path],
    doubtful: Container[Path],
    settings: Settings,
    folder: OutputFolder,
    outputs: Outputs,
    listener: Listener,
    runner: Runner,
    salt: str = "",
) -> Scan:
    """Add these files, by their whole paths, to the folder's scan of their camera.

    If it holds none, or one that was detected otherwise, they are all scanned. A `doubtful` file
    may be no video at all.
    """
    stamps = Stamps(folder.path, paths, settings, outputs, salt)  # first: files may be growing
    old = scan_in(folder.path) if stamps.are_as_recorded else None
    if old and not replaced_settings(old.settings, settings):  # `report` may have changed them
        listener.note(f"Already scanned: all {counted(len(paths), 'file')}.")
        _warn_of(stamps.gone_from(old.source), old.source, listener)
        return old
    with claimed(folder, paths, outputs):
        old, schedule = scan_in(folder.path), ChunkSchedule(runner, folder.path / CHECKPOINTS)
        say_if_settings_change(folder, settings, listener, old)
        footage: Footage
        if old and _can_grow(old, settings, stamps):
            old = revised(old, timezone=settings.timezone, clock_offset=settings.clock_offset)
            now = rejoined(old, stamps.fingerprints, stamps.touched, doubtful, settings, listener)
            scan, footage = grown(old, now, settings, listener, schedule, salt), now.footage
        else:
            footage = open_joined(paths, settings, listener, outputs.pad_s, doubtful)
            scan = scan_footage(footage, settings, listener, schedule, salt)
        record = {JOINED_RECORD: stamps.record(scan, footage)}
        save_new(scan, footage, folder, outputs, listener, record)
    _warn_of(gone_from(footage), scan.source, listener)
    return scan


def _warn_of(gone: Sequence[Span], source: Source, listener: Listener) -> None:
    if gone:
        listener.warn(say_gone(source, gone))


def _can_grow(old: Scan, settings: Settings, stamps: Stamps) -> bool:
    """The whole-frame method compares each frame with all the others, and so cannot."""
    chosen = {name: getattr(old.settings, name) for name in REVISABLE}
    if old.all_tracks is None or replaced_settings(old.settings, replace(settings, **chosen)):
        return False
    if not stamps.has_same_baseline:
        return False
    parts, files = old.source.parts, stamps.fingerprints
    if not {part.fingerprint for part in parts}.isdisjoint(filter(None, files.values())):
        return True
    # Every file may have been deleted since. Then it is the same camera if it is the same place.
    homes = {Path(part.path).parent for part in parts}
    roots = stamps.recorded_root, stamps.root
    is_beside = any(path.parent in homes for path in files) or _are_kin(*roots)
    return is_beside and (stamps.was_joined or len(parts) > 1 or Path(parts[0].path) in files)


def _are_kin(then: Path | None, now: Path) -> bool:
    """As the folders of two days are, whose names differ only in their dates."""
    return then is not None and series_of(then / "file") == series_of(now / "file")
