"""HTML pages that need no server. A page extends templates/base.html, which holds base.css."""

from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from videoscan import __version__, words
from videoscan.render import theme
from videoscan.timecode import spoken_duration, timecode

_TEMPLATES = Path(__file__).with_name("templates")


def write_page(template: str, path: Path, **values: Any) -> None:
    html = _environment().get_template(template).render(values)
    path.write_text(html, encoding="utf-8", errors="replace", newline="\n")


def link(relative_path: str) -> str:
    """
    >>> link("clips/a:b #1 100%.mp4")
    'clips/a%3Ab%20%231%20100%25.mp4'
    """
    return quote(relative_path, errors="surrogateescape")


@cache
def _inline(name: str) -> Markup:
    """One of our own stylesheets or scripts, so that a page stays a single file."""
    return Markup((_TEMPLATES / name).read_text(encoding="utf-8"))


@cache
def _environment() -> Environment:
    """Shared, so that an archive of many reports compiles each template once."""
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.globals.update(inline=_inline, theme=theme, words=words, version=__version__)
    environment.filters.update(
        counted=words.counted,
        duration=spoken_duration,
        legible=words.legible,
        link=link,
        percent=words.percent,
        timecode=timecode,
    )
    return environment
