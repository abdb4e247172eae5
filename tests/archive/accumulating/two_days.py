"""Adding to the `site` fixture's footage, and asking about its results."""

import videoscan
from tests.archive.recorder import name_at, record
from videoscan.store.archives import open_results
from videoscan.store.marks import Marks

DAY_S = 86_400


def recorded(frames, folder, part, day=0):
    path = record(frames, folder, 5 * part, 5 * part + 5)
    return path.rename(path.with_name(name_at(5 * part + day * DAY_S)))


def ids(folder="r", **filters):
    return [match.id for match in videoscan.find(folder, **filters)]


def kept_count(site):
    return sum(len(Marks(one).kept()) for one in open_results(site / "r").marked())


def first_file(site):
    return site / "rec" / "door" / name_at(0)
