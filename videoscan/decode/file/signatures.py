"""What a file's first bytes say that it is."""

import re
from pathlib import Path

VIDEO_SUFFIXES = frozenset(
    f".{suffix}"
    for suffixes in (
        "mp4 m4v mov qt 3gp 3g2 mkv webm avi asf wmv flv f4v ogv mxf nut dv ivf y4m rm wtv",
        "ts m2ts mts m2t mpg mpeg mpe m1v m2v vob ps mod dav ifv mxg",
        "264 h264 avc 265 h265 hevc mjpg mjpeg",
    )
    for suffix in suffixes.split()
)
OUR_MARK = "rendered by videoscan"  # the name of the track, in the MP4 files that we encode
_HEAD_BYTES = 2**20
_GLANCE_BYTES = 4096
_MP4 = re.compile(rb"....(ftyp(?!M4[ABP] |hei[cx]|mif1|avif|crx )|moov|mdat|wide\0)", re.DOTALL)
_CONTAINER = re.compile(
    rb"\x1aE\xdf\xa3|RIFF....AVI |0&\xb2u\x8ef\xcf\x11|FLV\x01|DHAV|DAHUA|HXV[ST]|IMKH"
    rb"|\0\0\x01[\xb0\xb3\xba]|(....)?G(.{187}G|.{191}G){8}",
    re.DOTALL,
)
_STILL = re.compile(rb"\xff\xd8\xff|\x89PNG|BM....\0\0\0\0|II\*\0|MM\0\*|RIFF....WEBP", re.DOTALL)
_PLAYLIST = re.compile(rb"(\xef\xbb\xbf)?\s*(#EXTM3U|ffconcat|v=0\s|\[playlist\]|(<\?xml.*)?<MPD)")
_PARAMETER_SETS = {
    "hevc": re.compile(rb"\0\0\x01\x40\x01.{8,200}?\0\0\x01\x42\x01", re.DOTALL),
    "h264": re.compile(rb"\0\0\x01[\x27\x47\x67][BMXdnz\xf4].{4,200}?\0\0\x01[(Hh]", re.DOTALL),
}


def head_of(path: Path, length: int = _HEAD_BYTES) -> bytes:
    with path.open("rb") as file:
        return file.read(length)


def looks_like_video(path: Path) -> bool:
    """By its name or first bytes, so that a video too damaged to open still counts."""
    if path.name.startswith("._"):  # macOS keeps a file's attributes under its name with this
        return False
    named_so = path.suffix.lower() in VIDEO_SUFFIXES
    try:
        if not path.is_file():
            return named_so and not path.exists()  # a broken link to a video is footage missed
        head = head_of(path, _GLANCE_BYTES)
    except OSError:
        return named_so
    if named_so:
        return not (path.suffix.lower() in (".ts", ".mts", ".mod", ".ps") and _is_text(head))
    return bool(_MP4.match(head) or _CONTAINER.match(head) or raw_format_in(head))


def is_our_render(path: Path) -> bool:
    try:
        return OUR_MARK.encode() in head_of(path, _GLANCE_BYTES)
    except OSError:
        return False


def raw_format_in(head: bytes) -> str | None:
    """The codec whose parameter sets appear in these bytes, whatever surrounds them."""
    return next((name for name, sets in _PARAMETER_SETS.items() if sets.search(head)), None)


def why_not_video(path: Path) -> str:
    """The end of a sentence that starts with the name of a file in which no picture was found."""
    head = head_of(path, _GLANCE_BYTES)
    if _MP4.match(head) and not _has_mp4_index(path):
        return (
            "is an MP4 that has lost its index (the moov box), as when a recording or a copy is "
            "cut off; copy it again, or rebuild the index with a repair tool such as untrunc."
        )
    if _PLAYLIST.match(head):
        return "is a playlist, which is never followed; give the video files themselves."
    if _STILL.match(head):
        return "is a still image; give a video, or a folder of numbered images."
    if _MP4.match(head) or _CONTAINER.match(head) or raw_format_in(head):
        return "has no frame that can be decoded; it is damaged or encrypted, so export it again."
    return "is not a video that can be read; if a recorder made it, export it as MP4 or AVI."


def _is_text(head: bytes) -> bool:
    return bool(head) and not re.search(rb"[\0-\x08]", head)


def _has_mp4_index(path: Path) -> bool:
    end, position = path.stat().st_size, 0
    with path.open("rb") as file:
        while position + 8 <= end:
            file.seek(position)
            box = file.read(16)
            size = int.from_bytes(box[:4])
            size = int.from_bytes(box[8:]) if size == 1 else size
            if box[4:8] == b"moov":
                return position + size <= end
            if size < 8:
                break
            position += size
    return False
