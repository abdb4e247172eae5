"""What a file's first bytes say that it is."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from videoscan.errors import VideoscanError
from videoscan.settings.limits import require_readable_size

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
_FRAGMENT = re.compile(rb"\0...(styp|moof|sidx|emsg|prft)", re.DOTALL)
_FILE_START = re.compile(
    rb"\0\0\0.ftyp|\x1aE\xdf\xa3.{1,8}B\x86|RIFF....AVI |FLV\x01[\x01\x05]\0{3}", re.DOTALL
)
# Sound, pictures, documents, databases, and the players that recorders put beside their exports.
_SOMETHING_ELSE = re.compile(
    rb"ID3|\xff[\xf1-\xfb]|fLaC|RIFF....WAVE|#!AMR|....ftyp|GIF8|%PDF|\xd0\xcf\x11\xe0|SQLite"
    rb"|MZ|\x7fELF|\xcf\xfa\xed\xfe|\0\0\0\x01Bud1|\x93NUMPY|PK\x03\x04.{26}(\[Content_|mimetype|\w+\.npy)",
    re.DOTALL,
)
_PACKED = {
    "a ZIP file; unzip it": re.compile(rb"(PK00|PK\x07\x08)?PK(\x03\x04|\x05\x06)"),
    "a 7-Zip file; unpack it": re.compile(rb"7z\xbc\xaf\x27\x1c"),
    "a RAR file; unpack it": re.compile(rb"Rar!\x1a\x07"),
    "a tar file; unpack it": re.compile(rb".{257}ustar[\0 ]", re.DOTALL),
    "a compressed file; unpack it": re.compile(rb"\x1f\x8b\x08|\xfd7zXZ\0|BZh\d1AY&SY"),
}
_PROBES, _PROBE_BYTES = 16, 2**13
_INCOMPRESSIBLE = 0.9
_MOST_BOXES = 2**16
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


def might_be_video(path: Path) -> bool:
    """For a file that does not look like video: whether nothing rules it out either."""
    try:
        if path.name.startswith(".") or not path.is_file():
            return False
        head, size = head_of(path), path.stat().st_size
        if _STILL.match(head) or _SOMETHING_ELSE.match(head) or _is_text(head[:_GLANCE_BYTES]):
            return False
        if _FRAGMENT.match(head) or raw_format_in(head):
            return True
        if zipfile.is_zipfile(path) and _names_video(path):
            return True
        with path.open("rb") as file:
            return could_be_video(file, 0, size) or (size > _HEAD_BYTES and len(set(head)) > 16)
    except OSError:
        return True


def _names_video(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as packed:
            return any(Path(name).suffix.lower() in VIDEO_SUFFIXES for name in packed.namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def could_be_video(file: IO[bytes], start: int, stop: int) -> bool:
    """Coded or encrypted pictures cannot be compressed further, as tables and padding can."""
    if stop - start < _PROBE_BYTES:
        return False
    for probe in range(_PROBES):
        file.seek(start + (stop - start - _PROBE_BYTES) * probe // (_PROBES - 1))
        sample = file.read(_PROBE_BYTES)
        if len(zlib.compress(sample, 1)) > _INCOMPRESSIBLE * _PROBE_BYTES or raw_format_in(sample):
            return True
    return False


def start_of_container(file: IO[bytes], start: int, stop: int) -> int | None:
    """Where another file begins among these bytes, if it does so early on."""
    file.seek(start)
    match = _FILE_START.search(file.read(min(stop - start, 16 * _HEAD_BYTES)))
    return start + match.start() if match else None


def require_unpacked(path: Path) -> None:
    """FFmpeg would find the clips in a ZIP file, and play them as one damaged video."""
    head = head_of(path, _GLANCE_BYTES)
    for advice, signature in _PACKED.items():
        if signature.match(head):
            raise VideoscanError(f"{path} is {advice}, and scan the folder.")


def is_fragment(path: Path) -> bool:
    try:
        return path.is_file() and bool(_FRAGMENT.match(head_of(path, 8)))
    except OSError:
        return False


def boxes_of(path: Path) -> Iterator[tuple[bytes, int, int]]:
    """The kind, start and intended end of an MP4's outermost boxes."""
    end, position = path.stat().st_size, 0
    with path.open("rb") as file:
        for _ in range(_MOST_BOXES):
            file.seek(min(position, end))
            box = file.read(16)
            size = int.from_bytes(box[:4])
            size = int.from_bytes(box[8:]) if size == 1 else size
            if len(box) < 8 or size < 8:
                return
            yield box[4:8], position, (position := position + size)


def is_plain_mp4(path: Path) -> bool:
    """An MP4 or MOV that is not in fragments, and so has one index for all its pictures."""
    if not _MP4.match(head := head_of(path, _GLANCE_BYTES)):
        return False
    return b"mvex" not in head and all(kind != b"moof" for kind, _, _ in boxes_of(path))


def has_lost_index(path: Path) -> bool:
    size = path.stat().st_size
    return is_plain_mp4(path) and not any(
        kind == b"moov" and end <= size for kind, _, end in boxes_of(path)
    )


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
    if _FRAGMENT.match(head):
        return "is a fragment of an MP4; put its init.mp4 beside it, and scan the folder."
    if _MP4.match(head) and b"mvex" in head and b"moof" not in head_of(path):
        return "only describes a recording; put its .m4s fragments beside it."
    if has_lost_index(path):
        return (
            "is an MP4 that has lost its index, and no H.264 or HEVC pictures could be recovered; "
            "give a whole file of the same camera with --reference FILE, or copy it again."
        )
    if _PLAYLIST.match(head):
        return "is a playlist, which is never followed; give the video files themselves."
    if _STILL.match(head):
        _require_readable_still(path)
        return "is a still image; give a video, or a folder of numbered images."
    if _MP4.match(head) or _CONTAINER.match(head) or raw_format_in(head):
        return "has no frame that can be decoded; it is damaged or encrypted, so export it again."
    return "is not a video that can be read; if a recorder made it, export it as MP4 or AVI."


def _require_readable_still(path: Path) -> None:
    """FFmpeg gives no picture of a stream of JPEGs that are too large for it."""
    from PIL import JpegImagePlugin

    with suppress(OSError, SyntaxError, ValueError), JpegImagePlugin.JpegImageFile(path) as image:
        require_readable_size(image.size, path)


def _is_text(head: bytes) -> bool:
    return bool(head) and not re.search(rb"[\0-\x08]", head)
