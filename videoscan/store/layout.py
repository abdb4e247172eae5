"""The names in a scan's folder, and in an archive's."""

SCAN_FORMAT = 4  # migrations.py says what each added

_TABLES = ("timeline.csv", "segments.csv", "boxes.csv", "tracks.csv")
STORED_NAMES = ("scan.json", "detection.npz", *_TABLES)
REPORT_NAMES = ("timeline.png", "report.html")
PAGE_FILES = "report_files"
ANNOTATED = "annotated.mp4"
MANIFEST = "clips/manifest.json"
MARKS = "marks.json"  # this and the packs are their maker's, and so in no ledger
PACKS = "packs"
SHELTER = "earlier-"  # begins the name of a folder of what was set aside
STRETCHES = ".videoscan-stretches"  # what an unfinished scan resumes from

ARCHIVE_RECORD = "archive.json"
ARCHIVE_NAMES = (ARCHIVE_RECORD, "segments.csv", "files.csv", "index.html")
ARCHIVE_STAMP = "finished.json"  # in each of an archive's scans


def is_made_with_scan(name: str) -> bool:
    """Whether every scan writes it afresh, so that an old one is worth nothing."""
    made = (*STORED_NAMES, *REPORT_NAMES, *ARCHIVE_NAMES, ARCHIVE_STAMP)
    return name in made or name.startswith(f"{PAGE_FILES}/")


def is_kept_apart(name: str) -> bool:
    """Whether it holds good whatever the scan finds."""
    return name.startswith(SHELTER) and "/" in name
