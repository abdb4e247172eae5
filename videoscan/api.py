"""What Python's callers reach for: `videoscan.find`, and the methods of a ScanResult that act."""

import io
import os
from pathlib import Path
from typing import Any

from videoscan.detect.detection import TYPES
from videoscan.errors import UsageError
from videoscan.progress import Callback, listener_for
from videoscan.result import ScanResult
from videoscan.search import Answer, Question, Recording, ask
from videoscan.settings import DEFAULT_PAD_S
from videoscan.settings.values import read_setting

AnyPath = str | os.PathLike[str]


def find(folder: AnyPath, **filters: Any) -> Answer:
    """The tracks of a saved scan or archive that pass the filters of `videoscan find`."""
    from videoscan.store.recordings import open_recordings

    return ask(open_recordings(Path(folder)), Question.of(filters))


def find_in(result: ScanResult, **filters: Any) -> Answer:
    return ask([Recording.of(result)], Question.of(filters))


def save(result: ScanResult, folder: AnyPath, progress: Callback | None, **wanted: bool) -> Path:
    from videoscan.decode.opening import reopen
    from videoscan.outputs import Outputs, save_into
    from videoscan.store.folder import OutputFolder

    outputs = Outputs(**wanted)  # type: ignore[arg-type]
    footage = (
        reopen(result.source, result.settings, None, outputs.pad_s)
        if any(wanted.values())
        else None
    )
    save_into(result, footage, OutputFolder(Path(folder)), outputs, listener_for(progress))
    return Path(folder)


def plot(result: ScanResult, path: AnyPath | None) -> Any:
    from videoscan.render.plot import draw_plot, in_our_style
    from videoscan.store.lock import lone_file

    with in_our_style():
        figure = draw_plot(result)
        if path is not None:
            with lone_file(Path(path)) as unfinished:
                figure.savefig(unfinished, format=Path(path).suffix[1:] or "png")
    return figure


def png(result: ScanResult) -> bytes:
    from videoscan.render.plot import write_plot

    write_plot(result, picture := io.BytesIO())
    return picture.getvalue()


def render(
    result: ScanResult, path: AnyPath, progress: Callback | None, **options: Any
) -> Path | None:
    from videoscan.render.request import OPTIONS, Request, destination, form_of
    from videoscan.store.chosen import Choice

    how = {name: options.pop(name) for name in OPTIONS if name in options}
    pad_s = read_setting("min_length", options.pop("pad", DEFAULT_PAD_S), "pad")
    numbers, source = options.pop("segment", ()), options.pop("source", None)
    numbers = [numbers] if isinstance(numbers, int) else list(numbers)
    choice = Choice([Recording.of(result)], Question.of(options), numbers, source and Path(source))
    request = Request(choice, form_of(Path(path), None), pad_s=pad_s, **how)
    if request.is_empty():
        return None
    with destination(request, None, Path(path)) as unfinished:
        request.write(unfinished, listener_for(progress))
    return Path(path)


def table(result: ScanResult, name: str) -> Any:
    from videoscan.dataframes import data_frame
    from videoscan.store.tables import TABLES

    if name not in TABLES:
        raise UsageError(f"there is no table {name!r}; choose from {', '.join(TABLES)}.")
    table = data_frame(*TABLES[name](result))
    return table.astype({column: float for column in ("time_s", *TYPES) if column in table})
