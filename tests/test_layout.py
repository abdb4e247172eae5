"""The package is laid out as docs/development.md says, and the manual's links hold."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Each may import from its own line, and from those above.
LAYERS = (
    "errors limits timecode source progress dataframes atomic names",
    "settings parsing",
    "decode fastmuod workers",
    "detect",
    "track",
    "segments tracks result words search evaluation pipeline fitting",
    "store",
    "export render",
    "review",
    "outputs archive live",
    "api cli __init__ __main__",
)


def imported_by(path):
    """What runs; a name for the type checker alone is not imported."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    tree.body = [n for n in tree.body if not ast.unparse(n).startswith("if TYPE_CHECKING")]
    modules = (node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    return {module.split(".")[1] for module in modules if module.startswith("videoscan.")}


def test_no_import_runs_backwards():
    layer = {name: number for number, line in enumerate(LAYERS) for name in line.split()}
    backwards = [
        (path.relative_to(ROOT).as_posix(), name)
        for path in (ROOT / "videoscan").rglob("*.py")
        for name in imported_by(path)
        if layer[name] > layer[path.relative_to(ROOT).parts[1].removesuffix(".py")]
    ]
    assert backwards == []


def test_every_link_in_the_manual_leads_somewhere():
    broken = []
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("[ms]*/README.md")):
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            text = target.read_text("utf-8") if anchor and target.exists() else ""
            headings = re.findall(r"(?m)^#+ (.*)", text.lower())
            anchors = {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}
            if not target.exists() or anchor not in {"", *anchors}:
                broken.append((page.name, name, anchor))
    assert broken == []
