"""A few pictures of a file, decoding little else: its keyframes, or those nearest some times."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from itertools import groupby
from typing import Any

import av

from videoscan.decode.file.codec_setup import (
    decode_alone,
    is_unfinished,
    new_decoder,
    stands_alone,
    thread_count,
    usable_cores,
)
from videoscan.decode.file.frame_index import Index
from videoscan.decode.file.trusted_pictures import Decoding, Picture

Opening = Callable[[float, float], AbstractContextManager[Decoding]]  # as `VideoFile.decoding`

_PICTURES_WORTH_A_SEEK = 8


def key_pictures(decoding: Decoding, keys: range) -> Iterator[tuple[int, av.VideoFrame]]:
    """Each readable one of these keyframes, with its number among them all."""
    for key, frame in _each_alone(decoding, keys):
        pres_idx = decoding.index.key_pres_idx(key)
        if frame := frame or dict(decoding.pictures(range(pres_idx, pres_idx + 1))).get(pres_idx):
            yield key, frame


def nearest_pictures(
    opening: Opening, index: Index, times_s: Sequence[float], slack_s: float
) -> Iterator[Picture]:
    """A readable picture for each of the ascending times, if the file has any."""
    asked = [(index.nearest_presented(time_s, slack_s), time_s) for time_s in times_s]
    with opening(0, 0) as decoding:
        pictures = _pictures_in(decoding, sorted({pres_idx for pres_idx, _ in asked}))
        picture: Picture | None = None
        around: list[Picture] = []
        for pres_idx, repeats in groupby(asked, key=lambda pair: pair[0]):
            if picture is None or picture[0] < pres_idx:
                picture = next(pictures, None)
            if picture and picture[0] == pres_idx:
                around = [picture]
            elif len(around) < 2 or around[1][0] < pres_idx:
                with opening(0, math.inf) as searching:
                    around = _readable_around(searching, pres_idx)
            for _, time_s in repeats if around else ():
                yield min(around, key=lambda p: abs(index.time_s(p[0]) - time_s))


def _each_alone(decoding: Decoding, keys: range) -> Iterator[tuple[int, av.VideoFrame | None]]:
    """Several at a time. None stands for one that needs a closer look."""
    index, reader = decoding.index, decoding.reader
    threads = min(thread_count(reader.video), usable_cores())
    under_way: deque[Future[tuple[int, av.VideoFrame | None]]] = deque()

    def decode(key: int, decoder: Any, packet: Any) -> tuple[int, av.VideoFrame | None]:
        frame = packet and decode_alone(decoder, packet)
        is_whole = frame and stands_alone(frame) and not is_unfinished(frame)
        return key, frame if is_whole else None

    with ThreadPoolExecutor(threads) as pool:
        for key in keys:
            dec_idx, packet = next(reader.from_key(key), (0, None))
            decoder = new_decoder(reader.video, decoding.media.strict)
            is_intact = index.broken.isdisjoint(range(dec_idx, index.key_pres_idx(key) + 1))
            under_way.append(pool.submit(decode, key, decoder, packet if is_intact else None))
            if len(under_way) > threads:
                yield under_way.popleft().result()
        yield from (future.result() for future in under_way)


def _pictures_in(decoding: Decoding, pres_idxs: list[int]) -> Iterator[Picture]:
    """Decodes on from one picture to the next unless a keyframe well between them saves work."""
    index, wanted, first = decoding.index, set(pres_idxs), 0
    for last, pres_idx in enumerate(pres_idxs):
        following = index.key_for(pres_idxs[last + 1]) if last + 1 < len(pres_idxs) else None
        if following is None or index.key_pres_idx(following) > pres_idx + _PICTURES_WORTH_A_SEEK:
            run = decoding.some_pictures(range(pres_idxs[first], pres_idx + 1), wanted)
            yield from (
                (pres_idx, frame) for pres_idx, frame in run if frame and pres_idx in wanted
            )
            first = last + 1


def _readable_around(decoding: Decoding, pres_idx: int) -> list[Picture]:
    """The last picture before a lost one and the first after it, where they exist."""
    index, stop = decoding.index, pres_idx
    before: deque[Picture] = deque(maxlen=1)
    while not before and stop > index.shown.start:
        start = max(index.shown.start, index.key_pres_idx(index.key_for(stop - 1)))
        before.extend(decoding.pictures(range(start, stop)))
        stop = start
    after = next(decoding.pictures(range(pres_idx, index.shown.stop)), None)
    return [*before, after] if after else [*before]
