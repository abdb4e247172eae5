"""Pictures that wait on disk between cutting and composing, so that memory stays flat."""

import os
import pickle
from typing import IO, Any

import cv2
import numpy as np

from videoscan.render.paint import Pixels
from videoscan.render.synopsis.cutouts import Cutout

_NEARLY_LOSSLESS = cv2.IMWRITE_JPEG_QUALITY, 96


class Shelf:
    """`file` is temporary and this process's own. Each `put` returns a ticket."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def put_picture(self, picture: Pixels) -> int:
        return self._put(_packed(picture))

    def picture(self, ticket: int) -> Pixels:
        return _unpacked(self._take(ticket))

    def put_cutout(self, cutout: Cutout) -> int:
        return self._put((_packed(cutout.rgba[..., :3]), _packed(cutout.rgba[..., 3]), *cutout[1:]))

    def cutout(self, ticket: int) -> Cutout:
        rgb, alpha, *rest = self._take(ticket)
        return Cutout(np.dstack([_unpacked(rgb), _unpacked(alpha)]), *rest)

    def _put(self, value: object) -> int:
        ticket = self._file.seek(0, os.SEEK_END)
        pickle.dump(value, self._file)
        return ticket

    def _take(self, ticket: int) -> Any:
        self._file.seek(ticket)
        return pickle.load(self._file)


def _packed(picture: Pixels) -> bytes:
    return cv2.imencode(".jpg", picture, _NEARLY_LOSSLESS)[1].tobytes()


def _unpacked(jpeg: bytes) -> Pixels:
    return np.asarray(cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_UNCHANGED), np.uint8)
