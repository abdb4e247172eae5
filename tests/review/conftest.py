from contextlib import ExitStack

import pytest

from tests.browser import browser, visit
from videoscan.review.server.serving import serving
from videoscan.review.server.site import Site

__all__ = ["browser", "visit"]


@pytest.fixture
def serve():
    """`serve(folder)` gives the address."""
    with ExitStack() as stack:

        def start(folder):
            (site := stack.enter_context(Site(folder))).open()
            return stack.enter_context(serving(site))

        yield start
