"""Questions about tracks. The command, the Python API and the page all call `ask`."""

from videoscan.search.answer import Answer, Match
from videoscan.search.matching import ask
from videoscan.search.question import Question
from videoscan.search.recording import Paths, Recording

__all__ = ["Answer", "Match", "Paths", "Question", "Recording", "ask"]
