"""Labels things on a thread of its own, so that watching never waits for the model."""

import logging
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from videoscan.enrich.classify import model as models
from videoscan.enrich.classify.looking import Examination
from videoscan.enrich.classify.model import Model
from videoscan.errors import VideoscanError
from videoscan.live.views import View
from videoscan.progress import Listener

_WARMING_PX = 224
_MOST_VIEWS = 3  # of one thing
_BETTER = 0.4  # by this much merit, for a view to be worth another look

_log = logging.getLogger(__name__)


def warm_model(name: str | None, listener: Listener) -> Model | None:
    """Loaded before the stream begins. If that fails, the watch goes on without labels."""
    try:
        model = models.PretrainedModel(name, listener, spare_cores=1)
        model([np.zeros((_WARMING_PX, _WARMING_PX, 3), np.uint8)])
    except VideoscanError as error:
        listener.warn(f"{error} Until then, every track is told of, with no label.")
        return None
    return model


class Labelling:
    """What the model has made of one thing so far."""

    def __init__(self) -> None:
        self.examinations: list[Examination] = []
        self.merit = -np.inf  # of the latest view
        self.job: Future[None] | None = None

    @property
    def is_busy(self) -> bool:
        return self.job is not None and not self.job.done()

    @property
    def scores(self) -> NDArray[np.floating] | None:
        """For each of WORDS, from the best view that has been looked at. None before any."""
        looked = (list(examination.scores) for examination in reversed(self.examinations))
        return next((np.mean(scores, axis=0).clip(0, 1) for scores in looked if scores), None)


class Labeller:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._thread = ThreadPoolExecutor(1, "labeller")
        self.failure: str | None = None  # the latest

    def look(self, labelling: Labelling, view: View) -> None:
        """Unless it is looking already, or has seen as good a view."""
        is_better = view.merit >= labelling.merit + _BETTER
        if labelling.is_busy or len(labelling.examinations) == _MOST_VIEWS or not is_better:
            return
        examination = Examination.of_picture(view.still.rgb(), view.box)
        labelling.examinations.append(examination)
        labelling.merit, labelling.job = view.merit, self._thread.submit(self._run, examination)

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    def _run(self, examination: Examination) -> None:
        try:
            while view := examination.next_view:
                examination.add(view, self._model([view.crop])[0])
        except Exception as error:  # whatever went wrong, the alert must still go
            _log.info("The model failed", exc_info=True)
            self.failure = " ".join(str(error).split())[:200] or type(error).__name__
