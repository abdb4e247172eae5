"""videoscan evaluate"""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from videoscan.cli.terminal import Terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a scan's folder")
    parser.add_argument(
        "labels", metavar="LABELS.csv", type=Path, help="start_frame,end_frame,event or quiet"
    )
    parser.add_argument("--json", action="store_true", help="print the counts as JSON")


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.search.evaluation import read_labels, score
    from videoscan.store.reading import read_scan

    labels = read_labels(arguments.labels)
    scan = read_scan(arguments.folder)
    counts = score(((event.start_frame, event.end_frame) for event in scan.events), labels)
    if labels[0].start_frame < scan.frames[0] or labels[-1].end_frame > scan.frames[-1]:
        terminal.warn(
            f"the labels reach outside the scan (frames {scan.frames[0]} to "
            f"{scan.frames[-1]}); those frames count as not reported."
        )
    if arguments.json:
        print(json.dumps(asdict(counts)))
        return 0
    print(f"Event frames found     {_share(counts.event_frames_found, counts.event_frames)}")
    print(f"Quiet frames reported  {_share(counts.quiet_frames_reported, counts.quiet_frames)}")
    print(f"Events missed          {counts.events_missed} of {counts.events}")
    print(f"False segments         {counts.false_segments}")
    return 0


def _share(part: int, whole: int) -> str:
    return f"{part / whole:.1%} ({part} of {whole})" if whole else "none labelled"
