"""The names in a scan's folder, and in an archive's."""

SCAN_FORMAT = 4  # migrations.py says what each added

FRAME_TABLES = ("timeline.csv", "boxes.csv")  # an archive's scans have these only if asked
STORED_NAMES = ("scan.json", "detection.npz", "segments.csv", "tracks.csv", *FRAME_TABLES)
REPORT_NAMES = ("timeline.png", "report.html")
PAGE_FILES = "report_files"
ANNOTATED = "annotated.mp4"
MANIFEST = "clips/manifest.json"
MARKS = "marks.json"  # this and the packs are their maker's, and so in no ledger
PACKS = "packs"
JOINED_RECORD = "joined.json"  # how a joined scan's files were when they were scanned
SHELTER = "earlier-"  # begins the name of a folder of what was set aside
EARLIER_SCAN = f"{SHELTER}scan-"  # of a whole scan that was
CHECKPOINTS = ".videoscan-stretches"  # what an unfinished scan resumes from
FINDINGS = ".videoscan-findings.jsonl"  # and what `classify` does

ARCHIVE_RECORD = "archive.json"
CATALOGUE = "catalogue.sqlite"
ARCHIVE_NAMES = (ARCHIVE_RECORD, "segments.csv", "files.csv", "index.html")
HISTORIES = "cameras"  # a folder with each camera's history of motion
EVENT_LOG = "events.jsonl"  # in a watch's folder
WATCHED = "watched"  # there too: a folder of the scans that are made from it
SUFFIX = ".videoscan"  # of a scan's folder
ARCHIVE_STAMP = "finished.json"  # in each of an archive's scans


def is_made_with_scan(name: str) -> bool:
    """Whether every scan writes it afresh, so that an old one is worth nothing."""
    made = (*STORED_NAMES, *REPORT_NAMES, *ARCHIVE_NAMES, ARCHIVE_STAMP, JOINED_RECORD)
    return name in made or name.startswith(f"{PAGE_FILES}/")


def is_kept_apart(name: str) -> bool:
    """Whether it holds good whatever the scan finds."""
    return name.startswith(SHELTER) and "/" in name
