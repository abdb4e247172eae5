"""A worker's job: from one stretch of footage to its record."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, takewhile

from videoscan.decode.file.frame_index import TOLERANCE_S
from videoscan.decode.footage import Footage, Frame, reported
from videoscan.decode.spans import within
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
from videoscan.source import total_s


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

    def last_sight_s(self, chunk: Chunk) -> float | None:
        """If the picture has lately gone blank by the start of this stretch: when it had not."""
        if not chunk.before_s:
            return None
        footage = self.footage.afresh()
        size_wh = analysis_size(footage.source.size_wh, self.settings.points)
        now = [TileStats(to_planes(f.rgb)) for f in footage.frames_at(size_wh, [chunk.start_s])]

        def is_sight(frame: Frame) -> bool:
            return bool(now) and TileComparison(TileStats(to_planes(frame.rgb)), now[0]).went_blank

        with closing(footage.frames_at(size_wh, chunk.before_s, chunk.spacing_s)) as earlier:
            # A sight that came only later may be someone passing close to a plain wall.
            sights_s = [frame.time_s for frame in takewhile(is_sight, earlier)]
        return max((time_s for time_s in sights_s if time_s < chunk.run_up_s), default=None)

    def detect(self, chunk: Chunk, listener: Listener) -> Checkpoint:
        # Whatever else this worker has read must make no difference.
        footage, start_s, end_s = self.footage.afresh(), chunk.start_s, chunk.end_s
        source, known = footage.source, footage.notes
        detector = TiledDetector(
            source.size_wh, source.fps, self.settings, RECORDED, chunk.is_first
        )

        def sampled(times_s: Sequence[float], slack_s: float) -> Iterable[Frame]:
            frames = footage.frames_at(detector.size_wh, times_s, slack_s) if times_s else ()
            return {frame.index: frame for frame in frames}.values()

        if chunk.last_sight_s is None:
            earlier = sampled(chunk.before_s, chunk.spacing_s)
        else:
            earlier = sampled([chunk.last_sight_s], 0)
        before = [frame for frame in earlier if frame.time_s < chunk.run_up_s - TOLERANCE_S]
        after = [f for f in sampled(chunk.after_s, chunk.spacing_s) if f.time_s >= end_s]
        # The last sight is judged, since only a judged frame can be seen to go blank.
        unjudged = before + after if chunk.last_sight_s is None else after
        context = {frame.index for frame in unjudged}

        skimmer, recorded_s = None, source.duration_s - total_s(footage.gaps)
        # Keyframes alone cannot show a lingerer, and a short recording has little to skim.
        if self.settings.fast and recorded_s > RECORDED.bootstrap_s:
            skimmer = Skimmer(footage, self.settings, chunk.is_first, unjudged, self.has_activity)
        own = (skimmer or footage).frames(detector.size_wh, chunk.run_up_s, end_s, LONGEST_STEP_S)
        with closing(own):
            frames = chain(before, reported(own, listener, start_s, end_s), after)
            record = Checkpoint.of(detector, frames, start_s, context)
        found = (note for note in footage.notes if note not in known)
        return replace(
            record,
            notes=(*found, *record.notes, *(skimmer.notes if skimmer else ())),
            unreadable=tuple(within(footage.unreadable, start_s, end_s)),
            skimmed=tuple(within(skimmer.skimmed if skimmer else (), start_s, end_s)),
        )
