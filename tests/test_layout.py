"""The package is laid out as docs/development.md says, and the manual's links hold."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Each may import from its own line, and from those above.
LAYERS = (
    "errors progress",
    "settings",
    "core",
    "text",
    "disk",
    "decode fastmuod workers",
    "detect",
    "track",
    "enrich",
    "store",
    "search",
    "pipeline",
    "export",
    "render",
    "review",
    "archive live",
    "api",
    "cli __init__ __main__",
)
LAYER = {name: number for number, line in enumerate(LAYERS) for name in line.split()}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "videoscan").rglob("*.py")
}


def imported_by(source):
    """The modules that it names in any way: at the top, in a function, or in a string."""
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            each = (f"{node.module}.{alias.name}" for alias in node.names)
            names |= {
                name if name in MODULES else node.module
                for name in each
                if name != "videoscan.__version__"
            }
        elif isinstance(node, ast.Constant) and str(node.value).startswith("videoscan."):
            names.add(node.value)
    return names & MODULES.keys()


def layer_of(module):
    return LAYER[(*module.split("."), "__init__")[1]]


@pytest.fixture(scope="module")
def imports():
    return {name: imported_by(path.read_text("utf-8")) for name, path in MODULES.items()}


@pytest.mark.parametrize(
    "source",
    [
        "import videoscan.api",
        "from videoscan import api",
        "def late():\n    from videoscan.api import find",
        "if TYPE_CHECKING:\n    from videoscan.api import Archive",
        "import_module('videoscan.api')",
    ],
)
def test_every_way_to_import_is_seen(source):
    assert imported_by(source) == {"videoscan.api"}


def test_no_import_runs_backwards(imports):
    pairs = ((name, other) for name in imports for other in imports[name])
    assert [(name, other) for name, other in pairs if layer_of(other) > layer_of(name)] == []


def test_only_the_top_layer_makes_up_names_to_import():
    dynamic = re.compile(r"import_module|__import__")
    found = [name for name, path in MODULES.items() if dynamic.search(path.read_text("utf-8"))]
    assert {layer_of(name) for name in found} == {len(LAYERS) - 1}


def test_no_imports_form_a_circle(imports):
    assert len(list(TopologicalSorter(imports).static_order())) == len(MODULES)


def test_no_class_name_means_two_things():
    trees = (ast.parse(path.read_text("utf-8")) for path in MODULES.values())
    names = Counter(node.name for tree in trees for node in tree.body if type(node) is ast.ClassDef)
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []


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
