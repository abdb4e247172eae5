"""HTML from templates, in which whatever is filled in stays text."""

from functools import cache
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from videoscan import __version__
from videoscan.text import words
from videoscan.text.words import spoken_duration, timecode


@cache
def template(path: Path) -> Template:
    environment = Environment(
        loader=FileSystemLoader(path.parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.globals.update(words=words, clock=words.clock, version=__version__)
    environment.filters.update(
        counted=words.counted,
        duration=spoken_duration,
        legible=words.legible,
        link=link,
        percent=words.percent,
        timecode=timecode,
        without_folders=words.without_folders,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(path.name)


def link(relative_path: str) -> str:
    """
    >>> link("clips/a:b #1 100%.mp4")
    'clips/a%3Ab%20%231%20100%25.mp4'
    """
    return quote(relative_path, errors="surrogateescape")
