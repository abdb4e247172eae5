"""A thing is called by the colour of its body, whatever the light."""

import numpy as np
import pytest

from sample_videos import nuisances
from sample_videos.actors import Car, Person
from sample_videos.scene import Scene
from tests.detect.scanning import scan_scene

SMALL = {"fps": 5, "size_wh": (192, 144), "noise": 1.5}
WAY = [(2, -0.3, 0.95), (6, 1.3, 0.95)]


def cast(*gains):
    def draw(picture, _):
        picture[:] = (picture * np.array(gains)).clip(0, 255)

    return draw


@pytest.mark.parametrize(
    "light",
    [cast(1, 1, 1), nuisances.exposure([0], [0.55]), cast(0.72, 0.85, 1), cast(1, 0.92, 0.8)],
    ids=["day", "dusk", "shade", "sunset"],
)
@pytest.mark.parametrize(("paint", "name"), [((235, 235, 232), "white"), ((170, 35, 35), "red")])
def test_a_car(paint, name, light):
    result = scan_scene(Scene(8, [Car(WAY, 0.2, paint), light], **SMALL))
    assert len(result.find(colour=name)) == 1
    assert not result.find(colour="black")


def test_someone_is_found_by_each_of_their_colours_and_by_no_other():
    someone = Person(WAY, 0.45, coat=(235, 235, 235), trousers=(40, 80, 170))
    result = scan_scene(Scene(8, [someone], **SMALL))
    assert [len(result.find(colour=name)) for name in ("white", "blue", "red")] == [1, 1, 0]
