"""Two decoders that take turns at a file, a few keyframes each.

Threads in one decoder mostly wait for each other's frames, and all wait while a picture is
converted. Decoders that start from different keyframes share nothing.
"""

from collections import deque
from collections.abc import Callable, Container, Generator, Iterator
from contextlib import ExitStack
from itertools import cycle, islice, pairwise

import av

from videoscan.decode.file.codec_setup import thread_count
from videoscan.decode.file.frame_index import Index
from videoscan.decode.file.frame_times import MAX_REORDER
from videoscan.decode.file.trusted_pictures import Decoding
from videoscan.decode.footage import Frame
from videoscan.decode.read_ahead import ReadAhead

_DECODERS = 2
_FEWEST_TURNS = 3  # with fewer, one decoder idles for too much of the time
_SHORTEST_ONE_IN = 4  # of the longest: short turns leave less to do once decoding has ended
_MOST_PACKETS = 500_000  # each decoder opens the file, and a longer one's tables take much memory


def turns_in(index: Index, pres_idxs: range, longest: int) -> list[range]:
    """The pictures, cut at keyframes into turns no longer than that. Or else no turns."""
    if len(index.sizes) > _MOST_PACKETS:
        return []
    cuts, least = (
        [pres_idxs.start],
        min(longest // _SHORTEST_ONE_IN, len(pres_idxs) // (2 * _FEWEST_TURNS)),
    )
    while (cut := index.key_pres_idx(index.key_for(cuts[-1] + least) + 1)) < pres_idxs.stop:
        cuts.append(cut)
    turns = [range(*ends) for ends in pairwise([*cuts, pres_idxs.stop])]
    fits = len(turns) >= _FEWEST_TURNS and max(map(len, turns)) <= longest
    return turns if fits else []


def in_turns(
    decode: Callable[[list[range]], Generator[Frame, None, None]], turns: list[range]
) -> Iterator[Frame]:
    """`decode` gives a frame for each picture of the turns that it is handed.

    Damage to a keyframe casts doubt on the frames just before it, so those wait for it.
    """
    held: deque[Frame] = deque()
    with ExitStack() as stack:
        shares = (decode(turns[n::_DECODERS]) for n in range(_DECODERS))
        room = max(map(len, turns))
        decoders = [stack.enter_context(ReadAhead(share, room)) for share in shares]
        for turn, decoder in zip(turns, cycle(decoders)):
            for frame in islice(decoder, len(turn)):
                held.append(frame)
                if len(held) > MAX_REORDER:
                    yield held.popleft()
    yield from held


def share_of_pictures(
    decoding: Decoding, share: list[range], only: Container[int] | None, last: range
) -> Iterator[tuple[int, av.VideoFrame | None]]:
    """Of one decoder's turns, with its share of the threads. No turn follows the `last`."""
    threads = thread_count(decoding.reader.video, only is not None, _DECODERS)
    for turn in share:
        yield from decoding.flawless_pictures(turn, only, threads, is_relieved=turn != last)
