import pytest

from tests.archive.comparing import many_copies


@pytest.fixture
def archive(clip, tmp_path):
    return many_copies(
        clip, tmp_path / "recordings", ["a/door.mp4", "b/door.mp4", "b/=SUM(1)<b>.MP4"]
    )
