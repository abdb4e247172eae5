"""Finds the way to read a file, or says quickly why there is none."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import av

from videoscan.decode.file.codec_setup import SECRETIVE, decode_alone, new_decoder, unhidden
from videoscan.decode.file.container import (
    RAW_FORMATS,
    SOUND_FORMATS,
    Media,
    demux,
    format_of,
    main_video,
)
from videoscan.decode.file.frame_index import CUT_OFF, Index
from videoscan.decode.file.index_builder import build_index
from videoscan.decode.file.packet_reader import PacketReader
from videoscan.decode.file.packet_survey import take_survey
from videoscan.decode.file.partial_survey import EVERYTHING, RangeS, Sample
from videoscan.decode.file.signatures import VIDEO_SUFFIXES, head_of, raw_format_in, why_not_video
from videoscan.decode.file.trusted_pictures import Decoding
from videoscan.decode.picture import Orientation, displayed_size, require_readable_size
from videoscan.errors import VideoscanError
from videoscan.progress import Listener

_PACKETS_TO_TRY = 30_000
_KEYS_TO_TRY = 8
_WORTH_READING_BYTES = 2**14
_READ_BARE = "The file's wrapper is damaged, so it was read without its timestamps and sound."


@dataclass(frozen=True)
class Probe:
    media: Media
    index: Index
    codec: str
    size_wh: tuple[int, int]
    orientation: Orientation
    tags: dict[str, str]


def probe(path: Path, fps: float | None, listener: Listener, range_s: RangeS) -> Probe:
    found = _probe(Media(path), fps, listener, range_s)
    if (not found or _gave_up(found)) and (wrapped := raw_format_in(head_of(path))):
        rate = found.index.fps if found else fps
        bare = _probe(Media(path, wrapped, strict=False), rate, listener)
        if not found:
            found = bare
        elif bare and len(bare.index.sizes) > len(found.index.sizes) + 1:
            found = replace(bare, index=replace(bare.index, notes=(_READ_BARE,)), tags=found.tags)
    if not found:
        raise VideoscanError(f"{path} {why_not_video(path)}")
    return found


def _gave_up(found: Probe) -> bool:
    """Some demuxers stop at the first damage, though a bare stream can be read on past it."""
    index = found.index
    unread = found.media.path.stat().st_size - index.positions.max() - index.sizes[-1]
    return unread > _WORTH_READING_BYTES and any(s.reason == CUT_OFF for s in index.losses)


def _probe(
    media: Media, fps: float | None, listener: Listener, range_s: RangeS = EVERYTHING
) -> Probe | None:
    try:
        container = media.open()
    except av.FFmpegError:
        return None
    with container:
        video, kind = main_video(container), format_of(container)
        if video is None:
            if container.streams.audio and not _is_guess(media, kind):
                raise VideoscanError(f"{media.path} has sound but no picture; give a video.")
            return None
        if not video.codec_context or _is_wrapped(media, kind):
            return None
        require_readable_size((video.codec_context.width, video.codec_context.height), media.path)
        first, sample = _FirstPicture(video), Sample.of(container, video, range_s)
        packets = sample.packets(container) if sample else demux(container)
        survey = take_survey(media.path, container, video, first.watch(packets), listener)
        frame, codec = first.frame, video.codec_context.codec.canonical_name
        pixel_aspect = video.sample_aspect_ratio
        tags = {key.lower(): text for key, text in (video.metadata | container.metadata).items()}
    if sample:
        if not (frame and (completed := sample.completed(survey))):
            return _probe(media, fps, listener)
        survey = completed
    if frame is None or (len(survey.sizes) == 1 and codec == "mjpeg" and kind in RAW_FORMATS):
        return None
    require_readable_size((frame.width, frame.height), media.path)
    media = replace(media, strict=media.strict and first.keeps_the_rules)
    index = build_index(media, survey, fps)
    if undecodable := _check_doubts(media, index):
        index = build_index(media, survey, fps, undecodable)
    size_wh = displayed_size(frame, pixel_aspect)
    return Probe(media, index, codec, size_wh, Orientation.of(frame), tags)


def _check_doubts(media: Media, index: Index) -> list[int]:
    """Decodes the doubtful stretches, and returns the rows in them that are lost."""
    lost: list[int] = []
    if index.doubtful:
        with PacketReader(media, index) as reader:
            for slots in index.doubtful:
                decoding = Decoding(media, index, reader, lambda start, stop: None)
                seen = {slot for slot, _ in decoding.pictures(slots)}
                lost += range(max(seen, default=slots.start - 1) + 1, slots.stop)
    return lost


def _is_guess(media: Media, kind: str) -> bool:
    """FFmpeg finds MP3 frames in almost any junk."""
    return kind in SOUND_FORMATS and media.path.suffix.lower() in VIDEO_SUFFIXES and kind != "wav"


def _is_wrapped(media: Media, kind: str) -> bool:
    """FFmpeg takes a wrapped stream for a bare one, and may go by its name for the codec."""
    if media.wrapped or kind not in ("h264", "hevc"):
        return False
    head = head_of(media.path)
    bare = head.lstrip(b"\0").startswith(b"\1")
    return raw_format_in(head) not in ((None, kind) if bare else (None,))


class _FirstPicture:
    """Decodes one picture from packets on their way past, since headers cannot be trusted."""

    def __init__(self, video: av.VideoStream) -> None:
        self._video = video
        self._decoder = video.codec_context  # the only one that passes on the rotation tag
        self._decoder.thread_count = 1
        self.frame: av.VideoFrame | None = None
        # Some cameras bend the rules in every picture, and must not be held to them.
        self.keeps_the_rules = self._decoder.name not in SECRETIVE

    def watch(self, packets: Iterator[Any]) -> Iterator[Any]:
        """Ends early if no picture is found."""
        tried = keys = 0
        for packet in packets:
            yield packet
            if packet.stream_index != self._video.index:
                continue
            self._decode(packet := unhidden(packet))
            if (
                packet.is_keyframe
                and not self.keeps_the_rules
                and (keys := keys + 1) <= _KEYS_TO_TRY
            ):
                strict = new_decoder(self._video, strict=True)
                self.keeps_the_rules = decode_alone(strict, packet) is not None
            if self.frame and (self.keeps_the_rules or keys >= _KEYS_TO_TRY):
                yield from packets
            elif (tried := tried + 1) >= _PACKETS_TO_TRY and not self.frame:
                return
        self._decode(None)

    def _decode(self, packet: Any) -> None:
        if self.frame is None:
            with suppress(av.FFmpegError):
                self.frame = next(iter(self._decoder.decode(packet)), None)
