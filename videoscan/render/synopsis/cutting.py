"""The first pass: reads the footage in its own order, and shelves plates and cut-outs."""

from array import array
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from videoscan.core.spans import Span, bridged
from videoscan.decode.footage import Footage
from videoscan.render.paint import Pixels
from videoscan.render.synopsis.cutouts import cut_out
from videoscan.render.synopsis.plates import plate_at
from videoscan.render.synopsis.shelf import Shelf
from videoscan.render.synopsis.tubes import Strand, Tube
from videoscan.store.recordings import Recording

_MOST_PLATES, _LEAST_PLATE_S, _MOST_PLATE_S = 24, 10.0, 300.0
_WORTH_A_SEEK_S = 2.0


@dataclass(eq=False)
class CutTube:
    """A tube, ready to be played."""

    tube: Tube
    plate: int  # these are tickets of the shelf
    cutouts: dict[Strand, tuple["array[float]", "array[int]"]] = field(
        default_factory=dict
    )  # by time


def cut_tubes(
    recording: Recording,
    footage: Footage,
    tubes: Sequence[Tube],
    size_wh: tuple[int, int],
    shelf: Shelf,
    on_frame: Callable[[float], None],
) -> list[CutTube]:
    """`on_frame` is told how many seconds of tracks each frame held."""
    cuts = list(_with_plates(recording, footage, tubes, size_wh, shelf))
    waiting = deque(
        sorted(
            ((s, cut) for cut in cuts for s in cut.tube.strands), key=lambda pair: pair[0].start_s
        )
    )
    plates: dict[int, Pixels] = {}
    for busy in bridged((Span(s.start_s, s.end_s) for s, _ in waiting), _WORTH_A_SEEK_S):
        present: list[tuple[Strand, CutTube]] = []
        with closing(footage.frames(size_wh, busy.start_s, busy.end_s)) as frames:
            for frame in frames:
                now_s = np.array([frame.time_s])
                while waiting and waiting[0][0].start_s <= frame.time_s + 1e-6:
                    present.append(waiting.popleft())
                present = [(strand, cut) for strand, cut in present if strand.is_there(now_s)[0]]
                plates = {
                    c.plate: plates[c.plate] if c.plate in plates else shelf.picture(c.plate)
                    for _, c in present
                }
                for strand, cut in present:
                    cutout = cut_out(frame.rgb, plates[cut.plate], strand.boxes_at(now_s)[0])
                    times_s, tickets = cut.cutouts.setdefault(strand, (array("d"), array("q")))
                    times_s.append(frame.time_s)
                    tickets.append(shelf.put_cutout(cutout))
                on_frame(len(present) / footage.source.fps)
    return cuts


def _with_plates(
    recording: Recording,
    footage: Footage,
    tubes: Sequence[Tube],
    size_wh: tuple[int, int],
    shelf: Shelf,
) -> Iterator[CutTube]:
    """Tubes that are close in time share one."""
    lasts_s = np.clip(
        (tubes[-1].start_s - tubes[0].start_s) / _MOST_PLATES, _LEAST_PLATE_S, _MOST_PLATE_S
    )
    plate, until_s = 0, -np.inf
    for tube in tubes:
        if tube.start_s > until_s:
            plate = shelf.put_picture(plate_at(recording, footage, size_wh, tube.start_s))
            until_s = tube.start_s + lasts_s
        yield CutTube(tube, plate)
