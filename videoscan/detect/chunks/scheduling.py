"""Gets each chunk's checkpoint, in order: from an earlier run, from a worker, or here."""

import hashlib
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from videoscan import __version__
from videoscan.detect.chunks.checkpoint import Checkpoint
from videoscan.detect.chunks.plan import Chunk, plan
from videoscan.detect.chunks.worker import ChunkDetector
from videoscan.detect.foreground.appearance import DETECTION
from videoscan.errors import VideoscanError
from videoscan.progress import Listener, Tally
from videoscan.text.words import timecode
from videoscan.workers.runner import ALONE, Runner, Update

_BLANKING_S = 0.5  # for this long before a picture counts as blank, it may be all but covered


@dataclass(frozen=True)
class ChunkSchedule:
    """Who takes the chunks, and where their checkpoints wait until the scan is stored."""

    runner: Runner = ALONE
    folder: Path | None = None  # without one, they wait in memory, and nothing can resume


IN_PROCESS = ChunkSchedule()


def checkpoints(
    detector: ChunkDetector, schedule: ChunkSchedule, listener: Listener
) -> Generator[Checkpoint, None, None]:
    chunks = plan(detector.footage, detector.settings)
    folder = schedule.folder if len(chunks) > 1 else None
    name = folder and _name(detector, chunks)
    paths = [folder and folder / f"{name}-{number}.npz" for number in range(len(chunks))]
    missing = [n for n, path in enumerate(paths) if not (path and path.exists())]
    length_s = (chunks[-1].end_s - chunks[0].start_s) / len(chunks)
    progress = Tally(listener, "Scanning", [length_s * (n in missing) for n in range(len(paths))])
    if done := len(paths) - len(missing):
        listener.note(f"Resuming: {done / len(paths):.0%} was scanned already.")
    pending = set(missing if len(missing) > 1 and schedule.runner.size() > 1 else ())
    held: dict[int, Checkpoint] = {}

    def make(number: int, chunk: Chunk) -> Checkpoint:
        return keep(number, detector.detect(chunk, progress.of(number)))

    def keep(number: int, checkpoint: Checkpoint) -> Checkpoint:
        progress.reach(number, 1)
        if path := paths[number]:
            checkpoint.save(path)
        return checkpoint

    def receive(update: Update) -> None:
        progress.reach(number := missing[update.number], update.share, update.note)
        if update.crash:
            where = timecode(chunks[number].start_s)
            raise VideoscanError(f"the chunk from {where} failed: {update.crash}")
        if isinstance(update.outcome, Exception):
            raise update.outcome
        if update.finished:
            keep(number, update.outcome)
            if not folder:
                held[number] = update.outcome
            pending.remove(number)

    last_visible_s = detector.last_visible_s(chunks[0])
    was_blank = last_visible_s is not None
    with closing(schedule.runner.run(detector, [chunks[n] for n in missing])) as updates:
        for number, (chunk, path) in enumerate(zip(chunks, paths, strict=True)):
            while number in pending:
                receive(next(updates))
            ready = Checkpoint.load(path) if path else held.pop(number, None)
            checkpoint = ready or make(number, chunk)
            # A covered camera looks like a plain view, so redo the chunk with the view before it.
            if was_blank and not checkpoint.infos["blank"][:1].all():
                checkpoint = make(number, replace(chunk, last_visible_s=last_visible_s))
            rows, blank = checkpoint.infos["row"], checkpoint.infos["blank"]
            if len(visible := rows[~blank]):
                last_visible_s = max(chunk.warm_up_s, checkpoint.times_s[visible[-1]] - _BLANKING_S)
            was_blank = blank[-1] if len(blank) else was_blank
            yield checkpoint


def _name(detector: ChunkDetector, chunks: list[Chunk]) -> str:
    """A hash of whatever affects detections, which regions and sensitivity do not."""
    source, settings = detector.footage.source, detector.settings
    parts = [(part.size_bytes, part.fingerprint, part.offset_s) for part in source.parts]
    chosen = settings.fps, settings.points, settings.projections, settings.seed, settings.fast
    picture = settings.stream, source.size_wh
    method = __version__, DETECTION.descr
    digest = hashlib.sha256(ascii((method, parts, picture, chosen, chunks)).encode())
    with suppress(OSError):
        digest.update(Path(settings.baseline).read_bytes() if settings.baseline else b"")
    return digest.hexdigest()[:24]
