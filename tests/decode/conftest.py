import pytest


@pytest.fixture(autouse=True)
def threads_for_small_pictures_too(monkeypatch):
    """The samples are tiny, and must go the way that real footage does."""
    monkeypatch.setattr("videoscan.decode.file.decoding._WORTH_THREADS_PIXELS", 1)
