"""A worker's job: from one chunk of footage to its checkpoint."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, takewhile

from videoscan.core.spans import total_s, within
from videoscan.decode.file.frame_index import TOLERANCE_S
from videoscan.decode.footage import Footage, Frame, reported
from videoscan.detect.chunks.checkpoint import Checkpoint
from videoscan.detect.chunks.plan import Chunk
from videoscan.detect.chunks.skim import ActivityTest, Skimmer
from videoscan.detect.detector import TiledDetector
from videoscan.detect.frames import LONGEST_STEP_S, RECORDED
from videoscan.detect.grid import analysis_size, to_planes
from videoscan.detect.tile_stats import TileComparison, TileStats
from videoscan.errors import VideoscanError
from videoscan.fastmuod.jit import COMPILING, on_first_compile
from videoscan.progress import Listener
from videoscan.settings import Settings


@dataclass(frozen=True)
class ChunkDetector:
    footage: Footage
    settings: Settings
    has_activity: ActivityTest  # for --fast

    def __call__(self, chunk: Chunk, listener: Listener) -> Checkpoint | Exception:
        """An error is returned, so that it reaches the user in the same words from any worker."""
        try:
            with on_first_compile(lambda: listener.note(COMPILING)):
                return self.detect(chunk, listener)
        except (VideoscanError, MemoryError, OSError) as error:
            return error

    def last_visible_s(self, chunk: Chunk) -> float | None:
        """If the camera went blank shortly before this chunk: when its view was last visible."""
        if not chunk.before_s:
            return None
        footage = self.footage.afresh()
        size_wh = analysis_size(footage.source.size_wh, self.settings.points)
        now = [TileStats(to_planes(f.rgb)) for f in footage.frames_at(size_wh, [chunk.start_s])]

        def is_visible(frame: Frame) -> bool:
            return bool(now) and TileComparison(TileStats(to_planes(frame.rgb)), now[0]).went_blank

        with closing(footage.frames_at(size_wh, chunk.before_s, chunk.spacing_s)) as earlier:
            # Texture that comes and goes again may only be someone passing a plain wall.
            visible_s = [frame.time_s for frame in takewhile(is_visible, earlier)]
        return max((time_s for time_s in visible_s if time_s < chunk.warm_up_s), default=None)

    def detect(self, chunk: Chunk, listener: Listener) -> Checkpoint:
        # Whatever else this worker has read must make no difference.
        footage, start_s, end_s = self.footage.afresh(), chunk.start_s, chunk.end_s
        source, known, settings = footage.source, footage.notes, self.settings
        detector = TiledDetector(source.size_wh, source.fps, settings, RECORDED, chunk.is_first)

        def sampled(times_s: Sequence[float], slack_s: float) -> Iterable[Frame]:
            frames = footage.frames_at(detector.size_wh, times_s, slack_s) if times_s else ()
            return {frame.index: frame for frame in frames}.values()

        if chunk.last_visible_s is None:
            earlier = sampled(chunk.before_s, chunk.spacing_s)
        else:
            earlier = sampled([chunk.last_visible_s], 0)
        before = [frame for frame in earlier if frame.time_s < chunk.warm_up_s - TOLERANCE_S]
        after = [f for f in sampled(chunk.after_s, chunk.spacing_s) if f.time_s >= end_s]
        # The last visible frame is analysed, since global changes are not sought in context.
        context = before + after if chunk.last_visible_s is None else after

        skimmer, recorded_s = None, source.duration_s - total_s(footage.gaps)
        # Keyframes alone cannot show stationary foreground, and a short clip has little to skim.
        if settings.fast and recorded_s > RECORDED.bootstrap_s:
            skimmer = Skimmer(footage, settings, chunk.is_first, context, self.has_activity)
        own = (skimmer or footage).frames(detector.size_wh, chunk.warm_up_s, end_s, LONGEST_STEP_S)
        with closing(own):
            frames = chain(before, reported(own, listener, start_s, end_s), after)
            checkpoint = Checkpoint.of(detector, frames, start_s, {f.index for f in context})
        found = (note for note in footage.notes if note not in known)
        return replace(
            checkpoint,
            notes=(*found, *checkpoint.notes, *(skimmer.notes if skimmer else ())),
            unreadable=tuple(within(footage.unreadable, start_s, end_s)),
            skimmed=tuple(within(skimmer.skimmed if skimmer else (), start_s, end_s)),
        )
