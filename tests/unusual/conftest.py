import pytest

from sample_videos.actors import Person
from sample_videos.scene import Scene
from tests.scenes import COATS
from tests.unusual.traffic import RUN_S


@pytest.fixture(scope="session")
def street(tmp_path_factory):
    """Twenty people walk by, and one runs."""

    def person(start_s, end_s, n):
        y = (0.65, 0.95)[n % 2]
        return Person([(start_s, -0.06, y), (end_s, 1.06, y)], 0.27, COATS[n % 3])

    people = [person(1.5 * n - 2, 1.5 * n + 5, n) for n in range(20)]
    scene = Scene(30, [*people, person(*RUN_S, 1)], fps=8, size_wh=(256, 192), noise=1)
    return scene.write(tmp_path_factory.mktemp("street") / "street.mp4", preset="ultrafast", crf=18)
