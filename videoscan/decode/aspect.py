"""Pictures that were squeezed to save room, with no tag to say so."""

from dataclasses import replace

from videoscan.limits import require_readable_size
from videoscan.source import Source

# Recorders halve the width of a large picture, or keep one field of an analogue one.
_SQUEEZED = {
    "16:9": ((944, 1080), (960, 1080), (960, 1088), (640, 720), (1280, 1440), (1344, 1520),
             (1440, 1620), (1920, 2160)),
    "4:3": ((704, 288), (704, 240), (720, 288), (720, 240), (640, 240), (352, 576), (352, 480),
            (1024, 1536), (1280, 1944), (1296, 1944)),
}  # fmt: skip


def shaped(
    source: Source, stored_wh: tuple[int, int], aspect: float | None
) -> tuple[Source, tuple[str, ...]]:
    """The source stretched to `aspect`, never losing a pixel; or else advice to ask for that."""
    width, height = size_wh = source.size_wh
    if aspect:
        width, height = stored_wh
        size_wh = max(width, round(height * aspect)), max(height, round(width / aspect))
        require_readable_size(size_wh, f"at that --aspect, {source.name}")
    advice = tuple(
        f"Recorders squeeze a {shape} picture into {width} x {height}; "
        f"if people look too thin or too wide, add --aspect {shape}."
        for shape, sizes in _SQUEEZED.items()
        if not aspect and size_wh == stored_wh and size_wh in sizes
    )
    stored = None if stored_wh == size_wh else stored_wh
    return replace(source, size_wh=size_wh, stored_wh=stored), advice
