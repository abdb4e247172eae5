"""Finds the way to read a file, or says quickly why there is none."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import av

from videoscan.core.source import Recovery
from videoscan.decode.file.container import (
    RAW_FORMATS,
    SOUND_FORMATS,
    Media,
    cameras,
    demux_all,
    format_of,
    main_video,
)
from videoscan.decode.file.damage import STRAY, unread_in
from videoscan.decode.file.decoding import CONCEALING, Decoding, decode_alone, new_decoder, unhidden
from videoscan.decode.file.frame_index import CUT_OFF, Index, PacketReader, assumed_rate
from videoscan.decode.file.frame_times import read_clock
from videoscan.decode.file.index_builder import build_index
from videoscan.decode.file.recovery import recovered
from videoscan.decode.file.signatures import (
    VIDEO_SUFFIXES,
    has_lost_index,
    head_of,
    is_plain_mp4,
    raw_format_in,
    why_not_video,
)
from videoscan.decode.file.survey import EVERYTHING, PartialRead, RangeS, take_survey
from videoscan.decode.footage import STARTS_BETWEEN_KEYFRAMES
from videoscan.decode.parts import fragments_of
from videoscan.decode.picture import Orientation, displayed_size
from videoscan.errors import UsageError, VideoscanError
from videoscan.progress import Listener
from videoscan.settings import Settings
from videoscan.settings.limits import require_readable_size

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
    stored_wh: tuple[int, int]  # upright
    orientation: Orientation
    tags: dict[str, str]
    stamped: datetime | None  # the time of day in the first frame's own header
    unread: tuple[str, ...]


def probe(
    path: Path,
    settings: Settings,
    listener: Listener,
    range_s: RangeS,
    known: Recovery | None = None,
) -> Probe:
    """`known` is how an earlier scan recovered it, if it had lost its index then."""
    media, fps = Media(path, stream=settings.stream, fragments=fragments_of(path)), settings.fps
    found = _probe(media, fps, listener, range_s)
    if has_lost_index(path) or ((not found or _may_go_on(found)) and is_plain_mp4(path)):
        rebuilt = recovered(path, settings.reference, known)
        carved = rebuilt and _probe(replace(rebuilt, stream=settings.stream), fps, listener)
        # What is left of an index may list every picture, with its true time, or only the first.
        if carved and (not found or len(carved.index.sizes) > len(found.index.sizes) + 1):
            return carved
    if (not found or _gave_up(found)) and (wrapped := raw_format_in(head_of(path))):
        rate = found.index.fps if found else fps
        bare = _probe(Media(path, wrapped, strict=False, stream=settings.stream), rate, listener)
        if not found:
            found = bare
        elif bare and len(bare.index.sizes) > len(found.index.sizes) + 1:
            notes = (_READ_BARE, *([] if fps else [assumed_rate(bare.index.fps)]))
            index = replace(bare.index, notes=notes)
            found = replace(bare, index=index, tags=found.tags, stamped=found.stamped)
    if not found and settings.reference and has_lost_index(path):
        raise VideoscanError(
            f"{path} has lost its index, and the settings of {Path(settings.reference).name} "
            "decode none of it; give --reference a file of the same camera, in the same mode."
        )
    if not found:
        raise VideoscanError(f"{path} {why_not_video(path)}")
    return found


def cameras_in(path: Path) -> int:
    """How many video streams a file lists, which takes only its header."""
    try:
        with Media(path).open() as container:
            return len(cameras(container))
    except (av.FFmpegError, OSError):
        return 0


def _gave_up(found: Probe) -> bool:
    """Some demuxers stop at the first damage, though a bare stream can be read on past it."""
    return _stops_short(found) and any(span.reason == CUT_OFF for span in found.index.losses)


def _may_go_on(found: Probe) -> bool:
    """Some recorders update the index only now and then. Two cameras' pictures would get mixed."""
    is_stray = {sentence.endswith(STRAY) for sentence in found.unread} == {True}
    return is_stray and _stops_short(found) and cameras_in(found.media.path) == 1


def _stops_short(found: Probe) -> bool:
    end = found.index.positions.max() + found.index.sizes[-1]
    return bool(found.media.path.stat().st_size - end > _WORTH_READING_BYTES)


