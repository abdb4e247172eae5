"""Errors meant for people: one line that names the cause and the cure."""

PARTLY_UNREADABLE = 3  # the exit code when results were written but some footage was missed


class VideoscanError(Exception):
    """Nothing could be scanned, or results could not be written."""

    exit_code = 1


class FootageGone(VideoscanError):
    """What a scan was made from has since been moved, deleted or written over."""


class UsageError(VideoscanError, ValueError):
    """An argument or setting is wrong."""

    exit_code = 2
