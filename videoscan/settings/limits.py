"""Every limit on what is accepted. docs/limits.md lists them."""

from videoscan.errors import UsageError, VideoscanError

MB = 10**6

PICTURE_SIDE, PICTURE_PIXELS = 16_384, 2**27
POINTS, PROJECTIONS = 2**24, 1000
POINTS_TIMES_PROJECTIONS = 2**29  # the default method holds a fence for each tile and direction
SLOWEST_FPS, FASTEST_FPS = 1e-4, 1000
WIDEST_ASPECT = 5
LONGEST_S = 10**9
YEARS = range(1900, 3000)
TIME_LETTERS = 80
WINDOWS_WORKERS = 61  # it can wait on only so many at once

CONFIG_BYTES, REGION_FILE_BYTES, LABELS_BYTES = 1 * MB, 1 * MB, 50 * MB
RECORD_BYTES = 1000 * MB  # archive.json, which takes about 400 bytes a recording
JSON_BYTES, NESTING = 200 * MB, 32
BASELINE_BYTES = 120 * MB  # unpacked, as are the next two
DETECTION_BYTES, DETECTION_BYTES_A_FRAME = 100 * MB, 10_000
DOWNLOAD_BYTES = 250 * MB  # one piece of an HLS stream

NOTE_LETTERS, REQUEST_BYTES = 10_000, 2 * MB
NAME_LETTERS = 40  # of a zone or a line
TRACKS_IN_A_PAGES_SYNOPSIS = 500


class OverLimit(VideoscanError):
    """The input may be sound, but is larger than is accepted."""


def require_readable_size(size_wh: tuple[int, int], name: object) -> None:
    width, height = size_wh
    if max(size_wh) > PICTURE_SIDE or width * height > PICTURE_PIXELS:
        raise OverLimit(
            f"{name} is {width} x {height} pixels, beyond the limit of {PICTURE_SIDE:,} a side and "
            f"{PICTURE_PIXELS // 10**6} million in all; scale it down first."
        )


def require_room(size_wh: tuple[int, int], projections: int) -> None:
    if (points := size_wh[0] * size_wh[1]) * projections > POINTS_TIMES_PROJECTIONS:
        raise UsageError(
            f"{points:,} points in {projections} projections are beyond the limit of "
            f"{POINTS_TIMES_PROJECTIONS // 10**6} million in all; lower --points or --projections."
        )