def _probe(
    media: Media, fps: float | None, listener: Listener, range_s: RangeS = EVERYTHING
) -> Probe | None:
    try:
        container = media.open()
    except av.FFmpegError:
        return None
    with container:
        video, kind = main_video(container, media.stream), format_of(container)
        videos = [camera.index for camera in cameras(container)]
        if videos and video is None:
            raise UsageError(
                f"{media.path} has no video stream {media.stream}; "
                f"give --stream a number from 0 to {len(videos) - 1}."
            )
        if video is None:
            if container.streams.audio and not _is_guess(media, kind):
                raise VideoscanError(f"{media.path} has sound but no picture; give a video.")
            return None
        if not video.codec_context or _is_wrapped(media, kind):
            return None
        require_readable_size((video.codec_context.width, video.codec_context.height), media.path)
        first, partial = _FirstPicture(video), PartialRead.of(media, kind, video, range_s)
        others = [stream for stream in container.streams if stream.index != video.index]
        packets = partial.packets(container, others) if partial else demux_all(container, video)
        unread = [] if media.stream is not None else _other_cameras(videos, video.index)
        survey = take_survey(media.path, container, video, first.watch(packets), listener)
        frame, codec = first.frame, video.codec_context.codec.canonical_name
        pixel_aspect = video.sample_aspect_ratio
        tags = {key.lower(): text for key, text in (video.metadata | container.metadata).items()}
    if partial:
        if not (frame and (completed := partial.completed(survey))):
            return _probe(media, fps, listener)
        survey = completed
    if frame is None or (len(survey.sizes) == 1 and codec == "mjpeg" and kind in RAW_FORMATS):
        return None
    require_readable_size((frame.width, frame.height), media.path)
    media = replace(media, strict=media.strict and first.conforms)
    dahua = read_clock(media.path, survey.positions) if kind == "dhav" else None
    survey = replace(survey, own_times_ms=dahua.times_ms) if dahua else survey
    index = build_index(media, survey, fps)
    if undecodable := _check_doubts(media, index):
        index = build_index(media, survey, fps, undecodable)
    if dahua and dahua.frames_before:
        index = replace(index, notes=(*index.notes, STARTS_BETWEEN_KEYFRAMES))
    return Probe(
        media,
        index,
        codec,
        displayed_size(frame, pixel_aspect),
        displayed_size(frame),
        Orientation.of(frame),
        tags,
        dahua.start if dahua else None,
        # Between recovered pictures lies sound, and what was lost there has its place in time.
        () if media.rebuilt else (*unread, *unread_in(media, survey, index)),
    )


def _other_cameras(videos: list[int], chosen: int) -> list[str]:
    return [
        f"Video stream {number} was not scanned, and may be another camera; "
        f"scan it with --stream {number}."
        for number, video in enumerate(videos)
        if video != chosen
    ]


def _check_doubts(media: Media, index: Index) -> list[int]:
    """Decodes the doubtful groups of pictures, and returns the pictures in them that are lost."""
    lost: list[int] = []
    if index.doubtful:
        with PacketReader(media, index) as reader:
            for pres_idxs in index.doubtful:
                decoding = Decoding(media, index, reader, lambda start, stop: None)
                seen = {pres_idx for pres_idx, _ in decoding.pictures(pres_idxs)}
                lost += range(max(seen, default=pres_idxs.start - 1) + 1, pres_idxs.stop)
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
        # Some cameras break the standard in every picture, so strict decoding would give none.
        self.conforms = self._decoder.name not in CONCEALING

    def watch(self, packets: Iterator[Any]) -> Iterator[Any]:
        """Ends early if no picture is found."""
        tried = keys = 0
        for packet in packets:
            yield packet
            if packet.stream_index != self._video.index:
                continue
            self._decode(packet := unhidden(packet))
            if packet.is_keyframe and not self.conforms and keys < _KEYS_TO_TRY:
                keys += 1
                strict = new_decoder(self._video, strict=True)
                self.conforms = decode_alone(strict, packet) is not None
            if self.frame and (self.conforms or keys >= _KEYS_TO_TRY):
                yield from packets
            elif (tried := tried + 1) >= _PACKETS_TO_TRY and not self.frame:
                return
        self._decode(None)

    def _decode(self, packet: Any) -> None:
        if self.frame is None:
            with suppress(av.FFmpegError):
                self.frame = next(iter(self._decoder.decode(packet)), None)
