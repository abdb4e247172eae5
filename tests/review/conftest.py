from contextlib import ExitStack

import pytest

from tests.browser import browser, visit
from tests.review.scans import recorder_results, write_recorder
from videoscan.archive.classifying import correct
from videoscan.review.server.serving import serving
from videoscan.review.server.site import Site

__all__ = ["browser", "visit"]


@pytest.fixture
def serve():
    """`serve(folder)` gives the address, and adds to `serve.sites`."""
    with ExitStack() as stack:

        def start(folder):
            (site := stack.enter_context(Site(folder, corrector=correct))).open()
            start.sites.append(site)
            return stack.enter_context(serving(site))

        start.sites = []
        yield start


@pytest.fixture(scope="session")
def recorder(tmp_path_factory):
    """The footage of `scans.RECORDER`."""
    return write_recorder(tmp_path_factory.mktemp("recorder"))


@pytest.fixture
def cameras(recorder, tmp_path):
    """Its results. The cards are at 18:30:01, :04 (of the yard), :08 and :34."""
    return recorder_results(recorder, tmp_path / "cameras")
