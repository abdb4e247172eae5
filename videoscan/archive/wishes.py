"""What a run asks of each recording: flags, over its camera's part of a config, over the rest."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from videoscan.archive.jobs import recipe_for
from videoscan.archive.outputs import Outputs
from videoscan.settings import Settings
from videoscan.settings.area import check_areas, names_a_file
from videoscan.settings.changes import settings_over
from videoscan.settings.config import camera_namer, settings_from
from videoscan.workers.runner import ALONE, Runner


@dataclass(frozen=True, eq=False)
class Wishes:
    given: Mapping[str, Any] = field(default_factory=dict)  # settings, as flags or keywords
    outputs: Outputs = field(default_factory=Outputs)
    runner: Runner = ALONE
    join: bool = False
    keeps: bool = False  # what is not given stays as it was scanned, and is not the default

    @cached_property
    def settings(self) -> Settings:
        """For a file of no camera in particular."""
        return self.of_camera(None)[0]

    @cached_property
    def camera_of(self) -> Callable[[str], str | None]:
        """From a file's path to the name that the config gives its camera."""
        return camera_namer(self.given.get("config") and str(self.settings.config))

    @cached_property
    def of_camera(self) -> Callable[[str | None], tuple[Settings, str]]:
        """Its settings and their recipe."""

        def worked_out(camera: str | None) -> tuple[Settings, str]:
            settings = _with_absolute_paths(settings_from({"camera": camera, **self.given}))
            check_areas(settings)
            return settings, recipe_for(settings)

        return cache(worked_out)

    def over(self, kept: Settings, path: str, is_same_camera: bool) -> Settings:
        """With what a neighbouring scan was made by, in place of the defaults."""
        config = self.given.get("config") or kept.config
        if config and Path(config).is_file() and (self.given.get("config") or not is_same_camera):
            camera = camera_namer(str(config))(path)
            if camera or kept.camera:
                given = {"config": config, **self.given, "camera": camera}
                return _with_absolute_paths(settings_from(given))
        kept = kept if is_same_camera else replace(kept, camera=None)
        return _with_absolute_paths(settings_over(kept, self.given))


def _with_absolute_paths(settings: Settings) -> Settings:
    """A cluster's workers start in other folders."""

    def placed(areas: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(str(Path(area).absolute()) if names_a_file(area) else area for area in areas)

    baseline = settings.baseline and str(Path(settings.baseline).absolute())
    reference = settings.reference and str(Path(settings.reference).absolute())
    region, ignore = placed(settings.region), placed(settings.ignore)
    return replace(settings, region=region, ignore=ignore, baseline=baseline, reference=reference)
