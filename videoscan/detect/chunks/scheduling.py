"""Gets the record of each stretch, in order: from an earlier run, from a worker, or here."""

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
from videoscan.timecode import timecode
from videoscan.workers.runner import ALONE, Runner
from videoscan.workers.updates import Update

_SURE_SIGHT_S = 0.5  # before a picture counts as blank, it may be all but covered


@dataclass(frozen=True)
class ChunkSchedule:
    """Who takes the stretches, and where their records wait until the scan is stored."""

    runner: Runner = ALONE
    folder: Path | None = None  # without one, every stretch is done in this process


IN_PROCESS = ChunkSchedule()


def checkpoints(
    voting: ChunkDetector, spread: ChunkSchedule, listener: Listener
) -> Generator[Checkpoint, None, None]:
    chunks = plan(voting.footage, voting.settings)
    folder = spread.folder if len(chunks) > 1 else None
    name = folder and _name(voting, chunks)
    paths = [folder and folder / f"{name}-{number}.npz" for number in range(len(chunks))]
    missing = [n for n, path in enumerate(paths) if not (path and path.exists())]
    length_s = (chunks[-1].end_s - chunks[0].start_s) / len(chunks)
    progress = Tally(listener, "Scanning", [length_s * (n in missing) for n in range(len(paths))])
    if done := len(paths) - len(missing):
        listener.note(f"Resuming: {done / len(paths):.0%} was scanned already.")
    pending = set(missing if folder and len(missing) > 1 and spread.runner.size() > 1 else ())

    def make(number: int, chunk: Chunk) -> Checkpoint:
        return keep(number, voting.detect(chunk, progress.of(number)))

    def keep(number: int, record: Checkpoint) -> Checkpoint:
        progress.reach(number, 1)
        if path := paths[number]:
            record.save(path)
        return record

    def receive(update: Update) -> None:
        progress.reach(number := missing[update.number], update.share, update.note)
        if update.crash:
            where = timecode(chunks[number].start_s)
            raise VideoscanError(f"the stretch from {where} failed: {update.crash}")
        if isinstance(update.outcome, Exception):
            raise update.outcome
        if update.finished:
            keep(number, update.outcome)
            pending.remove(number)

    last_sight_s = voting.last_sight_s(chunks[0])
    was_blank = last_sight_s is not None
    with closing(spread.runner.run(voting, [chunks[n] for n in missing])) as updates:
        for number, (chunk, path) in enumerate(zip(chunks, paths, strict=True)):
            while number in pending:
                receive(next(updates))
            record = (path and Checkpoint.load(path)) or make(number, chunk)
            # Only by what came before can a covered camera be told from a plain, quiet view.
            if was_blank and not record.ticks["blank"][:1].all():
                record = make(number, replace(chunk, last_sight_s=last_sight_s))
            if len(seeing := record.ticks["row"][~record.ticks["blank"]]):
                last_sight_s = max(chunk.run_up_s, record.times_s[seeing[-1]] - _SURE_SIGHT_S)
            was_blank = record.ticks["blank"][-1] if len(record.ticks) else was_blank
            yield record


def _name(voting: ChunkDetector, chunks: list[Chunk]) -> str:
    """Changes with whatever would change the records. Regions and sensitivity would not."""
    source, settings = voting.footage.source, voting.settings
    parts = [(part.size_bytes, part.fingerprint, part.offset_s) for part in source.parts]
    chosen = settings.fps, settings.points, settings.projections, settings.seed, settings.fast
    picture = settings.stream, source.size_wh
    method = __version__, DETECTION.descr
    digest = hashlib.sha256(ascii((method, parts, picture, chosen, chunks)).encode())
    with suppress(OSError):
        digest.update(Path(settings.baseline).read_bytes() if settings.baseline else b"")
    return digest.hexdigest()[:24]
