"""Pages of what was found: the report on disk, and the served page on which people review it."""

from pathlib import Path
from typing import Any

from videoscan.export.templating import template
from videoscan.render import theme
from videoscan.render.trace import unseen_spans

PAGE_SOURCES = Path(__file__).with_name("page")


def rendered(name: str, **values: Any) -> bytes:
    page = template(PAGE_SOURCES / name).render(theme=theme, unseen_spans=unseen_spans, **values)
    return page.encode(errors="replace")
