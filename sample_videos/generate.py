"""Write the sample clip and its labels: python -m sample_videos.generate"""

from pathlib import Path

from sample_videos.actors import Person
from sample_videos.nuisances import clock
from sample_videos.scene import Scene


def sample_scene(seconds=60, **changes):
    passes = Person([(8, -0.06, 0.84), (12.5, 1.06, 0.86)], height=0.36)
    enters = Person(
        [(24, 1.06, 0.8), (26.5, 0.6, 0.72), (28, 0.56, 0.6)], height=0.31, coat=(46, 88, 150)
    )
    lingers = Person(
        [(42, -0.06, 0.74), (44, 0.3, 0.7), (47.5, 0.3, 0.7), (49.3, -0.06, 0.76)],
        height=0.32,
        coat=(214, 170, 60),
        skin=(140, 96, 70),
    )
    return Scene(seconds, [passes, enters, lingers, clock], **changes)


if __name__ == "__main__":
    folder, scene = Path(__file__).parent, sample_scene()
    scene.write(folder / "sample.mp4", crf=22, preset="slow", g=50)
    scene.write_labels(folder / "sample.labels.csv")
